//! Sums whose strata are not parts of one whole: catch with escapement, or sites that one fish may pass in turn.

use super::production::counts_as;
use super::query::{Key, Table};
use super::scope::Scope;
use crate::abundance::Stratum;
use crate::estimate::production::Component;
use crate::finding::{Code, Finding};
use crate::season::Season;
use crate::words::some_of;

/// The sources that see a fish on its way, after which it may be seen again.
const OF_PASSAGE: [&str; 4] = ["counts", "marks", "pit", "distant"];

/// `None` where nothing says.
fn is_catch(season: &Season, stratum: &Stratum) -> Option<bool> {
    let by_source = || match stratum.chosen().ok()?.kind {
        "creel" => Some(true),
        kind => OF_PASSAGE.contains(&kind).then_some(false),
    };
    counts_as(season, stratum).and_then(|own| own.0).map(|own| own != Component::Escapement).or_else(by_source)
}

pub fn note(scope: &Scope) -> Option<Finding> {
    let (season, query) = (scope.season, scope.query);
    let is_of_fish = matches!(query.table, Table::Abundance | Table::Origin);
    // An agency reports each fish of a fishery once.
    let is_one_fishery = query.has(Key::Fishery) && scope.members[0].stratum.tally.is_of_agency;
    (is_of_fish && !query.has(Key::Stratum) && !is_one_fishery).then_some(())?;
    let strata =
        scope.strata().map(|members| members[0].stratum).filter(|own| own.total.is_some() && !own.tally.has_no_fish);
    let strata = Vec::from_iter(strata.map(|stratum| (stratum, is_catch(season, stratum))));
    let named =
        |kind: Option<bool>| strata.iter().find(|(_, own)| *own == kind).map(|(own, _)| &own.tally.labels.stratum);
    if let Some((catch, escapement)) = named(Some(true)).zip(named(Some(false))) {
        let text = format!("this adds catch, as of {catch}, to escapement, as of {escapement}");
        return Some(Finding::new(Code::UnlikeStrata, text));
    }
    let may_be_seen_again = |(stratum, kind): &&(&Stratum, Option<bool>)| {
        let (labels, settings) = (&stratum.tally.labels, season.config().strata.get(&stratum.tally.labels.stratum));
        let is_placed = stratum.tally.is_of_agency || settings.is_some_and(|own| own.component.is_some());
        let is_of_passage = stratum.chosen().is_ok_and(|source| OF_PASSAGE.contains(&source.kind));
        !is_placed && (is_of_passage || (kind.is_none() && labels.fishery.is_empty()))
    };
    let names = Vec::from_iter(strata.iter().filter(may_be_seen_again).map(|(own, _)| &own.tally.labels.stratum));
    let text = format!(
        "the fish of {} may also be in another stratum of this sum; if they cannot, give each a component in season.toml",
        some_of(&names)
    );
    (strata.len() > 1 && !names.is_empty()).then(|| Finding::new(Code::UnlikeStrata, text))
}
