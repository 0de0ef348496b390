//! `simulate`.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value};

use super::{Output, exit_status, tell};
use crate::formats::output::{self, Format, printable};
use crate::sim::choice::{Answer, Ceiling, Criterion, Question};
use crate::sim::{Experiment, MOST_RUNS, Results, Row, Target};

/// The figures that the terminal table shows. CSV and JSON have them all.
const HEADLINE: [&str; 10] = [
    "true_mean",
    "rmee",
    "rmee_mc",
    "risk",
    "risk_mc",
    "mae",
    "coverage",
    "negative_estimates",
    "last_to_first",
    "total_cost",
];

#[derive(clap::Args)]
pub struct Simulate {
    #[arg(value_name = "SCENARIO.toml")]
    scenario: PathBuf,
    /// Runs of each treatment [default: as in the scenario, or 1000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_RUNS as i64))]
    runs: Option<u32>,
    /// The same seed gives the same results [default: as in the scenario, or 1]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Threads to use. It makes no difference to the results [default: one for each core]
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u16).range(1..=512))]
    threads: Option<u16>,
    /// Also score each catch and the escapement
    #[arg(long)]
    by_component: bool,
    /// The stock to show, plot and choose a design for [default: "all wild"]
    #[arg(long, value_name = "NAME")]
    stock: Option<String>,
    /// Find the best design that costs no more than this in a year
    #[arg(long, value_name = "COST", value_parser = parse_budget)]
    budget: Option<f64>,
    /// What makes a design the best for a budget
    #[arg(long, value_enum, default_value = "risk")]
    best_by: Criterion,
    /// Find the cheapest design that meets this, such as risk=0.3 or rmee=4%. Give it again for several
    #[arg(long = "target", value_name = "MEASURE=MOST")]
    ceilings: Vec<Ceiling>,
    /// Write results.csv, costs.csv, runs.csv and report.html in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many runs to write year by year in runs.csv
    #[arg(long, value_name = "N", default_value_t = 1, requires = "out")]
    keep_runs: usize,
    /// Do no experiment. Write the first run in this folder as a season's field events, to upload or import
    #[arg(long, value_name = "DIR", conflicts_with_all = ["out", "budget", "ceilings", "runs"])]
    rehearse: Option<PathBuf>,
    /// Score cohort reconstruction in place of production: survival, maturation and harvest rates
    #[arg(long, conflicts_with_all = ["rehearse", "budget", "ceilings", "stock"])]
    cohorts: bool,
    /// The number of the treatment to rehearse
    #[arg(long, value_name = "N", default_value_t = 1, requires = "rehearse")]
    treatment: usize,
    #[command(flatten)]
    output: Output,
}

fn parse_budget(text: &str) -> Result<f64, &'static str> {
    let budget =
        text.replace([',', '_', '$'], "").parse().ok().filter(|budget: &f64| budget.is_finite() && *budget >= 0.0);
    budget.ok_or("write it as a number, such as 4400000")
}

pub fn read_text(path: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take((1 << 20) + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= 1 << 20, "it is larger than 1 MiB; is it a scenario?");
    crate::formats::decode_text(&bytes)
}

/// A scenario's text and its experiment.
pub fn read_scenario(path: &Path, by_component: bool) -> anyhow::Result<(String, Experiment)> {
    let read = || {
        let text = read_text(path)?;
        let experiment = Experiment::parse(&text, by_component)?;
        anyhow::Ok((text, experiment))
    };
    read().with_context(|| format!("cannot use {}", path.display()))
}

impl Simulate {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let (text, mut experiment) = read_scenario(&self.scenario, self.by_component)?;
        experiment.runs = self.runs.map_or(experiment.runs, |runs| runs as usize);
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        experiment
            .warnings()
            .iter()
            .for_each(|warning| tell(format!("warning: {}: {warning}", self.scenario.display())));
        if let Some(folder) = &self.rehearse {
            let treatments = experiment.treatments.len();
            ensure!((1..=treatments).contains(&self.treatment), "--treatment must be from 1 to {treatments}");
            return super::rehearse::write_seasons(&experiment, self.treatment - 1, folder).map(|()| ExitCode::SUCCESS);
        }
        if self.cohorts {
            let rows = experiment.score_cohorts(self.threads.unwrap_or(0).into())?;
            self.out
                .iter()
                .try_for_each(|folder| super::export::write_rows(&folder.join("cohorts.csv"), "cohorts", &rows))?;
            return super::season::print(self.output.format, &rows).map(|()| ExitCode::SUCCESS);
        }
        let target = experiment.target(self.stock.as_deref())?;
        if let Some(folder) = &self.out {
            std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        }
        let bar = ProgressBar::new(experiment.runs as u64)
            .with_style(ProgressStyle::with_template("{bar:30} {pos}/{len} runs, {eta} left")?);
        let results = experiment.run(self.threads.unwrap_or(0).into(), |runs| bar.inc(runs as u64))?;
        bar.finish_and_clear();

        let answers = self.answers(&results, target)?;
        if let Some(folder) = &self.out {
            self.write_files(folder, &results, &crate::report::experiment(&results, target, &answers, &text))?;
        }
        let rows: Vec<_> = match answers.is_empty() {
            true => results.rows.iter().filter(|row| self.shows(&experiment, row, target)).collect(),
            false => answers.iter().map(|answer| answer.row).collect(),
        };
        self.print(&results, &rows, &answers)?;
        Ok(exit_status(answers.is_empty() || answers.iter().any(|answer| answer.is_met)))
    }

    fn answers<'a>(&self, results: &'a Results, target: &Target) -> anyhow::Result<Vec<Answer<'a>>> {
        if self.budget.is_none() && self.ceilings.is_empty() {
            return Ok(Vec::new());
        }
        ensure!(
            results.costs.iter().any(|costs| costs.total_cost > 0.0),
            "--budget and --target need [costs] in the scenario"
        );
        for factor in results.experiment.factors_without_effect(|treatment| results.costs[treatment].total_cost) {
            tell(format!(
                "warning: every level of {factor} costs the same, so its best level comes free; price it under [costs]"
            ));
        }
        let question = Question { budget: self.budget, best_by: self.best_by, ceilings: self.ceilings.clone() };
        Ok(results
            .estimators()
            .into_iter()
            .filter_map(|estimator| question.answer(results, &results.rows_of(target, estimator)))
            .collect())
    }

    /// A terminal has room for every stock only under one treatment.
    fn shows(&self, experiment: &Experiment, row: &Row, target: &Target) -> bool {
        let is_one_stock =
            self.stock.is_some() || (self.output.format == Format::Table && experiment.treatments.len() > 1);
        !is_one_stock || (row.target.rearing, &row.target.stock) == (target.rearing, &target.stock)
    }

    fn print(&self, results: &Results, rows: &[&Row], answers: &[Answer]) -> anyhow::Result<()> {
        let mut rows: Vec<_> = rows.iter().map(|row| results.columns(row)).collect();
        let mut out = BufWriter::new(std::io::stdout().lock());
        if self.output.format == Format::Table {
            let labels = results.experiment.factors.len() + 5;
            for row in &mut rows {
                let is_shown = |(index, (column, _)): &(usize, (String, Value))| {
                    *index < labels || HEADLINE.contains(&column.as_str())
                };
                *row = std::mem::take(row).into_iter().enumerate().filter(is_shown).map(|(_, column)| column).collect();
            }
            answers.iter().try_for_each(|answer| writeln!(out, "{}\n", printable(&answer.sentence)))?;
        } else {
            for (row, answer) in rows.iter_mut().zip(answers) {
                row.extend([
                    ("is_met".to_owned(), answer.is_met.into()),
                    ("answer".to_owned(), answer.sentence.as_str().into()),
                ]);
            }
        }
        output::write(&mut out, self.output.format, &rows)?;
        Ok(out.flush()?)
    }

    fn write_files(&self, folder: &Path, results: &Results, report: &str) -> anyhow::Result<()> {
        let experiment = results.experiment;
        let write = |name: &str, content: &mut dyn FnMut(&mut BufWriter<File>) -> std::io::Result<()>| {
            let path = folder.join(name);
            let written = File::create(&path)
                .map(BufWriter::new)
                .and_then(|mut file| content(&mut file).and_then(|()| file.flush()));
            written
                .with_context(|| format!("cannot write {}", path.display()))
                .inspect(|()| tell(format!("wrote {}", path.display())))
        };
        let csv = |name: &str, rows: &mut dyn Iterator<Item = Map<String, Value>>| {
            write(name, &mut |file| output::stream_csv(file, &mut *rows))
        };
        csv("results.csv", &mut results.rows.iter().map(|row| results.columns(row)))?;
        csv("costs.csv", &mut results.cost_rows().into_iter())?;
        csv("runs.csv", &mut (0..self.keep_runs.min(experiment.runs)).flat_map(|run| experiment.trace(run)))?;
        write("report.html", &mut |file| file.write_all(report.as_bytes()))
    }
}
