//! Made-up seasons with one thing wrong in each.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::made_up::{
    assert_row, carcass, catch, entries, in_river, merged, read_of, release, rows, season, total, with,
};
use crate::estimate::assert_close;
use crate::ledger::Sender;
use crate::tables::query::{Query, Table};
use crate::{review, tables};

fn exceptions(events: &[Value]) -> Vec<(&'static str, Option<f64>)> {
    let rounded = |fish: f64| (fish * 10.0).round() / 10.0;
    review::exceptions(&season(events))
        .iter()
        .map(|exception| (exception.kind.name(), exception.fish.map(rounded)))
        .collect()
}

/// 100 fish, ten examined, and two heads of a group with a quarter tagged: 40 fish a tag.
fn survey(second_head: &str, reads: &[(&str, &str)]) -> Vec<Value> {
    let head = |id: &str, tag: &str| carcass(id, "fresh", "clipped", json!({ "head_tag": tag, "disc_tag": tag }));
    let fish = [head("a", "101"), head("b", second_head), carcass("c", "fresh", "unclipped", json!({ "count": 8 }))];
    with(
        vec![total(100), release("A", 25, json!({}))],
        fish.into_iter().chain(reads.iter().map(|(head, code)| read_of(head, code))),
    )
}

#[test]
fn each_exception_comes_with_its_effect() {
    let both = [("101", "A"), ("207", "A")];
    assert_eq!(exceptions(&survey("207", &both)), []);
    assert_eq!(exceptions(&survey("207", &both[..1])), [("head_without_read", Some(40.0))]);
    assert_eq!(exceptions(&survey("207", &[both[0], both[1], ("999", "A")])), [("read_without_head", None)]);
    assert_eq!(exceptions(&survey("207", &[both[0], ("207", "B")])), [("unknown_code", Some(10.0))]);
    let second_opinion =
        merged(read_of("207", "B"), json!({ "stratum": "River", "species": "chinook", "run": total(1)["run"] }));
    assert_eq!(
        exceptions(&with(survey("207", &both), [release("B", 50, json!({})), second_opinion])),
        [("conflicting_reads", Some(40.0)), ("conflicting_reads", Some(20.0))]
    );
    let reused = exceptions(&survey("101", &both[..1]));
    assert_eq!(
        reused,
        [
            ("reused_disc_tag", None),
            ("reused_disc_tag", None),
            ("reused_head_tag", Some(40.0)),
            ("reused_head_tag", Some(40.0))
        ]
    );
    for (fields, kind) in
        [(json!({ "brood_year": 1999 }), "impossible_age"), (json!({ "species": "coho" }), "wrong_species")]
    {
        assert_eq!(
            exceptions(&with(survey("207", &[both[0], ("207", "B")]), [release("B", 50, fields)])),
            [(kind, Some(20.0))]
        );
    }
    // The head that joins halves the weight of the one already read, and adds a tag of a fully tagged group.
    let mended = with(survey("207", &[both[0], ("2072", "B")]), [release("B", 100, json!({}))]);
    assert_eq!(exceptions(&mended), [("likely_match", Some(50.0 - 80.0))]);
    assert_eq!(
        exceptions(&[vec![total(5)], survey("207", &both)[1..].to_vec()].concat()),
        [("oversampled", Some(4.0))]
    );
    assert_eq!(exceptions(&[total(70)]), [("unsampled", Some(70.0))]);
}

fn pool() -> Value {
    json!({ "kind": "pool", "id": "p", "strata": ["River", "Creek"], "into": "Both", "author": "A", "reason": "R", "at": "2010-11-01T00:00:00Z" })
}

#[test]
fn a_pool_lends_its_sample_to_an_unsampled_stratum_until_it_is_voided() {
    let apart = with(catch(14), [merged(total(500), json!({ "stratum": "Creek", "se": 30 }))]);
    let whole = |events: &[Value]| {
        serde_json::to_value(&rows(&season(events), Table::Contributions, &[("by", "")])[0]).unwrap()
    };
    assert_row(&whole(&apart), Some(280.0), "provisional", "leaves out 1 stratum with 500 fish");
    let pooled = with(apart.clone(), [pool()]);
    assert_row(&whole(&pooled), Some(420.0), "complete", "Creek, River are pooled");
    let as_one = [vec![merged(total(1500), json!({ "se": 30 }))], catch(14)[1..].to_vec()].concat();
    assert_eq!(whole(&pooled)["se"], whole(&as_one)["se"]);

    let mut live = season(&pooled);
    let void = json!({ "kind": "void", "id": "v", "target": "pool/p", "author": "A", "reason": "R", "at": "2010-11-02T00:00:00Z" });
    live.absorb(entries(&[void]));
    live.tally();
    assert_eq!(rows(&live, Table::Expansions, &[]), rows(&season(&apart), Table::Expansions, &[]));
    assert!(review::unapplied_amendments(&season(&with(catch(14), [pool()])),)[0].reason.contains("Creek"));
}

#[test]
fn a_pool_says_when_it_cannot_use_a_count_of_clipped_fish() {
    let weir = json!({ "kind": "passage_count", "stratum": "Creek", "species": "chinook", "date": "2010-10-01", "upstream": 500, "clipped": 200 });
    let (run, mut events) = (catch(14)[0]["run"].clone(), with(catch(14), [pool()]));
    events.extend([
        merged(weir, json!({ "run": run })),
        merged(carcass("z", "fresh", "unclipped", json!({})), json!({ "stratum": "Creek" })),
    ]);
    let row = serde_json::to_value(&rows(&season(&events), Table::Contributions, &[])[0]).unwrap();
    assert!(row["status"] == "provisional" && row["warnings"].to_string().contains("pool like with like"), "{row}");
}

#[test]
fn the_largest_source_of_variance_is_named() {
    let largest = |events: &[Value]| {
        let (season, query) = (season(events), Query::new(Table::Contributions, &[]));
        let uncertainty = tables::uncertainty(&season, &query);
        assert_close(uncertainty.sources.iter().map(|source| source.share).sum(), 1.0, 1e-9);
        (
            uncertainty.sources[0].source,
            uncertainty.strata[0].se_cut,
            tables::table(&season, &query)[0].estimate.unwrap().se(),
        )
    };
    assert_eq!(largest(&catch(3)).0, "lab");
    assert_eq!(largest(&with(catch(14)[1..].to_vec(), [merged(total(1000), json!({ "se": 400 }))])).0, "total");

    // Half as many fish again, with half as many tags again.
    let (source, cut, se) = largest(&catch(14));
    let more = with(catch(21), [in_river("tally", json!({ "id": "u", "examined": 100, "clipped": 7 }))]);
    assert_eq!(source, "sampling");
    assert_close(1.0 - largest(&more).2 / se, cut, 0.005);
}

#[test]
fn thin_samples_and_silent_laptops_and_arrays_need_attention() {
    let at = |day: &str| format!("2010-10-{day}T12:00:00Z").parse::<Timestamp>().unwrap();
    let sender =
        |device: &str, day| Sender { device: device.to_owned(), last_heard: at(day), last_file: String::new() };
    let down = json!({ "kind": "reader_status", "site": "S", "time": "2010-10-10T00:00:00", "state": "down" });
    let events = with(
        survey("207", &[("101", "A")]),
        [
            merged(total(50), json!({ "stratum": "Creek" })),
            down,
            carcass("d", "fresh", "clipped", json!({ "count": 5 })),
            carcass("e", "non_fresh", "unclipped", json!({ "count": 60 })),
        ],
    );
    let kinds = |events: &[Value]| {
        Vec::from_iter(
            review::alerts(&season(events), at("20"), &[sender("a", "19"), sender("b", "15")])
                .iter()
                .map(|alert| alert.kind.name()),
        )
    };
    assert_eq!(kinds(&events), ["silent_array", "silent_laptop", "unsampled", "clip_rates", "heads_at_lab"]);
    assert_eq!(kinds(&survey("207", &[("101", "A"), ("207", "A")])), ["silent_laptop", "thin_sample"]);
}

#[test]
fn a_trend_follows_the_dates_of_the_records_and_ends_on_the_estimate() {
    let season = season(&with(catch(14), [merged(total(400), json!({ "date": "2010-10-01" }))]));
    let steps = serde_json::to_value(review::Trend::new(&season, &Query::usual(Table::Abundance)).steps()).unwrap();
    let points: Vec<_> =
        steps.as_array().unwrap().iter().map(|step| format!("{} {}", step["day"], step["estimate"])).collect();
    assert_eq!(points, ["\"2010-10-01\" 400.0", "\"2010-10-15\" 1000.0"]);
}

#[test]
fn a_calendar_written_ahead_does_not_carry_a_trend_into_the_future() {
    let calendar =
        json!({ "kind": "creel_day", "stratum": "Sport", "date": "2011-06-01", "day_type": "D", "hours": 12 });
    let steps =
        review::Trend::new(&season(&with(catch(14), [calendar])), &Query::new(Table::Contributions, &[])).steps();
    assert!(serde_json::to_value(steps.last().unwrap()).unwrap()["day"].as_str().unwrap().starts_with("2010"));
}

fn trend(season: &crate::season::Season, table: Table, filter: (&str, &str)) -> Vec<(String, f64)> {
    let steps =
        serde_json::to_value(review::Trend::new(season, &Query::parse(table, [filter]).unwrap()).steps()).unwrap();
    let point =
        |step: &Value| Some((step["day"].as_str()?[5..].to_owned(), (1e4 * step["estimate"].as_f64()?).round() / 1e4));
    steps.as_array().unwrap().iter().filter_map(point).collect()
}

#[test]
fn a_trend_counts_a_read_from_the_day_of_its_head() {
    let fish = |id: &str, date: &str, clip: &str, fields: Value| {
        carcass(id, "fresh", clip, merged(json!({ "date": date }), fields))
    };
    let mut events =
        vec![total(1000), release("A", 25, json!({})), in_river("total", json!({ "date": "2010-10-05", "fish": 500 }))];
    for (date, head, status, code) in [("2010-10-05", "1", "read", Some("A")), ("2010-10-15", "2", "no_tag", None)] {
        events.push(fish(head, date, "clipped", json!({ "head_tag": head })));
        events.push(fish(date, date, "unclipped", json!({ "count": 9 })));
        events
            .push(in_river("lab_read", json!({ "head_tag": head, "status": status, "tag_code": code, "date": null })));
    }
    let shares = trend(&season(&events), Table::Origin, ("quantity", "hatchery_share"));
    assert_eq!(shares, [("10-05".to_owned(), 0.4), ("10-15".to_owned(), 0.2)]);
}

#[test]
fn a_weir_that_stops_is_named_and_its_trend_ends_there() {
    let count = |stratum: &str, day: u8| {
        in_river("passage_count", json!({ "stratum": stratum, "date": format!("2010-10-{day:02}"), "upstream": 100 }))
    };
    let season =
        season(&Vec::from_iter((1..=5).map(|day| count("Bear", day)).chain((1..=30).map(|day| count("Elk", day)))));
    let steps = serde_json::to_value(review::Trend::new(&season, &Query::usual(Table::Abundance)).steps()).unwrap();
    let last = steps.as_array().unwrap().iter().rfind(|step| step["stratum"] == "Bear").unwrap();
    assert_eq!((&last["day"], &last["estimate"]), (&json!("2010-10-05"), &json!(500.0)));
    let alerts = review::alerts(&season, "2010-10-31T12:00:00Z".parse().unwrap(), &[]);
    assert!(matches!(&alerts[..], [only] if only.text.starts_with("Bear chinook: no new records")), "{alerts:?}");
}

#[test]
fn strata_of_crews_are_never_one_headline_and_a_provisional_one_meets_no_target() {
    let of = |number: u32| {
        merged(total(1000), json!({ "stratum": format!("Creek {number}"), "se": 50, "complete": number > 0 }))
    };
    let season = season(&Vec::from_iter((0..20).map(of)));
    let headlines = review::headlines(&season, review::headline_keys(&season));
    assert_eq!((headlines.len(), headlines[0].meets_target, headlines[1].meets_target), (20, None, Some(true)));
    let query = Query::new(Table::Abundance, &[]);
    assert!(
        rows(&season, Table::Abundance, &[("by", "")])[0].findings.iter().any(|own| own.code.name() == "unlike_strata")
    );
    let choice = review::Choice { search: String::new(), order: None, limit: 9 };
    assert_eq!(review::listing(&season, &query, &choice).rows[0].estimate, None);
}
