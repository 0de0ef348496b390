//! Disc tags, recaptures and chops into capture histories, and those into an escapement.

mod handlings;
mod report;
mod surveys;
mod weeks;

pub use report::Study;

use super::context::{Context, Method};
use super::{FISH, Source, Step};
use crate::estimate::bootstrap::Resampling;
use crate::estimate::cjs::{Candidates, Histories, MOST_PERIODS, Model, Sum};
use crate::event::{Day, Event};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::settings::Carcasses;
use handlings::{Act, Handling, found_elsewhere, histories, leave_out_misfits, leave_out_unknown_tags};
use report::DESCRIPTION;

const RESAMPLING: Resampling = Resampling { draws: 1000, seed: 1 };

pub const METHOD: Method = Method {
    name: "carcasses",
    fish_yet_to: "die",
    takes: |event, _| matches!(event, Event::Carcass(_) | Event::Recapture(_) | Event::Chops(_)),
    estimate: source,
};

fn source(context: &Context) -> Option<Source> {
    context.events().find_map(Event::disc_tag)?;
    let mut all: Vec<_> = context.facts.iter().filter_map(|fact| Handling::of(fact)).collect();
    all.iter().find(|handling| matches!(handling.act, Act::Tagged(_)))?;
    let mut faults = Findings::default();
    leave_out_unknown_tags(&mut all, context, &mut faults);
    surveys::number_on_after_new_year(&mut all);
    let per_week = surveys::number_by_dates(&mut all);
    let outcome = weeks::all_or_none(&all).and_then(|()| {
        leave_out_misfits(&mut all, &mut faults);
        handlings::doubt_same_day(&all, &mut faults);
        fit(&all, per_week, context)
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
        let [own, other] = [&all, &by_dates].map(|handlings| {
            let (histories, _) = by_period(handlings, per_week, &context.settings.carcasses).ok()?;
            Some(histories.choose(Candidates::Only(Model::default()), Sum::Whole).ok()?.fits[0].escapement.fish)
        });
        source
            .findings
            .push(own.zip(other).map(|(own, other)| (other - own).abs()).into_iter().fold(finding, Finding::of_size));
    }
    Some(source)
}

/// The capture histories, and the middle day of each survey.
fn by_period(handlings: &[Handling], per_week: f64, settings: &Carcasses) -> Result<(Histories, Vec<Day>), Finding> {
    let (periods, days): (Vec<_>, Vec<_>) = surveys::middle_days(handlings).into_iter().unzip();
    if periods.len() > MOST_PERIODS {
        let text = format!("there are more than {MOST_PERIODS} survey periods; check the dates");
        return Err(Finding::unavailable(Code::DatesFarApart, text));
    }
    let mut histories = histories(handlings, &periods, per_week, settings.jack_length_mm);
    for survey in &settings.subsampled {
        let on_that_day = handlings.iter().find(|handling| handling.day == survey.date).ok_or_else(|| {
            Finding::waiting(
                Code::SettingNeeded,
                format!("season.toml has {} as subsampled, and no carcass has that date", survey.date),
            )
        })?;
        histories.one_in[periods.partition_point(|period| *period < on_that_day.period())] = survey.one_in;
    }
    Ok((histories, days))
}

/// Each survey's new carcasses died since the one before. None while the fit is of fewer surveys than there are.
fn entries_by_survey(source: &Source, days: &[Day]) -> Vec<Step> {
    let entries =
        Vec::from_iter(source.figures.iter().flatten().filter(|own| own.quantity == FISH && own.period.is_some()));
    let step = |(place, last): (usize, &Day)| {
        let first = place.checked_sub(1).map_or(last.number() - 6, |before| days[before].number() + 1);
        Step::new([Day::from_number(first), *last], entries[place].estimate.value, entries[place].estimate.variance)
    };
    days.iter().enumerate().filter(|_| entries.len() == days.len()).map(step).collect()
}

fn fit(handlings: &[Handling], per_week: f64, context: &Context) -> Result<Source, Finding> {
    let settings = &context.settings.carcasses;
    let (histories, days) = by_period(handlings, per_week, settings)?;
    let (new_carcasses, retention) = (histories.new_by_period(), histories.log_retention.value.exp());
    let usual = if settings.as_published { Candidates::Only(Model::default()) } else { Candidates::All };
    let study = Study {
        histories,
        candidates: settings.model.unwrap_or(usual),
        sum: if settings.as_published { Sum::California } else { Sum::Whole },
        is_as_published: settings.as_published && settings.model.is_none(),
        resampling: RESAMPLING,
        weeks: days.iter().map(|day| day.week_start().to_string()).collect(),
    };
    let mut source = context.fit_slowly(DESCRIPTION, study, Study::report);
    source.input("periods", days.len());
    source.input("survey_days", &days);
    source.input("disc_retention", (retention < 1.0).then_some(retention));
    if days.is_sorted_by(|one, next| one < next) && source.found.len() == days.len() && !settings.as_published {
        let between = |place: usize| (days[place].number() + days[place + 1].number()).div_euclid(2);
        for (place, survey) in source.found.iter_mut().enumerate() {
            let first = place.checked_sub(1).map_or(days[0].number() - 3, |before| between(before) + 1);
            let last = if place + 1 < days.len() { between(place) } else { days[place].number() + 3 };
            (survey.days, survey.new_carcasses) = (Some([first, last].map(Day::from_number)), new_carcasses[place]);
        }
    }
    source.own_steps = entries_by_survey(&source, &days);
    source
        .findings
        .extend(handlings::doubt_lengths(handlings).into_iter().chain(handlings::doubt_double_discs(handlings)));
    let weeks_apart = |pair: &[Handling]| ((pair[1].period() - pair[0].period()) as f64 / per_week).round();
    for pair in handlings.windows(2).filter(|pair| weeks_apart(pair) > 4.0) {
        let (weeks, [before, after]) = (weeks_apart(pair), [pair[0].day, pair[1].day]);
        let text = format!("two surveys are {weeks} weeks apart; check the dates {before} and {after}");
        let cited = pair.iter().map(|handling| Cited::used(handling.fact, "date", ""));
        source.findings.push(Finding::new(Code::DatesFarApart, text).citing(cited));
    }
    Ok(source)
}
