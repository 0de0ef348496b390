//! The tables in a .zip file, as RMIS and PTAGIS send their downloads.

use std::fs::File;
use std::io::{self, Read};

use anyhow::{Context, ensure};

use super::text::Bytes;

const MOST_FILES: usize = 200;
const TABLE_ENDINGS: [&str; 6] = ["csv", "txt", "tsv", "dat", "log", "psc"];
const DAMAGED: &str = "it is a damaged or locked .zip file; download it again, or unpack it and send its files";

pub struct Unpacked {
    /// Each with its name and length.
    pub tables: Vec<(String, File, u64)>,
    pub passed_over: Vec<String>,
}

/// `None` for anything else, such as a workbook, which is an archive too.
pub fn unpack(bytes: &mut dyn Bytes, most_bytes: u64) -> anyhow::Result<Option<Unpacked>> {
    let Ok(mut archive) = zip::ZipArchive::new(bytes) else { return Ok(None) };
    let is_workbook = ["[Content_Types].xml", "xl/workbook.xml", "content.xml"]
        .iter()
        .any(|part| archive.index_for_name(part).is_some());
    if is_workbook || archive.len() > 10 * MOST_FILES {
        return Ok(None);
    }
    let (mut unpacked, mut room) = (Unpacked { tables: Vec::new(), passed_over: Vec::new() }, most_bytes);
    let too_large = || format!("it unpacks to more than {} GiB; unpack it and send its files", most_bytes >> 30);
    for index in 0..archive.len() {
        let member = archive.by_index(index).context(DAMAGED)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if member.is_dir() || member.size() == 0 || name.starts_with("__MACOSX/") {
            continue;
        }
        if !name.rsplit_once('.').is_some_and(|(_, ending)| TABLE_ENDINGS.contains(&ending.to_lowercase().as_str())) {
            unpacked.passed_over.push(name);
            continue;
        }
        ensure!(
            unpacked.tables.len() < MOST_FILES,
            "it holds more than {MOST_FILES} tables; unpack it and send the folder"
        );
        ensure!(member.size() <= room, too_large());
        // An archive can understate its size.
        let mut file = tempfile::tempfile()?;
        let length = io::copy(&mut member.take(room + 1), &mut file).context(DAMAGED)?;
        room = room.checked_sub(length).with_context(too_large)?;
        unpacked.tables.push((name, file, length));
    }
    Ok(Some(unpacked).filter(|unpacked| !unpacked.tables.is_empty()))
}
