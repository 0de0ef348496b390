//! Records that are filed as a stratum of their own, and are probably another's.
//!
//! Two places can have like names, so likeness alone is no finding. The records must also look like a part of a whole.

use std::collections::{BTreeMap, BTreeSet};

use super::field_strata::{FieldStrata, Found, Named, OF_TAGS_ALONE, rows_of};
use super::likeness::{Closeness, Likeness};
use crate::abundance::{Inputs, Stratum};
use crate::event::{Event, FactRef, Name, StratumName};
use crate::finding::{Cited, Code, Finding};
use crate::ledger::StratumId;
use crate::settings::Config;
use crate::words::counted;

/// Beside a stratum with this many times its rows, one with a single kind of record is a stray.
const TIMES_A_STRAY: usize = 10;
/// Two strata with a single kind of record are two places if neither has this many times the rows of the other.
const TIMES_A_PEER: usize = 4;

pub fn look_for(inputs: Inputs, field: &FieldStrata, likeness: &Likeness, found: &mut Found) {
    for lesser in field.all() {
        let is_chop_tally = lesser.1.total.is_none() && only_kind(lesser.1) == Some("chops");
        let alike = likeness
            .around(&lesser.0.stratum)
            .flat_map(|(name, closeness)| field.called(name).map(move |other| (other, closeness)));
        let mut suspects: BTreeMap<_, _> = alike
            .filter(|(other, closeness)| may_be_part_of(lesser, *other, *closeness, inputs.config))
            .map(|(other, _)| other)
            .collect();
        suspects.extend(field.all().filter(|other| is_chop_tally && lacks_these_chops(*other, lesser)));
        suspects.into_keys().for_each(|whole| report(lesser, whole, found));
        if !is_chop_tally {
            chops_without_carcasses(lesser, field, found);
        }
    }
    // Without interviews a creel has no species, and so no stratum.
    let has_creel = |(_, stratum): &Named| !stratum.tally.creel_facts.is_empty();
    for name in inputs.ledger.index.creels.keys().filter(|name| !field.called(name).any(|named| has_creel(&named))) {
        let rows: Vec<_> = inputs.ledger.index.creels.get(name).collect();
        for (other, closeness) in
            likeness.around(name).filter(|(other, _)| !are_both_listed(name, other, inputs.config))
        {
            let is_close =
                |(_, whole): &Named| closeness == Closeness::Near || TIMES_A_STRAY * rows.len() <= size(whole);
            for (whole, _) in field.called(other).filter(has_creel).filter(is_close) {
                let text = format!(
                    "{} of a creel under \"{name}\" may belong to {whole}; {}",
                    counted(rows.len() as u64, "row", "rows"),
                    advice(name, whole, false)
                );
                let finding = Finding::new(Code::SimilarName, text)
                    .citing(rows.iter().map(|fact| Cited::used(fact, "stratum", "")));
                found.entry(StratumId::Field(whole.clone())).or_default().on_all.push(finding);
            }
        }
    }
}

fn size(stratum: &Stratum) -> usize {
    stratum.tally.facts.len() + stratum.tally.creel_facts.len()
}

/// Its records, less the creel's that are of no species or of another.
fn own_rows<'a>((name, stratum): Named<'a>) -> impl Iterator<Item = &'a FactRef> {
    rows_of(stratum).filter(|fact| match &fact.event {
        Event::Interview(party) => (party.species, party.run) == (name.species, name.run),
        Event::CreelCatch(catch) => (catch.species, catch.run) == (name.species, name.run),
        event => !matches!(event, Event::CreelDay(_) | Event::EffortCount(_)),
    })
}

/// A lab read goes wherever its head is, so it is no kind of its own beside another.
fn only_kind(stratum: &Stratum) -> Option<&'static str> {
    let mut kinds = rows_of(stratum).map(|fact| fact.event.kind());
    let first = kinds.next()?;
    kinds.all(|kind| kind == first || kind == "lab_read").then_some(first)
}

fn are_both_listed(one: &Name, other: &Name, config: &Config) -> bool {
    one != other && config.strata.contains_key(&**one) && config.strata.contains_key(&**other)
}

fn may_be_part_of(lesser: Named, whole: Named, closeness: Closeness, config: &Config) -> bool {
    let (one, other) = (lesser.0, whole.0);
    let could_be_one_run = one.run == other.run || one.run.is_none() || other.run.is_none();
    if one == other
        || one.species != other.species
        || !could_be_one_run
        || are_both_listed(&one.stratum, &other.stratum, config)
    {
        return false;
    }
    let is_stray = || TIMES_A_STRAY * size(lesser.1) <= size(whole.1) && !config.strata.contains_key(&*one.stratum);
    match closeness {
        Closeness::Same => one.run.is_none() && !stand_apart(lesser, whole),
        Closeness::Near => (size(lesser.1), one) < (size(whole.1), other) && !stand_apart(lesser, whole),
        Closeness::Further => is_stray() && only_kind(lesser.1).is_some(),
        // The next area along often has a total and no sample.
        Closeness::Numbered => {
            is_stray() && only_kind(lesser.1).is_some_and(|kind| kind != "total") && shares_a_file(lesser.1, whole.1)
        }
    }
}

fn shares_a_file(lesser: &Stratum, whole: &Stratum) -> bool {
    rows_of(lesser).next().is_some_and(|first| rows_of(whole).any(|fact| fact.source() == first.source()))
}

/// Whether each is a study of its own: alike in what it has, and under way at the same time.
fn stand_apart(one: Named, other: Named) -> bool {
    let outline = |named: Named| {
        let days = || own_rows(named).filter_map(|fact| fact.event.day_in_field());
        let kinds: BTreeSet<_> = own_rows(named)
            .map(|fact| fact.event.kind())
            .filter(|kind| !OF_TAGS_ALONE.contains(kind) && *kind != "creel_catch")
            .collect();
        (days().min().zip(days().max()), kinds, own_rows(named).count())
    };
    let ((days, kinds, rows), (other_days, other_kinds, other_rows)) = (outline(one), outline(other));
    let overlap = days.zip(other_days).is_some_and(|(one, other)| one.0 <= other.1 && other.0 <= one.1);
    let are_peers = kinds.len() > 1 || rows.max(other_rows) < TIMES_A_PEER * rows.min(other_rows);
    rows.min(other_rows) == 0
        || (kinds == other_kinds && one.1.total.is_some() == other.1.total.is_some() && overlap && are_peers)
}

/// Chops that were filed under a stratum with no carcass survey, such as a fishery.
fn chops_without_carcasses(holder: Named, field: &FieldStrata, found: &mut Found) {
    let chops = Vec::from_iter(holder.1.tally.notable.iter().filter(|fact| matches!(fact.event, Event::Chops(_))));
    if chops.is_empty() || rows_of(holder.1).any(|fact| matches!(fact.event, Event::Carcass(_))) {
        return;
    }
    for (study, _) in field.all().filter(|study| lacks_these_chops(*study, holder)) {
        let text = format!(
            "{} of chops under {} may belong to {study}; if so, mend the sheet",
            counted(chops.len() as u64, "row", "rows"),
            holder.0
        );
        let finding =
            Finding::new(Code::SimilarName, text).citing(chops.iter().map(|fact| Cited::used(fact, "stratum", "")));
        found.entry(StratumId::Field(study.clone())).or_default().on_all.push(finding);
    }
}

/// Whether `study` tags carcasses in weeks for which it has no chops, and `tally` has.
fn lacks_these_chops(study: Named, tally: Named) -> bool {
    let is_related = study.0.species == tally.0.species || study.0.stratum == tally.0.stratum;
    if !is_related || study.1.sources.iter().all(|source| source.kind != "carcasses") {
        return false;
    }
    let chops = rows_of(tally.1).filter(|fact| matches!(fact.event, Event::Chops(_)));
    let weeks: BTreeSet<_> = chops.filter_map(|fact| Some(fact.event.day()?.week_start())).collect();
    let then = || {
        rows_of(study.1).filter(|fact| fact.event.day_in_field().is_some_and(|day| weeks.contains(&day.week_start())))
    };
    then().next().is_some() && then().all(|fact| !matches!(fact.event, Event::Chops(_)))
}

fn advice(name: &Name, whole: &StratumName, lacks_run: bool) -> String {
    let run = whole.run.filter(|_| lacks_run).map_or(String::new(), |run| format!(" --run {run}"));
    format!(
        "if so, mend the sheet, or merge them on the page Review or with `correct --merge \"{name}\" --into \"{}\"{run}`",
        whole.stratum
    )
}

fn report(lesser: Named, whole: &StratumName, found: &mut Found) {
    let (name, rows) = (lesser.0, Vec::from_iter(own_rows(lesser)));
    let lacks_run = name.run.is_none() && whole.run.is_some();
    let (code, field) = if lacks_run && name.stratum == whole.stratum && name.species == whole.species {
        (Code::MissingRun, "run")
    } else {
        (Code::SimilarName, "stratum")
    };
    let what = format!(
        "{} under {name}{}",
        counted(rows.len() as u64, "row", "rows"),
        if lacks_run { " with no run" } else { "" }
    );
    let can_merge = name.species == whole.species && (lacks_run || name.run == whole.run);
    let advice = if can_merge { advice(&name.stratum, whole, lacks_run) } else { "if so, mend the sheet".to_owned() };
    let finding = Finding::new(code, format!("{what} may belong to {whole}; {advice}"));
    let is_of_tags = rows.iter().all(|fact| OF_TAGS_ALONE.contains(&fact.event.kind()));
    let cited = finding.clone().citing(rows.iter().map(|fact| Cited::used(fact, field, "")));
    for (name, finding) in [(name, cited), (whole, finding)] {
        let crosschecks = found.entry(StratumId::Field(name.clone())).or_default();
        if is_of_tags { &mut crosschecks.on_tags } else { &mut crosschecks.on_all }.push(finding);
    }
}
