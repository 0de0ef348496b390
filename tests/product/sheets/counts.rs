//! Counts as counters write them.

use super::*;

/// `rows` start with their day of October.
fn counted(columns: &str, rows: &[&str], design: &str) -> Folder {
    let season = Folder::new();
    season.write("season.toml", format!("complete = true\n[strata.Mill.counts]\n{design}\n"));
    let rows: String = rows.iter().map(|row| format!("Mill,coho,2024-10-0{row}\n")).collect();
    season.write("counts.csv", format!("stratum,species,date,{columns}\n{rows}"));
    season.run(&["import", "counts.csv"]).succeeded();
    season
}

#[test]
fn each_way_of_writing_counts() {
    let hourly: Vec<_> = (1..=2).flat_map(|day| (6..18).map(move |hour| format!("{day},{hour:02}:00,30,5"))).collect();
    let hourly: Vec<_> = hourly.iter().map(String::as_str).collect();
    let with_no_minutes: Vec<_> = hourly.iter().map(|row| row.replace(",30,", ",")).collect();
    for (columns, rows, design, expected) in [
        ("upstream", &["1,1", "1,1", "1,1", "2,1", "2,1"][..], "", "5 complete"),
        ("upstream,downstream", &["1,1,", "1,1,", "1,,1", "2,1,"], "", "2 complete"),
        ("time,direction", &["1,08:15,up", "1,08:15,Up", "1,09:02,DOWN", "2,23:59,u"], "", "2 complete"),
        ("direction,count", &["1,up,30", "1,down,4", "2,up,"], "", "27 complete"),
        ("time,upstream", &["1,08:00,12", "1,16:00,12", "2,08:30,3"], "", "27 complete"),
        ("size,upstream", &["1,jack,7", "1,adult,7", "2,adult,1"], "", "15 complete"),
        ("time,minutes,size,upstream", &["1,08:00,30,jack,2", "1,08:00,30,adult,3"], "", "10 complete"),
        ("upstream", &["1,40", "2,-6", "3,10"], "", "44 complete"),
        ("upstream", &["1,1", "4,1"], "", "4 provisional"),
        ("upstream", &["1,1", "4,1"], "absent_days_are_zero = true", "2 complete"),
        ("hours,upstream", &["1,24,10", "2,6,10", "3,,10"], "", "60 provisional"),
        ("hours,upstream", &["1,16,10", "2,16:00,10"], "window = [6, 22]", "20 complete"),
        ("time,minutes,upstream", &["1,06:00,720,60", "2,06:00,720,30"], "window = [6, 18]", "90 complete"),
        ("time,minutes,upstream", &hourly, "", "NaN waiting"),
        ("time,minutes,upstream", &hourly, "window = [6, 18]", "240 complete"),
        ("time,minutes,upstream", &hourly, "window = [6, 18]\nshare_in_window = 0.8\nshare_se = 0.04", "300 complete"),
        ("time,upstream", &Vec::from_iter(with_no_minutes.iter().map(String::as_str)), "", "120 provisional"),
        (
            "time,upstream",
            &["1,03:10,4", "1,09:20,16"],
            "window = [6, 22]\nshare_in_window = 0.8\nshare_se = 0",
            "20 complete",
        ),
        ("upstream", &["1,40", "2,50", "3,408", "3,408", "4,9", "5,3"], "", "918 provisional"),
    ] {
        assert_eq!(run_of(&counted(columns, rows, design)), expected, "{columns}: {rows:?}, {design}");
    }
}

#[test]
fn the_error_of_the_share_in_the_window_is_carried() {
    let season = counted("upstream", &["1,400", "2,400"], "window = [6, 18]\nshare_in_window = 0.8\nshare_se = 0.04");
    assert_close(&season.estimate(&["abundance"])[0]["se"], 1000.0 * 0.04 / 0.8, 1e-9);
}

#[test]
fn rows_by_clip_give_the_clipped_fish_and_one_of_them_can_be_voided() {
    let season = counted("clip,upstream", &["1,clipped,3", "1,unclipped,7", "2,clipped,1", "2,clipped,1"], "");
    let clipped = || season.estimate(&["abundance", "--where", "quantity=clipped_fish"])[0]["estimate"].clone();
    assert_eq!((run_of(&season).as_str(), clipped()), ("12 complete", 5.0.into()));
    let records = table(&season, &["records"]);
    correct(
        &season,
        &[
            "--record",
            records.iter().find(|record| record["event"]["upstream"] == 1).unwrap()["id"].as_str().unwrap(),
            "--void",
        ],
    )
    .succeeded();
    assert_eq!((run_of(&season).as_str(), clipped()), ("11 complete", 4.0.into()));
}
