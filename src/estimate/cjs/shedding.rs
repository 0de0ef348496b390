//! Shed discs, from carcasses that were given two.
//!
//! Each disc is taken to come off at a steady rate, on its own: Seber (1982). A carcass that has lost
//! all its discs passes for one that has gone, so shedding lowers the fitted chance of staying and not that of capture.

use crate::estimate::creel::Measured;

/// A tagged carcass when it was first found again.
#[derive(Debug, Clone, Copy)]
pub struct Refound {
    pub periods_out: f64,
    pub had_two: bool,
    /// `None` if nobody noted its discs.
    pub has_two: Option<bool>,
}

/// The log of the chance that a carcass can still be known after a period. `None` unless some with two discs have kept both.
pub fn log_retention(carcasses: &[Refound]) -> Option<Measured> {
    let noted = || carcasses.iter().filter(|own| own.had_two).filter_map(|own| Some((own.periods_out, own.has_two?)));
    noted().find(|(_, has_two)| *has_two)?;
    if noted().all(|(_, has_two)| has_two) {
        return Some(Measured::default());
    }
    // The chance of both discs, given at least one, and how its logit moves with the rate.
    let both = |rate: f64, time: f64| 1.0 / (2.0 * (rate * time).exp() - 1.0);
    let lever = |rate: f64, time: f64| time / -(-rate * time).exp_m1();
    let (mut low, mut high) = (0.0, 5.0);
    for _ in 0..50 {
        let rate = (low + high) / 2.0;
        let slope: f64 =
            noted().map(|(time, has_two)| (both(rate, time) - f64::from(has_two)) * lever(rate, time)).sum();
        (low, high) = if slope > 0.0 { (rate, high) } else { (low, rate) };
    }
    let information: f64 =
        noted().map(|(time, _)| both(high, time) * (1.0 - both(high, time)) * lever(high, time).powi(2)).sum();
    let per_period = |rate: f64| {
        let known = |own: &Refound| 1.0 - (-(-rate * own.periods_out).exp_m1()).powi(if own.had_two { 2 } else { 1 });
        carcasses.iter().map(|own| known(own).ln()).sum::<f64>()
            / carcasses.iter().map(|own| own.periods_out).sum::<f64>()
    };
    let value = per_period(high);
    Some(Measured { value, variance: (per_period(high + information.sqrt().recip()) - value).powi(2) })
}
