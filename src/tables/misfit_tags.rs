//! Tags whose release does not fit their fish, or that have none.

use std::collections::{BTreeMap, BTreeSet};

use crate::abundance::Stratum;
use crate::event::{Name, Release, Species};
use crate::finding::{Code, Finding, Findings};
use crate::words::some_of;

/// Run year less brood year.
fn possible_ages(species: Species) -> std::ops::RangeInclusive<i32> {
    match species {
        Species::Pink => 1..=3,
        Species::Coho => 1..=5,
        Species::Chinook | Species::Sockeye | Species::Chum => 1..=8,
        _ => 1..=12,
    }
}

/// What is wrong with a fish of `stratum` that has a tag of `release`.
pub fn misfit(release: &Release, stratum: &Stratum) -> Option<(Code, String)> {
    let (code, labels) = (&release.tag_code, &stratum.tally.labels);
    let age = labels.year.zip(release.brood_year).map(|(year, brood)| i32::from(year) - i32::from(brood));
    match (labels.species, age) {
        (Some(species), _) if species != release.species => Some((
            Code::WrongSpecies,
            format!("{code} was released as {}, and this fish is {species}", release.species),
        )),
        (_, Some(age)) if !possible_ages(release.species).contains(&age) => Some((
            Code::ImpossibleAge,
            format!("the brood year of {code} makes this {} {age} years old", release.species),
        )),
        _ => None,
    }
}

/// Those among the tags of one estimate, with the fish that it owes to them.
#[derive(Default)]
pub struct Misfits<'a>(BTreeMap<Code, (BTreeSet<&'a Name>, f64)>);

impl<'a> Misfits<'a> {
    pub fn look_at(&mut self, release: &'a Release, stratum: &Stratum, fish: f64) {
        if let Some((code, _)) = misfit(release, stratum) {
            let (tag_codes, sum) = self.0.entry(code).or_default();
            tag_codes.insert(&release.tag_code);
            *sum += fish;
        }
    }

    /// They are not weighed yet.
    pub fn findings(&self) -> Findings {
        let finding = |(code, (tag_codes, fish)): (&Code, &(BTreeSet<&Name>, f64))| {
            let what = if *code == Code::WrongSpecies { "released as another species" } else { "of an impossible age" };
            Finding::new(*code, format!("includes tags {what} ({})", some_of(tag_codes))).of_size(*fish)
        };
        self.0.iter().map(finding).collect()
    }
}
