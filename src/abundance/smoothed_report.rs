//! A smoothed Petersen fit in words and figures, the same for the command and for a live season.

use serde_json::{Value, json};

use super::Source;
use super::source::{FISH, Figure, with_limits};
use crate::estimate::Estimate;
use crate::estimate::smoothed::{NoRun, Run, TIMING, TrapSeason};
use crate::finding::{Code, Finding, Findings};
use crate::words::{counted, some_of};

pub const DESCRIPTION: &str = "smoothed time-stratified Petersen";
const FEWEST_RECAPTURES: f64 = 7.0;

#[derive(Debug, Clone, PartialEq)]
pub struct NamedSeason {
    pub season: TrapSeason,
    /// Of each stratum.
    pub names: Vec<String>,
    /// For each stratum, its place among `periods`, if it is part of the run.
    pub period_of: Vec<Option<usize>>,
    /// Each one's name, and its marked fish that are to be added to the unmarked.
    pub periods: Vec<(String, f64)>,
}

/// For each trial that is far out and not `is_kept`. `advice` says how to set it aside.
pub fn doubt_trials(season: &TrapSeason, names: &[String], is_kept: impl Fn(usize) -> bool, advice: &str) -> Findings {
    let (places, usual) = season.far_out_trials();
    let doubt = |place: usize| {
        let trial = &season.strata[place];
        let text = format!(
            "{} of the {} fish marked in {} were recaptured, where {:.1}% is usual; if that trial failed, {advice}",
            trial.recaptures(),
            trial.marked,
            names[place],
            100.0 * usual
        );
        Finding::new(Code::FarOutTrial, text)
    };
    let empty = season.trials_without_recaptures().filter(|(places, _)| !places.iter().any(|place| is_kept(*place)));
    let empty = empty.map(|(places, expected)| {
        let releases = some_of(places.iter().map(|place| &names[*place]));
        let text = format!("no fish marked in {releases} was recaptured, where about {expected:.0} are to be expected; send any recaptures that are missing");
        Finding::new(Code::RecapturesMissing, text)
    });
    places.into_iter().filter(|place| !is_kept(*place)).map(doubt).chain(empty).collect()
}

fn shifted(estimate: Estimate, by: f64) -> Estimate {
    Estimate { value: estimate.value + by, lower: estimate.lower + by, upper: estimate.upper + by, ..estimate }
}

impl NamedSeason {
    /// Each stratum is its own period, and only the unmarked fish are estimated.
    pub fn by_stratum(season: TrapSeason, names: Vec<String>) -> Self {
        let periods = names.iter().map(|name| (name.clone(), 0.0)).collect();
        Self { season, period_of: (0..names.len()).map(Some).collect(), names, periods }
    }

    pub fn report(&self) -> Source {
        let (strata, has_travel) = (&self.season.strata, self.season.longest_lag() > 0);
        let mut source =
            Source::new(format!("{DESCRIPTION}, {}", if has_travel { "with travel time" } else { "diagonal" }));
        source.method += if self.season.has_trend { " and a trend in efficiency" } else { "" };
        let trials = || strata.iter().filter(|stratum| stratum.is_trial());
        let recaptured: f64 = trials().map(|trial| trial.recaptures()).sum();
        source.input("marked", trials().map(|trial| trial.marked).sum::<f64>());
        source.input("recaptured", recaptured);
        source.input("unmarked_caught", strata.iter().filter_map(|stratum| stratum.unmarked).sum::<f64>());
        source.input("jump_after", Vec::from_iter(self.season.jumps_after.iter().map(|place| &self.names[*place])));
        let run = match self.season.estimate(&self.period_of) {
            Ok(run) => run,
            Err(why) => return source.without_estimate(self.explain(why)),
        };
        self.add_inputs(&mut source, &run);
        source.findings.extend(self.gap(&run));
        if recaptured < FEWEST_RECAPTURES {
            source.findings.add(Code::FewRecaptures, "with fewer than 7 recaptures the estimate may be biased");
        }
        // Medians do not add up, so the parts are scaled to the whole.
        let to_whole = |parts: &[Estimate], whole: f64| {
            let scale = whole / parts.iter().map(|part| part.value).sum::<f64>();
            Vec::from_iter(
                parts
                    .iter()
                    .map(|part| Estimate { value: (part.value * scale).clamp(part.lower, part.upper), ..*part }),
            )
        };
        let whole = shifted(run.unmarked, self.periods.iter().map(|(_, marked)| marked).sum());
        let by_origin = run.wild_and_hatchery.iter().flat_map(|parts| to_whole(parts, run.unmarked.value));
        let by_origin = ["wild_fish", "hatchery_fish"]
            .into_iter()
            .zip(by_origin)
            .map(|(name, fish)| Figure::whole(name, fish.scaled(whole.value / run.unmarked.value)));
        let by_period = self.periods.iter().zip(to_whole(&run.by_period, run.unmarked.value));
        let by_period = by_period.map(|((name, marked), fish)| Figure {
            period: Some(name.clone()),
            ..Figure::whole(FISH, shifted(fish, *marked))
        });
        Source {
            figures: Ok(std::iter::once(Figure::whole(FISH, whole)).chain(by_origin).chain(by_period).collect()),
            ..source
        }
    }

    fn gap(&self, run: &Run) -> Option<Finding> {
        let counted_strata =
            self.season.strata.iter().zip(&self.names).zip(&self.period_of).filter(|(_, period)| period.is_some());
        let gaps = Vec::from_iter(
            counted_strata
                .filter(|((own, _), _)| own.unmarked.is_none() || own.catch_effort < 1.0)
                .map(|((_, name), _)| name),
        );
        let text = format!(
            "{} no catch, or only some days' ({}); {:.0} fish are filled in from the shape of the run",
            counted(gaps.len() as u64, "period has", "periods have"),
            some_of(&gaps),
            run.filled
        );
        (!gaps.is_empty()).then(|| Finding::new(Code::TrapGap, text).of_size(run.filled))
    }

    fn add_inputs(&self, source: &mut Source, run: &Run) {
        source.input("unmarked_total", with_limits(run.unmarked));
        source.input("wild_total", run.wild_and_hatchery.map(|[wild, _]| with_limits(wild)));
        source.input("hatchery_total", run.wild_and_hatchery.map(|[_, hatchery]| with_limits(hatchery)));
        let name_at = |time: f64| &self.names[(time as usize).min(self.names.len() - 1)];
        let passed = |(share, time): (f64, Estimate)| json!({ "share": share, "passed_in": name_at(time.value), "earliest": name_at(time.lower), "latest": name_at(time.upper) });
        source.input("timing", Vec::from_iter(TIMING.into_iter().zip(run.timing).map(passed)));
        let [spline, about_spline, logit_p, travel] = run.sds;
        let travel = (self.season.longest_lag() > 0).then_some(travel);
        source.input(
            "sds",
            json!({ "spline": spline, "about_spline": about_spline, "logit_p": logit_p, "travel": travel }),
        );
        let period = |(place, ((name, _), fish)): (usize, (&(String, f64), &Estimate))| {
            let own = Vec::from_iter(
                self.period_of.iter().zip(&run.efficiencies).filter(|(own, _)| **own == Some(place)).map(|(_, p)| *p),
            );
            let efficiency = own.iter().sum::<f64>() / own.len() as f64;
            json!({ "stratum": name, "estimate": fish.value, "se": fish.se(), "lower": fish.lower, "upper": fish.upper, "efficiency": efficiency })
        };
        source.input("strata", self.periods.iter().zip(&run.by_period).enumerate().map(period).collect::<Vec<Value>>());
    }

    fn explain(&self, why: NoRun) -> Finding {
        match why {
            NoRun::NoRecaptures => Finding::waiting(Code::FewRecaptures, "no tagged fish has been recaptured"),
            NoRun::TooFewCatches(place) => {
                let text = format!(
                    "the run from {} needs two periods with a catch before any jump or its end",
                    self.names[place]
                );
                Finding::waiting(Code::RecordsNeeded, text)
            }
            NoRun::NotDetermined => Finding::unavailable(
                Code::DoubtfulFit,
                "the catches and recaptures set no upper limit to the run; check the dates, and any jumps beside a gap",
            ),
        }
    }
}
