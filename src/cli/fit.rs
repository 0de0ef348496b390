//! `petersen` and `cjs`: one fit of one file, with no season.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{anyhow, ensure};
use serde_json::Value;

use super::{Output, exit_status, tell};
use crate::abundance::petersen_report::NamedTable;
use crate::abundance::smoothed_report::{NamedSeason, doubt_trials};
use crate::abundance::{CarcassStudy, Source, with_limits};
use crate::estimate::bootstrap::Resampling;
use crate::estimate::cjs::{Candidates, Model, Sum};
use crate::estimate::petersen::{self, Pooling};
use crate::estimate::smoothed::{Hatchery, TrapSeason};
use crate::finding::{Code, Finding};
use crate::formats::output::{self, Format};
use crate::formats::{histories, matrix, terminal, trap_table};
use crate::tables::Row;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Maximum likelihood (Plante, Rivest and Tremblay 1998)
    Likelihood,
    /// Darroch's moment estimator, for a square table
    Darroch,
    /// Everything pooled, with an exact interval
    Chapman,
    /// The unmarked fish by a spline through time, which fills gaps (Bonner and Schwarz 2011)
    Smoothed,
}

#[derive(clap::Args)]
pub struct Petersen {
    /// Recaptures with no header: a row for each release stratum, ending in its tags never
    /// recovered, then a row of untagged fish. For --method smoothed, a table with the headings
    /// stratum, marked, recaptured_0, recaptured_1, ... and unmarked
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
    /// Smoothed only: the strata after which the run may jump, as when a hatchery releases its fish
    #[arg(long, value_name = "22,39", value_delimiter = ',')]
    jump_after: Vec<String>,
    /// Smoothed only: the strata whose marks are not to be used
    #[arg(long, value_name = "41", value_delimiter = ',')]
    set_aside: Vec<String>,
    /// Smoothed only: the share of hatchery fish that are clipped, for a table with clipped and unclipped columns
    #[arg(long, value_name = "0.25")]
    clip_rate: Option<f64>,
    /// The last stratum with no hatchery fish [default: the one before the first clip]
    #[arg(long, value_name = "22", requires = "clip_rate")]
    hatchery_after: Option<String>,
    #[command(flatten)]
    output: Output,
}

impl Petersen {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let method = match self.method {
            Method::Likelihood => petersen::Method::Likelihood,
            Method::Darroch => petersen::Method::Darroch,
            Method::Chapman => petersen::Method::Chapman,
            Method::Smoothed => return self.smooth(),
        };
        ensure!(
            self.jump_after.is_empty() && self.set_aside.is_empty() && self.clip_rate.is_none(),
            "--jump-after, --set-aside and --clip-rate need --method smoothed"
        );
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
            false => named.report(&pooling, &petersen::fit(&named.table, &pooling, method)),
        };
        print(&source, warnings, self.output.format)
    }

    fn smooth(self) -> anyhow::Result<ExitCode> {
        ensure!(
            self.rows.is_none() && self.cols.is_none() && !self.logical,
            "--method smoothed pools nothing; leave out --rows, --cols and --logical"
        );
        ensure!(
            self.clip_rate.is_none_or(|rate| (0.01..=1.0).contains(&rate)),
            "--clip-rate must be a share from 0.01 to 1"
        );
        let (names, mut strata) = trap_table::read(&self.matrix)?;
        let place_of = |name: &String| {
            let place = names.iter().position(|own| own == name.trim());
            place.ok_or_else(|| {
                anyhow!("the table has no stratum {name:?}; its strata are {} to {}", names[0], names[names.len() - 1])
            })
        };
        for name in &self.set_aside {
            strata[place_of(name)?].recaptured.fill(None);
        }
        let mut jumps_after = self.jump_after.iter().map(place_of).collect::<anyhow::Result<Vec<_>>>()?;
        jumps_after.sort_unstable();
        let first_clip = strata.iter().position(|stratum| stratum.clipped > Some(0.0));
        ensure!(
            self.clip_rate.is_none() || first_clip.is_some(),
            "--clip-rate needs a table with clipped fish, in the columns clipped and unclipped"
        );
        let first = self.hatchery_after.as_ref().map(place_of).transpose()?.map(|last| last + 1).or(first_clip);
        ensure!(first <= first_clip, "there are clipped fish by --hatchery-after; give an earlier stratum");
        let hatchery = first.zip(self.clip_rate).map(|(first, clip_rate)| Hatchery { first, clip_rate });
        let named = NamedSeason::by_stratum(TrapSeason { strata, jumps_after, hatchery, has_trend: false }, names);
        let mut source = named.report();
        source.findings.weigh(source.main_figure().map_or(0.0, |whole| whole.se()));
        source.findings.extend(doubt_trials(&named.season, &named.names, |_| false, "name it after --set-aside"));
        if !self.set_aside.is_empty() {
            source
                .findings
                .add(Code::TrialSetAside, format!("the marks of {} are set aside", self.set_aside.join(", ")));
        }
        let together = (first_clip.is_some() && hatchery.is_none()).then(|| {
            "clipped and unclipped fish are added; give --clip-rate to tell wild fish from hatchery".to_owned()
        });
        print(&source, together.into_iter().collect(), self.output.format)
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
    /// A header, then each carcass's tag, sex (F or M) and length
    #[arg(long, value_name = "FILE")]
    covariates: Option<PathBuf>,
    /// For each period, m where one carcass in m was processed and the rest were chopped untallied
    #[arg(long, value_name = "1,1,2,2", value_delimiter = ',')]
    subsampled: Option<Vec<f64>>,
    /// One of California's models from 1 to 9; CAPTURE/STAYING, as in period/constant or length/sex; or auto, the best
    /// of those and the models by period [default: the best of the nine with --covariates, and 1 without]
    #[arg(long, value_name = "NAME")]
    model: Option<Candidates>,
    /// Also count the carcasses of the first and last periods, which California's sum leaves out, as a live season does
    #[arg(long)]
    all_periods: bool,
    /// Also give the escapement of jacks, which are shorter than this, and of adults
    #[arg(long, value_name = "LENGTH", requires = "covariates")]
    jack_length: Option<f64>,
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
        ensure!(
            self.subsampled.iter().flatten().all(|one_in| (1.0..=100.0).contains(one_in)),
            "each of --subsampled must be from 1 to 100"
        );
        let files = histories::Files {
            histories: &self.histories,
            chops: self.chops.as_deref(),
            covariates: self.covariates.as_deref(),
            gaps: self.gaps,
            one_in: self.subsampled,
            jack_length_mm: self.jack_length,
        };
        let (histories, warnings) = files.read()?;
        let usual = if self.covariates.is_some() { Candidates::California } else { Candidates::Only(Model::default()) };
        let study = CarcassStudy {
            weeks: (1..=histories.periods()).map(|period| period.to_string()).collect(),
            histories,
            candidates: self.model.unwrap_or(usual),
            sum: if self.all_periods { Sum::Whole } else { Sum::California },
            is_as_published: self.model.is_none() && self.covariates.is_none(),
            resampling: Resampling { draws: self.draws as usize, seed: self.seed },
        };
        let mut source = study.report();
        source.findings.weigh(source.main_figure().map_or(0.0, |whole| whole.se()));
        let figures = source.figures.clone().unwrap_or_default();
        for figure in figures.iter().skip(1).filter(|figure| figure.period.is_none()) {
            source.input(figure.quantity, with_limits(figure.estimate));
        }
        source.input(
            "entries",
            Vec::from_iter(
                figures.iter().filter(|figure| figure.period.is_some()).map(|figure| with_limits(figure.estimate)),
            ),
        );
        print(&source, warnings, self.output.format)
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
                !["variance", "warnings", "findings", "matrix", "rows", "columns", "entries"].contains(&name.as_str())
                    && !value.is_null()
            };
            result.iter().filter(is_shown).try_for_each(|(name, value)| {
                let (text, width) = (output::readable(value), terminal::width().unwrap_or(usize::MAX));
                let labels = std::iter::once(name.as_str()).chain(std::iter::repeat(""));
                let mut lines = labels.zip(text.split('\n'));
                lines.try_for_each(|(label, line)| {
                    terminal::write_hanging(&mut out, &format!("{label:20} "), line, width)
                })
            })?;
        }
    }
    Ok(exit_status(row.estimate.is_some()))
}
