//! Strata sorted by a query's keys. A coast has a great many groups, so each is made only when its turn comes.

use super::member::Member;
use super::query::{Key, Methods, Query, Table};
use super::scope::{Scope, label, passes_filters};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::event::text_or_blank;
use crate::season::Season;
use crate::turns::map_in_turns;

/// Work on fewer stays on its own thread, so that a live update never queues behind a bootstrap.
pub const FEWEST_STRATA_TO_SHARE: usize = 1024;

/// It sorts before every character of a label, so labels that are joined by it sort as they would one by one.
const BETWEEN_LABELS: char = '\0';

/// A stratum under one case, or one week of it.
struct Placed<'a> {
    labels: Box<str>,
    case: Option<Case>,
    stratum: &'a Stratum,
    week: Option<Box<Member<'a>>>,
}

pub struct Group<'a>(Vec<Placed<'a>>);

/// The abundance table has the weeks of its sources, which need no sample.
fn is_by_week(query: &Query) -> bool {
    query.keys.contains(&Key::Week) && query.table != Table::Abundance
}

fn stratum_keys(query: &Query) -> impl Iterator<Item = Key> {
    query.keys.iter().copied().filter(|key| key.is_of_stratum() && !(query.runs_by_release && *key == Key::Run))
}

/// The strata that pass the query's filters, under each of `cases`, in order of its keys.
pub fn groups<'a>(
    season: &'a Season,
    query: &Query,
    cases: &[Option<Case>],
    strata: &[&'a Stratum],
) -> impl Iterator<Item = Group<'a>> + use<'a> {
    let (mut all, mut labels) = (Vec::with_capacity(strata.len()), String::new());
    for &stratum in strata.iter().filter(|stratum| passes_filters(season, stratum, query)) {
        for &case in cases {
            labels.clear();
            for key in stratum_keys(query) {
                let own =
                    if key == Key::Case { text_or_blank(case.map(Case::number)) } else { label(season, stratum, key) };
                labels.extend(own.split(BETWEEN_LABELS));
                labels.push(BETWEEN_LABELS);
            }
            if !is_by_week(query) {
                all.push(Placed { labels: labels.as_str().into(), case, stratum, week: None });
                continue;
            }
            for member in Member::of(season, stratum, query.table, Methods { case, ..query.methods }, true) {
                let labels = (labels.clone() + &member.period.name()).into();
                all.push(Placed { labels, case, stratum, week: Some(member.into()) });
            }
        }
    }
    all.sort_by(|one, other| one.labels.cmp(&other.labels));
    let mut all = all.into_iter().peekable();
    std::iter::from_fn(move || {
        let mut group = vec![all.next()?];
        while let Some(next) = all.next_if(|next| next.labels == group[0].labels) {
            group.push(next);
        }
        Some(Group(group))
    })
}

impl<'a> Group<'a> {
    /// `None` if it is not worth a row: without a carcass survey the four cases are one, and that is shown once.
    pub fn into_scope(self, season: &'a Season, query: &'a Query) -> Option<Scope<'a>> {
        let first = self.0.first()?;
        let names = stratum_keys(query).chain(is_by_week(query).then_some(Key::Week)).map(Key::name);
        let keys = names.zip(first.labels.split(BETWEEN_LABELS).map(str::to_owned)).collect();
        let (methods, mut members) = (Methods { case: first.case, ..query.methods }, Vec::with_capacity(self.0.len()));
        let members_of = |Placed { stratum, week, .. }| match week {
            Some(week) => vec![*week],
            None => Member::of(season, stratum, query.table, methods, false),
        };
        let shares_threads = self.0.len() >= FEWEST_STRATA_TO_SHARE;
        members.extend(map_in_turns(self.0.into_iter(), FEWEST_STRATA_TO_SHARE, shares_threads, members_of).flatten());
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
    let groups = groups(season, query, &[query.methods.case], &Vec::from_iter(season.strata().values()));
    groups.filter_map(|group| group.into_scope(season, query))
}
