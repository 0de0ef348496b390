//! `check`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::json;

use super::{MapFile, Output, exit_status, tell};
use crate::formats::output::{self, Format};
use crate::formats::read_file;
use crate::season::counted;

#[derive(clap::Args)]
pub struct Check {
    /// An RMIS or PTAGIS file, one of our sheets, or JSON events
    file: PathBuf,
    #[command(flatten)]
    map: MapFile,
    #[command(flatten)]
    output: Output,
}

impl Check {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let reading = read_file(&self.file, self.map.load()?.as_ref())?;
        let pit = reading
            .detections_and_tags()
            .into_iter()
            .flat_map(|(detections, tags)| [("detections", detections), ("distinct_tags", tags)]);
        let (name, events, rejects) =
            (self.file.display().to_string(), reading.events_by_kind(), &reading.batch.rejects);
        reading.warnings.iter().for_each(|warning| tell(format!("warning: {name}: {warning}")));
        rejects.iter().for_each(|reject| tell(reject.in_source(&name)));
        let mut out = std::io::stdout().lock();
        match self.output.format {
            Format::Json => {
                let problems = rejects.iter().map(|reject| json!({ "line": reject.line, "column": reject.column, "value": reject.value, "reason": reject.reason }));
                let mut report = json!({
                    "format": reading.format,
                    "events": events,
                    "rejected": rejects.len(),
                    "problems": problems.collect::<Vec<_>>(),
                    "warnings": reading.warnings,
                });
                pit.for_each(|(name, count)| report[name] = count.into());
                output::write_json(&mut out, &report)?;
            }
            Format::Csv => {
                let counts = events
                    .into_iter()
                    .chain(pit.map(|(name, count)| (name, count as u64)))
                    .chain([("rejected", rejects.len() as u64)]);
                let rows: Vec<_> = counts
                    .map(|(kind, count)| json!({ "format": reading.format, "kind": kind, "count": count }))
                    .collect();
                output::write(&mut out, Format::Csv, &output::rows_of(&rows)?)?;
            }
            Format::Table => {
                writeln!(out, "format: {}", reading.format)?;
                events
                    .iter()
                    .try_for_each(|(kind, count)| writeln!(out, "{kind}: {}", counted(*count, "event", "events")))?;
                pit.into_iter().try_for_each(|(name, count)| writeln!(out, "{}: {count}", name.replace('_', " ")))?;
                writeln!(out, "rejected: {}", counted(rejects.len() as u64, "row", "rows"))?;
            }
        }
        Ok(exit_status(rejects.is_empty()))
    }
}
