//! PTAGIS's P4 tagging files: XML with an `MRREvent` for each mark, recapture or recovery.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use quick_xml::events::Event as Xml;

use super::names::{in_ptagis_time, of_species_code};
use crate::event::{Clip, Clues, Event, Name, PitRecapture, PitTagging, Rearing, Reject, Word};
use crate::formats::Reading;
use crate::words::counted;

pub const FORMAT: &str = "ptagis-p4";

const EVENT: &str = "MRREvent";

/// What stands for the tag of a fish that was only counted.
const NO_TAG: &str = "..........";

type Fields = BTreeMap<String, String>;

pub fn read(text: &str) -> anyhow::Result<Reading> {
    let (mut reader, mut reading) =
        (quick_xml::Reader::from_str(text), Reading { format: FORMAT, ..Reading::default() });
    let (mut open, mut field, mut untagged) = (None::<(u32, usize, Fields)>, String::new(), 0);
    let (mut line, mut counted_to) = (1, 0);
    loop {
        let start = reader.buffer_position() as usize;
        line += text.as_bytes()[counted_to..start].iter().filter(|byte| **byte == b'\n').count() as u32;
        counted_to = start;
        match reader
            .read_event()
            .with_context(|| format!("line {line}: as a P4 file it is damaged; export it again"))?
        {
            Xml::Start(element) if element.local_name().into_inner() == EVENT => {
                open = Some((line, start, Fields::new()))
            }
            Xml::Start(element) => field = element.local_name().into_inner().to_owned(),
            Xml::Text(value) if !field.is_empty() => {
                open.iter_mut()
                    .for_each(|(.., fields)| fields.entry(field.clone()).or_default().push_str(value.trim()));
            }
            Xml::End(element) => {
                field.clear();
                let Some((line, from, fields)) = open.take_if(|_| element.local_name().into_inner() == EVENT) else {
                    continue;
                };
                match event(&fields) {
                    Ok(Some(event)) => reading.reads.push((event, line)),
                    Ok(None) => untagged += 1,
                    Err((column, problem)) => reading.batch.rejects.push(Reject {
                        line: Some(line),
                        column: Some(column.to_owned()),
                        value: fields.get(column).cloned(),
                        ..Reject::whole(&text.as_bytes()[from..start], problem)
                            .with_clues(Clues::of_kind("pit_tagging"))
                    }),
                }
            }
            Xml::Eof => break,
            _ => {}
        }
    }
    ensure!(open.is_none() && text.contains("</PTAGISData>"), "as a P4 file it is cut off; export it again");
    reading
        .warnings
        .extend((untagged > 0).then(|| format!("{} no tag, and not read", counted(untagged, "fish has", "fish have"))));
    Ok(reading)
}

fn event(fields: &Fields) -> Result<Option<Event>, (&'static str, String)> {
    let text = |field: &str| fields.get(field).map(String::as_str).filter(|text| !text.is_empty());
    let needed = |field: &'static str| text(field).ok_or((field, "is missing; add it".to_owned()));
    let name = |field: &'static str| {
        text(field).map(Name::try_from).transpose().map_err(|problem| (field, problem.to_owned()))
    };
    let time = |field: &'static str| {
        in_ptagis_time(needed(field)?)
            .ok_or((field, "is not a time such as 2024-05-01T09:30:00-07:00; mend it".to_owned()))
    };
    if text("PITTag") == Some(NO_TAG) || text("EventType") == Some("Tally") {
        return Ok(None);
    }
    let pit_tag = needed("PITTag")?.parse().map_err(|problem: &str| ("PITTag", problem.to_owned()))?;
    let has_flag =
        |flag: &str| text("ConditionalComments").is_some_and(|flags| flags.split_whitespace().any(|own| own == flag));
    let (site, kind) = (name("EventSite")?, text("SpeciesRunRearType").unwrap_or_default());
    // M is a fish that died before release, which must not count as released.
    if needed("EventType")? != "Mark" || has_flag("M") {
        let how = if has_flag("M") { Some(Name::fixed("Mortality")) } else { name("EventType")? };
        return Ok(Some(Event::PitRecapture(PitRecapture {
            pit_tag,
            time: time("EventDate")?,
            site,
            how,
            is_local_time: None,
        })));
    }
    Ok(Some(Event::PitTagging(PitTagging {
        pit_tag,
        time: time("EventDate")?,
        site,
        species: of_species_code(kind),
        rearing: kind.get(2..3).and_then(|code| Rearing::parse(code).ok()),
        clip: has_flag("AD").then_some(Clip::Clipped),
        release_site: name("ReleaseSite")?,
        release_time: text("ReleaseDate").map(|_| time("ReleaseDate")).transpose()?,
        release_group: None,
        is_local_time: None,
    })))
}
