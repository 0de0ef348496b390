//! Each tag's path up the river, without its detours: the capture history that PITcleanr's rules give.

use super::journeys::{How, Journey, Run, Sighting};
use super::river::{NodeId, River};
use crate::event::{Event, Rearing};
use crate::settings::PitConfig;

pub struct History {
    /// From the root up. The root's arrays are one.
    pub nodes: Vec<NodeId>,
}

/// `None` for a tag that was not seen at `root`, or that came down to it, as smolts and kelts do.
pub fn history(river: &River, root: usize, journey: &Journey, run: &Run, pit: &PitConfig) -> Option<History> {
    let is_on_river = |own: &&Sighting| river.is_at_or_above(own.station, root) && pit.covers(own.time);
    let sightings = || journey.leg(run).iter().filter(is_on_river);
    let at_root = || sightings().filter(|own| own.station == root && own.how != How::FoundDead);
    let Sighting { time: start, how, .. } = *at_root().find(|own| own.how != How::Read).or(at_root().next())?;
    let mut above_before = journey.leg(run).iter().filter(|own| own.time < start && river.is_above(own.station, root));
    if above_before.any(|own| how == How::Read || own.how == How::Tagged) {
        return None;
    }
    let node = |own: &Sighting| Some((own.station, if own.station == root { 0 } else { own.array? }));
    let mut in_order = Vec::from_iter(sightings().filter(|own| own.time >= start));
    // A lower read in the same second is not shown to have come first. Where seconds were dropped, it most likely did.
    let has_seconds = |at_once: &&mut [&Sighting]| at_once[0].time.milliseconds() % 60_000 != 0;
    in_order.chunk_by_mut(|one, next| one.time == next.time).filter(has_seconds).for_each(<[_]>::reverse);
    let path = Vec::from_iter(in_order.into_iter().filter_map(node));
    let leads_to =
        |lower: NodeId, upper: NodeId| river.is_above(upper.0, lower.0) || (lower.0 == upper.0 && lower <= upper);
    let height = |(station, array): NodeId| {
        array + river.below(station).map(|below| river.stations[below].arrays.len()).sum::<usize>()
    };
    let highest_of = |holds: &dyn Fn(NodeId) -> bool| {
        (0..path.len()).filter(|place| holds(path[*place])).max_by_key(|place| height(path[*place]))
    };
    let last = final_site(river, journey).and_then(|station| highest_of(&|node| node.0 == station)).or_else(|| {
        let last_advance = path.windows(2).rfind(|step| !leads_to(step[1], step[0])).map_or(path[0], |step| step[1]);
        highest_of(&|node| leads_to(last_advance, node))
    })?;
    let mut nodes = Vec::from_iter(path[..=last].iter().copied().filter(|node| leads_to(*node, path[last])));
    nodes.sort_unstable();
    nodes.dedup();
    Some(History { nodes })
}

/// Where a person has said that it ended.
fn final_site(river: &River, journey: &Journey) -> Option<usize> {
    let said = journey
        .records
        .iter()
        .filter_map(|(_, fact)| if let Event::PitFinalSite(said) = &fact.event { Some(said) } else { None });
    river.place_of(&said.max_by_key(|said| said.at)?.site)
}

impl Journey<'_> {
    /// Whether it is on the list of valid tags.
    pub fn is_listed(&self) -> bool {
        self.records.iter().any(|(_, fact)| matches!(fact.event, Event::PitValidTag(_)))
    }

    /// As listed, or else as tagged.
    pub fn rearing(&self) -> Option<Rearing> {
        let of = |is_list: bool| {
            self.records.iter().find_map(|(_, fact)| match &fact.event {
                Event::PitValidTag(listed) if is_list => listed.origin,
                Event::PitTagging(tagging) => tagging.rearing.filter(|_| !is_list),
                _ => None,
            })
        };
        of(true).or_else(|| of(false))
    }
}
