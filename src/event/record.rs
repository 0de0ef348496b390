//! Records: events with the identity that makes sending one twice harmless.

use std::sync::OnceLock;

use jiff::Timestamp;

use super::{Event, Invalid, Name, PitDetection, Visit, json, require, text_or_blank};

/// The most rows in one survey, which must fit in one message.
const MOST_SURVEY_ROWS: usize = 20_000;

/// What a record holds.
#[derive(Debug, Clone, PartialEq)]
pub enum Body {
    Event(Event),
    /// One crew's sheet rows of one kind for one stratum and day, in a fixed order.
    ///
    /// Rows have no ids and two identical rows are two fish, so the survey is what a sheet sent
    /// again repeats or replaces.
    Survey(Vec<Event>),
}

impl Body {
    pub fn events(&self) -> &[Event] {
        match self {
            Self::Event(event) => std::slice::from_ref(event),
            Self::Survey(rows) => rows,
        }
    }

    /// The events, without placeholders.
    pub fn event_count(&self) -> u64 {
        self.events().iter().filter(|event| event.is_data()).count() as u64
    }
}

/// A valid body with its identity.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    id: Id,
    given_id: Option<Name>,
    body: Body,
    /// When this version was written. Of two versions of a record, the later one counts.
    pub revised: Option<Timestamp>,
    /// The line of each event in its file, if it came from one.
    pub lines: Vec<u32>,
}

/// A detection's id is made only if it is asked for, which would otherwise be most of the cost of reading one.
#[derive(Debug, Clone, Default)]
struct Id(OnceLock<String>);

impl PartialEq for Id {
    /// It follows from the rest of a record, or else has been made.
    fn eq(&self, other: &Self) -> bool {
        self.0.get().zip(other.0.get()).is_none_or(|(own, other)| own == other)
    }
}

impl From<String> for Id {
    fn from(id: String) -> Self {
        Self(id.into())
    }
}

impl Record {
    /// A record of one event. `given_id` is for kinds that have no natural key.
    pub fn event(event: Event, given_id: Option<Name>, line: Option<u32>) -> Result<Self, Invalid> {
        event.validate()?;
        if matches!((&event, &given_id), (Event::PitDetection(_), None)) {
            return Ok(Self {
                id: Id::default(),
                given_id,
                body: Body::Event(event),
                revised: None,
                lines: line.into_iter().collect(),
            });
        }
        let key = match (event.rules().natural_key(), &given_id) {
            (Some(key), None) => key,
            (None, Some(id)) => vec![id.to_string()],
            // Spreadsheets turn recovery ids into dates, after which they are not unique.
            (Some(key), Some(id)) if matches!(event, Event::Recovery(_)) => [key, vec![id.to_string()]].concat(),
            (Some(_), Some(_)) => {
                return Err(Invalid::new(
                    "id",
                    format!("is not used: a {} is known by its own fields; leave it out", event.kind()),
                ));
            }
            (None, None) => {
                let problem = "is needed, so that a repeat can be told from a new record; give each one its own";
                return Err(Invalid::new("id", problem));
            }
        };
        let id = join_id(event.kind(), &key).into();
        Ok(Self { id, given_id, body: Body::Event(event), revised: None, lines: line.into_iter().collect() })
    }

    /// A record of one survey. `lines` is empty or has a line for each row.
    pub fn survey(rows: Vec<Event>, lines: &[u32]) -> Result<Self, Invalid> {
        require(
            rows.len() <= MOST_SURVEY_ROWS,
            "rows",
            "are more than 20,000 for one stratum and day; split them by crew or use count",
        )?;
        rows.iter().try_for_each(Event::validate)?;
        let id_of = |row: &Event| Self::survey_id(row).or_else(|| Self::count_id(row));
        let id = rows.first().and_then(id_of).filter(|id| rows.iter().all(|row| id_of(row).as_ref() == Some(id)));
        let id = id.ok_or_else(|| {
            Invalid::new("rows", "must be sheet rows of one kind, stratum, species, run, date and crew")
        })?;
        let mut numbered: Vec<_> =
            rows.into_iter().enumerate().map(|(index, row)| (row, lines.get(index).copied())).collect();
        numbered.sort_by_cached_key(|(row, _)| content_number(row));
        let lines = numbered.iter().map(|(_, line)| *line).collect::<Option<_>>().unwrap_or_default();
        let body = Body::Survey(numbered.into_iter().map(|(row, _)| row).collect());
        Ok(Self { id: id.into(), given_id: None, body, revised: None, lines })
    }

    /// The id of the survey that `row` belongs to, for the kinds that make up surveys.
    pub fn survey_id(row: &Event) -> Option<String> {
        let Visit { stratum, species, run, date, crew } = row.visit()?;
        let kind = if let Event::BadRow(bad) = row { &bad.of_kind } else { row.kind() };
        let key = [
            date.to_string(),
            kind.to_owned(),
            stratum.to_string(),
            text_or_blank(species),
            text_or_blank(run),
            text_or_blank(crew),
        ];
        Some(join_id(json::SURVEY, &key))
    }

    /// The id of a passage count. Several rows can share one, as when each is a fish.
    pub fn count_id(row: &Event) -> Option<String> {
        let key = row.rules().natural_key().filter(|_| matches!(row, Event::PassageCount(_)))?;
        Some(join_id(row.kind(), &key))
    }

    /// An empty version of the record `id`, which takes its rows out of the estimates.
    pub fn withdrawal(id: String) -> Self {
        Self { id: id.into(), given_id: None, body: Body::Survey(Vec::new()), revised: None, lines: Vec::new() }
    }

    /// A record from our own store, which was checked when it came.
    pub fn stored(id: String, body: Body, lines: Vec<u32>) -> Self {
        Self { id: id.into(), given_id: None, body, revised: None, lines }
    }

    /// A record as an exported log held it.
    pub fn restored(id: &str, body: Body) -> Result<Self, Invalid> {
        let last = unescape_id_part(id.rsplit('/').next().unwrap_or_default());
        let record = match body {
            Body::Survey(rows) if rows.is_empty() => Self::withdrawal(id.to_owned()),
            Body::Survey(rows) => Self::survey(rows, &[])?,
            Body::Event(event) => {
                let keyed = Self::event(event.clone(), None, None).ok().filter(|record| record.id() == id);
                keyed.map_or_else(|| Self::event(event, Name::try_from(last).ok(), None), Ok)?
            }
        };
        require(record.id() == id, "record", "is not the id of this event; export the log again").map(|()| record)
    }

    pub fn id(&self) -> &str {
        self.id.0.get_or_init(|| {
            let key = |event: &Event| join_id(event.kind(), &event.rules().natural_key().unwrap_or_default());
            self.body.events().first().map(key).unwrap_or_default()
        })
    }

    /// Its id, body and lines.
    pub fn into_parts(self) -> (String, Body, Vec<u32>) {
        self.id();
        (self.id.0.into_inner().unwrap_or_default(), self.body, self.lines)
    }

    pub fn detection(&self) -> Option<&PitDetection> {
        if let Body::Event(Event::PitDetection(read)) = &self.body { Some(read) } else { None }
    }

    pub fn given_id(&self) -> Option<&Name> {
        self.given_id.as_ref()
    }

    pub fn body(&self) -> &Body {
        &self.body
    }

    /// Whether only the sender's id ties two versions together, so that a clash may be an accident.
    pub fn known_only_by_given_id(&self) -> bool {
        matches!(&self.body, Body::Event(event) if event.rules().natural_key().is_none())
    }
}

/// What tells a row from the others of its survey, and stays the same while that row does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct RowMark {
    pub hash: u64,
    /// From 1, among rows that are alike.
    pub copy: u32,
}

impl std::fmt::Display for RowMark {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{:012x}-{}", self.hash, self.copy)
    }
}

pub fn row_marks(rows: &[Event]) -> Vec<RowMark> {
    let mut copies: foldhash::HashMap<u64, u32> = Default::default();
    let mark = |row: &Event| {
        let hash = content_number(row);
        RowMark { hash, copy: *copies.entry(hash).and_modify(|copy| *copy += 1).or_insert(1) }
    };
    rows.iter().map(mark).collect()
}

pub fn survey_row_ids(survey_id: &str, rows: &[Event]) -> Vec<String> {
    row_marks(rows).into_iter().map(|mark| format!("{survey_id}/{mark}")).collect()
}

/// The record that holds `target`. The id of a survey or a count has seven parts, and its rows' have eight.
pub fn record_of(target: &str) -> &str {
    let has_rows = target.starts_with("survey/") || target.starts_with("passage_count/");
    match has_rows.then(|| target.rsplit_once('/')).flatten() {
        Some((survey, _)) if target.split('/').count() == 8 => survey,
        _ => target,
    }
}

/// A short digest of an event. Empty fields are left out, so adding an optional field changes none.
pub fn content_hash(event: &Event) -> String {
    format!("{:012x}", content_number(event))
}

fn content_number(event: &Event) -> u64 {
    // An agency's new submission of a row is still that row, and so is one with more of its columns kept.
    let ignored: &[_] = match event {
        Event::Recovery(_) => &["submitted", "detection", "clip", "selective", "area"],
        _ => &["submitted", "other"],
    };
    let mut text = Vec::with_capacity(512);
    super::json_writer::write_event(&mut text, event, ignored);
    blake3::hash(&text).as_bytes()[..6].iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

/// A part of an id as it was before [`join_id`].
pub fn unescape_id_part(part: &str) -> String {
    part.replace("%2F", "/").replace("%25", "%")
}

pub(super) fn join_id(kind: &str, key: &[String]) -> String {
    let mut id = String::with_capacity(key.iter().fold(kind.len(), |length, part| length + 1 + part.len()));
    id += kind;
    for part in key {
        id.push('/');
        if part.contains(['%', '/']) { id += &part.replace('%', "%25").replace('/', "%2F") } else { id += part }
    }
    id
}
