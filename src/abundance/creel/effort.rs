//! Counts of anglers, or of their vehicles and trailers, into each sampled day's angler-hours.

use std::collections::{BTreeMap, BTreeSet};

use super::boats::{Boats, bank_or_boat, is_boat};
use super::part::{Part, folded};
use super::parties::Party;
use crate::abundance::Source;
use crate::estimate::creel::Measured;
use crate::event::{Amount, Clock, Counted, Day, EffortCount, FactRef, Interview, Name};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::words::{counted, some_of};

/// One pass along a section, with its sites added up.
#[derive(Default)]
struct Round {
    start: Option<Clock>,
    hours: Option<Amount>,
    vehicles: Option<f64>,
    trailers: Option<f64>,
    anglers: BTreeMap<Option<Name>, f64>,
}

/// The rounds of each day, section and shift.
type Rounds = BTreeMap<(Day, Part), BTreeMap<u16, Round>>;

/// Turns vehicles and trailers into anglers. Every ratio is pooled over the season.
struct Calibration {
    per_vehicle: Measured,
    /// Present where trailers are counted, which splits boat anglers from bank anglers.
    per_trailer: Option<Measured>,
    /// By angler type: census over index, and the number of pairs behind it.
    census: BTreeMap<Option<Name>, (Measured, usize)>,
}

#[derive(Default)]
pub struct Effort {
    pub hours: BTreeMap<(Day, Part), Measured>,
    /// The days and parts with a single round.
    pub counted_once: BTreeSet<(Day, Part)>,
    /// The days with a round that lacks one of its counts.
    incomplete: BTreeSet<Day>,
    calibration: Option<Calibration>,
    boats: Option<Boats>,
}

fn rounds<'a>(counts: impl Iterator<Item = &'a EffortCount>) -> Rounds {
    let mut rounds = Rounds::new();
    for count in counts {
        let part = Part::new(&count.section, &count.shift, &None);
        let round = rounds.entry((count.date, part)).or_default().entry(count.round).or_default();
        (round.start, round.hours) = (round.start.into_iter().chain(count.time).min(), round.hours.or(count.hours));
        *match count.counted {
            Counted::Vehicles => round.vehicles.get_or_insert(0.0),
            Counted::Trailers => round.trailers.get_or_insert(0.0),
            Counted::Anglers | Counted::Boats => round.anglers.entry(folded(&count.angler_type)).or_default(),
        } += count.number();
    }
    rounds
}

/// A trailer comes with a vehicle, so a round with no count of those is incomplete whatever the sheet's habit.
fn drop_incomplete_rounds(all: &mut Rounds, writes_zeros: bool, incomplete: &mut BTreeSet<Day>) {
    let sections_with = |has: fn(&Round) -> bool| {
        BTreeSet::from_iter(
            all.iter().filter(|(_, rounds)| rounds.values().any(has)).map(|((_, part), _)| part.section.clone()),
        )
    };
    let (with_vehicles, with_trailers) =
        (sections_with(|round| round.vehicles.is_some()), sections_with(|round| round.trailers.is_some()));
    all.retain(|(day, part), rounds| {
        let is_whole = |round: &Round| {
            (round.vehicles.is_some() || !with_vehicles.contains(&part.section))
                && (round.trailers.is_some() || !writes_zeros || !with_trailers.contains(&part.section))
        };
        incomplete.extend((!rounds.values().all(is_whole)).then_some(*day));
        rounds.retain(|_, round| is_whole(round));
        !rounds.is_empty()
    });
}

impl Effort {
    /// `day_length` gives a day's hours in a section from the calendar.
    pub fn new(
        counts: &[&EffortCount],
        parties: &[&Party],
        day_length: impl Fn(Day, Option<&Name>) -> Option<Amount>,
        as_published: bool,
    ) -> Result<Self, Finding> {
        let boats = Boats::of(counts, parties)?;
        let converted: Vec<_> =
            boats.iter().flat_map(|boats| counts.iter().map(|count| boats.as_anglers(count))).collect();
        let counts = &if boats.is_some() { converted.iter().collect() } else { counts.to_vec() };
        let is_index = |count: &EffortCount| count.counted != Counted::Anglers;
        let has_index = counts.iter().any(|count| is_index(count));
        if !has_index
            && counts.iter().any(|count| count.census == Some(true))
            && counts.iter().any(|count| count.census != Some(true))
        {
            return Err(Finding::unavailable(
                Code::CannotCombine,
                "a census calibrates only vehicle and trailer counts; give it a round of its own and leave census blank",
            ));
        }
        // Beside index counts, any count of anglers is a census.
        let mut usual = rounds(counts.iter().copied().filter(|count| is_index(count) == has_index));
        let mut incomplete = BTreeSet::new();
        // A sheet that never has a 0 leaves out what it did not find. One that has says nothing by a gap.
        let writes_zeros = !as_published && counts.iter().any(|count| count.count == 0);
        if has_index && !as_published {
            drop_incomplete_rounds(&mut usual, writes_zeros, &mut incomplete);
        }
        let calibration = has_index.then(|| Calibration::new(counts, parties, &usual, as_published)).transpose()?;
        let angler_types: Vec<_> = match &calibration {
            Some(calibration) => calibration.angler_types(),
            None => {
                counts.iter().map(|count| folded(&count.angler_type)).collect::<BTreeSet<_>>().into_iter().collect()
            }
        };
        let (mut hours, mut counted_once) = (BTreeMap::new(), BTreeSet::new());
        // Nobody counts boats in a section that has none.
        let types_counted: BTreeSet<_> =
            counts.iter().map(|count| (folded(&count.section), folded(&count.angler_type))).collect();
        for ((day, part), rounds) in &usual {
            let length = rounds
                .values()
                .find_map(|round| round.hours)
                .or_else(|| day_length(*day, part.section.as_ref()).filter(|_| part.shift.is_none()));
            let length = length.ok_or_else(|| {
                Finding::waiting(
                    Code::RecordsNeeded,
                    format!(
                        "waiting for the hours that the counts of {day} stand for, in the calendar or beside the counts"
                    ),
                )
            })?;
            for angler_type in &angler_types {
                let anglers = |round: &Round| match &calibration {
                    Some(calibration) => Some(
                        calibration.index(round, angler_type)
                            * calibration.census.get(angler_type).map_or(1.0, |(ratio, _)| ratio.value),
                    ),
                    None => {
                        let is_missing =
                            writes_zeros && types_counted.contains(&(part.section.clone(), angler_type.clone()));
                        // One 0 with no type is for all of them.
                        let found_nobody = round.anglers.get(&None) == Some(&0.0) || angler_type.is_none();
                        round.anglers.get(angler_type).copied().or((!is_missing || found_nobody).then_some(0.0))
                    }
                };
                let (made, key) = (
                    Vec::from_iter(rounds.values().filter_map(anglers)),
                    (*day, Part { angler_type: angler_type.clone(), ..part.clone() }),
                );
                incomplete.extend((made.len() < rounds.len()).then_some(*day));
                counted_once.extend((made.len() == 1).then(|| key.clone()));
                if !made.is_empty() {
                    let mean = Measured::mean_of(&made).scaled(length.get());
                    hours.insert(key, Measured { value: mean.value.max(0.0), ..mean });
                }
            }
        }
        if hours.is_empty() {
            Err(Finding::waiting(
                Code::RecordsNeeded,
                "waiting for effort counts, or for design = \"access\" in season.toml",
            ))
        } else {
            Ok(Self { hours, counted_once, incomplete, calibration, boats })
        }
    }

    /// The part that `interview` belongs to, split no further than the counts are.
    pub fn part_of(&self, interview: &Interview) -> Part {
        let counted = self.hours.keys().next_back().map(|(_, part)| part.clone()).unwrap_or_default();
        let Part { section, shift, angler_type } =
            Part::new(&interview.section, &interview.shift, &interview.angler_type);
        let angler_type = match &self.boats {
            Some(boats) => bank_or_boat(boats.holds(&angler_type)),
            None if self.is_from_index_counts() => bank_or_boat(is_boat(&angler_type)),
            None => angler_type,
        };
        Part {
            section: counted.section.and(section),
            shift: counted.shift.and(shift),
            angler_type: counted.angler_type.and(angler_type),
        }
    }

    /// Whether the counts of this day, section and shift found no angler of any type.
    pub fn saw_nobody(&self, (day, part): &(Day, Part)) -> bool {
        let from = (*day, Part { angler_type: None, ..part.clone() });
        let same = self.hours.range(from..).take_while(|((other_day, other), _)| {
            (other_day, &other.section, &other.shift) == (day, &part.section, &part.shift)
        });
        same.into_iter().all(|(_, hours)| hours.value == 0.0)
    }

    pub fn is_from_index_counts(&self) -> bool {
        self.calibration.is_some()
    }

    /// The squared CV of the calibration for `angler_type`, and its degrees of freedom.
    pub fn calibration_error(&self, angler_type: &Option<Name>) -> (f64, f64) {
        let (of_index, degrees_of_freedom) = self.index_error(angler_type);
        let boats = self.boats.as_ref().filter(|_| is_boat(angler_type));
        (of_index + boats.map_or(0.0, |boats| boats.anglers.relative_variance()), degrees_of_freedom)
    }

    fn index_error(&self, angler_type: &Option<Name>) -> (f64, f64) {
        let Some(calibration) = &self.calibration else { return (0.0, f64::INFINITY) };
        match calibration.census.get(angler_type) {
            // The anglers per vehicle cancel out of a count that a census has scaled.
            Some((ratio, pairs)) => (ratio.relative_variance(), *pairs as f64 - 1.0),
            None => (
                calibration
                    .per_trailer
                    .filter(|_| is_boat(angler_type))
                    .unwrap_or(calibration.per_vehicle)
                    .relative_variance(),
                f64::INFINITY,
            ),
        }
    }

    /// `visits_every_site` if the design leaves no vehicle uncounted.
    pub fn describe(&self, source: &mut Source, visits_every_site: bool) {
        self.boats.iter().for_each(|boats| source.input("anglers_per_boat", boats.anglers.value));
        if !self.incomplete.is_empty() {
            let text = format!("a count that was not made is taken as missing, not 0 ({})", some_of(&self.incomplete));
            source.findings.add(Code::CountNotMade, text);
        }
        let Some(calibration) = &self.calibration else { return };
        source.input("anglers_per_vehicle", calibration.per_vehicle.value);
        source.input("anglers_per_trailer", calibration.per_trailer.map(|ratio| ratio.value));
        let ratios = calibration
            .census
            .iter()
            .map(|(angler_type, (ratio, _))| (angler_type.as_deref().unwrap_or("all"), ratio.value));
        source.input("census_over_index", ratios.collect::<BTreeMap<_, _>>());
        if calibration.census.len() < calibration.angler_types().len() && !visits_every_site {
            source.findings.add(
                Code::NoCensus,
                "there is no census count yet, so the index sites are taken to hold every angler's vehicle",
            );
        }
    }
}

impl Calibration {
    fn new(counts: &[&EffortCount], parties: &[&Party], index: &Rounds, as_published: bool) -> Result<Self, Finding> {
        let ratio = |what: &str, pair: fn(&Interview) -> Option<(u32, u32)>| {
            let pairs: Vec<_> = parties
                .iter()
                .filter_map(|party| pair(party.interview))
                .map(|(anglers, things)| (f64::from(anglers), f64::from(things)))
                .collect();
            Measured::ratio_of_sums(&pairs).ok_or_else(|| {
                Finding::waiting(Code::RecordsNeeded, format!("waiting for interviews that give the party's {what}"))
            })
        };
        let counts_of = |counted: Counted| counts.iter().any(|count| count.counted == counted);
        if !counts_of(Counted::Vehicles) {
            return Err(Finding::waiting(Code::RecordsNeeded, "waiting for vehicle counts beside the trailer counts"));
        }
        let per_vehicle = ratio("vehicles", |party| Some((party.anglers, party.vehicles?.min(party.anglers))))?;
        let per_trailer = counts_of(Counted::Trailers).then(|| {
            ratio("trailers", |party| Some((party.anglers, party.trailers.filter(|_| is_boat(&party.angler_type))?)))
        });
        let mut calibration = Self { per_vehicle, per_trailer: per_trailer.transpose()?, census: BTreeMap::new() };

        let censuses = rounds(counts.iter().copied().filter(|count| count.counted == Counted::Anglers));
        for angler_type in calibration.angler_types() {
            let mut pairs = Vec::new();
            for (key, census) in
                censuses.iter().flat_map(|(key, rounds)| rounds.values().map(move |round| (key, round)))
            {
                let apart = |round: &&Round| {
                    round
                        .start
                        .zip(census.start)
                        .map_or(0, |(one, other)| ((one.hours() - other.hours()).abs() * 3600.0) as u32)
                };
                let anglers = census
                    .anglers
                    .iter()
                    .filter(|(counted, _)| angler_type.is_none() || is_boat(counted) == is_boat(&angler_type))
                    .map(|(_, anglers)| anglers);
                let nearest = index.get(key).and_then(|rounds| rounds.values().min_by_key(apart));
                pairs.extend(
                    nearest.map(|round| (anglers.sum::<f64>(), calibration.index(round, &angler_type).max(0.0))),
                );
            }
            let ratio = Measured::ratio_of_sums(&pairs).map(|ratio| match pairs[..] {
                // One pair shows no spread, so both counts are taken as Poisson.
                [(census, index)] if !as_published => {
                    Measured { variance: (census.max(1.0) + ratio.value * census) / index.powi(2), ..ratio }
                }
                _ => ratio,
            });
            calibration.census.extend(ratio.map(|ratio| (angler_type, (ratio, pairs.len()))));
        }
        Ok(calibration)
    }

    fn angler_types(&self) -> Vec<Option<Name>> {
        if self.per_trailer.is_some() { vec![bank_or_boat(false), bank_or_boat(true)] } else { vec![None] }
    }

    /// The anglers that a round's vehicles and trailers stand for. Those on the bank can come out below 0.
    fn index(&self, round: &Round, angler_type: &Option<Name>) -> f64 {
        let in_boats = round.trailers.unwrap_or(0.0) * self.per_trailer.map_or(0.0, |ratio| ratio.value);
        if is_boat(angler_type) { in_boats } else { round.vehicles.unwrap_or(0.0) * self.per_vehicle.value - in_boats }
    }
}

/// No one pass along a section takes longer.
const LONGEST_ROUND_HOURS: f64 = 3.0;

/// Counts of one round are added as its sites. Those made hours after its first are probably another round.
pub fn doubt_long_rounds(counts: &[(&FactRef, &EffortCount)], findings: &mut Findings) {
    let usual = || counts.iter().filter(|(_, count)| count.census != Some(true));
    let starts = rounds(usual().map(|(_, count)| *count));
    let late = usual().filter_map(|(fact, count)| {
        let start = starts[&(count.date, Part::new(&count.section, &count.shift, &None))][&count.round].start?;
        (count.time?.hours() - start.hours() > LONGEST_ROUND_HOURS).then(|| Cited::used(fact, "round", ""))
    });
    findings.cite(Code::CountsOverlap, late.collect(), |late| {
        let counts = counted(late.len() as u64, "count was", "counts were");
        format!("{counts} made over {LONGEST_ROUND_HOURS} hours after the first of the same round, and added to it")
    });
}
