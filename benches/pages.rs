//! The pages of a made-up coast's year in Chromium, against those of an empty season.
//!
//! `SCREENSHOTS` names a folder to keep a picture of each in.

#[path = "support/coast.rs"]
mod coast;
#[path = "support/mod.rs"]
mod cost;
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
#[path = "../tests/product/support/mod.rs"]
mod support;

use std::time::Duration;

use support::Folder;
use support::chromium::Chromium;
use support::page_checks::assert_sound;

const BYTES: &str = "return performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0)";

/// The median time until `text` is in `selector`, and the kilobytes fetched by then.
fn opening(page: &Chromium, url: &str, [selector, text]: [&str; 2]) -> (Duration, u64) {
    let open = |_| {
        let ((), time) = cost::timed(|| {
            page.go_to(url);
            page.wait_for(selector, text);
        });
        (time, page.run(BYTES).as_u64().unwrap() / 1000)
    };
    let mut all = Vec::from_iter((0..5).map(open));
    all.sort();
    all[all.len() / 2]
}

fn main() {
    let (empty, files) = (Folder::new(), Folder::new());
    let season = Folder::with_imported(&coast::write_year(files.path(), 2012).map(|path| path.display().to_string()));
    let (empty, server) = (empty.serve(None), season.serve(None));
    let page = Chromium::open(&empty.url);
    let (usual, _) = opening(&page, &empty.url, ["#empty", "No records yet"]);
    for (name, path, awaited) in [
        ("today", "", ["#sites", "Show more"]),
        ("fishery", "site?agency=WDFW&fishery=10", ["#ages", "age 3"]),
        ("tables", "tables", ["#table", "Show more"]),
    ] {
        let url = format!("{}/{path}", server.url);
        let (time, kilobytes) = opening(&page, &url, awaited);
        println!(
            "{name}: {time:.2?} and {kilobytes} kB, {:.1} times an empty season's {usual:.2?}",
            time.div_duration_f64(usual)
        );
        assert_sound(&page, &format!("coast-{name}"), &url, awaited);
    }
}
