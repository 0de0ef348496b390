//! Tag samples through a run whose stocks come at different times.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::{Distribution, Normal};

use super::*;

const WEEKS: usize = 10;
const RELEASES: &str =
    "tag_code,species,rearing,brood_year,hatchery,clipped_tagged,clipped_untagged,unclipped_untagged";

#[derive(Clone, Copy)]
struct Run {
    /// Of the early hatchery stock, the late one and the wild fish.
    fish: [usize; 3],
    peak_weeks: [f64; 3],
    /// The shares of each hatchery stock that are clipped, and clipped and tagged.
    clipped: f64,
    tagged: f64,
    /// The number examined in a week, from its number and its fish.
    examined: fn(&mut Rng, usize, usize) -> usize,
    /// The chance that a head of that week is read.
    read: fn(usize) -> f64,
    is_lab_behind: bool,
    shed: f64,
    has_weekly_totals: bool,
    /// Of each week's total, which is then an estimate.
    weekly_cv: f64,
    is_of_carcasses: bool,
    replicates: usize,
}

fn each_with(rng: &mut Rng, fish: usize, chance: f64) -> usize {
    (0..fish).filter(|_| rng.random_bool(chance)).count()
}

const STEADY: Run = Run {
    fish: [1200, 1200, 1600],
    peak_weeks: [4.5; 3],
    clipped: 0.25,
    tagged: 0.25,
    examined: |rng, _, fish| each_with(rng, fish, 0.2),
    read: |_| 1.0,
    is_lab_behind: false,
    shed: 0.0,
    has_weekly_totals: true,
    weekly_cv: 0.0,
    is_of_carcasses: false,
    replicates: 300,
};
const CHANGING: Run = Run { peak_weeks: [2.0, 5.0, 6.0], ..STEADY };
const FALLING_RECOVERY: Run = Run {
    examined: |rng, week, fish| each_with(rng, fish, 0.35 - 0.3 * week as f64 / (WEEKS - 1) as f64),
    peak_weeks: [2.5, 3.0, 6.5],
    is_of_carcasses: true,
    ..STEADY
};

impl Run {
    fn seasons(self, settings: &str) -> Seasons<[usize; 3]> {
        Seasons::new(self.replicates, |rng, sheets| {
            if sheets.settings.is_empty() {
                sheets.settings = format!("{settings}\n");
                let counts =
                    [self.tagged, self.clipped - self.tagged, 1.0 - self.clipped].map(|share| (1e5 * share).round());
                for (code, hatchery) in [("A", "Early"), ("B", "Late")] {
                    sheets.add_row(
                        RELEASES,
                        format!("{code},chinook,hatchery,2021,{hatchery},{},{},{}", counts[0], counts[1], counts[2]),
                    );
                }
            }
            self.write(rng, sheets);
            self.fish
        })
    }

    fn write(self, rng: &mut Rng, sheets: &mut Sheets) {
        let mut weeks = vec![Vec::new(); WEEKS];
        for stock in 0..3 {
            let timing = Normal::new(self.peak_weeks[stock] + 0.5, 1.6).unwrap();
            (0..self.fish[stock]).for_each(|_| weeks[(timing.sample(rng) as usize).min(WEEKS - 1)].push(stock));
        }
        let (mut total, mut variance) = (0.0, 0.0);
        for (week, stocks) in weeks.iter_mut().enumerate() {
            stocks.shuffle(rng);
            let examined = (self.examined)(rng, week, stocks.len()).min(stocks.len());
            self.sample(rng, sheets, week, &stocks[..examined]);
            let estimate = stocks.len() as f64 * Normal::new(1.0, self.weekly_cv).unwrap().sample(rng).max(0.1);
            (total, variance) = (total + estimate, variance + (estimate * self.weekly_cv).powi(2));
            if self.has_weekly_totals || week == WEEKS - 1 {
                sheets.add("species,fish,se", 7 * week + 6, format!("chinook,{total:.0},{:.1}", variance.sqrt()));
            }
        }
    }

    fn sample(self, rng: &mut Rng, sheets: &mut Sheets, week: usize, stocks: &[usize]) {
        let mut heads = Vec::new();
        for stock in stocks.iter().filter(|stock| **stock < 2) {
            let draw = rng.random::<f64>();
            if draw >= self.clipped {
                continue;
            }
            let head = format!("{}-{week}-{}", sheets.stratum, heads.len());
            let result = match rng.random_bool((self.read)(week)) {
                false => (!self.is_lab_behind).then(|| "not processed,".to_owned()),
                true if draw < self.tagged && !rng.random_bool(self.shed) => {
                    Some(format!("read,{}", ["A", "B"][*stock]))
                }
                true => Some("no tag,".to_owned()),
            };
            result
                .into_iter()
                .for_each(|result| sheets.add_row("head_tag,status,tag_code", format!("{head},{result}")));
            heads.push(head);
        }
        let (day, unclipped) = (7 * week + 2, stocks.len() - heads.len());
        if self.is_of_carcasses {
            let columns = "species,condition,clip,head_tag,count";
            heads.iter().for_each(|head| sheets.add(columns, day, format!("chinook,fresh,clipped,{head},1")));
            (unclipped > 0).then(|| sheets.add(columns, day, format!("chinook,fresh,unclipped,,{unclipped}")));
        } else if !stocks.is_empty() {
            sheets.add(
                "species,examined,clipped,head_tags",
                day,
                format!("chinook,{},{},{}", stocks.len(), heads.len(), heads.join(" ")),
            );
        }
    }
}

impl Seasons<[usize; 3]> {
    fn early_stock(&self, name: &str, code: &str, more: &[&str]) -> Performance {
        let arguments = [&["contributions", "--by", "stratum", "--where", "tag_code=A"], more].concat();
        self.score(&format!("{name}, early stock"), &arguments, "stratum", code, |fish| fish[0] as f64)
    }

    fn share(&self, name: &str, code: &str, method: &str) -> Performance {
        let arguments = ["origin", "--where", "quantity=hatchery_share", "--hatchery-share", method];
        let share = |fish: &[usize; 3]| (fish[0] + fish[1]) as f64 / fish.iter().sum::<usize>() as f64;
        self.score(&format!("{name}, share by {method}"), &arguments, "stratum", code, share)
    }

    fn wild_escapement(&self, name: &str, code: &str) -> Performance {
        let arguments = ["production", "--by", "stock,component", "--where", "rearing=wild"];
        self.score(&format!("{name}, wild escapement"), &arguments, "stock", code, |fish| fish[2] as f64)
    }
}

#[test]
fn an_even_sample_keeps_its_precision_and_draws_no_remark() {
    for (name, run) in [
        ("even sample", CHANGING),
        ("even sample, final total", Run { has_weekly_totals: false, read: |_| 0.9, ..STEADY }),
    ] {
        let seasons = Run { replicates: 1000, ..run }.seasons("");
        let (usual, single) =
            (seasons.early_stock(name, "", &[]), seasons.early_stock("one factor", "", &["--periods", "never"]));
        usual.assert_sound_and_quiet();
        assert!(usual.mean_se < 1.02 * single.mean_se);
        seasons.share(name, "", "tags").assert_sound_and_quiet();
    }
}

#[test]
fn a_fixed_80_fish_a_week_as_the_mix_changes() {
    let seasons = Run { examined: |_, _, _| 80, ..CHANGING }.seasons("");
    seasons.early_stock("80 a week", "", &[]).assert_sound_and_quiet();
    assert!(seasons.early_stock("80 a week, one factor", "", &["--periods", "never"]).bias > 0.1);
}

#[test]
fn weekly_totals_that_are_estimates() {
    let seasons = Run { examined: |_, _, _| 80, weekly_cv: 0.25, clipped: 1.0, tagged: 1.0, ..CHANGING }.seasons("");
    seasons.early_stock("estimated weekly totals", "", &[]).assert_right();
    seasons.share("estimated weekly totals", "", "tags").assert_right();
}

#[test]
fn recovery_falls_as_hatchery_fish_give_way_to_wild() {
    let name = "falling recovery";
    let seasons = FALLING_RECOVERY.seasons("");
    seasons.share(name, "", "tags").assert_right();
    seasons.wild_escapement(name, "").assert_right();
    Run { clipped: 0.9, tagged: 0.1, is_of_carcasses: false, ..FALLING_RECOVERY }
        .seasons("")
        .share(name, "", "hinrichsen")
        .assert_right();
}

#[test]
fn recovery_falls_and_there_is_only_a_final_total() {
    let seasons = Run { has_weekly_totals: false, ..FALLING_RECOVERY }.seasons("");
    assert!(seasons.wild_escapement("falling recovery, final total", "mix_changes").missed_in_silence <= 0.1);
}

#[test]
fn most_late_heads_are_lost() {
    let run = Run { read: |week| if week < 4 { 1.0 } else { 0.3 }, has_weekly_totals: false, ..CHANGING };
    run.seasons("").early_stock("70% of late heads lost", "", &[]).assert_right();
}

#[test]
fn no_late_head_is_read() {
    for (name, is_lab_behind) in [("late heads lost", false), ("lab behind", true)] {
        let seasons =
            Run { read: |week| f64::from(week < 4), is_lab_behind, has_weekly_totals: is_lab_behind, ..CHANGING }
                .seasons("");
        assert!(seasons.early_stock(name, "unread_heads_differ", &[]).missed_in_silence <= 0.1);
        seasons.share(name, "unread_heads_differ", "tags").assert_right();
    }
}

#[test]
fn shed_tags_are_noticed_and_can_be_allowed_for() {
    let run = Run { shed: 0.15, ..STEADY };
    assert!(run.seasons("").early_stock("15% shed", "clips_without_tags", &[]).missed_in_silence <= 0.1);
    run.seasons("shedding = [{ rate = 0.15 }]").early_stock("15% shed, allowed for", "", &[]).assert_sound_and_quiet();
    let mass_marked = Run { clipped: 0.95, tagged: 0.1, ..STEADY }.seasons("");
    assert!(mass_marked.early_stock("mass marked, none shed", "", &[]).unremarked >= 0.95);
}
