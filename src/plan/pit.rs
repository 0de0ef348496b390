//! The precision of a passive PIT mark-recapture: the Lower Fraser coho study design, Appendix F.

use anyhow::ensure;
use serde_json::json;
use statrs::function::factorial::ln_factorial;

use super::{Answer, Count, Plot, Rate, Share, fields, least, percent, whole};
use crate::estimate::chapman::TwoSamples;

/// With fewer, Chapman's estimate is biased and its variance shrinks towards 0.
const FEWEST_RECAPTURES: f64 = 7.0;

#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Design {
    /// The smolts to be PIT tagged
    #[arg(long, value_name = "N")]
    pub smolts: Count,
    /// The share of them that come back to the river
    #[arg(long, value_name = "P")]
    pub return_rate: Rate,
    /// The share of those that are caught above the lower array
    #[arg(long, value_name = "P")]
    pub harvest_rate: Share,
    /// The share of the rest that enter the hatchery
    #[arg(long, value_name = "P")]
    pub to_hatchery: Rate,
    /// The lower array's efficiency [default: the least that meets the target]
    #[arg(long, value_name = "P")]
    pub efficiency: Option<Rate>,
    /// The clipped fish counted into the hatchery
    #[arg(long, value_name = "N")]
    pub hatchery_count: Count,
    /// The CV wanted [default: 0.15]
    #[arg(long, value_name = "CV")]
    pub target_cv: Option<Rate>,
}

impl Design {
    pub(super) fn samples(&self, efficiency: f64) -> TwoSamples {
        let marked = self.smolts.0 * self.return_rate.0 * efficiency;
        let recaptured = marked * (1.0 - self.harvest_rate.0) * self.to_hatchery.0;
        TwoSamples { marked, examined: self.hatchery_count.0, recaptured: recaptured.min(self.hatchery_count.0) }
    }

    pub(super) fn cv(&self, efficiency: f64) -> f64 {
        self.samples(efficiency).variance().sqrt() / self.samples(efficiency).fish()
    }

    /// The CV over all the numbers of tags that might come. [`Self::cv`] is at their means, and is too low when they are small.
    ///
    /// The estimate is nearly c (1 + u / (r + 1)), where the tags read twice, r, and once, u, are independent Poisson counts.
    pub(super) fn full_cv(&self, efficiency: f64) -> f64 {
        let TwoSamples { marked, examined, recaptured } = self.samples(efficiency);
        let moment = |power: i32| {
            let reach = 10.0 * recaptured.sqrt() + 20.0;
            let term = |count: u64| {
                (count as f64 * recaptured.ln() - recaptured - ln_factorial(count)).exp()
                    / (count as f64 + 1.0).powi(power)
            };
            // For large counts the sum is long, and its first terms in 1/r do.
            if recaptured > 1e3 {
                (1.0 + f64::from(power - 1) / recaptured) / recaptured.powi(power)
            } else {
                ((recaptured - reach) as u64..=(recaptured + reach) as u64).map(term).sum()
            }
        };
        let once = marked - recaptured;
        let variance = (once + once * once) * moment(2) - (once * moment(1)).powi(2);
        (variance.max(0.0) / (1.0 + once * moment(1)).powi(2) + once / marked / examined).sqrt()
    }

    /// `cv`, unless there are too few recaptures for it to mean anything.
    fn sound(&self, efficiency: f64, cv: f64) -> Option<f64> {
        (self.samples(efficiency).recaptured >= FEWEST_RECAPTURES).then_some(cv)
    }

    fn meets(&self, efficiency: f64, target: f64) -> bool {
        self.sound(efficiency, self.cv(efficiency)).is_some_and(|cv| cv <= target)
    }

    fn least_efficiency(&self, target: f64) -> Option<f64> {
        least(1.0, |efficiency| self.meets(efficiency, target))
    }

    pub fn answer(&self) -> anyhow::Result<Answer> {
        ensure!(self.harvest_rate.0 < 1.0, "--harvest-rate leaves no fish to enter the hatchery");
        let tags_entering = self.smolts.0 * self.return_rate.0 * (1.0 - self.harvest_rate.0) * self.to_hatchery.0;
        ensure!(
            tags_entering <= self.hatchery_count.0,
            "{} tagged fish would enter the hatchery, which is more than --hatchery-count",
            whole(tags_entering)
        );
        let target = self.target_cv.map_or(0.15, |cv| cv.0);
        let least_efficiency = self.least_efficiency(target);
        let efficiency = self.efficiency.map(|rate| rate.0).or(least_efficiency).unwrap_or(1.0);
        let (samples, cv) = (self.samples(efficiency), self.cv(efficiency));
        let least_smolts =
            least(1e9, |smolts| Self { smolts: Count(smolts), ..*self }.meets(efficiency, target)).map(f64::ceil);
        let way = match (least_efficiency, least_smolts) {
            (Some(least), _) => format!(
                "A CV of {} needs an efficiency of {} or more",
                percent(target),
                percent((1000.0 * least).ceil() / 1000.0)
            ),
            (None, smolts) => format!(
                "A CV of {} cannot be reached at any efficiency, because too few tags enter the hatchery. The best is {}{}",
                percent(target),
                self.sound(1.0, self.cv(1.0)).map_or(format!("{tags_entering:.1} recaptures"), percent),
                smolts.map_or(String::new(), |smolts| format!("; tag {} smolts to reach it", whole(smolts)))
            ),
        };
        let (full_cv, is_safe) = (self.full_cv(efficiency), |efficiency| {
            self.meets(efficiency, target) && self.full_cv(efficiency) <= target
        });
        let safe_efficiency = least(1.0, is_safe);
        let caution = match safe_efficiency {
            _ if full_cv < 1.02 * cv || samples.recaptured < FEWEST_RECAPTURES => String::new(),
            safe => format!(
                " Allowing for chance in so few tags, expect a CV of {}{}.",
                percent(full_cv),
                safe.map_or(String::new(), |safe| format!(
                    ", and aim for an efficiency of {}",
                    percent((1000.0 * safe).ceil() / 1000.0)
                ))
            ),
        };
        let sentence = format!(
            "With {} smolts tagged and an efficiency of {}, the lower array reads about {:.0} tags and {:.0} of them enter the hatchery: {}. {way}.{caution}",
            whole(self.smolts.0),
            percent(efficiency),
            samples.marked,
            samples.recaptured,
            self.sound(efficiency, cv)
                .map_or("too few for an estimate".to_owned(), |cv| format!("the CV is {}", percent(cv)))
        );
        let designs = [0.5, 1.0, 2.0].map(|times| Self { smolts: Count((self.smolts.0 * times).round()), ..*self });
        let row = |design: Self, to_hatchery: f64| {
            let design = Self { to_hatchery: Rate(to_hatchery), ..design };
            let cv = design.sound(efficiency, design.cv(efficiency));
            fields(
                json!({ "smolts": design.smolts.0, "to_hatchery": to_hatchery, "efficiency": efficiency, "cv": cv, "least_efficiency": design.least_efficiency(target) }),
            )
        };
        let figures = json!({
            "cv": self.sound(efficiency, cv), "full_cv": self.sound(efficiency, full_cv), "efficiency": efficiency, "marked": samples.marked, "recaptured": samples.recaptured, "run": samples.fish(),
            "target_cv": target, "least_efficiency": least_efficiency, "least_efficiency_by_full_cv": safe_efficiency, "least_smolts": least_smolts,
        });
        let warning = "with under 7 recaptures the estimate is biased, so no CV is given";
        Ok(Answer {
            title: "PIT design",
            sentence,
            // A design that is only being looked at has no target to miss.
            is_met: self.meets(efficiency, target) || (self.efficiency.is_some() && self.target_cv.is_none()),
            figures: fields(figures),
            tables: vec![(
                "designs",
                designs.iter().flat_map(|design| [0.2, 0.5, 0.8].map(|share| row(*design, share))).collect(),
            )],
            plots: designs[1..].iter().map(Self::contours).collect(),
            warnings: Vec::from_iter((samples.recaptured < FEWEST_RECAPTURES).then(|| warning.to_owned())),
        })
    }

    fn contours(&self) -> Plot {
        let contour = |cv: f64| {
            let point = |step: u8| {
                let to_hatchery = f64::from(step) / 25.0;
                let design = Self { to_hatchery: Rate(to_hatchery), ..*self };
                // Where the fewest recaptures decide it, the CV is not on this contour.
                design
                    .least_efficiency(cv)
                    .filter(|least| design.cv(*least) > 0.999 * cv)
                    .map(|least| (to_hatchery, least))
            };
            (format!("CV {}", percent(cv)), (1..=25).filter_map(point).collect())
        };
        let caption = format!("Contours of the CV with {} smolts tagged", whole(self.smolts.0));
        Plot {
            caption,
            across: ("share entering the hatchery", percent),
            up: ("array efficiency", percent),
            lines: [0.05, 0.1, 0.15, 0.2, 0.25].map(contour).into(),
        }
    }
}
