//! `close`, `versions` and `compare`.

use serde_json::Value;

use super::files::name;
use super::season::{Filters, State, print, print_one};
use super::{Output, SeasonFolder, tell};
use crate::event::Name;
use crate::formats::output::{self, Format};
use crate::store::{Store, When};
use crate::tables::query::{Query, Table};
use crate::tables::{self, Row};
use crate::words::{counted, some_of};
use crate::{archive, review};

#[derive(clap::Args)]
pub struct Close {
    /// The version's name, for --as-of
    #[arg(value_parser = name)]
    name: Name,
    /// Who closed it and why
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    note: String,
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    output: Output,
}

impl Close {
    pub async fn run(self) -> anyhow::Result<()> {
        let (store, season) = State { as_of: When::Now, season: self.season }.open().await?;
        let version = archive::close_version(&store, &self.name, &season, &self.note).await?;
        store.close().await;
        let rows = Table::ALL.into_iter().flat_map(|table| tables::table(&season, &Query::usual(table)));
        let unsettled: Vec<_> = rows.filter(Row::is_unsettled).collect();
        for (count, one, several) in [
            (unsettled.len() as u64, "estimate was provisional or waiting", "estimates were provisional or waiting"),
            (review::exceptions(&season).len() as u64, "exception was open", "exceptions were open"),
            (review::unapplied_amendments(&season).len() as u64, "fix had no effect", "fixes had no effect"),
        ] {
            (count > 0).then(|| tell(format!("warning: {} when it was closed", counted(count, one, several))));
        }
        let mut summaries = review::Summaries::default();
        summaries.add(&unsettled);
        for own in summaries.in_order().iter().filter(|own| own.material > 0) {
            tell(format!(
                "  {} in {}: {}",
                own.code.name(),
                counted(own.material, "estimate", "estimates"),
                own.code.meaning()
            ));
        }
        print_one(self.output.format, &version)
    }
}

#[derive(clap::Args)]
pub struct Versions {
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    output: Output,
}

impl Versions {
    pub async fn run(self) -> anyhow::Result<()> {
        let store = Store::open(&self.season.path).await?;
        let versions = store.closed_versions().await?;
        store.close().await;
        print(self.output.format, &output::rows_of(&versions)?)
    }
}

#[derive(clap::Args)]
pub struct Compare {
    /// A closed version, a date or a time
    before: When,
    /// Another
    #[arg(default_value = "now")]
    after: When,
    /// The table to compare [default: each]
    #[arg(long, value_enum)]
    table: Option<Table>,
    /// Its keys, as for estimate
    #[arg(long, value_name = "KEY,...", requires = "table")]
    by: Option<String>,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    season: SeasonFolder,
    #[command(flatten)]
    output: Output,
}

impl Compare {
    pub async fn run(self) -> anyhow::Result<()> {
        let (store, before) = State { as_of: self.before, season: self.season.clone() }.open().await?;
        store.close().await;
        let after = State { as_of: self.after, season: self.season }.load().await?;
        before.doubt.iter().chain(&after.doubt).for_each(|doubt| tell(format!("warning: {}", doubt.text)));
        let mut rows = Vec::new();
        for table in self.table.map_or(Table::ALL.to_vec(), |table| vec![table]) {
            let query = match self.filters.query(table, self.by.as_deref()) {
                Err(_) if self.table.is_none() && table != Table::Contributions => continue,
                query => query?,
            };
            let named = |row| [("table".to_owned(), table.name().into())].into_iter().chain(row).collect();
            rows.extend(review::changes_since(&after, &before, &query).into_iter().map(named));
        }
        if self.output.format != Format::Json {
            rows = output::with_all_columns(rows, "before");
        }
        for row in rows.iter_mut().filter(|_| self.output.format == Format::Table) {
            let records = Vec::from_iter(row["records"].as_array().into_iter().flatten().filter_map(Value::as_str));
            let shown = if records.len() > 3 {
                format!("{} records: {}, …", records.len(), records[0])
            } else {
                some_of(records)
            };
            row["records"] = shown.into();
            row.retain(|column, _| !["se_before", "status_before"].contains(&column.as_str()));
        }
        print(self.output.format, &rows)
    }
}
