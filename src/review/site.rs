//! One site or fishery through its season: its days, those of earlier years, and the fan of its forecast.

use jiff::Timestamp;
use serde::Serialize;

use super::headlines::headlines_of;
use super::thresholds::{Alert, watches};
use super::today::Line;
use crate::abundance::Step;
use crate::estimate::forecast::{DAYS, Quantiles};
use crate::event::Day;
use crate::outlook::{Outlook, Past};
use crate::season::Season;
use crate::tables::query::{Key, Query};
use crate::tables::{forecast, passes_filters};

/// Of a usual run, the share at each end that is not drawn.
const UNDRAWN_SHARE: f64 = 0.003;
const POINTS_OF_A_FAN: usize = 30;

#[derive(Serialize)]
pub struct PastYear {
    pub year: i32,
    pub fish: f64,
    /// By the end of each day.
    pub so_far: Vec<f64>,
}

/// The last ten years, on this year's dates from `first` on.
#[derive(Serialize)]
pub struct PastYears {
    pub first: Day,
    pub years: Vec<PastYear>,
    pub mean_so_far: Vec<f64>,
}

#[derive(Serialize)]
pub struct FanPoint {
    pub day: Day,
    #[serde(flatten)]
    pub fish: Quantiles,
}

#[derive(Default, Serialize)]
pub struct Course {
    pub steps: Vec<Step>,
    pub past: Option<PastYears>,
    pub fan: Vec<FanPoint>,
}

#[derive(Serialize)]
pub struct SiteView {
    #[serde(flatten)]
    pub line: Line,
    #[serde(flatten)]
    pub course: Course,
    /// The name of its source of abundance.
    pub source: Option<&'static str>,
    pub attention: Vec<Alert>,
    pub cv_target: f64,
}

impl PastYears {
    fn new(past: &Past, [first, end]: [usize; 2]) -> Self {
        let so_far = |fish_before: &dyn Fn(usize) -> f64| {
            (first + 1..=end).map(|day| (10.0 * fish_before(day)).round() / 10.0).collect()
        };
        let years = past.runs.recent().iter().map(|run| PastYear {
            year: run.year,
            fish: run.fish,
            so_far: so_far(&|day| run.fish * run.share_between(0, day)),
        });
        Self { first: past.day(first), years: years.collect(), mean_so_far: so_far(&|day| past.mean_before(day)) }
    }
}

impl Course {
    pub fn of(outlook: &Outlook) -> Self {
        let steps = outlook.so_far.as_ref().map(|so_far| so_far.steps.clone()).unwrap_or_default();
        let Ok(past) = &outlook.past else { return Self { steps, ..Self::default() } };
        let [first, last] = [UNDRAWN_SHARE, 1.0 - UNDRAWN_SHARE].map(|share| past.runs.curve.day_of(share) as usize);
        let first = steps.first().map_or(first, |step| first.min(past.place(step.first)));
        let end = steps.last().map_or(last, |step| last.max(past.place(step.last))) + 1;
        let end = outlook.projection.as_ref().map_or(end, |own| end.max(own.end(past))).min(DAYS);
        let fan = outlook.projection.iter().flat_map(|projection| {
            let start = projection.seen.end().max(first + 1).min(end);
            let days = (start..end).step_by((end - start).div_ceil(POINTS_OF_A_FAN).max(1)).chain([end]);
            // The last point is the final run, though a few fish may come after it.
            days.map(move |day| FanPoint {
                day: past.day(day - 1),
                fish: projection.forecast.outcomes.before(if day == end { DAYS } else { day }),
            })
        });
        Self { fan: fan.collect(), past: Some(PastYears::new(past, [first, end])), steps }
    }
}

/// The first that passes the filters of `query`: one of a crew's strata, or else RMIS strata by the keys filtered on.
pub fn site(season: &Season, query: &Query, now: Timestamp) -> Option<SiteView> {
    let cv_target = season.config().cv_target();
    let of_crews = (query.filters.is_empty() || query.filters.iter().any(|(key, _)| *key == Key::Stratum))
        .then(|| forecast::sites(season, query).into_iter().next());
    if let Some(site) = of_crews.flatten() {
        let watch = watches(season, now).into_iter().find(|watch| watch.site.name == site.name)?;
        let headline = headlines_of(season, &[Key::Stratum], site.stratum.into_iter().collect()).pop();
        return Some(SiteView {
            line: Line::of_watch(season, &watch, headline),
            course: Course::of(&season.outlook(&site)),
            source: site.source().map(|source| source.kind),
            attention: watch.alerts,
            cv_target,
        });
    }
    let strata = season.strata().values().filter(|own| own.tally.is_of_agency && passes_filters(season, own, query));
    let keys = query.filters.iter().map(|(key, _)| *key).filter(|key| key.is_of_stratum());
    let keys = Vec::from_iter(keys.chain([Key::Year, Key::Agency, Key::Fishery]));
    let headline = headlines_of(season, &keys, strata.collect()).into_iter().next()?;
    let line = Line::new(&headline.fish.keys.clone(), Some(headline));
    Some(SiteView { line, course: Course::default(), source: None, attention: Vec::new(), cv_target })
}
