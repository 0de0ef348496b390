//! Whether one expansion can serve the parts of a fishery whose interviews are its tag sample.

use std::collections::{BTreeMap, HashMap};

use super::part::{FIRST_BY_CLIP, KEPT, Part};
use super::{Expanded, Survey};
use crate::estimate::evenness::{PeriodShare, misweighted};
use crate::event::{Event, without_zeros};
use crate::finding::{Code, Finding};
use crate::settings::CreelDesign;
use crate::tally::StratumTally;

impl Survey<'_> {
    pub(super) fn uneven_parts(&self, expanded: &Expanded, tally: &StratumTally) -> Option<Finding> {
        let parts = Vec::from_iter(expanded.kept_by_part.keys());
        (parts.len() > 1 && !tally.interview_sample.is_empty()).then_some(())?;
        let reads = tally.facts.iter().filter_map(|fact| match &fact.event {
            event @ Event::LabRead(read) => Some((without_zeros(&read.head_tag), event.code_read()?)),
            _ => None,
        });
        let codes: HashMap<_, _> = reads.collect();
        let mut examined =
            Vec::from_iter(expanded.kept_by_part.values().map(|fish| PeriodShare { part: 0.0, of: *fish }));
        let mut groups: BTreeMap<String, Vec<f64>> = BTreeMap::new();
        for party in &self.parties {
            let interview = party.interview;
            let part = match self.settings.design {
                CreelDesign::Access => Part::new(&interview.section, &interview.shift, &None),
                CreelDesign::Roving | CreelDesign::BusRoute => expanded.effort.part_of(interview),
            };
            let Ok(place) = parts.binary_search(&&part) else { continue };
            examined[place].part += party.values[KEPT];
            let mut add =
                |group: String, fish: f64| groups.entry(group).or_insert_with(|| vec![0.0; parts.len()])[place] += fish;
            add("clipped fish".to_owned(), party.values[FIRST_BY_CLIP]);
            let heads = party.facts.iter().filter_map(|fact| fact.event.examination()).flat_map(|(_, heads)| heads);
            heads
                .filter_map(|head| codes.get(without_zeros(head)))
                .for_each(|code| add(format!("fish with the tag {code}"), 1.0));
        }
        let (group, test) = misweighted(&examined, groups.into_iter().collect())?;
        let mut shares = Vec::from_iter(
            parts
                .iter()
                .zip(&examined)
                .filter(|(_, own)| own.of > 0.0)
                .map(|(part, own)| (100.0 * own.part / own.of, part)),
        );
        shares.sort_by(|one, other| one.0.total_cmp(&other.0));
        let ((least, worst), (most, best)) = (shares.first()?, shares.last()?);
        let text = format!(
            "{most:.0}% of the catch was examined in {best} and {least:.0}% in {worst}, and their fish differ: one expansion gives {:.0} {group}, and one for each {:.0}; give each its own stratum name",
            test.pooled, test.by_part
        );
        Some(Finding::new(Code::UnevenSample, text))
    }
}
