//! What a forecast needs beside the season as it stood: earlier seasons, and past counts whenever they came.

use std::path::Path;
use std::sync::Arc;

use super::replay::load_alone;
use crate::event::{Day, local_day};
use crate::finding::{Code, Finding};
use crate::outlook::{PastSeason, PastSeasons};
use crate::review::Replay;
use crate::season::Season;
use crate::settings::Config;
use crate::store::{Store, When};
use crate::tables::query::{Query, Table};

async fn read(folder: &Path, name: &str) -> anyhow::Result<Vec<PastSeason>> {
    let store = Store::open(folder).await?;
    let season =
        async { load_alone(&store, Config::load(folder)?, store.position_at(&When::Now).await?, &When::Now).await };
    let season = season.await;
    store.close().await;
    Ok(PastSeason::of_strata(name, season?.strata()))
}

/// Reads the folders that the settings name. One that cannot be read spoils the forecasts, and nothing else.
pub async fn add_past_seasons(season: &mut Season) {
    let mut all = PastSeasons::default();
    for folder in &season.config().forecast.past_seasons {
        let name = folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy();
        match read(folder, &name).await {
            Ok(strata) => all.strata.extend(strata),
            Err(error) => all.could_not_read(&name, &format!("{error:#}")),
        }
    }
    season.history.seasons = Arc::new(all);
}

/// The day of `when`, if the season `then` had no records, as when a whole year was imported after it.
pub fn day_to_replay(then: &Season, when: &When) -> Option<Day> {
    when.time().filter(|_| then.sites().iter().all(|site| site.stratum.is_none())).map(local_day)
}

/// The records of the season `now` that are dated up to `day`.
pub fn by_dates(now: &Season, day: Day) -> Season {
    let mut season = Replay::new(now, &Query::usual(Table::Forecast)).on(day);
    let text = format!("nothing had been received by {day}, so this is from the records dated up to it");
    season.doubt = Some(Finding::new(Code::ForecastByDates, text));
    season
}
