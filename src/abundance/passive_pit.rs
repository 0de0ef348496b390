//! Passive mark-recapture: PIT tags read low in the river are the marks, and the hatchery's count the second sample.
//!
//! The Lower Fraser coho study design, section 2.3 and eq. 3, stratified by week.

use std::collections::BTreeMap;

use super::context::{Context, Method};
use super::marks::Weekly;
use super::source::CLIPPED_FISH;
use super::{Inputs, Source};
use crate::estimate::chapman::TwoSamples;
use crate::event::{Clip, Day, Event, Name, Rearing};
use crate::finding::{Code, Finding};
use crate::pit::{Direction, Passage, Site, doubts_of_site};
use crate::settings::PassivePit;
use crate::words::{counted, some_of};

/// Missing more of the tags than this at the hatchery biases the estimate enough to say so.
const MOST_MISSED: f64 = 0.02;

/// A tag read longer than this before the hatchery opens was a smolt going to sea.
const LONGEST_MIGRATION_DAYS: i64 = 120;

pub const METHOD: Method = Method { name: "pit", fish_yet_to: "arrive", takes: |_, _| false, estimate: source };

fn source(context: &Context) -> Option<Source> {
    let assessed = assess(context, context.designs()?.pit.as_ref()?);
    Some(assessed.unwrap_or_else(|gap| Source::new("passive PIT mark-recapture").without_estimate(gap)))
}

fn assess(context: &Context, design: &PassivePit) -> Result<Source, Finding> {
    let site = |name: &Name| {
        context
            .inputs
            .sites
            .get(name)
            .ok_or_else(|| Finding::waiting(Code::RecordsNeeded, format!("waiting for detections at {name}")))
    };
    let (lower, upper) = (site(&design.lower_site)?, site(&design.upper_site)?);
    let mut entered: BTreeMap<Day, f64> = BTreeMap::new();
    let hatchery = context.other(&design.hatchery_counts)?;
    for fact in &hatchery.tally.facts {
        let Event::PassageCount(count) = &fact.event else { continue };
        let fish =
            if design.clipped_only { count.clipped } else { Some(count.upstream) }.filter(|_| count.time.is_none());
        let fish = fish.ok_or_else(|| {
            Finding::waiting(
                Code::RecordsNeeded,
                format!("the hatchery count of {} must be for the whole day and give the clipped fish", count.date),
            )
        })?;
        *entered.entry(count.date).or_default() += f64::from(fish);
    }
    let counted_days = entered.keys().next().zip(entered.keys().next_back());
    let (&first_counted, &last_counted) = counted_days.ok_or_else(|| {
        Finding::waiting(Code::RecordsNeeded, format!("waiting for the daily counts of {}", design.hatchery_counts))
    })?;
    let days_uncounted = last_counted.number() - first_counted.number() + 1 - entered.len() as i64;
    let mut weekly = Weekly::default();
    entered.into_iter().for_each(|(day, fish)| *weekly.unmarked.entry(day.week_start()).or_default() += fish);

    let (mut uncounted, mut unknown, mut too_early) = (0, 0, 0);
    for passage in lower.passages().filter(|passage| is_mark(context, design, passage)) {
        let Some(marked) =
            passage.arrivals.iter().find(|time| first_counted.number() - time.day().number() <= LONGEST_MIGRATION_DAYS)
        else {
            too_early += 1;
            continue;
        };
        let week = marked.day().week_start();
        *weekly.marked.entry(week).or_default() += 1.0;
        unknown += u64::from(passage.species.is_none());
        let Some(arrived) = upper
            .passage(passage.tag)
            .and_then(|there| there.arrivals.iter().find(|time| *time >= marked))
            .map(|time| time.day())
        else {
            continue;
        };
        // A tag is a recapture only if its fish is in the count.
        match weekly.unmarked.get_mut(&arrived.week_start()).filter(|fish| **fish >= 1.0 && arrived <= last_counted) {
            Some(fish) => {
                *fish -= 1.0;
                *weekly.recaptured.entry((week, arrived.week_start())).or_default() += 1.0;
            }
            None => uncounted += 1,
        }
    }

    let mut source = weekly.fit(context.is_complete);
    source.through = Some(last_counted);
    if hatchery.findings_of(None).any(Finding::is_material) {
        source
            .findings
            .add(Code::InputProvisional, format!("the counts of {} are provisional", design.hatchery_counts));
    }
    let fish_per_tag =
        source.main_figure().map_or(0.0, |whole| whole.value) / weekly.recaptured.values().sum::<f64>().max(1.0);
    source.method = format!("passive PIT mark-recapture: {}", source.method);
    if design.clipped_only {
        source.figures.iter_mut().flatten().for_each(|figure| figure.quantity = CLIPPED_FISH);
    }
    if uncounted > 0 {
        source.findings.add(
            Code::TagsMissed,
            format!(
                "{} the hatchery beyond what its counts cover, and taken as not recovered",
                counted(uncounted, "tag has reached", "tags have reached")
            ),
        );
    }
    if days_uncounted > 0 {
        source.findings.add(
            Code::CountGap,
            format!(
                "{} has no count on {days_uncounted} days; enter 0 for any day when no fish were counted in",
                design.hatchery_counts
            ),
        );
    }
    if too_early > 0 {
        source.findings.add(Code::TakenForJuveniles, format!("{} read only more than {LONGEST_MIGRATION_DAYS} days before the first hatchery count, and taken for juveniles", counted(too_early, "tag was", "tags were")));
    }
    if unknown > 0 {
        source.findings.add(
            Code::NoTaggingRecord,
            format!("{} no tagging record, and taken to be of this run", counted(unknown, "tag has", "tags have")),
        );
    }
    for name in [&design.lower_site, &design.upper_site] {
        let Inputs { config, ledger, sites, .. } = context.inputs;
        for mut doubt in doubts_of_site(name, sites, ledger, config) {
            doubt.fish = doubt.fish.map(|tags| tags * fish_per_tag);
            source.findings.push(doubt);
        }
        let doubtful = context.inputs.sites.get(name).into_iter().flat_map(|site| &site.doubtful_days);
        doubtful.for_each(|days| source.findings.add(Code::DoubtfulClock, format!("at {name}, {days}")));
    }
    if let Some(how) = misses_tags(upper) {
        source.findings.add(
            Code::TagsMissed,
            format!("{} {how}; tags missed there make the estimate too high", design.upper_site),
        );
    }
    Ok(source)
}

/// A fish last seen heading down is left out whether or not it came back, so that its fate does not choose it.
fn is_mark(context: &Context, design: &PassivePit, passage: &Passage) -> bool {
    let is_unclipped = context.inputs.ledger.index.tagging(passage.tag).is_some_and(|tagging| match tagging.clip {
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
    let count = |holds: fn(&[u32]) -> bool| site.passages().filter(|passage| holds(passage.visits)).count() as f64;
    let at_others = |visits: &[u32]| visits[1..].iter().any(|visits| *visits > 0);
    let samples = TwoSamples {
        marked: count(|visits| visits[0] > 0),
        examined: count(at_others),
        recaptured: count(|visits| visits[0] > 0 && visits[1..].iter().any(|visits| *visits > 0)),
    };
    let missed = 1.0 - (samples.marked + samples.examined - samples.recaptured) / samples.fish();
    (missed > MOST_MISSED).then(|| format!("misses about {:.0}% of the tags, by its own arrays", 100.0 * missed))
}
