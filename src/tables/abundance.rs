//! The `abundance` table: catch, escapement and run size, summed over strata.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::Row;
use super::query::Key;
use super::scope::Scope;
use crate::abundance::{FISH, Source, Stratum};
use crate::estimate::shared_error::Covariances;
use crate::finding::{Code, Finding, Findings};
use crate::words::{counted, some_of};

type Sourced<'a> = (&'a Stratum, Result<&'a Source, Finding>);

/// Rows from each stratum's chosen source, or from every source apart if that is a key.
pub fn rows(scope: Scope) -> Vec<Row> {
    let mut by_source: BTreeMap<Option<&str>, Vec<Sourced>> = BTreeMap::new();
    // Recoveries whose catch/sample row is missing show that a sum lacks a catch. On their own they have no row.
    let is_lacking = |stratum: &Stratum| {
        stratum.tally.gap.as_ref().is_some_and(|gap| gap.is_waiting() && gap.code == Code::RecoveryWithoutSample)
    };
    let is_sum = scope.members.iter().any(|member| !member.stratum.sources.is_empty());
    let counts = |stratum: &&Stratum| {
        !stratum.sources.is_empty() || stratum.tally.gap.is_none() || (is_sum && is_lacking(stratum))
    };
    for stratum in scope.members.iter().map(|member| member.stratum).filter(counts) {
        if scope.query.keys.contains(&Key::Source) {
            stratum
                .sources
                .iter()
                .for_each(|source| by_source.entry(Some(source.kind)).or_default().push((stratum, Ok(source))));
        } else {
            by_source.entry(None).or_default().push((stratum, stratum.chosen()));
        }
    }
    by_source.into_iter().flat_map(|(source, members)| sum(&scope, source, &members)).collect()
}

/// Twice the sum of the covariances between `sources` that share an input.
fn covariance_of<'a>(sources: impl Iterator<Item = &'a Source>, quantity: &str, week: &str) -> f64 {
    let figure_of = |source: &Source| {
        let figures = source.figures.iter().flatten().filter(|figure| figure.quantity == quantity);
        figures
            .filter(|figure| figure.period.as_deref().unwrap_or_default() == week)
            .map(|figure| figure.estimate.value)
            .sum()
    };
    let mut between = Covariances::default();
    for source in sources.filter(|source| !source.shared_errors.is_empty()) {
        between.add(&source.errors_shared_by(quantity), figure_of(source));
    }
    between.added_variance()
}

fn sum(scope: &Scope, source: Option<&str>, members: &[Sourced]) -> Vec<Row> {
    let by_week = scope.query.keys.contains(&Key::Week);
    let (mut sums, mut order, mut gaps) = (BTreeMap::new(), Vec::new(), Vec::new());
    for (stratum, source) in members {
        let figures = match source.clone().and_then(|source| source.figures.as_ref().map_err(Finding::clone)) {
            Ok(figures) => figures,
            Err(gap) => {
                gaps.push((&stratum.tally.labels.stratum, gap));
                continue;
            }
        };
        // A method with no weeks gives its whole under a blank one.
        let is_split = by_week && figures.iter().any(|figure| figure.period.is_some());
        for figure in figures.iter().filter(|figure| figure.period.is_some() == is_split) {
            order.extend((!order.contains(&figure.quantity)).then_some(figure.quantity));
            let key = (
                figure.period.clone().unwrap_or_default(),
                order.iter().position(|quantity| *quantity == figure.quantity).unwrap_or(0),
            );
            sums.entry(key)
                .and_modify(|sum: &mut crate::estimate::Estimate| *sum = sum.plus(&figure.estimate))
                .or_insert(figure.estimate);
        }
    }

    let sources = || members.iter().filter_map(|(stratum, source)| Some((*stratum, *source.as_ref().ok()?)));
    for ((week, quantity), sum) in &mut sums {
        let added = covariance_of(sources().map(|(_, source)| source), order[*quantity], week);
        *sum = if added == 0.0 { *sum } else { sum.with_covariance(added) };
    }
    let mut findings = Findings::default();
    if !gaps.is_empty() && !sums.is_empty() {
        findings.add(
            Code::StrataLeftOut,
            format!(
                "leaves out {} with no estimate ({})",
                counted(gaps.len() as u64, "stratum", "strata"),
                some_of(gaps.iter().map(|(name, _)| name))
            ),
        );
    }
    let of_members = members.iter().flat_map(|(stratum, source)| {
        stratum
            .findings_of(source.as_ref().ok().copied())
            .map(|finding| (stratum.tally.labels.stratum.as_str(), finding.clone()))
    });
    findings.add_of_strata(of_members, members.len());
    // What is slight in each of many strata adds up faster than their SEs do.
    let figures = sources().filter_map(|(_, source)| source.main_figure());
    if members.len() > 1 && !findings.is_provisional() {
        findings.weigh(figures.map(|whole| whole.variance).sum::<f64>().sqrt());
    }
    let through = sources().filter_map(|(_, source)| source.through).max();
    let method =
        Vec::from_iter(sources().map(|(_, source)| source.method.as_str()).collect::<BTreeSet<_>>()).join("; ");
    let inputs =
        sources().next().filter(|_| members.len() == 1).map(|(_, source)| Value::Object(source.inputs.clone()));
    let row = |week: String, quantity: &str, outcome| {
        let own_keys = [
            source.map(|source| (Key::Source, source.to_owned())),
            by_week.then_some((Key::Week, week)),
            Some((Key::Quantity, quantity.to_owned())),
        ];
        let keys = scope
            .keys
            .iter()
            .cloned()
            .chain(own_keys.into_iter().flatten().map(|(key, value)| (key.name(), value)))
            .collect();
        Row::new(keys, outcome, method.clone(), findings.clone()).through(through).with("inputs", inputs.clone())
    };
    match gaps.into_iter().next() {
        Some((_, gap)) if sums.is_empty() => vec![row(String::new(), FISH, Err(gap))],
        _ => sums.into_iter().map(|((week, quantity), estimate)| row(week, order[quantity], Ok(estimate))).collect(),
    }
}
