//! The Central Valley experiment on two threads, against the NumPy baseline in `../shared`.

mod support;

use std::process::Command;

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

fn main() {
    let scenario = std::fs::read_to_string(format!("{PROJECT}/examples/central-valley.toml")).unwrap();
    let baseline =
        support::cost(Command::new("python3").arg(format!("{PROJECT}/../shared/baselines/ns2_numpy.py")).arg("--all"));
    match &baseline {
        Some(baseline) => {
            println!("NumPy: {:.1?}, {:.1?} of CPU, {:.0} MB", baseline.time, baseline.cpu_time, baseline.megabytes)
        }
        None => println!("skipped the baseline, which needs ../shared and Python with NumPy"),
    }
    let folder = tempfile::tempdir().unwrap();
    let every_interval = scenario.replace("stock_intervals_every", "# stock_intervals_every");
    for (name, text) in [("as shipped", &scenario), ("with every stock's interval in every run", &every_interval)] {
        std::fs::write(folder.path().join("scenario.toml"), text).unwrap();
        let mut simulate = Command::new(env!("CARGO_BIN_EXE_fishtally"));
        let ours = support::cost(
            simulate.args(["simulate", "scenario.toml", "--threads", "2", "--out", "."]).current_dir(&folder),
        )
        .unwrap();
        let ratio = baseline.as_ref().map(|baseline| {
            format!(
                ", {:.1} times as fast, and {:.1} times by CPU time",
                baseline.time.div_duration_f64(ours.time),
                baseline.cpu_time.div_duration_f64(ours.cpu_time)
            )
        });
        println!(
            "84 treatments of 3,000 runs, {name}: {:.1?}, {:.1?} of CPU, {:.0} MB{}",
            ours.time,
            ours.cpu_time,
            ours.megabytes,
            ratio.unwrap_or_default()
        );
    }
}
