//! The parts of `season.toml` that describe a study: its creel, its counts, and estimates made from other strata.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU16;

use anyhow::ensure;
use serde::Deserialize;

use crate::estimate::creel::CatchRate;
use crate::estimate::petersen::MOST_STRATA;
use crate::event::{Amount, Day, Name};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CreelDesign {
    Roving,
    Access,
    BusRoute,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CreelPeriod {
    Month,
    Week,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Creel {
    pub design: CreelDesign,
    pub period: CreelPeriod,
    /// Unless given, whichever suits most of each period's interviews.
    pub catch_rate: Option<CatchRate>,
    /// Treats what was not sampled as agencies' usual tables do, so that their figures can be checked.
    pub as_published: bool,
    pub shortest_trip_hours: f64,
    pub weekend: Vec<String>,
    pub holidays: BTreeSet<Day>,
    /// For an access-point design: the chance that a trip ending at each site is met on a sampled day.
    pub site_probabilities: BTreeMap<String, f64>,
}

impl Default for Creel {
    fn default() -> Self {
        Self {
            design: CreelDesign::Roving,
            period: CreelPeriod::Month,
            catch_rate: None,
            as_published: false,
            shortest_trip_hours: 0.5,
            weekend: vec!["saturday".to_owned(), "sunday".to_owned()],
            holidays: BTreeSet::new(),
            site_probabilities: BTreeMap::new(),
        }
    }
}

impl Creel {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        let is_weekday = |name: &String| (0..7).any(|day| Day::from_number(day).weekday().eq_ignore_ascii_case(name));
        ensure!(self.weekend.iter().all(is_weekday), "weekend must hold whole names of days, such as \"friday\"");
        ensure!(
            self.site_probabilities.values().all(|chance| (1e-6..=1.0).contains(chance)),
            "each site probability must be above 0 and at most 1"
        );
        ensure!((0.0..=24.0).contains(&self.shortest_trip_hours), "shortest_trip_hours must be from 0 to 24");
        Ok(())
    }
}

/// How a weir, ladder or camera is run.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Counts {
    /// The hours of the clock at which counting starts and ends each day.
    pub window: Option<[u8; 2]>,
    /// The share of fish that pass within the window. All do, unless it is given.
    pub share_in_window: Option<f64>,
    pub share_se: Option<f64>,
    /// For a log that has rows only when fish pass.
    pub absent_days_are_zero: bool,
    /// Days of this year or a past one whose counts look like slips, and are right.
    pub checked_days: BTreeSet<Day>,
}

impl Counts {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.window.is_none_or(|[start, end]| start < 24 && end <= 24 && start != end),
            "window must be two hours of the clock, as in [6, 22]"
        );
        ensure!(
            self.share_in_window.is_none_or(|share| (0.01..=1.0).contains(&share)),
            "share_in_window must be from 0.01 to 1"
        );
        ensure!(self.share_se.is_none_or(|se| (0.0..=1.0).contains(&se)), "share_se must be from 0 to 1");
        ensure!(
            self.share_in_window.is_some() == self.share_se.is_some(),
            "give share_in_window and share_se together; an SE of 0 says that the share is known"
        );
        Ok(())
    }

    /// A window can run over midnight.
    pub fn holds_hour(&self, hour: i64) -> bool {
        self.window.is_none_or(|[start, _]| (hour - i64::from(start)).rem_euclid(24) < self.hours())
    }

    pub fn hours(&self) -> i64 {
        self.window.map_or(24, |[start, end]| (i64::from(end) - i64::from(start) - 1).rem_euclid(24) + 1)
    }
}

/// Anything named twice would be counted twice.
pub(super) fn each_once<T: Ord + std::fmt::Display>(names: impl IntoIterator<Item = T>) -> anyhow::Result<()> {
    let mut seen = BTreeSet::new();
    names
        .into_iter()
        .find_map(|name| seen.replace(name))
        .map_or(Ok(()), |name| Err(anyhow::anyhow!("{name} is named twice; remove one")))
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TerminalRun {
    pub tag_codes: Vec<Name>,
    pub twin_tag_codes: Vec<Name>,
    /// The strata of the terminal fishery, if there is one, and of the twin's return.
    pub harvest: Option<String>,
    pub twin_hatchery: String,
    /// The stock's tagged returns over its twin's, if not as released.
    pub ratio: Option<Amount>,
    pub ratio_se: Option<Amount>,
}

impl TerminalRun {
    pub(super) fn names(&self) -> Vec<&str> {
        self.harvest.iter().chain([&self.twin_hatchery]).map(String::as_str).collect()
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            !self.tag_codes.is_empty() && !self.twin_tag_codes.is_empty(),
            "tag_codes and twin_tag_codes each need a code"
        );
        each_once(self.tag_codes.iter().chain(&self.twin_tag_codes))?;
        each_once(self.harvest.iter().chain([&self.twin_hatchery]))
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Distant {
    /// Each indicator stock, with the strata that add up to its fish above the test fishery.
    pub stocks: BTreeMap<String, Vec<String>>,
    /// Stocks in the catch that are not part of the run.
    #[serde(default)]
    pub other_stocks: Vec<String>,
    #[serde(default = "two_weeks")]
    pub period_days: NonZeroU16,
    pub count_cv: Option<Amount>,
}

impl Distant {
    pub(super) fn names(&self) -> Vec<&str> {
        self.stocks.values().flatten().map(String::as_str).collect()
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!((1..=MOST_STRATA).contains(&self.stocks.len()), "stocks needs 1 to {MOST_STRATA} entries");
        ensure!(self.stocks.values().all(|strata| !strata.is_empty()), "each of stocks needs a stratum");
        each_once(self.stocks.values().flatten())
    }
}

fn two_weeks() -> NonZeroU16 {
    const { NonZeroU16::new(14).unwrap() }
}
