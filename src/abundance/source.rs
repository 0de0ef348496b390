//! What one method makes of a stratum's records.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use crate::estimate::bootstrap::Bootstrap;
use crate::estimate::shared_error::SharedError;
use crate::estimate::{Abundance, Estimate, interval};
use crate::event::{Day, Event, StratumName, period_name};
use crate::finding::{Code, Finding, Findings};

/// The quantity that is N, and the one that takes its place where only clipped fish are estimated.
pub const FISH: &str = "fish";

pub const CLIPPED_FISH: &str = "clipped_fish";

pub const RUN_SIZE: &str = "run_size";
/// The source that is typed in or reported.
pub const TOTAL: &str = "total";
/// No run lasts this long, so dates further apart hold a slip.
pub const LONGEST_RUN_DAYS: i64 = 400;

/// One estimate, for the season or for one period of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    pub quantity: &'static str,
    pub period: Option<String>,
    /// The first and last day of its period, if fish examined on those days are a sample of it.
    pub days: Option<[Day; 2]>,
    pub estimate: Estimate,
}

impl Figure {
    pub fn of_total(quantity: &'static str, total: Abundance) -> Self {
        Self::whole(quantity, interval::student(total.fish, total.variance(), f64::INFINITY))
    }

    pub fn whole(quantity: &'static str, estimate: Estimate) -> Self {
        Self { quantity, period: None, days: None, estimate }
    }

    pub fn of_days(quantity: &'static str, days: [Day; 2], estimate: Estimate) -> Self {
        Self { quantity, period: Some(period_name(days)), days: Some(days), estimate }
    }
}

/// An estimate as `inputs` and the fitting commands give it.
pub fn with_limits(fish: Estimate) -> Value {
    json!({ "estimate": fish.value, "se": fish.se(), "lower": fish.lower, "upper": fish.upper })
}

/// The fish of one or more days.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Step {
    pub first: Day,
    pub last: Day,
    pub fish: f64,
    pub variance: f64,
    /// Nothing was counted then, and the fish are interpolated.
    pub is_filled: bool,
}

/// How well one carcass survey found what was there.
#[derive(Debug, Clone, Copy)]
pub struct Found {
    /// The days that are nearer to it than to another, if its sample is to be weighed by its capture.
    pub days: Option<[Day; 2]>,
    pub new_carcasses: f64,
    pub fish_per_carcass: f64,
    /// Of that, beside the other surveys'.
    pub relative_variance: f64,
    /// Whether the recaptures give reason to think that the surveys differed.
    pub may_differ: bool,
}

/// What one method makes of a stratum's records.
#[derive(Debug, Clone)]
pub struct Source {
    /// As `abundance` in `season.toml` names it.
    pub kind: &'static str,
    pub method: String,
    pub figures: Result<Vec<Figure>, Finding>,
    pub findings: Findings,
    /// What bears only on the tags that are expanded to it.
    pub on_tags: Findings,
    /// The fish of the days that it sampled, where its periods are longer than a week.
    pub fish_by_day: BTreeMap<Day, f64>,
    /// Its fish by day or by survey, where it knows them better than its periods tell.
    pub own_steps: Vec<Step>,
    /// A trap's catch, which stands for the timing of its fish where its periods cannot.
    pub catch_by_day: BTreeMap<Day, f64>,
    /// The days of a creel's calendar, and the catch of a day of its type against that of any. 0 only where it is closed.
    pub calendar: BTreeMap<Day, f64>,
    /// For each survey, if it is from carcasses.
    pub found: Vec<Found>,
    /// The counts and fitted values behind the figures.
    pub inputs: Map<String, Value>,
    /// Whether its fish are also those of other strata, so that it is no part of a sum.
    pub overlaps_others: bool,
    /// By the quantity whose error they are a part of.
    pub shared_errors: Vec<(&'static str, SharedError)>,
    /// The last day of the records behind it.
    pub through: Option<Day>,
    /// Which of its stratum's records it was given.
    pub takes: fn(&Event, &StratumName) -> bool,
}

impl Source {
    pub fn new(method: impl Into<String>) -> Self {
        Self {
            kind: "",
            method: method.into(),
            figures: Ok(Vec::new()),
            findings: Findings::default(),
            on_tags: Findings::default(),
            fish_by_day: BTreeMap::new(),
            own_steps: Vec::new(),
            catch_by_day: BTreeMap::new(),
            calendar: BTreeMap::new(),
            found: Vec::new(),
            inputs: Map::new(),
            overlaps_others: false,
            shared_errors: Vec::new(),
            through: None,
            takes: |_, _| false,
        }
    }

    /// A catch that an agency reports, or that it does not know.
    pub fn reported(total: Option<Abundance>) -> Self {
        let figures = total
            .map(|total| vec![Figure::of_total(FISH, total)])
            .ok_or_else(|| Finding::unavailable(Code::CatchUnknown, "the catch is unknown"));
        Self { kind: TOTAL, figures, ..Self::new("as reported") }
    }

    pub fn pooled(total: Option<Abundance>, members: &[String]) -> Self {
        let mut source = Self { method: "sum of pooled strata".to_owned(), ..Self::reported(total) };
        source.input("strata", members);
        source
    }

    pub fn without_estimate(self, gap: Finding) -> Self {
        Self { figures: Err(gap), ..self }
    }

    pub fn input(&mut self, name: &str, value: impl serde::Serialize) {
        self.inputs.insert(name.to_owned(), serde_json::to_value(value).unwrap_or_default());
    }

    /// The estimate of `bootstrap`, with any failed refits noted. If too many failed, `cause` says why.
    pub fn take_bootstrap(&mut self, bootstrap: Bootstrap, draws: usize, cause: &str) -> Result<Estimate, Finding> {
        self.input("failed_refits", bootstrap.failed_refits);
        let failed = format!("{} of {draws} bootstrap refits failed", bootstrap.failed_refits);
        let estimate =
            bootstrap.estimate.ok_or_else(|| Finding::waiting(Code::FewRecaptures, format!("{cause}: {failed}")))?;
        if bootstrap.failed_refits > 0 {
            self.findings.add(Code::FailedRefits, failed);
        }
        Ok(estimate)
    }

    pub fn errors_shared_by(&self, quantity: &str) -> Vec<SharedError> {
        self.shared_errors.iter().filter(|(own, _)| *own == quantity).map(|(_, error)| error.clone()).collect()
    }

    /// The figure that the sizes of its findings are of.
    pub fn main_figure(&self) -> Option<Estimate> {
        [FISH, CLIPPED_FISH, RUN_SIZE].into_iter().find_map(|quantity| self.whole(quantity))
    }

    /// The season's figure for `quantity`.
    pub fn whole(&self, quantity: &str) -> Option<Estimate> {
        let figures = self.figures.as_ref().ok()?;
        figures
            .iter()
            .find(|figure| figure.quantity == quantity && figure.period.is_none())
            .map(|figure| figure.estimate)
    }
}
