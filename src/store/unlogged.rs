//! The rows that were received and that the log does not hold: repeats, and bad rows that have been mended.

use std::sync::Arc;

use jiff::Timestamp;

use super::Store;
use crate::event::{RowCount, RowLabels};
use crate::ledger::Unlogged;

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
                is_replaced: false,
            }));
        }
        for (source, rows) in
            sqlx::query_as::<_, (String, i64)>(REPEATS_BY_RECEIPT).bind(until).fetch_all(&self.pool).await?
        {
            let count = RowCount { labels: RowLabels::default(), rows: rows.unsigned_abs(), fish: 0.0 };
            found.push(Unlogged { source: source.into(), count, is_replaced: false });
        }
        for row in self.quarantined_by(0, time, true).await? {
            let count = RowCount { labels: row.clues.labels.clone(), rows: row.clues.rows(), fish: 0.0 };
            found.push(Unlogged { source: row.source, count, is_replaced: true });
        }
        found.retain(|rows| rows.count.rows > 0);
        Ok(found)
    }
}
