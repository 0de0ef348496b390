//! Events as RMIS files of format 4.1. After RMIS's own columns come those that only fishtally reads.

use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use super::layout::{Column, Layout};
use super::output::{defuse, plain};
use super::sheets::rmis::LAYOUTS;
use crate::event::{
    CatchSample, Clip, Day, Detection, Event, Name, Rearing, Recovery, Release, Run, Species, TagStatus, Word, json,
};

/// For each kind: its file, its record code, and its columns in the order of the specification.
pub const FILES: [(&str, &str, &str, &str); 4] = [
    (
        "recovery",
        "recoveries",
        "R",
        "submission_date reporting_agency sampling_agency recovery_id species run_year recovery_date recovery_date_type period_type period \
         fishery gear adclip_selective_fishery estimation_level recovery_location_code sampling_site recorded_mark sex weight weight_code \
         weight_type length length_code length_type detection_method tag_status tag_code tag_type sequential_number \
         sequential_column_number sequential_row_number catch_sample_id sample_type sampled_maturity sampled_run sampled_length_range \
         sampled_sex sampled_mark estimated_number",
    ),
    (
        "catch_sample",
        "catch-sample",
        "S",
        "submission_date reporting_agency sampling_agency catch_sample_id species catch_year period_type period first_period last_period \
         fishery adclip_selective_fishery estimation_level catch_location_code detection_method sample_type sampled_maturity sampled_run \
         sampled_length_range sampled_sex sampled_mark number_caught escapement_estimation_method number_sampled number_estimated \
         number_recovered_decoded number_recovered_no_cwts number_recovered_lost_cwts number_recovered_unreadable \
         number_recovered_unresolved number_recovered_not_processed number_recovered_pseudotags mr_1st_partition_size mr_1st_sample_size \
         mr_1st_sample_known_ad_status mr_1st_sample_obs_adclips mr_2nd_partition_size mr_2nd_sample_size mr_2nd_sample_known_ad_status \
         mr_2nd_sample_obs_adclips mark_rate awareness_factor sport_mark_incidence_sampl_size sport_mark_inc_sampl_obs_adclips",
    ),
    (
        "release",
        "releases",
        "T",
        "submission_date reporting_agency release_agency coordinator tag_code_or_release_id tag_type first_sequential_number \
         last_sequential_number related_group_type related_group_id species run brood_year first_release_date last_release_date \
         release_location_code hatchery_location_code stock_location_code release_stage rearing_type study_type release_strategy avg_weight \
         avg_length study_integrity cwt_1st_mark cwt_1st_mark_count cwt_2nd_mark cwt_2nd_mark_count non_cwt_1st_mark non_cwt_1st_mark_count \
         non_cwt_2nd_mark non_cwt_2nd_mark_count counting_method tag_loss_rate tag_loss_days tag_loss_sample_size tag_reused comments",
    ),
    (
        "location",
        "locations",
        "L",
        "submission_date reporting_agency location_code location_type name latitude longitude rmis_basin rmis_region epa_reach description",
    ),
];

/// The columns that every row must fill, and that a season may have nothing for.
const REQUIRED: [&str; 9] = [
    "coordinator",
    "release_agency",
    "brood_year",
    "release_location_code",
    "recovery_location_code",
    "catch_location_code",
    "period",
    "adclip_selective_fishery",
    "detection_method",
];

pub struct File {
    pub text: String,
    /// The required columns that some of its rows leave blank.
    pub unfilled: Vec<&'static str>,
}

/// Cells by their headings.
type Cells = BTreeMap<&'static str, String>;

/// The file of the events of `kind`, or `None` if there are none. Rows that have no submission date get `today`,
/// and those with no agency `agency`.
pub fn file(kind: &str, events: &[Event], today: Day, agency: &Name) -> Option<File> {
    let (layout, (_, _, record_code, standard)) =
        LAYOUTS.iter().find(|layout| layout.event_kind == kind).zip(FILES.iter().find(|file| file.0 == kind))?;
    let strata =
        events.iter().filter_map(|event| if let Event::CatchSample(row) = event { Some(&**row) } else { None });
    let strata: HashMap<_, _> =
        strata.map(|row| ((&row.agency, row.year, row.fishery, &row.catch_sample_id), row)).collect();
    let cells = |event: &Event| {
        let mut cells = Cells::from([
            ("submission_date", packed(event.submitted().unwrap_or(today))),
            ("reporting_agency", agency.to_string()),
        ]);
        cells.extend(stored_cells(layout, event).filter(|(heading, _)| *heading != "submission_date"));
        match event {
            Event::Release(release) => add_marks(&mut cells, release),
            Event::CatchSample(row) => add_sample(&mut cells, row),
            Event::Recovery(head) => {
                let row = head
                    .catch_sample_id
                    .as_ref()
                    .and_then(|id| strata.get(&(&head.agency, head.year, head.fishery, id)));
                add_head(&mut cells, head, row.copied());
            }
            _ => {}
        }
        cells
    };
    let rows: Vec<_> = events.iter().filter(|event| event.kind() == kind).map(cells).collect();
    let mut headings: Vec<_> = standard.split_whitespace().collect();
    let is_required = |heading: &&str| REQUIRED.contains(heading) && rows.iter().any(|row| !row.contains_key(heading));
    let unfilled = headings.iter().copied().filter(is_required).collect();
    let more =
        layout.columns.iter().map(Column::heading).filter(|heading| rows.iter().any(|row| row.contains_key(heading)));
    headings.extend(Vec::from_iter(more.filter(|heading| !headings.contains(heading))));

    let mut text = format!("record_code,format_version,{}\r\n", headings.join(","));
    for row in &rows {
        // No value may hold a quotation mark.
        let cell = |heading: &&str| {
            row.get(heading).map_or(String::new(), |text| format!("\"{}\"", defuse(text.replace('"', "'"))))
        };
        let code = row.get("record_code").map_or(*record_code, String::as_str);
        text += &format!("\"{code}\",\"4.1\",{}\r\n", headings.iter().map(cell).collect::<Vec<_>>().join(","));
    }
    (!rows.is_empty()).then_some(File { text, unfilled })
}

fn packed(day: Day) -> String {
    day.to_string().replace('-', "")
}

/// To at most so many decimals.
fn rounded(number: f64, decimals: i32) -> String {
    ((number * 10f64.powi(decimals)).round() / 10f64.powi(decimals)).to_string()
}

fn stored_cells(layout: &Layout, event: &Event) -> impl Iterator<Item = (&'static str, String)> {
    let mut fields = json::event_fields(event);
    if let Some(Value::Object(basis)) = fields.shift_remove("basis") {
        fields.extend(
            basis
                .into_iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(name, value)| (format!("basis_{name}"), value)),
        );
    }
    layout.columns.iter().filter_map(move |column| {
        let (value, word) = fields.get(column.field).map(|value| (value, value.as_str().unwrap_or_default()))?;
        let code = match column.field {
            "species" => Species::rmis_code(word),
            "run" => Run::rmis_code(word),
            "status" => TagStatus::rmis_code(word),
            "rearing" => Rearing::rmis_code(word),
            "detection" => Detection::rmis_code(word),
            "selective" => value.as_bool().map(|is_selective| if is_selective { "S" } else { "N" }.to_owned()),
            "mark" => value.as_u64().map(|mark| format!("{mark:04}")),
            "period" | "first_period" | "last_period" => value.as_u64().map(|period| format!("{period:02}")),
            "date" => super::date::packed(word),
            "mark_rate" => value.as_f64().map(|rate| rounded(rate, 4)),
            "reported_expansion" => value.as_f64().map(|factor| rounded(factor, 2)),
            "length_mm" | "caught" => value.as_f64().map(|number| rounded(number, 0)),
            // Without the ".0" of JSON.
            _ => value.as_f64().map(|number| number.to_string()),
        };
        Some((column.heading(), code.unwrap_or_else(|| plain(value))))
    })
}

/// A second mark may be given only after a first.
fn add_marks(cells: &mut Cells, release: &Release) {
    let tagged = (
        [["cwt_1st_mark", "cwt_1st_mark_count"], ["cwt_2nd_mark", "cwt_2nd_mark_count"]],
        [release.clipped_tagged, release.unclipped_tagged],
    );
    let untagged = (
        [["non_cwt_1st_mark", "non_cwt_1st_mark_count"], ["non_cwt_2nd_mark", "non_cwt_2nd_mark_count"]],
        [release.clipped_untagged, release.unclipped_untagged],
    );
    for (columns, counts) in [tagged, untagged] {
        for ([mark, count], (code, fish)) in
            columns.into_iter().zip(["5000", "0000"].into_iter().zip(counts).filter(|(_, fish)| *fish > 0))
        {
            cells.extend([(mark, code.to_owned()), (count, fish.to_string())]);
        }
    }
    if release.tagged() == 0 && (release.released() > 0 || release.tag_code.starts_with('!')) {
        let id = format!("!{}", release.tag_code.trim_start_matches('!'));
        cells.extend([("record_code", "N".to_owned()), ("tag_code_or_release_id", id)]);
    }
}

fn add_sample(cells: &mut Cells, row: &CatchSample) {
    let Some(rate) = row.mark_rate.filter(|_| row.sampled > 0) else { return };
    let known = row.clips_examined.unwrap_or(row.sampled).min(row.sampled);
    let counts = [
        ("mr_1st_partition_size", row.sampled),
        ("mr_1st_sample_size", known),
        ("mr_1st_sample_known_ad_status", known),
        ("mr_1st_sample_obs_adclips", (rate.get() * f64::from(known)).round() as u32),
    ];
    cells.extend(counts.map(|(heading, count)| (heading, count.to_string())));
}

/// A head repeats what its catch/sample row says of the stratum.
fn add_head(cells: &mut Cells, head: &Recovery, row: Option<&CatchSample>) {
    const REPEATED: [&str; 9] = [
        "period_type",
        "period",
        "adclip_selective_fishery",
        "detection_method",
        "sampled_maturity",
        "sampled_run",
        "sampled_length_range",
        "sampled_sex",
        "sampled_mark",
    ];
    let of_rows = LAYOUTS.iter().find(|layout| layout.event_kind == "catch_sample");
    if let Some((layout, row)) = of_rows.zip(row) {
        for (heading, text) in stored_cells(layout, &Event::CatchSample(row.clone().into()))
            .filter(|(heading, _)| REPEATED.contains(heading))
        {
            cells.entry(heading).or_insert(text);
        }
    }
    let mark = match head.clip {
        Some(Clip::Clipped) => "5000",
        Some(Clip::Unclipped) => "0000",
        _ => "9009",
    };
    cells.insert("recorded_mark", mark.to_owned());
    cells.extend((head.status == TagStatus::BlankWire).then(|| ("tag_type", "16".to_owned())));
    cells.extend((head.sample_type == Some(5)).then(|| ("estimated_number", "0".to_owned())));
}
