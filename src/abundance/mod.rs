//! N: each source of a stratum's catch or escapement, and the one that its tags are expanded by.

mod account;
mod carcasses;
mod context;
mod counts;
mod creel;
mod distant;
mod marks;
mod odd_counts;
mod passive_pit;
mod periods;
pub mod petersen_report;
mod pit_site;
pub mod pooling;
pub mod reported;
mod slow_fits;
pub mod smoothed_report;
mod source;
mod steps;
mod stratum;
mod terminal_run;
mod totals;

pub use account::Account;
pub use carcasses::Study as CarcassStudy;
pub use context::Inputs;
pub use odd_counts::odd_counts;
pub use periods::{Choices, Period, Periods, mean_expansion};
pub use pit_site::{DESCRIPTION as NETWORK_METHOD, NetworkView, doubt_of_support};
pub use source::{FISH, Source, Step, with_limits};
pub use stratum::{Crosschecks, Strata, Stratum};

use std::cell::RefCell;
use std::collections::HashSet;

use crate::estimate::Abundance;
use crate::event::{Day, StratumName};
use crate::finding::{Code, Finding, open_run};
use crate::settings::Config;
use crate::tally::StratumTally;
use context::{Context, Method};
use source::{CLIPPED_FISH, TOTAL};

/// Every source of abundance.
const METHODS: &[Method] = &[
    totals::METHOD,
    carcasses::METHOD,
    counts::METHOD,
    creel::METHOD,
    marks::METHOD,
    passive_pit::METHOD,
    pit_site::METHOD,
    terminal_run::METHOD,
    distant::METHOD,
];

/// Refuses settings that name a source that there is not.
pub fn check_settings(config: &Config) -> anyhow::Result<()> {
    let names: Vec<_> = METHODS.iter().map(|method| method.name).collect();
    for (stratum, settings) in &config.strata {
        let unknown = settings.abundance.as_deref().filter(|name| !names.contains(name));
        if let Some(name) = unknown {
            anyhow::bail!("in [strata.{stratum:?}]: abundance is {name:?}; use one of {}", names.join(", "));
        }
    }
    Ok(())
}

/// A field stratum with its sources, and its total from the chosen one.
pub fn assess(inputs: Inputs, name: &StratumName, mut stratum: Stratum) -> Stratum {
    let settings = inputs.config.strata.get(&*name.stratum).cloned().unwrap_or_default();
    let is_over = inputs.config.is_run_over(&name.stratum);
    stratum.slow_fits.forget_waiting();
    let (slow_fits, mut sources) = (RefCell::new(std::mem::take(&mut stratum.slow_fits)), Vec::new());
    let mut taken = vec![Vec::new(); METHODS.len()];
    // Only a study of disc tags needs the plain fish, and a pass over a large stratum's is slow.
    let StratumTally { facts, notable, creel_facts, .. } = &*stratum.tally;
    let has_disc_tags = notable.iter().any(|fact| fact.event.disc_tag().is_some());
    for fact in if has_disc_tags { facts } else { notable }.iter().chain(creel_facts) {
        let takers = METHODS.iter().zip(&mut taken).filter(|(method, _)| (method.takes)(&fact.event, name));
        takers.for_each(|(_, facts)| facts.push(fact));
    }
    for (method, facts) in METHODS.iter().zip(taken) {
        let context = Context {
            inputs,
            name,
            settings: &settings,
            stratum: &stratum,
            facts,
            is_complete: is_over == Some(true),
            slow_fits: &slow_fits,
        };
        let Some(mut source) = (method.estimate)(&context).map(|source| finish(source, method, &context)) else {
            continue;
        };
        // A typed total says for itself whether its run is over, unless season.toml says that it is not.
        let is_open = is_over.map_or(source.kind != TOTAL, |is_over| !is_over);
        source.findings.extend(is_open.then(|| not_yet_included(method, source.through)));
        sources.push(source);
    }
    stratum.chosen_source = choose(&sources, settings.abundance.as_deref());
    if let Some(source) = stratum.chosen_source.iter().flatten().next().map(|index| &sources[*index]) {
        let abundance = |quantity: &str| {
            source.whole(quantity).map(|estimate| Abundance { fish: estimate.value.max(0.0), se: estimate.se() })
        };
        (stratum.total, stratum.clipped_total) = (abundance(FISH), abundance(CLIPPED_FISH));
        stratum.tally.has_no_fish = source.overlaps_others;
    }
    (stratum.sources, stratum.slow_fits) = (sources, slow_fits.into_inner());
    if is_over == Some(false) && stratum.source().is_err() {
        stratum.tally.record_findings.push(open_run());
    }
    let [first, last] = Account::of(&stratum).days_used().map_or([None; 2], |days| days.map(Some));
    (stratum.tally.labels.year, stratum.last_day) = (stratum.tally.labels.year.or(first.map(Day::year)), last);
    stratum.reconcile_with_total();
    stratum
}

/// What every source gets, so that none can forget it: its name, its last day, and its findings weighed.
fn finish(mut source: Source, method: &Method, context: &Context) -> Source {
    let left_out: HashSet<_> = source.findings.left_out().map(|(cited, _)| &cited.fact.id).collect();
    let used = context.facts.iter().filter(|fact| !left_out.contains(&fact.id));
    let through = used.filter_map(|fact| fact.event.day_in_field()).max().max(source.through);
    if let Some(whole) = source.main_figure() {
        source.findings.weigh(whole.se());
    }
    Source { kind: method.name, takes: method.takes, through, ..source }
}

fn not_yet_included(method: &Method, through: Option<Day>) -> Finding {
    let Some(day) = through else { return open_run() };
    open_run().reworded(format!(
        "{}; fish that {} after {day} are not yet included",
        open_run().text,
        method.fish_yet_to
    ))
}

/// The source named in `season.toml`, or else a typed total, or else the only one.
fn choose(sources: &[Source], wanted: Option<&str>) -> Option<Result<usize, Finding>> {
    let position = |kind: &str| sources.iter().position(|source| source.kind == kind);
    Some(match (wanted, sources) {
        (Some(kind), _) => position(kind).ok_or_else(|| {
            Finding::waiting(
                Code::RecordsNeeded,
                format!("waiting for the records of the source {kind}, which season.toml names"),
            )
        }),
        (None, []) => return None,
        (None, [_]) => Ok(0),
        (None, _) => position(TOTAL).ok_or_else(|| {
            let names: Vec<_> = sources.iter().map(|source| source.kind).collect();
            Finding::waiting(
                Code::SettingNeeded,
                format!(
                    "there are several sources of abundance; set this stratum's abundance in season.toml to {}",
                    names.join(" or ")
                ),
            )
        }),
    })
}
