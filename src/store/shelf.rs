//! The stored saves of sheets, in memory, as `sheets::resolve` takes them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::Context;
use rayon::prelude::*;
use sqlx::SqliteConnection;

use crate::event::sheet::Sheet;
use crate::event::{Record, Reply, Word, json, text_or_blank};
use crate::ledger::ENTRIES_PER_TASK;
use crate::sheets::{Answers, Block, ClockState, Deletion, Save};

const BLOCKS_PER_READ: i64 = 5_000;

/// For each kind, the first and last number of each run of blocks.
pub type Runs = BTreeMap<String, Vec<[i64; 2]>>;

pub fn runs_of(blocks: impl IntoIterator<Item = (String, i64)>) -> Runs {
    let mut runs = Runs::new();
    for (kind, number) in BTreeSet::from_iter(blocks) {
        let own = runs.entry(kind).or_default();
        match own.last_mut().filter(|[_, last]| *last + 1 == number) {
            Some([_, last]) => *last = number,
            None => own.push([number; 2]),
        }
    }
    runs
}

/// How a sheet is known. Stored questions are named after it.
pub fn sheet_key(device: &str, path_digest: Option<&str>, heading: &Sheet) -> String {
    match &heading.name {
        Some(name) => format!("\n{name}"),
        None => format!("{device}\n{}\n{}", path_digest.unwrap_or_default(), text_or_blank(heading.laptop.as_ref())),
    }
}

/// One reading of a file, with all its batches that have come.
pub struct Sending {
    pub sheet: String,
    pub laptop: String,
    pub file: Arc<str>,
    pub import: Option<String>,
    pub received: i64,
    pub heading: Sheet,
    pub runs: Runs,
}

impl Sending {
    pub fn id(&self) -> String {
        sending_id(&self.heading)
    }

    /// What its workbook is known by, if it is in one.
    pub fn workbook(&self) -> Option<(&str, &str)> {
        let own = self.heading.workbook.as_ref()?;
        Some((if self.heading.name.is_some() { "" } else { &self.laptop }, &own.path_digest))
    }

    /// Whether `other` is from a save of its workbook with other sheets.
    pub fn has_other_tabs_than(&self, other: &Self) -> bool {
        let tabs = self.heading.workbook.as_ref().zip(other.heading.workbook.as_ref());
        self.workbook() == other.workbook() && tabs.is_some_and(|(own, other)| own.tabs != other.tabs)
    }

    /// Whether the newest save among `of_workbook` lacks this sheet.
    fn deletion<'a>(&self, of_workbook: &[&'a Self]) -> Option<Deletion<'a>> {
        let (own, newest) = (
            self.heading.workbook.as_ref()?,
            of_workbook.iter().max_by_key(|other| (other.heading.saved, other.heading.read))?,
        );
        let lacks_it = |other: &&&Self| {
            other.heading.saved > self.heading.saved
                && other.heading.workbook.as_ref().is_some_and(|later| !later.tabs.contains(&own.tab))
        };
        let of_newest_save = || of_workbook.iter().filter(|other| other.heading.saved == newest.heading.saved);
        let had_before = |sending: &&Self| {
            of_workbook.iter().any(|other| {
                other.sheet == sending.sheet && other.heading.saved <= self.heading.saved && other.runs == sending.runs
            })
        };
        lacks_it(&newest).then(|| Deletion {
            sheet: &newest.sheet,
            file: newest.file.rsplit_once(" [").map_or(&newest.file, |(workbook, _)| workbook),
            is_whole: of_workbook.iter().filter(lacks_it).any(|other| other.heading.is_whole),
            first_day: of_newest_save().filter_map(|other| other.heading.first_day).min().map(|day| day.number()),
            keeps_others: of_newest_save().any(had_before),
        })
    }

    /// Whether it has made it needless for `other`, of the same sheet, to finish.
    pub fn takes_over_from(&self, other: &Self) -> bool {
        let starts_as_early = self.heading.first_day <= other.heading.first_day;
        std::ptr::eq(self, other)
            || (!other.is_finished()
                && self.heading.saved >= other.heading.saved
                && starts_as_early
                && self.heading.first_day.is_some() == other.heading.first_day.is_some())
    }

    /// Until then none of it counts, since what it lacks cannot be told from what is still on its way.
    pub fn is_finished(&self) -> bool {
        let arrived: i64 = self.runs.values().flatten().map(|[first, last]| last - first + 1).sum();
        self.heading.records.is_none_or(|records| arrived.unsigned_abs() + self.heading.unreadable >= records)
    }
}

pub fn sending_id(heading: &Sheet) -> String {
    heading.sending.as_ref().map_or(heading.saved.to_string(), ToString::to_string)
}

/// The tables that it mirrors only grow, so it need only read what is new.
#[derive(Default)]
pub struct Shelf {
    pub sendings: Vec<Sending>,
    /// The latest with each sheet and id.
    places: HashMap<(String, String), usize>,
    last_piece: i64,
    blocks: HashMap<String, Vec<Block>>,
}

/// What people have said, as of some moment.
#[derive(Default, Clone)]
pub struct Rulings {
    pub answers: Answers,
    pub undone: BTreeSet<String>,
}

impl Rulings {
    pub async fn load(database: &mut SqliteConnection, last_position: i64) -> anyhow::Result<Self> {
        let undone = sqlx::query_scalar("SELECT import FROM undone_imports WHERE position <= ?").bind(last_position);
        let undone: BTreeSet<String> = undone.fetch_all(&mut *database).await?.into_iter().collect();
        // The plus keeps SQLite to the index of ids, and off a scan of the whole log.
        let query = "SELECT record_id, import, body ->> 'target', body ->> 'question', body ->> 'answer'
                     FROM events CROSS JOIN messages ON messages.id = message_id
                     WHERE (record_id BETWEEN 'answer/' AND 'answer0' OR record_id BETWEEN 'void/' AND 'void0') AND +position <= ? ORDER BY +position DESC";
        type Ruling = (String, Option<String>, Option<String>, Option<String>, Option<String>);
        let rows: Vec<Ruling> = sqlx::query_as(query).bind(last_position).fetch_all(database).await?;
        let (mut answers, mut voided) = (Answers::new(), BTreeSet::new());
        for (id, import, target, question, reply) in rows {
            if voided.contains(&id) || import.is_some_and(|import| undone.contains(&import)) {
                continue;
            }
            voided.extend(target);
            if let Some((question, Ok(reply))) = question.zip(reply.as_deref().map(Reply::parse)) {
                answers.entry(question).or_insert(reply);
            }
        }
        Ok(Self { answers, undone })
    }

    pub fn has_undone(&self, sending: &Sending) -> bool {
        sending.import.as_ref().is_some_and(|import| self.undone.contains(import))
    }
}

impl Shelf {
    /// Reads the pieces that had come by `time`. Returns the place of each one's sending.
    pub async fn catch_up(&mut self, database: &mut SqliteConnection, time: i64) -> anyhow::Result<BTreeSet<usize>> {
        let query = "SELECT sheet_pieces.id, sheet, heading, blocks, device, iif(source = '', device, source), import, received_at
                     FROM sheet_pieces CROSS JOIN messages ON messages.id = message_id WHERE sheet_pieces.id > ? AND received_at <= ? ORDER BY sheet_pieces.id";
        type Piece = (i64, String, String, String, String, String, Option<String>, i64);
        let pieces: Vec<Piece> = sqlx::query_as(query).bind(self.last_piece).bind(time).fetch_all(database).await?;
        let mut places = BTreeSet::new();
        for (number, sheet, heading, runs, device, file, import, received) in pieces {
            let (heading, runs): (Sheet, _) = (serde_json::from_str(&heading)?, serde_json::from_str(&runs)?);
            let laptop = format!("{device}\n{}", text_or_blank(heading.laptop.as_ref()));
            places.insert(self.add(Sending { sheet, laptop, file: file.into(), import, received, heading, runs }));
            self.last_piece = number;
        }
        Ok(places)
    }

    fn add(&mut self, piece: Sending) -> usize {
        let key = (piece.sheet.clone(), piece.id());
        // An older agent's batches are tied together only by the file's time, which its next sending can share.
        let is_own = |known: &Sending| {
            piece.heading.sending.is_some()
                || !known.is_finished()
                || (known.heading.records.is_none() && piece.heading.records.is_some())
        };
        let Some(&place) = self.places.get(&key).filter(|place| is_own(&self.sendings[**place])) else {
            self.places.insert(key, self.sendings.len());
            self.sendings.push(piece);
            return self.sendings.len() - 1;
        };
        let known = &mut self.sendings[place];
        piece.runs.into_iter().for_each(|(kind, runs)| known.runs.entry(kind).or_default().extend(runs));
        for runs in known.runs.values_mut() {
            runs.sort_unstable();
            runs.dedup_by(|next, run| (next[0] <= run[1] + 1).then(|| run[1] = run[1].max(next[1])).is_some());
        }
        match known.heading.records {
            None => known.heading = piece.heading,
            Some(_) => known.heading.unreadable += piece.heading.unreadable,
        }
        place
    }

    pub fn kinds(&self) -> BTreeSet<String> {
        self.sendings.iter().flat_map(|sending| sending.runs.keys().cloned()).collect()
    }

    pub async fn load_blocks(&mut self, database: &mut SqliteConnection, kind: &str) -> anyhow::Result<()> {
        let blocks = self.blocks.entry(kind.to_owned()).or_default();
        loop {
            let query = "SELECT id, record_id, lines, body, digest, file, entry IS NOT NULL FROM sheet_blocks WHERE kind = ? AND id > ? ORDER BY id LIMIT ?";
            let query = sqlx::query_as(query)
                .bind(kind)
                .bind(blocks.last().map_or(0, |block| block.number))
                .bind(BLOCKS_PER_READ);
            let rows: Vec<(i64, String, String, String, String, String, bool)> =
                query.fetch_all(&mut *database).await?;
            let is_last = rows.len() < BLOCKS_PER_READ as usize;
            let outline = |(number, id, lines, body, digest, file, is_adopted): (
                i64,
                String,
                String,
                String,
                String,
                String,
                bool,
            )| {
                Block::of(number, digest, file.into(), &decode(id, &lines, &body)?, is_adopted)
                    .context("a sheet's record has no rows")
            };
            blocks.extend(
                rows.into_par_iter().with_min_len(ENTRIES_PER_TASK).map(outline).collect::<anyhow::Result<Vec<_>>>()?,
            );
            if is_last {
                return Ok(());
            }
        }
    }

    /// In order of number. Call [`Self::load_blocks`] first.
    pub fn blocks_of(&self, sending: &Sending, kind: &str) -> Vec<&Block> {
        let (all, runs) = (self.blocks.get(kind).map_or(&[][..], Vec::as_slice), sending.runs.get(kind));
        let in_run = |[first, last]: &[i64; 2]| {
            all[all.partition_point(|block| block.number < *first)..].iter().take_while({
                let last = *last;
                move |block| block.number <= last
            })
        };
        runs.into_iter().flatten().flat_map(in_run).collect()
    }

    /// The finished sendings that are not undone, less those at the places `without`.
    pub fn saves(&self, kind: &str, rulings: &Rulings, without: &BTreeSet<usize>) -> Vec<Save<'_>> {
        let stands = |(place, sending): &(usize, &Sending)| {
            !without.contains(place) && sending.is_finished() && !rulings.has_undone(sending)
        };
        let standing = self
            .sendings
            .iter()
            .enumerate()
            .filter(stands)
            .filter(|(_, sending)| sending.heading.is_whole || sending.runs.contains_key(kind));
        let mut workbooks: HashMap<_, Vec<&Sending>> = HashMap::new();
        for (_, sending) in self.sendings.iter().enumerate().filter(stands) {
            sending.workbook().into_iter().for_each(|workbook| workbooks.entry(workbook).or_default().push(sending));
        }
        let save = |sending| Save {
            deletion: Sending::workbook(sending).and_then(|own| sending.deletion(&workbooks[&own])),
            ..self.save(sending, kind)
        };
        standing.map(|(_, sending)| save(sending)).collect()
    }

    fn save<'a>(&'a self, sending: &'a Sending, kind: &str) -> Save<'a> {
        let (heading, blocks) = (&sending.heading, self.blocks_of(sending, kind));
        Save {
            sheet: &sending.sheet,
            laptop: &sending.laptop,
            file: &sending.file,
            saved: heading.saved,
            read: if heading.read == 0 { sending.received } else { heading.read },
            clock: ClockState::of(heading.saved, sending.received, &blocks),
            blocks,
            columns: heading.columns.get(kind).map(|fields| Save::field_keys(fields)),
            is_listed: heading.records.is_some(),
            is_whole: heading.is_whole,
            insists: heading.insists,
            is_in_doubt: heading.is_in_doubt,
            deletion: None,
        }
    }

    /// The key that `key` is stored under. An older agent named no outbox, and the first that does takes its sheet over.
    pub fn known_as(&self, key: String, heading: &Sheet) -> String {
        let Some((start, _)) = key.rsplit_once('\n').filter(|_| heading.name.is_none() && heading.laptop.is_some())
        else {
            return key;
        };
        let older = format!("{start}\n");
        let mut laptops = self
            .sendings
            .iter()
            .filter(|sending| sending.sheet == older)
            .map(|sending| &sending.heading.laptop)
            .peekable();
        let is_own = laptops.peek().is_some()
            && laptops.flatten().next().is_none_or(|first| Some(first) == heading.laptop.as_ref());
        if is_own { older } else { key }
    }
}

fn decode(id: String, lines: &str, body: &str) -> anyhow::Result<Record> {
    let body = json::decode_body(body).with_context(|| format!("cannot read the stored record {id}"))?;
    Ok(Record::stored(id, body, serde_json::from_str(lines)?))
}

/// The rows of some blocks, by number.
pub async fn records_of(
    database: &mut SqliteConnection,
    numbers: impl IntoIterator<Item = i64>,
) -> anyhow::Result<HashMap<i64, Record>> {
    let numbers = serde_json::to_string(&BTreeSet::from_iter(numbers))?;
    let query = "SELECT id, record_id, lines, body FROM sheet_blocks WHERE id IN (SELECT value FROM json_each(?))";
    let rows: Vec<(i64, String, String, String)> = sqlx::query_as(query).bind(numbers).fetch_all(database).await?;
    rows.into_par_iter()
        .with_min_len(ENTRIES_PER_TASK)
        .map(|(number, id, lines, body)| Ok((number, decode(id, &lines, &body)?)))
        .collect()
}
