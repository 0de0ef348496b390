//! The names and codes on a rehearsed season's records.

use crate::estimate::production::Group;
use crate::sim::place::Place;
use crate::sim::stocks::Stocks;

pub const FIRST_YEAR: u16 = 2026;

pub const AGENCY: &str = "Made-up agency";

pub fn tag_code(hatchery: usize, group: Group, brood_year: u16) -> String {
    format!("{:02}{:03}{}", hatchery + 1, brood_year % 1000, group as usize + 1)
}

/// A place's stratum, fishery and watershed, as its records name them.
pub fn labels(stocks: &Stocks, place: Place) -> [String; 3] {
    let watershed = place.watershed().map_or("", |index| &stocks.world.watersheds[index].name);
    // A name has 200 characters at most.
    let stratum = |kind: &str| format!("{} {kind}", watershed.chars().take(190).collect::<String>());
    match place {
        Place::Ocean => ["Ocean", "10", "Ocean"].map(str::to_owned),
        Place::Mainstem => ["Mainstem", "mainstem", "Mainstem"].map(str::to_owned),
        Place::Terminal(_) => [stratum("sport"), "terminal".to_owned(), watershed.to_owned()],
        Place::River(_) => [stratum("spawners"), "spawning ground".to_owned(), watershed.to_owned()],
        Place::Hatchery(_) => [stratum("hatchery"), "hatchery".to_owned(), watershed.to_owned()],
    }
}
