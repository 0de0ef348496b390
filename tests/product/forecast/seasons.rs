//! Past years in a season and in a file, as people keep them.

use jiff::civil::date;

use super::*;

const FIRST: Date = date(2025, 9, 1);
const GOAL: &str = "[[goals]]\nstratum = 'bear  WEIR'\nescapement = [9000, 20000]\n";

fn of_file(rows: &str, arguments: &[&str]) -> Finished {
    let folder = Folder::new();
    folder.write("counts.csv", format!("date,count\n{rows}"));
    folder.run(&[&["forecast", "counts.csv", "--format", "json"], arguments].concat())
}

#[test]
fn past_years_give_a_forecast_and_leave_this_years_estimates_alone() {
    let (season, alone) = (weir(GOAL, FIRST, 35, 13_000.0), Folder::new());
    alone.write("counts.csv", season.read("counts.csv"));
    alone.run(&["import", "counts.csv"]).succeeded();
    let row = forecast(&season);
    assert_close(&row["estimate"], 13_000.0, 900.0);
    assert_eq!((codes(&row), &row["past_years"], &row["through"]), (vec!["run_open"], &5.into(), &"2025-10-05".into()));
    assert!(
        number(&row, "chance_of_goal") > 0.99 && row["goal_status"] == "open" && number(&row, "days_late").abs() < 2.0
    );
    assert!(forecast(&alone)["warnings"][0].as_str().unwrap().contains("needs 3 past years"));

    // Neither their spelling nor a bad row of theirs touches this year.
    season.write(
        "more.csv",
        format!(
            "stratum,species,date,past_count\n{}BEAR WEIR,coho,2011-09-01,many\n",
            bell("BEAR WEIR,coho,", date(2012, 9, 1), 0..RUN_DAYS, 9500.0)
        ),
    );
    season.run(&["import", "more.csv"]).failed_with("line 63");
    assert_eq!(season.all_estimates(), alone.all_estimates());
    assert_eq!(
        (codes(&forecast(&season)), &forecast(&season)["past_years"]),
        (vec!["run_open", "quarantined"], &6.into())
    );
}

#[test]
fn a_file_a_sheet_and_earlier_seasons_give_one_forecast_of_any_day() {
    let expected = forecast(&weir("", FIRST, 30, 13_000.0));
    let (past, this_year) = (past_years("", FIRST), bell("", FIRST, 0..RUN_DAYS, 13_000.0));
    let by_file = of_file(&(past.clone() + &this_year), &["--as-of", "2025-09-30"]).succeeded().json();

    let (flagged, named) = (Folder::new(), Folder::new());
    let labels = ["--stratum", "Bear weir", "--species", "coho"];
    flagged.write("past.csv", format!("Date,Count\n{past}"));
    flagged.run(&[&["import", "past.csv", "--past-years"], &labels[..]].concat()).succeeded();
    for year in 2020..2025 {
        let own = String::from_iter(
            past.lines().filter(|row| row.starts_with(&year.to_string())).map(|row| format!("{row}\n")),
        );
        named.write("past.csv", format!("date,upstream\n{own}"));
        named.run(&[&["import", "past.csv", "--season", &year.to_string()], &labels[..]].concat()).succeeded();
    }
    named.write("season.toml", "forecast.past_seasons = ['2020', '2021', '2022', '2023', '2024', 'lost']");
    let mut rows = vec![by_file];
    for season in [&flagged, &named] {
        season.write("counts.csv", format!("date,upstream\n{this_year}"));
        season.run(&[&["import", "counts.csv"], &labels[..]].concat()).succeeded();
        rows.extend(season.estimate(&["forecast", "--as-of", "2025-09-30"]));
        assert_eq!(season.serve(None).api("estimates/forecast?as_of=2025-09-30")[0], rows[rows.len() - 1]);
    }
    for row in &rows {
        ["estimate", "lower", "upper_80", "so_far"]
            .iter()
            .for_each(|column| assert_close(&row[column], number(&expected, column), 1e-6));
    }
    assert_eq!(codes(&rows[2]), ["run_open", "past_season_unread", "forecast_by_dates"]);
    assert_eq!(named.run(&["forecast", "--back-test", "--format", "json"]).succeeded().json()[2]["years"], 2);
}

#[test]
fn a_run_over_new_year_is_one_run() {
    let first = date(2025, 12, 5);
    let row =
        of_file(&(past_years("", first) + &bell("", first, 0..40, 10_000.0)), &["--quota", "9000"]).succeeded().json();
    assert_close(&row["estimate"], 10_000.0, 400.0);
    // Nine tenths of the bell have passed 11.5 days after its peak on 4 January.
    assert!(
        row["past_years"] == 5
            && ["2026-01-15", "2026-01-16", "2026-01-17"].contains(&row["quota_day"].as_str().unwrap()),
        "{row:#}"
    );
}

#[test]
fn faults_in_the_counts_are_mended_or_named() {
    let (past, so_far) = (past_years("", FIRST), bell("", FIRST, 0..35, 10_000.0));
    let run = |rows: String| of_file(&rows, &[]).succeeded().json();
    let without = |rows: &str, days: &str| {
        String::from_iter(rows.lines().filter(|row| !row.starts_with(days)).map(|row| format!("{row}\n")))
    };
    let weekly = |rows: &str| {
        let rows = Vec::from_iter(rows.lines().map(|row| row.split_once(',').unwrap()));
        let years = rows.chunks(RUN_DAYS as usize).flat_map(|year| year.chunks(7));
        String::from_iter(years.map(|week| {
            format!(
                "{},{}\n",
                week[week.len() - 1].0,
                week.iter().map(|day| day.1.parse::<u32>().unwrap()).sum::<u32>()
            )
        }))
    };
    let clean = number(&run(past.clone() + &so_far), "estimate");
    for (rows, code) in [
        (without(&past, "2023-10") + &so_far, "past_year_left_out"),
        (format!("{past}2091-09-12,40\n{so_far}").replace("2091", "1991"), "past_year_left_out"),
        (without(&past, "2024-09-2") + &so_far, "past_counts_filled"),
        (weekly(&past) + &so_far, "past_counts_filled"),
        (past.clone() + &without(&so_far, "2025-09-2"), "count_gap"),
    ] {
        let row = run(rows);
        assert!(codes(&row).contains(&code), "{row:#}");
        assert_close(&row["estimate"], clean, 0.04 * clean);
    }
    for (rows, code) in [
        (format!("{past}{so_far}2025-10-06,38000\n"), "outlying_count"),
        (format!("{past}2024-11-01,90000\n{so_far}"), "outlying_past_count"),
        (past.clone() + &bell("", FIRST, 22..35, 10_000.0), "counts_cut_off"),
        (past.clone() + &bell("", FIRST, 0..35, 200_000.0), "unlike_past_years"),
    ] {
        assert!(codes(&run(rows)).contains(&code), "{code}");
    }
    of_file(&format!("{past}2024-09-20,5\n"), &[]).failed_with("is also on line");
    of_file(&format!("{past}2025-09-01,lots\n"), &[]).failed_with("line 307, count");
    of_file(&(bell("", date(2024, 9, 1), 0..RUN_DAYS, 900.0) + &so_far), &[]).failed_with("needs 3 past years");
}

#[test]
fn a_goal_is_met_only_by_a_complete_estimate() {
    let status = |settings: &str, fish: f64, more: &str| {
        let season = weir(&format!("{settings}\n{GOAL}"), FIRST, RUN_DAYS, fish);
        season.append("counts.csv", more);
        season.run(&["import", "counts.csv"]);
        forecast(&season)["goal_status"].as_str().unwrap().to_owned()
    };
    let over = "complete = true";
    assert_eq!(
        [status(over, 10_000.0, ""), status(over, 8000.0, ""), status(over, 21_000.0, "")],
        ["met", "missed", "exceeded"]
    );
    assert_eq!([status("", 10_000.0, ""), status("", 8000.0, "")], ["reached", "at_risk"]);
    assert_eq!(status(over, 10_000.0, "Bear weir,coho,2025-11-01,some\n"), "in_doubt");
}

#[test]
fn a_goal_that_could_be_for_two_runs_or_for_none_is_not_used() {
    let season =
        weir(&format!("{GOAL}[[goals]]\nstratum = 'Bear wier'\nspecies = 'coho'\nquota = 5"), FIRST, 30, 9000.0);
    season.append("counts.csv", "Bear weir,chum,2025-09-20,40\n");
    season.run(&["import", "counts.csv"]).succeeded();
    let said = season.run(&["estimate", "forecast", "--format", "json"]).succeeded();
    assert!(said.errors.contains("names \"Bear wier\", and no record does"), "{said:?}");
    let rows = said.json();
    assert!(
        rows.as_array()
            .unwrap()
            .iter()
            .all(|row| row["goal_lower"].is_null() && codes(row).contains(&"goal_not_applied"))
    );
    season.write("season.toml", "[[goals]]\nstratum = 'Bear weir'\nescapement = [8000, 4000]");
    season.run(&["forecast"]).failed_with("a range from low to high");
}

#[test]
fn tables_fit_the_terminal() {
    let (season, example) = (weir(GOAL, FIRST, 30, 9000.0), Folder::with_imported(&example_sheets()));
    let commands =
        [(&season, "forecast"), (&example, "estimate origin"), (&example, "estimate expansions"), (&example, "audit")];
    for ((folder, arguments), width) in commands.into_iter().flat_map(|own| [(own, 60), (own, 100)]) {
        let table =
            Process::start(folder.command(&Vec::from_iter(arguments.split(' '))).env("COLUMNS", width.to_string()))
                .finish()
                .out;
        assert!(table.lines().count() > 3 && table.lines().all(|line| line.chars().count() <= width), "{table}");
    }
}
