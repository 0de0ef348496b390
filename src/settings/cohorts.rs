//! The part of `season.toml` that says how broods are followed through their years at sea.

use anyhow::ensure;
use serde::Deserialize;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CohortConfig {
    /// The month in which a fish at sea counts as a year older, as that year's run has left.
    pub first_month: Option<u8>,
    /// A river catch after this month is of the next year's run.
    pub last_run_month: Option<u8>,
    pub oldest_age: Option<u8>,
    /// The last year whose run is all in.
    pub last_run_year: Option<u16>,
    /// From age 2. The last serves for all older ages.
    pub monthly_mortality: Vec<f64>,
    /// The share of the fish hooked that die without being brought in.
    pub drop_off: Option<f64>,
}

impl CohortConfig {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        let is_month = |month: Option<u8>| month.is_none_or(|month| (1..=12).contains(&month));
        ensure!(
            is_month(self.first_month) && is_month(self.last_run_month),
            "first_month and last_run_month must be from 1 to 12"
        );
        ensure!(self.oldest_age.is_none_or(|age| (2..=8).contains(&age)), "oldest_age must be from 2 to 8");
        ensure!(
            self.monthly_mortality.iter().chain(&self.drop_off).all(|share| (0.0..=0.5).contains(share)),
            "monthly_mortality and drop_off must be shares from 0 to 0.5, such as 0.05"
        );
        Ok(())
    }
}
