//! Checking the database's file, copying it, and saying what to do when it fails.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::{CACHE_FILE_NAME, FILE_NAME, SHOWN_FILE_NAME, Store};
use crate::settings;

const LOCK: &str = "server.lock";

pub const RESTORE: &str = "keep the file, and put a backup in its place with `fishtally restore`";

/// What to do about `error`, if the disk or the file is at fault.
pub fn advice(error: &anyhow::Error) -> Option<String> {
    let failure = error.chain().find_map(|cause| cause.downcast_ref::<sqlx::Error>()?.as_database_error())?;
    // The low byte is SQLite's primary result code.
    match failure.code()?.parse::<u32>().ok()? as u8 {
        8 | 14 => Some(format!("Check that this user can write to {FILE_NAME} and its folder.")),
        10 | 13 => Some("The disk is full or failing. What was stored before is safe: make room and try again.".into()),
        11 | 26 => Some(format!("{FILE_NAME} is damaged: {RESTORE}.")),
        _ => None,
    }
}

/// Held by the one server of a season.
pub fn lock_for_serving(folder: &Path) -> anyhow::Result<Option<File>> {
    let lock = File::create(folder.join(LOCK)).with_context(|| format!("cannot write in {}", folder.display()))?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => Ok(None),
        taken => Ok(taken.map(|()| Some(lock))?),
    }
}

/// What root restores must stay open to the user that serves the season. For anyone else this fails, and need not work.
#[cfg(unix)]
fn give_to_owner(folder: &Path, name: &str) {
    use std::os::unix::fs::{MetadataExt, lchown};
    let _ = folder.metadata().and_then(|owner| lchown(folder.join(name), Some(owner.uid()), Some(owner.gid())));
}

#[cfg(not(unix))]
fn give_to_owner(_folder: &Path, _name: &str) {}

#[derive(Clone, Copy)]
pub enum Check {
    Pages,
    PagesAndIndexes,
}

/// A file's device and inode.
pub type FileIdentity = (u64, u64);

#[cfg(unix)]
pub fn identity_of(path: &Path) -> Option<FileIdentity> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// Windows lets nobody move or replace a file that SQLite has open.
#[cfg(not(unix))]
pub fn identity_of(path: &Path) -> Option<FileIdentity> {
    path.exists().then_some((0, 0))
}

/// What tells a season from any other.
#[derive(Debug, Clone)]
pub struct Marks {
    /// Its own number last, after those of the seasons that it was restored from.
    pub numbers: Vec<i32>,
    /// When it took its first message, in microseconds, or else now.
    pub started: i64,
}

impl Store {
    pub async fn marks(&self) -> sqlx::Result<Marks> {
        let own: i32 = sqlx::query_scalar("PRAGMA user_version").fetch_one(&self.pool).await?;
        let own = if own == 0 { self.mark_anew().await? } else { own };
        let mut numbers: Vec<i32> =
            sqlx::query_scalar("SELECT mark FROM season_marks ORDER BY rowid").fetch_all(&self.pool).await?;
        numbers.push(own);
        let started = sqlx::query_scalar("SELECT received_at FROM messages ORDER BY id LIMIT 1")
            .fetch_optional(&self.pool)
            .await?;
        Ok(Marks { numbers, started: started.unwrap_or(self.now().as_microsecond()) })
    }

    async fn mark_anew(&self) -> sqlx::Result<i32> {
        let mark = rand::random_range(1..=i32::MAX);
        sqlx::query("INSERT INTO season_marks SELECT user_version FROM pragma_user_version WHERE user_version != 0")
            .execute(&self.pool)
            .await?;
        sqlx::query(sqlx::AssertSqlSafe(format!("PRAGMA user_version = {mark}")))
            .execute(&self.pool)
            .await
            .map(|_| mark)
    }

    /// SQLite goes on writing to a file that has been moved or deleted, where nobody will look for the records.
    pub fn check_still_in_place(&self) -> anyhow::Result<()> {
        let (path, identity) = &self.file;
        ensure!(
            identity_of(path) == *identity,
            "{} was moved, deleted or replaced while it was open; start again, and stop the server before changing its folder",
            path.display()
        );
        Ok(())
    }

    pub async fn check_file(&self, check: Check) -> anyhow::Result<()> {
        let pragma = match check {
            Check::Pages => "PRAGMA quick_check(1)",
            Check::PagesAndIndexes => "PRAGMA integrity_check(1)",
        };
        let verdict: String = sqlx::query_scalar(pragma).fetch_one(&self.pool).await?;
        let (path, fault) = (self.folder.join(FILE_NAME), verdict.lines().last().unwrap_or_default());
        ensure!(verdict == "ok", "{} is damaged ({fault}); {RESTORE}", path.display());
        Ok(())
    }

    /// Copies the season as it stands into the new folder `backup`, which is whole or absent. Writers carry on.
    pub async fn back_up(&self, backup: &Path) -> anyhow::Result<()> {
        ensure!(!backup.exists(), "{} is already there; name a new folder", backup.display());
        let parent = std::path::absolute(backup)?.parent().context("name a new folder")?.to_owned();
        fs::create_dir_all(&parent)?;
        let draft = tempfile::Builder::new().prefix("unfinished-backup-").tempdir_in(parent)?;
        self.copy_into(draft.path()).await?;
        if self.folder.join(settings::FILE_NAME).exists() {
            fs::copy(self.folder.join(settings::FILE_NAME), draft.path().join(settings::FILE_NAME))?;
        }
        Ok(fs::rename(draft.path(), backup)?)
    }

    async fn copy_into(&self, folder: &Path) -> anyhow::Result<()> {
        let path = std::path::absolute(folder.join(FILE_NAME))?;
        // The copy must know what this one will be called, even if it has yet to be served.
        self.marks().await?;
        sqlx::query("VACUUM INTO ?")
            .bind(path.to_str().context("the path is not Unicode")?)
            .execute(&self.pool)
            .await?;
        // SQLite leaves the flushing of such a copy to its caller.
        File::options().write(true).open(path)?.sync_all()?;
        let copy = Self::open(folder).await?;
        copy.check_file(Check::PagesAndIndexes).await?;
        copy.mark_anew().await?;
        copy.close().await;
        Ok(())
    }

    /// Makes `folder` a copy of this season. Returns where the files that it had were moved.
    pub async fn restore_into(&self, folder: &Path) -> anyhow::Result<Option<PathBuf>> {
        self.check_file(Check::PagesAndIndexes).await?;
        fs::create_dir_all(folder)?;
        ensure!(
            fs::canonicalize(folder)? != fs::canonicalize(&self.folder)?,
            "that is the season itself; name a backup"
        );
        let Some(_lock) = lock_for_serving(folder)? else { bail!("a server is running on the season; stop it first") };
        let draft = tempfile::tempdir_in(folder)?;
        self.copy_into(draft.path()).await?;

        let aside = folder.join(format!("before-restore-{}", self.now().strftime("%Y%m%dT%H%M%S%.3f")));
        // A log left beside the copy would be played into it.
        let names =
            [&format!("{FILE_NAME}-wal"), &format!("{FILE_NAME}-shm"), FILE_NAME, SHOWN_FILE_NAME, CACHE_FILE_NAME];
        for name in names.iter().filter(|name| folder.join(name).exists()) {
            fs::create_dir_all(&aside)?;
            fs::rename(folder.join(name), aside.join(name))?;
        }
        fs::rename(draft.path().join(FILE_NAME), folder.join(FILE_NAME))?;
        let [kept, settings] = [&self.folder, folder].map(|folder| folder.join(settings::FILE_NAME));
        if kept.exists() && !settings.exists() {
            fs::copy(kept, settings)?;
        }
        [FILE_NAME, LOCK, settings::FILE_NAME].iter().for_each(|name| give_to_owner(folder, name));
        Ok(aside.exists().then_some(aside))
    }
}
