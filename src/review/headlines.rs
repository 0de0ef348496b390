//! The few numbers that sum a season up.

use std::collections::BTreeMap;

use serde::Serialize;

use super::titles::title;
use crate::season::Season;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row};

const MOST_HEADLINES: usize = 12;

#[derive(Debug, Clone, Serialize)]
pub struct Headline {
    pub title: String,
    pub fish: Row,
    pub hatchery_share: Option<Row>,
    /// `None` where there is no CV, as for a count taken as exact.
    pub meets_target: Option<bool>,
}

/// The finest keys that give few enough headlines.
pub fn headline_keys(season: &Season) -> &'static [Key] {
    let are_few = |keys: &&[Key]| {
        let query = Query::new(Table::Abundance, keys);
        tables::rows_in_turn(season, &query).filter(is_of_fish).nth(MOST_HEADLINES).is_none()
    };
    let finer: [&[Key]; 2] = [&[Key::Stratum], &[Key::Year, Key::Fishery, Key::Watershed]];
    finer.into_iter().find(are_few).unwrap_or(&[Key::Year, Key::Agency, Key::Fishery])
}

fn is_of_fish(row: &Row) -> bool {
    row.key("quantity") == Some("fish")
}

fn fish_rows(season: &Season, keys: &[Key]) -> Vec<Row> {
    let mut rows = tables::table(season, &Query::new(Table::Abundance, keys));
    rows.retain(is_of_fish);
    rows
}

pub fn headlines(season: &Season, keys: &[Key]) -> Vec<Headline> {
    let shares = tables::table(season, &Query::new(Table::Origin, keys))
        .into_iter()
        .filter(|row| row.key("quantity") == Some("hatchery_share"));
    let mut shares: BTreeMap<_, _> = shares.map(|row| (title(&row), row)).collect();
    let headline = |fish: Row| {
        let (title, cv) = (title(&fish), fish.estimate.and_then(|estimate| estimate.cv()).filter(|cv| *cv > 0.0));
        Headline {
            hatchery_share: shares.remove(&title),
            title,
            meets_target: cv.map(|cv| cv <= season.config().cv_target()),
            fish,
        }
    };
    fish_rows(season, keys).into_iter().map(headline).collect()
}
