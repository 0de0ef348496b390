//! A trap's season, stratum by stratum. `None` is unknown, and never 0.

/// A year of days.
pub const MOST_STRATA: usize = 370;
/// The work grows with the cube of the longest lag.
pub const LONGEST_LAG: usize = 20;

#[derive(Debug, Clone, PartialEq)]
pub struct Stratum {
    pub marked: f64,
    /// Those of them caught this many strata later. Every stratum has as many lags.
    pub recaptured: Vec<Option<f64>>,
    /// Fish caught with no mark of the study's, clipped or not.
    pub unmarked: Option<f64>,
    pub clipped: Option<f64>,
    /// The shares of the stratum for which unmarked fish were counted, and marks could be seen.
    pub catch_effort: f64,
    pub recapture_effort: f64,
}

impl Stratum {
    pub fn new(marked: f64, recaptured: Vec<Option<f64>>, unmarked: Option<f64>) -> Self {
        Self { marked, recaptured, unmarked, clipped: None, catch_effort: 1.0, recapture_effort: 1.0 }
    }

    pub fn recaptures(&self) -> f64 {
        self.recaptured.iter().flatten().sum()
    }

    /// Whether it says anything of the trap's efficiency.
    pub fn is_trial(&self) -> bool {
        self.marked > 0.0 && self.recaptured.iter().any(Option::is_some)
    }
}

/// Hatchery fish, of which a known share is clipped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hatchery {
    /// The place of the first stratum that has any.
    pub first: usize,
    pub clip_rate: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct TrapSeason {
    pub strata: Vec<Stratum>,
    /// The places of the strata after which the run may jump, in order.
    pub jumps_after: Vec<usize>,
    pub hatchery: Option<Hatchery>,
    /// Whether efficiency lies about a line through the season, and not about one mean.
    pub has_trend: bool,
}

impl TrapSeason {
    pub fn longest_lag(&self) -> usize {
        self.strata.first().map_or(0, |stratum| stratum.recaptured.len() - 1)
    }

    /// The stretches between jumps.
    pub fn pieces(&self) -> Vec<std::ops::Range<usize>> {
        let ends = Vec::from_iter(self.jumps_after.iter().map(|last| last + 1).chain([self.strata.len()]));
        std::iter::once(&0)
            .chain(&ends)
            .zip(&ends)
            .map(|(start, end)| *start..*end)
            .filter(|piece| !piece.is_empty())
            .collect()
    }

    /// The first stretch of trials with no recapture where the others' share would give many: its places, and that number.
    pub fn trials_without_recaptures(&self) -> Option<(Vec<usize>, f64)> {
        const MANY_EXPECTED: f64 = 12.0;
        let trials = Vec::from_iter(
            self.strata
                .iter()
                .enumerate()
                .filter(|(_, own)| own.marked > 0.0 && own.recaptured.iter().all(Option::is_some)),
        );
        let marked = |trials: &[(usize, &Stratum)]| trials.iter().map(|(_, own)| own.marked).sum::<f64>();
        let recaptured: f64 = trials.iter().map(|(_, own)| own.recaptures()).sum();
        let stretches = trials.chunk_by(|one, next| (one.1.recaptures() == 0.0) == (next.1.recaptures() == 0.0));
        stretches.filter(|stretch| stretch[0].1.recaptures() == 0.0).find_map(|stretch| {
            let expected = marked(stretch) * recaptured / (marked(&trials) - marked(stretch)).max(1.0);
            (expected >= MANY_EXPECTED).then(|| (stretch.iter().map(|(place, _)| *place).collect(), expected))
        })
    }

    /// The places of the trials whose share recaptured is so far from the others' that something probably went wrong,
    /// and the usual share. The spread is a median, so that such trials do not hide each other.
    pub fn far_out_trials(&self) -> (Vec<usize>, f64) {
        const FEWEST_TRIALS: usize = 5;
        const FAR_OUT_SDS: f64 = 3.5;
        /// In logits: how much efficiency differs at the steadiest of traps, and at the most changeable.
        const SDS: [f64; 2] = [0.35, 0.7];
        let has_had_its_chance = |(place, stratum): &(usize, &Stratum)| {
            let later = self.strata[*place..].iter().take(stratum.recaptured.len());
            stratum.marked > 0.0
                && stratum.recaptured.iter().all(Option::is_some)
                && later.into_iter().all(|own| own.recapture_effort == 1.0)
        };
        let trials =
            Vec::from_iter(self.strata.iter().enumerate().filter(has_had_its_chance).map(|(place, stratum)| {
                let [caught, missed] = [stratum.recaptures() + 0.5, stratum.marked - stratum.recaptures() + 0.5];
                (place, (caught / missed).ln(), 1.0 / caught + 1.0 / missed, stratum.marked)
            }));
        let median = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            (values.len() >= FEWEST_TRIALS).then(|| values[values.len() / 2])
        };
        let Some(usual) = median(trials.iter().filter(|trial| trial.3 >= 20.0).map(|trial| trial.1).collect()) else {
            return (Vec::new(), 0.0);
        };
        let spread =
            median(trials.iter().filter(|trial| trial.3 >= 20.0).map(|trial| (trial.1 - usual).abs()).collect());
        let sd = (1.48 * spread.unwrap_or(0.0)).clamp(SDS[0], SDS[1]);
        let share = 1.0 / (1.0 + (-usual).exp());
        let is_far_out = |(_, logit, variance, marked): &&(usize, f64, f64, f64)| {
            // A small trial's own variance is a poor guide, as it falls with each lucky recapture.
            let by_chance = variance.max(1.0 / (marked * share * (1.0 - share)));
            (logit - usual).abs() > FAR_OUT_SDS * (sd * sd + by_chance).sqrt()
        };
        (trials.iter().filter(is_far_out).map(|trial| trial.0).collect(), share)
    }
}
