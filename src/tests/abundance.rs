//! Made-up field records through each source of abundance.

use serde_json::{Value, json};

use super::made_up::{assert_row, entries, merged, rows};
use crate::estimate::assert_close;
use crate::estimate::tests::simulation::{assert_sound, binomial};
use crate::season::Season;
use crate::settings::Config;
use crate::tables::query::Table;

fn season(settings: &str, events: &[Value]) -> Season {
    let mut season = Season::new(Config::parse(settings).unwrap());
    season.absorb(entries(events));
    season.tally();
    season
}

/// The first row of `table` that passes `filters`.
#[track_caller]
fn first(season: &Season, table: Table, filters: &[(&str, &str)]) -> Value {
    serde_json::to_value(&rows(season, table, filters)[0]).unwrap()
}

/// A day counted from Monday 5 October 2026.
fn day(number: i64) -> String {
    crate::event::Day::from_number(20_731 + number).to_string()
}

/// Events of coho in `stratum`, each with its day and its own fields.
fn field(kind: &str, stratum: &str, rows: impl IntoIterator<Item = (i64, Value)>) -> Vec<Value> {
    let event = |(index, (number, fields)): (usize, (i64, Value))| {
        let mut event = merged(json!({ "kind": kind, "stratum": stratum, "date": day(number) }), fields);
        if !["creel_day", "effort_count"].contains(&kind) {
            event["species"] = event.get("species").cloned().unwrap_or("coho".into());
        }
        if !["passage_count", "total", "creel_day", "lab_read"].contains(&kind) {
            event["id"] = format!("{stratum} {index}").into();
        }
        event
    };
    rows.into_iter().enumerate().map(event).collect()
}

fn release(tag_code: &str, tagged: u32) -> Value {
    json!({ "kind": "release", "tag_code": tag_code, "species": "coho", "rearing": "hatchery", "clipped_tagged": tagged })
}

/// `examined` fish, of which so many had each tag code.
fn tag_sample(stratum: &str, examined: u32, tags: &[(&str, usize)]) -> Vec<Value> {
    let codes: Vec<_> = tags.iter().flat_map(|(code, count)| std::iter::repeat_n(*code, *count)).collect();
    let reads = codes
        .iter()
        .enumerate()
        .map(|(head, code)| (0, json!({ "head_tag": head.to_string(), "status": 1, "tag_code": code })));
    [
        field("tally", stratum, [(0, json!({ "examined": examined, "clipped": codes.len() }))]),
        field("lab_read", stratum, reads),
    ]
    .concat()
}

fn weir(stratum: &str, counts: &[(i64, u32)]) -> Vec<Value> {
    field("passage_count", stratum, counts.iter().map(|(day, fish)| (*day, json!({ "upstream": fish }))))
}

#[test]
fn a_count_is_provisional_until_the_season_is_complete_and_a_gap_is_not_zero() {
    let whole = weir("Weir", &[(0, 10), (1, 20), (2, 30)]);
    assert_row(&first(&season("", &whole), Table::Abundance, &[]), Some(60.0), "provisional", "complete = true");
    assert_row(&first(&season("complete = true", &whole), Table::Abundance, &[]), Some(60.0), "complete", "");
    let gapped = season("complete = true", &weir("Weir", &[(5, 10), (7, 30)]));
    assert_row(
        &first(&gapped, Table::Abundance, &[]),
        Some(60.0),
        "provisional",
        "gaps of 1.0 days in all were filled with 20 fish",
    );
    assert_row(&first(&gapped, Table::Abundance, &[("week", &day(7))]), Some(30.0), "provisional", "");
}

#[test]
fn sonar_zones_add_up_and_their_variance_reaches_the_tags() {
    let file = |zone: &str, time: &str, up: u32| {
        (0, json!({ "zone": zone, "time": time, "minutes": 10, "upstream": up, "downstream": 1 }))
    };
    let sonar = field(
        "passage_count",
        "River",
        [file("near", "08:00", 41), file("near", "08:20", 101), file("far", "08:30", 11), file("far", "08:50", 11)],
    );
    let events = [sonar, tag_sample("River", 100, &[("A", 20)]), vec![release("A", 1)]].concat();
    let counted = season("complete = true", &events);
    let run = first(&counted, Table::Abundance, &[]);
    assert_row(&run, Some(480.0), "complete", "");
    assert_close(run["variance"].as_f64().unwrap(), 21_600.0, 1e-6);

    let typed = field("total", "River", [(0, json!({ "fish": 480, "se": 21_600f64.sqrt() }))]);
    let both = [events, typed].concat();
    let variance = |season: &Season| first(season, Table::Contributions, &[])["variance"].as_f64().unwrap();
    assert_close(variance(&counted), variance(&season("", &both)), 1e-6);
    assert_eq!(first(&season("", &both), Table::Abundance, &[])["method"], "as entered");
    assert_eq!(
        first(&season("strata.River.abundance = 'counts'", &both), Table::Abundance, &[])["method"],
        "counts expanded by the hour"
    );
    assert_eq!(rows(&season("", &both), Table::Abundance, &[("by", "source")]).len(), 2);
    assert_row(
        &first(&season("strata.River.abundance = 'creel'", &both), Table::Contributions, &[]),
        None,
        "waiting",
        "the source creel",
    );
}

#[test]
fn two_estimated_sources_need_a_choice() {
    let marks = field("mark_count", "Weir", [(0, json!({ "marked": 5 }))]);
    assert_row(
        &first(&season("", &[weir("Weir", &[(0, 9)]), marks].concat()), Table::Abundance, &[]),
        None,
        "waiting",
        "counts or marks",
    );
}

#[test]
fn tags_in_transit_do_not_pass_for_tags_never_recovered() {
    let mut counts = vec![
        (0, json!({ "marked": 200 })),
        (8, json!({ "unmarked": 380, "recaptured": 20, "marked_on": day(3) })),
        (15, json!({ "unmarked": 0 })),
    ];
    let row = |counts: &[(i64, Value)]| {
        first(&season("complete = true", &field("mark_count", "Trap", counts.to_vec())), Table::Abundance, &[])
    };
    assert_row(&row(&counts), Some(201.0 * 401.0 / 21.0 - 1.0), "complete", "");
    counts.push((14, json!({ "marked": 150 })));
    assert_eq!(
        row(&counts)["warnings"][0],
        format!("150 tags released since {} may still be in transit; the fit takes them as never recovered", day(14))
    );
    assert_row(&row(&counts[1..]), None, "waiting", "were recaptured than are recorded as marked");
}

#[test]
fn disc_tags_become_capture_histories() {
    let tagged = (0..60).map(|tag| (tag % 3 * 7, json!({ "clip": "n", "disc_tag": tag.to_string() })));
    let carcasses = field(
        "carcass",
        "River",
        tagged.chain([(7, json!({ "clip": "n", "disc_tag": "0" })), (7, json!({ "clip": "n", "count": 4 }))]),
    );
    let found =
        (0..36).map(|tag| ((tag % 3 + 1 + tag / 24) * 7, json!({ "disc_tag": tag.to_string(), "chopped": true })));
    let recaptures = field("recapture", "River", found.chain([(21, json!({ "disc_tag": "0", "chopped": false }))]));
    let events = [carcasses, recaptures, field("chops", "River", [(14, json!({ "chops": 100 }))])].concat();
    let row = first(&season("", &events), Table::Abundance, &[]);
    assert_eq!(row["inputs"]["handled_by_period"], json!([20.0, 33.0, 132.0, 12.0, 4.0]));
    assert_eq!(row["inputs"]["recaptures"], 36.0);
    assert!(
        row["warnings"].to_string().contains("put on a second carcass")
            && row["warnings"].to_string().contains("after a chop"),
        "{row:#}"
    );
}

fn read(tag: u32, site: &str, antenna: &str, hour: i64) -> Value {
    let time = format!("{}T{:02}:00:00", day(hour / 24), hour % 24);
    json!({ "kind": "pit_detection", "pit_tag": format!("3DD.{tag:010X}"), "time": time, "site": site, "antenna": antenna, "species": "coho" })
}

const TWO_ARRAYS: &str =
    "[sites.A]\narrays = [{ name = 'lower', antennas = ['01'] }, { name = 'upper', antennas = ['02'] }]\n";

#[test]
fn reads_fold_into_visits_with_a_direction() {
    let reads =
        [(1, "1", 0), (1, "01", 1), (1, "01", 5), (1, "02", 6), (2, "02", 0), (2, "01", 1), (3, "02", 0), (9, "01", 0)];
    let events = reads.map(|(tag, antenna, hour)| read(tag, "A", antenna, hour));
    let lower =
        first(&season(&format!("pit.test_tags = ['3DD.0000000009']\n{TWO_ARRAYS}"), &events), Table::Arrays, &[]);
    assert_row(&lower, Some(2.0 / 3.0), "complete", "");
    assert_eq!(
        ["tags", "visits", "going_upstream", "going_downstream", "test_tag_reads"]
            .map(|field| lower[field].as_u64().unwrap()),
        [2, 3, 1, 1, 1]
    );
    let later = season(&format!("pit.first_day = '{}'\n{TWO_ARRAYS}", day(1)), &events);
    assert_eq!(first(&later, Table::Arrays, &[])["tags"], 0);
}

#[test]
fn a_silent_test_tag_or_a_report_is_an_outage() {
    let timer =
        |antenna: &'static str, hour| merged(read(0, "A", antenna, hour), json!({ "pit_tag": "3E7.0000001D01" }));
    let mut events: Vec<_> = (0..48)
        .flat_map(|hour| [timer("02", hour)].into_iter().chain((!(10..30).contains(&hour)).then(|| timer("01", hour))))
        .collect();
    let outages = |events: &[Value], array| {
        first(&season(TWO_ARRAYS, events), Table::Arrays, &[("array", array)])["outages"].clone()
    };
    let silence = json!([{ "antenna": "01", "from": "2026-10-05T09:00:00", "to": "2026-10-06T06:00:00", "evidence": "its test tag fell silent" }]);
    assert_eq!((outages(&events, "lower"), outages(&events, "upper")), (silence, json!([])));
    events.push(json!({ "kind": "reader_status", "site": "A", "time": "2026-10-07T12:00:00", "state": "down" }));
    assert_eq!(
        outages(&events, "upper"),
        json!([{ "antenna": null, "from": "2026-10-07T12:00:00", "to": null, "evidence": "it was reported down" }])
    );
}

#[test]
fn radio_tags_tell_who_passed_a_lone_array() {
    let radio = (0..25).map(|tag| json!({ "kind": "radio_passage", "pit_tag": format!("3DD.{tag:010X}"), "time": "2026-10-05T00:00:00", "site": "B" }));
    let reads = (5..40).map(|tag| merged(read(tag, "B", "01", 0), json!({ "species": null })));
    let row = first(&season("", &radio.chain(reads).collect::<Vec<_>>()), Table::Arrays, &[]);
    assert_row(&row, Some(0.8), "complete", "");
    assert_eq!(row["method"], "radio tags");
}

const PASSIVE: &str = "complete = true\n[strata.River]\nspecies = 'coho'\npit = { lower_site = 'A', upper_site = 'H', hatchery_counts = 'Rack' }\n";

/// Clipped fish of three weeks pass the lower array. Some enter the hatchery a week later.
fn passive_season(mut share_of: impl FnMut(u64, f64) -> u64) -> Vec<Value> {
    let (mut events, mut entering, mut tag) = (Vec::new(), Vec::new(), 0);
    for (week, (fish, read_rate, entry_rate)) in (0..).zip([(3000, 0.04, 0.5), (5000, 0.02, 0.4), (2000, 0.06, 0.6)]) {
        let marks = share_of(fish, read_rate);
        let recaptures = share_of(marks, entry_rate);
        for mark in 0..marks {
            tag += 1;
            events.push(read(tag, "A", "01", week * 168));
            events.extend((mark < recaptures).then(|| read(tag, "H", "01", (week + 1) * 168)));
        }
        let clipped = recaptures + share_of(fish - marks, entry_rate);
        entering.push((week * 7 + 7, json!({ "upstream": clipped + 50, "clipped": clipped })));
    }
    entering.extend(
        (8..=28)
            .filter(|number| number % 7 != 0 || *number == 28)
            .map(|number| (number, json!({ "upstream": 0, "clipped": 0 }))),
    );
    [events, field("passage_count", "Rack", entering)].concat()
}

#[test]
fn passive_pit_gives_the_clipped_run_by_week() {
    let mut events = passive_season(|fish, share| (fish as f64 * share).round() as u64);
    let run = |events: &[Value], filters: &[(&str, &str)]| {
        first(&season(PASSIVE, events), Table::Abundance, &[&[("stratum", "River")], filters].concat())
    };
    assert_row(&run(&events, &[("quantity", "clipped_fish")]), Some(10_000.0), "complete", "");
    assert_row(&run(&events, &[("week", &day(7))]), Some(5000.0), "complete", "");
    events.retain(|event| event["date"].as_str().is_none_or(|date| *date < *day(21)));
    assert!(
        run(&events, &[])["warnings"]
            .to_string()
            .contains("72 tags have reached the hatchery beyond what its counts cover")
    );
}

#[test]
fn simulation_of_passive_pit_from_detections() {
    assert_sound("passive PIT, from detections", 600, |rng| {
        let season = season(PASSIVE, &passive_season(|fish, share| binomial(rng, fish, share)));
        Some((rows(&season, Table::Abundance, &[("stratum", "River")])[0].estimate?, 10_000.0))
    });
}

#[test]
fn a_distant_fishery_takes_its_marks_from_other_strata() {
    let settings = "complete = true\n[strata.All]\nspecies = 'coho'\n\
        distant = { stocks = { Early = ['Weir', 'Bar'], Late = ['Lake'] }, other_stocks = ['Interior'] }";
    let catch = |number, stock: Option<&str>, count: u32, alive: bool| {
        (number, json!({ "stock": stock, "count": count, "released_alive": alive }))
    };
    let catches = [
        catch(0, Some("Early"), 100, false),
        catch(0, None, 200, true),
        catch(14, Some("Late"), 60, true),
        catch(14, None, 60, true),
        catch(1, Some("Interior"), 99, true),
    ];
    let lake = |se: u32| field("total", "Lake", [(0, json!({ "fish": 6000, "se": se }))]);
    let events = [field("test_catch", "All", catches), weir("Weir", &[(0, 4000)]), weir("Bar", &[(0, 900)])].concat();
    let run = |settings: &str, more: Vec<Value>| {
        first(&season(settings, &[events.clone(), more].concat()), Table::Abundance, &[("stratum", "All")])
    };
    // Early: 5,000 marks, a third of its period's catch. Late: 6,000 marks, a half.
    assert_row(&run(settings, lake(0)), Some(27_000.0), "complete", "");
    let added =
        run(settings, lake(900))["variance"].as_f64().unwrap() - run(settings, lake(0))["variance"].as_f64().unwrap();
    assert_close(added.sqrt(), 1800.0, 100.0);
    assert_row(&run(settings, Vec::new()), None, "waiting", "records of Lake");
    assert_row(&run(&settings.replace("Interior", "Inland"), lake(0)), None, "waiting", "lists Interior under neither");
}

#[test]
fn a_terminal_run_comes_from_its_twin() {
    let settings = "complete = true\n[strata.Slough]\nspecies = 'coho'\n\
        terminal_run = { tag_codes = ['N'], twin_tag_codes = ['I'], harvest = 'Sport', twin_hatchery = 'Rack' }";
    let total = |stratum, fish: u32| field("total", stratum, [(0, json!({ "fish": fish }))]);
    let events = [
        vec![release("N", 2000), release("I", 1000)],
        tag_sample("Sport", 100, &[("N", 60), ("I", 30)]),
        total("Sport", 1000),
        tag_sample("Rack", 600, &[("I", 600)]),
        total("Rack", 600),
        tag_sample("Slough", 400, &[("N", 140), ("I", 10)]),
    ];
    let season = season(settings, &events.concat());
    for (quantity, fish) in
        [("terminal_run", 2000.0), ("stock_spawners", 1400.0), ("fish", 4000.0), ("natural_spawners", 2500.0)]
    {
        assert_row(
            &first(&season, Table::Abundance, &[("stratum", "Slough"), ("quantity", quantity)]),
            Some(fish),
            "complete",
            "",
        );
    }
}

/// Two weeks of 10-hour days. Three weekdays and two weekend days have counts, and one weekday no interview.
fn creel() -> Vec<Value> {
    let calendar =
        field("creel_day", "Bar", (0..14).map(|number| (number, json!({ "hours": 10, "open": number != 4 }))));
    let counts = [(0, 2), (1, 4), (2, 6), (5, 10), (6, 20)]
        .map(|(number, count)| (number, json!({ "round": 1, "counted": "anglers", "count": count })));
    let party = |number, kept: u32| {
        (
            number,
            json!({ "anglers": 2, "hours": 5, "complete": true, "kept": kept, "kept_clipped": kept, "released": 1 }),
        )
    };
    [
        calendar,
        field("effort_count", "Bar", counts),
        field("interview", "Bar", [party(0, 1), party(1, 2), party(5, 1), party(6, 1)]),
    ]
    .concat()
}

#[test]
fn a_creel_expands_over_open_days_and_a_day_without_interviews_borrows_a_rate() {
    let figure = |settings: &str, quantity: &str| {
        first(&season(settings, &creel()), Table::Abundance, &[("quantity", quantity)])
    };
    assert_row(&figure("complete = true", "angler_hours"), Some(9.0 * 40.0 + 4.0 * 150.0), "complete", "");
    assert_row(
        &figure("complete = true", "fish"),
        // The other weekdays kept 10 fish in 60 hours, and this one has 60 too.
        Some(9.0 * (2.0 + 8.0 + 10.0) / 3.0 + 4.0 * 15.0),
        "complete",
        "1 sampled day with effort and no interview",
    );
    let as_published = "complete = true\nstrata.Bar.creel.as_published = true";
    assert_row(&figure(as_published, "fish"), Some(9.0 * 5.0 + 4.0 * 15.0), "complete", "taken as missing");
    // In season, the calendar counts only up to the last sample.
    assert_row(&figure("", "angler_hours"), Some(4.0 * 40.0 + 2.0 * 150.0), "provisional", "under way");
    let holiday = format!("complete = true\nstrata.Bar.creel.holidays = ['{}']", day(7));
    assert_row(&figure(&holiday, "angler_hours"), Some(8.0 * 40.0 + 5.0 * 150.0), "complete", "");
    assert_row(
        &figure("complete = true\nstrata.Bar.creel.period = 'week'", "angler_hours"),
        Some(460.0),
        "provisional",
        "leaves out 7 open days",
    );
    let none_seen = figure("complete = true", "kept_unclipped");
    assert!(none_seen["estimate"] == 0.0 && none_seen["upper"].as_f64() > Some(80.0), "{none_seen:#}");
}

#[test]
fn an_access_point_creel_weights_each_party() {
    let party = |site: &str| {
        (
            0,
            json!({ "site": site, "anglers": 1, "hours": 3, "complete": true, "kept": 1, "anglers_counted": 8, "anglers_interviewed": 4 }),
        )
    };
    let events = [
        field("creel_day", "Lake", [(0, json!({})), (1, json!({}))]),
        field("interview", "Lake", [party("North"), party("Pier")]),
    ]
    .concat();
    let settings = "complete = true\nstrata.Lake.creel = { design = 'access', site_probabilities = { North = 0.2, Pier = 0.125 } }";
    assert_row(
        &first(&season(settings, &events), Table::Abundance, &[("quantity", "fish")]),
        Some(2.0 * (10.0 + 16.0)),
        "complete",
        "only one sampled day",
    );
    assert_row(
        &first(&season(&settings.replace("Pier", "Peer"), &events), Table::Abundance, &[]),
        None,
        "waiting",
        "no site probability for",
    );
}

#[test]
fn settings_that_cannot_be_right_are_refused() {
    for (settings, message) in [
        ("sites.A.above = 'B'\nsites.B.above = 'A'", "is above itself"),
        (&TWO_ARRAYS.replace("02", "1"), "antenna 1 is in two arrays"),
        (&PASSIVE.replace("species = 'coho'", ""), "species is needed"),
        (&PASSIVE.replace("'H'", "'A'"), "A is named twice"),
        ("strata.All = { species = 'coho', distant.stocks = { A = ['X'], B = ['Y', 'X'] } }", "X is named twice"),
        ("strata.Bar.creel.weekend = ['sat']", "whole names of days"),
    ] {
        assert!(format!("{:#}", Config::parse(settings).unwrap_err()).contains(message), "{settings}");
    }
}

fn every_source() -> Vec<Value> {
    let reads = [read(1, "A", "01", 0), read(1, "A", "02", 1), read(2, "A", "01", 3), read(1, "H", "01", 30)];
    let tagging =
        json!({ "kind": "pit_tagging", "pit_tag": "3DD.0000000002", "time": "2025-04-01T00:00:00", "species": "chum" });
    let rack = field("passage_count", "Rack", [(1, json!({ "upstream": 9, "clipped": 8 }))]);
    [creel(), reads.to_vec(), vec![tagging, release("A", 1)], rack, tag_sample("Bar", 20, &[("A", 3)])].concat()
}

proptest::proptest! {
    #![proptest_config(crate::seeded_cases(100))]

    #[test]
    fn order_and_step_size_do_not_matter(shuffled in proptest::strategy::Strategy::prop_shuffle(proptest::strategy::Just(every_source())), step in 1..9usize) {
        let settings = format!("{PASSIVE}{TWO_ARRAYS}");
        let mut stepwise = season(&settings, &[]);
        for entries in entries(&shuffled).chunks(step) {
            stepwise.absorb(entries.to_vec());
            stepwise.tally();
            let estimates = Table::ALL.into_iter().flat_map(|table| rows(&stepwise, table, &[])).filter_map(|row| row.estimate);
            estimates.for_each(|estimate| assert!(estimate.lower <= estimate.value && estimate.value <= estimate.upper && estimate.se().is_finite(), "{estimate:?}"));
        }
        for table in Table::ALL {
            assert_eq!(rows(&stepwise, table, &[]), rows(&season(&settings, &every_source()), table, &[]));
        }
    }
}

#[test]
fn smolts_are_not_marks_and_days_without_a_hatchery_count_are_reported() {
    let mut events = passive_season(|fish, share| (fish as f64 * share).round() as u64);
    let as_smolt = |tag: u32, site: &str| merged(read(tag, site, "01", 0), json!({ "time": "2025-05-06T00:00:00" }));
    events.extend((1..500).flat_map(|tag| [as_smolt(tag, "A"), as_smolt(tag, "H")]));
    let run = |events: &[Value]| first(&season(PASSIVE, events), Table::Abundance, &[("stratum", "River")]);
    assert_row(&run(&events), Some(10_000.0), "complete", "159 tags were read only more than 120 days before");
    events.retain(|event| event["date"] != day(9));
    assert_row(&run(&events), Some(10_000.0), "provisional", "Rack has no count on 1 days");
}

#[test]
fn slips_in_a_creel_are_mended_or_reported() {
    let changed = |change: &dyn Fn(usize, &mut Value)| {
        let mut events = creel();
        events.iter_mut().enumerate().filter(|(_, event)| event["kind"] != "creel_day").for_each(|(index, event)| {
            event["section"] = if index % 2 == 0 { "Upper" } else { "upper" }.into();
            change(index, event);
        });
        events
    };
    let kept = |events: &[Value]| {
        first(&season("complete = true", events), Table::Abundance, &[("species", "coho"), ("quantity", "fish")])
    };
    assert_row(&kept(&changed(&|_, _| ())), Some(120.0), "complete", "");
    let elsewhere = changed(&|index, event| event["section"] = if index == 19 { "Lower" } else { "Upper" }.into());
    assert_row(
        &kept(&elsewhere),
        Some(9.0 * 8.0 + 60.0),
        "provisional",
        "1 interview from a section, shift or angler type with no counts (lower)",
    );
    let census = changed(&|index, event| {
        if index == 14 {
            event["census"] = true.into()
        }
    });
    assert_row(&first(&season("", &census), Table::Abundance, &[]), None, "unavailable", "a census calibrates only");

    let mut by_species = changed(&|index, event| {
        if event["kind"] == "interview" {
            event["party"] = index.to_string().into()
        }
    });
    let chinook =
        |party: &Value| merged(party.clone(), json!({ "species": "chinook", "id": format!("{} too", party["party"]) }));
    by_species.extend(by_species[19..].iter().map(chinook).collect::<Vec<_>>());
    assert_row(&kept(&by_species), Some(120.0), "complete", "");
}

#[test]
fn access_point_shifts_are_strata_and_only_a_count_of_zero_is_an_empty_day() {
    let party = |number, shift: &str| (number, json!({ "shift": shift, "anglers": 1, "hours": 3, "complete": true }));
    let count =
        |number, count: u32| (number, json!({ "shift": "am", "round": 1, "counted": "anglers", "count": count }));
    let events = [
        field("creel_day", "Lake", (0..5).map(|number| (number, json!({})))),
        field("interview", "Lake", [party(0, "am"), party(1, "pm")]),
        field("effort_count", "Lake", [count(2, 0), count(3, 25)]),
    ];
    let hours =
        first(&season("complete = true\nstrata.Lake.creel.design = 'access'", &events.concat()), Table::Abundance, &[]);
    assert_row(&hours, Some(5.0 * 1.5 + 5.0 * 3.0), "complete", "");
}

#[test]
fn clipped_fish_never_outnumber_the_count() {
    let counts = [(0, json!({ "upstream": 100, "clipped": 100 })), (1, json!({ "upstream": 0, "downstream": 40 }))];
    let season = season("complete = true", &field("passage_count", "Weir", counts));
    assert_row(&first(&season, Table::Abundance, &[("quantity", "clipped_fish")]), Some(60.0), "complete", "");
}

#[test]
fn a_site_spelt_two_ways_puts_its_estimates_in_doubt() {
    let mut events = passive_season(|count, share| (count as f64 * share).round() as u64);
    events.push(read(1, "H.", "01", 100));
    let season = season(PASSIVE, &events);
    for row in
        [first(&season, Table::Abundance, &[("stratum", "River")]), first(&season, Table::Arrays, &[("site", "H")])]
    {
        assert!(row["warnings"].to_string().contains("H and H. are counted as two sites"), "{row}");
        assert_ne!(row["status"], "complete");
    }
}
