//! Events as RMIS files of format 4.1. After RMIS's own columns come those that only fishtally reads.

use serde_json::{Map, Value};

use super::output::{defuse, plain};
use super::sheets::rmis::LAYOUTS;
use crate::event::{Day, Detection, Event, Rearing, Run, Species, TagStatus, Word, json};

/// For each kind: its file, its record code, and its columns in the order of the specification.
/// Release and location files have only the columns that are stored.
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
    ("release", "releases", "T", ""),
    ("location", "locations", "L", ""),
];

/// The file of the events of `kind`, or `None` if there are none. Rows that have no submission date get `today`.
pub fn file(kind: &str, events: &[Event], today: Day) -> Option<String> {
    let (layout, (_, _, record_code, standard)) =
        LAYOUTS.iter().find(|layout| layout.event_kind == kind).zip(FILES.iter().find(|file| file.0 == kind))?;
    let rows: Vec<_> = events.iter().filter(|event| event.kind() == kind).map(|event| fields(event, today)).collect();
    let field_under =
        |heading: &str| layout.columns.iter().find(|column| column.heading() == heading).map(|column| column.field);
    let mut headings: Vec<_> = standard.split_whitespace().collect();
    let is_needed = |field: &str| layout.required.contains(&field) || rows.iter().any(|row| row.contains_key(field));
    let more: Vec<_> = layout
        .columns
        .iter()
        .filter(|column| is_needed(column.field) && !headings.contains(&column.heading()))
        .map(|column| column.heading())
        .collect();
    headings.extend(more);

    let mut text = format!("record_code,format_version,{}\r\n", headings.join(","));
    for row in &rows {
        let cell = |heading: &&str| {
            let value = field_under(heading).and_then(|field| row.get(field));
            value.map_or(String::new(), |value| format!("\"{}\"", defuse(plain(value)).replace('"', "\"\"")))
        };
        text += &format!("\"{record_code}\",\"4.1\",{}\r\n", headings.iter().map(cell).collect::<Vec<_>>().join(","));
    }
    (!rows.is_empty()).then_some(text)
}

fn fields(event: &Event, today: Day) -> Map<String, Value> {
    let mut fields = json::event_fields(event);
    if let Some(Value::Object(basis)) = fields.shift_remove("basis") {
        fields.extend(
            basis
                .into_iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(name, value)| (format!("basis_{name}"), value)),
        );
    }
    fields.insert("submitted".to_owned(), event.submitted().unwrap_or(today).to_string().replace('-', "").into());
    if let Event::Release(release) = event {
        let counts =
            [release.clipped_tagged, release.unclipped_tagged, release.clipped_untagged, release.unclipped_untagged];
        for ((column, mark), count) in
            [("cwt_1st", "5000"), ("cwt_2nd", "0000"), ("non_cwt_1st", "5000"), ("non_cwt_2nd", "0000")]
                .into_iter()
                .zip(counts)
                .filter(|(_, count)| *count > 0)
        {
            fields.extend([(format!("{column}_mark"), mark.into()), (format!("{column}_mark_count"), count.into())]);
        }
    }
    for (field, value) in &mut fields {
        let word = value.as_str().unwrap_or_default();
        let code = match field.as_str() {
            "species" => Species::rmis_code(word),
            "run" => Run::rmis_code(word),
            "status" => TagStatus::rmis_code(word),
            "rearing" => Rearing::rmis_code(word),
            "detection" => Detection::rmis_code(word),
            "mark" => value.as_u64().map(|mark| format!("{mark:04}")),
            "date" => super::date::packed(word),
            // Without the ".0" of JSON.
            _ => value.as_f64().map(|number| number.to_string()),
        };
        code.into_iter().for_each(|code| *value = code.into());
    }
    fields
}
