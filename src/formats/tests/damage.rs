//! No bytes make a reader panic, and what is past a limit is refused.

use std::io::{Cursor, Read, Write};

use proptest::prelude::*;
use zip::write::SimpleFileOptions;

use super::forms::{every_sheet, saved};
use super::{read_with, refusal};
use crate::formats::{LastLine, Options, matrix, pit};

type Changes = Vec<(prop::sample::Index, Option<u8>)>;

/// Bytes to overwrite, or with `None` to take out.
fn changes() -> impl Strategy<Value = Changes> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(b"\",;\t \r\n-.:/_<>019".to_vec())];
    prop::collection::vec((any::<prop::sample::Index>(), prop::option::weighted(0.8, byte)), 1..10)
}

fn damaged(mut bytes: Vec<u8>, changes: &Changes) -> Vec<u8> {
    for (at, byte) in changes {
        let at = at.index(bytes.len());
        match byte {
            Some(byte) => bytes[at] = *byte,
            None => _ = bytes.remove(at),
        }
    }
    bytes
}

fn is_accounted_for(bytes: &[u8]) -> bool {
    [LastLine::Read, LastLine::Leave].into_iter().all(|last_line| {
        match read_with(bytes, &Options::default(), last_line) {
            Ok(reading) => {
                reading.summary().warnings(&[], jiff::Timestamp::UNIX_EPOCH);
                reading.rejects().iter().all(|reject| {
                    !reject.reason.is_empty() && (reject.line.is_some() || reading.format == "json-events")
                })
            }
            Err(error) => !error.to_string().is_empty(),
        }
    })
}

/// A workbook of one cell, whose sheet is then made anew from its own XML.
fn repacked(table: &str, change: impl Fn(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(Cursor::new(saved::workbook(table, true))).unwrap();
    let mut new = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let (mut part, mut bytes) = (old.by_index(index).unwrap(), Vec::new());
        part.read_to_end(&mut bytes).unwrap();
        let name = part.enclosed_name().unwrap().to_string_lossy().replace('\\', "/");
        new.start_file(&name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        new.write_all(&if name.ends_with("sheet1.xml") { change(bytes) } else { bytes }).unwrap();
    }
    new.finish().unwrap().into_inner()
}

fn files() -> Vec<String> {
    let events = include_str!("../../event/batch/every_kind.jsonl");
    every_sheet().chain(pit::tests::FILES.iter().chain([&events]).map(|file| (*file).to_owned())).collect()
}

proptest! {
    #![proptest_config(crate::seeded_cases(4000))]

    #[test]
    fn of_a_text(file in prop::sample::select(files()), changes in changes(), is_utf16: bool) {
        let bytes = if is_utf16 { file.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { file.into_bytes() };
        prop_assert!(is_accounted_for(&damaged(bytes, &changes)));
    }

    #[test]
    fn of_anything(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        prop_assert!(is_accounted_for(&bytes));
    }

}

proptest! {
    #![proptest_config(crate::seeded_cases(300))]

    #[test]
    fn of_a_matrix(changes in changes()) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, damaged(b"1,1,0,2\n2,0,1,1\n3,1,1,0\n".to_vec(), &changes)).unwrap();
        let named = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&named, damaged(b"stratum,marked,recaptured_0,unmarked,sex,length\n2,9,1,,F,700\n3,8,,40,M,\n".to_vec(), &changes)).unwrap();
        let files = |covariates| crate::formats::histories::Files { histories: file.path(), chops: None, covariates, gaps: None, one_in: None, jack_length_mm: None };
        let errors = [
            matrix::read_recaptures(file.path()).err(),
            files(None).read().err(),
            files(Some(named.path())).read().err(),
            crate::formats::trap_table::read(named.path()).err(),
        ];
        prop_assert!(errors.iter().flatten().all(|error| !error.to_string().is_empty()));
    }

    #[test]
    fn of_a_workbook(sheet in prop::sample::select(Vec::from_iter(every_sheet())), changes in changes()) {
        prop_assert!(is_accounted_for(&damaged(saved::workbook(&sheet, true), &changes)));
        prop_assert!(is_accounted_for(&repacked(&sheet, |xml| damaged(xml, &changes))));
    }
}

#[test]
fn a_file_past_a_limit_is_refused() {
    let header = "head_tag,status,tag_code\n";
    let moved =
        |to: &str| repacked("head_tag,status\n1,2", |xml| String::from_utf8(xml).unwrap().replace("\"B2\"", to).into());
    for (bytes, limit) in [
        (format!("{header}1,{}\n", "x".repeat(70_000)).into_bytes(), "line 2 is longer than 64 KiB"),
        (format!("head_tag,status{}\n", ",x".repeat(1000)).into_bytes(), "more than 1000 cells"),
        (format!("{header}{}", "1,2\n".repeat(1_100_000)).into_bytes(), "more than 1100000 lines"),
        (
            format!("{header}{}", format!("{}\n", ",".repeat(60_000)).repeat(850)).into_bytes(),
            "more than 50000000 cells",
        ),
        (repacked(header, |_| vec![b' '; 129 << 20]), "unpacks to more than 128 MiB"),
        (moved("\"XFD2\""), "more than 1000 columns"),
        (moved("\"ALL1000000\""), "more than 50000000 cells"),
    ] {
        let found = refusal(bytes);
        assert!(found.contains(limit), "{limit}: {found}");
    }
}
