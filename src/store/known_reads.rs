//! Every PIT detection in the log, in memory, to tell a repeat.
//!
//! An index on disk would take a random write for each one, which is ten times slower than the rest of a commit.

use std::collections::HashSet;

use anyhow::Context;
use futures_util::TryStreamExt;
use sqlx::SqliteConnection;

use crate::event::reads::{self, Numbering, Place, Reads};
use crate::event::{Body, Event, LocalTime, PitTag, json};

/// One set would stall a commit each time that it doubled.
const SETS: usize = 64;

#[derive(Default)]
pub struct KnownReads {
    /// How far the log has been read. Another process may have added more.
    pub position: i64,
    /// How many imports had been undone, each of which takes reads away.
    undoings: i64,
    places: Numbering<Place>,
    other_tags: Numbering<PitTag>,
    sets: Vec<HashSet<u128>>,
}

impl KnownReads {
    pub async fn catch_up(&mut self, database: &mut SqliteConnection) -> anyhow::Result<()> {
        let ends = "SELECT (SELECT count(*) FROM undone_imports), (SELECT ifnull(max(position), 0) FROM events)";
        let (undoings, last): (i64, i64) = sqlx::query_as(ends).fetch_one(&mut *database).await?;
        if undoings != self.undoings {
            *self = Self { undoings, ..Self::default() };
        }
        if last <= self.position {
            return Ok(());
        }
        // In the first format, each detection was an entry of its own.
        let query = "SELECT position, record_id = ?2, body FROM events NOT INDEXED
                     WHERE position > ?1 AND (record_id = ?2 OR record_id BETWEEN 'pit_detection/' AND 'pit_detection0')
                       AND message_id NOT IN (SELECT id FROM undone_imports CROSS JOIN messages USING (import)) ORDER BY position";
        let mut rows =
            sqlx::query_as::<_, (i64, bool, String)>(query).bind(self.position).bind(reads::KIND).fetch(database);
        while let Some((position, is_packed, body)) = rows.try_next().await? {
            let decode = || match (!is_packed).then(|| json::decode_body(&body)).transpose()? {
                Some(Body::Event(Event::PitDetection(read))) => Ok(Reads::of([(&read, None)].into_iter())),
                _ => Reads::decode(&body),
            };
            self.keep_new(&mut decode().with_context(|| format!("cannot read entry {position} of the log"))?);
            self.position = position;
        }
        self.position = self.position.max(last);
        Ok(())
    }

    /// Leaves in `packed` only those not known before, which then are. Returns the others.
    pub fn keep_new(&mut self, packed: &mut Reads) -> Vec<reads::Read> {
        self.sets.resize_with(SETS, HashSet::new);
        let places: Vec<_> = packed.places.iter().map(|place| self.places.number(place)).collect();
        let mut all = std::mem::take(&mut packed.reads);
        let repeats = all.extract_if(.., |&mut (time, tag, place, _)| {
            // A time takes 44 bits and a tag 49.
            let (time, tag) =
                ((time - LocalTime::RANGE.start) as u128, (self.other_tags.repack(tag, packed) + (1 << 48)) as u128);
            !self.sets[((time / 1000) ^ tag) as usize % SETS]
                .insert(time << 81 | tag << 32 | u128::from(places[place as usize]))
        });
        let repeats = repeats.collect();
        packed.reads = all;
        repeats
    }
}
