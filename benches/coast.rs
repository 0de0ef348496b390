//! A made-up coast of RMIS files, for one year and for ten, beside pandas reading one year's as text.
//!
//! `YEARS` is the larger size (10), or 1 for none. In each of `ROUNDS` (3), one year is run about as many times as that has
//! years, half before it and half after, so that both meet the same noise. The middle ratio is given, with the most memory.
//! `PYTHON` names a Python that has pandas. `KEEP` names a folder to leave the files in.

#[path = "support/coast.rs"]
mod coast;
mod support;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use support::{Cost, cost};

/// It prints the seconds of the reading alone, without starting Python.
const PANDAS: &str = "import sys, time, pandas
start = time.perf_counter()
tables = [pandas.read_csv(path, dtype=str) for path in sys.argv[1:]]
print(time.perf_counter() - start)";

const COMMANDS: [&[&str]; 6] = [
    &["import"],
    &["estimate", "contributions", "--by", "agency,fishery", "--format", "json"],
    &["estimate", "contributions", "--format", "json"],
    &["estimate", "origin", "--by", "agency,fishery", "--format", "json"],
    &["estimate", "expansions", "--format", "csv"],
    &["report"],
];

fn pandas_seconds(files: &[PathBuf]) -> Option<f64> {
    let output = Command::new(std::env::var("PYTHON").unwrap_or("python3".to_owned()))
        .args(["-c", PANDAS])
        .args(files)
        .output()
        .ok()?;
    String::from_utf8(output.stdout).ok()?.trim().parse().ok()
}

/// On the season of so many `years`, which an `import` of `files` makes anew.
fn run(folder: &Path, years: usize, arguments: &[&str], files: &[PathBuf]) -> Cost {
    let (season, is_import) = (folder.join(format!("season-{years}")), arguments == ["import"]);
    if is_import {
        let _ = std::fs::remove_dir_all(&season);
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_fishtally"));
    command.current_dir(folder).args(arguments).args(if is_import { files } else { &[] });
    cost(command.arg("--season").arg(&season)).unwrap()
}

/// One command's costs in one round.
struct Round {
    pandas: Option<f64>,
    one_year: Vec<Cost>,
    all_years: Option<Cost>,
}

fn mean(costs: &[Cost], time: fn(&Cost) -> Duration) -> f64 {
    costs.iter().map(time).sum::<Duration>().as_secs_f64() / costs.len() as f64
}

fn round(folder: &Path, by_year: &[[PathBuf; 3]], arguments: &[&str]) -> Round {
    let years = by_year.len();
    let one_year = || Vec::from_iter((0..years.div_ceil(2)).map(|_| run(folder, 1, arguments, &by_year[0])));
    let (pandas_before, mut costs) = (pandas_seconds(&by_year[0]), one_year());
    let all_years = (years > 1).then(|| run(folder, years, arguments, by_year.as_flattened()));
    costs.extend(one_year());
    let pandas = pandas_before.zip(pandas_seconds(&by_year[0])).map(|(before, after)| before.midpoint(after));
    Round { pandas, one_year: costs, all_years }
}

/// The middle one, and the range.
fn in_words(rounds: &[Round], figure: impl Fn(&Round) -> Option<f64>) -> String {
    let mut figures = Vec::from_iter(rounds.iter().filter_map(figure));
    figures.sort_by(f64::total_cmp);
    match figures[..] {
        [least, .., most] => format!("{:.2} ({least:.2} to {most:.2})", figures[figures.len() / 2]),
        [only] => format!("{only:.2}"),
        [] => "skipped".to_owned(),
    }
}

fn print_size<'a>(name: &str, rounds: &'a [Round], costs: fn(&'a Round) -> &'a [Cost]) {
    let middle = |time: fn(&Cost) -> Duration| {
        let mut seconds = Vec::from_iter(rounds.iter().map(|round| mean(costs(round), time)));
        seconds.sort_by(f64::total_cmp);
        seconds[seconds.len() / 2]
    };
    let megabytes = rounds.iter().flat_map(costs).map(|cost| cost.megabytes).fold(0.0, f64::max);
    print!(
        "  {name}: {:.2} s, {:.2} s of CPU, {megabytes:.0} MB; ",
        middle(|cost| cost.time),
        middle(|cost| cost.cpu_time)
    );
}

fn main() {
    let setting = |name: &str, usual: u32| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (temporary, years) = (tempfile::tempdir().unwrap(), setting("YEARS", 10));
    let folder = std::env::var_os("KEEP").map_or(temporary.path().to_owned(), PathBuf::from);
    let by_year = Vec::from_iter((0..years).map(|year| coast::write_year(&folder, 2012 + year)));
    println!("{} MB a year", by_year[0].iter().map(|file| file.metadata().unwrap().len()).sum::<u64>() / 1_000_000);
    for arguments in COMMANDS {
        let rounds = Vec::from_iter((0..setting("ROUNDS", 3)).map(|_| round(&folder, &by_year, arguments)));
        let seconds = |costs: &[Cost]| mean(costs, |cost| cost.time);
        println!("{}", arguments.join(" "));
        print_size("1 year", &rounds, |round| &round.one_year);
        println!("against pandas {}", in_words(&rounds, |round| Some(seconds(&round.one_year) / round.pandas?)));
        if years > 1 {
            print_size(&format!("{years} years"), &rounds, |round| round.all_years.as_slice());
            let ratio = |round: &Round| Some(seconds(round.all_years.as_slice()) / seconds(&round.one_year));
            println!("against one {}", in_words(&rounds, ratio));
        }
    }
}
