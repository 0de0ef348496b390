//! Past years, goals and forecasts, through the commands and the server.

mod reference;
mod seasons;
mod slips;
mod thresholds;

use std::fmt::Write;

use jiff::civil::Date;
use serde_json::Value;

use crate::support::*;

/// A made-up run is 61 days long, with its peak in the middle.
pub const RUN_DAYS: i64 = 61;

pub fn day_after(first: Date, days: i64) -> Date {
    first + jiff::Span::new().days(days)
}

/// Rows of `labels`, the date and the fish, for some `days` of a bell-shaped run that starts on `first`.
pub fn bell(labels: &str, first: Date, days: std::ops::Range<i64>, fish: f64) -> String {
    let height = |day: i64| (-0.5 * ((day - RUN_DAYS / 2) as f64 / 9.0).powi(2)).exp();
    let sum: f64 = (0..RUN_DAYS).map(height).sum();
    days.fold(String::new(), |mut rows, day| {
        writeln!(rows, "{labels}{},{:.0}", day_after(first, day), fish * height(day) / sum).unwrap();
        rows
    })
}

/// Five whole runs of about 10,000 fish, in the years before the one that starts on `first`.
pub fn past_years(labels: &str, first: Date) -> String {
    let years = [(5, 9000.0, 2), (4, 12_000.0, -3), (3, 8000.0, 0), (2, 11_000.0, 3), (1, 10_000.0, -2)];
    let run = |(ago, fish, late): (i64, f64, i64)| {
        bell(labels, day_after(first - jiff::Span::new().years(ago), late), 0..RUN_DAYS, fish)
    };
    years.map(run).concat()
}

/// The coho of Bear weir with `settings`: past years, and `days` of a run of `fish` that starts on `first`.
pub fn weir(settings: &str, first: Date, days: i64, fish: f64) -> Folder {
    let folder = Folder::new();
    folder.write("season.toml", settings);
    folder.write("past.csv", format!("stratum,species,date,past_count\n{}", past_years("Bear weir,coho,", first)));
    folder.write(
        "counts.csv",
        format!("stratum,species,date,upstream\n{}", bell("Bear weir,coho,", first, 0..days, fish)),
    );
    folder.run(&["import", "past.csv", "counts.csv"]).succeeded();
    folder
}

/// The first day of a run of which `days` have been counted by the end of yesterday.
pub fn started(days: i64) -> Date {
    day_after(jiff::tz::TimeZone::system().to_datetime(jiff::Timestamp::now()).date(), -days)
}

fn forecast(season: &Folder) -> Value {
    season.estimate(&["forecast", "--where", "stratum=Bear weir"]).remove(0)
}

fn number(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap_or_else(|| panic!("no {column} in {row:#}"))
}

fn codes(row: &Value) -> Vec<&str> {
    row["findings"].as_array().unwrap().iter().map(|finding| finding["code"].as_str().unwrap()).collect()
}
