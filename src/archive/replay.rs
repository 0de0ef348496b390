//! The log, up to a position, into a season.

use anyhow::Context;

use crate::abundance::check_settings;
use crate::season::Season;
use crate::settings::Config;
use crate::store::{Store, When};

/// A damaged position must not ask for all the memory.
const MOST_EXPECTED: i64 = 20_000_000;

/// The log up to `position`, with any other seasons as they stood at `when`.
pub async fn load_to(store: &Store, config: Config, position: i64, when: &When) -> anyhow::Result<Season> {
    let mut season = load_alone(store, config, position, when).await?;
    for folder in season.config().production.other_seasons.clone() {
        let load_other = async {
            let store = Store::open(&folder).await?;
            let other = load_alone(&store, Config::load(&folder)?, store.position_at(when).await?, when).await;
            store.close().await;
            other
        };
        season.add_other(load_other.await.context("cannot use other_seasons in season.toml")?);
    }
    Ok(season)
}

pub async fn load_alone(store: &Store, config: Config, position: i64, when: &When) -> anyhow::Result<Season> {
    check_settings(&config).context("cannot use season.toml")?;
    let mut season = Season::new(config);
    season.expect(position.clamp(0, MOST_EXPECTED) as usize);
    let mut scan = store.scan(position).await?;
    while let Some(part) = scan.next().await? {
        season.absorb_part(part);
    }
    drop(scan);
    season.set_aside(store.set_aside(0, when.time()).await?, true);
    season.tally();
    Ok(season)
}
