//! The figures that a server last showed, kept so that they can be checked against a rebuild from the log.

use anyhow::Context;
use jiff::Timestamp;

use super::closed::{figures, holds_all, usual_tables};
use super::replay::load_to;
use crate::season::Season;
use crate::settings::Config;
use crate::store::{SHOWN_FILE_NAME, Store, When};

#[derive(serde::Serialize, serde::Deserialize)]
pub struct ShownFigures {
    pub position: i64,
    pub program: String,
    /// When the server read any other seasons.
    loaded: Timestamp,
    settings: String,
    tables: String,
}

impl ShownFigures {
    pub fn of(season: &Season, loaded: Timestamp) -> serde_json::Result<Self> {
        let (program, settings) = (env!("CARGO_PKG_VERSION").to_owned(), season.config().text.0.clone());
        Ok(Self { position: season.position(), program, loaded, settings, tables: usual_tables(season)? })
    }
}

pub async fn keep_shown(store: &Store, shown: &ShownFigures) -> anyhow::Result<()> {
    let draft = store.folder().join(format!("{SHOWN_FILE_NAME}.draft"));
    tokio::fs::write(&draft, serde_json::to_vec(shown)?).await?;
    Ok(tokio::fs::rename(draft, store.folder().join(SHOWN_FILE_NAME)).await?)
}

/// It is not flushed, so one that a power cut spoilt counts as none.
pub fn last_shown(store: &Store) -> Option<ShownFigures> {
    serde_json::from_slice(&std::fs::read(store.folder().join(SHOWN_FILE_NAME)).ok()?).ok()
}

/// Whether the log gives the figures that were shown.
pub async fn bears_out(store: &Store, shown: &ShownFigures) -> anyhow::Result<bool> {
    let config = Config::of_folder(&shown.settings, store.folder()).context("cannot use the server's settings")?;
    let season = load_to(store, config, shown.position, &When::Time(shown.loaded)).await?;
    let (now, then) = (figures(&usual_tables(&season)?)?, figures(&shown.tables)?);
    Ok(season.position() == shown.position && now.len() == then.len() && holds_all(now, &then))
}
