//! Passive mark-recapture: PIT tags read low in the river are the marks, and the hatchery's count the second sample.
//!
//! The Lower Fraser coho study design, section 2.3 and eq. 3, stratified by week.

use std::collections::{BTreeMap, BTreeSet};

use super::context::{Context, Method};
use super::marks::TrapCounts;
use super::smoothed_report;
use super::source::CLIPPED_FISH;
use super::{Inputs, Source};
use crate::estimate::chapman::TwoSamples;
use crate::event::{Clip, Day, Event, LocalTime, Name, Rearing};
use crate::finding::{Code, Finding};
use crate::pit::{Direction, Outage, Passage, Site, doubts_of_site};
use crate::settings::PassivePit;
use crate::words::{counted, some_of};

/// Missing more of the tags than this at the hatchery biases the estimate enough to say so.
const MOST_MISSED: f64 = 0.02;

/// A tag read longer than this before the hatchery opens was a smolt going to sea.
const LONGEST_MIGRATION_DAYS: i64 = 120;

/// The lower site gives no marks while it is out, which matters once that is a good part of a week.
const LONG_OUTAGE_HOURS: f64 = 48.0;

/// Tags among the fish of a stretch. Their share differs through a run, so this is more than chance alone would need.
const MANY_EXPECTED: f64 = 12.0;

pub const METHOD: Method = Method { name: "pit", fish_yet_to: "arrive", takes: |_, _| false, estimate: source };

fn source(context: &Context) -> Option<Source> {
    let assessed = assess(context, context.designs()?.pit.as_ref()?);
    Some(assessed.unwrap_or_else(|gap| Source::new("passive PIT mark-recapture").without_estimate(gap)))
}

fn assess(context: &Context, design: &PassivePit) -> Result<Source, Finding> {
    let site = |name: &Name| {
        context
            .inputs
            .pit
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
    let is_long = |outage: &Outage| outage.to.is_none_or(|to| to.hours_since(outage.from) >= LONG_OUTAGE_HOURS);
    let has_outage = lower.arrays.iter().flat_map(|array| &array.outages).any(is_long);
    let mut weekly = TrapCounts { has_outage, ..TrapCounts::default() };
    entered.iter().for_each(|(day, fish)| *weekly.unmarked.entry(day.week_start()).or_default() += fish);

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
        unknown += u64::from(context.inputs.pit.species_of(passage.tag).is_none());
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

    let (whole_outages, part_outages): (Vec<_>, Vec<_>) =
        outages(upper).partition(|outage| is_of_whole_site(outage, upper));
    allow_for_outages(&mut weekly, &entered, &whole_outages);
    let recaptures = weekly.recaptured.values().sum::<f64>();
    let mut source = weekly.fit(context);
    let is_allowed_for = source.method.starts_with(smoothed_report::DESCRIPTION);
    if is_allowed_for && !whole_outages.is_empty() {
        let text = format!(
            "{} was out ({}), and the model allows for the tags missed",
            design.upper_site,
            some_of(&whole_outages)
        );
        source.findings.push(Finding::new(Code::Outage, text).slight());
    }
    source.findings.extend(silence(&design.upper_site, upper, &entered));
    source.through = Some(last_counted);
    if hatchery.findings_of(None).any(Finding::is_material) {
        source
            .findings
            .add(Code::InputProvisional, format!("the counts of {} are provisional", design.hatchery_counts));
    }
    let fish_per_tag = source.main_figure().map_or(0.0, |whole| whole.value) / recaptures.max(1.0);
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
        let Inputs { config, ledger, pit, .. } = context.inputs;
        for mut doubt in doubts_of_site(name, &pit.sites, ledger, config) {
            doubt.fish = doubt.fish.map(|tags| tags * fish_per_tag);
            source.findings.push(doubt);
        }
        let doubtful = pit.sites.get(name).into_iter().flat_map(|site| &site.doubtful_days);
        doubtful.for_each(|days| source.findings.add(Code::DoubtfulClock, format!("at {name}, {days}")));
    }
    if let Some(how) = misses_tags(upper, if is_allowed_for { part_outages } else { outages(upper).collect() }) {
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
        && context.inputs.pit.species_of(passage.tag).is_none_or(|species| species == context.name.species)
        && !(design.clipped_only && is_unclipped)
}

/// For the days in a row on which the most fish `entered` with no tag read, if they should have held many and no outage is known.
fn silence(name: &Name, site: &Site, entered: &BTreeMap<Day, f64>) -> Option<Finding> {
    let reads = Vec::from_iter(
        site.passages()
            .filter_map(|passage| Some(passage.arrivals.first()?.day()))
            .filter(|day| entered.contains_key(day)),
    );
    let (days_read, outages) = (BTreeSet::from_iter(reads.iter().copied()), Vec::from_iter(outages(site)));
    let is_silent = |day: &Day| {
        let is_near_read = days_read.range(Day::from_number(day.number() - 1)..=*day).next().is_some();
        !is_near_read
            && !outages.iter().any(|outage| outage.from.day() <= *day && outage.to.is_none_or(|to| *day <= to.day()))
    };
    let days = Vec::from_iter(entered.iter().map(|(day, fish)| (*day, *fish, is_silent(day))));
    let fish = |days: &[(Day, f64, bool)]| days.iter().map(|(_, fish, _)| fish).sum::<f64>();
    let stretches = days.chunk_by(|one, next| one.2 == next.2).filter(|stretch| stretch[0].2);
    let stretch = stretches.max_by(|one, other| fish(one).total_cmp(&fish(other)))?;
    let expected = fish(stretch) * reads.len() as f64 / (fish(&days) - fish(stretch)).max(1.0);
    let text = format!(
        "{name} read no new tag from {} to {}, while {} fish entered and about {expected:.0} are to be expected; if it was down, send its status",
        stretch[0].0,
        stretch[stretch.len() - 1].0,
        fish(stretch)
    );
    (expected >= MANY_EXPECTED).then(|| Finding::new(Code::RecapturesMissing, text))
}

/// Each once, though it is of several arrays.
fn outages(site: &Site) -> impl Iterator<Item = &Outage> {
    let all = Vec::from_iter(site.arrays.iter().flat_map(|array| &array.outages));
    let is_first = Vec::from_iter(all.iter().enumerate().map(|(place, outage)| !all[..place].contains(outage)));
    all.into_iter().zip(is_first).filter_map(|(outage, is_first)| is_first.then_some(outage))
}

fn is_of_whole_site(outage: &Outage, site: &Site) -> bool {
    let is_within = |time: &LocalTime| *time > outage.from && outage.to.is_none_or(|to| *time < to);
    !site.passages().flat_map(|passage| passage.arrivals).any(is_within)
}

/// A week's tags could be read only among the fish that `entered` while the hatchery's site was working.
/// The tags among the rest were counted as unmarked fish, and are taken out again.
fn allow_for_outages(weekly: &mut TrapCounts, entered: &BTreeMap<Day, f64>, outages: &[&Outage]) {
    let mut weeks: BTreeMap<Day, [f64; 2]> = BTreeMap::new();
    for (day, fish) in entered {
        let is_out = |hours_left: &u32| {
            let time = LocalTime::end_of(*day).later_by(0.5 - f64::from(*hours_left));
            outages.iter().any(|outage| time > Some(outage.from) && outage.to.is_none_or(|to| time < Some(to)))
        };
        let [all, unread] = weeks.entry(day.week_start()).or_default();
        (*all, *unread) = (*all + fish, *unread + fish * (1..=24).filter(is_out).count() as f64 / 24.0);
    }
    let tagged_share = weekly.recaptured.values().sum::<f64>()
        / weeks.values().map(|[all, unread]| all - unread).sum::<f64>().max(1.0);
    for (week, [all, unread]) in weeks.into_iter().filter(|(_, [_, unread])| *unread > 0.0) {
        weekly.recapture_effort.insert(week, 1.0 - unread / all);
        weekly.unmarked.entry(week).and_modify(|fish| *fish = (*fish - tagged_share * unread).max(0.0));
    }
}

fn misses_tags(site: &Site, outages: Vec<&Outage>) -> Option<String> {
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
