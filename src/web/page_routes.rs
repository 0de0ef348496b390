//! The routes behind the pages Today, A site and Tables, and the bulletin.

use std::sync::Arc;

use axum::extract::{Path, Query as Parameters, State};
use axum::http::header;
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use serde_json::json;

use super::request::{
    Failure, KnownTruth, Pairs, answer, parse_query, parse_table, take, take_limit_or, take_search, take_truth,
    take_when,
};
use crate::formats::output;
use crate::live::Live;
use crate::review::{self, Choice};
use crate::season::Season;
use crate::store::When;
use crate::tables::forecast;
use crate::tables::query::Table;
use crate::{archive, report};

const FIRST_ROWS: u32 = 30;

pub fn router() -> Router<Arc<Live>> {
    Router::new()
        .route("/today", get(today))
        .route("/site", get(site))
        .route("/back-test", get(back_test))
        .route("/tables", get(tables))
        .route("/tables/{table}", get(listing))
}

async fn today(State(live): State<Arc<Live>>, Parameters(mut pairs): Pairs) -> Result<Response, Failure> {
    let (when, search, limit) =
        (take_when(&mut pairs)?, take_search(&mut pairs)?, take_limit_or(&mut pairs, FIRST_ROWS)?);
    let time = live.store.time_of(&when).await?;
    let senders = live.store.senders(time).await?;
    let mut today = live
        .with_season_at(&when, move |season| review::today(season, time, &senders, &search, limit as usize))
        .await?;
    today.attention.extend(archive::late_records(&live.store.closed_versions().await?).filter(|_| when == When::Now));
    Ok(Json(today).into_response())
}

async fn site(State(live): State<Arc<Live>>, Parameters(mut pairs): Pairs) -> Result<Response, Failure> {
    let (when, query) = (take_when(&mut pairs)?, parse_query(Table::Abundance, &pairs)?);
    let time = live.store.time_of(&when).await?;
    let site = live.with_season_at(&when, move |season| review::site(season, &query, time)).await?;
    Ok(Json(site.ok_or_else(|| Failure::not_found("the season has no such site or fishery"))?).into_response())
}

async fn back_test(State(live): State<Arc<Live>>, Parameters(pairs): Pairs) -> Result<Response, Failure> {
    answer(&live, Table::Forecast, pairs, forecast::back_tests).await
}

async fn tables(State(live): State<Arc<Live>>, Parameters(mut pairs): Pairs) -> Result<Response, Failure> {
    let tables = live.with_season_at(&take_when(&mut pairs)?, review::tables_with_rows).await?;
    Ok(Json(Vec::from_iter(tables.into_iter().map(|table| json!({ "name": table.name() })))).into_response())
}

async fn listing(
    State(live): State<Arc<Live>>,
    Extension(truth): Extension<KnownTruth>,
    Path(table): Path<String>,
    Parameters(mut pairs): Pairs,
) -> Result<Response, Failure> {
    let (table, truth) = (parse_table(&table)?, take_truth(&mut pairs, truth)?);
    let is_csv = match take(&mut pairs, "format").as_deref() {
        None | Some("json") => false,
        Some("csv") => true,
        Some(_) => return Err(Failure::bad_request("format must be json or csv")),
    };
    let order = take(&mut pairs, "sort")
        .map(|sort| sort.strip_prefix('-').map_or((sort.clone(), false), |column| (column.to_owned(), true)));
    let limit = take_limit_or(&mut pairs, if is_csv { u32::MAX } else { FIRST_ROWS })? as usize;
    let choice = Choice { search: take_search(&mut pairs)?, order, limit };
    let list = move |season: &Season, query: &_| {
        let mut listing = review::listing(season, query, &choice);
        if let Some(truth) = truth {
            listing.rows = listing.rows.into_iter().map(|row| truth.add_to(table, row)).collect();
        }
        listing
    };
    if !is_csv {
        return answer(&live, table, pairs, list).await;
    }
    let (when, query) = (take_when(&mut pairs)?, parse_query(table, &pairs)?);
    let write = move |season: &Season| {
        // Without the byte-order mark, Excel misreads accented names.
        let mut file = Vec::from("\u{feff}");
        output::stream_csv(&mut file, list(season, &query).rows).map(|()| file)
    };
    let file = live.with_season_for(table, &when, write).await??;
    let name = format!("attachment; filename=\"{}.csv\"", table.name());
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()), (header::CONTENT_DISPOSITION, name)], file)
        .into_response())
}

pub async fn bulletin(State(live): State<Arc<Live>>, Parameters(mut pairs): Pairs) -> Result<Response, Failure> {
    let when = take_when(&mut pairs)?;
    let time = live.store.time_of(&when).await?;
    let senders = live.store.senders(time).await?;
    let page = live.with_season_at(&when, move |season| report::bulletin(season, time, &senders)).await?;
    // Its styles are in the page, so that a saved copy needs no other file.
    Ok(([(header::CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'")], Html(page))
        .into_response())
}
