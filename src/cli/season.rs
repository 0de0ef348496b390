//! The flags that choose a season and a state of it, and loading that.

use std::io::{BufWriter, Write};

use super::{SeasonFolder, tell};
use crate::formats::output::{self, Format};
use crate::season::Season;
use crate::settings::Config;
use crate::store::{Store, When};
use crate::tables::query::{Query, Table};
use crate::{archive, review};

#[derive(clap::Args)]
pub struct State {
    /// Use only what had been received by this date or time, or the closed version of this name
    #[arg(long, value_name = "WHEN", default_value = "now", hide_default_value = true)]
    pub as_of: When,
    #[command(flatten)]
    pub season: SeasonFolder,
}

impl State {
    pub async fn open(&self) -> anyhow::Result<(Store, Season)> {
        let (config, store) = (Config::load(&self.season.path)?, Store::open(&self.season.path).await?);
        let season = archive::load(&store, config, &self.as_of).await?;
        Ok((store, season))
    }

    /// Also tells what is not counted. A folder with no records is an empty season.
    pub async fn load(&self) -> anyhow::Result<Season> {
        let folder = &self.season.path;
        if folder.is_dir() && !Store::exists(folder) && !matches!(self.as_of, When::Closed(_)) {
            let config = Config::load(folder)?;
            tell(format!(
                "warning: nothing has been stored in {}; --season names the season's folder",
                folder.display()
            ));
            return Ok(Season::new(config));
        }
        let (store, season) = self.open().await?;
        let quarantined = season.ledger().quarantine.size();
        if quarantined > 0 {
            tell(format!("warning: {quarantined} in quarantine and not counted; `fishtally quarantine` lists them"));
        }
        store.close().await;
        // At an earlier time the records of a name may only have been still to come.
        if !matches!(self.as_of, When::Time(_)) {
            review::unused_settings(&season)
                .iter()
                .for_each(|name| tell(format!("warning: season.toml names {name:?}, and no record does")));
            review::misplaced_goals(&season).iter().for_each(|finding| tell(format!("warning: {}", finding.text)));
        }
        for amendment in review::unapplied_amendments(&season) {
            tell(format!("warning: {} has no effect: {}", amendment.id, amendment.reason));
        }
        Ok(season)
    }

    /// The same with its past years as they are known now, and for a past state with the season as it is now too.
    pub async fn load_with_history(&self) -> anyhow::Result<(Season, Option<Season>)> {
        let mut then = self.load().await?;
        if self.as_of == When::Now {
            archive::add_past_seasons(&mut then).await;
            return Ok((then, None));
        }
        let (store, mut now) = Self { as_of: When::Now, season: self.season.clone() }.open().await?;
        store.close().await;
        archive::add_past_seasons(&mut now).await;
        then.history = now.history.clone();
        Ok((then, Some(now)))
    }

    pub async fn load_for_forecast(&self) -> anyhow::Result<Season> {
        let (then, now) = self.load_with_history().await?;
        let by_dates = now.zip(archive::day_to_replay(&then, &self.as_of));
        Ok(by_dates.map_or(then, |(now, day)| archive::by_dates(&now, day)))
    }
}

#[derive(clap::Args)]
pub struct Filters {
    /// Only strata or tags with this value of a key, such as tag_code=068636
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub pairs: Vec<(String, String)>,
}

pub fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("write it as KEY=VALUE")
}

impl Filters {
    pub fn query(&self, table: Table, by: Option<&str>) -> anyhow::Result<Query> {
        let filters = self.pairs.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        Ok(Query::parse(table, filters.chain(by.map(|by| ("by", by))))?)
    }
}

pub fn print(format: Format, rows: &output::Rows) -> anyhow::Result<()> {
    if rows.is_empty() {
        tell("there are no rows");
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    output::write(&mut out, format, rows)?;
    Ok(out.flush()?)
}

/// In JSON it is an object, and not a list of one.
pub fn print_one(format: Format, row: &impl serde::Serialize) -> anyhow::Result<()> {
    match format {
        Format::Json => Ok(output::write_json(&mut std::io::stdout().lock(), row)?),
        _ => print(format, &output::rows_of(&[row])?),
    }
}

/// For a command that is about to end. Freeing a large season record by record takes a third as long as loading it.
pub fn leave(season: Season) {
    std::mem::forget(season);
}
