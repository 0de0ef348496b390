//! The columns of PTAGIS query exports. Users pick their own columns, so most may be absent.

use serde_json::Value;

use super::layout::Kind::{Code, MonthFirstTime, Text, Whole};
use super::layout::{Column, Fields, Layout, column};
use crate::event::{Species, Word};

const PIT_TAG: Column = column("pit_tag", Code, &["tag_code", "tag"]);
const ANTENNA: Column = column("antenna", Text, &["antenna_id", "antenna"]);
const CONFIGURATION: Column =
    column("configuration", Whole, &["antenna_group_configuration_value", "configuration_id"]);
const SPECIES: Column = column("species", Text, &["mark_species_name", "species_name"]);
const REARING: Column = column("rearing", Text, &["mark_rear_type_name", "rear_type_name"]);

const EXPORT: Layout =
    Layout { format: "", event_kind: "", columns: &[], signature: &[], required: &[], is_typed: false, finish };

pub const LAYOUTS: &[Layout] = &[
    Layout {
        format: "ptagis-tag-history",
        event_kind: "pit_recapture",
        columns: &[
            PIT_TAG,
            ANTENNA,
            CONFIGURATION,
            SPECIES,
            REARING,
            column("how", Text, &["event_type_name", "event_type"]),
            column("time", MonthFirstTime, &["event_date_time_value", "event_date_time"]),
            column("site", Text, &["event_site_code_value", "event_site_code"]),
            column("site_name", Text, &["event_site_name", "event_site"]),
        ],
        signature: &["pit_tag", "how"],
        required: &["time"],
        ..EXPORT
    },
    Layout {
        format: "ptagis-interrogation-detail",
        event_kind: "pit_detection",
        columns: &[
            PIT_TAG,
            ANTENNA,
            CONFIGURATION,
            SPECIES,
            column("time", MonthFirstTime, &["obs_time_value", "obs_time"]),
            column("site", Text, &["site_code_value", "site_code"]),
            column("site_name", Text, &["site_name", "site"]),
        ],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
    Layout {
        format: "ptagis-recapture-detail",
        event_kind: "pit_recapture",
        columns: &[
            PIT_TAG,
            column("time", MonthFirstTime, &["recap_date_mmddyyyy", "recap_date"]),
            column("site_name", Text, &["recap_site_name", "recap_site"]),
        ],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
    Layout {
        format: "ptagis-tagging-detail",
        event_kind: "pit_tagging",
        columns: &[
            PIT_TAG,
            SPECIES,
            REARING,
            column("time", MonthFirstTime, &["mark_date_mmddyyyy", "mark_date"]),
            column("site", Text, &["mark_site_code_value", "mark_site_code"]),
            column("site_name", Text, &["mark_site_name", "mark_site"]),
        ],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
];

/// Picks the kind of event from the row's type, and keeps only that kind's fields.
fn finish(fields: &mut Fields) {
    let text = |fields: &Fields, field: &str| fields.get(field).and_then(Value::as_str).map(str::to_owned);
    // "YFK - Yankee Fork Salmon River".
    if let Some(name) = text(fields, "site_name") {
        fields.entry("site").or_insert(name.split(" - ").next().into());
    }
    // A spreadsheet drops an antenna's leading zero.
    if let Some(antenna) = text(fields, "antenna") {
        fields["antenna"] = format!("{antenna:0>2}").into();
    }
    if text(fields, "species").is_some_and(|species| Species::parse(&species).is_err()) {
        fields["species"] = "other".into();
    }
    let kind = match text(fields, "how").map(|how| how.to_lowercase()).as_deref() {
        Some("observation") => "pit_detection".to_owned(),
        Some("mark") => "pit_tagging".to_owned(),
        _ => text(fields, "kind").unwrap_or_default(),
    };
    let own: &[&str] = match kind.as_str() {
        "pit_detection" => &["antenna", "configuration", "species"],
        "pit_tagging" => &["species", "rearing"],
        _ => &["how"],
    };
    fields.retain(|field, _| ["pit_tag", "time", "site"].iter().chain(own).any(|kept| kept == field));
    fields.insert("kind".to_owned(), kind.into());
}
