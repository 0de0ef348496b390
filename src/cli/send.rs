//! `upload` and `import`: two routes for the same batches.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};
use jiff::Timestamp;

use super::{MapFile, Output, SeasonFolder, TopicPrefix, exit_status, report_error, tell};
use crate::agent::{Outbox, Update, deliver};
use crate::event::Receipt;
use crate::event::batch::Batch;
use crate::formats::output::{self, Format};
use crate::formats::{Map, read_file};
use crate::mqtt::{BrokerUrl, escape};
use crate::season::counted;
use crate::store::{Store, Submission};

#[derive(clap::Args)]
struct Sending {
    /// Let these files replace stored versions of their records, however different or recent those are
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    map: MapFile,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub struct Upload {
    /// RMIS or PTAGIS files, our sheets, or JSON events. With none, only what is in the outbox is sent
    files: Vec<PathBuf>,
    /// The server's broker, as mqtt://HOST:PORT
    #[arg(long, value_name = "URL")]
    broker: BrokerUrl,
    /// Where batches wait for their receipts [default: fishtally-outbox/HOST_PORT]
    #[arg(long, value_name = "DIR")]
    outbox: Option<PathBuf>,
    #[command(flatten)]
    prefix: TopicPrefix,
    #[command(flatten)]
    sending: Sending,
}

#[derive(clap::Args)]
pub struct Import {
    /// RMIS or PTAGIS files, our sheets, or JSON events
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    sending: Sending,
}

impl Upload {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let map = self.sending.map.load()?;
        let folder = self.outbox.clone().unwrap_or_else(|| self.default_outbox());
        let outbox =
            Outbox::open(&folder, || tell(format!("waiting for another upload to finish with {}", folder.display())))?;
        let mut all_read = true;
        for path in &self.files {
            all_read &= self
                .sending
                .read(path, map.as_ref())
                .and_then(|batch| outbox.queue(batch))
                .inspect_err(report_error)
                .is_ok();
        }
        let bar = ProgressBar::new(outbox.pending()?.len() as u64)
            .with_style(ProgressStyle::with_template("{bar:30} {pos}/{len} batches committed")?);
        let mut last_stall = None;
        let on_update = |update: Update| match update {
            Update::Delivered => {
                bar.inc(1);
                last_stall = None;
            }
            Update::Stalled(reason) if last_stall.as_deref() != Some(reason) => {
                bar.suspend(|| {
                    tell(format!(
                        "{reason}; still trying. It is safe to stop: the next upload sends what is in {}",
                        folder.display()
                    ))
                });
                last_stall = Some(reason.to_owned());
            }
            Update::Stalled(_) => {}
        };
        let receipt = deliver(&outbox, &self.broker, &self.prefix.topics, on_update).await?;
        bar.finish_and_clear();
        self.sending.report(&receipt, all_read)
    }

    /// One for each destination, so that batches queued for one season never go to another.
    fn default_outbox(&self) -> PathBuf {
        let mut name = format!("{}_{}", escape(&self.broker.host), self.broker.port);
        if self.prefix.topics.prefix() != crate::mqtt::Topics::DEFAULT_PREFIX {
            name = format!("{name}_{}", escape(self.prefix.topics.prefix()));
        }
        PathBuf::from("fishtally-outbox").join(name)
    }
}

impl Import {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let map = self.sending.map.load()?;
        let store = Store::create(&self.season.path).await?;
        let (mut receipts, mut all_read) = (Receipt::default(), true);
        for path in &self.files {
            let Ok(batch) = self.sending.read(path, map.as_ref()).inspect_err(report_error) else {
                all_read = false;
                continue;
            };
            // Short transactions let a running server commit in between.
            for batch in batch.split() {
                let submission = Submission { device: "import".to_owned(), batch_id: None, batch };
                store
                    .append(&[submission], Timestamp::now())
                    .await?
                    .into_iter()
                    .for_each(|receipt| receipts.absorb(receipt));
            }
        }
        store.close().await;
        self.sending.report(&receipts, all_read)
    }
}

impl Sending {
    fn read(&self, path: &std::path::Path, map: Option<&Map>) -> anyhow::Result<Batch> {
        let reading = read_file(path, map)?;
        let (events, rejects) = (reading.events_by_kind().values().sum(), reading.batch.rejects.len() as u64);
        let bad_rows =
            if rejects > 0 { format!(", {}", counted(rejects, "bad row", "bad rows")) } else { String::new() };
        tell(format!("{}: {}, {}{bad_rows}", path.display(), reading.format, counted(events, "event", "events")));
        reading.warnings.iter().for_each(|warning| tell(format!("warning: {}: {warning}", path.display())));
        Ok(Batch { replace: self.replace, ..reading.batch })
    }

    fn report(&self, receipt: &Receipt, all_read: bool) -> anyhow::Result<ExitCode> {
        let Receipt { stored, repeated, replaced, quarantined, notes, problems, .. } = receipt;
        notes.iter().chain(problems).for_each(tell);
        if *quarantined > problems.len() as u64 {
            tell("`fishtally quarantine` on the season lists everything that was set aside");
        }
        let counts = serde_json::json!({ "stored": stored, "repeated": repeated, "replaced": replaced, "quarantined": quarantined });
        let mut out = std::io::stdout().lock();
        match self.output.format {
            Format::Table => writeln!(
                out,
                "{stored} stored, {repeated} already there, {replaced} replaced, {quarantined} quarantined"
            )?,
            Format::Json => output::write_json(&mut out, &counts)?,
            Format::Csv => output::write(&mut out, Format::Csv, &output::rows_of(&[counts])?)?,
        }
        Ok(exit_status(all_read && problems.is_empty()))
    }
}
