//! What both ends of MQTT share.

mod address;
mod connection;
mod topics;

pub use address::BrokerUrl;
pub use connection::{Backoff, Connection, Endpoint, Refused, Session, keep_alive_for};
pub use topics::{Channel, Topics, escape};
