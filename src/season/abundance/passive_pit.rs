//! Passive mark-recapture: PIT tags read low in the river are the marks, and the hatchery's count the second sample.
//!
//! The Lower Fraser coho study design, section 2.3 and eq. 3, stratified by week.

use std::collections::BTreeMap;

use super::marks::Weekly;
use super::{CLIPPED_FISH, Context, Source, SourceKind};
use crate::estimate::chapman::TwoSamples;
use crate::event::{Clip, Day, Event, Name, PitTag, Rearing};
use crate::season::config::PassivePit;
use crate::season::pit::{Direction, Passage, Site, tagging};
use crate::season::stratum::Gap;
use crate::season::{counted, some_of};

/// Missing more of the tags than this at the hatchery biases the estimate enough to say so.
const MOST_MISSED: f64 = 0.02;

pub fn source(context: &Context, design: &PassivePit) -> Source {
    assess(context, design)
        .unwrap_or_else(|gap| Source::new(SourceKind::Pit, "passive PIT mark-recapture").without_estimate(gap))
}

fn assess(context: &Context, design: &PassivePit) -> Result<Source, Gap> {
    let site = |name: &Name| {
        context.season.sites.get(name).ok_or_else(|| Gap::waiting(format!("waiting for detections at {name}")))
    };
    let (lower, upper) = (site(&design.lower_site)?, site(&design.upper_site)?);
    let mut entered: BTreeMap<Day, f64> = BTreeMap::new();
    for fact in &context.other(&design.hatchery_counts)?.facts {
        let Event::PassageCount(count) = &fact.event else { continue };
        let fish =
            if design.clipped_only { count.clipped } else { Some(count.upstream) }.filter(|_| count.time.is_none());
        let fish = fish.ok_or_else(|| {
            Gap::waiting(format!(
                "the hatchery count of {} must be for the whole day and give the clipped fish",
                count.date
            ))
        })?;
        *entered.entry(count.date).or_default() += f64::from(fish);
    }
    let last_counted = entered.last_key_value().map(|(day, _)| *day);
    let mut weekly = Weekly::default();
    entered.into_iter().for_each(|(day, fish)| *weekly.unmarked.entry(day.week_start()).or_default() += fish);

    let (mut uncounted, mut unknown) = (0, 0);
    for (tag, passage) in lower.passages.iter().filter(|(tag, passage)| is_mark(context, design, tag, passage)) {
        let week = passage.first_read.day().week_start();
        *weekly.marked.entry(week).or_default() += 1.0;
        unknown += u64::from(passage.species.is_none());
        let Some(arrived) = upper
            .passages
            .get(tag)
            .map(|there| there.first_read)
            .filter(|time| *time >= passage.first_read)
            .map(|time| time.day())
        else {
            continue;
        };
        // A tag is a recapture only if its fish is in the count.
        match weekly
            .unmarked
            .get_mut(&arrived.week_start())
            .filter(|fish| **fish >= 1.0 && Some(arrived) <= last_counted)
        {
            Some(fish) => {
                *fish -= 1.0;
                *weekly.recaptured.entry((week, arrived.week_start())).or_default() += 1.0;
            }
            None => uncounted += 1,
        }
    }

    let mut source = weekly.fit(SourceKind::Pit);
    source.method = format!("passive PIT mark-recapture: {}", source.method);
    if design.clipped_only {
        source.figures.iter_mut().flatten().for_each(|figure| figure.quantity = CLIPPED_FISH);
    }
    if uncounted > 0 {
        source.doubt(format!(
            "{} the hatchery beyond what its counts cover, and taken as not recovered",
            counted(uncounted, "tag has reached", "tags have reached")
        ));
    }
    if unknown > 0 {
        source.warn(format!(
            "{} no tagging record, and taken to be of this run",
            counted(unknown, "tag has", "tags have")
        ));
    }
    if let Some(how) = misses_tags(upper) {
        source.doubt(format!("{} {how}; tags missed there make the estimate too high", design.upper_site));
    }
    Ok(source)
}

/// A fish last seen heading down is left out whether or not it came back, so that its fate does not choose it.
fn is_mark(context: &Context, design: &PassivePit, tag: &PitTag, passage: &Passage) -> bool {
    let is_unclipped = tagging(&context.season.index, tag).is_some_and(|tagging| match tagging.clip {
        Some(clip) => clip == Clip::Unclipped,
        None => tagging.rearing == Some(Rearing::Wild),
    });
    passage.direction != Direction::Downstream
        && passage.species.is_none_or(|species| species == context.name.species)
        && !(design.clipped_only && is_unclipped)
}

fn misses_tags(site: &Site) -> Option<String> {
    let outages: Vec<_> = site.arrays.iter().flat_map(|array| &array.outages).collect();
    if !outages.is_empty() {
        return Some(format!("was out ({})", some_of(outages)));
    }
    let count =
        |holds: fn(&[u32]) -> bool| site.passages.values().filter(|passage| holds(&passage.visits)).count() as f64;
    let at_others = |visits: &[u32]| visits[1..].iter().any(|visits| *visits > 0);
    let samples = TwoSamples {
        marked: count(|visits| visits[0] > 0),
        examined: count(at_others),
        recaptured: count(|visits| visits[0] > 0 && visits[1..].iter().any(|visits| *visits > 0)),
    };
    let missed = 1.0 - (samples.marked + samples.examined - samples.recaptured) / samples.fish();
    (missed > MOST_MISSED).then(|| format!("misses about {:.0}% of the tags, by its own arrays", 100.0 * missed))
}
