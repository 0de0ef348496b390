//! The few numbers that sum a season up. A crew's strata are never added, as two of them may hold the same fish.

use std::collections::BTreeMap;

use serde::Serialize;

use super::titles::title;
use crate::abundance::Stratum;
use crate::season::Season;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row, Status};

const MOST_HEADLINES: usize = 12;

#[derive(Debug, Clone, Serialize)]
pub struct Headline {
    pub title: String,
    pub fish: Row,
    pub hatchery_share: Option<Row>,
    /// `None` where there is no CV, as for a count taken as exact, and where a CV that is small enough is that of
    /// a provisional estimate.
    pub meets_target: Option<bool>,
}

/// The strata of crews, and those of agencies' RMIS files.
pub fn of_crews_and_agencies(season: &Season) -> (Vec<&Stratum>, Vec<&Stratum>) {
    season.strata().values().partition(|stratum| !stratum.tally.is_of_agency)
}

/// The finest keys that give few enough headlines of RMIS strata.
pub fn headline_keys(season: &Season) -> &'static [Key] {
    let (_, of_agencies) = of_crews_and_agencies(season);
    let are_few = |keys: &&[Key]| {
        let query = Query::new(Table::Abundance, keys);
        tables::rows_of_strata(season, &query, of_agencies.clone()).filter(is_of_fish).nth(MOST_HEADLINES).is_none()
    };
    let finer: [&[Key]; 2] = [&[Key::Stratum], &[Key::Year, Key::Fishery, Key::Watershed]];
    finer.into_iter().find(are_few).unwrap_or(&[Key::Year, Key::Agency, Key::Fishery])
}

fn is_of_fish(row: &Row) -> bool {
    row.key("quantity") == Some("fish")
}

/// `table` with a row for each of the crews' strata, and with RMIS strata grouped by `keys`.
pub fn headline_table(season: &Season, table: Table, keys: &[Key]) -> Vec<Row> {
    if keys.contains(&Key::Stratum) {
        return tables::table(season, &Query::new(table, keys));
    }
    let (of_crews, of_agencies) = of_crews_and_agencies(season);
    let of = |keys: &[Key], strata| Vec::from_iter(tables::rows_of_strata(season, &Query::new(table, keys), strata));
    [of(&[Key::Stratum], of_crews), of(keys, of_agencies)].concat()
}

pub fn headlines(season: &Season, keys: &[Key]) -> Vec<Headline> {
    let [abundance, origin] = [Table::Abundance, Table::Origin].map(|table| headline_table(season, table, keys));
    headlines_in(season, abundance, origin)
}

/// The same from the two headline tables.
pub fn headlines_in(season: &Season, mut abundance: Vec<Row>, origin: Vec<Row>) -> Vec<Headline> {
    abundance.retain(is_of_fish);
    paired(season, abundance, origin)
}

/// Those of `strata` alone, grouped by `keys`.
pub fn headlines_of(season: &Season, keys: &[Key], strata: Vec<&Stratum>) -> Vec<Headline> {
    let of = |table| Vec::from_iter(tables::rows_of_strata(season, &Query::new(table, keys), strata.clone()));
    paired(season, of(Table::Abundance), of(Table::Origin))
}

fn paired(season: &Season, abundance: Vec<Row>, origin: Vec<Row>) -> Vec<Headline> {
    let shares = origin.into_iter().filter(|row| row.key("quantity") == Some("hatchery_share"));
    let mut shares: BTreeMap<_, _> = shares.map(|row| (title(&row), row)).collect();
    let headline = |fish: Row| {
        let (title, cv) = (title(&fish), fish.estimate.and_then(|estimate| estimate.cv()).filter(|cv| *cv > 0.0));
        let is_precise = cv.map(|cv| cv <= season.config().cv_target());
        Headline {
            hatchery_share: shares.remove(&title),
            title,
            meets_target: is_precise.filter(|is_precise| !is_precise || fish.status() == Status::Complete),
            fish,
        }
    };
    // A stratum whose one figure is its clipped fish, or a run that it is a part of, has that for its headline.
    let of_strata = abundance.chunk_by(|one, next| title(one) == title(next));
    of_strata
        .filter_map(|rows| rows.iter().find(|row| is_of_fish(row)).or(rows.first()))
        .cloned()
        .map(headline)
        .collect()
}
