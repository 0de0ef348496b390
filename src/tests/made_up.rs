//! Made-up events, and seasons of them.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::estimate::assert_close;
use crate::event::json::record;
use crate::ledger::Entry;
use crate::season::Season;
use crate::settings::Config;
use crate::tables::query::{Query, Table};
use crate::tables::{self, Row};

pub fn entries(events: &[Value]) -> Vec<Entry> {
    let entry = |(position, event): (i64, &Value)| {
        let record = record(&event.to_string());
        let (record_id, body, revised) =
            (record.id().to_owned(), record.body().clone(), record.revised.unwrap_or(Timestamp::UNIX_EPOCH));
        Entry::of_event(position, record_id, body, revised, "test".into())
    };
    (1..).zip(events).map(entry).collect()
}

pub fn season(events: &[Value]) -> Season {
    let mut season = Season::new(Config::default());
    season.absorb(entries(events));
    season.tally();
    season
}

pub fn rows(season: &Season, table: Table, parameters: &[(&str, &str)]) -> Vec<Row> {
    tables::table(season, &Query::parse(table, parameters.iter().copied()).unwrap())
}

#[track_caller]
pub fn assert_row(row: &Value, estimate: Option<f64>, status: &str, warning: &str) {
    assert_eq!(row["status"], status, "{row:#}");
    assert!(row["warnings"].to_string().contains(warning), "{row:#}");
    match estimate {
        Some(estimate) => assert_close(row["estimate"].as_f64().unwrap(), estimate, 1e-4),
        None => assert!(["estimate", "se", "cv", "lower", "upper"].iter().all(|field| row[field].is_null()), "{row:#}"),
    }
}

pub fn merged(mut base: Value, extra: Value) -> Value {
    base.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
    base
}

pub fn in_river(kind: &str, fields: Value) -> Value {
    merged(json!({ "kind": kind, "stratum": "River", "species": "chinook", "date": "2010-10-15" }), fields)
}

pub fn total(fish: u32) -> Value {
    in_river("total", json!({ "fish": fish }))
}

pub fn release(tag_code: &str, tagged: u32, fields: Value) -> Value {
    let release = json!({
        "kind": "release", "tag_code": tag_code, "species": "chinook", "brood_year": 2007, "rearing": "hatchery",
        "clipped_tagged": tagged, "unclipped_untagged": 100 - tagged,
    });
    merged(release, fields)
}

/// Reads of heads that no field record lists, so many of each status and code.
pub fn reads(results: &[(usize, &str, Option<&str>)]) -> Vec<Value> {
    let each = results.iter().flat_map(|&(count, status, code)| std::iter::repeat_n((status, code), count));
    let read = |(head, (status, code)): (usize, _)| {
        in_river("lab_read", json!({ "head_tag": head.to_string(), "status": status, "tag_code": code }))
    };
    each.enumerate().map(read).collect()
}

pub fn read_of(head_tag: &str, tag_code: &str) -> Value {
    json!({ "kind": "lab_read", "head_tag": head_tag, "status": "read", "tag_code": tag_code })
}

pub fn carcass(id: &str, condition: &str, clip: &str, fields: Value) -> Value {
    in_river("carcass", merged(json!({ "id": id, "condition": condition, "clip": clip }), fields))
}

/// 1,000 fish, 200 examined, 14 heads, and a group with a quarter tagged.
pub fn catch(read: usize) -> Vec<Value> {
    let tally = in_river("tally", json!({ "id": "t", "examined": 200, "clipped": 14 }));
    [vec![total(1000), release("A", 25, json!({})), tally], reads(&[(read, "read", Some("A"))])].concat()
}

pub fn with(events: Vec<Value>, more: impl IntoIterator<Item = Value>) -> Vec<Value> {
    events.into_iter().chain(more).collect()
}
