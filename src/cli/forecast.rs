//! `forecast`: the final run, of one file of counts or of a season's strata.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, anyhow, bail, ensure};

use super::results::print_rows;
use super::season::{Filters, State, print, print_one};
use super::{Output, exit_status, tell};
use crate::estimate::forecast::FEWEST_PAST_YEARS;
use crate::event::{Day, local_day};
use crate::formats::output::{Format, Rows};
use crate::formats::{Order, daily_counts};
use crate::outlook::{Counts, Outlook};
use crate::settings::{Goal, GoalRange, Thresholds};
use crate::store::When;
use crate::tables::query::Table;
use crate::tables::{self, forecast};

#[derive(clap::Args)]
pub struct Forecast {
    /// The columns date and count, for past years and this one so far.
    /// Without a file, it forecasts the season's strata
    #[arg(value_name = "COUNTS.csv")]
    counts: Option<PathBuf>,
    /// A forecast of this run that was made before it began
    #[arg(long, value_name = "N", requires = "counts", value_parser = fish)]
    preseason: Option<f64>,
    /// An escapement goal, or the two ends of a range, as in 4000..8000
    #[arg(long, value_name = "N", requires = "counts", value_parser = goal_range)]
    goal: Option<GoalRange>,
    /// A quota, for the day on which it is likely to be reached
    #[arg(long, value_name = "N", requires = "counts", value_parser = fish)]
    quota: Option<f64>,
    /// Show instead how the forecast would have done in the past years
    #[arg(long)]
    back_test: bool,
    /// How to read a date such as 3/4/2026 [default: as the file's other dates show]
    #[arg(long, value_enum, value_name = "ORDER", requires = "counts")]
    dates: Option<Order>,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    state: State,
    #[command(flatten)]
    output: Output,
}

fn fish(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|fish| (1.0..=1e10).contains(fish))
        .ok_or("write a number of fish with no commas, from 1 to 10000000000")
}

fn goal_range(text: &str) -> Result<GoalRange, &'static str> {
    let Some((lower, upper)) = text.split_once("..") else { return Ok(GoalRange { lower: fish(text)?, upper: None }) };
    let (lower, upper) = (fish(lower)?, fish(upper)?);
    (lower < upper).then_some(GoalRange { lower, upper: Some(upper) }).ok_or("write the lower end first")
}

impl Forecast {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        match &self.counts {
            Some(path) => self.of_file(&daily_counts::read(path, self.dates)?),
            None => self.of_season().await.map(|()| ExitCode::SUCCESS),
        }
    }

    async fn of_season(&self) -> anyhow::Result<()> {
        let (query, season) = (self.filters.query(Table::Forecast, None)?, self.state.load_for_forecast().await?);
        match self.back_test {
            true => self.print_back_test(&forecast::back_tests(&season, &query)),
            false => print_rows(self.output.format, &tables::table(&season, &query)),
        }
    }

    fn of_file(&self, rows: &BTreeMap<Day, Option<f64>>) -> anyhow::Result<ExitCode> {
        ensure!(self.filters.pairs.is_empty(), "--where chooses among a season's strata; leave it out with a file");
        let as_of = match &self.state.as_of {
            When::Now => None,
            When::Time(time) => Some(local_day(*time)),
            When::Closed(text) => bail!("--as-of {text} is no date; write it as 2026-10-15"),
        };
        let known = rows.iter().filter(|(day, _)| as_of.is_none_or(|last| **day <= last));
        let counts: Counts = known.filter_map(|(day, fish)| Some((*day, (*fish)?))).collect();
        let last = *counts.keys().next_back().context("the file has no count up to that day")?;
        let mut outlook = Outlook::of_counts(&counts, as_of.unwrap_or(last), self.preseason);
        outlook.goal = Some(Goal::of_no_stratum(self.goal, self.quota));
        if self.back_test {
            let past = outlook.past.map_err(|gap| anyhow!(gap.text))?;
            return self.print_back_test(&forecast::back_test_rows(&[], &past)).map(|()| ExitCode::SUCCESS);
        }
        let row = forecast::row(Vec::new(), &outlook, &outlook.standing(&Thresholds::default()));
        let has_estimate = row.estimate.is_some();
        if self.output.format == Format::Table {
            print_rows(Format::Table, &[row])?;
        } else {
            for (index, warning) in row.warnings().enumerate() {
                tell(format!("{}: {warning}", if index == 0 && !has_estimate { "error" } else { "warning" }));
            }
            print_one(self.output.format, &row)?;
        }
        Ok(exit_status(has_estimate))
    }

    fn print_back_test(&self, rows: &Rows) -> anyhow::Result<()> {
        if rows.is_empty() {
            tell(format!(
                "a back-test needs more than {FEWEST_PAST_YEARS} past years, as each is forecast from those before it"
            ));
        }
        print(self.output.format, rows)
    }
}
