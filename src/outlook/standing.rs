//! How a run stands against its goal, and a fishery against its quota and its limit on releases.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use super::one::Outlook;
use crate::abundance::Source;
use crate::estimate::forecast::Quantiles;
use crate::estimate::{Estimate, Z_95};
use crate::event::Day;
use crate::finding::{Code, Finding};
use crate::settings::{GoalRange, Thresholds};

/// Quantiles of the error of the releases so far, which the outcomes take in turn.
const ERRORS: usize = 19;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum GoalStatus {
    /// These three are said only of a run that is over, and whose estimate is complete.
    Met,
    Missed,
    Exceeded,
    /// The run is over, and its estimate is provisional.
    InDoubt,
    /// The run is under way, and the fish so far are already enough.
    Reached,
    AtRisk,
    Open,
}

/// Its fields are columns of the `forecast` table.
#[derive(Debug, Clone, Default)]
pub struct Standing {
    pub goal_lower: Option<f64>,
    pub goal_upper: Option<f64>,
    /// That the final run is at least the lower end, and that it is also no more than the upper.
    pub chance_of_goal: Option<f64>,
    pub chance_within_goal: Option<f64>,
    pub goal_status: Option<GoalStatus>,
    pub quota: Option<f64>,
    pub share_of_quota: Option<f64>,
    pub chance_of_quota: Option<f64>,
    /// The median and the 80% interval. Each is left out where the quota is less likely than that to be reached at all.
    pub quota_day: Option<Day>,
    pub quota_day_earliest: Option<Day>,
    pub quota_day_latest: Option<Day>,
    pub wild_released: Option<f64>,
    pub wild_released_se: Option<f64>,
    pub wild_release_limit: Option<f64>,
    pub share_of_release_limit: Option<f64>,
    pub release_limit_day: Option<Day>,
}

/// That the truth is at least `fish`, with each limit of `estimate` giving the SE on its own side.
fn chance_of(estimate: &Estimate, fish: f64) -> f64 {
    let margin = if fish > estimate.value { estimate.upper - estimate.value } else { estimate.value - estimate.lower };
    match margin > 0.0 {
        true => Normal::standard().cdf(Z_95 * (estimate.value - fish) / margin),
        false => f64::from(estimate.value >= fish),
    }
}

/// The unclipped fish that a creel's anglers put back. Those of unknown clip are shared out as the rest are.
pub fn wild_released(sources: &[Source]) -> Result<Estimate, Finding> {
    let lacking = |why: &str| {
        Finding::new(Code::GoalNotApplied, format!("the limit on wild fish released cannot be judged, as {why}"))
    };
    let found = sources.iter().find_map(|source| Some((source, source.whole("released")?)));
    let (creel, all) = found.ok_or_else(|| lacking("there is no creel estimate"))?;
    match creel.whole("released_unclipped").zip(creel.whole("released_clipped")) {
        Some((unclipped, clipped)) if unclipped.value + clipped.value > 0.0 => {
            Ok(unclipped.scaled((all.value / (unclipped.value + clipped.value)).max(1.0)))
        }
        _ if all.value == 0.0 => Ok(all),
        _ => Err(lacking("no interview says whether a released fish was clipped")),
    }
}

impl Outlook {
    /// That the final run is at least `fish`. With no forecast it is known only of a sound estimate, once the run is over
    /// or has got there.
    fn chance_of(&self, fish: f64) -> Option<f64> {
        let so_far =
            || self.so_far.as_ref().filter(|own| !self.is_in_doubt() && (self.is_over || own.fish.lower >= fish));
        let of_forecast = self.projection.as_ref().map(|own| own.forecast.outcomes.chance_of(fish));
        of_forecast.or_else(|| Some(chance_of(&so_far()?.fish, fish)))
    }

    fn goal_status(&self, goal: GoalRange, chance: Option<f64>, thresholds: &Thresholds) -> GoalStatus {
        let is_sound = !self.is_in_doubt();
        match self.so_far.as_ref().map(|own| own.fish) {
            Some(_) if self.is_over && !is_sound => GoalStatus::InDoubt,
            Some(fish) if self.is_over && fish.value < goal.lower => GoalStatus::Missed,
            Some(fish) if self.is_over && goal.upper.is_some_and(|upper| fish.value > upper) => GoalStatus::Exceeded,
            Some(_) if self.is_over => GoalStatus::Met,
            Some(fish) if !self.may_be_overstated() && fish.lower >= goal.lower => GoalStatus::Reached,
            _ if chance.is_some_and(|chance| chance < thresholds.goal_at_risk) => GoalStatus::AtRisk,
            _ => GoalStatus::Open,
        }
    }

    fn days_of(&self, places: Quantiles) -> [Option<Day>; 3] {
        // Chance may put the fish so far over a limit that their estimate is under.
        let next = self.projection.as_ref().map_or(0, |own| own.seen.end());
        let day =
            |place: f64| Some(self.past.as_ref().ok()?.day((place as usize).max(next))).filter(|_| place.is_finite());
        [places.median, places.lower_80, places.upper_80].map(day)
    }

    /// The day on which the fish so far came to `fish`, if they have. Within a step of several days, with its ends.
    fn days_passing(&self, fish: f64) -> Option<[Option<Day>; 3]> {
        let (so_far, mut sum) = (self.so_far.as_ref().filter(|own| own.fish.value >= fish)?, 0.0);
        let passing = so_far.steps.iter().find(|step| {
            sum += step.fish;
            sum >= fish
        });
        Some(match passing {
            Some(step) if step.first < step.last => {
                let day = step.last.number() - ((sum - fish) / step.per_day()) as i64;
                let is_open = |day: &Day| so_far.calendar.get(day) != Some(&0.0);
                let open = (step.first.number()..=day).rev().map(Day::from_number).find(is_open);
                [open.unwrap_or(step.first), step.first, step.last].map(Some)
            }
            _ => [passing.map(|step| step.last).or(so_far.through()), None, None],
        })
    }

    fn quota_days(&self, quota: f64) -> [Option<Day>; 3] {
        let ahead = || Some(self.days_of(self.projection.as_ref()?.forecast.outcomes.day_reaching(quota)));
        self.days_passing(quota).or_else(ahead).unwrap_or_default()
    }

    /// If as many are released for each fish kept as so far.
    fn release_limit_day(&self, released: Estimate, limit: f64) -> Option<Day> {
        let projection =
            self.projection.as_ref().filter(|own| own.seen.total().fish > 0.0 && released.value < limit)?;
        let log_error = released.cv()?.powi(2).ln_1p().sqrt();
        let error =
            |place: usize| (log_error * Normal::standard().inverse_cdf((place as f64 + 0.5) / ERRORS as f64)).exp();
        let errors = Vec::from_iter((0..ERRORS).map(error));
        self.days_of(projection.forecast.outcomes.day_reaching_limit(released.value / limit, &errors))[0]
    }

    pub fn standing(&self, thresholds: &Thresholds) -> Standing {
        let Some(goal) = &self.goal else { return Standing::default() };
        let (range, released) = (goal.escapement, self.wild_released);
        let chance_of_goal = range.and_then(|range| self.chance_of(range.lower));
        let chance_above = range.and_then(|range| self.chance_of(range.upper?.next_up()));
        let [quota_day, quota_day_earliest, quota_day_latest] =
            goal.quota.map(|quota| self.quota_days(quota)).unwrap_or_default();
        let against_limit = released.zip(goal.wild_release_limit);
        Standing {
            goal_lower: range.map(|range| range.lower),
            goal_upper: range.and_then(|range| range.upper),
            chance_of_goal,
            chance_within_goal: chance_of_goal.zip(chance_above).map(|(enough, too_many)| enough - too_many),
            goal_status: range.map(|range| self.goal_status(range, chance_of_goal, thresholds)),
            quota: goal.quota,
            share_of_quota: goal.quota.zip(self.so_far.as_ref()).map(|(quota, so_far)| so_far.fish.value / quota),
            chance_of_quota: goal.quota.and_then(|quota| self.chance_of(quota)),
            quota_day,
            quota_day_earliest,
            quota_day_latest,
            wild_released: released.map(|own| own.value),
            wild_released_se: released.map(|own| own.se()),
            wild_release_limit: goal.wild_release_limit,
            share_of_release_limit: against_limit.map(|(released, limit)| released.value / limit),
            release_limit_day: against_limit.and_then(|(released, limit)| self.release_limit_day(released, limit)),
        }
    }
}
