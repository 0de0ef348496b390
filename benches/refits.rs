//! Whether slow fits hold up a live season: a carcass's way to the API while two other strata are refitted without rest.
//!
//! All data are made up.

#[path = "support/probes.rs"]
mod probes;
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
#[path = "../tests/product/support/mod.rs"]
mod support;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use probes::{PROBES, connect, latencies};
use rand::{RngExt, SeedableRng};
use rumqttc::QoS;
use support::{Folder, Server};

fn date(day: u32) -> jiff::civil::Date {
    jiff::civil::date(2024, 7, 1) + jiff::Span::new().days(day)
}

/// A survey of 3,000 measured carcasses over 16 weeks, and a trap's 90 days with three unfished.
fn season() -> Folder {
    let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut tagged = "stratum,species,date,condition,clip,disc_tag,sex,length_mm\n".to_owned();
    let mut found = "stratum,species,date,disc_tag,chopped\n".to_owned();
    for tag in 0..3000 {
        let (week, sex) = (rng.random_range(0..7) + rng.random_range(0..7), ["F", "M"][tag % 2]);
        tagged +=
            &format!("River,chinook,{},fresh,unclipped,{tag},{sex},{}\n", date(7 * week), rng.random_range(500..1000));
        let later = (1..4).find(|lag| rng.random_bool(0.3 / f64::from(lag * lag)));
        found.extend(later.map(|lag: u32| format!("River,chinook,{},{tag},yes\n", date(7 * (week + lag)))));
    }
    let mut marks = "stratum,species,date,marked,unmarked,recaptured,marked_on\n".to_owned();
    for day in (0..90).filter(|day| !(40..43).contains(day)) {
        marks += &format!("Trap,coho,{},100,{},,\n", date(day), day * (90 - day) / 4 + rng.random_range(0..20));
        for released in (day.saturating_sub(4)..=day).filter(|day| !(40..43).contains(day)) {
            marks += &format!("Trap,coho,{},,,{},{}\n", date(day), rng.random_range(0..6), date(released));
        }
    }
    let season = Folder::new();
    [("tagged.csv", tagged), ("found.csv", found), ("marks.csv", marks)]
        .into_iter()
        .for_each(|(name, text)| drop(season.write(name, text)));
    season.run(&["import", "."]).succeeded();
    season
}

/// Sends each stratum a record ten times a second until `is_done`. Returns the share of the time that a fit was running.
fn keep_refitting(server: &Server, is_done: &AtomicBool) -> f64 {
    let (client, mut rounds, mut running) = (connect(server, "crew"), 0, 0);
    while !is_done.load(Ordering::Relaxed) {
        let chop = format!(
            r#"{{"kind":"chops","id":"c{rounds}","stratum":"River","species":"chinook","date":"2024-08-12","chops":1}}"#
        );
        let catch = format!(
            r#"{{"kind":"mark_count","id":"m{rounds}","stratum":"Trap","species":"coho","date":"2024-08-20","unmarked":1}}"#
        );
        client.publish("fishtally/v1/events/crew", QoS::AtLeastOnce, false, format!("[{chop},{catch}]")).unwrap();
        std::thread::sleep(Duration::from_millis(100));
        (rounds, running) =
            (rounds + 1, running + u32::from(server.api("estimates/abundance").to_string().contains("refitting")));
    }
    f64::from(running) / f64::from(rounds)
}

fn main() {
    let [quiet, busy] = [false, true].map(|is_busy| {
        let (season, is_done) = (season(), AtomicBool::new(false));
        let server = season.serve(None);
        std::thread::scope(|scope| {
            let crew = is_busy.then(|| scope.spawn(|| keep_refitting(&server, &is_done)));
            let times = latencies(&server);
            is_done.store(true, Ordering::Relaxed);
            let running = crew.map_or(0.0, |crew| 100.0 * crew.join().unwrap());
            let (median, slow) = (times[PROBES / 2], times[PROBES * 99 / 100]);
            println!("with a fit running {running:.0}% of the time: {median:.1?} (median) and {slow:.1?} (p99)");
            slow
        })
    });
    println!("p99 while refitting, against none: {:.1}", busy.div_duration_f64(quiet));
}
