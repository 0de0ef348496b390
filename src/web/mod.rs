//! HTTP: the dashboard's files, the JSON API, and the endpoints for monitoring.

mod api;
mod connection;
mod login;
mod request;
mod review_routes;
mod routes;

pub use connection::serve;
