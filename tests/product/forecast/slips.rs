//! Slips in this year's counts and in past ones, each of which could decide a goal.

use jiff::civil::date;

use super::*;

const FIRST: Date = date(2025, 9, 1);
const GOAL: &str = "[[goals]]\nstratum = 'Bear weir'\nescapement = 9000\n";
const OVER: &str = "complete = true\n";

/// `rows` with the fish of each changed by `change`, which is given its place, its fish, and their running total.
fn changed(rows: &str, change: impl Fn(usize, i64, i64) -> i64) -> String {
    let mut sum = 0;
    rows.lines().enumerate().fold(String::new(), |mut all, (place, row)| {
        let (labels, fish) = row.rsplit_once(',').unwrap();
        sum += fish.parse::<i64>().unwrap();
        writeln!(all, "{labels},{}", change(place, fish.parse().unwrap(), sum)).unwrap();
        all
    })
}

/// With `days` of a run of 8,000, which misses the goal.
fn slipped(settings: &str, first: Date, days: i64, change: impl Fn(usize, i64, i64) -> i64) -> Folder {
    let season = weir(&format!("{settings}{GOAL}"), first, 0, 0.0);
    let rows = changed(&bell("Bear weir,coho,", first, 0..days, 8000.0), change);
    season.write("slips.csv", format!("stratum,species,date,upstream\n{rows}"));
    season.run(&["import", "slips.csv"]);
    season
}

#[test]
fn running_totals_typos_and_codes_among_the_days_reach_no_goal() {
    let slips: [fn(usize, i64, i64) -> i64; 6] = [
        |day, fish, _| if day == 18 { 10 * fish } else { fish },
        |day, fish, sum| if day >= 33 { sum } else { fish },
        |_, _, sum| sum,
        |day, fish, _| if [28, 31].contains(&day) { 10 * fish } else { fish },
        |day, fish, _| if day == 28 { -99 } else { fish },
        |day, fish, _| if day == 28 { -2 * fish } else { fish },
    ];
    for slip in slips {
        let row = forecast(&slipped("", FIRST, 40, slip));
        assert!(codes(&row).contains(&"outlying_count") && row["goal_status"] != "reached", "{row:#}");
    }
    let early = slipped("", FIRST, 18, |day, _, sum| sum + 5 * (day as i64 / 2));
    assert!(codes(&forecast(&early)).contains(&"outlying_count"));
    let season = slipped("", FIRST, 40, |day, fish, _| if day == 28 { -999 } else { fish });
    assert!(season.run(&["quarantine"]).out.contains("missing"));
    assert_close(&forecast(&season)["estimate"], 8000.0, 400.0);
}

#[test]
fn a_typo_keeps_a_finished_run_in_doubt_until_its_day_is_checked() {
    let season = slipped(OVER, FIRST, RUN_DAYS, |day, fish, _| if day == 30 { 10 * fish } else { fish });
    let (row, status) = (forecast(&season), || season.estimate(&["abundance"])[0]["status"].clone());
    assert!(row["goal_status"] == "in_doubt" && row["chance_of_goal"].is_null() && status() == "provisional");
    season.append("season.toml", "[strata.'Bear weir'.counts]\nchecked_days = ['2025-10-01']");
    assert!(forecast(&season)["goal_status"] == "met" && status() == "complete");
}

#[test]
fn an_unusual_run_that_is_counted_past_its_goal_has_reached_it() {
    let row = forecast(&slipped("", FIRST, 45, |_, fish, _| 10 * fish));
    assert!(codes(&row).contains(&"unlike_past_years") && row["goal_status"] == "reached", "{row:#}");
}

#[test]
fn a_few_days_at_the_peak_are_no_whole_run() {
    let season = weir(&format!("{OVER}{GOAL}"), FIRST, 0, 0.0);
    season.append("counts.csv", &bell("Bear weir,coho,", FIRST, 25..35, 10_000.0));
    season.run(&["import", "counts.csv"]).succeeded();
    let row = forecast(&season);
    assert!(row["goal_status"] == "in_doubt" && codes(&row) == ["counts_cut_off"; 2], "{row:#}");
}

#[test]
fn zeros_for_days_that_were_not_counted_are_dropped_or_named() {
    let slips: [fn(usize, i64, i64) -> i64; 3] = [
        |day, fish, _| if (27..34).contains(&day) { day as i64 % 2 } else { fish },
        |day, fish, _| if day == 30 { 0 } else { fish },
        |day, fish, _| if day < 26 { 0 } else { fish },
    ];
    for slip in slips {
        let row = forecast(&slipped(OVER, FIRST, RUN_DAYS, slip));
        assert!(codes(&row).contains(&"zeros_in_doubt") && row["goal_status"] == "in_doubt", "{row:#}");
    }
    let ahead = forecast(&slipped("", started(25), RUN_DAYS, |day, fish, _| if day < 25 { fish } else { 0 }));
    let blank = forecast(&slipped("", started(25), 25, |_, fish, _| fish));
    assert!(ahead["estimate"] == blank["estimate"] && codes(&ahead) == ["run_open", "zeros_in_doubt"], "{ahead:#}");
}

#[test]
fn a_past_year_of_running_totals_or_that_ends_in_zeros_is_left_out() {
    let expected = forecast(&weir("", FIRST, 30, 8000.0));
    let slips: [fn(usize, i64, i64) -> i64; 2] = [|_, _, sum| sum, |day, fish, _| if day > 27 { 0 } else { fish }];
    for slip in slips {
        let season = weir("", FIRST, 30, 8000.0);
        season.append("past.csv", &changed(&bell("Bear weir,coho,", date(2019, 9, 1), 0..RUN_DAYS, 9000.0), slip));
        season.run(&["import", "past.csv"]).succeeded();
        let row = forecast(&season);
        assert!(row["past_years"] == 5 && codes(&row).contains(&"past_year_left_out"), "{row:#}");
        assert_close(&row["estimate"], number(&expected, "estimate"), 100.0);
    }
}

#[test]
fn a_total_in_the_middle_of_a_run_is_its_end_only_if_it_says_so() {
    let with = |complete: &str| {
        let season = weir("[[goals]]\nstratum = 'Bear weir'\nquota = 2500", FIRST, 0, 0.0);
        let totals = [("14", 300, "no"), ("21", 1500, "no"), ("28", 4300, complete)];
        let rows = totals.map(|(day, fish, complete)| format!("Bear weir,coho,2025-09-{day},{fish},{complete}\n"));
        season.write("totals.csv", format!("stratum,species,date,fish,complete\n{}", rows.concat()));
        season.run(&["import", "totals.csv"]).succeeded();
        forecast(&season)
    };
    assert!(with("")["estimate"] == with("no")["estimate"] && number(&with(""), "estimate") > 8000.0);
    // At 400 fish a day, the third day of the last week passes the quota.
    let over = with("yes");
    assert!(
        over["estimate"] == 4300.0 && over["quota_day"] == "2025-09-24" && over["quota_day_latest"] == "2025-09-28"
    );
}

#[test]
fn a_trap_whose_weeks_are_pooled_is_timed_by_its_catch() {
    let season = weir("", FIRST, 0, 0.0);
    let catch = bell("Bear weir,coho,,,,", FIRST, 0..27, 1000.0);
    let marks = "Bear weir,coho,1000,,,2025-09-23,\nBear weir,coho,,100,2025-09-23,2025-09-24,\n";
    season.write("marks.csv", format!("stratum,species,marked,recaptured,marked_on,date,unmarked\n{catch}{marks}"));
    season.append("season.toml", "[strata.'Bear weir'.marks]\none_trap = true\nmethod = 'petersen'");
    season.run(&["import", "marks.csv"]).succeeded();
    let row = forecast(&season);
    assert!(!codes(&row).contains(&"counts_cut_off"), "{row:#}");
    assert_close(&row["estimate"], 10_000.0, 1500.0);
}
