//! The `expansions` table: each stratum's factor, beside the agency's own.

use super::Row;
use super::query::Key;
use super::scope::Scope;
use crate::abundance::mean_expansion;
use crate::abundance::reported::{difference_in_words, expansions_differ};
use crate::finding::{Code, Finding};

/// A row for each stratum, or for each catch/sample row of a pool.
pub fn rows(mut scope: Scope) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut members = std::mem::take(&mut scope.members).into_iter().peekable();
    while let Some(first) = members.next() {
        let stratum = first.stratum;
        scope.members = vec![first];
        scope.members.extend(std::iter::from_fn(|| members.next_if(|next| std::ptr::eq(next.stratum, stratum))));
        if stratum.tally.agency_rows.is_empty() {
            rows.push(row(&scope, &stratum.tally.labels.stratum, None));
        }
        let is_wanted =
            |id: &str| {
                scope.query.filters.iter().all(|(key, wanted)| {
                    *key != Key::Stratum || wanted == id || *wanted == stratum.tally.labels.stratum
                })
            };
        let agency_rows = stratum.tally.agency_rows.iter().filter(|agency_row| is_wanted(&agency_row.id));
        rows.extend(agency_rows.map(|agency_row| row(&scope, &agency_row.id, agency_row.reported_expansion)));
    }
    rows
}

fn row(scope: &Scope, name: &str, reported: Option<f64>) -> Row {
    let (member, stratum) = (&scope.members[0], scope.members[0].stratum);
    let expansion = mean_expansion(stratum, scope.members.iter().map(|member| &member.period));
    let mut keys = scope.keys.clone();
    keys.iter_mut().filter(|(key, _)| *key == Key::Stratum.name()).for_each(|(_, value)| *value = name.to_owned());
    let outcome = expansion.clone().map(|expansion| expansion.estimate());
    let mut findings = scope.findings();
    let both = outcome.as_ref().ok().map(|ours| ours.value).zip(reported);
    if let Some((ours, theirs)) = both.filter(|(ours, theirs)| expansions_differ(*ours, *theirs)) {
        let warning = difference_in_words(ours, theirs);
        if findings.iter().all(|finding| finding.text != warning) {
            findings.push(Finding::new(Code::ExpansionDiffers, warning).slight());
        }
    }
    let counts = expansion.as_ref().map_or(member.period.sample.counts(member.case), |expansion| expansion.counts);
    let total = expansion.map(|expansion| expansion.total).ok().or(member.period.clipped_total).or(member.period.total);
    Row::new(keys, outcome, member.method(scope.variance), findings)
        .through(scope.through())
        .with("reported", reported)
        .with("differs", both.map(|(ours, theirs)| expansions_differ(ours, theirs)))
        .with("total", total.map(|total| total.fish))
        .with("total_se", total.map(|total| total.se))
        .with("examined", counts.examined)
        .with("flagged", counts.flagged)
        .with("heads_processed", counts.heads_processed)
        .with("tags_found", counts.tags_found)
        .with("tags_read", counts.tags_read)
        .with("heads_taken", stratum.tally.heads_taken)
        .with("heads_joined", stratum.tally.heads_taken - stratum.tally.heads_at_lab)
        .with("heads_at_lab", scope.heads_at_lab())
        .with("pool", (stratum.tally.agency_rows.len() > 1).then_some(stratum.tally.labels.stratum.as_str()))
        .with("periods", scope.members.len())
}
