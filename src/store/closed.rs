//! Closing the books: named versions that later records do not change.

use anyhow::{Context, ensure};
use futures_util::TryStreamExt;
use serde_json::{Map, Value};

use super::when::NoSuchTime;
use super::{Store, When};
use crate::event::Name;
use crate::season::Season;
use crate::season::query::{Query, Table};
use crate::settings::Config;

#[derive(Debug, Clone, serde::Serialize, sqlx::FromRow)]
pub struct ClosedVersion {
    pub name: String,
    pub closed: String,
    pub position: i64,
    pub program: String,
    pub digest: String,
    pub note: String,
    /// Entries of the log that came after it.
    pub later_entries: i64,
}

pub(super) fn usual_tables(season: &Season) -> serde_json::Result<String> {
    let table = |table: Table| Ok((table.name().to_owned(), serde_json::to_value(season.table(&Query::usual(table)))?));
    Ok(Value::Object(Table::ALL.into_iter().map(table).collect::<serde_json::Result<Map<_, _>>>()?).to_string())
}

/// Every estimate and SE, and nothing that a new column or wording would change.
pub(super) fn figures(tables: &str) -> serde_json::Result<Vec<(Value, Value)>> {
    let tables: Map<String, Value> = serde_json::from_str(tables)?;
    Ok(tables
        .values()
        .filter_map(Value::as_array)
        .flatten()
        .map(|row| (row["estimate"].clone(), row["se"].clone()))
        .collect())
}

impl Store {
    /// Freezes `season` as it was loaded.
    pub async fn close_version(&self, name: &Name, season: &Season, note: &str) -> anyhow::Result<ClosedVersion> {
        ensure!(
            matches!(name.parse(), Ok(When::Closed(_))),
            "{name} could be taken for a time; choose a name such as final-2026"
        );
        let (settings, tables) = (&season.config().text.0, usual_tables(season)?);
        let digest = self.digest(season.position(), settings, &tables).await?;
        let added = sqlx::query("INSERT INTO closed_versions VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING")
            .bind(&**name)
            .bind(self.now().as_microsecond())
            .bind(season.position())
            .bind(settings)
            .bind(env!("CARGO_PKG_VERSION"))
            .bind(digest)
            .bind(note)
            .bind(tables)
            .execute(&self.pool)
            .await?;
        ensure!(added.rows_affected() == 1, "{name} is already closed, and stays as it is; choose another name");
        self.closed_version(name).await
    }

    async fn digest(&self, position: i64, settings: &str, tables: &str) -> sqlx::Result<String> {
        let mut hasher = blake3::Hasher::new();
        let query = "SELECT record_id, revised, body FROM events WHERE position <= ? ORDER BY position";
        let mut entries = sqlx::query_as::<_, (String, i64, String)>(query).bind(position).fetch(&self.pool);
        while let Some((id, revised, body)) = entries.try_next().await? {
            hasher.update(format!("{id}\n{revised}\n{body}\n").as_bytes());
        }
        Ok(hasher.update(settings.as_bytes()).update(tables.as_bytes()).finalize().to_string())
    }

    pub async fn has_its_digest(&self, version: &ClosedVersion) -> anyhow::Result<bool> {
        let (settings, tables) = (self.frozen_settings(&version.name).await?, self.frozen_tables(&version.name).await?);
        Ok(self.digest(version.position, &settings, &tables).await? == version.digest)
    }

    async fn frozen_settings(&self, name: &str) -> sqlx::Result<String> {
        sqlx::query_scalar("SELECT settings FROM closed_versions WHERE name = ?").bind(name).fetch_one(&self.pool).await
    }

    /// The oldest first.
    pub async fn closed_versions(&self) -> sqlx::Result<Vec<ClosedVersion>> {
        sqlx::query_as(
            "SELECT name, strftime('%FT%TZ', closed_at / 1000000, 'unixepoch') AS closed, position, program, digest, note,
                    (SELECT ifnull(max(position), 0) FROM events) - position AS later_entries
             FROM closed_versions ORDER BY closed_at",
        )
        .fetch_all(&self.pool)
        .await
    }

    pub async fn closed_version(&self, name: &str) -> anyhow::Result<ClosedVersion> {
        let found = self.closed_versions().await?.into_iter().find(|version| version.name == name);
        Ok(found.ok_or_else(|| NoSuchTime(name.to_owned()))?)
    }

    pub(super) async fn closed_at(&self, name: &str) -> anyhow::Result<jiff::Timestamp> {
        let time = sqlx::query_scalar("SELECT closed_at FROM closed_versions WHERE name = ?")
            .bind(name)
            .fetch_optional(&self.pool)
            .await?;
        Ok(jiff::Timestamp::from_microsecond(time.ok_or_else(|| NoSuchTime(name.to_owned()))?)?)
    }

    /// The tables as they were closed, as JSON.
    pub async fn frozen_tables(&self, name: &str) -> anyhow::Result<String> {
        let tables = sqlx::query_scalar("SELECT tables FROM closed_versions WHERE name = ?").bind(name);
        Ok(tables.fetch_optional(&self.pool).await?.ok_or_else(|| NoSuchTime(name.to_owned()))?)
    }

    pub(super) async fn load_closed(&self, name: &str) -> anyhow::Result<Season> {
        let (version, frozen) = (self.closed_version(name).await?, self.frozen_tables(name).await?);
        let config = Config::of_folder(&self.frozen_settings(name).await?, &self.folder);
        let config = config.with_context(|| format!("cannot use the settings of {name}"))?;
        let mut season = self.load_to(config, version.position, &When::Time(self.closed_at(name).await?)).await?;
        if figures(&usual_tables(&season)?)? != figures(&frozen)? {
            season.doubt = Some(format!(
                "these records no longer give the figures that fishtally {} closed as {name}; `export frozen --as-of` writes those",
                version.program
            ));
        }
        Ok(season)
    }
}
