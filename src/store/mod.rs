//! The season's SQLite file: the event log and the quarantine.

mod adoption;
mod append;
mod cache;
mod closed;
mod columns;
mod edits;
mod entries;
mod history;
mod import;
mod known_reads;
mod logged;
mod logins;
mod migrations;
mod pieces;
mod place;
mod quarantine;
mod questions;
mod read;
mod rejects;
mod scan;
mod settle;
mod sheet_rows;
mod sheets;
mod shelf;
mod single_events;
mod stored_versions;
mod undo;
mod unlogged;

#[cfg(test)]
mod tests;
mod transfer;
mod upkeep;
mod when;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use jiff::Timestamp;
use sqlx::SqlitePool;
use sqlx::migrate::MigrateError;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};

pub use append::Submission;
pub use closed::ClosedVersion;
pub use edits::Action;
pub use history::Step;

pub use place::warning_of_place;
pub use quarantine::QuarantineState;
pub use upkeep::{Check, Marks, advice, lock_for_serving};
pub use when::{NoSuchTime, When, end_of_day_before};
pub use writer::Writer;

pub const FILE_NAME: &str = "season.sqlite";

/// Named after the database, so that it is passed over with it when a folder is uploaded.
pub const SHOWN_FILE_NAME: &str = "season.sqlite-shown.json";

pub const CACHE_FILE_NAME: &str = "season.sqlite-cache";

/// How long to wait for another process's commit, such as an `import` during `serve`.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Store {
    pool: SqlitePool,
    folder: PathBuf,
    memory: Arc<tokio::sync::Mutex<append::Memory>>,
    /// The file that was opened, to notice if another takes its place.
    file: (PathBuf, Option<upkeep::FileIdentity>),
    /// A replay sets the time that messages are received at.
    replayed_time: Arc<Mutex<Option<Timestamp>>>,
}

impl Store {
    /// Opens the season in `folder`, creating it if need be.
    pub async fn create(folder: &Path) -> anyhow::Result<Self> {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot create the season folder {}", folder.display()))?;
        Self::connect(folder).await
    }

    pub fn exists(folder: &Path) -> bool {
        folder.join(FILE_NAME).exists()
    }

    /// Opens the season in `folder`, which must have data.
    pub async fn open(folder: &Path) -> anyhow::Result<Self> {
        ensure!(
            Self::exists(folder),
            "there is no {FILE_NAME} in {}; name the season's folder with --season, or import some files first",
            folder.display()
        );
        Self::connect(folder).await
    }

    async fn connect(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(FILE_NAME);
        let options = SqliteConnectOptions::new()
            .filename(&path)
            .create_if_missing(true)
            // For a new file. With the usual 4 KiB, a large import spends longer in the system's calls.
            .page_size(16 << 10)
            .journal_mode(SqliteJournalMode::Wal)
            // A receipt promises that the commit is on disk.
            .synchronous(SqliteSynchronous::Full)
            // A statement's own journal is never needed after a crash.
            .pragma("temp_store", "MEMORY")
            .busy_timeout(BUSY_TIMEOUT);
        let connect = async {
            // SQLite does not make two processes take turns at switching to WAL or migrating.
            let turn = std::fs::File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(folder.join(format!("{FILE_NAME}-open")))
                .context(
                    "even reading a season needs leave to write in its folder; use a copy, or the user that owns it",
                )?;
            turn.lock()?;
            // SQLite takes an emptied file for a new one, so the lock's length says whether there was a season.
            match path.metadata() {
                Ok(file) => {
                    ensure!(file.len() > 0 || turn.metadata()?.len() == 0, "it has been emptied; {}", upkeep::RESTORE)
                }
                Err(_) => turn.set_len(0)?,
            }
            // A file cannot hang up, so there is nothing to test, and each test is a trip to another thread.
            let pool =
                SqlitePoolOptions::new().max_connections(4).test_before_acquire(false).connect_with(options).await?;
            migrations::migrator().run(&pool).await.map_err(|error| match error {
                MigrateError::VersionMissing(_) => anyhow!("a newer fishtally wrote it; upgrade this one"),
                MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
                other => anyhow::Error::from(other),
            })?;
            finish_migrations(&pool).await?;
            turn.set_len(1)?;
            anyhow::Ok(Self {
                pool,
                folder: folder.to_owned(),
                memory: Arc::default(),
                file: (std::path::absolute(&path)?, upkeep::identity_of(&path)),
                replayed_time: Arc::default(),
            })
        };
        connect.await.with_context(|| format!("cannot open {}", path.display()))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn now(&self) -> Timestamp {
        self.replayed_time.lock().unwrap_or_else(PoisonError::into_inner).unwrap_or_else(Timestamp::now)
    }

    pub fn stop_clock_at(&self, time: Timestamp) {
        *self.replayed_time.lock().unwrap_or_else(PoisonError::into_inner) = Some(time);
    }

    /// Closes the file, which folds the write-ahead log into it.
    pub async fn close(&self) {
        self.pool.close().await;
    }
}

async fn finish_migrations(pool: &SqlitePool) -> anyhow::Result<()> {
    if sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM chores)").fetch_one(pool).await? {
        let mut transaction = pool.begin_with("BEGIN IMMEDIATE").await?;
        adoption::adopt_sheets(&mut transaction).await?;
        sqlx::query("DELETE FROM chores").execute(&mut *transaction).await?;
        transaction.commit().await?;
    }
    Ok(())
}
