//! `audit`: what became of every row.

use serde_json::Value;

use super::Output;
use super::season::{State, key_and_value, print};
use crate::formats::output::Format;
use crate::review::{self, AuditQuery};
use crate::tables::query::Table;

#[derive(clap::Args)]
pub struct Audit {
    /// Keys to add up by: file, stratum, day, kind, species, run, fate, reason [default: file]
    #[arg(long, value_name = "KEY,...", conflicts_with = "rows")]
    by: Option<String>,
    /// Only rows with this value of one of those keys, such as fate=left_out. With --table, also of that table's keys
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = key_and_value)]
    filters: Vec<(String, String)>,
    /// Only the rows behind the figures of this table that --where picks out
    #[arg(long, value_enum)]
    table: Option<Table>,
    /// List each row with its file, line and fate
    #[arg(long)]
    rows: bool,
    #[command(flatten)]
    state: State,
    #[command(flatten)]
    output: Output,
}

impl Audit {
    pub async fn run(self) -> anyhow::Result<()> {
        let query = AuditQuery::new(self.by.as_deref(), &self.filters, self.table, self.rows)?;
        let (store, season) = self.state.open().await?;
        let unlogged = store.unlogged(Some(store.time_of(&self.state.as_of).await?)).await?;
        store.close().await;
        let mut rows = review::audit(&season, &unlogged, &query);
        for reasons in
            rows.iter_mut().filter(|_| self.output.format != Format::Json).filter_map(|row| row.get_mut("reasons"))
        {
            let in_words =
                |reason: &Value| format!("{} {}", reason["rows"], reason["code"].as_str().unwrap_or_default());
            *reasons = Vec::from_iter(reasons.as_array().into_iter().flatten().map(in_words)).join(", ").into();
        }
        print(self.output.format, &rows)
    }
}
