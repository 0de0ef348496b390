//! A made-up season of 900,000 carcasses and 100,000 lab reads: starting again, and showing one more.
//!
//! `STRATA` lists how many strata they are in, by default `100,10,1`. `KEEP` names a folder to leave the seasons in.

#[path = "support/mod.rs"]
mod cost;
#[path = "support/probes.rs"]
mod probes;
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
#[path = "../tests/product/support/mod.rs"]
mod support;

use std::fmt::Write;

use cost::{peak_megabytes, timed};
use probes::{PROBES, latencies};
use support::Folder;

const CARCASSES: usize = 900_000;

/// The last stratum is the one that the probes are sent to.
fn sheets(strata: usize) -> [String; 3] {
    let name = |stratum: usize| if stratum + 1 == strata { "Probe".to_owned() } else { format!("Reach {stratum}") };
    let [mut carcasses, mut reads, mut totals] = [
        "stratum,species,date,condition,clip,head_tag,length_mm\n",
        "head_tag,status,tag_code\n",
        "stratum,species,date,fish\n",
    ]
    .map(str::to_owned);
    for fish in 0..CARCASSES {
        let (stratum, day, length) = (name(fish / 9 % strata), fish / 9 / strata % 60, 500 + fish * 7919 % 499);
        let (clip, head) = if fish % 9 == 0 { ("clipped", format!("H{fish}")) } else { ("unclipped", String::new()) };
        writeln!(
            carcasses,
            "{stratum},chinook,2010-{}-{:02},fresh,{clip},{head},{length}",
            10 + day / 30,
            day % 30 + 1
        )
        .unwrap();
        if !head.is_empty() {
            writeln!(reads, "{head},read,EX0101").unwrap();
        }
    }
    (0..strata).for_each(|stratum| {
        writeln!(totals, "{},chinook,2010-12-01,{}", name(stratum), 5 * CARCASSES / strata).unwrap()
    });
    [carcasses, reads, totals]
}

fn main() {
    for strata in
        std::env::var("STRATA").unwrap_or("100,10,1".to_owned()).split(',').map(|count| count.parse().unwrap())
    {
        let season = Folder::with_imported(&support::example_sheets()[..1]);
        let names = ["carcasses.csv", "lab-reads.csv", "totals.csv"];
        names.iter().zip(sheets(strata)).for_each(|(name, sheet)| _ = season.write(name, sheet));
        let import = cost::cost(&mut season.command(&support::with_files(&["import"], &names))).unwrap();
        if let Ok(kept) = std::env::var("KEEP") {
            season.run(&["backup", &format!("{kept}/carcasses-{strata}")]).succeeded();
        }
        let (server, start) = timed(|| {
            let server = season.serve(None);
            assert!(server.api("estimates/origin?stratum=Probe")[0]["estimate"].is_number());
            server
        });
        let (megabytes, times) = (peak_megabytes(server.process.id()), latencies(&server));
        println!(
            "{strata} strata: imported in {:.1?}; first estimates in {start:.2?} ({:.2} of that) and {megabytes:.0} MB; \
             one more reaches the API in {:.1?} (median) and {:.1?} (p99), in {:.0} MB",
            import.time,
            start.div_duration_f64(import.time),
            times[PROBES / 2],
            times[PROBES * 99 / 100],
            peak_megabytes(server.process.id())
        );
    }
}
