//! Every sheet, saved in every way. `every_sheet.txt` holds made-up rows of each, with blank lines between.

use std::collections::BTreeSet;

use super::{bodies, read};
use crate::event::Hold;
use crate::formats::sheets::own_layouts;

#[path = "../../../tests/product/support/forms.rs"]
pub mod saved;

pub fn every_sheet() -> impl Iterator<Item = String> {
    include_str!("every_sheet.txt").split("\n\n").map(|sheet| format!("{}\n", sheet.trim_end()))
}

#[test]
fn every_way_of_saving_every_sheet_gives_the_same_records() {
    let mut formats = BTreeSet::new();
    let sorted = |bytes: &[u8]| BTreeSet::from_iter(bodies(bytes).iter().map(crate::event::json::encode_body));
    for sheet in every_sheet() {
        formats.insert(read(&sheet).unwrap().format);
        for (form, bytes) in saved::forms(&sheet, &["1200"]) {
            assert_eq!(
                read(&bytes).unwrap_or_else(|error| panic!("{form}: {error:#}\n{sheet}")).rejects(),
                [],
                "{form}"
            );
            assert_eq!(sorted(&bytes), sorted(sheet.as_bytes()), "{form}");
        }
    }
    assert!(own_layouts().all(|layout| formats.contains(layout.format)), "{formats:?}");
}

#[test]
fn each_sheet_of_a_workbook_is_read_and_a_stranger_is_pointed_out() {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, table) in [
        ("Notes", "who,when\nA,today"),
        ("Lab", "head_tag,status,tag_code\n1,no tag\n2,torn"),
        ("More", "head_tag,status,tag_code\n3,no tag"),
    ] {
        book.add_worksheet()
            .set_name(name)
            .unwrap()
            .write_row_matrix(0, 0, table.lines().map(|line| line.split(',')))
            .unwrap();
    }
    let reading = read(book.save_to_buffer().unwrap()).unwrap();
    assert_eq!((reading.batch.records.len(), reading.rejects()[0].line), (2, Some(3)));
    assert_eq!(reading.warnings, ["sheet \"Notes\" is of no known kind, and was not read"]);
}

#[test]
fn a_merged_label_is_on_each_row_of_each_sheet() {
    let mut book = rust_xlsxwriter::Workbook::new();
    let table = "stratum,species,date,condition,clip,run\nA,coho,2010-10-15,F,N\nA,coho,2010-10-15,D,N";
    for _ in 0..2 {
        let sheet = book.add_worksheet().write_row_matrix(0, 0, table.lines().map(|line| line.split(','))).unwrap();
        sheet.merge_range(1, 5, 2, 5, "fall", &rust_xlsxwriter::Format::new()).unwrap();
    }
    let reading = read(book.save_to_buffer().unwrap()).unwrap();
    assert_eq!(
        Vec::from_iter(reading.batch.records.iter().map(|record| record.id())),
        ["survey/2010-10-15/carcass/A/coho/fall/"; 2]
    );
    assert!(reading.rejects().is_empty() && reading.events().count() == 4);
}

#[test]
fn a_stray_heading_does_not_turn_carcasses_into_totals() {
    let reading = read("stratum,species,date,# fish,condition,clip\nA,1.0,2010-10-15,12,F,N\n").unwrap();
    assert!(reading.format == "carcasses" && reading.warnings.concat().contains("# fish"));
    // The other 11 fish may be real, so the season keeps a doubt.
    let holds = Vec::from_iter(reading.into_batch().rejects.iter().map(|reject| reject.clues.as_ref().unwrap().hold));
    assert_eq!(holds, [Hold::Columns]);
}
