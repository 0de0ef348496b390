//! The rules of the Pacific Salmon Commission's format 4.1 that bear on the columns which fishtally fills.

use std::collections::{BTreeMap, BTreeSet};

type Row = BTreeMap<String, String>;

enum Form {
    /// With its most characters.
    Text(usize),
    /// With its most characters and decimals.
    Number(usize, usize),
    OneOf(&'static str),
    Date,
    Mark,
}

fn form(column: &str) -> Option<Form> {
    use Form::*;
    Some(match column {
        "format_version" => OneOf("4.1"),
        "species" => OneOf("1 2 3 4 5 6 7 8 9"),
        "run" | "sampled_run" => OneOf("1 2 3 4 5 6 7 8"),
        "period_type" => OneOf("1 2 3 4 5 6 7 8 10 11"),
        "tag_status" => OneOf("1 2 3 4 7 8 9"),
        "sample_type" => OneOf("1 2 3 4 5 6 7"),
        "detection_method" => OneOf("E V"),
        "adclip_selective_fishery" => OneOf("S M N"),
        "rearing_type" => OneOf("H W M U"),
        "sex" | "sampled_sex" => OneOf("M F"),
        "recovery_id" | "catch_sample_id" | "reporting_agency" | "sampling_agency" | "release_agency" => Text(10),
        "tag_code" | "tag_code_or_release_id" => Text(12),
        "estimated_number" | "number_estimated" => Number(8, 2),
        "mark_rate" => Number(6, 4),
        "period" | "first_period" | "last_period" => Number(2, 0),
        "fishery" => Number(3, 0),
        "length" => Number(4, 0),
        _ if column.ends_with("_year") => Number(4, 0),
        _ if column.ends_with("location_code") => Text(19),
        _ if column.ends_with("_date") => Date,
        _ if column.ends_with("_mark") => Mark,
        _ if column.ends_with("_count") => Number(9, 0),
        _ if column.starts_with("number_") || column.starts_with("mr_") => Number(8, 0),
        _ => return None,
    })
}

impl Form {
    fn allows(&self, text: &str) -> bool {
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
        match *self {
            Self::Text(most) => text.len() <= most,
            Self::Number(most, places) => {
                text.len() <= most && decimals.len() <= places && is_digits(whole) && is_digits(decimals)
            }
            Self::OneOf(codes) => codes.split(' ').any(|code| code == text),
            Self::Date => {
                [4, 6, 8].contains(&text.len()) && is_digits(text) && (text.len() == 4 || !text.ends_with("00"))
            }
            Self::Mark => text.len() == 4 && is_digits(text) && text.starts_with(['0', '5', '9']),
        }
    }
}

/// The rules that `files` break. Blanks are allowed in the `unfilled` columns, which the user is told to fill.
pub fn faults(files: &[String], unfilled: &str) -> BTreeSet<String> {
    let (mut faults, mut rows) = (BTreeSet::new(), Vec::<Row>::new());
    for text in files {
        let own: Vec<Row> = csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect();
        for (line, row) in text.lines().skip(1).zip(&own) {
            let is_quoted = line.matches('"').count() == 2 * row.values().filter(|text| !text.is_empty()).count();
            faults.extend((!is_quoted || !line.is_ascii()).then(|| "quoting".to_owned()));
        }
        rows.extend(own);
    }
    let key = |row: &Row, columns: [&str; 3]| columns.map(|column| row.get(column).cloned().unwrap_or_default());
    let strata = rows.iter().filter(|row| row["record_code"] == "S");
    let strata =
        BTreeMap::from_iter(strata.map(|row| (key(row, ["reporting_agency", "catch_year", "catch_sample_id"]), row)));
    let mut keys = BTreeSet::new();
    for row in &rows {
        let mut require = |holds: bool, rule: &str| faults.extend((!holds).then(|| rule.to_owned()));
        for (column, text) in row.iter().filter(|(_, text)| !text.is_empty()) {
            require(form(column).is_none_or(|form| form.allows(text)), &format!("form of {column}"));
        }
        let (has, number) = (|column: &str| !row[column].is_empty(), |column: &str| row[column].parse().unwrap_or(0.0));
        let (own_key, required) = match row["record_code"].as_str() {
            "R" => {
                require(row["tag_status"] != "1" || has("tag_code"), "a tag that was read has a code");
                require(row["sample_type"] != "5" || row["estimated_number"] == "0", "select recoveries expand to 0");
                let stratum = strata.get(&key(row, ["reporting_agency", "run_year", "catch_sample_id"]));
                require(stratum.is_some() || !has("catch_sample_id"), "a recovery's stratum is there");
                for column in ["species", "fishery", "period_type", "period", "detection_method", "sampled_run"] {
                    require(
                        stratum.is_none_or(|own| own[column] == row[column]),
                        &format!("{column} is the stratum's"),
                    );
                }
                (
                    ["reporting_agency", "run_year", "recovery_id"],
                    "species recovery_date fishery recovery_location_code recorded_mark detection_method tag_status sample_type",
                )
            }
            "S" => {
                require(number("mark_rate") <= 1.0, "a mark rate is a share");
                require(
                    number("mr_1st_sample_obs_adclips") <= number("mr_1st_sample_known_ad_status"),
                    "clips are of known fish",
                );
                require(number("mr_1st_partition_size") <= number("number_sampled"), "a partition is of the sample");
                (
                    ["reporting_agency", "catch_year", "catch_sample_id"],
                    "species period_type period fishery adclip_selective_fishery catch_location_code sample_type",
                )
            }
            code @ ("T" | "N") => {
                require(
                    (code == "N") == row["tag_code_or_release_id"].starts_with('!'),
                    "untagged releases start with !",
                );
                require((code == "T") == has("cwt_1st_mark"), "only tagged releases have tag counts");
                for [first, second] in [["cwt_1st_mark", "cwt_2nd_mark"], ["non_cwt_1st_mark", "non_cwt_2nd_mark"]] {
                    require(has(first) || !has(second), "a second mark follows a first");
                    require(
                        [first, second].iter().all(|mark| has(mark) == has(&format!("{mark}_count"))),
                        "marks have counts",
                    );
                }
                (
                    ["tag_code_or_release_id"; 3],
                    "release_agency coordinator species brood_year rearing_type release_location_code",
                )
            }
            _ => (["location_code", "location_type", "location_type"], "name"),
        };
        require(keys.insert((row["record_code"].clone(), key(row, own_key))), "keys are unique");
        for column in required.split(' ').chain(own_key).chain(["submission_date", "reporting_agency"]) {
            require(has(column) || unfilled.contains(column), &format!("{column} is required"));
        }
    }
    faults
}
