//! A copy of the log's long stretches that is quick to load. It is made from the log alone, and can always be deleted.
//!
//! The file is a run of chunks, each a [`Heading`] and a packed [`Stretch`]. A chunk is used only if this very program
//! wrote it, its checksum holds, and the log still has the entry that it ends with.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use super::logged::Stretch;
use super::{CACHE_FILE_NAME, Store};
use crate::ledger::LogPart;

/// A stretch with fewer rows is read from the log as quickly.
const FEWEST_ROWS: usize = 2_000;
const MOST_CHUNK_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy)]
pub struct Heading {
    /// The chunk has the entries after this position, up to `last`.
    pub after: i64,
    pub last: i64,
    /// Of the program, the imports that were undone, and the log's entry at `last`.
    seal: u64,
    bytes: u64,
    checksum: u64,
}

impl Heading {
    const BYTES: u64 = 40;

    fn read(file: &mut File) -> Option<Self> {
        let mut bytes = [[0; 8]; 5];
        file.read_exact(bytes.as_flattened_mut()).ok()?;
        let [after, last, seal, bytes, checksum] = bytes.map(u64::from_le_bytes);
        let heading = Self { after: after.cast_signed(), last: last.cast_signed(), seal, bytes, checksum };
        (bytes <= MOST_CHUNK_BYTES).then_some(heading)
    }

    fn to_bytes(self) -> Vec<u8> {
        [self.after.cast_unsigned(), self.last.cast_unsigned(), self.seal, self.bytes, self.checksum]
            .map(u64::to_le_bytes)
            .concat()
    }
}

fn digest(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(blake3::hash(bytes).as_bytes().first_chunk().copied().unwrap_or_default())
}

/// A chunk that has been read and not yet decoded.
pub struct Chunk(Heading, Vec<u8>);

impl Chunk {
    /// `None` if it is damaged.
    pub fn decode(&self) -> Option<LogPart> {
        (digest(&self.1) == self.0.checksum).then_some(())?;
        Stretch::unpack(&self.1).ok()
    }
}

/// No fault of the cache is an error: the log is read instead.
#[derive(Default)]
pub struct Cache {
    file: Option<File>,
    /// The chunks that hold, each with where its heading starts.
    chunks: Vec<(Heading, u64)>,
    /// The end of the last of them.
    length: u64,
    undone: String,
    may_write: bool,
    is_locked: bool,
}

impl Cache {
    /// For reading the log as of the position `as_of`. Only a reader of the whole log adds to it.
    pub async fn open(store: &Store, as_of: i64) -> sqlx::Result<Self> {
        let query = "SELECT ifnull((SELECT group_concat(import) FROM undone_imports WHERE position <= ?1), ''),
                            NOT EXISTS (SELECT 1 FROM undone_imports WHERE position > ?1)";
        let (undone, may_write) = sqlx::query_as(query).bind(as_of).fetch_one(&store.pool).await?;
        let mut cache = Self { undone, may_write, ..Self::default() };
        let Ok(mut file) = File::open(store.folder.join(CACHE_FILE_NAME)) else { return Ok(cache) };
        let size = file.metadata().map_or(0, |file| file.len());
        while let Some(heading) = Heading::read(&mut file) {
            let end = cache.length + Heading::BYTES + heading.bytes;
            let follows = heading.after >= cache.end() && heading.last > heading.after && end <= size;
            if !follows
                || cache.seal(store, heading.last).await? != heading.seal
                || file.seek(SeekFrom::Start(end)).is_err()
            {
                break;
            }
            cache.chunks.push((heading, std::mem::replace(&mut cache.length, end)));
        }
        Ok(Self { file: Some(file), ..cache })
    }

    async fn seal(&self, store: &Store, position: i64) -> sqlx::Result<u64> {
        let query = "SELECT received_at || ' ' || record_id FROM events CROSS JOIN messages ON messages.id = message_id WHERE position = ?";
        let entry: Option<String> = sqlx::query_scalar(query).bind(position).fetch_optional(&store.pool).await?;
        Ok(digest(format!("{} {} {entry:?}", env!("EVENT_LAYOUT"), self.undone).as_bytes()))
    }

    /// The position that its last chunk ends at.
    pub fn end(&self) -> i64 {
        self.chunks.last().map_or(0, |(heading, _)| heading.last)
    }

    /// The first chunk that starts at `position` or later.
    pub fn next_from(&self, position: i64) -> Option<Heading> {
        self.chunks
            .get(self.chunks.partition_point(|(heading, _)| heading.after < position))
            .map(|(heading, _)| *heading)
    }

    pub fn read(&mut self, heading: Heading) -> Chunk {
        let mut bytes = Vec::with_capacity(heading.bytes as usize);
        let start =
            self.chunks.iter().find(|(own, _)| own.after == heading.after).map(|(_, start)| start + Heading::BYTES);
        if let Some((file, start)) = self.file.as_mut().zip(start) {
            // A short read fails the checksum.
            let _ = file.seek(SeekFrom::Start(start)).and_then(|_| file.take(heading.bytes).read_to_end(&mut bytes));
        }
        Chunk(heading, bytes)
    }

    /// Gives up the chunks from `position` on, after one proved damaged.
    pub fn forget_from(&mut self, position: i64) {
        let kept = self.chunks.partition_point(|(heading, _)| heading.after < position);
        self.length = self.chunks.get(kept).map_or(self.length, |(_, start)| *start);
        self.chunks.truncate(kept);
    }

    /// The bytes of `stretch`, if it is worth keeping.
    pub fn pack(stretch: &Stretch) -> Option<Vec<u8>> {
        (stretch.rows() >= FEWEST_ROWS).then(|| stretch.pack().ok())?
    }

    pub async fn add(&mut self, store: &Store, [after, last]: [i64; 2], bytes: &[u8]) -> sqlx::Result<()> {
        if self.may_write && after >= self.end() {
            let heading = Heading {
                after,
                last,
                seal: self.seal(store, last).await?,
                bytes: bytes.len() as u64,
                checksum: digest(bytes),
            };
            self.may_write = self.write(store, heading, bytes).is_ok();
        }
        Ok(())
    }

    fn write(&mut self, store: &Store, heading: Heading, bytes: &[u8]) -> std::io::Result<()> {
        if !self.is_locked {
            let path = store.folder.join(CACHE_FILE_NAME);
            let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
            // Another process is writing the same.
            file.try_lock()?;
            (self.file, self.is_locked) = (Some(file), true);
        }
        let Some(file) = &mut self.file else { return Ok(()) };
        file.set_len(self.length)?;
        file.seek(SeekFrom::Start(self.length))?;
        file.write_all(&heading.to_bytes())?;
        file.write_all(bytes)?;
        self.chunks.push((heading, self.length));
        self.length += Heading::BYTES + heading.bytes;
        Ok(())
    }
}
