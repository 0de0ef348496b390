//! Runs past two traps, one trap, or a PIT array and a hatchery.

use rand::RngExt;
use rand_distr::{Distribution, Normal};

use super::*;

const WEEKS: usize = 14;
const PEAK_WEEKS: [usize; 2] = [5, 6];

#[derive(Clone, Copy)]
struct Study {
    fish: usize,
    /// By week: the chances of being marked, and of being caught at the second site. `None` while a site is out.
    marking: fn(usize) -> Option<f64>,
    recovery: fn(usize) -> Option<f64>,
    settings: &'static str,
    replicates: usize,
}

const CLEAN: Study =
    Study { fish: 5000, marking: |_| Some(0.1), recovery: |_| Some(0.15), settings: "", replicates: 100 };

fn falling(week: usize) -> f64 {
    1.7 - 0.12 * week as f64
}

fn unless_peak(week: usize, chance: f64) -> Option<f64> {
    (!PEAK_WEEKS.contains(&week)).then_some(chance)
}

impl Study {
    /// For each fish that is marked or caught: the weeks of each.
    fn fates(self, rng: &mut Rng) -> Vec<[Option<usize>; 2]> {
        let fate = |_| {
            let week = (Normal::new(6.0, 1.8).unwrap().sample(rng) as usize).min(WEEKS - 3);
            let later = week + [0, 0, 0, 1, 1, 1, 1, 1, 2, 2][rng.random_range(0..10)];
            [(week, self.marking), (later, self.recovery)]
                .map(|(week, chance)| rng.random_bool(chance(week).unwrap_or(0.0)).then_some(week))
        };
        (0..self.fish).map(fate).filter(|fate| *fate != [None; 2]).collect()
    }

    fn at_traps(self, name: &str) -> Performance {
        simulate(name, "fish", "", self.replicates, |rng, sheets| {
            sheets.settings += &format!("strata.{}.marks = {{ {} }}\n", sheets.stratum, self.settings);
            let (fates, columns) = (self.fates(rng), "species,marked,unmarked,recaptured,marked_on");
            let count = |holds: &dyn Fn(&[Option<usize>; 2]) -> bool| fates.iter().filter(|fate| holds(fate)).count();
            for week in 0..WEEKS {
                let marked =
                    (self.marking)(week).map_or(String::new(), |_| count(&|fate| fate[0] == Some(week)).to_string());
                let unmarked = (self.recovery)(week)
                    .map_or(String::new(), |_| count(&|fate| *fate == [None, Some(week)]).to_string());
                (marked.len() + unmarked.len() > 0)
                    .then(|| sheets.add(columns, 7 * week, format!("coho,{marked},{unmarked},,")));
                for released in 0..=week {
                    let fish = count(&|fate| *fate == [Some(released), Some(week)]);
                    (fish > 0).then(|| sheets.add(columns, 7 * week, format!("coho,,,{fish},{}", date(7 * released))));
                }
            }
            self.fish as f64
        })
    }

    /// `marking` is the chance of having a tag and being read by the lower array.
    fn at_arrays(self, name: &str, is_hatchery_site_out: bool, is_reported: bool) -> Performance {
        let seasons = Seasons::new(self.replicates, |rng, sheets| {
            let (river, mut entered) = (sheets.stratum.clone(), [0; WEEKS]);
            let [lower, upper, rack] = ["L", "U", "Rack of "].map(|place| format!("{place}{river}"));
            sheets.settings += &format!(
                "strata.{river} = {{ species = 'coho', pit = {{ lower_site = '{lower}', upper_site = '{upper}', hatchery_counts = '{rack}', clipped_only = false }} }}\n"
            );
            for (fish, [read, entry]) in self.fates(rng).into_iter().enumerate() {
                entry.into_iter().for_each(|week| entered[week] += 1);
                let read_at_rack =
                    entry.filter(|week| read.is_some() && !(is_hatchery_site_out && PEAK_WEEKS.contains(week)));
                for (site, day) in
                    [(&lower, read.map(|week| 7 * week + 1)), (&upper, read_at_rack.map(|week| 7 * week + 3))]
                {
                    let cells = |day| {
                        format!(
                            "{site},A1,3DD.{:04}{fish:06},{} 12:00:00,coho",
                            &river[1..].parse::<u32>().unwrap(),
                            date(day)
                        )
                    };
                    day.into_iter().for_each(|day| sheets.add_row("site,antenna,pit_tag,time,species", cells(day)));
                }
            }
            for site in [
                (self.marking)(PEAK_WEEKS[0]).is_none().then_some(&lower),
                (is_hatchery_site_out && is_reported).then_some(&upper),
            ]
            .into_iter()
            .flatten()
            {
                for (state, week) in [("down", PEAK_WEEKS[0]), ("up", PEAK_WEEKS[1] + 1)] {
                    sheets.add_row("site,time,state", format!("{site},{} 00:00:00,{state}", date(7 * week)));
                }
            }
            sheets.stratum = rack;
            (0..7 * WEEKS).for_each(|day| {
                sheets.add("species,upstream", day, format!("coho,{}", if day % 7 == 3 { entered[day / 7] } else { 0 }))
            });
            sheets.stratum = river;
            self.fish as f64
        });
        seasons.score(name, &["abundance", "--where", "quantity=fish"], "stratum", "recaptures_missing", |fish| *fish)
    }
}

#[test]
fn clean_finished_seasons_are_complete_and_unbiased() {
    for (fish, replicates) in [(5000, 500), (40_000, 300)] {
        let study = Study { fish, replicates, ..CLEAN };
        let before = Study { settings: "method = 'petersen'", ..study }
            .at_traps(&format!("traps, {fish} fish, automatic pooling"));
        study.at_traps(&format!("traps, {fish} fish")).assert_sound_and_as_precise(&before);
    }
}

#[test]
fn both_traps_are_out_for_two_peak_weeks() {
    let study = Study { marking: |week| unless_peak(week, 0.15), recovery: |week| unless_peak(week, 0.15), ..CLEAN };
    study.at_traps("traps, two peak weeks out").assert_right();
    let unfilled =
        Study { settings: "method = 'petersen'", ..study }.at_traps("traps, two peak weeks out, automatic pooling");
    assert!(unfilled.bias < -0.1 && unfilled.complete == 0.0);
}

#[test]
fn both_traps_efficiency_falls() {
    let study = Study {
        marking: |week| Some(0.15 * falling(week)),
        recovery: |week| Some(0.2 * falling(week)),
        replicates: 200,
        ..CLEAN
    };
    study.at_traps("traps, efficiency falls").assert_right();
}

#[test]
fn the_lower_array_is_out_while_entry_to_the_hatchery_falls() {
    let study = Study {
        fish: 20_000,
        marking: |week| unless_peak(week, 0.02),
        recovery: |week| Some(0.4 * falling(week)),
        ..CLEAN
    };
    study.at_arrays("PIT, lower array out as entry falls", false, true).assert_right();
}

#[test]
fn the_hatcherys_array_is_out_while_its_fish_are_counted() {
    let study = Study { fish: 20_000, marking: |_| Some(0.02), recovery: |_| Some(0.4), replicates: 60, ..CLEAN };
    study.at_arrays("PIT, hatchery array out", true, true).assert_right();
    let unreported = Study { replicates: 20, ..study }.at_arrays("PIT, hatchery array out, unreported", true, false);
    assert_eq!(unreported.missed_in_silence, 0.0);
}

#[test]
fn one_trap_counts_its_marked_fish_once_and_tells_wild_from_hatchery() {
    // It catches a tenth, and marks all that it catches. From the fourth week half the fish are of a hatchery that clips a half.
    let mut sheet = "stratum,species,date,marked,unmarked,unmarked_clipped,recaptured,marked_on\n".to_owned();
    for (week, fish) in [100, 400, 1000, 3000, 3000, 2000, 800, 200].into_iter().enumerate() {
        let (day, clipped) = (date(7 * week), if week < 3 { 0 } else { fish / 4 });
        sheet += &format!("R,coho,{day},{fish},{fish},{clipped},{},{day}\n", fish / 10);
    }
    let rows = season_of("strata.R.marks = { one_trap = true, clip_rate = 0.5 }", &[&sheet]).estimate(&["abundance"]);
    for (row, (quantity, fish)) in
        rows.iter().zip([("fish", 105_000.0), ("wild_fish", 60_000.0), ("hatchery_fish", 45_000.0)])
    {
        assert_eq!([&row["quantity"], &row["status"]], [quantity, "complete"]);
        assert_close(&row["estimate"], fish, 0.01 * fish);
    }
    let pooled =
        season_of("strata.R.marks = { one_trap = true, method = 'petersen' }", &[&sheet]).estimate(&["abundance"]);
    assert_close(&pooled[0]["estimate"], 105_000.0, 1.0);
}

#[test]
fn a_table_that_cannot_be_smoothed_says_where_and_why() {
    let folder = Folder::new();
    for (rows, problem) in [
        ("1,10,11,5\n2,10,1,5", "line 2, column 2: more fish were recaptured than marked"),
        ("2,10,1,5\n1,10,1,5", "line 3: stratum 1 comes after 2"),
        ("1,10,1,5\n2,10,x,5", "line 3, column 3"),
        ("1,10,1,5\n9999,10,1,5", "more than 370 strata"),
        ("1,10,1,5\n2,10,1,5\nchecked by the crew,,,", "line 4: the stratum \"checked by the crew\" is not named"),
        ("1,10,0,5\n2,10,0,5", "no tagged fish has been recaptured"),
    ] {
        folder.write("table.csv", format!("stratum,marked,recaptured_0,unmarked\n{rows}\n"));
        folder.run(&["petersen", "table.csv", "--method", "smoothed"]).failed_with(problem);
    }
}

/// Ten weeks of one trap that catches a tenth of 40,000 fish. `cells` has a day's marked, unmarked, clipped and recaptured fish.
fn daily_trap(settings: &str, cells: impl Fn(usize, usize) -> Option<String>) -> Value {
    let mut sheet = "stratum,species,date,marked_on,marked,unmarked,unmarked_clipped,recaptured\n".to_owned();
    for day in 0..70 {
        let caught = (160.0 * (-0.005 * (day as f64 - 35.0).powi(2)).exp()).round() as usize;
        sheet.extend(cells(day, caught).map(|cells| format!("R,coho,{0},{0},{cells}\n", date(day))));
    }
    season_of(&format!("strata.R.marks = {{ one_trap = true, {settings} }}"), &[&sheet])
        .estimate(&["abundance"])
        .remove(0)
}

#[test]
fn a_daily_sheets_blanks_are_filled_or_are_findings() {
    let with_trials = |is_fished: fn(usize) -> bool, is_trial: fn(usize) -> bool, recaptured: fn(usize) -> usize| {
        daily_trap("", |day, caught| {
            is_fished(day).then(|| {
                if is_trial(day) { format!("100,{caught},,{}", recaptured(day)) } else { format!(",{caught},,") }
            })
        })
    };
    let four_days = with_trials(|day| day % 7 < 4, |day| day % 7 == 0, |_| 10);
    assert_close(&four_days["estimate"], 40_000.0, 1200.0);
    assert_eq!(codes(&four_days), ["trap_gap"]);
    assert!(codes(&with_trials(|day| day % 7 < 5, |day| day % 7 == 4, |_| 4)).contains(&"tags_in_transit"));
    assert!(
        codes(&with_trials(|_| true, |day| day % 7 == 0, |day| if day < 35 { 10 } else { 0 }))
            .contains(&"recaptures_missing")
    );
    let clips =
        |day: usize, caught: usize| if (20..35).contains(&day) { (caught / 4).to_string() } else { String::new() };
    let blank_clips =
        daily_trap("clip_rate = 0.5", |day, caught| Some(format!("20,{caught},{},2", clips(day, caught))));
    assert!(codes(&blank_clips).contains(&"clips_not_noted"));
}
