//! PTAGIS's M5 interrogation files: JSON that holds each line that a site's readers wrote, with the time that it came.

use anyhow::Context;
use serde::Deserialize;

use super::biomark::state_in;
use super::log::{Log, is_date};
use super::names::in_ptagis_time;
use super::oregon::is_tag;
use crate::formats::{Given, Reading};

pub const FORMAT: &str = "ptagis-m5";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    site_code: String,
    interrogation_field_data: Vec<Record>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Record {
    timestamp: String,
    field_data: String,
    field_data_type: String,
    #[serde(rename = "systemID")]
    system_id: Option<String>,
    #[serde(rename = "antennaID")]
    antenna_id: Option<String>,
}

pub fn is_sign(text: &str) -> bool {
    text.contains("\"interrogationFieldData\"")
}

/// A record's place in the file stands for its line. Its own timestamp counts, as readers' clocks are not kept.
pub fn read(text: &str, given: &Given) -> anyhow::Result<Reading> {
    let file: File = serde_json::from_str(text).context("as an M5 interrogation file it is damaged; get it again")?;
    let mut log = Log::new(FORMAT, given);
    log.name_site(&file.site_code);
    for (number, record) in (1..).zip(&file.interrogation_field_data) {
        let (line, words) = ((number, &*record.field_data), Vec::from_iter(record.field_data.split_whitespace()));
        let time = in_ptagis_time(&record.timestamp).map_or(record.timestamp.clone(), |time| time.to_string());
        let kind = words.first().map_or("", |first| first.trim_start_matches('*'));
        // A multiplexer writes its own id and then the antenna's, before the date or the tag.
        let is_id = |word: &&&str| word.len() == 2 && word.bytes().all(|digit| digit.is_ascii_hexdigit());
        let written = words.iter().take_while(|word| !is_date(word) && !is_tag(word)).filter(is_id).last().copied();
        let antenna = record.antenna_id.as_deref().or(written).or(record.system_id.as_deref());
        let is_report = kind.ends_with(':') && kind != "TAG:";
        match words.iter().find(|word| is_tag(word)) {
            _ if is_report => state_in(&record.field_data)
                .into_iter()
                .for_each(|state| log.report(line, &time, antenna.filter(|own| *own != "00"), state)),
            _ if record.field_data_type.to_lowercase().contains("test") => {}
            Some(tag) => log.detect(line, &time, tag, antenna),
            None if kind == "TAG:" || (written.is_some() && words.iter().any(|word| is_date(word))) => {
                log.reject(line, None, "is a read whose tag code is damaged; void it")
            }
            None => {}
        }
    }
    Ok(log.take_part(true))
}
