//! Interviews into parties, each with its hours and its catch of one species.

use std::collections::BTreeMap;

use super::part::{FIRST_BY_CLIP, Part, QUANTITIES, Sampled};
use crate::abundance::Source;
use crate::event::{Clip, Day, EffortCount, Event, FactRef, Fate, Interview, Name, StratumName, fish_in};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::settings::{Creel, CreelDesign};

pub struct Party<'a> {
    pub interview: &'a Interview,
    /// Its rows on both sheets.
    pub facts: Vec<&'a FactRef>,
    trip_hours: f64,
    /// In the order of [`QUANTITIES`].
    pub values: [f64; QUANTITIES.len()],
}

impl Party<'_> {
    fn add(&mut self, fate: Fate, fish: u32, clipped: Option<u32>) {
        let released = usize::from(fate == Fate::Released);
        self.values[1 + released] += f64::from(fish);
        self.values[3] += f64::from(fish);
        if let Some(clipped) = clipped {
            self.values[FIRST_BY_CLIP + 2 * released] += f64::from(clipped);
            self.values[FIRST_BY_CLIP + 2 * released + 1] += f64::from(fish - clipped);
        }
    }
}

/// No creel day is longer.
const LONGEST_TRIP_HOURS: f64 = 24.0;
/// Clerks round a trip's length and its times.
const ROUNDING_HOURS: f64 = 1.0;

/// A large party's hours in a long day.
const MOST_PARTY_HOURS: f64 = 100.0;
/// Trips of more than this many times the upper quartile stand out from any real spread.
const FAR_OUT: f64 = 6.0;

/// The most hours that are taken without a word, where a sheet may give a whole party's hours to one angler.
fn most_hours_of_parties(parties: &[Party]) -> Option<f64> {
    parties.iter().all(|party| party.interview.anglers == 1).then_some(())?;
    let mut hours: Vec<_> = parties.iter().filter_map(|party| party.interview.trip_hours()).collect();
    hours.sort_by(f64::total_cmp);
    Some(FAR_OUT * hours.get(hours.len().checked_sub(1)? * 3 / 4)?)
}

/// The length of the trip, and what is wrong if its columns cannot all be right. Breaks can make it shorter than its times.
fn trip_hours(interview: &Interview, most_of_parties: Option<f64>) -> (Option<f64>, Option<String>) {
    let by_times = Interview { hours: None, ..interview.clone() }.trip_hours().filter(|hours| *hours > 0.0);
    match (interview.trip_hours().unwrap_or(0.0), by_times) {
        (hours, None) if LONGEST_TRIP_HOURS < hours && hours <= MOST_PARTY_HOURS && most_of_parties.is_some() => {
            let is_far_out = most_of_parties.is_some_and(|most| hours > most);
            (
                Some(hours),
                is_far_out.then(|| {
                    format!("a trip of {hours} hours is longer than a day, and is taken as the hours of a whole party")
                }),
            )
        }
        (hours, None) if hours > LONGEST_TRIP_HOURS => {
            (None, Some(format!("a trip of {hours} hours is longer than a day, and is left out")))
        }
        (hours, Some(span)) if hours > LONGEST_TRIP_HOURS => (
            Some(span),
            Some(format!("a trip of {hours} hours is longer than a day, so the {span:.2} of its times are used")),
        ),
        (hours, Some(span)) if hours > span + ROUNDING_HOURS => {
            (Some(hours), Some(format!("a trip of {hours} hours has times only {span:.2} hours apart")))
        }
        (hours, _) => (Some(hours), None),
    }
}

/// The parties among `facts` whose trips can be used, with their catch of the species and run of `name`.
pub fn gather<'a>(facts: &[&'a FactRef], name: &StratumName, settings: &Creel, source: &mut Source) -> Vec<Party<'a>> {
    let (mut parties, by_name) = interviewed(facts, name);
    add_catches(facts, name, &mut parties, &by_name, &mut source.findings);

    let (mut impossible, most_of_parties) = (Vec::new(), most_hours_of_parties(&parties));
    parties.retain_mut(|party| {
        let (hours, problem) = trip_hours(party.interview, most_of_parties);
        let cite = |fact: &&FactRef| {
            Some(Cited { is_left_out: hours.is_none(), ..Cited::used(fact, "hours", problem.as_ref()?) })
        };
        impossible.extend(party.facts.iter().take(if hours.is_none() { usize::MAX } else { 1 }).filter_map(cite));
        party.trip_hours = hours.unwrap_or(0.0);
        party.values[0] = f64::from(party.interview.anglers) * party.trip_hours;
        hours.is_some()
    });
    source.findings.cite(Code::ImpossibleTrip, impossible, |records| match records {
        [only] => only.problem.clone(),
        _ => {
            format!("{} rows are of trips whose hours cannot be right; for one, {}", records.len(), records[0].problem)
        }
    });

    // A fish in a trip's first minutes would give a wild rate. The margin keeps a trip of just that length.
    let is_short = |party: &mut Party| {
        settings.design == CreelDesign::Roving && party.trip_hours < settings.shortest_trip_hours - 1e-9
    };
    let short: Vec<_> = parties.extract_if(.., is_short).collect();
    source.findings.leave_out(Code::ShortTrip, short.iter().flat_map(|party| party.facts.iter().copied()));
    source.input("interviews", parties.len());
    source.input("short_trips_left_out", short.len());

    let (by_clip, caught) = parties.iter().fold((0.0, 0.0), |sums, party| {
        (sums.0 + party.values[FIRST_BY_CLIP..].iter().sum::<f64>(), sums.1 + party.values[3])
    });
    if 0.0 < by_clip && by_clip < caught {
        let text = format!(
            "{} of {caught} fish in the interviews have no clip status, and count as neither clipped nor unclipped",
            caught - by_clip
        );
        source.findings.add(Code::CatchWithoutClip, text);
    }
    parties
}

/// The places among the parties of those with a day, crew and name.
type ByName<'a> = BTreeMap<(Day, &'a Option<Name>, &'a Name), Vec<usize>>;

fn interviewed<'a>(facts: &[&'a FactRef], name: &StratumName) -> (Vec<Party<'a>>, ByName<'a>) {
    let (mut parties, mut by_name): (Vec<Party>, ByName) = Default::default();
    for fact in facts {
        let Event::Interview(interview) = &fact.event else { continue };
        let mut unnamed = Vec::new();
        let namesakes = interview
            .party
            .as_ref()
            .map_or(&mut unnamed, |party| by_name.entry((interview.date, &interview.crew, party)).or_default());
        // A party may have a row for each species, or for what it kept and what it let go, and its hours count once.
        let is_same_party = |first: &Interview| {
            let trip =
                |own: &Interview| (own.anglers, own.trip_hours(), own.start, own.interviewed_at, own.site.clone());
            let is_more_of_the_trip = trip(first) == trip(interview) && *first != **interview;
            (&first.section, &first.shift) == (&interview.section, &interview.shift)
                && ((first.species, first.run) != (interview.species, interview.run) || is_more_of_the_trip)
        };
        let index =
            namesakes.iter().copied().find(|index| is_same_party(parties[*index].interview)).unwrap_or_else(|| {
                namesakes.push(parties.len());
                parties.push(Party { interview, facts: Vec::new(), trip_hours: 0.0, values: Default::default() });
                parties.len() - 1
            });
        parties[index].facts.push(fact);
        if (interview.species, interview.run) == (name.species, name.run) {
            parties[index].add(Fate::Kept, interview.kept.unwrap_or(0), interview.kept_clipped);
            parties[index].add(Fate::Released, interview.fish_released(), interview.released_clipped);
        }
    }
    (parties, by_name)
}

fn add_catches<'a>(
    facts: &[&'a FactRef],
    name: &StratumName,
    parties: &mut [Party<'a>],
    by_name: &ByName<'a>,
    findings: &mut Findings,
) {
    let (mut without_party, mut contradicted) = (Vec::new(), Vec::new());
    for fact in facts {
        let Event::CreelCatch(catch) = &fact.event else { continue };
        let Some([index]) = by_name.get(&(catch.date, &catch.crew, &catch.party)).map(Vec::as_slice) else {
            let problem = format!("party {} does not match exactly one interview of that day and crew", catch.party);
            without_party.push(Cited::left_out(fact, "party", problem));
            continue;
        };
        let (party, clips) = (&mut parties[*index], [(Clip::Clipped, catch.count), (Clip::Unclipped, 0)]);
        let Interview { species, run, caught, .. } = *party.interview;
        if (species, run, caught) == (name.species, name.run, Some(0)) && catch.count > 0 {
            contradicted.push(Cited::used(
                fact,
                "party",
                format!("the interview of party {} says that it caught none", catch.party),
            ));
        }
        party.add(
            catch.fate,
            catch.count,
            clips.into_iter().find(|(clip, _)| Some(*clip) == catch.clip).map(|(_, fish)| fish),
        );
        party.facts.push(fact);
    }
    let fish = |records: &[Cited]| records.iter().map(|cited| fish_in(&cited.fact.event)).sum::<f64>();
    findings.cite(Code::CatchWithoutParty, without_party, |records| {
        format!(
            "leaves out {} fish whose party does not match exactly one interview of that day and crew",
            fish(records)
        )
    });
    findings.cite(Code::CatchContradicted, contradicted, |records| {
        format!("counts {} fish of parties whose interview says that they caught none", fish(records))
    });
}

/// Each sampled day's totals, with every party weighted by its chance of being interviewed.
///
/// A count of 0 marks a day as sampled though nobody came.
pub fn at_access_points(parties: &[&Party], counts: &[&EffortCount], settings: &Creel) -> Result<Sampled, Finding> {
    let empty_days = counts
        .iter()
        .filter(|count| count.count == 0)
        .map(|count| (count.date, Part::new(&count.section, &count.shift, &None)));
    let mut days: BTreeMap<_, [f64; QUANTITIES.len()]> = empty_days.map(|key| (key, Default::default())).collect();
    for Party { interview, values, .. } in parties {
        let site = interview.site.as_deref().unwrap_or_default();
        let chance =
            settings.site_probabilities.get(site).copied().or(settings.site_probabilities.is_empty().then_some(1.0));
        let chance = chance.ok_or_else(|| {
            Finding::waiting(Code::SettingNeeded, format!("season.toml has no site probability for {site:?}"))
        })?;
        let per_interview = interview
            .anglers_counted
            .zip(interview.anglers_interviewed)
            .map_or(1.0, |(counted, asked)| f64::from(counted) / f64::from(asked));
        days.entry((interview.date, Part::new(&interview.section, &interview.shift, &None)))
            .or_default()
            .iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += value * per_interview / chance);
    }
    Ok(days.into_iter().map(|(key, sums)| (key, sums.map(|sum| Some((sum, None))))).collect())
}
