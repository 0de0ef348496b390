//! HTTP: the dashboard's files, the JSON API, and the endpoints for monitoring.

mod api;
mod connection;
mod login;
mod page_routes;
mod request;
mod review_routes;
mod routes;
mod site_metrics;

pub use connection::serve;
