//! The parts of `season.toml` for mark-recapture studies: carcass surveys, and traps.

use std::collections::BTreeSet;

use anyhow::ensure;
use serde::Deserialize;

use crate::estimate::cjs::Candidates;
use crate::event::Day;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Carcasses {
    pub model: Option<Candidates>,
    /// California's sum of periods, and unless `model` is given its constant model with no allowance for a poor fit.
    pub as_published: bool,
    /// Shorter fish are jacks.
    pub jack_length_mm: Option<f64>,
    pub subsampled: Vec<Subsampled>,
}

/// A survey at which only some carcasses were processed, and the rest were chopped without being tallied.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subsampled {
    pub date: Day,
    pub one_in: f64,
}

impl Carcasses {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.jack_length_mm.is_none_or(|length| (100.0..=1500.0).contains(&length)),
            "jack_length_mm must be from 100 to 1500"
        );
        ensure!(
            self.subsampled.iter().all(|survey| (1.0..=100.0).contains(&survey.one_in)),
            "one_in must be from 1 to 100"
        );
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MarksMethod {
    #[default]
    Auto,
    Smoothed,
    Petersen,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TrapPeriod {
    Day,
    Week,
}

/// For marks at traps, and for passive PIT mark-recapture.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Marks {
    pub method: MarksMethod,
    pub period: Option<TrapPeriod>,
    /// The marked fish come from the trap's own catch, which has counted them.
    pub one_trap: bool,
    pub jump_after: BTreeSet<Day>,
    /// Releases whose marks are not used, and those that are though they are far out.
    pub set_aside: BTreeSet<Day>,
    pub keep: BTreeSet<Day>,
    /// The share of hatchery fish that are clipped.
    pub clip_rate: Option<f64>,
}

impl Marks {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.clip_rate.is_none_or(|rate| (0.01..=1.0).contains(&rate)),
            "clip_rate must be a share from 0.01 to 1"
        );
        let is_for_smoothing = self.clip_rate.is_some() || self.period.is_some() || !self.jump_after.is_empty();
        ensure!(
            self.method != MarksMethod::Petersen || !is_for_smoothing,
            "clip_rate, period and jump_after are for the smoothed method; remove them, or the method"
        );
        Ok(())
    }
}
