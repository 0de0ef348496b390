//! `backup`, `restore` and `verify`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, ensure};
use serde_json::json;

use super::season::print;
use super::{Output, SeasonFolder, exit_status, tell};
use crate::archive;
use crate::formats::output;
use crate::settings::Config;
use crate::store::{Check, Store, When};

#[derive(clap::Args)]
pub struct Backup {
    /// A new folder, which is then a season like any other
    #[arg(value_name = "DIR")]
    backup: PathBuf,
    #[command(flatten)]
    season: SeasonFolder,
}

impl Backup {
    pub async fn run(self) -> anyhow::Result<()> {
        let store = Store::open(&self.season.path).await?;
        store.back_up(&self.backup).await.with_context(|| format!("cannot back up to {}", self.backup.display()))?;
        store.close().await;
        tell(format!("copied to {}, and checked", self.backup.display()));
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Restore {
    /// A folder that `backup` made
    #[arg(value_name = "DIR")]
    backup: PathBuf,
    #[command(flatten)]
    season: SeasonFolder,
}

impl Restore {
    pub async fn run(self) -> anyhow::Result<()> {
        let (from, folder) = (self.backup.display(), &self.season.path);
        ensure!(Store::exists(&self.backup), "{from} is no backup; name a folder that `fishtally backup` made");
        let backup = Store::open(&self.backup).await?;
        let aside = backup.restore_into(folder).await.with_context(|| format!("cannot restore {from}"))?;
        aside.inspect(|aside| tell(format!("the database that was there is now in {}", aside.display())));
        if Config::load(folder).ok().map(|config| config.text.0)
            != Config::load(&self.backup).ok().map(|config| config.text.0)
        {
            tell(format!("warning: season.toml is kept, and differs from the one in {from}"));
        }
        let last = backup.last_received().await?.map_or("it was made".to_owned(), |time| format!("{time:.0}"));
        backup.close().await;
        tell(format!(
            "restored. Upload again every file sent since {last}, unless it is still followed; what is already there counts once"
        ));
        tell("fixes and logins are as they were in the backup; check `fishtally access list`");
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Verify {
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    output: Output,
}

impl Verify {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let (config, store) = (Config::load(&self.season.path)?, Store::open(&self.season.path).await?);
        store.check_file(Check::PagesAndIndexes).await?;
        let (mut scan, mut position) = (store.scan_without_cache(store.position_at(&When::Now).await?), 0);
        while let Some(part) = scan.next().await? {
            position = part.position;
        }
        let mut checks = vec![("the database and every entry of the log".to_owned(), position, None)];
        if let Some(agrees) = store.does_cache_agree(position).await? {
            let fault =
                "it differed from the log and has been deleted; restart any server, and make any estimates again";
            checks.push(("the cache".to_owned(), position, (!agrees).then(|| fault.to_owned())));
            if !agrees {
                store.drop_cache()?;
            }
        }
        archive::load(&store, config.clone(), &When::Now).await?;
        let other_figures = |program: &str| format!("the log does not give the figures that fishtally {program} had");
        match archive::last_shown(&store) {
            Some(shown) => {
                let fault = (!archive::bears_out(&store, &shown).await?).then(|| other_figures(&shown.program));
                checks.push(("what the server last showed".to_owned(), shown.position, fault));
            }
            None => tell("no server has left its figures here, so there are none to compare"),
        }
        for version in store.closed_versions().await? {
            let fault = match store.has_its_digest(&version).await? {
                true => archive::load(&store, config.clone(), &version.name.parse().map_err(anyhow::Error::msg)?)
                    .await?
                    .doubt
                    .map(|doubt| doubt.text),
                false => Some("the records or figures are not those that were closed; restore a backup".to_owned()),
            };
            checks.push((format!("closed version {}", version.name), version.position, fault));
        }
        store.close().await;
        let rows = checks.iter().map(|(check, position, fault)| {
            json!({ "check": check, "position": position, "holds": fault.is_none(), "fault": fault })
        });
        print(self.output.format, &output::rows_of(&Vec::from_iter(rows))?)?;
        Ok(exit_status(checks.iter().all(|(.., fault)| fault.is_none())))
    }
}
