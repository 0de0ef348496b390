//! `import`, and what it shares with `upload`: two routes for the same batches.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use jiff::Timestamp;

use super::files::{ReadFlags, Visit};
use super::{Output, SeasonFolder, exit_status, report_error, tell};
use crate::agent::files_in;
use crate::event::batch::Batch;
use crate::event::{Body, Receipt, Record, log_file};
use crate::formats::Options;
use crate::formats::output::{self, Format};
use crate::settings::{self, Config};
use crate::store::{Store, Submission};
use crate::words::counted;

#[derive(clap::Args)]
pub struct Sending {
    /// Let these files replace stored versions of their records, however different or recent those are
    #[arg(long)]
    replace: bool,
    /// These sheets are whole: withdraw every row that their last versions had and they have not
    #[arg(long)]
    whole: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    pub reading: ReadFlags,
}

#[derive(clap::Args)]
pub struct Import {
    /// Sheets and workbooks, RMIS files, PIT exports and readers' logs, JSON events, or folders of them
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    sending: Sending,
}

impl Import {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let options = self.sending.reading.options()?;
        let store = Store::create(&self.season.path).await?;
        let (mut receipts, mut files) = (Receipt::default(), &self.files[..]);
        if let Some(restored) =
            self.restore_log(&store).await.with_context(|| format!("cannot read {}", files[0].display()))?
        {
            (receipts, files) = (restored, &files[1..]);
        }
        let commit = async |batch: Batch| {
            // Short transactions let a running server commit in between.
            for batch in batch.split() {
                let submission = Submission { device: "import".to_owned(), batch_id: None, batch };
                store
                    .append(&[submission], Timestamp::now())
                    .await?
                    .into_iter()
                    .for_each(|receipt| receipts.absorb(receipt));
            }
            Ok(())
        };
        let all_read = self.sending.read_all(files, &options, commit).await;
        store.close().await;
        self.sending.report(&receipts, all_read)
    }

    /// If the first file is an exported log and the season is empty, makes the season a copy of that one.
    async fn restore_log(&self, store: &Store) -> anyhow::Result<Option<Receipt>> {
        let Some(Ok(file)) = self.files[0].is_file().then(|| std::fs::File::open(&self.files[0])) else {
            return Ok(None);
        };
        let mut file = BufReader::new(file);
        if !log_file::is_start(file.fill_buf()?) {
            return Ok(None);
        }
        let Some((settings, receipt)) = store.restore_log(file).await? else { return Ok(None) };
        let path = self.season.path.join(settings::FILE_NAME);
        if !path.exists() && !settings.is_empty() {
            std::fs::write(&path, settings)?;
        } else if Config::load(&self.season.path).ok() != Config::of_folder(&settings, &self.season.path).ok() {
            tell(format!("warning: {} is kept, and differs from the settings on the log's first line", path.display()));
        }
        Ok(Some(receipt))
    }
}

impl Sending {
    pub fn prepare(&self, mut batch: Batch) -> Batch {
        batch.sheet.iter_mut().for_each(|sheet| sheet.is_whole = self.whole);
        Batch { replace: self.replace, ..batch }
    }

    /// Gives `take` each part of each file. Returns whether every file was taken, and reports those that were not.
    pub async fn read_all(
        &self,
        paths: &[PathBuf],
        options: &Options,
        mut take: impl AsyncFnMut(Batch) -> anyhow::Result<()>,
    ) -> bool {
        let (mut all_read, mut first_files) = (true, HashMap::new());
        for path in paths.iter().flat_map(|path| if path.is_dir() { files_in(path) } else { vec![path.clone()] }) {
            let read = async {
                let mut visit = Visit::start(&path, options)?;
                while let Some(part) = visit.next_part()? {
                    let batch = part.into_batch();
                    let mut surveys = batch.records.iter().filter(|record| matches!(record.body(), Body::Survey(_)));
                    let is_shared = |record: &&Record| {
                        *first_files.entry(record.id().to_owned()).or_insert_with(|| path.clone()) != path
                    };
                    if let Some(shared) = surveys.by_ref().filter(is_shared).last() {
                        let (id, first) = (shared.id(), first_files[shared.id()].display());
                        visit.warnings.push(format!(
                            "{first} also has {id}, and only one version counts; if both should, give each its own crew"
                        ));
                    }
                    take(self.prepare(batch)).await?;
                }
                visit.bar.finish_and_clear();
                tell_contents(
                    &path,
                    &visit.summary.formats.join(", "),
                    visit.summary.events.values().sum(),
                    visit.summary.rejected,
                );
                visit.finish(&[]);
                anyhow::Ok(())
            };
            all_read &= read.await.inspect_err(report_error).is_ok();
        }
        all_read
    }

    pub fn report(&self, receipt: &Receipt, all_read: bool) -> anyhow::Result<ExitCode> {
        let Receipt { stored, repeated, replaced, quarantined, notes, problems, .. } = receipt;
        notes.iter().chain(problems).for_each(tell);
        if *quarantined > problems.len() as u64 {
            tell("`fishtally quarantine` on the season lists everything that was set aside");
        }
        let counts = serde_json::json!({ "stored": stored, "repeated": repeated, "replaced": replaced, "quarantined": quarantined });
        let mut out = std::io::stdout().lock();
        match self.output.format {
            Format::Table => writeln!(out, "{}", counts_in_words(receipt))?,
            Format::Json => output::write_json(&mut out, &counts)?,
            Format::Csv => output::write(&mut out, Format::Csv, &output::rows_of(&[counts])?)?,
        }
        Ok(exit_status(all_read && problems.is_empty() && *quarantined == 0))
    }
}

pub fn counts_in_words(Receipt { stored, repeated, replaced, quarantined, .. }: &Receipt) -> String {
    format!("{stored} stored, {repeated} already there, {replaced} replaced, {quarantined} quarantined")
}

pub fn tell_contents(path: &Path, format: &str, events: u64, bad_rows: u64) {
    let bad_rows = if bad_rows > 0 { format!(", {}", counted(bad_rows, "bad row", "bad rows")) } else { String::new() };
    tell(format!("{}: {format}, {}{bad_rows}", path.display(), counted(events, "event", "events")));
}
