//! A made-up coast of RMIS files, for one year and for ten, beside pandas reading one year's as text.
//!
//! `YEARS` lists the sizes, by default `1,10`. Each is run `ROUNDS` times (3), in turn with pandas and the others, and the
//! middle time is given, with the most memory. `PYTHON` names a Python that has pandas. `KEEP` names a folder to leave the files in.

#[path = "support/coast.rs"]
mod coast;
mod support;

use std::path::{Path, PathBuf};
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

/// `import` and then each of the commands, on a new season.
fn costs(folder: &Path, years: u32, files: &[PathBuf]) -> Vec<Cost> {
    let season = folder.join(format!("season-{years}"));
    let _ = std::fs::remove_dir_all(&season);
    let fishtally = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fishtally"));
        command.current_dir(folder).args(arguments).arg("--season").arg(&season);
        command
    };
    let import = cost(fishtally(&["import"]).args(files));
    // The first command after it is not counted. A virtual machine is slow to give back the memory that the new files took.
    cost(&mut fishtally(COMMANDS[0]));
    std::iter::once(import)
        .chain(COMMANDS.map(|arguments| cost(&mut fishtally(arguments))))
        .map(Option::unwrap)
        .collect()
}

fn middle(seconds: impl Iterator<Item = f64>) -> Option<f64> {
    let mut seconds = Vec::from_iter(seconds);
    seconds.sort_by(f64::total_cmp);
    seconds.get(seconds.len() / 2).copied()
}

fn main() {
    let (temporary, sizes) = (tempfile::tempdir().unwrap(), std::env::var("YEARS").unwrap_or("1,10".to_owned()));
    let folder = std::env::var_os("KEEP").map_or(temporary.path().to_owned(), PathBuf::from);
    let sizes = Vec::from_iter(sizes.split(',').map(|size| size.parse::<u32>().unwrap()));
    let by_year = Vec::from_iter((0..*sizes.iter().max().unwrap()).map(|year| coast::write_year(&folder, 2012 + year)));
    let files = |years: u32| by_year[..years as usize].as_flattened();
    let round =
        |_| (pandas_seconds(files(1)), Vec::from_iter(sizes.iter().map(|years| costs(&folder, *years, files(*years)))));
    let rounds = Vec::from_iter((0..std::env::var("ROUNDS").map_or(3, |rounds| rounds.parse().unwrap())).map(round));

    let pandas = middle(rounds.iter().filter_map(|(pandas, _)| *pandas));
    println!(
        "{}",
        pandas.map_or("skipped pandas, which is not installed".to_owned(), |seconds| format!("pandas: {seconds:.2} s"))
    );
    let names =
        Vec::from_iter(std::iter::once("import".to_owned()).chain(COMMANDS.map(|arguments| arguments.join(" "))));
    for (size, years) in sizes.iter().enumerate() {
        let megabytes = files(*years).iter().map(|file| file.metadata().unwrap().len()).sum::<u64>() / 1_000_000;
        println!("{years} years, {megabytes} MB:");
        for (command, name) in names.iter().enumerate() {
            let of_size = |size: usize| rounds.iter().map(move |(_, costs)| &costs[size][command]);
            let seconds_of = |size: usize| middle(of_size(size).map(|cost| cost.time.as_secs_f64())).unwrap();
            let cpu_seconds = middle(of_size(size).map(|cost| cost.cpu_time.as_secs_f64())).unwrap();
            let (seconds, megabytes) = (seconds_of(size), of_size(size).map(|cost| cost.megabytes).fold(0.0, f64::max));
            let ratio = match size {
                0 => pandas.map_or(String::new(), |pandas| format!(", {:.2} of pandas' time", seconds / pandas)),
                _ => format!(", {:.1} times the first", seconds / seconds_of(0)),
            };
            println!("  {name}: {seconds:.2} s, {cpu_seconds:.2} s of CPU, {megabytes:.0} MB{ratio}");
        }
    }
}
