//! A sheet that is sent again gives the estimates of its last version alone. All data are made up.

use std::time::{Duration, SystemTime};

use serde_json::Value;

use crate::support::*;

const HEADER: &str = "stratum,species,date,condition,clip,head_tag\n";

/// Four days of eight carcasses, of which two pairs are alike, and a last day of one.
fn carcasses() -> Vec<String> {
    let day = |day: u32| {
        let fish =
            [format!("fresh,clipped,0{day}1"), format!("fresh,clipped,0{day}2"), format!("non-fresh,clipped,0{day}3")];
        let alike =
            ["fresh,unclipped,", "fresh,unclipped,", "non-fresh,unclipped,", "non-fresh,unclipped,", "skeleton,,"];
        fish.into_iter().chain(alike.map(str::to_owned)).map(move |fish| format!("Creek,coho,2026-10-{day},{fish}\n"))
    };
    (14..18).flat_map(day).chain(["Creek,coho,2026-10-18,fresh,unclipped,\n".to_owned()]).collect()
}

fn sheet(rows: &[String]) -> String {
    format!("{HEADER}{}", rows.concat())
}

fn reads() -> String {
    let rows: String =
        (14..18).flat_map(|day| (1..=3).map(move |head| format!("0{day}{head},read,060101\n"))).collect();
    format!("head_tag,status,tag_code\n{rows}")
}

struct Season(Folder);

impl Season {
    fn new() -> Self {
        let season = Self(Folder::new());
        season.send("totals.csv", "stratum,species,date,fish\nCreek,coho,2026-10-30,900\n", 9, &[]);
        season.send(
            "releases.csv",
            "tag_code,species,rearing,clipped_tagged,clipped_untagged,unclipped_untagged\n060101,coho,H,50,0,50\n",
            9,
            &[],
        );
        season.send("reads.csv", reads(), 9, &[]);
        season
    }

    fn send(&self, name: &str, content: impl AsRef<[u8]>, hours_ago: u64, flags: &[&str]) -> Finished {
        let file = std::fs::File::options().write(true).open(self.0.write(name, content)).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(3600 * hours_ago)).unwrap();
        self.0.run(&[&["import", name], flags].concat())
    }

    fn figures(&self) -> Vec<Value> {
        let rows =
            ["expansions", "contributions"].into_iter().flat_map(|table| self.0.estimate(&[table, "--case", "1"]));
        rows.flat_map(|row| ["examined", "estimate", "se", "heads_at_lab"].map(|key| row[key].clone())).collect()
    }

    fn examined(&self) -> Value {
        self.0.estimate(&["expansions", "--case", "1", "--where", "stratum=Creek"])[0]["examined"].clone()
    }
}

#[test]
fn each_way_of_sending_it_again_in_either_order() {
    let rows = carcasses();
    let without = |gone: usize| sheet(&[&rows[..gone], &rows[gone + 1..]].concat());
    let by_excel = sheet(&rows)
        .replace(",01", ",1")
        .replace("2026-10-", "10/")
        .replace(",fresh", "/2026,fresh")
        .replace(",non", "/2026,non")
        .replace(",sk", "/2026,sk");
    let versions: [(&str, Vec<u8>); 12] = [
        ("the same", sheet(&rows).into()),
        ("grown", (sheet(&rows) + &rows[32] + "Creek,coho,2026-10-19,fresh,unclipped,\n").into()),
        ("sorted", sheet(&Vec::from_iter(rows.iter().rev().cloned())).into()),
        ("saved by Excel", by_excel.replace('\n', "\r\n").into()),
        ("a workbook", forms::workbook(&sheet(&rows), true)),
        ("a cell fixed", sheet(&rows).replacen("skeleton,,", "fresh,unclipped,", 1).into()),
        ("a date fixed", sheet(&rows).replace("10-18", "10-20").into()),
        ("every year fixed", sheet(&rows).replace("2026-", "2025-").into()),
        ("the crew filled in", sheet(&rows).replace("stratum,", "crew,stratum,").replace("Creek,", "A,Creek,").into()),
        ("a row deleted", without(0).into()),
        ("one of two alike deleted", without(3).into()),
        ("a day's only row deleted", without(32).into()),
    ];
    for (way, last) in versions {
        let alone = Season::new();
        alone.send("a.csv", &last, 1, &[]);
        for (name, is_late) in [("a.csv", false), ("renamed.csv", false), ("renamed.csv", true)] {
            let season = Season::new();
            let first = || season.send("a.csv", sheet(&rows), 2, &[]);
            (!is_late).then(first);
            season.send(name, &last, 1, &[]);
            is_late.then(first);
            // Another file that lacks a day may be an extract.
            let open = super::questions(&season.0);
            assert_eq!(
                open.len(),
                usize::from(way == "a day's only row deleted" && name != "a.csv"),
                "{way}, as {name}: {open:?}"
            );
            open.iter().for_each(|(id, _)| super::answer(&season.0, id, "replace"));
            assert_eq!(season.figures(), alone.figures(), "{way}, as {name}, first version late: {is_late}");
        }
    }
}

#[test]
fn a_deleted_lab_read_is_withdrawn_and_can_come_back() {
    let season = Season::new();
    season.send("a.csv", sheet(&carcasses()), 5, &[]);
    let whole = season.figures();
    let said = season.send("reads.csv", reads().replace("0141,read,060101\n", ""), 4, &[]).errors;
    assert!(said.contains("lab_read/0141 is no longer in reads.csv"), "{said}");
    assert_eq!(season.figures()[3], 1);
    season.send("reads.csv", reads(), 3, &[]);
    assert_eq!(season.figures(), whole);
}

#[test]
fn a_file_of_the_last_few_days_takes_nothing_away_and_a_large_loss_is_questioned() {
    let (season, rows) = (Season::new(), carcasses());
    season.send("a.csv", sheet(&rows[..24]), 5, &[]);
    season.send("a.csv", sheet(&rows[8..32]), 4, &[]);
    assert_eq!(season.examined(), 28);
    season.send("a.csv", sheet(&rows[8..24]), 3, &[]).failed_with("Answer replace if they were deleted");
    assert_eq!(season.examined(), 28);
    season.send("a.csv", sheet(&rows[8..24]), 3, &["--whole"]).succeeded();
    assert_eq!(season.examined(), 21);
}

#[test]
fn a_total_whose_date_was_mended_is_questioned_and_a_mended_row_leaves_the_quarantine() {
    let season = Season::new();
    let said = season.send("totals.csv", "stratum,species,date,fish\nCreek,coho,2026-10-20,950\n", 1, &[]).errors;
    assert!(said.contains("2026-10-30") && said.contains("Answer replace"), "{said}");
    season.0.write("a.csv", sheet(&carcasses()).replacen("fresh", "frsh", 1));
    season.0.run(&["import", "a.csv"]).failed_with("line 2, condition");
    season.send("a.csv", sheet(&carcasses()), 0, &[]);
    assert_eq!(season.0.run(&["quarantine", "--format", "json"]).json()[1]["is_gone"], true);
}
