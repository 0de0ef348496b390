//! The catch that an agency reports in its catch/sample rows, and its own expansion beside ours.

use super::{Source, Stratum};
use crate::estimate::carcass::Case;
use crate::estimate::expansion::VarianceForm;
use crate::event::Event;
use crate::finding::{Code, open_run};
use crate::settings::Config;
use crate::tally::StratumTally;

/// A difference from the agency's expansion that puts every sum over the stratum in doubt.
const MATERIAL_DIFFERENCE: f64 = 0.01;

pub fn assess(mut tally: StratumTally, config: &Config) -> Stratum {
    tally.record_findings.extend((config.is_run_over(&tally.labels.stratum) == Some(false)).then(open_run));
    let (total, clipped_total) = (tally.reported_total, tally.reported_clipped_total);
    let mut stratum = Stratum {
        total,
        clipped_total,
        sources: vec![Source::reported(total)],
        chosen_source: Some(Ok(0)),
        ..tally.into()
    };
    if stratum.tally.gap.is_none() {
        compare_expansions(&mut stratum);
        stratum.check_sample_size();
    }
    stratum
}

/// Whether two expansions differ by more than rounding to RMIS's two decimals explains.
pub fn expansions_differ(ours: f64, reported: f64) -> bool {
    (ours - reported).abs() > 0.005 + 1e-9
}

fn compare_expansions(stratum: &mut Stratum) {
    let Ok(ours) = stratum.expansion(Case::Certain, VarianceForm::Exact).map(|expansion| expansion.factor) else {
        return;
    };
    // Recoveries that were sent after their row may have been expanded by a catch that has since been revised.
    let events = || stratum.tally.facts.iter().map(|fact| &fact.event);
    let of_row = events().filter(|event| matches!(event, Event::CatchSample(_))).filter_map(Event::submitted).max();
    let later = events().filter_map(|event| match event {
        Event::Recovery(head) if of_row.is_some() && head.submitted > of_row && head.is_sampled() => {
            head.usable_expansion()
        }
        _ => None,
    });
    let mut reported = stratum.tally.agency_rows.iter().filter_map(|row| row.reported_expansion).chain(later);
    let differing =
        reported.find(|theirs| expansions_differ(ours, *theirs) && (theirs / ours - 1.0).abs() > MATERIAL_DIFFERENCE);
    if let Some(theirs) = differing {
        stratum.tally.findings.add(Code::ExpansionDiffers, difference_in_words(ours, theirs));
    }
}

pub fn difference_in_words(ours: f64, reported: f64) -> String {
    format!("the agency reports an expansion of {reported}; its counts give {ours:.4}")
}
