//! Every route: the dashboard's files, the API, and the endpoints for monitoring.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio_util::sync::CancellationToken;

use super::login::ask_for_login;
use super::request::Failure;
use super::{api, page_routes, site_metrics};
use crate::live::Live;
use crate::sim::Truth;

const PAGE: &str = include_str!("assets/index.html");

macro_rules! scripts {
    ($($name:literal),+) => { [$((concat!("/", $name), "text/javascript", include_str!(concat!("assets/", $name)))),+] };
}

/// Path, content type and content. They are compiled in, so the binary needs nothing beside it.
const FILES: [(&str, &str, &str); 6] = [
    ("/", "text/html; charset=utf-8", PAGE),
    ("/site", "text/html; charset=utf-8", PAGE),
    ("/tables", "text/html; charset=utf-8", PAGE),
    ("/style.css", "text/css", include_str!("assets/style.css")),
    ("/api/v1/openapi.json", "application/json", include_str!("openapi.json")),
    ("/icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
];
const SCRIPTS: &[(&str, &str, &str)] = &scripts![
    "api.js",
    "app.js",
    "attention.js",
    "chart.js",
    "counts.js",
    "display.js",
    "estimates.js",
    "outlook.js",
    "panels.js",
    "river.js",
    "run-plots.js",
    "site.js",
    "tables.js",
    "today.js",
    "why.js"
];

/// `shutdown` ends the streams of updates, which would otherwise keep the server up.
pub fn router(live: Arc<Live>, truth: Option<Truth>, shutdown: CancellationToken) -> Router {
    let assets = FILES.iter().chain(SCRIPTS).fold(Router::new(), |router, &(path, content_type, content)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, content_type)], content) }))
    });
    assets
        .route("/bulletin", get(page_routes::bulletin))
        .route("/metrics", get(metrics))
        .nest("/api/v1", api::router(truth, shutdown))
        .layer(axum::middleware::from_fn_with_state(live.clone(), ask_for_login))
        .route("/healthz", get(health))
        .layer(axum::middleware::map_response(with_safe_headers))
        .with_state(live)
}

async fn with_safe_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, "default-src 'self'"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

async fn health(State(live): State<Arc<Live>>) -> (StatusCode, &'static str) {
    match (live.metrics.broker_connected.get(), live.metrics.storing.get()) {
        (_, 0) => (StatusCode::SERVICE_UNAVAILABLE, "the last message could not be stored\n"),
        (0, _) => (StatusCode::SERVICE_UNAVAILABLE, "not connected to the broker\n"),
        _ => (StatusCode::OK, "ok\n"),
    }
}

async fn metrics(State(live): State<Arc<Live>>) -> Result<impl IntoResponse, Failure> {
    let now = live.store.now();
    let of_sites = live.with_season(move |season| site_metrics::render(season, now)).await??;
    Ok(([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], live.metrics.render()? + &of_sites))
}
