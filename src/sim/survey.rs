//! Sampling each catch and escapement, and estimating its total: Hicks and Newman (2001), E.3 and E.4.

use anyhow::{anyhow, ensure};

use super::place::Place;
use super::population::Population;
use super::random::{Luck, Purpose, Rng, Urn, multinomial};
use super::scenario::{AGE_CLASSES, Scenario, YOUNGEST};
use super::stocks::{Origin, Stocks};
use crate::estimate::Abundance;
use crate::estimate::expansion::{Expansion, SampleCounts, VarianceForm};
use crate::estimate::production::{AGES, AgeCorrection, AgedFish, ByAge, Sample, Share, Stratum, Tags};

/// A sample takes at least this many fish, if there are that many.
const LEAST_SAMPLE: u64 = 10;

/// How one place's fish are sampled. Treatments that agree in it share their samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Effort {
    rate: f64,
    ageing_rate: f64,
    ageing_error: [[f64; AGE_CLASSES]; AGE_CLASSES],
    pub reads_otoliths: bool,
}

/// The error of a place's estimated total.
#[derive(Debug, Clone, Copy, PartialEq)]
enum TotalError {
    /// Eqs. 52-54.
    VariancePerFish(f64),
    Cv(f64),
    /// Eq. 55, with the sample as both the marks and the second sample.
    Petersen,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Survey {
    pub effort: Effort,
    /// The same for equal efforts within an experiment, and quicker to compare.
    pub effort_number: usize,
    error: TotalError,
}

impl Survey {
    pub fn new(scenario: &Scenario, place: Place) -> anyhow::Result<Self> {
        let sampling = &scenario.sampling;
        let watershed =
            place.watershed().and_then(|index| scenario.watersheds.values().nth(index)).cloned().unwrap_or_default();
        let creel = |rate: f64, share: f64| TotalError::VariancePerFish((1.0 / rate - 1.0) * share);
        let catch_rate = |own: Option<super::scenario::SamplingRate>| own.unwrap_or(sampling.catch_rate).0;
        let (rate, error) = match place {
            Place::Ocean => (
                catch_rate(sampling.ocean_rate),
                creel(catch_rate(sampling.ocean_sport_rate.or(sampling.ocean_rate)), sampling.sport_share.0),
            ),
            Place::Mainstem => (catch_rate(sampling.mainstem_rate), creel(catch_rate(sampling.mainstem_rate), 1.0)),
            Place::Terminal(_) => {
                (catch_rate(watershed.terminal_rate), creel(catch_rate(watershed.terminal_rate), 1.0))
            }
            Place::River(_) => (
                watershed.escapement_rate.unwrap_or(sampling.escapement_rate).0,
                watershed
                    .escapement_cv
                    .or(sampling.escapement_cv)
                    .map_or(TotalError::Petersen, |cv| TotalError::Cv(cv.0)),
            ),
            Place::Hatchery(_) => {
                (watershed.hatchery_rate.or(sampling.hatchery_rate).map_or(1.0, |rate| rate.0), TotalError::Cv(0.0))
            }
        };
        let mut ageing_error = std::array::from_fn(|age| std::array::from_fn(|read| f64::from(age == read)));
        if let Some(chances) = &sampling.ageing_error {
            AgeCorrection::check(chances).map_err(|problem| anyhow!("sampling.ageing_error: {problem}"))?;
            ensure!(
                chances.len() == AGE_CLASSES,
                "sampling.ageing_error: must have four rows of four, for ages 2 to 5"
            );
            ageing_error = std::array::from_fn(|age| std::array::from_fn(|read| chances[age][read]));
        }
        Ok(Self {
            effort: Effort {
                rate,
                ageing_rate: sampling.ageing_rate.0,
                ageing_error,
                reads_otoliths: sampling.otoliths,
            },
            effort_number: 0,
            error: if sampling.exact_totals { TotalError::Cv(0.0) } else { error },
        })
    }

    pub fn make_total_exact(&mut self) {
        self.error = TotalError::Cv(0.0);
    }

    /// The total as its survey reports it, `deviate` SEs from the truth and no lower than the sample.
    #[inline]
    pub fn total(&self, found: &Found, deviate: f64) -> Abundance {
        let (fish, examined) = (found.fish as f64, found.examined as f64);
        let se = match self.error {
            TotalError::VariancePerFish(variance) => (variance * fish).sqrt(),
            TotalError::Cv(cv) => cv * fish,
            TotalError::Petersen => {
                let recaptured = (examined + 1.0).powi(2) / fish - 1.0;
                ((examined + 1.0).powi(3) * (examined - recaptured).max(0.0)
                    / ((recaptured + 1.0).powi(2) * (recaptured + 2.0)))
                    .sqrt()
            }
        };
        Abundance { fish: (fish + se * deviate).max(examined), se }
    }
}

/// One place's sample, as counts and as the estimator takes it.
#[derive(Debug, Clone)]
pub struct Found {
    pub fish: u64,
    pub examined: u64,
    pub tags: u64,
    pub clipped_untagged: u64,
    /// Unmarked fish at each age read. With otoliths, these are wild and the next are hatchery fish.
    pub aged: [[u64; AGE_CLASSES]; 2],
    pub sample: Sample,
}

fn sample_size(fish: u64, rate: f64) -> u64 {
    ((fish as f64 * rate + 0.5) as u64).max(LEAST_SAMPLE).min(fish)
}

impl Found {
    pub fn draw(
        stocks: &Stocks,
        population: &Population,
        year: usize,
        place: Place,
        effort: &Effort,
        luck: Luck,
    ) -> Self {
        let (cells, rng) =
            (&population.years[year].cells[place.index()], &mut luck.stream(Purpose::Sample, year, place.index()));
        let fish = cells.iter().map(|cell| cell.fish).sum();
        let examined = sample_size(fish, effort.rate);
        let mut urn = Urn { left: fish, wanted: examined };
        let (mut tags, mut clipped, mut unmarked) = (Vec::with_capacity(cells.len()), 0, [[0; AGE_CLASSES]; 2]);
        for cell in cells {
            let lineage = &stocks.lineages[cell.lineage];
            match lineage.origin {
                Origin::Tagged(hatchery, group) => {
                    let count = urn.draw(rng, cell.fish);
                    if count > 0 {
                        let (brood, scheme) = (population.brood(year, hatchery, cell.class), stocks.scheme);
                        let untagged =
                            brood[group as usize].untagged(brood, scheme, place.component(), 1.0).unwrap_or_default();
                        tags.push(Tags { hatchery, age: YOUNGEST + cell.class, group, count: count as f64, untagged });
                    }
                }
                Origin::Remainder(_) if lineage.is_clipped => clipped += cell.fish,
                Origin::Remainder(_) => unmarked[usize::from(effort.reads_otoliths)][cell.class] += cell.fish,
                Origin::Wild(_) => unmarked[0][cell.class] += cell.fish,
            }
        }
        let (tags_found, clipped_untagged) = (examined - urn.wanted, urn.draw(rng, clipped));
        let mut sample = Sample::new(tags);
        let mut aged = [[0; AGE_CLASSES]; 2];
        if place.watershed().is_some() && fish > 0 {
            // A random part of a random sample is a random sample of the whole.
            aged = read_ages(
                rng,
                Urn { left: urn.left, wanted: sample_size(urn.wanted, effort.ageing_rate) },
                &unmarked,
                effort,
            );
            let [wild, hatchery] = aged.map(|by_age| by_age.iter().sum::<u64>() as f64);
            let by_age = |age: usize| aged[0].get(age.wrapping_sub(YOUNGEST)).map_or(0.0, |fish| *fish as f64);
            sample.aged = AgedFish::new(ByAge::from_fn(by_age));
            sample.otoliths =
                (effort.reads_otoliths && wild + hatchery > 0.0).then_some(Share { part: wild, of: wild + hatchery });
            sample.marks_seen = Some(Share { part: (tags_found + clipped_untagged) as f64, of: examined as f64 });
        }
        Self { fish, examined, tags: tags_found, clipped_untagged, aged, sample }
    }

    /// `None` for a place with no fish.
    #[inline(always)]
    pub fn stratum(&self, place: Place, total: Abundance) -> Option<Stratum<'_>> {
        let (examined, tags) = (self.examined, self.tags);
        let counts = SampleCounts { examined, flagged: tags, heads_processed: tags, tags_found: tags, tags_read: tags };
        let expansion = Expansion::new(total, counts, VarianceForm::Exact).ok()?;
        Some(Stratum::new(place.component(), place.watershed(), expansion, &self.sample))
    }
}

impl Effort {
    /// The correction that the scales of so many `fish` of each age give.
    pub fn check_ageing(&self, rng: &mut Rng, fish: [u32; AGE_CLASSES]) -> Option<AgeCorrection> {
        let mut reads = [ByAge::ZERO; AGES];
        for (class, chances) in self.ageing_error.into_iter().enumerate() {
            multinomial(rng, fish[class].into(), chances, |_, read, fish| {
                reads[YOUNGEST + class][YOUNGEST + read] += fish as f64
            });
        }
        AgeCorrection::from_reads(&reads).ok()
    }
}

fn read_ages(
    rng: &mut Rng,
    mut urn: Urn,
    unmarked: &[[u64; AGE_CLASSES]; 2],
    effort: &Effort,
) -> [[u64; AGE_CLASSES]; 2] {
    unmarked.map(|by_age| {
        let mut read = [0; AGE_CLASSES];
        for (fish, chances) in by_age.into_iter().zip(effort.ageing_error).filter(|(fish, _)| *fish > 0) {
            let drawn = urn.draw(rng, fish);
            multinomial(rng, drawn, chances, |_, class, fish| read[class] += fish);
        }
        read
    })
}
