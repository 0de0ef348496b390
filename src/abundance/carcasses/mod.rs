//! Disc tags, recaptures and chops into capture histories, and those into an escapement.

mod handlings;
mod weeks;

use std::collections::BTreeSet;

use super::Source;
use super::context::{Context, Method};
use super::source::{FISH, Figure};
use crate::estimate::bootstrap::Resampling;
use crate::estimate::cjs::{Histories, MOST_PERIODS, NoEscapement};
use crate::event::Event;
use crate::finding::{Cited, Code, Finding, Findings};
use handlings::{Act, Handling, found_elsewhere, histories, leave_out_misfits, leave_out_unknown_tags};

const RESAMPLING: Resampling = Resampling { draws: 1000, seed: 1 };

/// The last period is not part of the estimate, which matters if it holds this share of the carcasses.
const LARGE_LAST_PERIOD: f64 = 0.05;

pub const METHOD: Method = Method {
    name: "carcasses",
    fish_yet_to: "die",
    takes: |event, _| matches!(event, Event::Carcass(_) | Event::Recapture(_) | Event::Chops(_)),
    estimate: source,
};

fn source(context: &Context) -> Option<Source> {
    let mut all: Vec<_> = context.facts.iter().filter_map(|fact| Handling::of(fact)).collect();
    all.iter().find(|handling| matches!(handling.act, Act::Tagged(_)))?;
    let mut faults = Findings::default();
    leave_out_unknown_tags(&mut all, context, &mut faults);
    let outcome = weeks::all_or_none(&all).and_then(|()| {
        leave_out_misfits(&mut all, &mut faults);
        handlings::doubt_same_day(&all, &mut faults);
        fit(&all, context)
    });
    let mut source = outcome.unwrap_or_else(|gap| Source::new(DESCRIPTION).without_estimate(gap));
    faults.extend(found_elsewhere(context));
    // The estimate goes about as the inverse of the recaptures, so each stands for this many fish.
    let fish = source.main_figure().map_or(0.0, |whole| whole.value);
    let per_recapture =
        fish / all.iter().filter(|handling| matches!(handling.act, Act::Found(..))).count().max(1) as f64;
    for fault in faults {
        let size = per_recapture * fault.records().len() as f64;
        source.findings.push(fault.of_size(size));
    }
    if let Some((finding, mut by_dates)) = weeks::against_dates(&all) {
        // If the dates are the slips the estimate stands, so the most at stake is the fit with the other weeks.
        leave_out_misfits(&mut by_dates, &mut Findings::default());
        let other = by_period(&by_dates).ok().and_then(|(histories, _)| histories.escapement().ok());
        source.findings.push(other.map(|other| (other.fish - fish).abs()).into_iter().fold(finding, Finding::of_size));
    }
    Some(source)
}

/// The capture histories, and the weeks from each period to the next.
fn by_period(handlings: &[Handling]) -> Result<(Histories, Vec<f64>), Finding> {
    let periods = Vec::from_iter(handlings.iter().map(Handling::period).collect::<BTreeSet<_>>());
    if periods.len() > MOST_PERIODS {
        return Err(Finding::unavailable(
            Code::DatesFarApart,
            format!("there are more than {MOST_PERIODS} survey periods; check the dates"),
        ));
    }
    let gaps: Vec<_> = periods.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
    Ok((histories(handlings, &periods, Histories::new(gaps.clone())), gaps))
}

fn fit(handlings: &[Handling], context: &Context) -> Result<Source, Finding> {
    let (histories, gaps) = by_period(handlings)?;

    let mut source = context.slow_fits.borrow_mut().get_or_fit(histories, |histories| report(histories, RESAMPLING));
    source.input("periods", gaps.len() + 1);
    for pair in handlings.windows(2).filter(|pair| pair[1].period() - pair[0].period() > 4) {
        let (weeks, [before, after]) = (pair[1].period() - pair[0].period(), [pair[0].day, pair[1].day]);
        let text = format!("two surveys are {weeks} weeks apart; check the dates {before} and {after}");
        let cited = pair.iter().map(|handling| Cited::used(handling.fact, "date", ""));
        source.findings.push(Finding::new(Code::DatesFarApart, text).citing(cited));
    }
    Ok(source)
}

const DESCRIPTION: &str = "superpopulation Cormack-Jolly-Seber";

/// The escapement of `histories`, with its bootstrap interval and warnings.
pub fn report(histories: &Histories, resampling: Resampling) -> Source {
    let mut source = Source::new(DESCRIPTION);
    source.input("carcasses", histories.carcasses());
    let fit = match histories.escapement() {
        Ok(fit) => fit,
        Err(NoEscapement::TooFewPeriods) => {
            return source.without_estimate(Finding::waiting(Code::RecordsNeeded, "waiting for a third survey period"));
        }
        Err(NoEscapement::NoRecaptures) => {
            return source.without_estimate(Finding::waiting(
                Code::FewRecaptures,
                "no tagged carcass has been found again in a later period",
            ));
        }
        Err(NoEscapement::NotDetermined) => {
            return source.without_estimate(Finding::waiting(
                Code::FewRecaptures,
                "the recaptures are too few to determine an escapement",
            ));
        }
    };
    let bootstrap = histories.bootstrap(&fit, resampling);
    source.input("recaptures", fit.recaptures);
    source.input("capture_probability", fit.capture_probability);
    source.input("staying_probability", fit.staying_probability);
    source.input("log_likelihood", fit.log_likelihood);
    source.input("handled_by_period", &fit.handled);
    source.input("entries_by_period", &fit.entries);
    let estimate =
        match source.take_bootstrap(bootstrap, resampling.draws, "the recaptures are too few for an interval") {
            Ok(estimate) => estimate,
            Err(gap) => return source.without_estimate(gap),
        };
    if fit.capture_probability.max(fit.staying_probability) > 0.999 {
        source
            .findings
            .add(Code::FewRecaptures, "a fitted probability is 1, so the recaptures are too few to trust the estimate");
    }
    let in_last_period = fit.handled.last().map_or(0.0, |last| last / fit.handled.iter().sum::<f64>());
    if in_last_period > LARGE_LAST_PERIOD {
        source.findings.add(
            Code::LastPeriodLarge,
            format!(
                "{:.0}% of the carcasses were handled in the last period, whose new fish are not part of the estimate",
                100.0 * in_last_period
            ),
        );
    }
    Source { figures: Ok(vec![Figure::whole(FISH, estimate)]), ..source }
}
