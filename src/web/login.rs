//! The login that a season may ask of its viewers.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::access::Role;
use crate::live::Live;
use crate::metrics::Refusal;

pub async fn ask_for_login(State(live): State<Arc<Live>>, request: Request, next: Next) -> Response {
    let accounts = live.accounts();
    if !accounts.guard(Role::Viewer) {
        return next.run(request).await;
    }
    let offered = request.headers().get(header::AUTHORIZATION).and_then(|value| basic_login(value.to_str().ok()?));
    if let Some((name, secret)) = offered {
        if live.log_in(&name, secret.as_bytes()).await.is_some_and(|account| account.role == Role::Viewer) {
            return next.run(request).await;
        }
        live.metrics.refusals(Refusal::Login).inc();
    }
    let challenge = [(header::WWW_AUTHENTICATE, r#"Basic realm="fishtally""#)];
    let error = serde_json::json!({ "error": "this season needs a viewer's login" });
    (StatusCode::UNAUTHORIZED, challenge, axum::Json(error)).into_response()
}

/// RFC 7617.
fn basic_login(authorization: &str) -> Option<(String, String)> {
    let (_, encoded) = authorization.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
    let login = String::from_utf8(BASE64_STANDARD.decode(encoded.trim()).ok()?).ok()?;
    login.split_once(':').map(|(name, secret)| (name.to_owned(), secret.to_owned()))
}
