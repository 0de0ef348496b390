//! The JSON API. `docs/api.md` describes it.

use std::sync::Arc;

use axum::extract::{Path, Query as Parameters, State};
use axum::http::{StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use futures_util::{StreamExt, stream};
use serde_json::json;
use tokio_util::sync::CancellationToken;

use crate::live::{Live, Progress};
use crate::season::Season;
use crate::season::query::{Query, Table};
use crate::sim::Truth;
use crate::store::{NoSuchTime, When};

const DEFAULT_LIMIT: u32 = 1000;

pub(super) type Pairs = Parameters<Vec<(String, String)>>;

pub fn router(shutdown: CancellationToken) -> Router<Arc<Live>> {
    Router::new()
        .route("/estimates/{table}", get(estimates))
        .route("/counts", get(counts))
        .route("/records", get(records))
        .route("/quarantine", get(quarantine))
        .route("/status", get(status))
        .merge(super::review::router())
        .route("/updates", get(move |live| updates(live, shutdown)))
}

/// An error as `{"error": "..."}`.
pub struct Failure(StatusCode, String);

impl Failure {
    fn bad_request(error: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, error.to_string())
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        let error = error.into();
        if error.is::<NoSuchTime>() {
            return Self::bad_request(error);
        }
        tracing::error!("cannot answer a request: {error:#}");
        Self(StatusCode::INTERNAL_SERVER_ERROR, "the server failed; its log says why".to_owned())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

async fn estimates(
    State(live): State<Arc<Live>>,
    Path(table): Path<String>,
    Parameters(mut pairs): Pairs,
) -> Result<Response, Failure> {
    let table = parse_table(&table)?;
    let truth = match take(&mut pairs, "truth").as_deref() {
        None | Some("false") => None,
        Some("true") => Some(live.truth.clone().ok_or_else(|| Failure::bad_request(Truth::UNKNOWN))?),
        Some(_) => return Err(Failure::bad_request("truth must be true or false")),
    };
    let rows = move |season: &Season, query: &Query| {
        truth.iter().fold(season.table(query), |rows, truth| truth.add_to(table, rows))
    };
    answer(&live, table, pairs, rows).await
}

async fn counts(State(live): State<Arc<Live>>, Parameters(pairs): Pairs) -> Result<Response, Failure> {
    answer(&live, Table::Contributions, pairs, Season::counts).await
}

async fn records(State(live): State<Arc<Live>>, Parameters(mut pairs): Pairs) -> Result<Response, Failure> {
    let limit = take_limit(&mut pairs)?;
    answer(&live, Table::Contributions, pairs, move |season, query| season.records(query, limit as usize)).await
}

/// Answers a query from the live season, or from the season as of an earlier time.
pub(super) async fn answer<T: serde::Serialize>(
    live: &Live,
    table: Table,
    mut pairs: Vec<(String, String)>,
    view: impl FnOnce(&Season, &Query) -> T + Send + 'static,
) -> Result<Response, Failure> {
    let (when, query) = (take_when(&mut pairs)?, parse_query(table, &pairs)?);
    let body = live.with_season_at(&when, move |season| serde_json::to_vec(&view(season, &query))).await??;
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

pub(super) fn take_when(pairs: &mut Vec<(String, String)>) -> Result<When, Failure> {
    take(pairs, "as_of").map_or(Ok(When::Now), |text| text.parse().map_err(Failure::bad_request))
}

pub(super) fn parse_table(name: &str) -> Result<Table, Failure> {
    Table::parse(name).map_err(|error| Failure(StatusCode::NOT_FOUND, error.to_string()))
}

pub(super) fn parse_query(table: Table, pairs: &[(String, String)]) -> Result<Query, Failure> {
    Query::parse(table, pairs.iter().map(|(name, value)| (name.as_str(), value.as_str()))).map_err(Failure::bad_request)
}

pub(super) fn take(pairs: &mut Vec<(String, String)>, name: &str) -> Option<String> {
    pairs.extract_if(.., |(key, _)| key == name).last().map(|(_, value)| value)
}

fn take_limit(pairs: &mut Vec<(String, String)>) -> Result<u32, Failure> {
    take(pairs, "limit").map_or(Ok(DEFAULT_LIMIT), |text| {
        text.parse().map_err(|_| Failure::bad_request("limit must be a whole number"))
    })
}

async fn quarantine(State(live): State<Arc<Live>>, Parameters(mut pairs): Pairs) -> Result<Response, Failure> {
    Ok(Json(live.store.quarantine(take_limit(&mut pairs)?).await?).into_response())
}

async fn status(State(live): State<Arc<Live>>) -> Result<Response, Failure> {
    let Progress { quarantined, broker_connected, pit_position, .. } = *live.watch().borrow();
    let has_truth = live.truth.is_some();
    let status = move |season: &Season| {
        json!({
            "name": season.config().name,
            "version": env!("CARGO_PKG_VERSION"),
            "position": season.position(),
            "pit_position": pit_position,
            "broker_connected": broker_connected,
            "quarantined": quarantined,
            "has_truth": has_truth,
            "heads_at_lab": season.heads_at_lab(),
            "unmatched_lab_reads": season.unmatched_lab_reads(),
            "unused_settings": season.unused_settings(),
            "unapplied_amendments": season.unapplied_amendments(),
        })
    };
    Ok(Json(live.with_season(status).await?).into_response())
}

/// Server-sent events: the progress now, then each change. A slow reader skips to the latest.
async fn updates(State(live): State<Arc<Live>>, shutdown: CancellationToken) -> impl IntoResponse {
    let mut progress = live.watch();
    progress.mark_changed();
    let changes = stream::unfold(progress, |mut progress| async {
        progress.changed().await.ok()?;
        let event = Event::default().retry(std::time::Duration::from_secs(1)).json_data(*progress.borrow_and_update());
        Some((event, progress))
    });
    Sse::new(changes.take_until(shutdown.cancelled_owned())).keep_alive(KeepAlive::default())
}
