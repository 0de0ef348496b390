//! The account of a season: every row received, with its one fate, listed or added up.

mod behind;
mod lines;

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::fates::Fate;
use crate::event::{name_key, text_or_blank};
use crate::finding::Code;
use crate::ledger::Unlogged;
use crate::season::Season;
use crate::tables::query::{Query, Table};
use behind::Behind;
use lines::{Line, Lister};

/// What rows can be grouped and filtered by, in the order in which they are shown.
const KEYS: [&str; 8] = ["file", "kind", "stratum", "species", "run", "day", "fate", "reason"];

pub struct AuditQuery {
    by: Vec<&'static str>,
    filters: Vec<(&'static str, String)>,
    /// Only the rows behind the figures that this picks out.
    figures: Option<Query>,
    /// A row of output for each row received, in place of sums.
    is_list: bool,
}

fn key(name: &str) -> anyhow::Result<&'static str> {
    let known = KEYS.into_iter().find(|key| *key == name.trim());
    known.ok_or_else(|| anyhow::anyhow!("audit has no key {name:?}; use one of {}", KEYS.join(", ")))
}

impl AuditQuery {
    /// With a `table`, the filters are that table's, but for those on keys that only an audit has.
    pub fn new(
        by: Option<&str>,
        filters: &[(String, String)],
        table: Option<Table>,
        is_list: bool,
    ) -> anyhow::Result<Self> {
        let mut by =
            by.unwrap_or("file").split(',').filter(|name| !name.is_empty()).map(key).collect::<Result<Vec<_>, _>>()?;
        // Species and runs never share a stratum.
        by.extend(by.contains(&"stratum").then_some(["species", "run"]).into_iter().flatten());
        let is_own = |(name, _): &&(String, String)| {
            table.is_none() || ["file", "kind", "day", "fate", "reason"].contains(&name.as_str())
        };
        let (own, of_table): (Vec<_>, Vec<_>) = filters.iter().partition(is_own);
        let of_table = of_table.into_iter().map(|(name, value)| (name.as_str(), value.as_str()));
        Ok(Self {
            by: KEYS.into_iter().filter(|key| by.contains(key)).collect(),
            filters: own
                .into_iter()
                .map(|(name, value)| Ok((key(name)?, value.clone())))
                .collect::<anyhow::Result<_>>()?,
            figures: table.map(|table| Query::parse(table, of_table)).transpose()?,
            is_list,
        })
    }
}

fn label(line: &Line, key: &str) -> String {
    match key {
        "file" => line.file.to_string(),
        "kind" => text_or_blank(line.labels.kind.as_ref()),
        "stratum" => text_or_blank(line.labels.stratum.as_ref()),
        "species" => text_or_blank(line.labels.species),
        "run" => text_or_blank(line.labels.run),
        "day" => text_or_blank(line.labels.day),
        "fate" => line.fate.name().to_owned(),
        _ => text_or_blank(line.fate.reason().map(Code::name)),
    }
}

/// Rows and fish, by fate.
type Sum = BTreeMap<Fate, (u64, f64)>;

pub fn audit(season: &Season, unlogged: &[Unlogged], query: &AuditQuery) -> Vec<Map<String, Value>> {
    let (mut listed, mut sums) = (Vec::new(), BTreeMap::<Vec<String>, Sum>::new());
    let is_wanted = |line: &Line| {
        query.filters.iter().all(|(key, wanted)| {
            let own = label(line, key);
            own == *wanted || (*key == "stratum" && name_key(&own) == name_key(wanted))
        })
    };
    let mut take = |line: Line| match is_wanted(&line) {
        true if query.is_list => listed.push(line),
        true => {
            let sum = sums
                .entry(query.by.iter().map(|key| label(&line, key)).collect())
                .or_default()
                .entry(line.fate)
                .or_default();
            *sum = (sum.0 + line.rows, sum.1 + line.fish);
        }
        false => {}
    };
    let behind = query.figures.as_ref().map(|figures| Behind::of(season, figures));
    Lister { season, behind: behind.as_ref(), lists_reads: query.is_list, take: &mut take }.list_all(unlogged);
    listed.sort_by(|one, other| {
        (&one.file, one.line.is_none(), one.line).cmp(&(&other.file, other.line.is_none(), other.line))
    });
    let sums = sums.into_iter().map(|(labels, sum)| row_of_sum(&query.by, labels, &sum));
    sums.chain(listed.iter().map(row_of_line)).collect()
}

/// Whole where it is whole, as most counts are.
fn fish(fish: f64) -> Value {
    if fish.fract() == 0.0 { (fish as i64).into() } else { fish.into() }
}

fn row_of_line(line: &Line) -> Map<String, Value> {
    let mut row = Map::from_iter(KEYS.map(|key| (key.to_owned(), label(line, key).into())));
    row.shift_insert(1, "line".to_owned(), line.line.into());
    row.extend(
        [("rows", line.rows.into()), ("fish", fish(line.fish)), ("record", line.record.clone().into())]
            .map(|(name, value)| (name.to_owned(), value)),
    );
    row
}

fn row_of_sum(keys: &[&str], labels: Vec<String>, sum: &Sum) -> Map<String, Value> {
    let total = |holds: &dyn Fn(Fate) -> bool| {
        sum.iter()
            .filter(|(fate, _)| holds(**fate))
            .fold((0, 0.0), |all, (_, (rows, fish))| (all.0 + rows, all.1 + fish))
    };
    let reason = |(fate, (rows, own)): (&Fate, &(u64, f64))| {
        Some(json!({ "code": fate.reason()?, "fate": fate.name(), "rows": rows, "fish": fish(*own) }))
    };
    let mut row: Map<_, _> =
        keys.iter().map(|key| (*key).to_owned()).zip(labels.into_iter().map(Value::from)).collect();
    row.insert("rows".to_owned(), total(&|_| true).0.into());
    row.extend(Fate::NAMES.map(|name| (name.to_owned(), total(&|fate| fate.name() == name).0.into())));
    row.insert("fish".to_owned(), fish(total(&|fate| fate == Fate::Used).1));
    row.insert("fish_not_counted".to_owned(), fish(total(&|fate| fate.reason().is_some()).1));
    row.insert("reasons".to_owned(), sum.iter().filter_map(reason).collect());
    row
}
