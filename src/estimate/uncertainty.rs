//! Where the variance of a contribution comes from, and what more sampling would do to it.
//!
//! The expected value of Clark and Bernard's (1987) eq. 15, in the large-sample form of their section on
//! planning. With r fish of a group, n fish effectively examined and N in all, it is
//! Σ r (N / (n θ) − 1) − (Σ r)² (1/n − 1/N), which is a straight line in 1/n.

/// The fish of some release groups in one stratum.
#[derive(Debug, Clone, Copy, Default)]
pub struct Groups {
    pub fish: f64,
    /// The sum over the groups of fish / θ.
    weighted: f64,
}

impl Groups {
    pub fn add(&mut self, fish: f64, tagged_fraction: f64) {
        self.fish += fish;
        self.weighted += fish / tagged_fraction;
    }

    /// The variance of their estimate, if `examined` of a known `total` are and no head is lost.
    pub fn variance(&self, total: f64, examined: f64) -> f64 {
        let per_fish = (total / examined).max(1.0);
        (self.weighted * per_fish - self.fish - self.fish * self.fish * (per_fish - 1.0) / total)
            .max(self.weighted - self.fish)
    }

    /// The variance from the chance in which fish were tagged, in which were examined, and in which heads were read.
    pub fn sources(&self, total: f64, examined: f64, effective: f64) -> [f64; 3] {
        let [tagging, sampled, read] = [total, examined, effective].map(|sample| self.variance(total, sample));
        [tagging, sampled - tagging, (read - sampled).max(0.0)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    #[test]
    fn the_sources_add_up_to_eq_15() {
        // The worked example: its variance is 5452.78 by the exact form.
        let mut groups = Groups::default();
        groups.add(280.9808, 0.25);
        groups.add(46.0792, 0.98);
        let sources = groups.sources(12_000.0, 2600.0, 12_000.0 / 5.0175);
        assert_close(sources.iter().sum::<f64>() / 5452.7765, 1.0, 0.012);
        assert!(sources[1] > sources[0] && sources[0] > sources[2], "{sources:?}");
    }
}
