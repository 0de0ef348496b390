//! Goals at risk, quotas and silent sites: under Needs attention, as retained messages, as metrics and in the bulletin.

use super::*;

const SETTINGS: &str = "[[goals]]\nstratum = 'Bear weir'\nescapement = 9000
[[goals]]\nstratum = 'Sport'\nquota = 190\nwild_release_limit = 100\n";

/// Four days of 100 hours, at 0.4 fish kept an hour and 0.3 released, of which two thirds are unclipped where that is known.
fn add_creel(season: &Folder) {
    let [first, second, last] = [4, 3, 1].map(started);
    season.write(
        "calendar.csv",
        format!("stratum,date,last_date,open,day_type,hours\nSport,{first},{last},yes,any,10\n"),
    );
    let days = |row: &str| [first, second, last].map(|day| row.replace("DAY", &day.to_string())).concat();
    season.write("effort.csv", format!("stratum,date,round,counted,count\n{}", days("Sport,DAY,1,anglers,10\n")));
    let parties = days("Sport,coho,DAY,1,4,yes,10\n");
    season.write("parties.csv", format!("stratum,species,date,party,anglers,complete,hours\n{parties}"));
    let fates = ["kept,clipped,16", "released,unclipped,6", "released,clipped,3", "released,unknown,3"];
    let fish = days(&fates.map(|fate| format!("Sport,coho,DAY,1,{fate}\n")).concat());
    season.write("fish.csv", format!("stratum,species,date,party,fate,clip,count\n{fish}"));
    season.run(&["import", "calendar.csv", "effort.csv", "parties.csv", "fish.csv"]).succeeded();
}

#[test]
fn each_threshold_is_told_every_way_and_is_withdrawn_when_it_passes() {
    let season = weir(SETTINGS, started(40), 33, 5000.0);
    add_creel(&season);
    let server = season.serve(None);
    let attention = server.api("today")["attention"].as_array().unwrap().clone();
    let sizes = Vec::from_iter(attention.iter().map(|alert| alert["fish"].as_f64().unwrap_or(-1.0)));
    assert!(sizes.is_sorted_by(|one, next| one >= next), "{attention:#?}");
    season.run(&["bulletin"]).succeeded();
    let (metrics, bulletins) = (server.get("/metrics").1, [server.get("/bulletin").1, season.read("bulletin.html")]);
    for (kind, words) in [
        ("goal_at_risk", "Bear weir coho: the chance of meeting the goal of 9,000 is"),
        ("silent_stratum", "Bear weir coho: no new records for 8 days"),
        ("quota_nearly_taken", "Sport coho: 160 fish are 84% of the quota of 190"),
        ("release_limit_near", "Sport coho: 80 fish are 80% of the limit on wild fish released"),
    ] {
        assert!(
            attention.iter().any(|own| own["kind"] == kind && own["text"].as_str().unwrap().contains(words)),
            "{attention:#?}"
        );
        mqtt_client("mosquitto_sub", server.mqtt_port, &format!("estimates/alerts/{kind}"), &[]).wait_for(words);
        assert!(metrics.contains(&format!("fishtally_thresholds_crossed{{kind=\"{kind}\"}} 1")), "{metrics}");
        assert!(bulletins.iter().all(|page| page.contains(words)));
    }
    assert!(
        metrics.contains("fishtally_site_silent_days{run=\"\",species=\"coho\",stratum=\"Bear weir\"} 8"),
        "{metrics}"
    );

    let mut listener = mqtt_client("mosquitto_sub", server.mqtt_port, "estimates/alerts/silent_stratum", &["-v"]);
    listener.wait_for("Bear weir");
    season.append("counts.csv", &bell("Bear weir,coho,", started(40), 33..40, 5000.0));
    season.run(&["import", "counts.csv"]).succeeded();
    listener.wait_for("silent_stratum (null)");
    assert!(server.get("/metrics").1.contains("fishtally_thresholds_crossed{kind=\"silent_stratum\"} 0"));
}

fn alerts(season: &Folder, kind: &str) -> String {
    let today = season.serve(None).api("today");
    let own = today["attention"].as_array().unwrap().iter().filter(|alert| alert["kind"] == kind);
    own.map(|alert| alert["text"].as_str().unwrap()).collect()
}

#[test]
fn a_site_with_a_goal_is_missed_however_long_it_is_silent() {
    let goal = "[[goals]]\nstratum = 'Bear weir'\nescapement = 9000";
    assert!(alerts(&weir(goal, started(55), 20, 9000.0), "silent_stratum").contains("no new records for 36 days"));
    let never = weir("", started(35), 0, 9000.0);
    never.write("season.toml", goal);
    assert!(alerts(&never, "silent_stratum").contains("no records yet, though 7"));
}

#[test]
fn a_goal_of_the_wrong_species_or_run_is_named() {
    for (slip, words) in [("species = 'chinook'", "goal for chinook at"), ("run = 'fall'", "goal for fall at")] {
        let season =
            weir(&format!("[[goals]]\nstratum = 'Bear weir'\n{slip}\nescapement = 9000"), started(9), 9, 900.0);
        assert!(alerts(&season, "goal_not_applied").contains(words));
        let errors = season.run(&["forecast"]).succeeded().errors;
        assert!(errors.contains(words) && !errors.contains("no record does"), "{errors}");
    }
}

#[test]
fn a_fishery_that_its_calendar_closes_catches_no_more_and_is_not_silent() {
    let season = Folder::new();
    season.write("season.toml", "[[goals]]\nstratum = 'Sport'\nquota = 190\n[thresholds]\nsilent_site_days = 1");
    season.write("past.csv", format!("stratum,species,date,past_count\n{}", past_years("Sport,coho,", started(9))));
    season.run(&["import", "past.csv"]).succeeded();
    add_creel(&season);
    let open = season.estimate(&["forecast"]).remove(0);
    assert!(number(&open, "estimate") > 2000.0 && open["warnings"].to_string().contains("the calendar ends on"));
    assert!(!alerts(&season, "silent_stratum").is_empty());

    let every_other = (0..120).map(|day| format!("Sport,{},,{},,\n", started(-day), ["no", "yes"][day as usize % 2]));
    let calendar = season.read("calendar.csv");
    season.append("calendar.csv", &String::from_iter(every_other));
    season.run(&["import", "calendar.csv"]).succeeded();
    let to_come = |row: &Value| number(row, "estimate") - 160.0;
    assert!((to_come(&season.estimate(&["forecast"])[0]) / to_come(&open) - 0.5).abs() < 0.05);

    season.write(
        "calendar.csv",
        calendar + &String::from_iter((0..120).map(|day| format!("Sport,{},,no,,\n", started(-day)))),
    );
    season.run(&["import", "calendar.csv"]).succeeded();
    let closed = season.estimate(&["forecast"]).remove(0);
    assert_close(&closed["estimate"], 160.0, 3.0);
    assert!(closed["quota_day"].is_null() && alerts(&season, "silent_stratum").is_empty(), "{closed:#}");
}
