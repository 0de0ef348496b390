//! `export`, `report` and `bulletin`: a season into files.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use clap::ValueEnum;
use serde_json::{Map, Value};

use super::files::name;
use super::season::{Filters, State};
use super::tell;
use crate::event::{Day, FactRef, Name, Species, Word};
use crate::formats::output::{self, Rows};
use crate::formats::{rmis_export, xlsx, zipped};
use crate::review;
use crate::season::Season;
use crate::store::{self, When};
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, RecordView};
use crate::words::counted;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum What {
    /// Every table but cohorts and forecast: one .xlsx, or a folder of CSV files
    #[value(aliases = ["csv", "xlsx", "tables"])]
    Estimates,
    Expansions,
    Contributions,
    Origin,
    Abundance,
    Arrays,
    Production,
    Cohorts,
    Network,
    Survival,
    Forecast,
    /// The path of each PIT tag up a river, as `network` reads it
    #[value(alias = "histories")]
    CaptureHistories,
    /// The records that count, as corrected, with a sheet or file for each kind
    Records,
    /// The whole log with its settings and closed versions, for `import`
    Events,
    /// One stratum's stratified Petersen matrix. --where chooses it
    Spas,
    /// A folder of RMIS files: recoveries, catch/sample, releases and locations
    Rmis,
    RmisRecoveries,
    RmisCatchSample,
    RmisReleases,
    /// The tables of a closed version as they were written when it was closed
    Frozen,
    /// For R: tables, covariances, a data dictionary and a script, as a folder or a .zip
    #[value(alias = "R")]
    R,
}

#[derive(clap::Args)]
pub struct Export {
    #[arg(value_enum)]
    what: What,
    /// The file or folder to write. A name that ends in .xlsx gives a workbook
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// For one table, its keys as for estimate
    #[arg(long, value_name = "KEY,...")]
    by: Option<String>,
    /// For RMIS files, the agency of strata that name none
    #[arg(long, value_name = "CODE", value_parser = name, default_value = "NONE")]
    agency: Name,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    state: State,
}

type Sheets = Vec<(String, Vec<Map<String, Value>>)>;

impl Export {
    pub async fn run(self) -> anyhow::Result<()> {
        let word = self.what.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
        let table = Table::parse(&word).ok();
        let is_filtered = table.is_some() || [What::Spas, What::CaptureHistories].contains(&self.what);
        ensure!(
            is_filtered || (self.by.is_none() && self.filters.pairs.is_empty()),
            "--by and --where are for one table, and {word} is exported whole"
        );
        if table == Some(Table::Forecast) {
            let (query, season) = (self.filters.query(Table::Forecast, None)?, self.state.load_for_forecast().await?);
            write_rows(&self.out, &word, &output::rows_of(&tables::table(&season, &query))?)?;
            return Ok(());
        }
        let (store, season) = self.state.open().await?;
        let rows = |query: &Query| output::rows_of(&tables::table(&season, query));
        match (self.what, table) {
            (_, Some(table)) => write_rows(&self.out, &word, &rows(&self.filters.query(table, self.by.as_deref())?)?)?,
            (What::Records, _) => write_sheets(&self.out, &records_by_kind(&season))?,
            (What::Events, _) => {
                let (time, mut file) = (store.time_of(&self.state.as_of).await?, draft(&self.out)?);
                store.export_log(&mut file, &season.config().text.0, season.position(), time).await?;
                finish(file, &self.out)?;
            }
            (What::CaptureHistories, _) => {
                let filters = self.filters.query(Table::Network, None)?.filters;
                let wanted = |key: Key| filters.iter().find(|(own, _)| *own == key).map(|(_, value)| value.as_str());
                let species = wanted(Key::Species).map(Species::parse).transpose().map_err(anyhow::Error::msg)?;
                write_rows(&self.out, &word, &tables::capture_histories(&season, species, wanted(Key::Site))?)?;
            }
            (What::R, _) => {
                let files = crate::report::files_for_r(&season, &crate::report::origin_of(&season, &self.state.as_of))?;
                match has_extension(&self.out, "zip") {
                    true => write(&self.out, &zipped::zipped(&files)?)?,
                    false => files.iter().try_for_each(|(name, content)| write(&self.out.join(name), content))?,
                }
            }
            (What::Spas, _) => write(&self.out, self.spas_matrix(&season)?.as_bytes())?,
            (What::Frozen, _) => {
                let When::Closed(name) = &self.state.as_of else { bail!("name a closed version with --as-of") };
                let tables: Map<String, Value> = serde_json::from_str(&store.frozen_tables(name).await?)?;
                let sheet = |(name, rows)| Ok((name, serde_json::from_value(rows)?));
                write_sheets(&self.out, &tables.into_iter().map(sheet).collect::<anyhow::Result<_>>()?)?;
            }
            (What::Estimates, _) => {
                let sheet = |table: Table| Ok((table.name().to_owned(), rows(&Query::usual(table))?));
                write_sheets(&self.out, &Table::ALL.into_iter().map(sheet).collect::<anyhow::Result<_>>()?)?;
            }
            _ => self.write_rmis(&season, word.strip_prefix("rmis-"), Day::of(store.now()))?,
        }
        store.close().await;
        Ok(())
    }

    fn spas_matrix(&self, season: &Season) -> anyhow::Result<String> {
        let rows = tables::table(season, &self.filters.query(Table::Abundance, Some("stratum,source"))?);
        let matrix = |row: &tables::Row| {
            let matrix = row
                .details
                .iter()
                .find_map(|(_, inputs)| serde_json::from_value::<Vec<Vec<f64>>>(inputs.get("matrix")?.clone()).ok())?;
            Some((review::title(row), matrix))
        };
        let found: std::collections::BTreeMap<_, _> = rows.iter().filter_map(matrix).collect();
        ensure!(!found.is_empty(), "no such stratum has a stratified Petersen table");
        ensure!(
            found.len() == 1,
            "several strata have a table; choose one with --where stratum=NAME: {}",
            Vec::from_iter(found.into_keys()).join("; ")
        );
        if rows.iter().any(|row| row.details.iter().any(|(_, inputs)| inputs.get("marks_se").is_some())) {
            tell(
                "warning: the marks are estimates, and a matrix has no place for their error; a fit of it has too small an SE",
            );
        }
        let line = |row: &Vec<f64>| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n";
        Ok(found.values().flatten().map(line).collect())
    }

    fn write_rmis(&self, season: &Season, only: Option<&str>, today: Day) -> anyhow::Result<()> {
        let events = review::rmis_records(season, &self.agency);
        ensure!(!events.is_empty(), "the season has no releases or samples of tags");
        for (kind, name, ..) in
            rmis_export::FILES.into_iter().filter(|(_, name, ..)| only.is_none_or(|only| only == *name))
        {
            let Some(file) = rmis_export::file(kind, &events, today, &self.agency) else {
                ensure!(only.is_none(), "the season has no {name}");
                continue;
            };
            write(
                &if only.is_some() { self.out.clone() } else { self.out.join(format!("{name}.csv")) },
                file.text.as_bytes(),
            )?;
            if !file.unfilled.is_empty() {
                tell(format!(
                    "before submitting it, fill in what the season does not know: {}",
                    file.unfilled.join(", ")
                ));
            }
        }
        let rows = tables::table(season, &Query::usual(Table::Expansions));
        let unsettled = rows.iter().filter(|row| row.is_unsettled()).count() as u64;
        if unsettled > 0 {
            let strata = counted(unsettled, "stratum is", "strata are");
            tell(format!(
                "warning: {strata} provisional or waiting, which RMIS files cannot say; see `fishtally estimate expansions`"
            ));
        }
        let unmatched = review::unmatched_lab_reads(season) as u64;
        if unmatched > 0 {
            tell(format!(
                "warning: {} left out; `fishtally reconcile` lists them",
                counted(unmatched, "lab read with no head is", "lab reads with no head are")
            ));
        }
        Ok(())
    }
}

fn records_by_kind(season: &Season) -> Sheets {
    let mut facts: Vec<_> = season.ledger().facts().filter(|fact| fact.event.is_data()).collect();
    facts.sort_by(|one, other| (one.event.kind(), &one.id).cmp(&(other.event.kind(), &other.id)));
    let row = |fact: &FactRef| {
        let RecordView { id, source, line, corrected_by, mut event } = RecordView::of(fact);
        event.shift_remove("kind");
        let origin = [
            ("record", id.into()),
            ("source", source.into()),
            ("line", line.into()),
            ("corrected_by", corrected_by.into()),
        ];
        event.extend(origin.map(|(name, value)| (name.to_owned(), value)));
        event
    };
    let sheet = |facts: &[_]| output::with_all_columns(facts.iter().map(row).collect(), "record");
    facts
        .chunk_by(|one, other| one.event.kind() == other.event.kind())
        .map(|facts| (facts[0].event.kind().to_owned(), sheet(facts)))
        .collect()
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// One table, as a workbook or else as CSV.
pub fn write_rows(path: &Path, name: &str, rows: &Rows) -> anyhow::Result<()> {
    if has_extension(path, "xlsx") {
        return write(path, &xlsx::workbook([(name, rows)])?);
    }
    let mut file = draft(path)?;
    output::stream_csv(&mut file, rows)?;
    finish(file, path)
}

fn write_sheets(path: &Path, sheets: &Sheets) -> anyhow::Result<()> {
    ensure!(!has_extension(path, "csv"), "this is several tables; name a folder or an .xlsx file, or export one table");
    let mut filled =
        sheets.iter().filter(|(_, rows)| !rows.is_empty()).map(|(name, rows)| (name.as_str(), &rows[..])).peekable();
    ensure!(filled.peek().is_some(), "there are no rows");
    match has_extension(path, "xlsx") {
        true => write(path, &xlsx::workbook(filled)?),
        false => filled.try_for_each(|(name, rows)| {
            write_rows(&path.join(format!("{}.csv", crate::mqtt::escape(name))), name, rows)
        }),
    }
}

pub fn write(path: &Path, content: &[u8]) -> anyhow::Result<()> {
    let mut file = draft(path)?;
    file.write_all(content).with_context(|| format!("cannot write {}", path.display()))?;
    finish(file, path)
}

/// A file is written beside its place and then moved there, so that a failure leaves no half of one.
fn draft(path: &Path) -> anyhow::Result<BufWriter<tempfile::NamedTempFile>> {
    let is_ours = path.file_name().is_some_and(|name| name == store::FILE_NAME || name == crate::settings::FILE_NAME);
    ensure!(!is_ours, "{} is part of a season; choose another name", path.display());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let open = |path: &Path| std::fs::File::create_new(path);
    let file = std::fs::create_dir_all(folder).and_then(|()| tempfile::Builder::new().make_in(folder, open));
    file.map(BufWriter::new).with_context(|| format!("cannot write {}", path.display()))
}

fn finish(file: BufWriter<tempfile::NamedTempFile>, path: &Path) -> anyhow::Result<()> {
    let moved = file.into_inner().map_err(std::io::Error::from).and_then(|file| Ok(file.persist(path)?));
    let advice = if cfg!(windows) && path.exists() { "; if Excel has it open, close it there" } else { "" };
    moved.with_context(|| format!("cannot write {}{advice}", path.display()))?;
    tell(format!("wrote {}", path.display()));
    Ok(())
}

#[derive(clap::Args)]
pub struct Report {
    #[arg(long, value_name = "PATH", default_value = "report.html")]
    out: PathBuf,
    #[command(flatten)]
    state: State,
}

impl Report {
    pub async fn run(self) -> anyhow::Result<()> {
        let (store, season) = self.state.open().await?;
        let provenance = crate::report::Provenance::gather(&store, &season, &self.state.as_of).await?;
        store.close().await;
        let folder = format!("{}-tables", self.out.file_stem().unwrap_or_default().to_string_lossy());
        let mut download = |name: &str, rows: &mut dyn Iterator<Item = tables::Row>| {
            let path = self.out.with_file_name(&folder).join(format!("{name}.csv"));
            let mut file = draft(&path)?;
            output::stream_csv(&mut file, rows)?;
            finish(file, &path)?;
            let escaped = |byte: u8| {
                if byte.is_ascii_alphanumeric() || byte == b'-' {
                    char::from(byte).into()
                } else {
                    format!("%{byte:02X}")
                }
            };
            Ok(format!("{}/{name}.csv", folder.bytes().map(escaped).collect::<String>()))
        };
        write(&self.out, crate::report::season(&season, &provenance, &mut download)?.as_bytes())?;
        super::season::leave(season);
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Bulletin {
    #[arg(long, value_name = "PATH", default_value = "bulletin.html")]
    out: PathBuf,
    #[command(flatten)]
    state: State,
}

impl Bulletin {
    pub async fn run(self) -> anyhow::Result<()> {
        let store = store::Store::open(&self.state.season.path).await?;
        let time = store.time_of(&self.state.as_of).await?;
        let senders = store.senders(time).await?;
        store.close().await;
        let (season, _) = self.state.load_with_history().await?;
        write(&self.out, crate::report::bulletin(&season, time, &senders).as_bytes())
    }
}
