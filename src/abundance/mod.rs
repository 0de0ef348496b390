//! N: each source of a stratum's catch or escapement, and the one that its tags are expanded by.

mod carcasses;
mod context;
mod counts;
mod creel;
mod distant;
mod marks;
mod passive_pit;
pub mod petersen_report;
pub mod pooling;
pub mod reported;
mod slow_fits;
mod source;
mod stratum;
mod terminal_run;

mod totals;

pub use carcasses::report as carcass_report;
pub use context::Inputs;
pub use slow_fits::SlowFits;
pub use source::{FISH, Source};
pub use stratum::{Strata, Stratum};

use crate::estimate::Abundance;
use crate::event::StratumName;
use crate::finding::{Code, Finding};
use crate::settings::Config;
use crate::tally::StratumTally;
use context::Context;
use source::{CLIPPED_FISH, TOTAL};

/// It gives `None` for a stratum that has no records for it.
type Estimator = fn(&Context) -> Option<Source>;

/// Every source, under its name in `season.toml` and in the `source` column.
const SOURCES: &[(&str, Estimator)] = &[
    (TOTAL, totals::source),
    ("carcasses", carcasses::source),
    ("counts", counts::source),
    ("creel", creel::source),
    ("marks", marks::source),
    ("pit", passive_pit::source),
    ("terminal_run", terminal_run::source),
    ("distant", distant::source),
];

/// Refuses settings that name a source that there is not.
pub fn check_settings(config: &Config) -> anyhow::Result<()> {
    let names: Vec<_> = SOURCES.iter().map(|(name, _)| *name).collect();
    for (stratum, settings) in &config.strata {
        let unknown = settings.abundance.as_deref().filter(|name| !names.contains(name));
        if let Some(name) = unknown {
            anyhow::bail!("in [strata.{stratum:?}]: abundance is {name:?}; use one of {}", names.join(", "));
        }
    }
    Ok(())
}

/// A field stratum with its sources, and its total from the chosen one.
pub fn assess(inputs: Inputs, name: &StratumName, tally: StratumTally, slow_fits: SlowFits) -> Stratum {
    let (mut stratum, settings) =
        (Stratum::from(tally), inputs.config.strata.get(&*name.stratum).cloned().unwrap_or_default());
    let is_complete = settings.complete.unwrap_or(inputs.config.complete);
    let context =
        Context { inputs, name, settings: &settings, stratum: &stratum, is_complete, slow_fits: slow_fits.into() };
    let mut sources: Vec<_> =
        SOURCES.iter().filter_map(|(kind, estimate)| Some(Source { kind, ..estimate(&context)? })).collect();
    stratum.slow_fits = context.slow_fits.into_inner();
    for source in sources.iter_mut().filter(|source| !is_complete && source.kind != TOTAL) {
        source.findings.add(Code::RunOpen, "the run is under way, until season.toml says complete = true");
    }
    stratum.chosen_source = choose(&sources, settings.abundance.as_deref());
    if let Some(source) = stratum.chosen_source.iter().flatten().next().map(|index| &sources[*index]) {
        let abundance = |quantity: &str| {
            source.whole(quantity).map(|estimate| Abundance { fish: estimate.value.max(0.0), se: estimate.se() })
        };
        (stratum.total, stratum.clipped_total) = (abundance(FISH), abundance(CLIPPED_FISH));
        stratum.tally.has_no_fish = source.overlaps_others;
    }
    stratum.sources = sources;
    stratum.reconcile_with_total();
    stratum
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
