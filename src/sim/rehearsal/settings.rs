//! A rehearsed season's `season.toml`.

use serde_json::{Map, Value, json};

use super::diary::merged;
use super::names::{FIRST_YEAR, labels};
use super::{pit, surveys};
use crate::sim::model::Model;
use crate::sim::place::Place;
use crate::sim::targets::YEARS_EACH_SIDE;

/// `indicator` is the watershed whose fish are the marks of the test fishery.
pub fn write(name: Option<&str>, model: &Model, year: u16, fish: &[(Place, u64)], indicator: Option<usize>) -> String {
    let (stocks, design) = (&model.stocks, &model.designs[model.designs.len() - 1]);
    let mut watersheds = Map::new();
    for (index, wild) in design
        .watersheds
        .iter()
        .enumerate()
        .filter(|(index, _)| fish.iter().any(|(place, _)| place.watershed() == Some(*index)))
    {
        // A watershed with no wild stock still needs a surrogate for the few wild fish that chance leaves it.
        let surrogate = &stocks.hatcheries[wild.surrogate.unwrap_or(0)].name;
        watersheds.insert(
            stocks.world.watersheds[index].name.to_string(),
            json!({ "surrogate": surrogate, "hatchery_fish": !wild.is_alone }),
        );
    }
    let years = FIRST_YEAR..FIRST_YEAR + stocks.world.years as u16;
    let others = years.filter(|other| (1..=YEARS_EACH_SIDE as u16).contains(&other.abs_diff(year)));
    let is_selective = stocks.scheme.is_selective();
    let production = json!({
        "scheme": stocks.scheme, "wild_estimator": design.estimator.name(), "ageing_error": design.age_correction.as_ref().map(|correction| correction.chances()),
        "survival": is_selective.then_some(model.assumed_survival),
        "other_seasons": is_selective.then(|| others.map(|other| format!("../{other}")).collect::<Vec<_>>()),
        "watersheds": watersheds,
    });
    let strata = indicator.map(|indicator| {
        let own = fish.iter().filter(|(place, _)| place.watershed() == Some(indicator)).map(|(place, _)| labels(stocks, *place)[0].clone());
        let stocks = json!({ &*stocks.world.watersheds[indicator].name: own.collect::<Vec<_>>() });
        json!({ surveys::TEST_FISHERY: { "species": "chinook", "run": "fall", "complete": true, "distant": { "stocks": stocks } } })
    });
    let arrays = pit::ARRAYS.map(|(name, antenna, _)| json!({ "name": name, "antennas": [antenna] }));
    let settings = json!({
        "name": format!("{}, {year} (made-up fish)", name.unwrap_or("Simulated season")), "year": year, "carcass_case": 1,
        "periods": "never",
        "production": merged(json!({}), production), "strata": strata, "sites": { pit::SITE: { "arrays": arrays } },
    });
    let settings: Value = merged(json!({}), settings);
    let heading = "# A simulated season. Its clips are never misread, so every carcass is used.\n# Its samples are even, so each stratum has one expansion, as in the simulator.\n";
    heading.to_owned() + &toml::to_string(&settings).expect("it holds only text, numbers, lists and tables")
}
