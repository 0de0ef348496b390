//! The columns of RMIS files, formats 4.1 to 5.0. Those that no estimate needs are not read.

use serde_json::Value;

use crate::event::rmis_codes::is_sport;
use crate::event::{Detection, Event, Recovery, Word};
use crate::formats::cell;
use crate::formats::layout::Kind::{Code, DateIfClear, Number, Text, Whole};
use crate::formats::layout::{Column, Fields, Layout, column};

const AGENCY: Column = column("agency", Text, &["reporting_agency"]);
const SUBMITTED: Column = column("submitted", DateIfClear, &["submission_date"]);
const SPECIES: Column = column("species", Text, &[]);
const FISHERY: Column = column("fishery", Whole, &[]);
const SAMPLE_TYPE: Column = column("sample_type", Whole, &[]);
const CATCH_SAMPLE_ID: Column = column("catch_sample_id", Code, &[]);
const RELEASE_CODE: Column = column("tag_code", Code, &["tag_code_or_release_id"]);
const RELEASE_RUN: Column = column("run", Text, &[]);
const BROOD_YEAR: Column = column("brood_year", Whole, &[]);
const REARING: Column = column("rearing", Text, &["rearing_type"]);
const HATCHERY: Column = column("hatchery", Text, &["hatchery_location_name"]);
const HATCHERY_LOCATION: Column = column("hatchery_location", Text, &["hatchery_location_code"]);
const STOCK: Column = column("stock", Text, &["stock_location_name"]);

/// The four counts of a release: the field of each count, that of its mark, and where it goes if clipped and if not.
pub const MARKED_COUNTS: [(&str, &str, [&str; 2]); 4] = [
    ("cwt_1st_mark_count", "cwt_1st_mark", ["clipped_tagged", "unclipped_tagged"]),
    ("cwt_2nd_mark_count", "cwt_2nd_mark", ["clipped_tagged", "unclipped_tagged"]),
    ("non_cwt_1st_mark_count", "non_cwt_1st_mark", ["clipped_untagged", "unclipped_untagged"]),
    ("non_cwt_2nd_mark_count", "non_cwt_2nd_mark", ["clipped_untagged", "unclipped_untagged"]),
];

const RECOVERIES: Layout = Layout {
    format: "rmis-recoveries",
    event_kind: "recovery",
    columns: &[
        AGENCY,
        SUBMITTED,
        SPECIES,
        FISHERY,
        SAMPLE_TYPE,
        CATCH_SAMPLE_ID,
        column("year", Whole, &["run_year"]),
        column("recovery_id", Text, &[]),
        column("status", Text, &["tag_status"]),
        column("tag_code", Code, &[]),
        column("reported_expansion", Number, &["estimated_number", "number_cwt_estimated"]),
        column("date", Text, &["recovery_date"]),
        column("date_year", Whole, &["recovery_date_year"]),
        column("date_month", Whole, &["recovery_date_month"]),
        column("date_day", Whole, &["recovery_date_day"]),
        column("location", Text, &["recovery_location_code"]),
        column("length_mm", Number, &["length"]),
        column("detection", Text, &["detection_method"]),
        column("recorded_mark", Text, &[]),
        column("selective", Text, &["adclip_selective_fishery"]),
        column("area", Text, &[]),
    ],
    signature: &["recovery_id", "status"],
    required: &["agency", "year", "species", "fishery", "tag_code"],
    is_typed: false,
    unstated: &[],
    finish: |fields| {
        join_date(fields);
        read_how_it_was_found(fields);
        restore_spaces(fields, "location");
        Ok(())
    },
};

pub const LAYOUTS: &[Layout] = &[
    // Recoveries come first, because query exports append release columns to them.
    RECOVERIES,
    Layout {
        format: "rmis-catch-sample",
        event_kind: "catch_sample",
        columns: &[
            AGENCY,
            SUBMITTED,
            SPECIES,
            FISHERY,
            SAMPLE_TYPE,
            CATCH_SAMPLE_ID,
            column("year", Whole, &["catch_year"]),
            column("detection", Text, &["detection_method"]),
            column("location", Text, &["catch_location_code"]),
            column("location_name", Text, &["catch_location_name"]),
            column("period_type", Whole, &[]),
            column("period", Whole, &[]),
            column("first_period", Whole, &[]),
            column("last_period", Whole, &[]),
            column("selective", Text, &["adclip_selective_fishery"]),
            column("maturity", Whole, &["sampled_maturity"]),
            column("run", Text, &["sampled_run"]),
            column("mark", Whole, &["sampled_mark"]),
            column("caught", Number, &["number_caught"]),
            column("sampled", Whole, &["number_sampled"]),
            column("reported_expansion", Number, &["number_estimated", "number_cwt_estimated"]),
            column("sex", Text, &["sampled_sex"]),
            column("length_range", Text, &["sampled_length_range"]),
            column("mark_rate", Number, &[]),
            column("mr_1st_partition_size", Text, &[]),
            column("mr_1st_sample_known_ad_status", Text, &[]),
            column("mr_1st_sample_obs_adclips", Text, &[]),
            column("mr_2nd_partition_size", Text, &[]),
            column("mr_2nd_sample_known_ad_status", Text, &[]),
            column("mr_2nd_sample_obs_adclips", Text, &[]),
            column("decoded", Whole, &["number_recovered_decoded"]),
            column("no_tag", Whole, &["number_recovered_no_cwts"]),
            column("tag_lost", Whole, &["number_recovered_lost_cwts"]),
            column("unreadable", Whole, &["number_recovered_unreadable"]),
            column("unresolved", Whole, &["number_recovered_unresolved"]),
            column("not_processed", Whole, &["number_recovered_not_processed"]),
            column("blank_wire", Whole, &["number_recovered_pseudotags"]),
            column("basis_exact_caught", Number, &[]),
            column("basis_caught_se", Number, &[]),
            column("basis_clipped_caught", Number, &[]),
            column("basis_clipped_caught_se", Number, &[]),
            column("basis_detector_share", Number, &[]),
            column("basis_examined", Whole, &[]),
            column("basis_flagged", Whole, &[]),
            column("basis_heads_processed", Whole, &[]),
            column("basis_tags_found", Whole, &[]),
        ],
        signature: &["catch_sample_id", "caught"],
        // Every column that the expansion or its pooling depends on.
        required: &[
            "agency",
            "year",
            "species",
            "fishery",
            "sample_type",
            "location",
            "first_period",
            "last_period",
            "sampled",
            "decoded",
            "no_tag",
            "tag_lost",
            "unreadable",
            "unresolved",
            "not_processed",
            "blank_wire",
        ],
        is_typed: false,
        unstated: &[],
        finish: |fields| {
            fields.fill_in("sampled", 0);
            gather_basis(fields);
            gather_clips(fields);
            restore_spaces(fields, "location");
            Ok(())
        },
    },
    Layout {
        format: "rmis-releases",
        event_kind: "release",
        columns: &[
            SUBMITTED,
            SPECIES,
            RELEASE_CODE,
            RELEASE_RUN,
            BROOD_YEAR,
            REARING,
            HATCHERY,
            HATCHERY_LOCATION,
            STOCK,
            column("production_expansion_se", Number, &[]),
            column("group", Text, &["fishtally_group"]),
            column("cwt_1st_mark", Whole, &[]),
            column("cwt_1st_mark_count", Whole, &[]),
            column("cwt_2nd_mark", Whole, &[]),
            column("cwt_2nd_mark_count", Whole, &[]),
            column("non_cwt_1st_mark", Whole, &[]),
            column("non_cwt_1st_mark_count", Whole, &[]),
            column("non_cwt_2nd_mark", Whole, &[]),
            column("non_cwt_2nd_mark_count", Whole, &[]),
        ],
        signature: &["tag_code", "cwt_1st_mark_count"],
        required: &[
            "species",
            "rearing",
            "cwt_1st_mark",
            "cwt_1st_mark_count",
            "cwt_2nd_mark",
            "cwt_2nd_mark_count",
            "non_cwt_1st_mark",
            "non_cwt_1st_mark_count",
            "non_cwt_2nd_mark",
            "non_cwt_2nd_mark_count",
        ],
        is_typed: false,
        unstated: &[],
        finish: |fields| {
            fields.fill_in("rearing", "unknown");
            sort_counts_by_clip(fields);
            restore_spaces(fields, "hatchery_location");
            Ok(())
        },
    },
    // RMIS's release report has the counts sorted by clip.
    Layout {
        format: "rmis-releases",
        event_kind: "release",
        columns: &[
            SUBMITTED,
            SPECIES,
            RELEASE_CODE,
            RELEASE_RUN,
            BROOD_YEAR,
            REARING,
            HATCHERY,
            HATCHERY_LOCATION,
            STOCK,
            column("clipped_tagged", Whole, &["tagged_adclipped"]),
            column("unclipped_tagged", Whole, &["tagged_unclipped"]),
            column("clipped_untagged", Whole, &["untagged_adclipped"]),
            column("unclipped_untagged", Whole, &["untagged_unclipped"]),
            column("untagged_unknown", Whole, &[]),
        ],
        signature: &["tag_code", "clipped_tagged", "unclipped_tagged", "clipped_untagged", "unclipped_untagged"],
        required: &["species", "rearing"],
        is_typed: false,
        unstated: &[],
        finish: |fields| {
            fields.fill_in("rearing", "unknown");
            fields.fill_in("clipped_tagged", 0);
            let unclipped =
                ["unclipped_untagged", "untagged_unknown"].map(|field| take_whole(fields, field).unwrap_or(0));
            fields.set("unclipped_untagged", unclipped[0] + unclipped[1]);
            restore_spaces(fields, "hatchery_location");
            Ok(())
        },
    },
    // A query's export has only the columns that were chosen.
    Layout {
        signature: &["agency", "year", "fishery", "tag_code"],
        unstated: &[("recovery_id", Recovery::NO_ID), ("status", "read")],
        ..RECOVERIES
    },
    Layout {
        format: "rmis-locations",
        event_kind: "location",
        columns: &[
            SUBMITTED,
            column("code", Text, &["location_code"]),
            column("location_type", Whole, &[]),
            column("name", Text, &[]),
            column("region", Text, &["rmis_region"]),
            column("basin", Text, &["rmis_basin"]),
        ],
        signature: &["code", "location_type"],
        required: &[],
        is_typed: false,
        unstated: &[],
        finish: |fields| {
            restore_spaces(fields, "code");
            Ok(())
        },
    },
];

/// A mark's first of four digits is 5 for a clipped adipose fin. Reading it as a number copes with lost zeros.
fn sort_counts_by_clip(fields: &mut Fields) {
    fields.set("clipped_tagged", 0);
    for (count, mark, [clipped, unclipped]) in MARKED_COUNTS {
        let [count, mark] = [count, mark].map(|field| take_whole(fields, field).unwrap_or(0));
        let field = if mark / 1000 == 5 { clipped } else { unclipped };
        let sum = fields.get(field).and_then(Value::as_u64).unwrap_or(0) + count;
        fields.set(field, sum);
    }
}

/// No head is lost for a slip in these, which only refine its tagged fraction.
fn read_how_it_was_found(fields: &mut Fields) {
    if let Some(detection) = fields.get_mut("detection") {
        detection.as_str().is_none_or(|word| Detection::parse(word).is_err()).then(|| detection.take());
    }
    let fishery = fields.get("fishery").and_then(Value::as_u64).and_then(|code| u16::try_from(code).ok());
    if let Some(selective) = fields.get_mut("selective") {
        *selective = match selective.as_str() {
            Some("S" | "s") => true.into(),
            // In other fisheries it goes without saying.
            Some("N" | "n") if fishery.is_some_and(is_sport) => false.into(),
            _ => Value::Null,
        };
    }
    let clip = take_number(fields, "recorded_mark").and_then(|mark| match (mark / 1000.0) as u8 {
        0 => Some("unclipped"),
        5 => Some("clipped"),
        _ => None,
    });
    clip.into_iter().for_each(|clip| fields.set("clip", clip));
}

/// The mark rate of the specification, where it is blank and its counts are not, and the fish that it rests on.
fn gather_clips(fields: &mut Fields) {
    let partitions = [
        ["mr_1st_partition_size", "mr_1st_sample_known_ad_status", "mr_1st_sample_obs_adclips"],
        ["mr_2nd_partition_size", "mr_2nd_sample_known_ad_status", "mr_2nd_sample_obs_adclips"],
    ]
    .map(|columns| columns.map(|field| take_number(fields, field)));
    let (mut size, mut known, mut clipped) = (0.0, 0.0, Some(0.0));
    for [own_size, own_known, own_clipped] in partitions {
        let (own_size, own_known) = (own_size.or(own_known).unwrap_or(0.0), own_known.unwrap_or(0.0));
        if own_size > 0.0 {
            let rate = own_clipped.filter(|own| own_known > 0.0 && *own <= own_known).map(|own| own / own_known);
            clipped = clipped.zip(rate).map(|(sum, rate)| sum + own_size * rate);
        }
        (size, known) = (size + own_size, known + own_known);
    }
    if known >= 1.0 {
        fields.set("clips_examined", known as u32);
        let rate = clipped.map(|clipped| (1e4 * clipped / size).round() / 1e4);
        fields.fill_in("mark_rate", rate);
    }
}

fn take_number(fields: &mut Fields, field: &str) -> Option<f64> {
    cell::number(fields.take(field)?.as_str()?, false).ok()
}

/// The columns that fishtally's own exports add.
fn gather_basis(fields: &mut Fields) {
    let basis = fields.take_group("basis_");
    if !basis.is_empty() {
        fields.set("basis", basis);
    }
}

/// From format 4.2 the web service splits dates in three.
fn join_date(fields: &mut Fields) {
    let [year, month, day] = ["date_year", "date_month", "date_day"].map(|field| take_whole(fields, field));
    let joined: String = [year, month, day].into_iter().map_while(|part| Some(format!("{:02}", part?))).collect();
    if !joined.is_empty() {
        fields.fill_in("date", joined);
    }
}

/// Format 5.0 writes `^` for each space in a location code.
fn restore_spaces(fields: &mut Fields, field: &str) {
    if let Some(Value::String(code)) = fields.get_mut(field)
        && code.contains('^')
    {
        *code = code.replace('^', " ");
    }
}

fn take_whole(fields: &mut Fields, field: &str) -> Option<u64> {
    fields.take(field)?.as_u64()
}

/// Whether a recovery has no id, or one that a spreadsheet has turned into a date or a rounded number.
pub fn has_damaged_id(event: &Event) -> bool {
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let Event::Recovery(recovery) = event else { return false };
    let id = &*recovery.recovery_id;
    id.split_once('-').is_some_and(|(first, second)| MONTHS.contains(&first) || MONTHS.contains(&second))
        || id.matches('/').count() == 2
        || id == Recovery::NO_ID
        || cell::code(id).is_err()
}
