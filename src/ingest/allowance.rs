//! How much of something each device may use: a burst at once, and then a steady rate.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// Past this many devices, those that owe nothing are forgotten.
const REMEMBERED_DEVICES: usize = 10_000;

pub struct Allowance {
    burst: f64,
    per_second: f64,
    /// What each device had used, and when.
    used: Mutex<HashMap<String, (f64, Instant)>>,
}

impl Allowance {
    pub fn new(burst: f64, per_second: f64) -> Self {
        Self { burst, per_second, used: Mutex::default() }
    }

    /// Takes `amount` if there is that much left.
    pub fn take(&self, device: &str, amount: f64, now: Instant) -> bool {
        let owed = |(used, at): (f64, Instant)| (used - self.per_second * (now - at).as_secs_f64()).max(0.0);
        let mut used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        if used.len() >= REMEMBERED_DEVICES && used.len() == used.capacity() {
            used.retain(|_, debt| owed(*debt) > 0.0);
        }
        let total = used.get(device).copied().map_or(0.0, owed) + amount;
        if total <= self.burst {
            used.insert(device.to_owned(), (total, now));
        }
        total <= self.burst
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_burst_then_a_rate_for_each_device() {
        let (allowance, start) = (Allowance::new(10.0, 2.0), Instant::now());
        let taken = |device, seconds| {
            (0..100).filter(|_| allowance.take(device, 1.0, start + Duration::from_secs(seconds))).count()
        };
        assert_eq!([taken("a", 0), taken("b", 0), taken("a", 3), taken("a", 600)], [10, 10, 6, 10]);
    }
}
