//! A season of millions of PIT detections: taking them in, starting again, and staying live beside a stream of more.
//!
//! `MILLIONS` lists the sizes, by default `1,10`. All data are made up.

#[path = "support/mod.rs"]
mod cost;
#[path = "support/probes.rs"]
mod probes;
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
#[path = "../tests/product/support/mod.rs"]
mod support;

use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cost::{peak_megabytes, timed};
use probes::{PROBES, connect, latencies};
use rumqttc::QoS;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};
use support::{Folder, Server};

const MILLION: u64 = 1_000_000;
const READERS: u64 = 4;
const MESSAGES_PER_SECOND_EACH: u32 = 250;
const ROWS_PER_INSERT: u64 = 1000;

/// Tag, time, site and antenna. Each fish is read ten times as it passes the two arrays of one of eight sites.
fn detection(number: u64) -> [String; 4] {
    let (fish, start) = (number / 10, jiff::civil::date(2010, 1, 1).at(0, 0, 0, 0));
    let tag = format!("3DD.{:010X}", fish.wrapping_mul(0x9E37_79B9) % (1 << 32));
    let time = start + Duration::from_secs(2 * number);
    [tag, time.to_string(), format!("S{}", fish % 8), format!("0{}", number % 10 / 3 + 1)]
}

fn settings() -> String {
    let arrays = r#"[{ name = "lower", antennas = ["01", "02"] }, { name = "upper", antennas = ["03", "04"] }]"#;
    (0..8).map(|site| format!("[sites.S{site}]\narrays = {arrays}\n")).collect()
}

/// The time to put a million detections in a table with no index, as durably as the server does, in one transaction.
async fn bare_inserts(folder: &Folder) -> sqlx::Result<Duration> {
    let options = SqliteConnectOptions::new().filename(folder.path().join("bare.sqlite")).create_if_missing(true);
    let mut database =
        options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full).connect().await?;
    sqlx::query("CREATE TABLE reads (tag TEXT, time TEXT, site TEXT, antenna TEXT)").execute(&mut database).await?;
    let values = ["(?, ?, ?, ?)"; ROWS_PER_INSERT as usize].join(", ");
    let statement: &'static str = format!("INSERT INTO reads VALUES {values}").leak();
    let (rows, start) = (Vec::from_iter((0..MILLION).map(detection)), Instant::now());
    let mut transaction = database.begin().await?;
    for rows in rows.chunks(ROWS_PER_INSERT as usize) {
        rows.iter()
            .flatten()
            .fold(sqlx::query(statement), |insert, cell| insert.bind(cell))
            .execute(&mut *transaction)
            .await?;
    }
    transaction.commit().await?;
    Ok(start.elapsed())
}

/// Sends detections, each as a message of its own, until `is_done`. Returns how many a second the server took.
fn stream(server: &Server, reader: u64, is_done: &AtomicBool) -> f64 {
    let (client, start, mut sent) = (connect(server, &format!("reader-{reader}")), Instant::now(), 0);
    while !is_done.load(Ordering::Relaxed) {
        let [tag, time, site, antenna] = detection((100 + reader) * MILLION + u64::from(sent));
        let event = format!(
            r#"{{"kind":"pit_detection","pit_tag":"{tag}","time":"{time}","site":"{site}","antenna":"{antenna}"}}"#
        );
        client.publish(format!("fishtally/v1/events/reader-{reader}"), QoS::AtLeastOnce, false, event).unwrap();
        sent += 1;
        std::thread::sleep((Duration::from_secs(1) * sent / MESSAGES_PER_SECOND_EACH).saturating_sub(start.elapsed()));
    }
    f64::from(sent) / start.elapsed().as_secs_f64()
}

/// Starts the server again. Returns the seconds to its first estimates, its megabytes then, and the 99th percentile of latency.
fn restart_and_probe(season: &Folder, millions: u64) -> [f64; 3] {
    let (server, start) = timed(|| {
        let server = season.serve(None);
        assert!(server.api("estimates/arrays")[0]["estimate"].is_number());
        server
    });
    let (megabytes, is_done) = (peak_megabytes(server.process.id()), AtomicBool::new(false));
    let (rate, times) = std::thread::scope(|scope| {
        let (server, is_done) = (&server, &is_done);
        let readers = Vec::from_iter((0..READERS).map(|reader| scope.spawn(move || stream(server, reader, is_done))));
        let times = latencies(server);
        is_done.store(true, Ordering::Relaxed);
        (readers.into_iter().map(|reader| reader.join().unwrap()).sum::<f64>(), times)
    });
    let (median, slow, peak) = (times[PROBES / 2], times[PROBES * 99 / 100], peak_megabytes(server.process.id()));
    println!(
        "{millions} million: first estimates in {start:.2?} and {megabytes:.0} MB; beside {rate:.0} messages a second, \
         an event reaches the API in {median:.1?} (median) and {slow:.1?} (p99), in {peak:.0} MB"
    );
    [start.as_secs_f64(), megabytes, slow.as_secs_f64()]
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let sizes = std::env::var("MILLIONS").unwrap_or("1,10".to_owned());
    let (bare, mut first) = (bare_inserts(&Folder::new()).await.unwrap(), None);
    for millions in sizes.split(',').map(|size| size.parse::<u64>().unwrap()) {
        // An outbox sends to one season.
        let laptop = Folder::new();
        let season = Folder::with_imported(&support::large_season(&laptop));
        season.write("season.toml", settings());
        let server = season.serve(None);
        for part in 0..millions {
            let mut sheet = String::from("pit_tag,time,site,antenna\n");
            (part * MILLION..(part + 1) * MILLION)
                .for_each(|number| writeln!(sheet, "{}", detection(number).join(",")).unwrap());
            laptop.write("reads.csv", sheet);
            let (sent, upload) = timed(|| laptop.start_upload(server.mqtt_port, &["reads.csv"]).finish().succeeded());
            assert!(sent.out.starts_with("1000000 stored"), "{sent:?}");
            if part + 1 == millions {
                let position = || server.api("status")["position"].clone();
                support::eventually("the PIT estimates", || {
                    server.get("/metrics").1.contains(&format!("pit_position {}\n", position())).then_some(())
                });
                println!(
                    "million {millions}: uploaded in {upload:.2?} ({:.0} a second), {:.2} of the rate of bare inserts ({bare:.2?}); server {:.0} MB",
                    1e6 / upload.as_secs_f64(),
                    bare.div_duration_f64(upload),
                    peak_megabytes(server.process.id())
                );
            }
        }
        drop(server);
        let now = restart_and_probe(&season, millions);
        let (least, [start, megabytes, slow]) = *first.get_or_insert((millions, now));
        if millions > least {
            let [start, megabytes, slow] = [now[0] / start, now[1] / megabytes, now[2] / slow];
            println!("{millions} million against {least}: start {start:.1}, memory {megabytes:.1}, p99 {slow:.2}");
        }
    }
}
