//! The laptop's end of MQTT: batches wait in an [`Outbox`] until the server's receipt says that they are committed.

mod deliver;
mod outbox;

pub use deliver::{Update, deliver};
pub use outbox::Outbox;
