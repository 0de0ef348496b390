//! `estimate`, `records` and `quarantine`: the commands that read a season.

use std::io::{BufWriter, Write};

use anyhow::{Context, anyhow, ensure};
use serde_json::{Map, Value};

use super::season::{Filters, State, leave, print};
use super::{Output, SeasonFolder};
use crate::estimate::carcass::Case;
use crate::estimate::expansion::VarianceForm;
use crate::estimate::production::WildEstimator;
use crate::formats::long_lists::{self, Batch};
use crate::formats::output::{self, Format};
use crate::formats::terminal;
use crate::settings::{ByPeriod, ShareMethod};
use crate::sim::Truth;
use crate::store::Store;
use crate::tables::query::Table;
use crate::tables::{self, Row};

/// For a table that goes to a file or a pipe, where it is still for reading.
const USUAL_WIDTH: usize = 120;

/// The columns that the terminal table leaves to CSV and JSON.
const FINE_PRINT: [&str; 30] = [
    "so_far_se",
    "days_late_lower",
    "days_late_upper",
    "wild_released_se",
    "periods",
    "findings",
    "first_read",
    "last_read",
    "negative_parts",
    "heads_joined",
    "inputs",
    "outages",
    "tags_passing_se",
    "going_upstream",
    "going_downstream",
    "test_tag_reads",
    "variance",
    "warnings",
    "raw_estimate",
    "differs",
    "total_se",
    "flagged",
    "heads_processed",
    "tags_found",
    "heads_taken",
    "heads_at_lab",
    "pool",
    "tagged_fish",
    "reported_tagged_fish",
    "fish_left_out",
];

#[derive(clap::Args)]
struct Selection {
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    state: State,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub struct Estimate {
    #[arg(value_enum)]
    table: Table,
    /// Keys to group by: agency, fishery, fishery_group, year, watershed, location, stratum, case, week; for
    /// contributions also hatchery, stock, rearing, brood_year, age, tag_code; for
    /// abundance also source; for arrays site, array, source, week, period, flow; for
    /// network site, origin; for survival release_group, site; for
    /// production stock, rearing, component, age, watershed, week; for
    /// cohorts hatchery, stock, tag_code, brood_year, age, month
    #[arg(long, value_name = "KEY,...")]
    by: Option<String>,
    /// The variance formula [default: exact, or as in season.toml]
    #[arg(long, value_enum)]
    variance: Option<VarianceForm>,
    /// The carcass case, 1 to 4, where freshness is recorded [default: 4, or as in season.toml]
    #[arg(long, value_parser = |text: &str| Case::try_from(text.parse().unwrap_or(0)))]
    case: Option<Case>,
    /// How hatchery fish are estimated [default: auto, or as in season.toml]
    #[arg(long, value_enum)]
    hatchery_share: Option<ShareMethod>,
    /// How wild production is estimated [default: published, or as in season.toml]
    #[arg(long, value_enum)]
    wild_estimator: Option<WildEstimator>,
    /// When tags are expanded period by period [default: auto, or as in season.toml]
    #[arg(long, value_enum)]
    periods: Option<ByPeriod>,
    /// Add up the runs, which otherwise have rows of their own
    #[arg(long)]
    all_runs: bool,
    /// Add the true final values of a simulated season
    #[arg(long)]
    truth: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Estimate {
    pub async fn run(mut self) -> anyhow::Result<()> {
        self.selection.filters.pairs.extend(self.all_runs.then(|| ("runs".to_owned(), "all".to_owned())));
        let mut query = self.selection.filters.query(self.table, self.by.as_deref())?;
        let methods = &mut query.methods;
        methods.variance = self.variance.or(methods.variance);
        methods.case = self.case.or(methods.case);
        methods.hatchery_share = self.hatchery_share.or(methods.hatchery_share);
        methods.wild_estimator = self.wild_estimator.or(methods.wild_estimator);
        methods.periods = self.periods.or(methods.periods);
        let state = &self.selection.state;
        let season =
            if self.table == Table::Forecast { state.load_for_forecast().await? } else { state.load().await? };
        let truth =
            self.truth.then(|| Truth::load(&self.selection.state.season.path)?.context(Truth::UNKNOWN)).transpose()?;
        let with_truth = |row| match &truth {
            Some(truth) => truth.add_to(self.table, row),
            None => row,
        };
        let (format, with_truth) =
            (self.selection.output.format, |rows: Vec<Row>| Vec::from_iter(rows.into_iter().map(with_truth)));
        match format {
            Format::Table => print_with_footnotes(&with_truth(tables::table(&season, &query)))?,
            _ => {
                print_batches(format, tables::map_batches(&season, &query, &|rows| encode(format, &with_truth(rows))))?
            }
        }
        leave(season);
        Ok(())
    }
}

pub fn print_rows(format: Format, rows: &[Row]) -> anyhow::Result<()> {
    match format {
        Format::Table => print_with_footnotes(rows),
        _ => print_batches(format, std::iter::once(encode(format, rows))),
    }
}

fn encode(format: Format, rows: &[Row]) -> Batch {
    if format == Format::Json { long_lists::as_json(rows) } else { long_lists::as_csv(rows) }
}

fn print_batches(format: Format, batches: impl Iterator<Item = Batch>) -> anyhow::Result<()> {
    let mut batches = batches.filter(|batch| !matches!(batch, Ok(None))).peekable();
    let mut out = BufWriter::with_capacity(1 << 16, std::io::stdout());
    match format {
        _ if batches.peek().is_none() => print(format, &[])?,
        Format::Json => long_lists::write_json(&mut out, batches)?,
        _ => _ = long_lists::write_batches(&mut out, batches)?,
    }
    Ok(out.flush()?)
}

/// Prints a table whose warnings are numbered, with each given once below it. So are its methods, if it has several.
fn print_with_footnotes(rows: &[Row]) -> anyhow::Result<()> {
    let (mut footnotes, mut table) = (Map::<String, Value>::new(), Vec::new());
    let has_one_method = rows.iter().all(|row| row.method == rows[0].method);
    for row in rows {
        let number_of = |warning: &str| {
            let next = footnotes.len() + 1;
            footnotes.entry(warning).or_insert(next.into()).to_string()
        };
        let method = (!has_one_method && !row.method.is_empty()).then(|| format!("method: {}", row.method));
        let numbers: Vec<_> = method.as_deref().into_iter().chain(row.warnings()).map(number_of).collect();
        let mut columns = row.to_map();
        columns.retain(|column, _| !FINE_PRINT.contains(&column.as_str()) && (has_one_method || column != "method"));
        columns.insert("notes".to_owned(), numbers.join(",").into());
        table.push(columns);
    }
    if rows.is_empty() {
        return print(Format::Table, &table);
    }
    let (mut out, width) = (BufWriter::new(std::io::stdout().lock()), terminal::width().unwrap_or(USUAL_WIDTH));
    output::write_table(&mut out, &table, Some(width))?;
    if !footnotes.is_empty() {
        writeln!(out)?;
    }
    for (warning, number) in &footnotes {
        terminal::write_hanging(&mut out, &format!("{number}. "), &output::printable(warning), width)?;
    }
    Ok(out.flush()?)
}

#[derive(clap::Args)]
pub struct Records {
    #[command(flatten)]
    selection: Selection,
}

impl Records {
    pub async fn run(self) -> anyhow::Result<()> {
        let pairs = &self.selection.filters.pairs;
        let wanted = |key: &str| pairs.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str());
        let (site, tag) =
            (wanted("site"), wanted("pit_tag").map(str::parse).transpose().map_err(|why| anyhow!("pit_tag {why}"))?);
        let pit_filters = usize::from(site.is_some()) + usize::from(tag.is_some());
        ensure!(
            [0, pairs.len()].contains(&pit_filters),
            "site and pit_tag choose PIT records, and go with no other key"
        );
        let query = (pit_filters == 0).then(|| self.selection.filters.query(Table::Contributions, None)).transpose()?;
        let season = self.selection.state.load().await?;
        let mut records = query.map_or(Vec::new(), |query| tables::records(&season, &query, usize::MAX));
        if pit_filters == pairs.len() {
            records.extend(tables::pit_records(&season, site, tag.as_ref()));
        }
        print(self.selection.output.format, &output::rows_of(&records)?)
    }
}

#[derive(clap::Args)]
pub struct Quarantine {
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    output: Output,
}

impl Quarantine {
    pub async fn run(self) -> anyhow::Result<()> {
        let store = Store::open(&self.season.path).await?;
        let quarantined = store.quarantine(u32::MAX).await?;
        store.close().await;
        print(self.output.format, &output::rows_of(&quarantined)?)
    }
}
