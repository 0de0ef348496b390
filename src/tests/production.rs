use serde_json::{Value, json};

use super::made_up::{assert_row, entries, merged, rows};
use crate::estimate::assert_close;
use crate::season::Season;
use crate::settings::Config;
use crate::sim::Experiment;
use crate::sim::tests::two_rivers_with;
use crate::tables::query::Table;

fn season(settings: &str, events: &[Value]) -> Season {
    let mut season = Season::new(Config::parse(settings).unwrap());
    season.absorb(entries(events));
    season.tally();
    season
}

fn table(season: &Season, parameters: &[(&str, &str)]) -> Vec<Value> {
    rows(season, Table::Production, parameters).iter().map(|row| serde_json::to_value(row).unwrap()).collect()
}

/// Asserts that each of the live `rows` that the simulator also has is the same there. Returns how many that is.
fn assert_same(rows: &[Value], simulated: &[serde_json::Map<String, Value>], estimator: &str) -> usize {
    let is_same = |row: &&Value| {
        let stock =
            row.get("stock").cloned().unwrap_or_else(|| format!("all {}", row["rearing"].as_str().unwrap()).into());
        let component = row.get("component").cloned().unwrap_or("production".into());
        let twin = simulated
            .iter()
            .find(|twin| twin["estimator"] == estimator && twin["stock"] == stock && twin["component"] == component);
        twin.inspect(|twin| {
            for figure in ["estimate", "raw_estimate", "se"] {
                assert_close(
                    row[figure].as_f64().unwrap_or_else(|| panic!("{row:#}")),
                    twin[figure].as_f64().unwrap(),
                    1e-6,
                );
            }
            // Limits are rounded to whole fish.
            ["lower", "upper"]
                .iter()
                .for_each(|limit| assert_close(row[limit].as_f64().unwrap(), twin[*limit].as_f64().unwrap(), 1.0));
        })
        .is_some()
    };
    rows.iter().filter(is_same).count()
}

#[test]
fn a_rehearsed_season_gives_the_simulators_production_under_each_scheme() {
    let errors = "[[0.98, 0.02, 0, 0], [0, 0.98, 0.02, 0], [0, 0.1, 0.9, 0], [0, 0, 0.4, 0.6]]";
    let factors = [
        ("scheme", r#""NS1", "NS2", "S1", "S2""#),
        ("sampling.otoliths", "false, true"),
        ("sampling.ageing_error", errors),
        ("estimation.ageing_error", errors),
    ];
    let experiment = Experiment::parse(&two_rivers_with(&factors), false).unwrap();
    for treatment in 0..experiment.treatments.len() {
        let rehearsal = experiment.rehearse(treatment).unwrap().next().unwrap();
        let season = season(&rehearsal.settings, &rehearsal.days.into_values().flatten().collect::<Vec<_>>());
        for (estimator, (by, least)) in ["published", "pooled"]
            .into_iter()
            .flat_map(|name| [("stock", 5), ("rearing", 2), ("stock,component", 11)].map(|by| (name, by)))
        {
            let rows = table(&season, &[("by", by), ("wild_estimator", estimator)]);
            assert!(assert_same(&rows, &rehearsal.production, estimator) >= least, "{rows:#?}");
        }
    }
}

#[test]
fn incidental_mortality_draws_on_the_other_seasons() {
    let factors =
        [("scheme", r#""S2""#), ("years", "7"), ("sampling.catch_rate", "0.05"), ("sampling.hatchery_rate", "0.1")];
    let experiment = Experiment::parse(&two_rivers_with(&factors), false).unwrap();
    let rehearsals: Vec<_> = experiment.rehearse(0).unwrap().collect();
    let load = |year: usize| {
        season(&rehearsals[year].settings, &rehearsals[year].days.values().flatten().cloned().collect::<Vec<_>>())
    };
    let (mut middle, query) = (load(3), [("component", "incidental_mortality")]);
    [0, 1, 2, 4, 5].into_iter().for_each(|year| middle.add_other(load(year)));
    assert_row(&table(&middle, &query)[0], None, "waiting", "lacks the ocean catch or escapement of 2032");
    middle.add_other(load(6));
    assert_eq!(assert_same(&table(&middle, &query), &rehearsals[3].production, "pooled"), 5);
}

fn event(kind: &str, stratum: &str, fields: Value) -> Value {
    merged(json!({ "kind": kind, "stratum": stratum, "species": "chinook", "date": "2026-10-15" }), fields)
}

/// A stratum of `fish`, a tenth examined, with so many tags of the surrogate and the fractional group.
fn sampled(stratum: &str, fishery: &str, fish: u32, tags: [usize; 2]) -> Vec<Value> {
    let codes = ["S", "F"].into_iter().zip(tags).flat_map(|(code, count)| std::iter::repeat_n(code, count));
    let read = |(head, code): (usize, &str)| {
        event("lab_read", stratum, json!({ "head_tag": head.to_string(), "status": "read", "tag_code": code }))
    };
    let total = event("total", stratum, json!({ "fish": fish, "fishery": fishery, "watershed": "Alder" }));
    [total, event("tally", stratum, json!({ "id": stratum, "examined": fish / 10, "clipped": tags[0] + tags[1] }))]
        .into_iter()
        .chain(codes.enumerate().map(read))
        .collect()
}

fn scales(stratum: &str, count: usize) -> Vec<Value> {
    (0..count).map(|number| event("scale_age", stratum, json!({ "sample_id": number.to_string(), "age": 3 }))).collect()
}

fn releases(surrogate: Value) -> Vec<Value> {
    let release = |fields| {
        merged(
            json!({ "kind": "release", "species": "chinook", "brood_year": 2023, "rearing": "hatchery", "hatchery": "Upper", "clipped_tagged": 100 }),
            fields,
        )
    };
    vec![
        release(json!({ "tag_code": "S", "group": surrogate })),
        release(json!({ "tag_code": "F", "unclipped_untagged": 300 })),
    ]
}

#[test]
fn a_wild_stock_says_what_it_is_waiting_for() {
    let (ocean, river) = (sampled("Sea", "ocean", 5000, [20, 20]), sampled("River", "spawning ground", 2000, [10, 10]));
    let wild = |settings: &str, parts: &[Vec<Value>]| {
        table(&season(settings, &parts.concat()), &[("rearing", "wild")]).remove(0)
    };
    let known = releases("surrogate".into());
    assert_row(
        &wild("", &[known.clone(), river.clone()]),
        Some(1500.0),
        "provisional",
        "there is no ocean stratum yet",
    );
    assert_row(&wild("", &[ocean.clone(), river.clone()]), None, "waiting", "20 of 20 tags have no release record");
    assert_row(
        &wild("", &[known.clone(), ocean.clone(), river.clone(), scales("River", 9)]),
        None,
        "waiting",
        "the ages of at least 10 unmarked fish from Alder",
    );
    let aged = [ocean, river, scales("River", 10)].concat();
    assert_row(&wild("", &[known.clone(), aged.clone()]), Some(1500.0 + 3000.0), "complete", "");

    let unnamed = [releases(Value::Null), aged.clone()];
    assert_row(&wild("", &unnamed), None, "waiting", "Alder has no surrogate");
    assert_row(
        &wild("[production.watersheds.Alder]\nsurrogate = 'Upper'", &unnamed),
        None,
        "waiting",
        "choose the pooled estimator",
    );
    assert_row(&wild("[production]\nsurrogate_codes = ['S']", &unnamed), Some(4500.0), "complete", "");

    let with_more = |fishery: &str| [known.clone(), aged.clone(), sampled("Bank", fishery, 500, [0, 0])];
    assert_row(
        &wild("", &with_more("sport")),
        Some(4500.0),
        "provisional",
        "leaves out 1 stratum of no known component (Bank)",
    );
    assert_row(&wild("[strata.Bank]\ncomponent = 'none'", &with_more("sport")), Some(4500.0), "complete", "");
    assert_row(
        &wild("[production.fisheries]\nsport = 'terminal'", &with_more("sport")),
        Some(6000.0),
        "complete",
        "too few fish were aged in Bank",
    );
}

#[test]
fn records_that_contradict_each_other_make_a_row_provisional() {
    let (sea, river) =
        (|tags| sampled("Sea", "ocean", 5000, tags), |tags| sampled("River", "spawning ground", 2000, tags));
    let (known, aged) = (releases("surrogate".into()), scales("River", 10));
    let with = |index: usize, fields: Value| {
        let mut changed = known.clone();
        changed[index] = merged(changed[index].clone(), fields);
        changed
    };
    let stealth = json!({ "tag_code": "T", "group": "stealth", "clipped_tagged": 0, "unclipped_tagged": 400 });
    let (stealth, selective) = (vec![merged(known[0].clone(), stealth)], "[production]\nscheme = 'S2'");
    let mut scanned = river([10, 10]);
    scanned[1] = merged(scanned[1].clone(), json!({ "detection": "electronic", "signals": 20 }));
    let otolith = |number: usize| {
        event("otolith", "River", json!({ "sample_id": number.to_string(), "rearing": "hatchery", "age": 3 }))
    };
    let mut twin = sampled("Creek", "spawning ground", 500, [0, 0]);
    twin[0]["watershed"] = "Alder.".into();
    for (settings, parts, doubt) in [
        ("", vec![known.clone(), sea([0, 20]), river([10, 10])], "is 0 only because"),
        ("", vec![known.clone(), sea([20, 20]), river([10, 150])], "clearly more fish than there are"),
        ("", vec![with(1, json!({ "brood_year": null })), sea([20, 20]), river([10, 10])], "check the brood years"),
        ("", vec![known.clone(), sea([20, 20]), river([10, 10]), (10..90).map(otolith).collect()], "do not add up"),
        ("", vec![known.clone(), sea([20, 20]), river([10, 10]), twin], "spell them alike"),
        (selective, vec![known.clone(), stealth.clone(), sea([20, 20]), scanned], "0 stealth tags of Upper came back"),
        (
            "[production]\nscheme = 'S1'",
            vec![with(1, json!({ "unclipped_untagged": 0 })), stealth, sea([20, 20]), river([10, 10])],
            "and a detector",
        ),
    ] {
        let row = &table(&season(settings, &[parts.concat(), aged.clone()].concat()), &[("rearing", "wild")])[0];
        assert!(row["status"] == "provisional" && row["warnings"].to_string().contains(doubt), "{doubt}: {row:#}");
    }
}

#[test]
fn a_river_with_no_hatchery_fish_needs_no_sample() {
    let count = event("total", "Weir", json!({ "fish": 700, "fishery": "escapement", "watershed": "Alder" }));
    let season =
        season("[production.watersheds.Alder]\nhatchery_fish = false", &[releases(Value::Null), vec![count]].concat());
    assert_eq!(table(&season, &[("component", "escapement")])[0]["estimate"], 700.0);
}

#[test]
fn a_negative_wild_estimate_is_zero_and_flagged_with_its_raw_value() {
    let season = season("", &[releases(Value::Null), sampled("River", "hatchery", 1000, [0, 27])].concat());
    let rows = table(&season, &[("by", "stock,component")]);
    assert_row(&rows[0], Some(1080.0), "complete", "");
    assert_row(
        &rows[1],
        Some(0.0),
        "complete",
        "came out negative; setting negative estimates to 0 raised this from -80",
    );
    assert_eq!((&rows[1]["stock"], rows[1]["raw_estimate"].as_f64().map(f64::round)), (&json!("Alder"), Some(-80.0)));
}

#[test]
fn rows_by_age_and_watershed_add_up() {
    let rehearsal = Experiment::parse(&two_rivers_with(&[]), false).unwrap().rehearse(0).unwrap().next().unwrap();
    let season = season(&rehearsal.settings, &rehearsal.days.into_values().flatten().collect::<Vec<_>>());
    let sum =
        |by: &str| table(&season, &[("by", by)]).iter().map(|row| row["raw_estimate"].as_f64().unwrap()).sum::<f64>();
    ["stock", "stock,component,age", "rearing,watershed", "age"]
        .into_iter()
        .for_each(|by| assert_close(sum(by), sum(""), 1e-6));
    let strays = table(&season, &[("stock", "Alder Hatchery"), ("watershed", "Birch River")]);
    assert!(strays.len() == 1 && strays[0]["estimate"].as_f64() > Some(100.0), "{strays:#?}");
}
