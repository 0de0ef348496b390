//! Strata sorted by a query's keys. A coast has a great many groups, so each is expanded only when its turn comes.

use std::collections::BTreeMap;

use super::member::Member;
use super::query::{Key, Methods, Query, Table};
use super::scope::{Scope, label, passes_filters};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::event::text_or_blank;
use crate::season::Season;

pub struct Group<'a> {
    pub keys: Vec<(&'static str, String)>,
    methods: Methods,
    strata: Vec<&'a Stratum>,
    /// In place of those, where it is of one week.
    weeks: Vec<Member<'a>>,
}

/// The strata that pass the query's filters, in order of its keys.
pub fn groups<'a>(season: &'a Season, query: &Query, methods: Methods, strata: &[&'a Stratum]) -> Vec<Group<'a>> {
    // The abundance table has the weeks of its sources, which need no sample.
    let by_week = query.keys.contains(&Key::Week) && query.table != Table::Abundance;
    let mut groups: BTreeMap<Vec<(&'static str, String)>, (Vec<_>, Vec<_>)> = BTreeMap::new();
    for stratum in strata.iter().filter(|stratum| passes_filters(season, stratum, query)) {
        let label = |key: &Key| match key {
            Key::Case => (key.name(), text_or_blank(methods.case.map(Case::number))),
            _ => (key.name(), label(season, stratum, *key)),
        };
        let groups_strata = |key: &&Key| key.is_of_stratum() && !(query.runs_by_release && **key == Key::Run);
        let mut keys = Vec::with_capacity(query.keys.len());
        keys.extend(query.keys.iter().filter(groups_strata).map(label));
        if !by_week {
            groups.entry(keys).or_default().0.push(*stratum);
            continue;
        }
        for member in Member::of(season, stratum, query.table, methods, true) {
            let week = (Key::Week.name(), member.period.name());
            groups.entry(keys.iter().cloned().chain([week]).collect()).or_default().1.push(member);
        }
    }
    groups.into_iter().map(|(keys, (strata, weeks))| Group { keys, methods, strata, weeks }).collect()
}

impl<'a> Group<'a> {
    /// `None` if it is not worth a row: without a carcass survey the four cases are one, and that is shown once.
    pub fn into_scope(self, season: &'a Season, query: &'a Query) -> Option<Scope<'a>> {
        let Self { keys, methods, strata, weeks: mut members } = self;
        members.reserve_exact(strata.len());
        members.extend(strata.into_iter().flat_map(|stratum| Member::of(season, stratum, query.table, methods, false)));
        let is_worth_a_row = !query.keys.contains(&Key::Case)
            || query.methods.case.is_some()
            || methods.case == Some(Case::Certain)
            || members.iter().any(|member| member.stratum.tally.records_freshness);
        let variance = methods.variance.unwrap_or(season.config().variance);
        is_worth_a_row.then_some(Scope { season, query, variance, keys, members })
    }
}

/// Those of the whole season.
pub fn scopes<'a>(season: &'a Season, query: &'a Query) -> impl Iterator<Item = Scope<'a>> {
    let groups = groups(season, query, query.methods, &Vec::from_iter(season.strata().values()));
    groups.into_iter().filter_map(|group| group.into_scope(season, query))
}
