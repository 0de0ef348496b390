//! The rows that were received and that the ledger cannot account for: repeats, mended bad rows, and rows of sheets that do not count.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Store, When, sheet_rows};
use crate::event::{RowCount, RowLabels};
use crate::ledger::{Unlogged, WhyUnlogged};

/// The repeats of a message from before they were kept: what its receipt counts, less what it left in the store.
const REPEATS_BY_RECEIPT: &str = "
    WITH logged AS (
        SELECT message_id, sum(CASE WHEN record_id = 'pit_detections' THEN json_array_length(body, '$.reads')
            WHEN record_id LIKE 'survey/%' THEN (SELECT count(*) FROM json_each(body, '$.rows') WHERE value ->> 'kind' != 'bad_row')
            ELSE record_id NOT LIKE 'bad_row/%' END) AS rows
        FROM events WHERE message_id IN (SELECT id FROM messages WHERE repeats IS NULL) GROUP BY message_id
    ), kept AS (
        SELECT message_id, sum(iif(reason LIKE 'survey/%' AND json_valid(CAST(raw AS TEXT)), json_array_length(CAST(raw AS TEXT), '$.rows'), 1)) AS rows
        FROM quarantine GROUP BY message_id
    )
    SELECT iif(source = '', device, source),
           sum(max(0, (receipt ->> 'stored') + (receipt ->> 'repeated') + (receipt ->> 'quarantined') - ifnull(logged.rows, 0) - ifnull(kept.rows, 0))) AS repeats
    FROM messages LEFT JOIN logged ON logged.message_id = id LEFT JOIN kept ON kept.message_id = id
    WHERE messages.repeats IS NULL AND receipt IS NOT NULL AND received_at <= ? GROUP BY 1";

/// The single events of the imports that had been undone by a position.
const UNDONE: &str = "
    SELECT source, sum(iif(record_id = 'pit_detections', json_array_length(body, '$.reads'), record_id NOT LIKE 'answer/%'))
    FROM undone_imports CROSS JOIN messages USING (import) JOIN events ON message_id = messages.id
    WHERE undone_imports.position <= ? AND files IS NULL GROUP BY source";

impl Store {
    /// Those received by `time`, or by now.
    pub async fn unlogged(&self, time: Option<Timestamp>) -> anyhow::Result<Vec<Unlogged>> {
        let (mut found, until) = (Vec::new(), time.map_or(i64::MAX, Timestamp::as_microsecond));
        let query =
            "SELECT iif(source = '', device, source), repeats FROM messages WHERE repeats != '[]' AND received_at <= ?";
        for (source, repeats) in sqlx::query_as::<_, (String, String)>(query).bind(until).fetch_all(&self.pool).await? {
            let (source, counts): (Arc<str>, Vec<RowCount>) = (source.into(), serde_json::from_str(&repeats)?);
            found.extend(counts.into_iter().map(|count| Unlogged {
                source: source.clone(),
                count,
                reason: WhyUnlogged::Repeated,
                row: None,
            }));
        }
        let position = self.position_at(&time.map_or(When::Now, When::Time)).await?;
        for (query, last, reason) in
            [(REPEATS_BY_RECEIPT, until, WhyUnlogged::Repeated), (UNDONE, position, WhyUnlogged::Undone)]
        {
            for (source, rows) in sqlx::query_as::<_, (String, i64)>(query).bind(last).fetch_all(&self.pool).await? {
                let count = RowCount { labels: RowLabels::default(), rows: rows.unsigned_abs(), fish: 0.0 };
                found.push(Unlogged { source: source.into(), count, reason, row: None });
            }
        }
        found.extend(sheet_rows::uncounted(&mut *self.pool.begin().await?, until, position).await?);
        for row in self.quarantined_by(0, time, true).await? {
            let count = RowCount { labels: row.clues.labels.clone(), rows: row.clues.rows(), fish: 0.0 };
            found.push(Unlogged { source: row.source, count, reason: WhyUnlogged::Replaced, row: None });
        }
        found.retain(|rows| rows.count.rows > 0);
        Ok(found)
    }
}
