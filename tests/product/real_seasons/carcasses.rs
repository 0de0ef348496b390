//! Carcass surveys, from each fish's death to its last sighting.

use rand::RngExt;
use rand_distr::{Distribution, Normal};

use super::*;

#[derive(Clone, Copy)]
struct River {
    fish: usize,
    /// The days of the surveys. Deaths peak on day 35, with an SD of 12.6 days.
    surveys: fn() -> Vec<usize>,
    /// Whether a flood cuts capture and staying from day 29 to 42.
    has_flood: bool,
    /// The chance of finding a jack, over that of an adult. Lengths are recorded if it is not 1.
    jack_visibility: f64,
    /// The chance a week that a disc comes off. If it is above 0, a third of the carcasses get two.
    shedding: f64,
    /// At the surveys of days 35 and 42.
    one_in: usize,
    /// If the jacks are hatchery fish, all clipped and tagged: the days that wild and hatchery deaths peak on.
    peaks: Option<[f64; 2]>,
    settings: &'static str,
    replicates: usize,
}

const CLEAN: River = River {
    fish: 2000,
    surveys: || (0..12).map(|week| 7 * week).collect(),
    has_flood: false,
    jack_visibility: 1.0,
    shedding: 0.0,
    one_in: 1,
    peaks: None,
    settings: "",
    replicates: 100,
};

impl River {
    /// The truths are all the fish, and the jacks.
    fn seasons(self) -> Seasons<[f64; 2]> {
        Seasons::new(self.replicates, |rng, sheets| {
            let surveys = (self.surveys)();
            if self.peaks.is_some() && sheets.texts.is_empty() {
                let columns = "tag_code,species,rearing,brood_year,clipped_tagged,clipped_untagged,unclipped_untagged";
                sheets.add_row(columns, "A,chinook,hatchery,2022,100000,0,0".to_owned());
            }
            let (mut chops, mut jacks) = (vec![0; surveys.len()], 0.0);
            sheets.settings += &format!("strata.{}.carcasses = {{ {} }}\n", sheets.stratum, self.settings);
            for fish in 0..self.fish {
                let is_jack = rng.random_bool(0.3);
                jacks += f64::from(is_jack);
                self.follow(fish, is_jack, &surveys, &mut chops, rng, sheets);
            }
            surveys
                .iter()
                .zip(chops)
                .for_each(|(day, chops)| sheets.add("species,chops", *day, format!("chinook,{chops}")));
            [self.fish as f64, jacks]
        })
    }

    fn follow(
        self,
        fish: usize,
        is_jack: bool,
        surveys: &[usize],
        chops: &mut [u32],
        rng: &mut Rng,
        sheets: &mut Sheets,
    ) {
        let is_of_hatchery = self.peaks.is_some() && is_jack;
        let peak = self.peaks.map_or(35.0, |peaks| peaks[usize::from(is_jack)]);
        let (mut since, mut discs, mut tag) = (Normal::new(peak, 12.6).unwrap().sample(rng), 0, String::new());
        for (day, chops) in surveys.iter().zip(chops) {
            let (weeks, is_flood) = ((*day as f64 - since) / 7.0, self.has_flood && (29..=42).contains(day));
            if weeks < 0.0 {
                continue;
            } else if !rng.random_bool(if is_flood { 0.4_f64 } else { 0.65 }.powf(weeks)) {
                return;
            }
            (since, discs) =
                (*day as f64, (0..discs).filter(|_| rng.random_bool((1.0 - self.shedding).powf(weeks))).count());
            if !rng.random_bool(if is_flood { 0.2 } else { 0.4 } * if is_jack { self.jack_visibility } else { 1.0 }) {
                continue;
            }
            let is_subsampled = self.one_in > 1 && [35, 42].contains(day);
            if is_subsampled && discs == 0 && rng.random_range(0..self.one_in) > 0 {
                return;
            } else if discs > 0 {
                let is_chopped = rng.random_bool(0.7);
                sheets.add("species,disc_tag,chopped,discs", *day, format!("chinook,{tag},{is_chopped},{discs}"));
                if is_chopped {
                    return;
                }
            } else if self.one_in == 1 && rng.random_bool(0.4) {
                return *chops += 1;
            } else {
                (tag, discs) = (
                    format!("{}D{fish}x{day}", sheets.stratum),
                    if self.shedding > 0.0 && fish.is_multiple_of(3) { 2 } else { 1 },
                );
                let length = Normal::new(if is_jack { 500.0 } else { 820.0 }, 45.0).unwrap().sample(rng);
                let length = if self.jack_visibility == 1.0 { String::new() } else { format!("{length:.0}") };
                let clip_and_head = if is_of_hatchery { format!("clipped,H{tag}") } else { "unclipped,".to_owned() };
                sheets.add(
                    "species,condition,clip,head_tag,disc_tag,length_mm,discs",
                    *day,
                    format!("chinook,fresh,{clip_and_head},{tag},{length},{discs}"),
                );
                is_of_hatchery.then(|| sheets.add_row("head_tag,status,tag_code", format!("H{tag},read,A")));
            }
        }
    }
}

impl Seasons<[f64; 2]> {
    fn escapement(&self, name: &str, code: &str) -> Performance {
        self.score(name, &["abundance", "--where", "quantity=fish"], "stratum", code, |truths| truths[0])
    }
}

#[test]
fn a_clean_survey_pays_little_for_the_choice_of_model() {
    let river = River { replicates: 300, ..CLEAN };
    let published =
        River { settings: "as_published = true", ..river }.seasons().escapement("carcasses, clean, as published", "");
    river.seasons().escapement("carcasses, clean", "").assert_sound_and_as_precise(&published);
}

#[test]
fn a_flood_cuts_capture_and_staying_for_two_peak_weeks() {
    let river = River { has_flood: true, ..CLEAN };
    river.seasons().escapement("carcasses, flood", "").assert_right();
    let published =
        River { settings: "as_published = true", ..river }.seasons().escapement("carcasses, flood, as published", "");
    assert!(published.bias < -0.05 && published.complete < 0.2);
}

#[test]
fn the_hatchery_share_holds_wherever_in_the_run_a_flood_comes() {
    for (name, peaks) in [
        ("share, flood between the peaks", [38.0, 24.0]),
        ("share, flood on the hatchery peak", [49.0, 35.0]),
        ("share, flood on the wild peak", [35.0, 49.0]),
    ] {
        let seasons = River { has_flood: true, peaks: Some(peaks), replicates: 60, ..CLEAN }.seasons();
        let arguments = ["origin", "--where", "quantity=hatchery_share"];
        seasons.score(name, &arguments, "stratum", "", |truths| truths[1] / truths[0]).assert_right();
    }
}

#[test]
fn jacks_are_hard_to_see() {
    let seasons = River { jack_visibility: 0.4, settings: "jack_length_mm = 650", ..CLEAN }.seasons();
    seasons.escapement("carcasses, jacks hard to see", "").assert_right();
    let jacks =
        seasons.score("the jacks", &["abundance", "--where", "quantity=jacks"], "stratum", "", |truths| truths[1]);
    assert!(jacks.bias.abs() < 0.1 && jacks.coverage >= 0.85);
}

#[test]
fn surveys_begin_at_40_percent_of_the_run() {
    let river = River { surveys: || (0..8).map(|week| 32 + 7 * week).collect(), ..CLEAN };
    assert!(river.seasons().escapement("carcasses, late start", "surveys_cut_off").missed_in_silence <= 0.1);
}

#[test]
fn shed_discs_are_allowed_for_where_carcasses_have_two() {
    River { shedding: 0.15, ..CLEAN }.seasons().escapement("carcasses, 15% of discs shed a week", "").assert_right();
}

#[test]
fn two_peak_surveys_process_one_carcass_in_two() {
    let settings = "subsampled = [{ date = '2024-08-05', one_in = 2 }, { date = '2024-08-12', one_in = 2 }]";
    River { one_in: 2, settings, ..CLEAN }.seasons().escapement("carcasses, subsampled", "").assert_right();
}

#[test]
fn surveys_that_are_not_weekly() {
    let schedules: [(_, fn() -> _); 2] = [
        ("carcasses, twice a week", || (0..22).map(|survey| 7 * survey / 2).collect()),
        ("carcasses, every ten days", || (0..9).map(|survey| 10 * survey).collect()),
    ];
    for (name, surveys) in schedules {
        let seasons = River { surveys, fish: 1000, replicates: 60, ..CLEAN }.seasons();
        seasons.escapement(name, "").assert_right();
    }
}

/// Four surveys across New Year. Half of the carcasses stay each week, and half of those are found.
fn winter(weeks: [&str; 4], first_chops: u32) -> Value {
    let days = ["2024-12-17", "2024-12-24", "2024-12-31", "2025-01-07"];
    let mut tagged = "stratum,species,date,week,condition,clip,disc_tag\n".to_owned();
    let (mut found, mut chops) =
        ("stratum,species,date,week,disc_tag,chopped\n".to_owned(), "stratum,species,date,week,chops\n".to_owned());
    for (survey, (day, week)) in days.iter().zip(weeks).enumerate() {
        chops += &format!("R,coho,{day},{week},{}\n", if survey == 0 { first_chops } else { 20 });
        for carcass in (0..64).filter(|_| survey < 2) {
            tagged += &format!("R,coho,{day},{week},fresh,unclipped,T{survey}x{carcass}\n");
            let later = [(16, 1), (20, 2), (21, 3)]
                .into_iter()
                .find(|(below, _)| carcass < *below)
                .map(|(_, lag)| survey + lag);
            found.extend(
                later
                    .filter(|later| *later < 4)
                    .map(|later| format!("R,coho,{},{},T{survey}x{carcass},yes\n", days[later], weeks[later])),
            );
        }
    }
    season_of("", &[&tagged, &found, &chops]).estimate(&["abundance"]).remove(0)
}

#[test]
fn week_numbers_run_on_across_new_year_and_first_chops_count() {
    let [by_date, by_number, with_chops] =
        [winter([""; 4], 0), winter(["51", "52", "1", "2"], 0), winter([""; 4], 500)];
    assert_eq!((&by_number["estimate"], codes(&by_number)), (&by_date["estimate"], codes(&by_date)));
    let handled = 128.0 + 60.0 + 500.0;
    assert!(
        with_chops["lower"].as_f64() >= Some(handled)
            && with_chops["estimate"].as_f64().unwrap() > by_date["estimate"].as_f64().unwrap() + 500.0
    );
}

/// One clean season's first row, with each line of its sheets as `edit` leaves it.
fn edited(river: River, edit: impl Fn(&str) -> Option<String>) -> Value {
    let folder = River { replicates: 1, ..river }.seasons().folder;
    let sheets = [0, 1, 2].map(|number| {
        String::from_iter(folder.read(&format!("{number}.csv")).lines().filter_map(&edit).map(|line| line + "\n"))
    });
    season_of("", &sheets.each_ref().map(String::as_str)).estimate(&["abundance"]).remove(0)
}

#[test]
fn records_that_were_never_typed_are_not_taken_for_a_flood() {
    let is_recapture = |line: &str| line.contains("true") || line.contains("false");
    assert_eq!(edited(CLEAN, |line| Some(line.to_owned()))["status"], "complete");
    for lost in ["2024-08-12", "2024-08-"] {
        let row = edited(CLEAN, |line| (!(is_recapture(line) && line.contains(lost))).then(|| line.to_owned()));
        assert!(codes(&row).contains(&"recaptures_missing"), "{row}");
    }
    let blank_discs = |line: &str| Some(if is_recapture(line) { &line[..line.len() - 1] } else { line }.to_owned());
    assert!(codes(&edited(River { shedding: 0.15, ..CLEAN }, blank_discs)).contains(&"discs_not_noted"));
}

#[test]
fn a_row_of_no_chops_does_not_hide_surveys_that_were_cut_off() {
    let with_empty =
        |day: usize| move |line: &str| Some(line.replace(",chops", &format!(",chops\nS0,{},chinook,0", date(day))));
    let ends_at_peak = edited(River { surveys: || (0..6).map(|week| 7 * week).collect(), ..CLEAN }, with_empty(42));
    let begins_late = edited(River { surveys: || (5..12).map(|week| 7 * week).collect(), ..CLEAN }, with_empty(28));
    assert!(codes(&ends_at_peak).contains(&"recaptures_missing") && codes(&begins_late).contains(&"surveys_cut_off"));
}
