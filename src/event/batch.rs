//! The postcard encoding: versioned batches for agents on thin links.
//!
//! A batch is `FT`, a version byte, a 16-byte id, an 8-byte checksum, then [`WireBatch`]. Postcard
//! can decode damaged bytes into wrong values, hence the checksum. Each event is framed on its own,
//! so one that cannot be read costs only itself.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::sheet::Sheet;
use super::{Body, Clues, Event, Invalid, Name, Record, Reject};

const MAGIC: &[u8; 2] = b"FT";
const VERSION: u8 = 1;
const ID_BYTES: usize = 16;
const CHECKSUM_BYTES: usize = 8;
const HEADER_BYTES: usize = MAGIC.len() + 1 + ID_BYTES + CHECKSUM_BYTES;

/// The largest MQTT payload that a server takes, in either encoding.
pub const MOST_PAYLOAD_BYTES: usize = 8 << 20;

/// The most records and rejects in one message. It bounds the memory that tiny ones would take.
pub const MOST_ITEMS: usize = 150_000;

/// A batch closes once it passes this size, so that a slow link still gets receipts often.
const TARGET_BYTES: usize = 64 << 10;

/// Goes before the clues of the rejects. No sheet starts so, as its second byte is a truth value.
const CLUES_MARK: &[u8] = &[0, 2];
const MOST_CLUES_BYTES: usize = 8 << 10;
/// Zeros read as `None`, which lets a frame from before an optional field was added decode.
const PADDING_BYTES: usize = 64;

/// A batch's identity: its time, so that ids sort in order, then random bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BatchId(u128);

impl BatchId {
    pub fn new(time: Timestamp, random: u64) -> Self {
        Self((time.as_nanosecond().unsigned_abs() << 64) | u128::from(random))
    }

    pub fn time(self) -> Option<Timestamp> {
        Timestamp::from_nanosecond((self.0 >> 64) as i128).ok()
    }

    /// The id in a batch's header, whatever its version and however damaged the rest.
    pub fn of(payload: &[u8]) -> Option<Self> {
        let id = payload.strip_prefix(MAGIC)?.get(1..)?.first_chunk()?;
        Some(Self(u128::from_be_bytes(*id)))
    }
}

impl std::fmt::Display for BatchId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{:032x}", self.0)
    }
}

/// Where a batch's records were read.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    /// The file's name, for people.
    pub name: String,
    /// A digest of the file's full path, which tells a file saved again from its namesakes.
    pub path_digest: Option<String>,
}

/// Records and rejects from one source, committed together.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Batch {
    pub source: Source,
    /// The sender has said that these surveys replace any stored for the same stratum, day and crew.
    pub replace: bool,
    pub records: Vec<Record>,
    pub rejects: Vec<Reject>,
    /// All the records of the sheet that this batch is the first of.
    pub sheet: Option<Sheet>,
}

#[derive(Serialize, Deserialize)]
struct WireBatch {
    source: Source,
    replace: bool,
    records: Vec<WireRecord>,
    rejects: Vec<Reject>,
}

#[derive(Serialize, Deserialize)]
struct WireRecord {
    given_id: Option<String>,
    revised_microseconds: Option<i64>,
    lines: Vec<u32>,
    is_survey: bool,
    frames: Vec<Vec<u8>>,
}

impl Batch {
    /// Splits into batches of about [`TARGET_BYTES`], keeping each record whole.
    pub fn split(self) -> Vec<Self> {
        let empty = Self { source: self.source, replace: self.replace, ..Self::default() };
        let mut filled = self.sheet.as_ref().map_or(0, |sheet| to_bytes(sheet).len());
        let mut batches = Vec::from_iter(self.sheet.map(|sheet| Self { sheet: Some(sheet), ..empty.clone() }));
        let mut index_with_room = |batches: &mut Vec<Self>, bytes: usize, belongs_with_last: bool| {
            if batches.is_empty()
                || filled + bytes > if belongs_with_last { MOST_PAYLOAD_BYTES / 2 } else { TARGET_BYTES }
            {
                batches.push(empty.clone());
                filled = 0;
            }
            filled += bytes;
            batches.len() - 1
        };
        let mut last_day = None;
        for record in self.records {
            // One day's surveys stay together, so that a survey missing from them is missing from the file.
            let day = record.body().events().first().and_then(Event::visit).map(|visit| visit.date);
            let is_same_day = day.is_some() && std::mem::replace(&mut last_day, day) == day;
            let index = index_with_room(&mut batches, wire_size(&record), is_same_day);
            batches[index].records.push(record);
        }
        for reject in self.rejects {
            let index = index_with_room(
                &mut batches,
                to_bytes(&reject).len() + clues_to_bytes(std::slice::from_ref(&reject)).len(),
                false,
            );
            batches[index].rejects.push(reject);
        }
        batches
    }

    pub fn encode(&self, id: BatchId) -> Vec<u8> {
        let mut content = to_bytes(&WireBatch {
            source: self.source.clone(),
            replace: self.replace,
            records: self.records.iter().map(WireRecord::from).collect(),
            rejects: self.rejects.clone(),
        });
        // After the rest, where a server that does not know of sheets passes over it.
        content.extend(self.sheet.iter().flat_map(to_bytes));
        if self.rejects.iter().any(|reject| reject.clues.is_some()) {
            content.extend(CLUES_MARK);
            content.extend(clues_to_bytes(&self.rejects));
        }
        [MAGIC, &[VERSION][..], &id.0.to_be_bytes(), &checksum(&content), &content].concat()
    }

    /// Reads a payload. Records that cannot be read join the rejects; so does a payload that cannot.
    pub fn decode(payload: &[u8]) -> Self {
        let (wire, sheet) = match WireBatch::decode(payload) {
            Ok((wire, _)) if wire.records.len() + wire.rejects.len() > MOST_ITEMS => {
                return Self::refused(payload, format!("more than {MOST_ITEMS} records; send fewer in each batch"));
            }
            Ok(decoded) => decoded,
            Err(reason) => return Self::refused(payload, reason),
        };
        let mut batch =
            Self { source: wire.source, replace: wire.replace, records: Vec::new(), rejects: wire.rejects, sheet };
        for record in wire.records {
            match record.decode() {
                Ok(record) => batch.records.push(record),
                Err(Invalid { field, problem }) => batch.rejects.push(Reject {
                    line: record.lines.first().copied(),
                    column: Some(field),
                    ..Reject::whole(&to_bytes(&record), problem)
                        .with_clues(Clues { rows: Some(record.frames.len() as u64), ..Clues::default() })
                }),
            }
        }
        batch
    }

    /// A batch that only quarantines `payload`.
    pub fn refused(payload: &[u8], reason: impl Into<String>) -> Self {
        Self { rejects: vec![Reject::whole(payload, reason)], ..Self::default() }
    }
}

impl WireBatch {
    fn decode(payload: &[u8]) -> Result<(Self, Option<Sheet>), String> {
        let Some((header, content)) = payload.split_at_checked(HEADER_BYTES).filter(|_| payload.starts_with(MAGIC))
        else {
            return Err("not a fishtally batch; send JSON to the events topic".to_owned());
        };
        let version = header[MAGIC.len()];
        if version != VERSION {
            return Err(format!(
                "a batch of format {version}, which this server cannot read; upgrade it and upload again"
            ));
        }
        if !header.ends_with(&checksum(content)) {
            return Err("the batch was damaged on disk or on the way; upload its file again".to_owned());
        }
        let (mut wire, rest): (Self, _) =
            postcard::take_from_bytes(content).map_err(|error| format!("the batch cannot be decoded: {error}"))?;
        let (sheet, rest) = postcard::take_from_bytes(rest).map_or((None, rest), |(sheet, rest)| (Some(sheet), rest));
        let lines = rest.strip_prefix(CLUES_MARK).into_iter().flat_map(|clues| clues.split(|byte| *byte == b'\n'));
        for (reject, line) in wire.rejects.iter_mut().zip(lines) {
            reject.clues = serde_json::from_slice(line).ok().filter(|_| line.len() <= MOST_CLUES_BYTES);
        }
        Ok((wire, sheet))
    }
}

impl From<&Record> for WireRecord {
    fn from(record: &Record) -> Self {
        Self {
            given_id: record.given_id().map(Name::to_string),
            revised_microseconds: record.revised.map(Timestamp::as_microsecond),
            lines: record.lines.clone(),
            is_survey: matches!(record.body(), Body::Survey(_)),
            frames: record.body().events().iter().map(to_bytes).collect(),
        }
    }
}

impl WireRecord {
    fn decode(&self) -> Result<Record, Invalid> {
        let mut events = self.frames.iter().map(|frame| decode_frame(frame)).collect::<Result<Vec<_>, _>>()?;
        let given_id =
            self.given_id.clone().map(Name::try_from).transpose().map_err(|problem| Invalid::new("id", problem))?;
        let mut record = match (self.is_survey, events.len()) {
            (true, _) => Record::survey(events, &self.lines)?,
            (false, 1) => Record::event(events.remove(0), given_id, self.lines.first().copied())?,
            (false, _) => return Err(Invalid::new("frames", "must hold one event")),
        };
        let revised = self.revised_microseconds.map(Timestamp::from_microsecond).transpose();
        record.revised = revised.map_err(|_| Invalid::new("revised", "is not a time"))?;
        Ok(record)
    }
}

fn decode_frame(frame: &[u8]) -> Result<Event, Invalid> {
    let padded = [frame, &[0; PADDING_BYTES]].concat();
    match postcard::take_from_bytes(&padded) {
        // Anything but zeros after the last field is a field that this version would drop.
        Ok((event, rest)) if rest.iter().all(|byte| *byte == 0) => Ok(event),
        _ => Err(Invalid::new("event", "is invalid, or from a newer fishtally; upgrade the server and upload again")),
    }
}

/// Near enough for filling batches, and with nothing allocated.
fn wire_size(record: &Record) -> usize {
    let size =
        |event: &Event| postcard::serialize_with_flavor(event, postcard::ser_flavors::Size::default()).unwrap_or(0) + 2;
    let revised = record.revised.map_or(0, |_| 9);
    5 + revised
        + record.given_id().map_or(0, |id| id.len())
        + 3 * record.lines.len()
        + record.body().events().iter().map(size).sum::<usize>()
}

fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("wire types have known lengths")
}

/// A line of JSON for each.
fn clues_to_bytes(rejects: &[Reject]) -> Vec<u8> {
    let line = |reject: &Reject| reject.clues.as_ref().map_or(String::new(), |clues| clues.to_json()) + "\n";
    rejects.iter().flat_map(|reject| line(reject).into_bytes()).collect()
}

fn checksum(content: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let hash = blake3::hash(content);
    std::array::from_fn(|index| hash.as_bytes()[index])
}

#[cfg(test)]
mod tests;
