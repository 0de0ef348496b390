//! Timing work and whole commands.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub struct Cost {
    pub time: Duration,
    /// Over all its threads, where `/proc` tells it.
    pub cpu_time: Duration,
    /// The peak resident memory, where `/proc` tells it.
    pub megabytes: f64,
}

/// A running process's peak resident memory, or 0 where `/proc` does not tell it.
pub fn peak_megabytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let kibibytes = |line: &str| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok();
    status.lines().find_map(kibibytes).unwrap_or(0.0) * 1024.0 / 1e6
}

/// The CPU time of the children that have ended, which Linux counts in hundredths of a second.
fn cpu_time_of_children() -> Duration {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    Duration::from_millis(10 * fields.skip(13).take(2).filter_map(|ticks| ticks.parse::<u64>().ok()).sum::<u64>())
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

/// `None` if the command cannot be run or fails.
pub fn cost(command: &mut Command) -> Option<Cost> {
    let (start, cpu_before, mut megabytes) = (Instant::now(), cpu_time_of_children(), 0.0);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    loop {
        megabytes = peak_megabytes(child.id()).max(megabytes);
        if let Some(ended) = child.try_wait().ok()? {
            return ended.success().then(|| Cost {
                time: start.elapsed(),
                cpu_time: cpu_time_of_children() - cpu_before,
                megabytes,
            });
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}
