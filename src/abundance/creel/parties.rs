//! Interviews into parties, each with its hours and its catch of one species.

use std::collections::BTreeMap;

use super::part::{FIRST_BY_CLIP, Part, QUANTITIES, Sampled};
use crate::abundance::Source;
use crate::event::{Clip, EffortCount, Event, Fate, Interview, StratumName};
use crate::finding::{Code, Finding};
use crate::settings::{Creel, CreelDesign};
use crate::words::counted;

pub struct Party<'a> {
    pub interview: &'a Interview,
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

/// The parties among `events`, with their catch of the species and run of `name`.
pub fn gather<'a>(events: &[&'a Event], name: &StratumName, settings: &Creel, source: &mut Source) -> Vec<Party<'a>> {
    let (mut parties, mut by_name): (Vec<Party>, BTreeMap<_, Vec<usize>>) = Default::default();
    for interview in
        events.iter().filter_map(|event| if let Event::Interview(interview) = event { Some(interview) } else { None })
    {
        let mut unnamed = Vec::new();
        let namesakes = interview
            .party
            .as_ref()
            .map_or(&mut unnamed, |party| by_name.entry((interview.date, &interview.crew, party)).or_default());
        // A party may have a row for each species, and its hours count once.
        let is_same_party = |first: &Interview| {
            (&first.section, &first.shift) == (&interview.section, &interview.shift)
                && (first.species, first.run) != (interview.species, interview.run)
        };
        let index =
            namesakes.iter().copied().find(|index| is_same_party(parties[*index].interview)).unwrap_or_else(|| {
                let mut values = [0.0; QUANTITIES.len()];
                values[0] = f64::from(interview.anglers) * interview.trip_hours().unwrap_or(0.0);
                namesakes.push(parties.len());
                parties.push(Party { interview, values });
                parties.len() - 1
            });
        if (interview.species, interview.run) == (name.species, name.run) {
            parties[index].add(Fate::Kept, interview.kept.unwrap_or(0), interview.kept_clipped);
            parties[index].add(Fate::Released, interview.fish_released(), interview.released_clipped);
        }
    }
    let mut without_party = 0;
    let catches =
        events.iter().filter_map(|event| if let Event::CreelCatch(catch) = event { Some(catch) } else { None });
    for catch in catches.filter(|catch| (catch.species, catch.run) == (name.species, name.run)) {
        let clipped = [(Clip::Clipped, catch.count), (Clip::Unclipped, 0)]
            .into_iter()
            .find(|(clip, _)| Some(*clip) == catch.clip)
            .map(|(_, fish)| fish);
        match by_name.get(&(catch.date, &catch.crew, &catch.party)).map(Vec::as_slice) {
            Some([index]) => parties[*index].add(catch.fate, catch.count, clipped),
            _ => without_party += u64::from(catch.count),
        }
    }
    if without_party > 0 {
        source.findings.add(
            Code::CatchWithoutParty,
            format!(
                "leaves out {} whose party does not match exactly one interview of that day and crew",
                counted(without_party, "fish", "fish")
            ),
        );
    }
    let (by_clip, caught) = parties.iter().fold((0.0, 0.0), |sums, party| {
        (sums.0 + party.values[FIRST_BY_CLIP..].iter().sum::<f64>(), sums.1 + party.values[3])
    });
    if 0.0 < by_clip && by_clip < caught {
        source.findings.add(
            Code::CatchWithoutClip,
            format!(
                "{} of {caught} fish in the interviews have no clip status, and count as neither clipped nor unclipped",
                caught - by_clip
            ),
        );
    }
    let interviews = parties.len();
    // A fish in a trip's first minutes would give a wild rate. The margin keeps a trip of just that length.
    parties.retain(|party| {
        settings.design == CreelDesign::Access
            || party.interview.trip_hours() >= Some(settings.shortest_trip_hours - 1e-9)
    });
    source.input("interviews", parties.len());
    source.input("short_trips_left_out", interviews - parties.len());
    parties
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
    for Party { interview, values } in parties {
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
