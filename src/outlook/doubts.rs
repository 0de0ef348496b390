//! What past years show to be odd about this year's counts, whether the run is under way or over.

use super::projection::{Past, SoFar};
use super::{daily, jolts};
use crate::abundance::{Step, odd_counts};
use crate::event::{Day, local_day};
use crate::finding::{Code, Finding, Findings};
use crate::words::{counted, money};

/// Days that have this share of a usual run can decide whether a goal is met.
pub const TELLING_SHARE: f64 = 0.1;

pub fn today() -> Day {
    local_day(jiff::Timestamp::now())
}

/// Takes off the zeros that a sheet was filled with ahead of time, which are those that run on past tomorrow.
pub fn drop_zeros_ahead(steps: &mut Vec<Step>, today: Day) -> Option<Finding> {
    let is_ahead = |step: &Step| step.last.number() > today.number() + 1;
    let last_fish = steps.iter().rposition(|step| step.fish != 0.0).filter(|place| !is_ahead(&steps[*place]))?;
    let end = steps.last().filter(|step| is_ahead(step))?.last;
    steps.truncate(last_fish + 1);
    let text = format!(
        "the counts are 0 up to {end}, which has not come, so those after {} are not used; leave days blank until they are counted",
        steps[last_fish].last
    );
    Some(Finding::new(Code::ZerosInDoubt, text))
}

pub fn look_over(past: &Past, so_far: &SoFar, is_over: bool, findings: &mut Findings) {
    let has = |findings: &Findings, code: Code| findings.iter().any(|own| own.code == code);
    let odd = odd_counts(&so_far.steps, Some(past.usual_peak), &past.checked_days);
    findings.extend(odd.filter(|odd| findings.iter().all(|own| own.text != odd.text)));
    let is_unchecked = |day: Day| !past.checked_days.contains(&day);
    let steps = if so_far.holds_earlier_fish { &[][..] } else { &so_far.steps };
    for (lull, before) in jolts::lulls(steps, past.is_steady).into_iter().filter(|(own, _)| is_unchecked(own[0].first))
    {
        let text = format!(
            "the counts fall from {} to next to none on {}, for {}; leave out days that were not counted",
            money(before),
            lull[0].first,
            counted(lull.len() as u64, "day", "days")
        );
        findings.add(Code::ZerosInDoubt, text);
    }
    let is_late = |step: &&Step| past.is_steady && 1.0 - past.share_after(step.first) > TELLING_SHARE;
    if let Some(step) = jolts::sudden_start(steps).filter(is_late).filter(|step| is_unchecked(step.first)) {
        let text = format!(
            "the counts leap from next to none to {} on {}; leave out days that were not counted",
            money(step.fish),
            step.first
        );
        findings.add(Code::ZerosInDoubt, text);
    }
    let is_news = |step: &&Step| past.is_steady && is_unchecked(step.last) && !has(findings, Code::OutlyingCount);
    if let Some(step) = jolts::spike(steps).filter(is_news) {
        let text = format!("{} has {} fish, many times those of the days beside it", step.last, money(step.fish));
        findings.add(Code::OutlyingCount, text);
    }
    // A fishery may close whenever it likes.
    if !so_far.is_of_whole_run || so_far.steps.len() < 2 {
        return;
    }
    let Some(last) = so_far.steps.last().filter(|_| is_over && !has(findings, Code::CountsCutOff)) else { return };
    past.late_start(so_far, findings);
    let to_come = past.share_after(last.last);
    if to_come > TELLING_SHARE && daily::is_high(last, &so_far.steps) && is_unchecked(last.last) {
        let text = format!(
            "this year's records end on {} while fish are passing, with {:.0}% of a usual run still to come",
            last.last,
            100.0 * to_come
        );
        findings.add(Code::CountsCutOff, text);
    }
}
