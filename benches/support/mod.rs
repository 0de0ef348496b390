//! Timing a whole command.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub struct Cost {
    pub time: Duration,
    /// The peak resident memory, where `/proc` tells it.
    pub megabytes: f64,
}

/// `None` if the command cannot be run or fails.
pub fn cost(command: &mut Command) -> Option<Cost> {
    let (start, mut megabytes) = (Instant::now(), 0.0);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    loop {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok());
        megabytes = kilobytes.map_or(megabytes, |kilobytes| kilobytes * 1024.0 / 1e6);
        if let Some(ended) = child.try_wait().ok()? {
            return ended.success().then(|| Cost { time: start.elapsed(), megabytes });
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}
