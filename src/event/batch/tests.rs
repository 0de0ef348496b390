use proptest::prelude::*;

use super::*;
use crate::event::json;

/// Made-up events that fill every field.
fn every_kind() -> Batch {
    let (records, rejects) = json::decode(include_bytes!("every_kind.jsonl"));
    assert_eq!(rejects, []);
    let source = Source { name: "made-up.csv".to_owned(), path_digest: Some("00ff".to_owned()) };
    let reject = Reject {
        line: Some(7),
        column: Some("clip".to_owned()),
        value: Some("?".to_owned()),
        ..Reject::whole(b"a,?", "why")
    };
    Batch { source, replace: true, records, rejects: vec![reject], ..Batch::default() }
}

const ID: BatchId = BatchId(0x0102_0304_0506_0708_090a_0b0c_0d0e_0f10);

#[test]
fn every_kind_survives_the_wire() {
    let mut batch = every_kind();
    batch.sheet = Some(Sheet::of(&batch.records[..6], Timestamp::UNIX_EPOCH, Default::default()).unwrap());
    let mut kinds: Vec<_> = batch.records.iter().map(|record| record.body().events()[0].kind()).collect();
    kinds.dedup();
    assert_eq!(kinds, Event::KINDS);
    let payload = batch.encode(ID);
    let addressee = Addressee { season: 7, or_started_after: 9 };
    let stamped = addressee.stamp(&payload);
    assert_eq!([Addressee::of(&payload), Addressee::of(&stamped)], [None, Some(addressee)]);
    assert_eq!(Batch::decode(&stamped), batch);
    assert_eq!((Batch::decode(&payload), BatchId::of(&payload)), (batch, Some(ID)));
}

/// Outboxes in the field hold these bytes. Never write this file again.
#[test]
fn format_1_still_decodes() {
    let golden = Batch::decode(include_bytes!("format_1.batch"));
    let mut expected = every_kind();
    expected.records.truncate(26);
    assert_eq!(golden, expected);
}

/// A weir sheet of two made-up rows, the second bad. Never write this file again.
#[test]
fn format_1_with_clues_still_decodes() {
    let golden = Batch::decode(include_bytes!("format_1_with_clues.batch"));
    let clues = golden.rejects[0].clues.as_ref().unwrap();
    assert_eq!((clues.labels.stratum.as_deref(), clues.faulty.as_deref()), (Some("Made-up Creek"), Some("upstream")));
    assert!(golden.sheet.is_some() && golden.rejects.len() == 1);
}

#[test]
fn a_frame_without_its_last_optional_fields_decodes_and_one_with_more_does_not() {
    let record = json::record(r#"{"kind":"lab_read","head_tag":"1","status":"no_tag"}"#);
    let event = &record.body().events()[0];
    let frame = to_bytes(event);
    assert_eq!(decode_frame(&frame[..frame.len() - 3]).as_ref(), Ok(event));
    assert!(decode_frame(&[&frame[..], &[1, 9]].concat()).is_err());
}

#[test]
fn a_pit_detection_takes_at_most_40_bytes() {
    let text = r#"{"kind":"pit_detection","pit_tag":"3DD.003BC80D6C","time":"2026-07-01T00:06:16.38","site":"CHU","antenna":"94","configuration":100,"species":1}"#;
    let mut record = json::record(text);
    record.lines = vec![1_000_000];
    assert!(to_bytes(&WireRecord::from(&record)).len() <= 40);
}

#[test]
fn splitting_keeps_everything_in_order() {
    let mut whole = every_kind();
    whole.records = whole.records.iter().cycle().take(5000).cloned().collect();
    let parts = whole.clone().split();
    assert!(parts.len() > 1 && parts.iter().all(|part| part.encode(ID).len() < 2 * TARGET_BYTES[0]));
    assert_eq!(parts.iter().flat_map(|part| part.records.clone()).collect::<Vec<_>>(), whole.records);
    assert_eq!(parts.iter().flat_map(|part| part.rejects.clone()).collect::<Vec<_>>(), whole.rejects);
}

proptest! {
    #![proptest_config(crate::seeded_cases(500))]

    #[test]
    fn damage_is_quarantined_whole(at in HEADER_BYTES - CHECKSUM_BYTES..600, flip in 1..=255u8) {
        let mut payload = every_kind().encode(ID);
        payload[at] ^= flip;
        let batch = Batch::decode(&payload);
        prop_assert!(batch.records.is_empty() && batch.rejects.len() == 1 && batch.rejects[0].raw == payload);
    }

    #[test]
    fn no_content_makes_a_decoder_panic(changes in prop::collection::vec((0..600usize, any::<u8>()), 1..8)) {
        let mut content = every_kind().encode(ID).split_off(HEADER_BYTES);
        let mut text = include_bytes!("every_kind.jsonl").to_vec();
        for (at, byte) in changes {
            content[at] = byte;
            text[at * 3] = byte & 0x7f;
        }
        let batch = Batch::decode(&[MAGIC, &[VERSION][..], &[0; ID_BYTES], &checksum(&content), &content].concat());
        prop_assert!(batch.records.iter().flat_map(|record| record.body().events()).all(|event| event.validate().is_ok()));
        let (records, rejects) = json::decode(&text);
        prop_assert!(records.len() + rejects.len() >= 1);
    }
}
