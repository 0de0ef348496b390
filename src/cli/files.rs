//! The flags that say how to read files, and reading them with a progress bar.

use std::path::{Path, PathBuf};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::tell;
use crate::event::{Name, Run, Species, Word};
use crate::formats::output::printable;
use crate::formats::{Given, LastLine, Map, Options, Order, Reader, Reading, Summary};

const BAR_STEPS: u64 = 1000;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadFlags {
    /// How to read an agency's own layout. Files that it does not fit are read as usual
    #[arg(long, value_name = "MAP.toml")]
    map: Option<PathBuf>,
    /// The site of a reader's log, or of PIT reads that have none
    #[arg(long, value_name = "NAME", value_parser = name)]
    site: Option<Name>,
    /// The stratum of rows that have none
    #[arg(long, value_name = "NAME", value_parser = name)]
    stratum: Option<Name>,
    /// The species of rows that have none
    #[arg(long, value_parser = Species::parse)]
    species: Option<Species>,
    /// The run of rows that have none
    #[arg(long, value_parser = Run::parse)]
    run: Option<Run>,
    /// The files hold daily counts of earlier years, for the forecast. This year's estimates do not take them
    #[arg(long, conflicts_with = "map")]
    past_years: bool,
    /// How to read a date such as 3/4/2026 [default: as the file's other dates show]
    #[arg(long, value_enum, value_name = "ORDER")]
    dates: Option<Order>,
}

pub fn name(text: &str) -> Result<Name, &'static str> {
    Name::try_from(text.to_owned())
}

impl ReadFlags {
    pub fn options(&self) -> anyhow::Result<Options> {
        let map = self.map.as_deref().map(Map::load).transpose()?;
        Ok(Options {
            map,
            given: Given {
                stratum: self.stratum.clone(),
                species: self.species,
                run: self.run,
                site: self.site.clone(),
                is_past: self.past_years,
                dates: self.dates,
            },
        })
    }
}

pub fn bar_of(path: &Path) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:30} {percent}% of {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(BAR_STEPS).with_style(style).with_message(printable(&path.display().to_string()));
    bar.with_finish(ProgressFinish::AndClear)
}

/// A file being read, with what it has held so far.
pub struct Visit<'a> {
    path: &'a Path,
    reader: Reader<'a>,
    pub bar: ProgressBar,
    pub summary: Summary,
    pub warnings: Vec<String>,
}

impl<'a> Visit<'a> {
    pub fn start(path: &'a Path, options: &'a Options) -> anyhow::Result<Self> {
        Self::with_bar(path, options, bar_of(path))
    }

    pub fn with_bar(path: &'a Path, options: &'a Options, bar: ProgressBar) -> anyhow::Result<Self> {
        let reader =
            Reader::open(path, options, LastLine::Read).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self { path, reader, bar, summary: Summary::default(), warnings: Vec::new() })
    }

    pub fn next_part(&mut self) -> anyhow::Result<Option<Reading>> {
        let part = self.reader.next_part().with_context(|| format!("cannot read {}", self.path.display()))?;
        self.bar.set_position((self.reader.progress() * BAR_STEPS as f64) as u64);
        if let Some(part) = &part {
            self.summary.add(part);
            let in_sheet = |warning: &String| {
                part.sheet_name.as_ref().map_or(warning.clone(), |sheet| format!("sheet {sheet:?}: {warning}"))
            };
            self.warnings.extend(part.warnings.iter().map(in_sheet));
        }
        Ok(part)
    }

    /// Prints the warnings, once there are no more parts. `markers` are tags known not to be fish.
    pub fn finish(&mut self, markers: &[crate::event::PitTag]) {
        self.end(markers);
        tell_warnings(self.path, &self.warnings);
    }

    /// Gathers the last warnings.
    pub fn end(&mut self, markers: &[crate::event::PitTag]) {
        self.bar.finish_and_clear();
        self.warnings.extend(self.reader.last_warnings().chain(self.summary.warnings(markers, jiff::Timestamp::now())));
    }
}

pub fn tell_warnings(path: &Path, warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(format!("warning: {}: {warning}", path.display())));
}
