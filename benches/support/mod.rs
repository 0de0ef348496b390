//! Timing work and whole commands.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub struct Cost {
    pub time: Duration,
    /// The peak resident memory, where `/proc` tells it.
    pub megabytes: f64,
}

/// A running process's peak resident memory, or 0 where `/proc` does not tell it.
pub fn peak_megabytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let kibibytes = |line: &str| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok();
    status.lines().find_map(kibibytes).unwrap_or(0.0) * 1024.0 / 1e6
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

/// `None` if the command cannot be run or fails.
pub fn cost(command: &mut Command) -> Option<Cost> {
    let (start, mut megabytes) = (Instant::now(), 0.0);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    loop {
        megabytes = peak_megabytes(child.id()).max(megabytes);
        if let Some(ended) = child.try_wait().ok()? {
            return ended.success().then(|| Cost { time: start.elapsed(), megabytes });
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}
