//! What a field stratum is called and grouped by.

use super::Labels;
use crate::event::{Event, FactRef, Name, StratumName, Total};
use crate::ledger::Ledger;
use crate::settings::Config;

/// The year is left blank unless a total or `season.toml` gives it.
pub fn labels(name: &StratumName, facts: &[FactRef], ledger: &Ledger, config: &Config) -> Labels {
    let settings = config.strata.get(&*name.stratum).cloned().unwrap_or_default();
    let mut totals: Vec<_> = facts
        .iter()
        .filter_map(|fact| if let Event::Total(total) = &fact.event { Some(total) } else { None })
        .collect();
    totals.sort_by_key(|total| std::cmp::Reverse(total.date));
    let label = |field: &'static str, in_settings: Option<String>, of_total: fn(&Total) -> &Option<Name>| {
        let in_totals = || totals.iter().find_map(|total| of_total(total).as_ref()).map(Name::to_string);
        in_settings.map(|text| ledger.names.spelling(field, &text)).or_else(in_totals)
    };
    Labels {
        agency: label("agency", settings.agency, |total| &total.agency).unwrap_or_default(),
        fishery: label("fishery", settings.fishery, |total| &total.fishery).unwrap_or_default(),
        watershed: label("watershed", settings.watershed, |total| &total.watershed),
        year: totals.iter().find_map(|total| total.year).or(config.year),
        stratum: name.stratum.to_string(),
        species: Some(name.species),
        run: name.run,
        ..Labels::default()
    }
}
