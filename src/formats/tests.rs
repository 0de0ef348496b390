//! Small made-up files with the slips that people make.

use std::collections::BTreeMap;
use std::io::Cursor;

use jiff::Timestamp;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::event::{Body, Record, json};

mod damage;
mod forms;

const CARCASSES: &str = "stratum,species,run,date,condition,clip,head_tag,count,length_mm
Río Grande,chinook,fall,2010-10-15,fresh,clipped,007,1,812.5
Río Grande,chinook,fall,2010-10-15,non-fresh,unclipped,,1200,
Río Grande,chinook,fall,2010-10-15,skeleton,,,,
Río Grande,chinook,fall,2010-10-15,skeleton,,,,
Río Grande,chinook,fall,2010-11-02,fresh,possibly clipped,008,,
";

/// All the parts of a file as one.
pub(super) fn read_all(mut reader: Reader) -> anyhow::Result<Reading> {
    let mut whole = Reading::default();
    while let Some(mut part) = reader.next_part()? {
        whole.format = part.format;
        whole.warnings.append(&mut part.warnings);
        let batch = part.into_batch();
        whole.batch.records.extend(batch.records);
        whole.batch.rejects.extend(batch.rejects);
    }
    whole.warnings.extend(reader.last_warnings());
    Ok(whole)
}

pub(super) fn read_with(bytes: impl AsRef<[u8]>, options: &Options, last_line: LastLine) -> anyhow::Result<Reading> {
    let (length, bytes) = (bytes.as_ref().len() as u64, Box::new(Cursor::new(bytes.as_ref().to_vec())));
    read_all(Reader::new(bytes, length, Timestamp::UNIX_EPOCH, options, last_line)?)
}

pub(super) fn read(bytes: impl AsRef<[u8]>) -> anyhow::Result<Reading> {
    read_with(bytes, &Options::default(), LastLine::Read)
}

impl Reading {
    pub(super) fn summary(&self) -> Summary {
        let mut summary = Summary::default();
        summary.add(self);
        summary
    }
}

#[track_caller]
pub(super) fn bodies(bytes: impl AsRef<[u8]>) -> Vec<Body> {
    let batch = read(bytes).unwrap().batch;
    assert_eq!(batch.rejects, []);
    batch.records.iter().map(|record| record.body().clone()).collect()
}

fn first_event(text: &str) -> Value {
    json::event_fields(&bodies(text)[0].events()[0]).into()
}

fn rejects(text: &str) -> Vec<String> {
    read(text).unwrap().batch.rejects.iter().map(|reject| reject.in_source("f.csv")).collect()
}

pub(super) fn refusal(bytes: impl AsRef<[u8]>) -> String {
    format!("{:#}", read(bytes).unwrap_err())
}

#[test]
fn identical_rows_are_separate_fish_and_days_are_separate_surveys() {
    let reading = read(CARCASSES).unwrap();
    assert_eq!((reading.format, reading.summary().events), ("carcasses", BTreeMap::from([("carcass", 5)])));
    let ids: Vec<_> = reading.batch.records.iter().map(Record::id).collect();
    assert_eq!(
        ids,
        ["survey/2010-10-15/carcass/Río Grande/chinook/fall/", "survey/2010-11-02/carcass/Río Grande/chinook/fall/"]
    );
}

#[test]
fn the_words_that_crews_write() {
    for (from, to) in [
        ("o G", "o\u{a0}G"),
        (",fresh,clipped", ",F,Y"),
        (",fresh,clipped", ",Fresh,TRUE"),
        (",fresh,clipped", ",fresh,absent"),
        ("non-fresh,unclipped", "D,N"),
        ("non-fresh,unclipped", "non fresh,Present"),
        ("skeleton,,", "skeleton,UK,"),
        ("chinook,fall", "CHINOOK,Fall"),
    ] {
        assert_eq!(bodies(CARCASSES.replace(from, to)), bodies(CARCASSES), "{to}");
    }
}

#[test]
fn day_and_month_are_settled_by_the_sender() {
    let options = Options { map: None, given: Given { dates: Some(Order::DayFirst), ..Given::default() } };
    let reading = read_with(CARCASSES.replace("2010-10-15", "3/4/2010"), &options, LastLine::Read).unwrap();
    assert!(reading.batch.records[0].id().starts_with("survey/2010-04-03/"));
    assert!(refusal(CARCASSES.replace("2010-10-15", "3/4/2010")).contains("--dates"));
}

#[test]
fn a_survey_table_with_no_stratum_takes_the_senders() {
    let table = "date,condition,ad_clip,count\n2012-10-01,fresh,TRUE,3\n2012-10-01,NA,NA,40\n";
    assert!(read(table).unwrap().warnings.concat().contains("--stratum"));
    let options = Options {
        map: None,
        given: Given {
            stratum: Some(crate::event::Name::fixed("Creek")),
            species: Some(crate::event::Species::Coho),
            ..Given::default()
        },
    };
    let reading = read_with(table, &options, LastLine::Read).unwrap();
    let contents = reading.summary().contents(&[]);
    assert_eq!(
        (&contents["fish"], &contents["strata"], reading.warnings.len()),
        (&json!(43), &json!(["Creek (coho)"]), 0)
    );
}

#[test]
fn a_bad_row_is_named_and_the_rest_are_kept() {
    let text = CARCASSES.replace("non-fresh", "rotten").replacen('\n', "\n\n", 1);
    assert_eq!(rejects(&text), ["f.csv, line 4, condition: \"rotten\" must be one of fresh, non_fresh, skeleton"]);
    assert_eq!(read(&text).unwrap().summary().events["carcass"], 4);
    for (from, to, expected) in [
        ("1200", "12.5", "line 3, count: \"12.5\" must be a whole number"),
        ("2010-11-02", "2010-11-31", "line 6, date: \"2010-11-31\" is not a date"),
        ("007", "7E+11", "line 2, head_tag: \"7E+11\" is a code that a spreadsheet"),
        ("812.5", "812,5", "line 2: has 10 cells under 9 headings"),
        ("812.5", "\"812.5", "line 2: a quotation mark opens here and runs over 5 lines"),
        ("chinook,fall,2010-11-02", ",fall,2010-11-02", "line 6, species: is missing"),
    ] {
        let found = rejects(&CARCASSES.replace(from, to));
        assert!(found.len() == 1 && found[0].contains(expected), "{found:?}");
    }
}

#[test]
fn a_file_that_cannot_be_trusted_is_refused_whole() {
    assert!(
        refusal(CARCASSES.replace("2010-10-15", "3/4/2010"))
            .contains("line 2, date: \"3/4/2010\" could be day first or month first")
    );
    assert!(refusal(CARCASSES.replace("condition", "conditon")).contains("has no column condition"));
    assert!(refusal(CARCASSES.replace("count", "Head Tag")).contains("columns 7 and 8 are both head_tag"));
    assert!(refusal("name,age\nx,1\n").contains("not those of an RMIS file"));
    assert!(refusal(b"PK\x03\x04").contains("damaged workbook"));
    assert!(refusal(" \n").contains("empty"));
    assert!(refusal("a,".repeat(40_000)).contains("line 1 is longer than 64 KiB"));
}

#[test]
fn a_column_that_is_not_read_is_pointed_out() {
    assert!(read(CARCASSES.replace("head_tag", "head_tga")).unwrap().warnings[0].contains("\"head_tga\""));
}

#[test]
fn rows_that_contradict_each_other_are_both_set_aside() {
    let found = rejects("head_tag,status,tag_code\n1,read,0A\n2,2,\n1,read,0B\n2,no tag,\n");
    assert_eq!(found.len(), 2);
    assert!(
        found[0].contains("line 2: line 4 is also lab_read/1") && found[1].contains("line 4: line 2 is also"),
        "{found:?}"
    );
}

#[test]
fn each_blank_sheet_is_recognised_as_itself() {
    for (name, header) in blank_sheets() {
        let reading = read(header).unwrap();
        assert!(
            name.rsplit('/').next() == Some(&format!("{}.csv", reading.format)) && reading.warnings.is_empty(),
            "{name}: {reading:?}"
        );
    }
}

#[test]
fn catch_sheets() {
    let tally = first_event("stratum,species,date,examined,clipped,head_tags\nBay,coho,2010-07-01,50,3,01 02;03\n");
    assert_eq!((&tally["kind"], &tally["head_tags"]), (&json!("tally"), &json!(["01", "02", "03"])));
    let fish = first_event("stratum,species,date,detection,clip,signal\nBay,coho,2010-07-01,E,N,Y\n");
    assert_eq!((&fish["kind"], &fish["clip"], &fish["signal"]), (&json!("fish"), &json!("unclipped"), &json!(true)));
}

#[test]
fn rmis_release_counts_are_sorted_by_their_marks() {
    let release = first_event(
        "record_code,tag_code_or_release_id,species,rearing_type,hatchery_location_code,cwt_1st_mark,cwt_1st_mark_count,\
         cwt_2nd_mark,cwt_2nd_mark_count,non_cwt_1st_mark,non_cwt_1st_mark_count,non_cwt_2nd_mark,non_cwt_2nd_mark_count\n\
         T,\"000001\",2,H,3F1^^2,500,7,5009,100,5000,20,5500,3\n",
    );
    let expected = json!({
        "kind": "release", "tag_code": "000001", "species": "coho", "rearing": "hatchery", "clipped_tagged": 100,
        "unclipped_tagged": 7, "clipped_untagged": 23, "unclipped_untagged": 0, "hatchery_location": "3F1  2",
    });
    assert_eq!(release, expected);
}

const RECOVERIES: &str = "reporting_agency, run_year, recovery_id, species, fishery, sample_type, catch_sample_id, tag_status, \
    tag_code, number_cwt_estimated, recovery_date_year, recovery_date_month, recovery_date_day\n";

#[test]
fn later_rmis_formats_rename_and_split_columns() {
    let recovery = first_event(&format!("{RECOVERIES}X,2024,1,1,10,1,200280E1,1,000001,3.51,2024,7,NA\n"));
    assert_eq!(
        [&recovery["reported_expansion"], &recovery["date"], &recovery["catch_sample_id"]],
        [&json!(3.51), &json!("202407"), &json!("200280E1")]
    );
    assert!(rejects(&format!("{RECOVERIES}X,2024,1,1,10,1,5,1,0000"))[0].contains("may have been cut off"));
}

#[test]
fn heads_whose_ids_became_one_date_stay_apart() {
    let distinct = |id: &str| {
        let batch = read(format!("{RECOVERIES}{}", format!("X,2024,{id},1,10,1,5,1,A,,,,\n").repeat(2))).unwrap().batch;
        batch.records.iter().map(Record::id).collect::<std::collections::BTreeSet<_>>().len()
    };
    assert_eq!((distinct("Sep-69"), distinct("09-1969")), (2, 1));
}

proptest! {
    #![proptest_config(crate::seeded_cases(1000))]

    #[test]
    fn a_cell_is_a_sound_value_or_an_error(text in "[0-9.,:/ eT+é\u{a0}-]{0,12}", has_decimal_commas: bool) {
        prop_assert!(cell::number(&text, has_decimal_commas).ok().is_none_or(|number| number >= 0.0 && number.is_finite()));
        prop_assert!(date::parse(&text, date::Order::DayFirst).ok().is_none_or(|day| (1900..2200).contains(&day.year())));
    }
}

#[test]
fn ptagis_rows_become_their_own_kinds_and_test_tags_are_no_detections() {
    let reading = read(
        "Tag Code,Mark Species Name,Event Type Name,Event Site Name,Event Date Time Value,Antenna ID\n\
         3DD.0000000001,Bull Trout,Mark,\"TRP - Trap, upper\",3/4/2016 5:00:00 PM,NA\n\
         3DD.0000000001,Bull Trout,Observation,ARR - Array,3/5/16 17:00,1\n\
         3E7.0000001D01,,Observation,ARR - Array,3/5/16,01\n\
         3DD.0000000001,Bull Trout,Recovery,TRP - Trap,3/6/2016,NA\n",
    )
    .unwrap();
    assert_eq!(
        reading.summary().events,
        BTreeMap::from([("pit_detection", 2), ("pit_recapture", 1), ("pit_tagging", 1)])
    );
    let contents = reading.summary().contents(&[]);
    assert_eq!((&contents["detections"], &contents["distinct_tags"]), (&json!(1), &json!(1)));
    assert!(
        reading
            .batch
            .records
            .iter()
            .any(|record| record.id() == "pit_detection/2016-03-05T17:00:00/3DD.0000000001/ARR/01")
    );
}

#[test]
fn a_release_never_passes_for_fully_tagged_by_accident() {
    for untagged in [",0,#N/A", ",0,", ""] {
        let found = rejects(&format!(
            "tag_code,species,rearing,clipped_tagged,clipped_untagged,unclipped_untagged\nA,coho,H,25{untagged}\n"
        ));
        assert!(found.len() == 1 && found[0].contains("clipped_untagged"), "{found:?}");
    }
}

#[test]
fn a_carcass_sheet_with_a_misspelt_condition_is_not_taken_for_a_catch() {
    assert!(
        refusal("stratum,species,date,freshness,clip,detection\n").contains("For carcasses, name a column condition")
    );
}
