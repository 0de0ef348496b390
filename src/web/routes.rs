//! Every route: the dashboard's files, the API, and the endpoints for monitoring.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio_util::sync::CancellationToken;

use super::api;
use super::login::ask_for_login;
use super::request::Failure;
use crate::live::Live;
use crate::sim::Truth;

/// Path, content type and content. They are compiled in, so the binary needs nothing beside it.
const ASSETS: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("assets/index.html")),
    ("/style.css", "text/css", include_str!("assets/style.css")),
    ("/app.js", "text/javascript", include_str!("assets/app.js")),
    ("/api.js", "text/javascript", include_str!("assets/api.js")),
    ("/counts.js", "text/javascript", include_str!("assets/counts.js")),
    ("/display.js", "text/javascript", include_str!("assets/display.js")),
    ("/estimates.js", "text/javascript", include_str!("assets/estimates.js")),
    ("/chart.js", "text/javascript", include_str!("assets/chart.js")),
    ("/overview.js", "text/javascript", include_str!("assets/overview.js")),
    ("/plots.js", "text/javascript", include_str!("assets/plots.js")),
    ("/river.js", "text/javascript", include_str!("assets/river.js")),
    ("/sheet.js", "text/javascript", include_str!("assets/sheet.js")),
    ("/why.js", "text/javascript", include_str!("assets/why.js")),
    ("/api/v1/openapi.json", "application/json", include_str!("openapi.json")),
    ("/icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
];

/// `shutdown` ends the streams of updates, which would otherwise keep the server up.
pub fn router(live: Arc<Live>, truth: Option<Truth>, shutdown: CancellationToken) -> Router {
    let assets = ASSETS.iter().fold(Router::new(), |router, &(path, content_type, content)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, content_type)], content) }))
    });
    assets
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
        response.headers_mut().insert(name, HeaderValue::from_static(value));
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
    Ok(([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], live.metrics.render()?))
}
