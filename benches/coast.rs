//! A made-up coast of RMIS files, for one year and for ten, beside pandas reading one year's as text.
//!
//! `YEARS` lists the sizes, by default `1,10`. `PYTHON` names a Python that has pandas. `KEEP` names a folder to leave the files in.

#[path = "support/coast.rs"]
mod coast;
mod support;

use std::path::PathBuf;
use std::process::Command;

use support::{Cost, cost};

/// It prints the seconds of the reading alone, without starting Python.
const PANDAS: &str = "import sys, time, pandas
start = time.perf_counter()
tables = [pandas.read_csv(path, dtype=str) for path in sys.argv[1:]]
print(time.perf_counter() - start)";

const COMMANDS: [&[&str]; 5] = [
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

fn main() {
    let (temporary, sizes) = (tempfile::tempdir().unwrap(), std::env::var("YEARS").unwrap_or("1,10".to_owned()));
    let folder = std::env::var_os("KEEP").map_or(temporary.path().to_owned(), PathBuf::from);
    let (mut pandas, mut one_year): (_, Vec<Cost>) = (None, Vec::new());
    for years in sizes.split(',').map(|size| size.parse::<u32>().unwrap()) {
        let files = Vec::from_iter((2012..2012 + years).flat_map(|year| coast::write_year(&folder, year)));
        let megabytes = files.iter().map(|file| file.metadata().unwrap().len()).sum::<u64>() / 1_000_000;
        let season = folder.join(format!("season-{years}"));
        let fishtally = |arguments: &[&str]| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_fishtally"));
            command.current_dir(&folder).args(arguments).arg("--season").arg(&season);
            command
        };
        if one_year.is_empty() {
            pandas = pandas_seconds(&files);
            println!(
                "{}",
                pandas.map_or("skipped pandas, which is not installed".to_owned(), |seconds| format!(
                    "pandas: {seconds:.2} s"
                ))
            );
        }
        println!("{years} years, {megabytes} MB:");
        let costs = Vec::from_iter(
            std::iter::once(cost(fishtally(&["import"]).args(&files)))
                .chain(COMMANDS.map(|arguments| cost(&mut fishtally(arguments))))
                .map(Option::unwrap),
        );
        for (index, (name, own)) in std::iter::once("import".to_owned())
            .chain(COMMANDS.map(|arguments| arguments.join(" ")))
            .zip(&costs)
            .enumerate()
        {
            let ratio = match (one_year.get(index), pandas) {
                (Some(first), _) => format!(", {:.1} times the first", own.time.div_duration_f64(first.time)),
                (None, Some(seconds)) => format!(", {:.2} of pandas' time", own.time.as_secs_f64() / seconds),
                (None, None) => String::new(),
            };
            println!("  {name}: {:.2?}, {:.2?} of CPU, {:.0} MB{ratio}", own.time, own.cpu_time, own.megabytes);
        }
        if one_year.is_empty() {
            one_year = costs;
        }
    }
}
