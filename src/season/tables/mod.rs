//! Result tables: tallied strata, grouped by keys, through the estimators.

mod abundance;
mod arrays;
mod contributions;
mod counts;
mod expansions;
mod origin;
mod production;
mod row;
mod scope;
mod uncertainty;

pub use counts::RecordView;
pub use row::{Row, Status};
pub(super) use scope::{label, release_label};
pub use uncertainty::Prospect;

use super::Season;
use super::query::{Key, Methods, Query, Table};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::ledger::StratumId;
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

    /// The groups of `strata` that `query` asks for, in order.
    fn scopes<'a>(&'a self, query: &'a Query, strata: &[&'a Stratum]) -> Vec<Scope<'a>> {
        let cases = match query.methods.case {
            None if query.keys.contains(&Key::Case) => Case::ALL.map(Some).to_vec(),
            chosen => vec![chosen],
        };
        let mut scopes: Vec<_> = cases
            .into_iter()
            .flat_map(|case| Scope::group(self, query, Methods { case, ..query.methods }, strata))
            .collect();
        scopes.sort_by(|one, other| one.keys.cmp(&other.keys));
        // A stratum that only has an abundance matters to tag estimates only as a gap in a sum.
        scopes.retain(|scope| {
            query.table == Table::Abundance || scope.members.iter().any(|member| member.stratum.tally.is_for_tags)
        });
        scopes
    }

    fn rows(&self, query: &Query, strata: &[&Stratum]) -> Vec<Row> {
        let scopes = || self.scopes(query, strata).into_iter();
        let mut rows: Vec<_> = match query.table {
            Table::Expansions => scopes().flat_map(expansions::rows).collect(),
            Table::Contributions => scopes().flat_map(contributions::rows).collect(),
            Table::Origin => scopes().flat_map(origin::rows).collect(),
            Table::Abundance => scopes().flat_map(abundance::rows).collect(),
            Table::Arrays => arrays::rows(self, query),
            Table::Production => production::rows(self, query),
        };
        // Filters on strata and tags have been applied already.
        for (key, wanted) in query
            .filters
            .iter()
            .filter(|(key, _)| !query.table.is_by_stratum() || !(key.is_of_stratum() || key.is_of_release()))
        {
            rows.retain(|row| row.keys.iter().any(|(name, value)| *name == key.name() && value == wanted));
        }
        for (row, doubt) in rows.iter_mut().zip(self.doubt.iter().cycle()) {
            row.warnings.push(doubt.clone());
            row.status = if row.status == Status::Complete { Status::Provisional } else { row.status };
        }
        rows
    }
}
