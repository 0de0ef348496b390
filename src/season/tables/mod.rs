//! Result tables: tallied strata, grouped by keys, through the estimators.

mod contributions;
mod counts;
mod expansions;
mod origin;
mod row;
mod scope;

pub use row::Row;

use super::query::{Key, Methods, Query, Table};
use super::stratum::Stratum;
use super::{Season, StratumId};
use crate::estimate::carcass::Case;
use scope::Scope;

impl Season {
    /// The rows of a table.
    pub fn table(&self, query: &Query) -> Vec<Row> {
        self.rows(query, &self.strata.values().collect::<Vec<_>>())
    }

    /// The rows that one stratum gives on its own. None once it has no records.
    pub fn stratum_table(&self, id: &StratumId, query: &Query) -> Vec<Row> {
        self.rows(query, self.strata.get(id).as_slice())
    }

    fn rows(&self, query: &Query, strata: &[&Stratum]) -> Vec<Row> {
        let cases = match query.methods.case {
            None if query.keys.contains(&Key::Case) => Case::ALL.map(Some).to_vec(),
            chosen => vec![chosen],
        };
        let mut scopes: Vec<_> = cases
            .into_iter()
            .flat_map(|case| Scope::group(self, query, Methods { case, ..query.methods }, strata))
            .collect();
        scopes.sort_by(|one, other| one.keys.cmp(&other.keys));
        let rows_of = match query.table {
            Table::Expansions => expansions::rows,
            Table::Contributions => contributions::rows,
            Table::Origin => origin::rows,
        };
        scopes.into_iter().flat_map(rows_of).collect()
    }
}
