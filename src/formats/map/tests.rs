use serde_json::{Value, json};

use super::*;
use crate::event::Reject;
use crate::event::json::event_fields;
use crate::formats::{LastLine, Options, Reader, tests::read_all};

const MAP: &str = r#"
[common]
stratum = { value = "Creek" }
species = { value = "coho" }

[[tables]]
lookup = { file = "days.csv", key = "Sheet" }
[[tables.events]]
kind = "carcass"
when = { Action = ["T"] }
unless = { Fin = [""], Cm = [""] }
[tables.events.fields]
date = "lookup.Day"
head_tag = { column = "Head", strip_prefix = "F", strip_suffixes = ["D"] }
clip = { column = "Fin", codes = { absent = "clipped", present = "unclipped" } }
length_mm = { column = "Cm", scale = 10 }
"#;

fn read(rows: &str) -> Reading {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("days.csv"), "Sheet,Day\n1,10/15/2026\n2,10/16/2026\n2,10/17/2026\n3,soon\n")
        .unwrap();
    Map::parse(MAP)
        .unwrap()
        .read(None, &format!("sheet;action;fin;head;cm\n{rows}"), folder.path(), None)
        .unwrap()
        .unwrap()
}

#[test]
fn columns_codes_constants_prefixes_and_look_ups() {
    let reading = read("1;t;Absent;F007D;81,5\n1;R;;;\n1;T;;;\n");
    let expected = json!({
        "kind": "carcass", "stratum": "Creek", "species": "coho", "date": "2026-10-15", "clip": "clipped", "head_tag": "007", "length_mm": 815.0,
    });
    assert_eq!(Value::from(event_fields(&reading.batch.records[0].body().events()[0])), expected);
    assert_eq!(reading.warnings, ["rows that no rule of the map takes: 2, the first on line 3"]);
}

#[test]
fn whole_numbers_written_with_a_point_still_join_and_match_codes() {
    let map = r#"
[[tables]]
[[tables.events]]
kind = "carcass"
[tables.events.fields]
stratum = { value = "Creek" }
species = { value = "coho" }
date = { columns = ["year", "month", "day"], join = "-" }
clip = { column = "fin", codes = { 1 = "clipped", "*" = "unclipped" } }
"#;
    let table = "year,month,day,fin\n2026.0,10.0,2.0,1.0\n";
    let reading = Map::parse(map).unwrap().read(None, table, std::path::Path::new("."), None).unwrap().unwrap();
    let fields = event_fields(&reading.batch.records[0].body().events()[0]);
    assert_eq!((&fields["date"], &fields["clip"]), (&json!("2026-10-02"), &json!("clipped")));
}

#[test]
fn a_look_up_key_written_with_a_point_still_matches() {
    assert_eq!(read("1.0;T;absent;;\n").batch.records[0].body(), read("1;T;absent;;\n").batch.records[0].body());
}

#[test]
fn a_guessed_code_page_is_reported_through_a_map_too() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fish.csv");
    std::fs::write(folder.path().join("days.csv"), "Sheet,Day\n1,10/15/2026\n").unwrap();
    std::fs::write(&path, b"sheet,action,fin,head,cm\n1,T,absent,R\xedo,80\n").unwrap();
    let options = Options { map: Some(Map::parse(MAP).unwrap()), ..Options::default() };
    let reading = read_all(Reader::open(&path, &options, LastLine::Read).unwrap()).unwrap();
    assert_eq!(reading.format, "mapped");
    assert!(reading.warnings.concat().contains("Windows-1252"), "{:?}", reading.warnings);
}

#[test]
fn bad_rows_are_named_by_the_agencys_own_columns() {
    let rejects: Vec<_> = read("1;T;torn;;\n2;T;absent;;\n9;T;absent;;\n3;T;absent;;\n")
        .batch
        .rejects
        .iter()
        .map(Reject::to_string)
        .collect();
    let expected = [
        "line 2, Fin: \"torn\" is not among the map's codes",
        "line 3, Sheet: \"2\" does not match",
        "line 4, Sheet",
        "line 5, lookup.Day: \"soon\"",
    ];
    assert!(
        rejects.len() == 4 && rejects.iter().zip(expected).all(|(reject, start)| reject.starts_with(start)),
        "{rejects:#?}"
    );
}

#[test]
fn a_slip_in_the_map_is_refused() {
    for (from, to, message) in [
        ("\"carcass\"", "\"corpse\"", "there is no kind"),
        ("head_tag", "head", "has no field head"),
        ("scale", "scael", "unknown field"),
    ] {
        assert!(Map::parse(&MAP.replace(from, to)).err().unwrap().to_string().contains(message), "{to}");
    }
}

fn events_of(map: &str, text: &str) -> (Vec<Value>, Reading) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("trips.csv"), "Clerk,TripNo,Day\nA,1,10/15/2026\nB,1,10/16/2026\n").unwrap();
    let common = "common = { stratum = { value = 'Creek' }, species = { value = 'coho' } }\n[[tables]]\n";
    let reading =
        Map::parse(&format!("{common}{map}")).unwrap().read(None, text, folder.path(), None).unwrap().unwrap();
    let mut events: Vec<Value> = reading.events().map(|event| event_fields(event).into()).collect();
    events.sort_by_key(|event| event["date"].to_string());
    (events, reading)
}

#[test]
fn rows_and_columns_are_added_and_rows_of_totals_are_not() {
    let map = "[[tables.events]]\nkind = 'total'\nadd_up = ['fish']\nfields = { date = 'Day', fish = { sum = ['Males', 'Females'], minus = ['Recycled'] } }";
    let text = "Age,Day,Males,Females,Recycled\n3,2026-10-15,10,20,\n4,2026-10-15,\"1,000\",,5\n5,2026-10-15,x,1,\n\
                Sub-total:,2026-10-15,1010,21,5\n3,2026-10-16,,7,0\n,Grand Total,1010,28,5\n";
    let (events, reading) = events_of(map, text);
    assert_eq!(Vec::from_iter(events.iter().map(|event| &event["fish"])), [1025.0, 7.0]);
    assert_eq!(
        Vec::from_iter(reading.rejects().iter().map(Reject::to_string)),
        ["line 4, Males: \"x\" must be a number, 0 or more"]
    );
    assert_eq!(reading.warnings, ["rows of totals, which are passed over: 2, the first on line 5, and then 7"]);
}

#[test]
fn a_count_that_could_be_one_or_a_thousand_is_not_added_to_others() {
    for adding in [
        "fields = { date = 'Day', upstream = { sum = ['Adults', 'Jacks'] } }",
        "add_up = ['upstream']\nfields = { date = 'Day', upstream = 'Adults' }",
    ] {
        let map = format!("[[tables.events]]\nkind = 'passage_count'\n{adding}");
        let (events, reading) = events_of(&map, "Day,Adults,Jacks\n2026-10-15,1.000,3\n2026-10-15,27.0,0\n");
        assert_eq!(Vec::from_iter(events.iter().map(|event| &event["upstream"])), [27]);
        assert!(reading.rejects()[0].to_string().starts_with("line 2, Adults: \"1.000\" could have a decimal mark"));
    }
}

#[test]
fn a_blank_is_no_fish_only_on_a_day_that_was_counted() {
    let rule = |species: &str, blank: &str| {
        format!(
            "[[tables.events]]\nkind = 'passage_count'\nfields = {{ date = 'Day', species = {{ value = '{species}' }}, upstream = {{ column = '{species}'{blank} }} }}\n"
        )
    };
    let text = "Day,coho,chum\n2026-10-01,5,\n2026-10-02,4,-\n2026-10-03,,\n2026-10-04,NA,\n2026-10-05,,2\n";
    let (events, reading) = events_of(&(rule("coho", "") + &rule("chum", ", if_empty = 0")), text);
    let of_chum =
        events.iter().filter(|event| event["species"] == "chum").map(|event| json!([event["date"], event["upstream"]]));
    assert_eq!(Value::from_iter(of_chum), json!([["2026-10-01", 0], ["2026-10-05", 2]]));
    assert_eq!(reading.rejects().len(), 6);
    assert!(reading.rejects().iter().all(|reject| reject.reason.contains("leave out a day that was not counted")));
}

#[test]
fn recaptures_can_be_of_each_traps_latest_release_before_their_day() {
    let map = "[[tables.events]]\nkind = 'mark_count'\nfields = { stratum = 'Trap', date = 'Day', marked = 'Out', unmarked = 'Catch', recaptured = 'Back', marked_on = { value = 'latest release' } }";
    let text = "Trap,Day,Out,Catch,Back\nA,5/22/2026,0,9,3\nA,5/21/2026,50,9,2\nB,5/15/2026,40,9,7\nA,5/14/2026,,9,1\nA,5/13/2026,60,9,0\n";
    let (events, reading) = events_of(map, text);
    let recaptures = events
        .iter()
        .filter(|event| event["recaptured"].as_u64() > Some(0))
        .map(|event| json!([event["recaptured"], event["marked_on"]]));
    assert_eq!(Value::from_iter(recaptures), json!([[1, "2026-05-13"], [2, "2026-05-13"], [3, "2026-05-21"]]));
    assert_eq!(Vec::from_iter(reading.rejects().iter().map(|reject| reject.line)), [Some(4)]);
}

fn counts_of(upstream: &str, text: &str) -> (Vec<u64>, Vec<u32>) {
    let map = format!("[[tables.events]]\nkind = 'passage_count'\nfields = {{ date = 'Day', upstream = {upstream} }}");
    let (events, reading) = events_of(&map, text);
    let doubted = reading.into_batch().rejects.iter().filter_map(|reject| reject.line).collect();
    (events.iter().filter_map(|event| event["upstream"].as_u64()).collect(), doubted)
}

#[test]
fn a_second_column_under_one_heading_is_read_by_its_number_or_doubted() {
    let text = "Day,Count,Count,\n2026-10-01,5,7,2\n";
    assert_eq!(counts_of("{ sum = ['Count', 'Count (2)', 'Column 4'] }", text), (vec![14], vec![]));
    assert_eq!(counts_of("'Count'", text), (vec![5], vec![1]));
    assert_eq!(counts_of("'Count'", "Day,Count,Count\n2026-10-01,5,5\n"), (vec![5], vec![]));
}

#[test]
fn a_sum_that_needs_all_its_parts_takes_no_dash_for_0() {
    let text = "Day,M,F\n2026-10-01,5,NA\n2026-10-02,4,\n2026-10-03,3,-\n2026-10-04,2,1\n";
    assert_eq!(counts_of("{ sum = ['M', 'F'], needs_all = true }", text), (vec![3], vec![2, 3, 4]));
    assert_eq!(counts_of("{ sum = ['M', 'F'], needs_all = true, if_empty = 0 }", text), (vec![4, 3], vec![2, 4]));
}

#[test]
fn dated_subtotals_are_set_aside_and_a_second_check_of_a_day_is_not() {
    let sheet = |rows: &[(u8, u8)]| {
        rows.iter().fold("Day,Fish\n".to_owned(), |text, (day, fish)| format!("{text}2026-10-{day:02},{fish}\n"))
    };
    let weeks = [(1, 0), (2, 2), (2, 2), (3, 4), (4, 5), (5, 6), (3, 15), (6, 1), (7, 2), (7, 3), (7, 20)];
    assert_eq!(counts_of("'Fish'", &sheet(&weeks)), (vec![0, 2, 4, 5, 6, 1, 2], vec![4, 8, 11, 12]));
    for honest in
        [&[(1, 5), (2, 10), (3, 15), (4, 30)][..], &[(1, 5), (1, 10), (2, 15), (3, 4), (3, 34)], &[(1, 12), (1, 12)]]
    {
        assert_eq!(counts_of("'Fish'", &sheet(honest)).1, [0u32; 0]);
    }
}

#[test]
fn labels_are_filled_down_as_far_as_a_row_of_totals() {
    let map = "[[tables.events]]\nkind = 'passage_count'\nfields = { date = { column = 'Day', fill_down = true }, zone = 'Bank', upstream = 'Fish' }";
    let text = "Bank,Fish,Day\nL,1,2026-10-01\nR,2\nL,3,2026-10-02\nR,4,\nTotal,10,\nL,5,\n";
    let (events, reading) = events_of(map, text);
    let read =
        Vec::from_iter(events.iter().map(|event| format!("{} {}", event["date"].as_str().unwrap(), event["upstream"])));
    assert_eq!(read, ["2026-10-01 1", "2026-10-01 2", "2026-10-02 3", "2026-10-02 4"]);
    assert_eq!(Vec::from_iter(reading.rejects().iter().map(|reject| reject.line)), [Some(7)]);
}

#[test]
fn a_sum_that_names_no_species_is_still_doubted_and_no_column_is_past_the_last() {
    assert_eq!(
        counts_of("'Fish'", "Day,Fish,Note\n2026-10-01,5,\n2026-10-02,6,\n2026-10-03,11,Sum week\n"),
        (vec![5, 6], vec![4])
    );
    let header = crate::formats::table::Header::of_titles(vec!["Day".to_owned()], 1);
    assert_eq!(["Column 2", "Column 99999999999"].map(|title| header.position(title)), [Some(1), None]);
}

#[test]
fn summer_fish_are_no_totals() {
    let map = "[[tables.events]]\nkind = 'passage_count'\nfields = { date = 'Day', upstream = 'Fish', run = { column = 'Run', codes = { Sum = 'summer', Fall = 'fall' } }, \
               species = { column = 'Spp', codes = { 'Sum Chinook' = 'chinook', Chinook = 'chinook', 'Total Chinook' = 'chinook' } } }";
    let (events, _) = events_of(
        map,
        "Run,Spp,Day,Fish\nSum,Sum Chinook,2026-08-01,5\nFall,Chinook,2026-08-02,3\nFall,Total Chinook,2026-08-02,8\n",
    );
    assert_eq!(Vec::from_iter(events.iter().map(|event| &event["upstream"])), [5, 3]);
}

#[test]
fn keys_with_other_names_times_in_two_columns_and_kept_columns() {
    let map = "lookup = { file = 'trips.csv', key = ['Who', 'Trip'], their_key = ['Clerk', 'TripNo'] }\n[[tables.events]]\nkind = 'interview'\nkeep = ['Gear']\n\
               [tables.events.fields]\ndate = 'lookup.Day'\nparty = 'Trip'\nanglers = { value = 1 }\ncomplete = { value = true }\nhours = 'Fished'\n\
               interviewed_at = { hour = 'Hr', minute = 'Min' }";
    let (events, reading) =
        events_of(map, "Who,Trip,Fished,Hr,Min,Gear\nA,1.0,2:15,9,5,fly\nB,1,1.5,14.0,,\nB,1,1,9,75,\n");
    let cells = |event: &Value| json!(["date", "party", "hours", "interviewed_at", "other"].map(|field| &event[field]));
    assert_eq!(cells(&events[0]), json!(["2026-10-15", "1", 2.25, "09:05:00", { "Gear": "fly" }]));
    assert_eq!(cells(&events[1]), json!(["2026-10-16", "1", 1.5, "14:00:00", null]));
    assert!(reading.rejects()[0].to_string().starts_with("line 4, Min: \"75\" must be whole minutes"));
}

#[test]
fn a_table_that_does_not_fit_names_the_column() {
    let misfit = |text| Map::parse(MAP).unwrap().misfit(None, &possible_headers(text).unwrap());
    assert!(misfit("Sheet,Action,Fins,Head,Cm\n").unwrap().starts_with("it has no column \"Fin\", which table 1"));
    assert_eq!(misfit("Author,Notes\n"), None);
}

#[test]
fn a_count_that_some_other_column_calls_a_total_is_set_aside() {
    let map = "[[tables.events]]\nkind = 'passage_count'\nfields = { date = 'Day', upstream = 'Fish' }";
    let (events, reading) =
        events_of(map, "Day,Check,Fish\n2026-10-15,AM,4\n2026-10-15,PM,6\n2026-10-15,Daily total,10\n");
    assert!(
        events.len() == 2
            && reading.rejects()[0].to_string().starts_with("line 4, Check: \"Daily total\" may mark a sum")
    );
    assert_eq!(events_of(map, "Day,Kind,Fish\n2026-10-15,Total,4\n2026-10-16,Total,6\n").0.len(), 2);
}
