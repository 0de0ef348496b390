//! Reads the whole log in order, from the cache where it can, and decodes a little ahead on other threads.

use std::collections::VecDeque;

use tokio::task::JoinHandle;

use super::Store;
use super::cache::Cache;
use crate::ledger::LogPart;

const PARTS_AHEAD: usize = 2;

/// A part, with its bytes if it should be cached. `None` if it came from the cache and was damaged.
type Decoded = Option<(LogPart, Option<Vec<u8>>)>;

pub struct Scan<'a> {
    store: &'a Store,
    cache: Cache,
    /// How far it has asked for, and where it stops.
    position: i64,
    last: i64,
    /// Each with the position that it follows.
    ahead: VecDeque<(i64, JoinHandle<anyhow::Result<Decoded>>)>,
    /// Whether only the cache is wanted, and not the parts.
    only_packs: bool,
}

impl Store {
    /// The log up to the position `last`.
    pub async fn scan(&self, last: i64) -> anyhow::Result<Scan<'_>> {
        Ok(Scan { cache: Cache::open(self, last).await?, ..self.scan_without_cache(last) })
    }

    pub fn scan_without_cache(&self, last: i64) -> Scan<'_> {
        Scan { store: self, cache: Cache::default(), position: 0, last, ahead: VecDeque::new(), only_packs: false }
    }

    /// A scan that only adds to the cache, from where that ends.
    pub(super) async fn cache_filler(&self) -> anyhow::Result<Scan<'_>> {
        let scan = self.scan(i64::MAX).await?;
        Ok(Scan { position: scan.cache.end(), only_packs: true, ..scan })
    }

    /// Whether each chunk of the cache has just what the log has. `None` if there is no cache to use.
    pub async fn does_cache_agree(&self, last: i64) -> anyhow::Result<Option<bool>> {
        let (mut cache, mut position) = (Cache::open(self, last).await?, 0);
        while let Some(heading) = cache.next_from(position).filter(|heading| heading.last <= last) {
            let Some(cached) = cache.read(heading).decode() else { return Ok(Some(false)) };
            let mut logged = LogPart { position: heading.after, ..LogPart::default() };
            loop {
                let more = self.fetch(logged.position, heading.last, last).await?.decode()?.into_part()?;
                if std::mem::replace(&mut logged.position, more.position) == more.position {
                    break;
                }
                logged.entries.extend(more.entries);
                logged.reads.extend(more.reads);
            }
            if !cached.is_same_as(&logged) {
                return Ok(Some(false));
            }
            position = heading.last;
        }
        Ok((position > 0).then_some(true))
    }

    pub fn drop_cache(&self) -> std::io::Result<()> {
        std::fs::remove_file(self.folder.join(super::CACHE_FILE_NAME))
    }
}

impl Scan<'_> {
    pub async fn next(&mut self) -> anyhow::Result<Option<LogPart>> {
        loop {
            while self.ahead.len() <= PARTS_AHEAD && self.ask_for_more().await? {}
            let Some((after, task)) = self.ahead.pop_front() else { return Ok(None) };
            let Some((part, bytes)) = task.await?? else {
                self.cache.forget_from(after);
                (self.position, self.ahead) = (after, VecDeque::new());
                continue;
            };
            if let Some(bytes) = bytes {
                self.cache.add(self.store, [after, part.position], &bytes).await?;
            }
            return Ok(Some(part));
        }
    }

    pub(super) async fn fill_to(&mut self, last: i64) -> anyhow::Result<()> {
        self.last = last;
        while (self.position < last || !self.ahead.is_empty()) && self.next().await?.is_some() {}
        Ok(())
    }

    /// Adds a chunk that is ready made, and first whatever lies before it.
    pub(super) async fn fill_with(&mut self, [after, last]: [i64; 2], bytes: &[u8]) -> anyhow::Result<()> {
        self.fill_to(after).await?;
        self.position = last;
        Ok(self.cache.add(self.store, [after, last], bytes).await?)
    }

    /// Returns whether there was any.
    async fn ask_for_more(&mut self) -> anyhow::Result<bool> {
        let (after, only_packs) = (self.position, self.only_packs);
        let next = self.cache.next_from(after).filter(|heading| heading.last <= self.last);
        let fetched = self.store.fetch(after, next.map_or(self.last, |heading| heading.after), self.last).await?;
        let task = match next {
            _ if fetched.position() > after => {
                self.position = fetched.position();
                tokio::task::spawn_blocking(move || {
                    let stretch = fetched.decode()?;
                    let (bytes, position) = (Cache::pack(&stretch), stretch.position);
                    let part =
                        if only_packs { LogPart { position, ..LogPart::default() } } else { stretch.into_part()? };
                    Ok(Some((part, bytes)))
                })
            }
            Some(heading) => {
                let chunk = self.cache.read(heading);
                self.position = heading.last;
                tokio::task::spawn_blocking(move || Ok(chunk.decode().map(|part| (part, None))))
            }
            None => return Ok(false),
        };
        self.ahead.push_back((after, task));
        Ok(true)
    }
}
