//! Seeded simulations of the tag estimators.
//!
//! Fish are made, tagged, sampled and lost at the lab one stage at a time, with no use of the
//! formulas under test.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Normal};

use super::simulation::{Performance, Rng, binomial};
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::contribution::{ContributionSum, GroupTags, Prospects};
use crate::estimate::expansion::{Expansion, SampleCounts, VarianceForm};
use crate::estimate::hinrichsen::{MarkRates, MarkedGroup, MarkedSample};
use crate::estimate::origin::{StratumOrigin, origin};
use crate::estimate::{Abundance, Estimate};

const SEASONS: usize = 4000;
const CODES: [&str; 3] = ["A", "B", "C"];

#[derive(Clone, Copy)]
struct Group {
    fish: u64,
    clipped: f64,
    tagged_among_clipped: f64,
}

impl Group {
    fn tagged_fraction(&self) -> f64 {
        self.clipped * self.tagged_among_clipped
    }
}

fn group(fish: u64, tagged_fraction: f64) -> Group {
    Group { fish, clipped: tagged_fraction / 0.97, tagged_among_clipped: 0.97 }
}

#[derive(Clone)]
struct Design {
    strata: usize,
    fish: u64,
    examined: u64,
    groups: Vec<Group>,
    heads_processed: f64,
    tags_read: f64,
    total_cv: f64,
    production_expansion_cv: f64,
    fresh: f64,
    /// In non-fresh carcasses, the chance of missing a clip and of seeing one that is not there.
    misread: (f64, f64),
    case: Case,
    by_hinrichsen: bool,
}

fn catch(fish: u64, examined: u64, groups: &[Group]) -> Design {
    Design {
        strata: 1,
        fish,
        examined,
        groups: groups.to_vec(),
        heads_processed: 0.95,
        tags_read: 0.98,
        total_cv: 0.0,
        production_expansion_cv: 0.0,
        fresh: 1.0,
        misread: (0.0, 0.0),
        case: Case::Certain,
        by_hinrichsen: false,
    }
}

/// Draws `count` fish without replacement from `classes`.
fn draw(rng: &mut Rng, classes: &[u64], count: u64) -> Vec<u64> {
    let (mut left, mut wanted) = (classes.iter().sum::<u64>(), count);
    let take = |(index, class): (usize, &u64)| {
        if index + 1 == classes.len() {
            return wanted;
        }
        let before = wanted;
        for _ in 0..*class {
            wanted -= u64::from(rng.random_range(0..left) < wanted);
            left -= 1;
        }
        before - wanted
    };
    classes.iter().enumerate().map(take).collect()
}

/// One stratum's counts, and the tags read of each group.
fn survey(rng: &mut Rng, design: &Design) -> (SampleByCondition, Vec<u64>) {
    // Classes: each group's tagged fish, then clipped fish without tags, then unclipped fish.
    let clipped: Vec<_> = design.groups.iter().map(|group| binomial(rng, group.fish, group.clipped)).collect();
    let mut classes: Vec<_> = design
        .groups
        .iter()
        .zip(&clipped)
        .map(|(group, fish)| binomial(rng, *fish, group.tagged_among_clipped))
        .collect();
    classes.push(clipped.iter().sum::<u64>() - classes.iter().sum::<u64>());
    classes.push(design.fish - classes.iter().sum::<u64>());

    let (mut sample, mut tags) = (SampleByCondition::default(), vec![0; design.groups.len()]);
    for (class, fish) in draw(rng, &classes, design.examined).into_iter().enumerate() {
        let fresh = binomial(rng, fish, design.fresh);
        for (counts, fish, (missed, imagined)) in
            [(&mut sample.fresh, fresh, (0.0, 0.0)), (&mut sample.non_fresh, fish - fresh, design.misread)]
        {
            let flagged = binomial(rng, fish, if class + 1 == classes.len() { imagined } else { 1.0 - missed });
            let heads_processed = binomial(rng, flagged, design.heads_processed);
            let tags_found = if class < tags.len() { heads_processed } else { 0 };
            let tags_read = binomial(rng, tags_found, design.tags_read);
            *counts = *counts + SampleCounts { examined: fish, flagged, heads_processed, tags_found, tags_read };
            if let Some(tags) = tags.get_mut(class) {
                *tags += tags_read;
            }
        }
    }
    (sample, tags)
}

/// One season's estimates of the first group, hatchery fish, wild fish and the hatchery share.
fn season(rng: &mut Rng, design: &Design) -> Option<[Estimate; 4]> {
    let noisy = |rng: &mut Rng, value: f64, cv: f64| Normal::new(value, value * cv).unwrap().sample(rng);
    let fractions: Vec<_> = design
        .groups
        .iter()
        .map(|group| 1.0 / noisy(rng, 1.0 / group.tagged_fraction(), design.production_expansion_cv))
        .collect();
    // The analyst knows the groups' fractions, and takes them to have released equal numbers of tags.
    let mean_expansion = fractions.iter().map(|theta| theta.powi(-2)).sum::<f64>()
        / fractions.iter().map(|theta| theta.recip()).sum::<f64>();
    let (mut first, mut all, mut prospects, mut strata) =
        (ContributionSum::default(), ContributionSum::default(), Prospects::new(mean_expansion), Vec::new());
    for _ in 0..design.strata {
        let (sample, tags) = survey(rng, design);
        let fish = noisy(rng, design.fish as f64, design.total_cv);
        let total = Abundance { fish, se: design.total_cv * design.fish as f64 };
        let expansion = Expansion::new(total, sample.counts(design.case), VarianceForm::Exact).ok()?;
        let groups = (0..tags.len()).map(|index| GroupTags {
            tag_code: CODES[index],
            tags: tags[index],
            tagged_fraction: fractions[index],
            fraction_relative_variance: (design.production_expansion_cv * fractions[index]
                / design.groups[index].tagged_fraction())
            .powi(2),
        });
        first.add_stratum(&expansion, groups.clone().take(1));
        let hatchery_fish = if design.by_hinrichsen {
            let groups = design.groups.iter().zip(&tags).map(|(group, tags)| MarkedGroup {
                marked_fraction: group.clipped,
                tagged_among_marked: group.tagged_among_clipped,
                tags: *tags as f64,
            });
            let sample =
                MarkedSample::from_expansion(&expansion, expansion.counts.flagged as f64, groups.collect(), 0.0);
            let mut releases = MarkRates::default();
            for group in &design.groups {
                releases.add_release(1.0, 1.0 / group.tagged_among_clipped - 1.0, group.clipped);
            }
            sample.add_to(&mut all, total, &releases)?
        } else {
            all.add_stratum(&expansion, groups)
        };
        prospects.add_stratum(&expansion, Some(total));
        strata.push(StratumOrigin::apart(total, hatchery_fish));
    }
    let origin = origin(&all, &prospects, &strata);
    Some([first.estimate(&prospects.for_groups(1.0 / fractions[0])), origin.hatchery, origin.wild, origin.share])
}

fn simulate(name: &str, design: &Design) -> [Performance; 4] {
    let mut rng = Rng::seed_from_u64(2010);
    let seasons: Vec<_> = (0..SEASONS).filter_map(|_| season(&mut rng, design)).collect();
    let (strata, hatchery) = (design.strata as f64, design.groups.iter().map(|group| group.fish).sum::<u64>() as f64);
    let truths = [
        design.groups[0].fish as f64 * strata,
        hatchery * strata,
        (design.fish as f64 - hatchery) * strata,
        hatchery / design.fish as f64,
    ];
    let performance: [Performance; 4] = std::array::from_fn(|index| {
        Performance::of(&seasons.iter().map(|season| (season[index], truths[index])).collect::<Vec<_>>())
    });
    let figures = &performance;
    println!(
        "{name:32} {:4} seasons | group {} | hatchery {} | wild {} | share {}",
        seasons.len(),
        figures[0],
        figures[1],
        figures[2],
        figures[3]
    );
    performance
}

fn carcasses(design: Design, case: Case, misread: (f64, f64)) -> Design {
    Design { fresh: 0.3, case, misread, ..design }
}

/// Hanford Reach in small: mass marking, with a tenth to nearly all of the clipped fish tagged.
fn mass_marked(scale: u64) -> Design {
    let group = |fish: u64, clipped, tagged_among_clipped| Group { fish: fish * scale, clipped, tagged_among_clipped };
    let groups = [group(30, 0.25, 0.95), group(50, 0.8, 0.1), group(20, 0.5, 0.3)];
    Design { by_hinrichsen: true, ..catch(20_000, 4000, &groups) }
}

#[test]
fn thirty_or_more_tags_give_unbiased_estimates_and_93_to_97_percent_coverage() {
    let mixed = [group(700, 0.25), group(100, 0.95), group(400, 0.1)];
    let river = catch(8000, 1600, &[group(2000, 0.25), group(300, 0.95)]);
    for (name, design) in [
        ("30 tags of one group", catch(12_000, 2400, &[group(645, 0.25)])),
        ("three tagged fractions", catch(12_000, 2400, &mixed)),
        ("half sampled, nearly all tagged", catch(2000, 1000, &[group(68, 0.95)])),
        ("hatchery rack, all sampled", catch(1000, 1000, &[group(400, 0.25)])),
        ("most fish tagged", catch(1000, 100, &[group(800, 0.95)])),
        ("half the heads at the lab", Design { heads_processed: 0.5, ..catch(12_000, 2400, &[group(1300, 0.25)]) }),
        ("total with a CV of 15%", Design { total_cv: 0.15, ..catch(12_000, 2400, &mixed) }),
        (
            "3 strata, N and θ estimated",
            Design { strata: 3, total_cv: 0.2, production_expansion_cv: 0.15, ..catch(6000, 1200, &mixed) },
        ),
        ("carcasses, case 1", carcasses(river.clone(), Case::Certain, (0.0, 0.0))),
        ("carcasses, case 2", carcasses(river.clone(), Case::FalseNegatives, (0.6, 0.0))),
        ("carcasses, case 3", carcasses(river.clone(), Case::FalsePositives, (0.0, 0.02))),
        ("carcasses, case 4", carcasses(river.clone(), Case::BothErrors, (0.6, 0.02))),
        (
            "case 4, total with a CV of 15%",
            Design { total_cv: 0.15, ..carcasses(river, Case::BothErrors, (0.6, 0.02)) },
        ),
        ("Hinrichsen", mass_marked(25)),
    ] {
        for performance in simulate(name, &design) {
            assert!(performance.relative_bias.abs() < 0.015, "{name}: {performance:?}");
            assert!((0.9..1.1).contains(&performance.variance_ratio), "{name}: {performance:?}");
            assert!((0.93..=0.97).contains(&performance.coverage), "{name}: {performance:?}");
        }
    }
}

#[test]
fn three_tags_give_at_least_93_percent_coverage() {
    for (name, design) in [
        ("3 tags of one group", catch(12_000, 2400, &[group(64, 0.25)])),
        ("3 tags, sparse sample", catch(12_000, 240, &[group(640, 0.25)])),
        ("3 tags, two tagged fractions", catch(12_000, 2400, &[group(32, 0.25), group(8, 0.95)])),
        ("3 tags, one group barely tagged", catch(12_000, 2400, &[group(160, 0.03), group(12, 0.95)])),
        ("3 tags, 80% sampled", catch(500, 400, &[group(4, 0.95)])),
        ("3 tags, total with a CV of 20%", Design { total_cv: 0.2, ..catch(12_000, 2400, &[group(64, 0.25)]) }),
        ("3 tags, case 4", carcasses(catch(4000, 800, &[group(110, 0.25)]), Case::BothErrors, (0.6, 0.0))),
        ("3 tags, Hinrichsen", mass_marked(1)),
    ] {
        for performance in simulate(name, &design) {
            assert!(performance.coverage >= 0.93, "{name}: {performance:?}");
        }
    }
}

#[test]
fn case_1_misses_half_the_hatchery_fish_when_clips_are_hard_to_see() {
    let design = carcasses(catch(8000, 1600, &[group(2000, 0.25)]), Case::Certain, (0.7, 0.0));
    let [.., share] = simulate("case 1 with clips missed", &design);
    assert!((-0.52..-0.46).contains(&share.relative_bias) && share.coverage < 0.01, "{share:?}");
}
