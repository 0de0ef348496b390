//! `petersen` and `cjs`: one fit of one file, with no season.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;
use serde_json::Value;

use super::{Output, exit_status, tell};
use crate::abundance::petersen_report::NamedTable;
use crate::abundance::{Source, carcass_report};
use crate::estimate::bootstrap::Resampling;
use crate::estimate::petersen::{self, Method, Pooling};
use crate::finding::{Code, Finding};
use crate::formats::matrix;
use crate::formats::output::{self, Format};
use crate::tables::Row;

#[derive(clap::Args)]
pub struct Petersen {
    /// Recaptures with no header: a row for each release stratum, ending in its tags never
    /// recovered, then a row of untagged fish
    matrix: PathBuf,
    /// A label for each row. Rows with equal labels are pooled
    #[arg(long, value_name = "1,1,2", value_delimiter = ',')]
    rows: Option<Vec<usize>>,
    /// The same for the columns
    #[arg(long, value_name = "1,2,2", value_delimiter = ',')]
    cols: Option<Vec<usize>>,
    /// Keep pooled rows apart with one tagging probability, so that AICc can compare row poolings
    #[arg(long)]
    logical: bool,
    /// Choose a pooling that can be fitted, as a live season does
    #[arg(long, conflicts_with_all = ["rows", "cols", "logical", "method"])]
    auto: bool,
    #[arg(long, value_enum, default_value = "likelihood")]
    method: Method,
    #[command(flatten)]
    output: Output,
}

impl Petersen {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let (table, warnings) = matrix::read_recaptures(&self.matrix)?;
        let unpooled = Pooling::none(&table);
        let pooling = Pooling {
            rows: self.rows.unwrap_or(unpooled.rows),
            columns: self.cols.unwrap_or(unpooled.columns),
            is_logical: self.logical,
        };
        ensure!(
            pooling.rows.len() == table.rows(),
            "--rows needs {} labels, one for each release stratum",
            table.rows()
        );
        ensure!(
            pooling.columns.len() == table.columns(),
            "--cols needs {} labels, one for each recovery stratum",
            table.columns()
        );
        let named = NamedTable::numbered(table);
        let source = match self.auto {
            true => named.fit_automatically(),
            false => named.report(&pooling, &petersen::fit(&named.table, &pooling, self.method)),
        };
        print(&source, warnings, self.output.format)
    }
}

#[derive(clap::Args)]
pub struct Cjs {
    /// A header, then for each carcass its tag and a column a period: 0 not seen, 1 left, 2 chopped
    histories: PathBuf,
    /// A header, then a label and the carcasses chopped at first sight in each period
    #[arg(long, value_name = "CHOPS.csv")]
    chops: Option<PathBuf>,
    /// The time from each survey to the next, if they are not evenly spaced
    #[arg(long, value_name = "1,1,2", value_delimiter = ',')]
    gaps: Option<Vec<f64>>,
    /// Bootstrap draws for the interval
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(100..=1_000_000))]
    draws: u32,
    /// The seed of the bootstrap
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    output: Output,
}

impl Cjs {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        ensure!(
            self.gaps.iter().flatten().all(|gap| (0.01..=100.0).contains(gap)),
            "each of --gaps must be from 0.01 to 100"
        );
        let (histories, warnings) = matrix::read_histories(&self.histories, self.chops.as_deref(), self.gaps)?;
        print(
            &carcass_report(&histories, Resampling { draws: self.draws as usize, seed: self.seed }),
            warnings,
            self.output.format,
        )
    }
}

/// Prints one result object. With no estimate, it holds the reason and the command fails.
fn print(source: &Source, file_warnings: Vec<String>, format: Format) -> anyhow::Result<ExitCode> {
    let mut row = Row::of_source(source);
    row.findings.extend(file_warnings.into_iter().map(|warning| Finding::new(Code::ReadWithCare, warning)));
    for (index, warning) in row.warnings().enumerate() {
        tell(format!("{}: {warning}", if index == 0 && row.estimate.is_none() { "error" } else { "warning" }));
    }
    let mut result = output::rows_of(&[&row])?.remove(0);
    result.extend(source.inputs.clone());
    let mut out = std::io::stdout().lock();
    match format {
        Format::Json => output::write_json(&mut out, &result)?,
        Format::Csv => output::write(&mut out, format, &[result])?,
        Format::Table => {
            let is_shown = |(name, value): &(&String, &Value)| {
                !["variance", "warnings", "findings", "matrix", "rows", "columns"].contains(&name.as_str())
                    && !value.is_null()
            };
            result.iter().filter(is_shown).try_for_each(|(name, value)| {
                writeln!(out, "{name:20} {}", output::readable(value).replace('\n', "\n                     "))
            })?;
        }
    }
    Ok(exit_status(row.estimate.is_some()))
}
