//! The rule for sheets, line by line, and the life of a question.

use super::*;

const LATE: f64 = 24.0 * 40.0;

fn carcasses(day: u32, rows: &[&str]) -> String {
    rows.iter().fold("stratum,species,date,condition,clip,head_tag,length_mm\n".to_owned(), |text, row| {
        format!("{text}Mill,coho,2024-10-{day:02},{row}\n")
    })
}

/// Two checks of one day, each in its own file.
fn morning_and_afternoon() -> (Folder, String) {
    let season = finished_season();
    import(&season, "am.csv", weir("Mill", 1, &[10]), 11.0, &[]).succeeded();
    import(&season, "pm.csv", weir("Mill", 1, &[14]), 17.0, &[])
        .failed_with("am.csv has 1 row with 10 fish for Mill on 2024-10-01");
    let (id, _) = questions(&season).remove(0);
    (season, id)
}

#[test]
fn each_answer_by_the_office_and_its_undoing() {
    let (season, id) = morning_and_afternoon();
    for (reply, run) in [("both", "24 complete"), ("replace", "14 complete"), ("withdraw", "10 complete")] {
        assert_eq!(run_of(&season), "10 provisional");
        assert_eq!(table(&season, &["audit", "--by", "stratum"])[0]["in_question"], 1);
        let asked_at = jiff::Timestamp::now().to_string();
        let fix = correct(&season, &["--question", &id, "--answer", reply, "--format", "json"]).succeeded().json();
        assert_eq!((run_of(&season).as_str(), questions(&season)), (run, Vec::new()));
        assert_eq!(season.estimate(&["abundance", "--as-of", &asked_at])[0]["status"], "provisional");
        assert_accounted_for(&season, 2, if reply == "both" { 2 } else { 1 });
        correct(&season, &["--undo", fix["fix"].as_str().unwrap()]).succeeded();
    }
    correct(&season, &["--record", &id, "--void"]).failed_with("is a question");
    correct(&season, &["--question", "question/1", "--answer", "both"]).failed_with("no open question");
}

#[test]
fn the_sender_answers_for_its_own_file_and_the_exceptions_sheet_takes_answers() {
    for (file, reply, run) in
        [("pm.csv", "both", 24), ("pm.csv", "replace", 14), ("am.csv", "replace", 10), ("am.csv", "withdraw", 14)]
    {
        let (season, _) = morning_and_afternoon();
        season.run(&["import", file, "--answer", reply]).succeeded();
        assert_eq!(run_of(&season), format!("{run} complete"), "{file} {reply}");
    }
    let (season, _) = morning_and_afternoon();
    season.run(&["reconcile", "--out", "exceptions.csv"]).succeeded();
    season.write("exceptions.csv", season.read("exceptions.csv").replace("\n,in_question", "\nBoth,in_question"));
    correct(&season, &["exceptions.csv"]).succeeded();
    assert_eq!(run_of(&season), "24 complete");
}

#[test]
fn using_the_name_again_settles_nothing_and_both_outlasts_an_edit() {
    let (season, id) = morning_and_afternoon();
    import(&season, "pm.csv", weir("Mill", 2, &[5]), 41.0, &[]).failed_with(&id);
    assert_eq!(run_of(&season), "15 provisional");
    answer(&season, &id, "both");
    import(&season, "am.csv", weir("Mill", 1, &[11]), 50.0, &[]).succeeded();
    assert_eq!(run_of(&season), "30 complete");
}

#[test]
fn a_mended_name_or_date_counts_once_on_evidence_and_is_asked_without() {
    let season = finished_season();
    import(&season, "weir.csv", weir("Mill", 1, &[107, 114, 121, 128]), LATE, &[]).succeeded();
    import(&season, "weir.csv", weir("Mill Creek", 1, &[107, 114, 121, 128]), LATE + 1.0, &[]).succeeded();
    assert_eq!(run_of(&season), "470 complete");

    let measured = ["fresh,unclipped,,610", "fresh,unclipped,,733", "fresh,unclipped,,856"];
    for (rows, is_known) in
        [(&measured[..], true), (&["fresh,clipped,51,", "fresh,unclipped,,"], true), (&["fresh,unclipped,,"; 3], false)]
    {
        let season = Folder::new();
        import(&season, "day.csv", carcasses(14, rows), LATE, &[]).succeeded();
        assert_eq!(import(&season, "day.csv", carcasses(15, rows), LATE + 1.0, &[]).status.success(), is_known);
        assert_eq!(rows_counted(&season).len(), if is_known { rows.len() } else { 2 * rows.len() });
        season.run(&["import", "day.csv", "--whole"]).succeeded();
        assert!(rows_counted(&season).iter().all(|row| row.contains("10-15")));
    }
}

#[test]
fn a_day_saved_under_yesterdays_date_gives_yesterday_back_once_it_is_mended() {
    let (season, second) = (Folder::new(), ["fresh,clipped,7,", "fresh,clipped,8,", "fresh,unclipped,,"]);
    import(&season, "today.csv", carcasses(1, &["fresh,clipped,1,", "fresh,clipped,2,"]), 18.0, &[]).succeeded();
    import(&season, "today.csv", carcasses(1, &second), 42.0, &[]).failed_with("was then saved with other rows");
    import(&season, "today.csv", carcasses(2, &second), 43.0, &[]).succeeded();
    assert_eq!((rows_counted(&season).len(), questions(&season)), (5, Vec::new()));
}

#[test]
fn whole_touches_only_its_own_sheet() {
    let season = finished_season();
    import(&season, "crew.csv", weir("Mill", 1, &[30, 31]), 48.0, &[]).succeeded();
    import(&season, "master.csv", weir("Mill", 1, &[30, 31, 32, 33]), LATE, &[]).succeeded();
    import(&season, "crew.csv", weir("Mill", 1, &[40, 31]), LATE + 1.0, &["--whole"]).succeeded();
    assert_eq!(run_of(&season), "136 complete");
    import(&season, "crew.csv", weir("Mill", 1, &[40]), LATE + 2.0, &["--whole"])
        .failed_with("master.csv has 1 row with 31 fish");
    assert_eq!(run_of(&season), "136 provisional");
}

#[test]
fn a_named_sheet_is_one_sheet_wherever_it_is() {
    let season = finished_season();
    import(&season, "a.csv", weir("Mill", 1, &[10]), LATE, &["--sheet", "weir"]).succeeded();
    import(&season, "mailed/b.csv", weir("Mill", 1, &[14]), LATE + 1.0, &["--sheet", "weir"]).succeeded();
    assert_eq!(run_of(&season), "14 complete");
    season.run(&["import", "a.csv", "mailed/b.csv", "--sheet", "weir"]).failed_with("--sheet names one file");
}

#[test]
fn an_edit_undone_stays_undone_in_every_order_as_a_sheet_and_as_events() {
    let sheet = |fish: u32, _| format!("stratum,species,date,fish\nMill,coho,2024-10-12,{fish}\n");
    let event = |fish: u32, hour: usize| {
        format!(
            r#"{{"kind":"total","stratum":"Mill","species":"coho","date":"2024-10-12","fish":{fish},"revised":"2024-10-13T0{hour}:00:00Z"}}"#
        )
    };
    for form in [&sheet as &dyn Fn(u32, usize) -> String, &event] {
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let season = Folder::new();
            for version in order {
                import(
                    &season,
                    &format!("{version}.txt"),
                    form([1000, 10_000, 1000][version], version),
                    LATE + version as f64,
                    &[],
                )
                .succeeded();
            }
            assert_eq!(run_of(&season), "1000 complete", "{order:?}");
        }
    }
}

#[test]
fn a_file_says_nothing_of_a_column_or_species_that_it_lacks() {
    let full = carcasses(1, &["fresh,clipped,1,610", "fresh,unclipped,,733"])
        + "Mill,chum,2024-10-01,fresh,unclipped,,500\nMill,chum,2024-10-01,fresh,unclipped,,520\n";
    let thin = "stratum,species,date,condition,clip,head_tag\nMill,coho,2024-10-01,fresh,clipped,1.0\nMill,coho,2024-10-01,fresh,unclipped,\nMill,coho,2024-10-01,non-fresh,unclipped,\n";
    for name in ["a.csv", "extract.csv"] {
        let season = Folder::new();
        import(&season, "a.csv", &full, LATE, &[]).succeeded();
        let mut expected = rows_counted(&season);
        expected.push("Mill,coho,2024-10-01,non_fresh,unclipped,,,".to_owned());
        import(&season, name, thin, LATE + 1.0, &[]).succeeded();
        assert_eq!(rows_counted(&season), expected);
    }
    let season = Folder::new();
    import(&season, "t.csv", "stratum,species,date,fish,se\nMill,coho,2024-10-12,900,50\n", LATE, &[]).succeeded();
    import(&season, "u.csv", "stratum,species,date,fish\nMill,coho,2024-10-12,900\n", LATE + 1.0, &[]).succeeded();
    assert_eq!(season.estimate(&["abundance"])[0]["se"], 50.0);
    import(&season, "t.csv", "stratum,species,date,fish,se\nMill,coho,2024-10-12,900,\n", LATE + 2.0, &[]).succeeded();
    assert_eq!(season.estimate(&["abundance"])[0]["se"], 0.0);
}

#[test]
fn a_thinner_export_of_reads_erases_nothing_in_either_order() {
    let reads = |extra: [&str; 2]| {
        format!("pit_tag,time,site,antenna{}\n3DD.0000000001,2024-10-05 08:00,A,1{}\n", extra[0], extra[1])
    };
    for files in [["full.csv", "thin.csv"], ["thin.csv", "full.csv"]] {
        let season = Folder::new();
        season.write("full.csv", reads([",species", ",coho"]));
        season.write("thin.csv", reads(["", ""]));
        season.run(&with_files(&["import"], &files)).succeeded();
        assert_eq!(season.estimate(&["arrays"])[0]["species"], "coho");
    }
}

#[test]
fn a_question_reaches_the_laptop_and_the_dashboard_and_any_client_can_answer() {
    let (season, laptop) = (finished_season(), Folder::new());
    let server = season.serve(None);
    for (file, fish) in [("am.csv", 10), ("pm.csv", 14)] {
        save(&laptop, file, weir("Mill", 1, &[fish]), f64::from(fish));
    }
    laptop.start_upload(server.mqtt_port, &["am.csv", "pm.csv"]).finish().failed_with("with --answer");
    let (id, _) = questions(&season).remove(0);
    assert!(laptop.run(&["status", "--outbox", "outbox"]).out.contains(&id));
    eventually("the alert", || server.api("overview").to_string().contains("in_question").then_some(()));
    let answer = serde_json::json!({ "kind": "answer", "id": "1", "question": id, "answer": "both", "author": "A", "reason": "R", "at": "2024-10-02T00:00:00Z" });
    publish(server.mqtt_port, &answer.to_string());
    assert_eq!(run_of(&season), "24 complete");
    server.catch_up(&season.all_estimates());
}

/// Release ab7a656 was sent a weir's sheet again under a new stratum, and told only the sender.
#[test]
fn a_doubt_that_an_older_release_kept_to_itself_becomes_a_question() {
    let season = finished_season();
    std::fs::copy(in_project("tests/fixtures/schema-4-in-doubt/season.sqlite"), season.path().join("season.sqlite"))
        .unwrap();
    assert_eq!(run_of(&season), "940 provisional");
    answer(&season, &questions(&season)[0].0, "replace");
    assert_eq!((run_of(&season).as_str(), questions(&season)), ("470 complete", Vec::new()));
    assert!(
        import(&season, "again.csv", weir("Mill Creek", 1, &[107, 114, 121, 128]), LATE, &[])
            .succeeded()
            .out
            .starts_with("0 stored, 4 already")
    );
    assert_accounted_for(&season, 12, 4);
}

#[test]
fn one_day_under_other_times_or_crews_is_asked() {
    let counts = |rows: &[&str]| {
        rows.iter().fold("stratum,species,date,time,upstream\n".to_owned(), |text, row| {
            format!("{text}Mill,coho,2024-10-01,{row}\n")
        })
    };
    for (first, second, reply, run) in [
        (&[",60"][..], &["08:00,20", "16:00,40"][..], "replace", 60),
        (&["04:00,70", "08:00,50"], &["08:00,50", "16:00,70"], "replace", 120),
        (&["08:00,32"], &["08:00,8"], "both", 40),
    ] {
        let season = finished_season();
        import(&season, "a.csv", counts(first), LATE, &[]).succeeded();
        import(&season, "b.csv", counts(second), LATE + 1.0, &[]).failed_with("question/");
        season.run(&["import", "b.csv", "--answer", reply]).succeeded();
        assert_eq!(run_of(&season), format!("{run} complete"));
    }
    let tally = |crew: &str, fish: u32| {
        format!("stratum,species,date,crew,examined,clipped\nBay,coho,2024-10-01,{crew},{fish},0\n")
    };
    for (crew, fish, is_asked) in [("", 102, true), ("JB/KL", 40, true), ("KL", 40, false)] {
        let season = Folder::new();
        import(&season, "a.csv", tally("JB", 40), LATE, &[]).succeeded();
        assert_eq!(import(&season, "b.csv", tally(crew, fish), LATE + 1.0, &[]).status.success(), !is_asked, "{crew}");
    }
}

#[test]
fn a_fix_that_a_later_save_has_overtaken_keeps_its_stratum_provisional() {
    let rows = |counts: &[u32]| {
        counts.iter().fold(weir("Mill", 1, &[]), |text, fish| format!("{text}Mill,coho,2024-10-01,{fish}\n"))
    };
    for (first, fix, second, is_in_doubt) in [
        (&[300][..], "upstream=30", &[300, 5][..], true),
        (&[300], "upstream=30", &[30], false),
        (&[300], "", &[55], true),
        (&[7, 7], "", &[7, 7, 2], false),
        (&[7, 7, 7], "", &[7, 7], true),
    ] {
        let season = finished_season();
        import(&season, "weir.csv", rows(first), LATE, &[]).succeeded();
        let id = table(&season, &["records"])[0]["id"].as_str().unwrap().to_owned();
        let change = if fix.is_empty() { vec!["--void"] } else { vec!["--set", fix] };
        let made = correct(&season, &[&["--record", &id, "--format", "json"], &change[..]].concat()).succeeded().json();
        import(&season, "weir.csv", rows(second), LATE + 1.0, &[]).succeeded();
        let is_listed = table(&season, &["reconcile"]).iter().any(|row| row["kind"] == "fix_outdated");
        assert_eq!(
            (is_listed, run_of(&season).ends_with("complete")),
            (is_in_doubt, !is_in_doubt),
            "{first:?} then {second:?}"
        );
        correct(&season, &["--undo", made["fix"].as_str().unwrap()]).succeeded();
        assert_eq!(run_of(&season), format!("{} complete", second.iter().sum::<u32>()));
    }
}

#[test]
fn running_totals_that_stand_still_are_no_mended_date() {
    let season = Folder::new();
    for day in [1, 8] {
        let totals = format!("stratum,species,date,fish\nA,coho,2024-10-0{day},10\nB,coho,2024-10-0{day},10\n");
        import(&season, "totals.csv", totals, 24.0 * f64::from(day), &[]).succeeded();
    }
}
