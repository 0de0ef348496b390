//! Made-up samples of tags, from log entries to rows.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::made_up::{
    assert_row, carcass, catch, entries, in_river, merged, read_of, reads, release, rows, season, total, with,
};
use crate::estimate::assert_close;
use crate::ledger::StratumId;
use crate::season::Season;
use crate::settings::Config;
use crate::tables::query::{Query, Table};
use crate::{review, tables};

const BY_TAGS: [(&str, &str); 1] = [("hatchery_share", "tags")];

/// The one row of `table` for the whole season, as JSON. For `origin`, that of the share.
#[track_caller]
fn only(events: &[Value], table: Table, parameters: &[(&str, &str)]) -> Value {
    let mut rows = rows(&season(events), table, &[parameters, &[("by", "")]].concat());
    assert_eq!(rows.len(), if table == Table::Origin { 3 } else { 1 }, "{rows:#?}");
    serde_json::to_value(rows.pop()).unwrap()
}

fn amendment(id: &str, day: u8, target: &str, changes: Option<Value>) -> Value {
    let void = json!({ "kind": "void", "id": id, "target": target, "author": "A", "reason": "R", "at": format!("2010-11-{day:02}T00:00:00Z") });
    changes.map_or(void.clone(), |changes| merged(void, json!({ "kind": "correction", "changes": changes })))
}

#[test]
fn every_tag_status_lands_in_its_count() {
    let lab = reads(&[
        (14, "read", Some("A")),
        (9, "read", Some("B")),
        (90, "unresolved", None),
        (3, "blank_wire", None),
        (1, "tag_lost", None),
        (1, "unreadable", None),
        (13, "no_tag", None),
        (9, "not_processed", None),
    ]);
    let tally = in_river("tally", json!({ "id": "t", "examined": 2600, "clipped": 140 }));
    let events = with(lab, [total(12000), tally, release("A", 25, json!({})), release("B", 98, json!({}))]);
    assert_row(&only(&events, Table::Expansions, &[]), Some(5.0175), "complete", "");
    let sum = only(&events, Table::Contributions, &[]);
    assert_row(&sum, Some(280.9808 + 46.0792), "provisional", "13 more of 129 clipped fish had no tag");
    assert_close(sum["variance"].as_f64().unwrap(), 5452.7765, 5e-5);
    assert_row(&only(&events, Table::Origin, &BY_TAGS), None, "unavailable", "93 of 116 tags cannot be traced");
    assert_row(&only(&events, Table::Origin, &[]), Some(0.0715), "provisional", "account for 18% of the clipped fish");
}

#[test]
fn heads_at_the_lab_make_a_stratum_provisional_and_not_low() {
    for table in [Table::Expansions, Table::Contributions, Table::Origin] {
        assert_row(
            &only(&catch(0), table, if table == Table::Origin { &BY_TAGS } else { &[] }),
            None,
            "waiting",
            "14 heads taken, none read yet",
        );
    }
    assert_row(&only(&catch(0), Table::Origin, &[]), Some(0.28), "complete", "");
    let (half, all) = (only(&catch(7), Table::Contributions, &[]), only(&catch(14), Table::Contributions, &[]));
    assert_row(&half, Some(280.0), "provisional", "7 of 14 heads still at the lab");
    assert_row(&all, Some(280.0), "complete", "");
    assert!(half["se"].as_f64() >= all["se"].as_f64());
    let by_code = serde_json::to_value(rows(&season(&catch(0)), Table::Contributions, &[])).unwrap();
    assert_row(&by_code[0], None, "waiting", "none read yet");
}

#[test]
fn a_sum_says_which_strata_it_leaves_out() {
    let events = with(catch(14), [merged(total(500), json!({ "stratum": "Creek" }))]);
    assert_row(
        &only(&events, Table::Contributions, &[]),
        Some(280.0),
        "provisional",
        "leaves out 1 stratum with 500 fish",
    );
    assert_row(&only(&events, Table::Origin, &[]), None, "waiting", "33% of the fish are in strata that give no share");
    let events = with(catch(14), [merged(total(100), json!({ "stratum": "Creek" }))]);
    assert_row(&only(&events, Table::Origin, &[]), Some(0.28), "provisional", "(Creek)");
}

#[test]
fn the_share_needs_no_total() {
    let events = &catch(14)[1..];
    assert_row(&only(events, Table::Contributions, &[]), None, "waiting", "waiting for a catch or escapement total");
    assert_row(&only(events, Table::Origin, &[]), Some(0.28), "provisional", "no total yet");
    assert!(rows(&season(events), Table::Origin, &[])[..2].iter().all(|row| row.estimate.is_none()));
}

#[test]
fn the_latest_total_counts_and_says_whether_the_run_is_over() {
    let later = |fields| with(catch(14), [merged(in_river("total", json!({ "date": "2010-10-22" })), fields)]);
    assert_row(
        &only(&later(json!({ "fish": 2000, "complete": false })), Table::Contributions, &[]),
        Some(560.0),
        "provisional",
        "under way",
    );
    assert_row(
        &only(&later(json!({ "fish": 500 })), Table::Contributions, &[]),
        Some(140.0),
        "provisional",
        "are not added up",
    );
    let sampled_later =
        with(catch(14), [in_river("tally", json!({ "id": "u", "date": "2010-10-20", "examined": 200, "clipped": 0 }))]);
    assert_row(
        &only(&sampled_later, Table::Contributions, &[]),
        Some(140.0),
        "provisional",
        "examined up to 2010-10-20",
    );
}

#[test]
fn tags_without_a_release_are_counted_and_do_not_pass_for_wild_fish() {
    let mut events = catch(14);
    events.remove(1);
    let row = only(&events, Table::Contributions, &[]);
    assert_row(&row, None, "waiting", "14 tags with no release record yet (A)");
    assert_eq!(row["not_expandable"], 14);
    assert_row(&only(&events, Table::Origin, &[]), None, "waiting", "no release record");
}

#[test]
fn no_tags_give_zero_with_an_upper_limit() {
    let events = with(catch(14), [release("B", 50, json!({}))]);
    let row = only(&events, Table::Contributions, &[("tag_code", "B")]);
    assert_row(&row, Some(0.0), "complete", "");
    // Exactly: 0.9^35 = 0.025.
    assert_eq!((row["upper"].as_f64(), row["cv"].as_f64()), (Some(35.0), None));
}

#[test]
fn tagged_wild_fish_are_not_hatchery_fish() {
    let mut events = with(catch(14), [release("W", 100, json!({ "rearing": "wild" }))]);
    events[3..7].iter_mut().for_each(|read| read["tag_code"] = "W".into());
    assert_row(&only(&events, Table::Contributions, &[]), Some(220.0), "complete", "");
    assert_row(&only(&events, Table::Origin, &[]), Some(0.2), "complete", "");
}

#[test]
fn species_and_runs_are_never_summed() {
    let other_run = catch(14).into_iter().skip(2).map(|mut event| {
        event["run"] = "spring".into();
        event.get_mut("id").into_iter().for_each(|id| *id = "spring".into());
        event
    });
    let events = with(with(catch(14), other_run), [merged(total(2000), json!({ "run": "spring" }))]);
    let estimates: Vec<_> = rows(&season(&events), Table::Contributions, &[("by", "")])
        .iter()
        .map(|row| row.estimate.unwrap().value)
        .collect();
    assert_eq!(estimates, [280.0, 560.0]);
}

#[test]
fn a_detector_finds_the_tags_that_the_eye_cannot() {
    let group = release("A", 25, json!({ "unclipped_tagged": 25, "unclipped_untagged": 50 }));
    let mut events = catch(14);
    events[1] = group;
    assert_row(&only(&events, Table::Contributions, &[]), Some(280.0), "complete", "");
    events[2] = in_river("tally", json!({ "id": "t", "detection": "electronic", "examined": 200, "signals": 14 }));
    assert_row(&only(&events, Table::Contributions, &[]), Some(140.0), "complete", "");
}

#[test]
fn fish_one_by_one_equal_their_tally() {
    let clipped = (0..14).map(|head| {
        in_river("fish", json!({ "id": format!("f{head}"), "clip": "clipped", "head_tag": head.to_string() }))
    });
    let mut events = with(catch(14), clipped);
    events[2] = in_river("fish", json!({ "id": "rest", "clip": "unclipped", "count": 186 }));
    assert_eq!(only(&events, Table::Contributions, &[]), only(&catch(14), Table::Contributions, &[]));
}

fn carcass_survey() -> Vec<Value> {
    let head = |tag: &str| json!({ "head_tag": tag });
    let count = |count: u32| json!({ "count": count });
    vec![
        total(1000),
        release("A", 100, json!({})),
        release("B", 50, json!({})),
        carcass("1", "fresh", "clipped", head("1")),
        carcass("2", "fresh", "clipped", head("2")),
        carcass("3", "fresh", "unclipped", count(8)),
        carcass("4", "non_fresh", "clipped", head("4")),
        carcass("5", "non_fresh", "unclipped", count(189)),
        carcass("6", "non_fresh", "possibly_clipped", head("6")),
        carcass("7", "non_fresh", "unknown", count(10)),
        carcass("8", "skeleton", "unclipped", count(50)),
        read_of("1", "A"),
        read_of("2", "A"),
        read_of("4", "A"),
        read_of("6", "B"),
    ]
}

#[test]
fn carcasses_default_to_case_4_and_every_tag_is_in_the_mix() {
    // A fifth of the fresh fish are tagged; three tags are of A and one of B, which is half tagged.
    assert_row(&only(&carcass_survey(), Table::Origin, &[]), Some(0.2 * 1.25), "complete", "clip rates differ");
    // Skeletons, unknown clips and possible clips are not among the 200 examined.
    assert_row(
        &only(&carcass_survey(), Table::Origin, &[("case", "1")]),
        Some(3.0 / 200.0 * 1.25),
        "complete",
        "case 1 is probably biased",
    );
    let cases = rows(&season(&carcass_survey()), Table::Expansions, &[("by", "case")]);
    assert_eq!(
        cases.iter().map(|row| format!("{:.6}", row.estimate.unwrap().value)).collect::<Vec<_>>(),
        ["3.750000", "50.000000", "50.000000", "50.000000"]
    );
}

#[test]
fn a_video_count_of_clipped_fish_takes_the_place_of_the_total() {
    let mut events = carcass_survey();
    events[0] = in_river("total", json!({ "clipped_fish": 820 }));
    assert_row(&only(&events, Table::Contributions, &[]), Some(820.0 * 1.25), "complete", "");
    assert_eq!(rows(&season(&events), Table::Origin, &[])[0].estimate.unwrap().value, 1025.0);
    assert_row(&only(&events, Table::Origin, &[]), None, "waiting", "total");
    events[0]["fish"] = 2050.into();
    assert_row(&only(&events, Table::Origin, &[]), Some(0.5), "complete", "");
}

#[test]
fn hinrichsens_second_example_from_events() {
    let marked = |code, tagged: u32, untagged: u32| {
        release(
            code,
            0,
            json!({ "clipped_tagged": tagged, "clipped_untagged": untagged, "unclipped_untagged": 1000 - tagged - untagged }),
        )
    };
    let tally = in_river("tally", json!({ "id": "t", "examined": 303, "clipped": 103 }));
    let lab = reads(&[(40, "read", Some("A")), (23, "read", Some("B")), (40, "no_tag", None)]);
    let events = with(lab, [total(1212), tally, marked("A", 375, 375), marked("B", 225, 25)]);
    let share = only(&events, Table::Origin, &[("hatchery_share", "hinrichsen")]);
    assert_row(&share, Some(0.677365), "complete", "");
    assert_close(share["se"].as_f64().unwrap(), 0.066755, 5e-7);
}

#[test]
fn a_split_that_the_clips_or_the_total_refute_is_withheld() {
    let mut events = with(reads(&[(5, "read", Some("A")), (145, "no_tag", None)]), catch(0));
    events.last_mut().unwrap()["clipped"] = 150.into();
    assert_row(&only(&events, Table::Origin, &BY_TAGS), None, "unavailable", "only 13% of the clipped fish");
    assert_row(&only(&events, Table::Origin, &[]), Some(0.825), "provisional", "account for 3% of the clipped fish");
    let tagged = |percent| with(catch(14), [release("A", percent, json!({}))]);
    assert_row(&only(&tagged(6), Table::Origin, &[]), Some(1.0), "complete", "held at 100%");
    assert_row(&only(&tagged(1), Table::Origin, &[]), None, "unavailable", "expand to 700% of the total");
}

#[test]
fn a_read_waits_for_its_head() {
    let mut events = vec![release("A", 50, json!({})), total(10), read_of("7", "A")];
    let alone = serde_json::to_value(rows(&season(&events), Table::Contributions, &[("tag_code", "A")])).unwrap();
    assert_row(&alone[0], None, "waiting", "1 lab read matches no head");
    assert_eq!(alone[0]["not_expandable"], 1);
    events.push(in_river("fish", json!({ "id": "f", "clip": "clipped", "head_tag": "7" })));
    assert_eq!(review::unmatched_lab_reads(&season(&events),), 0);
    events.push(in_river("fish", json!({ "id": "g", "stratum": "Creek", "clip": "clipped", "head_tag": "7" })));
    assert_eq!((review::unmatched_lab_reads(&season(&events),), review::heads_at_lab(&season(&events),)), (1, 2));
}

#[test]
fn corrections_and_voids_apply_in_order_of_time_and_can_be_undone() {
    let fish = |amendments: &[Value]| {
        only(&with(catch(14), amendments.to_vec()), Table::Contributions, &[])["estimate"].as_f64()
    };
    let first = amendment("1", 1, "tally/t", Some(json!({ "examined": 100 })));
    let second = amendment("2", 2, "tally/t", Some(json!({ "examined": 400 })));
    let undo = amendment("3", 3, "correction/2", None);
    assert_eq!(fish(&[second.clone(), first.clone()]), Some(140.0));
    assert_eq!(fish(&[undo.clone(), second.clone(), first.clone()]), Some(560.0));
    assert_eq!(fish(&[amendment("4", 4, "void/3", None), undo, second, first]), Some(140.0));
    assert_eq!(fish(&[amendment("5", 5, "release/A", None)]), None);
}

#[test]
fn amendments_that_cannot_apply_are_reported() {
    let events = with(
        catch(14),
        [amendment("1", 1, "tally/t", Some(json!({ "examined": 3 }))), amendment("2", 1, "tally/x", None)],
    );
    let reasons: Vec<_> =
        review::unapplied_amendments(&season(&events)).into_iter().map(|amendment| amendment.reason).collect();
    assert_eq!(
        reasons,
        [
            "it would make tally/t invalid: clipped: is more than the fish examined; check both counts",
            "no earlier record has the id tally/x"
        ]
    );
    assert_row(&only(&events, Table::Contributions, &[]), Some(280.0), "complete", "");
}

#[test]
fn one_of_two_identical_rows_can_be_voided() {
    let row = in_river("fish", json!({ "clip": "unclipped" }));
    let events = vec![total(100), json!({ "kind": "survey", "rows": [row, row, row] })];
    let records = tables::records(&season(&events), &Query::new(Table::Contributions, &[]), 9);
    let after = |target: &str| {
        only(&with(events.clone(), [amendment("v", 1, target, None)]), Table::Expansions, &[])["examined"].clone()
    };
    assert_eq!(after(&records[1].id), 2);
    assert_eq!(after("survey/2010-10-15/fish/River/chinook//"), 0);
}

fn rmis(kind: &str, id: &str, fields: Value) -> Value {
    merged(
        json!({ "kind": kind, "agency": "X", "year": 2012, "species": "chinook", "fishery": 10, "catch_sample_id": id, "sample_type": 1 }),
        fields,
    )
}

/// Two weeks that the agency pooled, one of them unsampled.
fn rmis_pool() -> Vec<Value> {
    let week = |id, fields| {
        merged(
            rmis("catch_sample", id, json!({ "first_period": 1, "last_period": 2, "reported_expansion": 4 })),
            fields,
        )
    };
    let recovery = |id: &str, fields| {
        merged(
            rmis("recovery", "a", json!({ "recovery_id": id, "status": 1, "tag_code": "A", "reported_expansion": 4 })),
            fields,
        )
    };
    vec![
        release("A", 50, json!({})),
        week("a", json!({ "caught": 300, "sampled": 100, "decoded": 2 })),
        week("b", json!({ "caught": 200, "sampled": 0 })),
        recovery("1", json!({})),
        recovery("2", json!({})),
        recovery("3", json!({ "sample_type": 5, "catch_sample_id": null })),
        recovery("4", json!({ "catch_sample_id": "lost" })),
    ]
}

#[test]
fn rmis_rows_are_pooled_and_every_recovery_is_accounted_for() {
    let row = only(&rmis_pool(), Table::Contributions, &[]);
    // The tag whose row is lost stands for the 4 tagged fish that the agency gives it.
    assert_row(&row, Some(20.0 + 8.0), "provisional", "the agency reports an expansion of 4; its counts give 5.0000");
    assert_eq!(
        ["tags", "not_expandable", "outside_sample", "reported"].map(|field| row[field].as_f64().unwrap()),
        [3.0, 0.0, 1.0, 32.0]
    );
    let week = only(&rmis_pool(), Table::Expansions, &[("stratum", "b")]);
    assert_eq!((&week["estimate"], &week["differs"], &week["pool"]), (&json!(5.0), &json!(true), &json!("a..b")));
    assert_row(
        &only(&rmis_pool()[..3], Table::Contributions, &[]),
        None,
        "waiting",
        "waiting for the recovery rows of 2 decoded tags",
    );
}

#[test]
fn a_later_submission_wins_whenever_it_arrives() {
    let row = |caught: u32, submitted: &str, revised: &str| {
        rmis(
            "catch_sample",
            "a",
            json!({ "caught": caught, "sampled": 10, "submitted": submitted, "revised": revised }),
        )
    };
    let versions = [row(50, "2014-01-01", "2020-01-01T00:00:00Z"), row(90, "2013-01-01", "2021-01-01T00:00:00Z")];
    assert_row(&only(&versions, Table::Expansions, &[]), Some(5.0), "complete", "");
}

#[test]
fn an_event_touches_only_its_own_stratum() {
    let mut season = season(&with(carcass_survey(), rmis_pool().into_iter().skip(1)));
    season.absorb(entries(&[merged(read_of("4", "B"), json!({ "revised": "2011-01-01T00:00:00Z" }))]));
    assert_eq!(season.tally().iter().map(StratumId::path).collect::<Vec<_>>(), [["field", "River", "chinook", ""]]);
}

fn mixed_season() -> Vec<Value> {
    let amendments = [
        amendment("1", 1, "lab_read/6", Some(json!({ "head_tag": "60" }))),
        amendment("2", 2, "carcass/6", Some(json!({ "head_tag": "60", "stratum": "Creek" }))),
        amendment("3", 3, "carcass/7", None),
        amendment("4", 4, "void/3", None),
        amendment("5", 5, "catch_sample/X/2012/b", Some(json!({ "catch_sample_id": "lost" }))),
        merged(total(1200), json!({ "revised": "2011-01-01T00:00:00Z" })),
    ];
    with(with(carcass_survey(), rmis_pool().into_iter().skip(1)), amendments)
}

proptest! {
    #![proptest_config(crate::seeded_cases(200))]

    #[test]
    fn order_repeats_and_step_size_do_not_matter(shuffled in Just([mixed_season(), mixed_season()].concat()).prop_shuffle(), step in 1..9usize) {
        let mut stepwise = Season::new(Config::default());
        for entries in entries(&shuffled).chunks(step) {
            stepwise.absorb(entries.to_vec());
            stepwise.tally();
        }
        for table in Table::ALL.into_iter().take(4) {
            prop_assert_eq!(rows(&stepwise, table, &[("by", "stratum")]), rows(&season(&mixed_season()), table, &[("by", "stratum")]));
        }
    }

    #[test]
    fn any_part_of_a_season_gives_sound_rows(part in prop::sample::subsequence(mixed_season(), 0..mixed_season().len())) {
        let season = season(&part);
        for (table, method) in Table::ALL.into_iter().take(3).flat_map(|table| [(table, "tags"), (table, "hinrichsen")]) {
            for row in rows(&season, table, &[("by", "case"), ("hatchery_share", method)]) {
                match row.estimate {
                    Some(estimate) => {
                        prop_assert!(0.0 <= estimate.lower && estimate.lower <= estimate.value && estimate.value <= estimate.upper, "{row:?}");
                        prop_assert!(estimate.upper.is_finite() && estimate.se().is_finite(), "{row:?}");
                    }
                    None => prop_assert!(!row.findings.is_empty()),
                }
            }
        }
    }
}

#[test]
fn a_tag_with_no_release_puts_every_hatchery_in_doubt_and_a_slip_in_a_filter_is_no_zero() {
    let mut events = catch(14);
    events[1]["hatchery"] = "Alder".into();
    events[3]["tag_code"] = "B".into();
    assert_row(
        &only(&events, Table::Contributions, &[("hatchery", "Alder")]),
        Some(260.0),
        "provisional",
        "1 tag with no release record yet may belong",
    );
    assert_row(
        &only(&events, Table::Contributions, &[("hatchery", "alder")]),
        None,
        "unavailable",
        "no release record has the hatchery",
    );
}

#[test]
fn a_count_of_clipped_fish_does_not_expand_a_detectors_heads() {
    let mut events = catch(14);
    events[0]["clipped_fish"] = 50.into();
    events[2] = in_river(
        "tally",
        json!({ "id": "t", "detection": "electronic", "examined": 200, "clipped": 10, "signals": 14 }),
    );
    assert_row(&only(&events, Table::Expansions, &[]), Some(5.0), "complete", "the count of clipped fish is not used");
}

#[test]
fn signs_of_a_slip_make_a_stratum_provisional() {
    for (event, warning) in [
        (in_river("total", json!({ "date": "2010-10-01", "fish": 4000, "se": 300 })), "are not added up"),
        (in_river("total", json!({ "date": "2052-10-15", "fish": 1000 })), "check the years"),
        (
            in_river("fish", json!({ "id": "f", "clip": "unknown", "count": 40 })),
            "40 of 240 fish have a blank, unknown or possible clip",
        ),
        (in_river("bad_row", json!({ "id": "b", "of_kind": "tally" })), "1 row of its sheets is in quarantine"),
    ] {
        assert_row(&only(&with(catch(14), [event]), Table::Contributions, &[]), Some(280.0), "provisional", warning);
    }
    let too_few = with(catch(14), [in_river("total", json!({ "clipped_fish": 7 }))]);
    assert_row(
        &only(&too_few, Table::Expansions, &[]),
        Some(0.5),
        "provisional",
        "14 clipped fish were examined, more than the total of 7",
    );
}

#[test]
fn lost_heads_are_doubted_if_they_are_the_late_ones_and_not_if_they_are_spread_out() {
    for (is_lost, is_doubted) in
        [((|head| head >= 20) as fn(u32) -> bool, true), (|head| head % 2 == 0, false), (|head| head == 39, false)]
    {
        let mut events = vec![total(1000), release("A", 100, json!({}))];
        for head in 0..40 {
            let date = format!("2010-09-{:02}", 1 + head * 3 / 4);
            events.push(in_river(
                "fish",
                json!({ "id": head.to_string(), "date": date, "clip": "clipped", "head_tag": head.to_string() }),
            ));
            let lost = json!({ "kind": "lab_read", "head_tag": head.to_string(), "status": "not_processed" });
            events.push(if is_lost(head) { lost } else { read_of(&head.to_string(), "A") });
        }
        let row = json!(rows(&season(&events), Table::Contributions, &[])[0]);
        assert_eq!(row["findings"].to_string().contains("unread_heads_differ"), is_doubted, "{row:#}");
    }
}
