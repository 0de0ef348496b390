//! Reading a request's parameters, and answering it or saying why not.

use std::sync::Arc;

use axum::Json;
use axum::extract::Query as Parameters;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::live::Live;
use crate::season::Season;
use crate::sim::Truth;
use crate::store::{NoSuchTime, When};
use crate::tables::query::{Query, Table};

const DEFAULT_LIMIT: u32 = 1000;

pub type Pairs = Parameters<Vec<(String, String)>>;

/// Known only of a simulated season.
pub type KnownTruth = Option<Arc<Truth>>;

/// An error as `{"error": "..."}`.
pub struct Failure(StatusCode, String);

impl Failure {
    pub fn bad_request(error: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, error.to_string())
    }

    pub fn not_found(error: impl ToString) -> Self {
        Self(StatusCode::NOT_FOUND, error.to_string())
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

/// Answers a query from the live season, or from the season as of an earlier time.
pub async fn answer<T: serde::Serialize>(
    live: &Live,
    table: Table,
    mut pairs: Vec<(String, String)>,
    view: impl FnOnce(&Season, &Query) -> T + Send + 'static,
) -> Result<Response, Failure> {
    let (when, query) = (take_when(&mut pairs)?, parse_query(table, &pairs)?);
    let body = live.with_season_for(table, &when, move |season| serde_json::to_vec(&view(season, &query))).await??;
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

pub fn take_when(pairs: &mut Vec<(String, String)>) -> Result<When, Failure> {
    take(pairs, "as_of").map_or(Ok(When::Now), |text| text.parse().map_err(Failure::bad_request))
}

pub fn parse_table(name: &str) -> Result<Table, Failure> {
    Table::parse(name).map_err(Failure::not_found)
}

pub fn parse_query(table: Table, pairs: &[(String, String)]) -> Result<Query, Failure> {
    Query::parse(table, pairs.iter().map(|(name, value)| (name.as_str(), value.as_str()))).map_err(Failure::bad_request)
}

pub fn take(pairs: &mut Vec<(String, String)>, name: &str) -> Option<String> {
    pairs.extract_if(.., |(key, _)| key == name).last().map(|(_, value)| value)
}

pub fn take_limit(pairs: &mut Vec<(String, String)>) -> Result<u32, Failure> {
    take_limit_or(pairs, DEFAULT_LIMIT)
}

pub fn take_limit_or(pairs: &mut Vec<(String, String)>, usual: u32) -> Result<u32, Failure> {
    take(pairs, "limit")
        .map_or(Ok(usual), |text| text.parse().map_err(|_| Failure::bad_request("limit must be a whole number")))
}

/// `known`, if it is asked for.
pub fn take_truth(pairs: &mut Vec<(String, String)>, known: KnownTruth) -> Result<KnownTruth, Failure> {
    match take(pairs, "truth").as_deref() {
        None | Some("false") => Ok(None),
        Some("true") => known.map(Some).ok_or_else(|| Failure::bad_request(Truth::UNKNOWN)),
        Some(_) => Err(Failure::bad_request("truth must be true or false")),
    }
}
