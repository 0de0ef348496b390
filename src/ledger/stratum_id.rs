//! What tells one stratum from another.

use std::sync::Arc;

use crate::event::{CatchSample, Fact, Name, Species, StratumName, is_random_sample, text_or_blank};

/// A set of fish that is expanded as one.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum StratumId {
    /// Built from a crew's own records.
    Field(StratumName),
    /// One RMIS catch/sample row, or several that the agency pooled.
    Pool(PoolKey),
    /// RMIS recoveries whose catch/sample row is not here.
    Unplaced(RowKey),
    /// Lab reads of heads that no field record lists.
    UnmatchedReads,
    /// Strata that a `pool` record joins, by its name and the path of the first.
    Joined(Vec<String>),
}

/// What ties an RMIS recovery to its catch/sample row.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowKey {
    pub agency: Name,
    pub year: u16,
    pub species: Species,
    pub fishery: u16,
    pub catch_sample_id: Option<Name>,
    /// Recoveries that name no row are kept apart where they differ in what their tags stand for.
    pub apart: Option<&'static str>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PoolKey(Arc<[String]>);

impl PoolKey {
    pub(super) fn of(fact: &Fact, row: &CatchSample) -> Self {
        // ADFG declares a span of periods on rows that are already the pool.
        let spans_periods = row.first_period.zip(row.last_period).is_some_and(|(first, last)| first != last);
        if !spans_periods || &*row.agency == "ADFG" || !is_random_sample(row.sample_type) {
            return Self([fact.id.to_string()].into());
        }
        Self([vec![row.agency.to_string(), row.year.to_string()], row.pool_key()].concat().into())
    }
}

impl StratumId {
    /// Parts that tell this stratum from every other, for naming it outside the program.
    pub fn path(&self) -> Vec<String> {
        match self {
            Self::Field(name) => {
                vec!["field".to_owned(), name.stratum.to_string(), name.species.to_string(), text_or_blank(name.run)]
            }
            Self::Pool(PoolKey(parts)) => match &parts[..] {
                [row_id] => std::iter::once("rmis").chain(row_id.split('/').skip(1)).map(str::to_owned).collect(),
                _ => [&["rmis-pool".to_owned()], &parts[..]].concat(),
            },
            Self::Unplaced(row) => {
                let (year, fishery) = (row.year.to_string(), row.fishery.to_string());
                let id = text_or_blank(row.catch_sample_id.as_ref());
                let parts = ["unplaced".to_owned(), row.agency.to_string(), year, id, row.species.to_string(), fishery];
                parts.into_iter().chain(row.apart.map(str::to_owned)).collect()
            }
            Self::Joined(parts) => [&["pool".to_owned()], &parts[..]].concat(),
            Self::UnmatchedReads => vec!["unmatched".to_owned()],
        }
    }
}
