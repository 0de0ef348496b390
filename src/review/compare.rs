//! How the estimates differ between two states of a season, and which records moved each.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value, json};

use crate::abundance::Stratum;
use crate::event::{FactRef, Name};
use crate::ledger::StratumId;
use crate::season::Season;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row, label, release_label};

const MOST_READS: usize = 100;

/// A stratum whose records differ, as it is in one of the two states.
struct Changed<'a> {
    season: &'a Season,
    stratum: &'a Stratum,
    records: BTreeSet<String>,
}

/// The rows of `query` whose estimate, SE or status is not as it was `before`.
pub fn changes_since(season: &Season, before: &Season, query: &Query) -> Vec<Map<String, Value>> {
    let mut pairs: BTreeMap<_, [Option<Row>; 2]> = BTreeMap::new();
    for (side, season) in [before, season].into_iter().enumerate() {
        tables::table(season, query)
            .into_iter()
            .for_each(|row| pairs.entry(row.keys.clone()).or_default()[side] = Some(row.clone()));
    }
    let figures = |row: &Option<Row>| {
        row.as_ref().map(|row| (row.estimate.map(|estimate| (estimate.value, estimate.variance)), row.status()))
    };
    pairs.retain(|_, [was, is]| figures(was) != figures(is));
    let changed = if pairs.is_empty() { Vec::new() } else { changed_strata(season, before) };
    let change = |(keys, [was, is]): (Vec<(&'static str, String)>, [Option<Row>; 2])| {
        let mut records = causes(season, before, query, &keys, &changed);
        records.extend((before.config() != season.config()).then(|| "season.toml changed".to_owned()));
        let [old, new] = [&was, &is].map(|row| row.as_ref().and_then(|row| row.estimate));
        let [was_status, status] = [&was, &is].map(|row| row.as_ref().map(|row| row.status().name()));
        let figures = json!({
            "before": old.map(|old| old.value), "after": new.map(|new| new.value),
            "change": old.zip(new).map(|(old, new)| new.value - old.value),
            "se_before": old.map(|old| old.se()), "se_after": new.map(|new| new.se()),
            "status_before": was_status, "status_after": status, "records": records,
        });
        let keys = keys.into_iter().map(|(key, text)| (key.to_owned(), text.into()));
        keys.chain(figures.as_object().cloned().unwrap_or_default()).collect()
    };
    pairs.into_iter().map(change).collect()
}

fn site_differences(season: &Season, before: &Season, site: &Name) -> BTreeSet<String> {
    let mut found = differences(before.ledger().index.sites.get(site), season.ledger().index.sites.get(site));
    // One log is the start of the other.
    let [then, now] = [before, season].map(|season| season.ledger().reads.get(site).map_or(0, |log| log.len()));
    let (longer, how) = if now >= then { (season, "added") } else { (before, "removed") };
    if let Some(log) = longer.ledger().reads.get(site) {
        found.extend(
            log.reads(then.min(now))
                .take(MOST_READS)
                .filter_map(|read| log.fact(read))
                .map(|fact| format!("{} {how}", fact.id)),
        );
    }
    found.extend(then.abs_diff(now).checked_sub(MOST_READS).map(|more| format!("{more} more reads at {site} {how}")));
    let [was, is] = [before, season].map(|season| season.ledger().reads.get(site).map_or(0, |log| log.taken_out.len()));
    found.extend((was != is).then(|| format!("{} reads at {site} corrected or voided", was.abs_diff(is))));
    found
}

fn changed_strata<'a>(season: &'a Season, before: &'a Season) -> Vec<Changed<'a>> {
    let mut changed = Vec::new();
    for id in before.strata().keys().chain(season.strata().keys()).collect::<BTreeSet<_>>() {
        let mut records = differences(facts_behind(before, id).iter(), facts_behind(season, id).iter());
        let settings = season
            .strata()
            .get(id)
            .and_then(|stratum| season.config().strata.get(&stratum.tally.labels.stratum)?.pit.as_ref());
        records.extend(
            settings
                .into_iter()
                .flat_map(|pit| [&pit.lower_site, &pit.upper_site])
                .flat_map(|site| site_differences(season, before, site)),
        );
        for season in [before, season].into_iter().filter(|_| !records.is_empty()) {
            changed.extend(season.strata().get(id).map(|stratum| Changed {
                season,
                stratum,
                records: records.clone(),
            }));
        }
    }
    changed
}

/// A stratum's own records, the releases of its tags, and for a derived one those of the strata that it names.
fn facts_behind(season: &Season, id: &StratumId) -> Vec<FactRef> {
    let Some(stratum) = season.strata().get(id) else { return Vec::new() };
    let named = season
        .config()
        .strata
        .get(&stratum.tally.labels.stratum)
        .map(|settings| settings.draws_on())
        .unwrap_or_default();
    let others = season.strata().values().filter(|other| named.contains(&other.tally.labels.stratum.as_str()));
    let names = || {
        named
            .iter()
            .copied()
            .chain([&*stratum.tally.labels.stratum])
            .filter_map(|name| Name::try_from(name.to_owned()).ok())
    };
    let mut facts: Vec<_> = names().flat_map(|name| season.ledger().index.creels.get(&name)).cloned().collect();
    for stratum in std::iter::once(stratum).chain(others) {
        facts.extend(
            stratum
                .tally
                .facts
                .iter()
                .chain(stratum.tally.tags.keys().filter_map(|code| season.ledger().catalog.release_fact(code)))
                .cloned(),
        );
    }
    facts
}

fn causes(
    season: &Season,
    before: &Season,
    query: &Query,
    keys: &[(&str, String)],
    changed: &[Changed],
) -> BTreeSet<String> {
    let wanted = |key: &Key| keys.iter().find(|(name, _)| *name == key.name()).map(|(_, text)| text.as_str());
    if query.table.is_of_pit() {
        let site = wanted(&Key::Site).unwrap_or_default();
        let sites = before.pit().sites.keys().chain(season.pit().sites.keys()).filter(|other| {
            query.table != Table::Arrays || [season, before].iter().any(|own| own.pit().is_evidence_for(other, site))
        });
        let of_site = |site: &Name| site_differences(season, before, site);
        return sites.collect::<BTreeSet<_>>().into_iter().flat_map(of_site).collect();
    }
    let bears_on_row = |Changed { season, stratum, .. }: &&Changed| {
        // A stock's production rests on every stratum of its species.
        let keys = query.keys.iter().filter(|key| query.table != Table::Production || **key == Key::Species);
        let is_named = |key: &Key| {
            wanted(key) == Some(&label(season, stratum, *key))
                || (*key == Key::Stratum && stratum.tally.agency_rows.iter().any(|row| wanted(key) == Some(&row.id)))
        };
        let of_release = keys.clone().filter(|key| key.is_of_release());
        let is_in_row = |code| {
            of_release.clone().all(|key| {
                wanted(key) == Some(&release_label(season, stratum, season.ledger().catalog.tag(code), *key))
            })
        };
        keys.filter(|key| key.is_of_stratum() && **key != Key::Case).all(is_named)
            && (of_release.clone().next().is_none() || stratum.tally.tags.keys().any(is_in_row))
    };
    changed.iter().filter(bears_on_row).flat_map(|changed| changed.records.iter().cloned()).collect()
}

/// Each record that is only in one list, or differs between them, with what became of it.
fn differences<'a>(
    before: impl Iterator<Item = &'a FactRef>,
    after: impl Iterator<Item = &'a FactRef>,
) -> BTreeSet<String> {
    let (mut before, mut found): (BTreeMap<_, _>, _) = (before.map(|fact| (&fact.id, fact)).collect(), BTreeSet::new());
    for fact in after {
        let earlier = before.remove(&fact.id);
        if earlier.is_none_or(|earlier| earlier.event != fact.event) {
            let fix = fact
                .corrected_by()
                .last()
                .filter(|fix| earlier.is_none_or(|earlier| !earlier.corrected_by().contains(fix)));
            let how = fix.map_or(if earlier.is_some() { "changed" } else { "added" }.to_owned(), |fix| {
                format!("corrected by {fix}")
            });
            found.insert(format!("{} {how}", fact.id));
        }
    }
    found.extend(before.into_keys().map(|id| format!("{id} removed")));
    found
}
