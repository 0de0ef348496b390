use jiff::Timestamp;

use super::*;
use crate::event::batch::{Batch, BatchId};
use crate::event::{Receipt, json};

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap()
}

fn total(fish: u32, revised: &str) -> String {
    format!(r#"{{"kind":"total","stratum":"R","species":"coho","date":"2010-10-15","fish":{fish}{revised}}}"#)
}

async fn send(store: &Store, text: &str, batch_id: Option<BatchId>, now: Timestamp) -> Receipt {
    let (records, rejects) = json::decode(text.as_bytes());
    let submission =
        Submission { device: "test".to_owned(), batch_id, batch: Batch { records, rejects, ..Batch::default() } };
    store.append(&[submission], now).await.unwrap().remove(0)
}

async fn new_store() -> (Store, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (Store::create(folder.path()).await.unwrap(), folder)
}

#[tokio::test]
async fn a_batch_sent_again_gets_its_first_receipt() {
    let (store, _folder) = new_store().await;
    let id = Some(BatchId::new(at(1), 1));
    let first = send(&store, &total(10, ""), id, at(1)).await;
    assert_eq!((first.stored, send(&store, &total(10, ""), id, at(2)).await), (1, first));
    assert_eq!(send(&store, &total(10, ""), None, at(3)).await.repeated, 1);
    assert_eq!(store.entries_after(0, i64::MAX).await.unwrap().entries.len(), 1);
}

#[tokio::test]
async fn a_long_batch_is_judged_against_what_is_stored_wherever_its_ids_fall() {
    let (store, _folder) = new_store().await;
    let release = |(code, fish): (u32, u32)| {
        format!(
            r#"{{"kind":"release","tag_code":"é\"{code:04}","species":1,"rearing":"hatchery","clipped_tagged":{fish}}}"#
        )
    };
    let batch =
        |releases: Vec<(u32, u32)>| format!("[{}]", Vec::from_iter(releases.into_iter().map(release)).join(","));
    // At each end of a range that is searched, within one, and between two of the batch's own.
    send(&store, &batch(vec![(0, 1), (398, 1), (400, 2), (1001, 1), (1500, 2), (1998, 1)]), None, at(1)).await;
    let all = (0..1000).rev().map(|number| (2 * number, 1)).chain([(800, 1)]);
    let receipt = send(&store, &batch(all.collect()), None, at(2)).await;
    assert_eq!((receipt.stored, receipt.replaced, receipt.repeated), (997, 2, 4));
}

#[tokio::test]
async fn the_past_can_be_read_even_if_the_clock_steps_back() {
    let (store, _folder) = new_store().await;
    send(&store, &total(10, ""), None, at(100)).await;
    assert_eq!(send(&store, &total(20, ""), None, at(50)).await.replaced, 1);
    for (second, entries) in [(99, 0), (100, 1), (101, 2)] {
        assert_eq!(store.position_at(&When::Time(at(second))).await.unwrap(), entries);
    }
}

#[tokio::test]
async fn a_version_from_the_future_does_not_block_later_ones() {
    let (store, _folder) = new_store().await;
    send(&store, &total(10, r#","revised":"2199-01-01T00:00:00Z""#), None, at(1)).await;
    assert_eq!(send(&store, &total(20, ""), None, at(2)).await.replaced, 1);
}

#[tokio::test]
async fn quarantine_keeps_each_thing_once_and_as_it_came() {
    let (store, _folder) = new_store().await;
    for text in ["'); DROP TABLE events; --", "", "'); DROP TABLE events; --"] {
        assert_eq!(send(&store, text, None, at(1)).await.quarantined, 1);
    }
    let kept = store.quarantine(9).await.unwrap();
    assert_eq!(
        kept.iter().map(|item| item.raw.as_slice()).collect::<Vec<_>>(),
        [&b""[..], b"'); DROP TABLE events; --"]
    );
    assert_eq!(store.quarantine_size().await.unwrap(), 2);
}

#[tokio::test]
async fn the_log_is_write_ahead_and_cannot_be_edited() {
    let (store, _folder) = new_store().await;
    send(&store, &total(10, ""), None, at(1)).await;
    assert_eq!(sqlx::query_scalar::<_, String>("PRAGMA journal_mode").fetch_one(&store.pool).await.unwrap(), "wal");
    for edit in ["DELETE FROM events", "UPDATE events SET body = ''"] {
        assert!(sqlx::query(edit).execute(&store.pool).await.unwrap_err().to_string().contains("never"));
    }
}

#[tokio::test]
async fn a_season_from_a_newer_version_is_refused() {
    let (store, folder) = new_store().await;
    let future = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) VALUES (9999, '', 1, x'', 0)";
    sqlx::query(future).execute(&store.pool).await.unwrap();
    assert!(format!("{:#}", Store::open(folder.path()).await.err().unwrap()).contains("a newer fishtally wrote it"));
}

#[tokio::test]
async fn a_failed_commit_gives_no_receipt_and_the_writer_carries_on() {
    let (store, _folder) = new_store().await;
    let (writer, work) = Writer::new(store.clone(), Default::default(), Default::default());
    tokio::spawn(work);
    let submission = || Submission { device: "test".to_owned(), batch_id: None, batch: Batch::refused(b"x", "why") };
    let fail = "CREATE TRIGGER disk_full BEFORE INSERT ON quarantine BEGIN SELECT RAISE(ABORT, 'full'); END";
    sqlx::query(fail).execute(&store.pool).await.unwrap();
    assert_eq!(writer.submit(submission()).await.await, None);
    sqlx::query("DROP TRIGGER disk_full").execute(&store.pool).await.unwrap();
    assert_eq!(writer.submit(submission()).await.await.unwrap().quarantined, 1);
}
