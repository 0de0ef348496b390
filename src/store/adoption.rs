//! Makes sheets of the records that a release with no saves stored, so that their files are known when they come again.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use jiff::Timestamp;
use sqlx::SqliteConnection;

use super::entries::Message;
use super::pieces::{self, Piece};
use super::questions;
use super::shelf::{Rulings, Shelf, sheet_key};
use crate::event::sheet::{Member, Sheet, day_of, is_sheet_record};
use crate::event::{Body, Name, Record, json};
use crate::sheets::resolve;

/// The newest entry of each record, if it may have come from a sheet. Only RMIS rows are ranked by anything but time.
const CURRENT: &str = "
    SELECT position, message_id, device, iif(source = '', device, source), path_digest, record_id, revised, lines, body
    FROM (SELECT *, row_number() OVER (PARTITION BY record_id ORDER BY revised DESC, position DESC) AS place FROM events
          WHERE substr(record_id, 1, instr(record_id, '/') - 1) IN ('survey', 'total', 'lab_read', 'passage_count', 'creel_day', 'scale_age', 'otolith', 'release', 'pit_tagging')
            AND record_id NOT IN (SELECT record_id FROM events WHERE record_id BETWEEN 'release/' AND 'release0' AND body ->> 'submitted' IS NOT NULL))
    CROSS JOIN messages ON messages.id = message_id WHERE place = 1 ORDER BY position";

/// How the old `sheets` table stood on a record.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    /// With when it was saved.
    Earlier(i64),
    InDoubt,
    Listed,
}

struct Save {
    message_id: i64,
    file: String,
    saved: i64,
    records: Vec<Record>,
}

/// No count changes, though questions can open.
pub async fn adopt_sheets(database: &mut SqliteConnection) -> anyhow::Result<()> {
    let (mut listed, mut in_doubt) = (HashSet::new(), HashSet::new());
    for (members, ids) in
        sqlx::query_as::<_, (String, String)>("SELECT members, in_doubt FROM sheets").fetch_all(&mut *database).await?
    {
        listed.extend(serde_json::from_str::<Vec<Member>>(&members)?.into_iter().map(|member| member.id));
        in_doubt.extend(serde_json::from_str::<Vec<String>>(&ids)?);
    }
    type Entry = (i64, i64, String, String, Option<String>, String, i64, String, String);
    let (mut saves, mut entries) = (BTreeMap::<(String, Standing), Save>::new(), HashMap::new());
    for (position, message_id, device, file, path, id, saved, lines, body) in
        sqlx::query_as::<_, Entry>(CURRENT).fetch_all(&mut *database).await?
    {
        // Loading the season says what is wrong with one that cannot be read.
        let Ok(body) = json::decode_body(&body) else { continue };
        let record = Record::stored(id.clone(), body, serde_json::from_str(&lines)?);
        let standing = match () {
            () if listed.contains(&id) => Standing::Listed,
            () if in_doubt.contains(&id) => Standing::InDoubt,
            () => Standing::Earlier(saved),
        };
        let is_of_file = path.is_some() && (standing == Standing::Listed || !id.starts_with("pit_tagging/"));
        if is_sheet_record(&record) && (is_of_file || matches!(record.body(), Body::Survey(_))) {
            let key = (sheet_key(&device, path.as_deref(), &Sheet::default()), standing);
            let save = saves.entry(key).or_insert(Save { message_id, file, saved, records: Vec::new() });
            (save.message_id, save.saved) = (message_id, save.saved.max(saved));
            save.records.push(record);
            entries.insert(id, position);
        }
    }
    for (number, ((sheet, standing), Save { message_id, file, saved, records })) in saves.into_iter().enumerate() {
        let heading = Sheet {
            saved,
            sending: Name::try_from(format!("adopted {number}")).ok(),
            records: (standing == Standing::Listed).then_some(records.len() as u64),
            first_day: records.iter().filter_map(day_of).min(),
            is_in_doubt: standing == Standing::InDoubt,
            ..Sheet::default()
        };
        pieces::insert(
            database,
            message_id,
            &file,
            &Piece { sheet, heading, records: records.iter().collect() },
            &entries,
        )
        .await?;
    }
    ask_questions(database).await
}

async fn ask_questions(database: &mut SqliteConnection) -> anyhow::Result<()> {
    let last = sqlx::query_as("SELECT id, received_at FROM messages ORDER BY id DESC LIMIT 1")
        .fetch_optional(&mut *database)
        .await?;
    let Some((id, received)) = last else { return Ok(()) };
    let (message, mut shelf) =
        (Message { id, received: Timestamp::from_microsecond(received)?, device: "", file: "" }, Shelf::default());
    shelf.catch_up(database, i64::MAX).await?;
    for kind in shelf.kinds() {
        shelf.load_blocks(database, &kind).await?;
        let (rulings, none) = (Rulings::default(), BTreeSet::new());
        let saves = shelf.saves(&kind, &rulings, &none);
        questions::keep(database, message, &kind, &resolve(&saves, &rulings.answers).questions).await?;
    }
    Ok(())
}
