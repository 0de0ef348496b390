//! The report, the tables and a backup, as files to save.

use std::fs::File;
use std::io::Seek;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{Query as Parameters, State};
use axum::response::Response;
use axum::routing::get;
use tokio::runtime::Handle;
use tokio_util::io::ReaderStream;

use super::login::Editor;
use super::request::{Failure, Pairs, attachment, take_when};
use crate::formats::output::{rows_of, stream_csv};
use crate::formats::xlsx;
use crate::formats::zipped::{write_zip, zipped};
use crate::live::Live;
use crate::report::{self, Provenance};
use crate::season::Season;
use crate::sending::{HOW_READ, MAPS};
use crate::store::{self, Store, When};
use crate::tables::query::{Query, Table};
use crate::{settings, tables};

/// A file's name and content.
type Download = anyhow::Result<(&'static str, Vec<u8>)>;

pub fn router() -> Router<Arc<Live>> {
    let of = |make| get(move |live, pairs| download(live, pairs, make));
    Router::new()
        .route("/downloads/report", of(report))
        .route("/downloads/tables", of(workbook))
        .route("/downloads/r", of(for_r))
        .route("/downloads/backup", get(backup))
}

async fn download(
    State(live): State<Arc<Live>>,
    Parameters(mut pairs): Pairs,
    make: fn(&Store, &Season, &When) -> Download,
) -> Result<Response, Failure> {
    let (when, store) = (take_when(&mut pairs)?, live.store.clone());
    // On a season of its own, so that a long report holds up no live estimate.
    let made = live.look_back(live.config().await, when.clone(), move |season| make(&store, &season, &when)).await?;
    let (name, content) = made.map_err(Failure::of_input)?;
    Ok(attachment(name, content))
}

/// One page, or a .zip if it has tables that are too long for that.
fn report(store: &Store, season: &Season, when: &When) -> Download {
    let (provenance, mut files) = (Handle::current().block_on(Provenance::gather(store, season, when))?, Vec::new());
    let page = report::season(season, &provenance, &mut |name, rows| {
        let (name, mut file) = (format!("report-tables/{name}.csv"), Vec::new());
        stream_csv(&mut file, rows)?;
        files.push((name.clone(), file));
        Ok(name)
    })?;
    if files.is_empty() {
        return Ok(("report.html", page.into()));
    }
    files.push(("report.html".to_owned(), page.into()));
    Ok(("report.zip", zipped(&files)?))
}

fn workbook(_: &Store, season: &Season, _: &When) -> Download {
    let sheet = |table: Table| Ok((table.name(), rows_of(&tables::table(season, &Query::usual(table)))?));
    let mut sheets = Table::ALL.into_iter().map(sheet).collect::<anyhow::Result<Vec<_>>>()?;
    sheets.retain(|(_, rows)| !rows.is_empty());
    anyhow::ensure!(!sheets.is_empty(), "the season has no estimates yet");
    Ok(("estimates.xlsx", xlsx::workbook(sheets.iter().map(|(name, rows)| (*name, &rows[..])))?))
}

fn for_r(_: &Store, season: &Season, when: &When) -> Download {
    Ok(("for-r.zip", zipped(&report::files_for_r(season, &report::origin_of(season, when))?)?))
}

/// Unpacked, it is a season like any other.
async fn backup(State(live): State<Arc<Live>>, _: Editor) -> Result<Response, Failure> {
    let folder = live.store.folder().to_owned();
    let scratch = tempfile::Builder::new().prefix("unfinished-backup-").tempdir_in(&folder)?;
    live.store.back_up(&scratch.path().join("copy")).await?;
    let pack = move || {
        let mut paths = Vec::from(
            [store::FILE_NAME, settings::FILE_NAME]
                .map(|name| (name.to_owned(), scratch.path().join("copy").join(name))),
        );
        for own in [MAPS, HOW_READ] {
            let files = std::fs::read_dir(folder.join(own)).into_iter().flatten().flatten();
            paths.extend(files.map(|file| (format!("{own}/{}", file.file_name().to_string_lossy()), file.path())));
        }
        let files =
            paths.into_iter().filter(|(_, path)| path.is_file()).map(|(name, path)| Ok((name, File::open(path)?)));
        let mut archive = write_zip(tempfile::tempfile_in(&folder)?, files)?;
        archive.rewind()?;
        anyhow::Ok(archive)
    };
    let archive = tokio::fs::File::from_std(tokio::task::spawn_blocking(pack).await??);
    Ok(attachment(
        &format!("season-backup-{}.zip", jiff::Timestamp::now().strftime("%Y%m%d-%H%M")),
        Body::from_stream(ReaderStream::new(archive)),
    ))
}
