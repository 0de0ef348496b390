//! The rows of incidental mortality, which draw on the years before and after.

use super::checks::Checks;
use super::system::System;
use crate::estimate::production::incidental::{Seasons, YOUNGEST};
use crate::estimate::production::{Component, Group, Production, Selection, Year};
use crate::finding::{Code, Finding, Findings};
use crate::words::some_of;

pub const COMPONENT: &str = "incidental_mortality";

/// `systems` are all the years that there are records of.
pub fn estimate(
    checks: &Checks,
    systems: &[System],
    survival: &[f64],
    selection: &Selection,
    findings: &mut Findings,
) -> Result<Production, Finding> {
    if survival.is_empty() {
        return Err(Finding::waiting(
            Code::SettingNeeded,
            "this needs the survival to each age; give it under [production] in season.toml",
        ));
    }
    if selection.age.is_some_and(|age| !(YOUNGEST..=YOUNGEST + survival.len()).contains(&age)) {
        return Err(Finding::unavailable(
            Code::SettingNeeded,
            "this age is outside those of the survival in season.toml",
        ));
    }
    let (now, span) = (
        checks
            .system
            .year
            .ok_or_else(|| Finding::waiting(Code::SettingNeeded, "this needs the year; give it in season.toml"))?,
        survival.len() as u16,
    );
    let is_whole = |system: &&System| system.has(Component::Ocean) && system.has(Component::Escapement);
    let system_of = |year: u16| systems.iter().filter(is_whole).find(|system| system.year == Some(year));
    let wanted = now.saturating_sub(span)..=now.saturating_add(span);
    let found: Vec<_> = wanted.clone().filter_map(system_of).collect();
    if found.len() < 2 * survival.len() + 1 {
        let missing = some_of(wanted.clone().filter(|year| system_of(*year).is_none()));
        return Err(Finding::waiting(
            Code::RecordsNeeded,
            format!(
                "this follows each brood from {} to {}, and lacks the ocean catch or escapement of {missing}; list their folders as other_seasons",
                wanted.start(),
                wanted.end()
            ),
        ));
    }
    for watershed in selection.wild_stocks {
        checks.surrogate(*watershed)?;
        checks.wild_stock(
            *watershed,
            &Selection { component: Some(Component::Escapement), ..*selection },
            true,
            findings,
        )?;
    }
    let is_unsettled = |system: &&&System| {
        system.year != Some(now)
            && (!system.unassigned.is_empty() || system.scope(|_, _| true).findings().is_provisional())
    };
    let unsettled: Vec<_> = found.iter().filter(is_unsettled).filter_map(|system| system.year).collect();
    if !unsettled.is_empty() {
        findings.add(Code::InputProvisional, format!("the records of {} are provisional", some_of(unsettled)));
    }

    let has_surrogates = |system: &System, at_sea: bool| {
        let places = system.places.iter().filter(|place| (place.component == Component::Ocean) == at_sea);
        places.flat_map(|place| place.sample.tags()).any(|tags| tags.group == Group::Surrogate)
    };
    let bare = found.iter().filter(|system| !has_surrogates(system, true) || !has_surrogates(system, false));
    let bare: Vec<_> = bare.filter_map(|system| system.year).collect();
    if !bare.is_empty() {
        findings.add(
            Code::NoSurrogateTags,
            format!("no surrogate tag was found at sea, or none inland, in {}", some_of(bare)),
        );
    }
    let oldest = YOUNGEST + survival.len();
    if selection.age.is_none()
        && checks.system.places.iter().flat_map(|place| place.sample.tags()).any(|tags| tags.age > oldest)
    {
        findings.add(
            Code::SettingNeeded,
            format!("leaves out fish older than {oldest}; add their survival in season.toml"),
        );
    }

    let strata: Vec<_> = found.iter().map(|system| system.estimator_strata()).collect();
    let years: Vec<_> = found.iter().zip(&strata).map(|(system, strata)| Year::new(&system.design, strata)).collect();
    let broods: Vec<_> =
        (0..checks.hatcheries.stocks.len()).map(|hatchery| checks.hatcheries.broods(hatchery, now)).collect();
    let loss = Seasons { years: &years, survival, broods: &broods }.loss(selection);
    if !loss.ages_left_out.is_empty() {
        let text = format!(
            "leaves out age {}, which lacks a stealth group, its recoveries or a surrogate group",
            some_of(&loss.ages_left_out)
        );
        if loss.estimate.variance == 0.0 {
            return Err(Finding::unavailable(Code::PartOfProduction, text));
        }
        findings.add(Code::PartOfProduction, text);
    }
    if loss.estimate.value < 0.0 {
        findings.push(
            Finding::new(
                Code::BelowZero,
                "this is below 0, as it can be by chance when the true loss is small beside its SE",
            )
            .slight(),
        );
    }
    Ok(Production { estimate: loss.estimate, raw: loss.estimate.value, negative_parts: 0 })
}
