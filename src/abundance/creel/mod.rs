//! A creel survey's sampled days, expanded over its calendar into effort and catch.
//!
//! Strata are period × day type × section × shift × angler type.

mod boats;
mod day_weights;
mod effort;
mod notes;
mod part;
mod parties;
mod rates;
mod strays;
mod tag_sample;

use std::collections::{BTreeMap, BTreeSet};

use super::Source;
use super::context::{Context, Method};
use super::source::Figure;
use crate::estimate::creel::{Borrowing, DaysSum, Measured};
use crate::event::{CreelDay, Day, EffortCount, Event, FactRef, Name, StratumName, period_days};
use crate::finding::{Code, Finding};
use crate::settings::{Creel, CreelDesign, CreelPeriod};
use effort::Effort;
use part::{FIRST_BY_CLIP, KEPT, Part, QUANTITIES, Sampled, folded};
use parties::Party;
use rates::{Interviews, Lenders, Rates};

struct Survey<'a> {
    settings: &'a Creel,
    /// The entries that hold each day, the shortest first.
    calendar: BTreeMap<(Day, Option<Name>), Vec<&'a CreelDay>>,
    counts: Vec<(&'a FactRef, &'a EffortCount)>,
    parties: Vec<Party<'a>>,
}

/// Sums by period and quantity, and what could not go into them.
#[derive(Default)]
struct Expanded {
    sums: BTreeMap<(Option<String>, usize), DaysSum>,
    days_unsampled: usize,
    days_without_catch_rate: usize,
    single_day_strata: u64,
    without_interviews: u64,
    /// Those of them that took their catch rate from another period.
    far_borrowers: u64,
    /// The days on which anything was sampled.
    days_sampled: BTreeSet<Day>,
    /// The days and parts that were sampled though they are closed or not in the calendar.
    outside_calendar: BTreeSet<(Day, Option<Name>)>,
    /// The number of days on which each part was sampled.
    parts: BTreeMap<Part, usize>,
    kept_by_part: BTreeMap<Part, f64>,
    kept_by_day: BTreeMap<Day, f64>,

    effort: Effort,
    rates: Rates,
}

pub const METHOD: Method = Method { name: "creel", fish_yet_to: "are caught", takes, estimate: source };

/// Every party's hours count, whatever it was fishing for.
fn takes(event: &Event, name: &StratumName) -> bool {
    match event {
        Event::CreelCatch(catch) => (catch.species, catch.run) == (name.species, name.run),
        _ => matches!(event, Event::CreelDay(_) | Event::EffortCount(_) | Event::Interview(_)),
    }
}

fn source(context: &Context) -> Option<Source> {
    context.facts.first()?;
    let settings = &context.settings.creel;
    let mut source = Source::new(match settings.design {
        CreelDesign::Roving => "roving creel",
        CreelDesign::Access => "access-point creel",
        CreelDesign::BusRoute => "bus-route creel",
    });
    let counts = context
        .facts
        .iter()
        .filter_map(|fact| if let Event::EffortCount(count) = &fact.event { Some((*fact, count)) } else { None });
    let mut survey = Survey {
        settings,
        calendar: calendar(context),
        counts: counts.collect(),
        parties: parties::gather(&context.facts, context.name, settings, &mut source),
    };
    let expanded = survey.leave_out_strays(context.is_complete, &mut source.findings);
    if settings.design != CreelDesign::BusRoute {
        effort::doubt_long_rounds(&survey.counts, &mut source.findings);
    }
    source.input("interviews", survey.parties.len());
    source.input("through", survey.last_day(context.is_complete));
    let expanded = match expanded {
        Ok(expanded) => expanded,
        Err(gap) => return Some(source.without_estimate(gap)),
    };
    expanded.describe(settings, &mut source);
    survey.note_unsampled_stretch(&expanded, context.is_complete, &mut source);
    survey.note_revisions(&expanded, &mut source);
    survey.note_unmatched_names(&expanded, &mut source);
    source.on_tags.extend(survey.uneven_parts(&expanded, &context.stratum.tally));
    source.fish_by_day.clone_from(&expanded.kept_by_day);
    source.calendar = survey.weights_of_days(&expanded.kept_by_day);
    let knows_clips = survey.parties.iter().any(|party| party.values[FIRST_BY_CLIP..].iter().any(|fish| *fish > 0.0));
    let figures = expanded.sums.iter().filter(|((_, quantity), _)| *quantity < FIRST_BY_CLIP || knows_clips);
    let figure = |((period, quantity), sum): (&(Option<String>, usize), &DaysSum)| {
        let parties = survey
            .parties
            .iter()
            .filter(|party| period.as_ref().is_none_or(|period| *period == survey.period_of(party.interview.date)));
        let (fish_seen, hours_asked) =
            parties.fold((0.0, 0.0), |sums, party| (sums.0 + party.values[*quantity], sums.1 + party.values[0]));
        let estimate = match *quantity {
            0 => sum.estimate(),
            _ => sum.catch_estimate(fish_seen, expanded.sums[&(period.clone(), 0)].value / hours_asked),
        };
        Figure {
            quantity: QUANTITIES[*quantity],
            period: period.clone(),
            days: period.as_deref().and_then(period_days),
            estimate,
        }
    };
    let figures = figures.map(figure);
    Some(Source { figures: Ok(figures.collect()), ..source })
}

fn calendar<'a>(context: &Context<'a>) -> BTreeMap<(Day, Option<Name>), Vec<&'a CreelDay>> {
    let mut entries: Vec<_> = context
        .events()
        .filter_map(|event| if let Event::CreelDay(entry) = event { Some(entry) } else { None })
        .collect();
    entries.sort_by_cached_key(|entry| (entry.days().count(), std::cmp::Reverse(entry.date)));
    let mut calendar: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for entry in entries {
        entry.days().for_each(|day| calendar.entry((day, folded(&entry.section))).or_default().push(entry));
    }
    calendar
}

impl Survey<'_> {
    /// Until the run is over, the calendar counts only up to the last sample.
    fn last_day(&self, is_run_over: bool) -> Option<Day> {
        let days = self
            .counts
            .iter()
            .map(|(_, count)| count.date)
            .chain(self.parties.iter().map(|party| party.interview.date));
        days.max().filter(|_| !is_run_over)
    }

    fn period_of(&self, day: Day) -> String {
        if self.settings.period == CreelPeriod::Week { day.week_start().to_string() } else { day.month() }
    }

    /// The section's own entry for `day`, then the whole fishery's.
    fn calendar_says<T>(&self, day: Day, section: Option<&Name>, field: impl Fn(&CreelDay) -> Option<T>) -> Option<T> {
        [section, None]
            .into_iter()
            .find_map(|section| self.calendar.get(&(day, section.cloned()))?.iter().find_map(|entry| field(entry)))
    }

    /// `None` for a day that is closed or not in the calendar.
    fn day_type(&self, day: Day, section: Option<&Name>) -> Option<String> {
        self.calendar_says(day, section, |_| Some(()))
            .filter(|()| self.calendar_says(day, section, |entry| entry.open) != Some(false))?;
        let is_weekend = self.settings.holidays.contains(&day)
            || self.settings.weekend.iter().any(|name| name.eq_ignore_ascii_case(&day.weekday()));
        Some(
            self.calendar_says(day, section, |entry| entry.day_type.as_ref().map(Name::to_string))
                .unwrap_or(if is_weekend { "weekend" } else { "weekday" }.to_owned()),
        )
    }

    /// Expands the records and the calendar up to `last_day`, or all of them.
    fn expand(&self, last_day: Option<Day>) -> Result<Expanded, Finding> {
        let is_in = |day: Day| last_day.is_none_or(|last| day <= last);
        let parties: Vec<_> = self.parties.iter().filter(|party| is_in(party.interview.date)).collect();
        let counts: Vec<_> = self.counts.iter().map(|(_, count)| *count).filter(|count| is_in(count.date)).collect();
        let mut expanded = Expanded::default();
        let sampled = match self.settings.design {
            CreelDesign::Access => parties::at_access_points(&parties, &counts, self.settings)?,
            CreelDesign::Roving | CreelDesign::BusRoute => {
                expanded.effort = Effort::new(
                    &counts,
                    &parties,
                    |day, section| self.calendar_says(day, section, |entry| entry.hours),
                    self.settings.as_published,
                )?;
                expanded.rates = self.rates(&expanded.effort, &parties);
                self.rove(&expanded.effort, &expanded.rates)
            }
        };
        sampled.keys().for_each(|(_, part)| *expanded.parts.entry(part.clone()).or_default() += 1);
        expanded.days_sampled = sampled.keys().map(|(day, _)| *day).collect();
        for ((day, _), values) in &sampled {
            values[KEPT].into_iter().for_each(|(fish, _)| *expanded.kept_by_day.entry(*day).or_default() += fish);
        }
        let parts: BTreeSet<_> = sampled.keys().map(|(_, part)| part).collect();
        let mut strata: BTreeMap<(String, String, &Part), Vec<Day>> = BTreeMap::new();
        for day in self.calendar.keys().map(|(day, _)| *day).filter(|day| is_in(*day)).collect::<BTreeSet<_>>() {
            for (part, day_type) in
                parts.iter().filter_map(|part| Some((*part, self.day_type(day, part.section.as_ref())?)))
            {
                strata.entry((self.period_of(day), day_type, part)).or_default().push(day);
            }
        }
        expanded.outside_calendar = sampled
            .keys()
            .filter(|(day, part)| self.day_type(*day, part.section.as_ref()).is_none())
            .map(|(day, part)| (*day, part.section.clone()))
            .collect();

        let mut by_angler_type: BTreeMap<_, f64> = BTreeMap::new();
        let mut borrowings: BTreeMap<(_, Lenders), Borrowing> = BTreeMap::new();
        for ((period, day_type, part), days) in strata {
            let values: Vec<_> = days.iter().filter_map(|day| sampled.get(&(*day, part.clone()))).collect();
            let unasked = values.iter().filter(|values| values[1].is_none()).count();
            let loan =
                expanded.rates.borrow(&period, &day_type, part).filter(|_| unasked > 0 && !self.settings.as_published);
            let loan = loan.map(|(lenders, rates)| (lenders, *rates));
            expanded.count_gaps(days.len(), values.len(), unasked, loan.as_ref().map(|(lenders, _)| lenders));
            let hours_of = |has_rate: bool| {
                let own = values.iter().filter(|values| values[1].is_some() == has_rate).filter_map(|values| values[0]);
                own.map(|(hours, _)| hours).sum::<f64>() * days.len() as f64 / values.len() as f64
            };
            for quantity in 0..QUANTITIES.len() {
                let rate = loan.as_ref().map(|(_, rates)| rates[quantity]).filter(|_| quantity > 0);
                let borrowed = |(hours, variance): (f64, Option<f64>)| {
                    rate.map(|rate| (hours * rate.value, variance.map(|own| own * rate.value.powi(2))))
                };
                let known: Vec<_> =
                    values.iter().filter_map(|values| values[quantity].or_else(|| borrowed(values[0]?))).collect();
                for key in
                    [(None, quantity), (Some(period.clone()), quantity)].into_iter().filter(|_| !known.is_empty())
                {
                    let total = expanded.sums.entry(key.clone()).or_default().add_stratum(days.len(), &known);
                    if let Some(((lenders, _), rate)) = loan.as_ref().zip(rate) {
                        let sum = borrowings.entry((key.clone(), lenders.clone())).or_default();
                        *sum = Borrowing {
                            hours: sum.hours + hours_of(false),
                            lenders_hours: sum.lenders_hours + hours_of(true),
                            rate,
                        };
                    }
                    if key == (None, KEPT) {
                        *expanded.kept_by_part.entry(part.clone()).or_default() += total;
                    }
                    *by_angler_type.entry((key, &part.angler_type)).or_default() += total;
                }
            }
        }
        for ((key, _), borrowing) in borrowings {
            expanded.sums.entry(key).or_default().add_variance(borrowing.added_variance(), f64::INFINITY);
        }
        // One calibration scales every day, so its error does not average out.
        for ((key, angler_type), value) in by_angler_type {
            let (relative_variance, degrees_of_freedom) = expanded.effort.calibration_error(angler_type);
            expanded.sums.entry(key).or_default().add_variance(value * value * relative_variance, degrees_of_freedom);
        }
        match expanded.sums.is_empty() {
            true => Err(Finding::waiting(
                Code::RecordsNeeded,
                "waiting for the creel's calendar to list an open day that was sampled",
            )),
            false => Ok(expanded),
        }
    }

    fn rates(&self, effort: &Effort, parties: &[&Party]) -> Rates {
        let mut days: BTreeMap<(Day, Part), Interviews> = BTreeMap::new();
        for party in parties {
            let key @ (day, _) = (party.interview.date, effort.part_of(party.interview));
            let Some(hours) = effort.hours.get(&key) else { continue };
            let (period, day_type) = (self.period_of(day), self.day_type(day, key.1.section.as_ref()));
            days.entry(key)
                .or_insert(Interviews { period, day_type, angler_hours: hours.value, parties: Vec::new() })
                .parties
                .push(party);
        }
        let for_all_periods = self.settings.as_published.then(|| rates::method_for(parties.iter()));
        Rates::new(&days, self.settings.catch_rate.or(for_all_periods))
    }

    /// Each counted day's effort, times the catch rate of its interviews.
    fn rove(&self, effort: &Effort, rates: &Rates) -> Sampled {
        let values = |key: &(Day, Part), hours: Measured| {
            // One count cannot show how the day varied.
            let has_variance = self.settings.as_published || !effort.counted_once.contains(key);
            let is_empty = if self.settings.as_published { effort.saw_nobody(key) } else { hours.value == 0.0 };
            std::array::from_fn(|quantity| {
                // With nobody fishing the catch is 0. With nobody asked it is unknown.
                let catch = rates.own(key).map(|rates| hours.times(rates[quantity])).or(is_empty.then_some(hours));
                let value = if quantity == 0 { Some(hours) } else { catch };
                value.map(|value| (value.value, has_variance.then_some(value.variance)))
            })
        };
        effort.hours.iter().map(|(key, hours)| (key.clone(), values(key, *hours))).collect()
    }
}

impl Expanded {
    fn count_gaps(&mut self, days: usize, sampled: usize, unasked: usize, lenders: Option<&Lenders>) {
        self.days_unsampled += if sampled == 0 { days } else { 0 };
        self.days_without_catch_rate += if sampled > 0 && unasked == sampled && lenders.is_none() { days } else { 0 };
        self.single_day_strata += u64::from(sampled == 1 && days > 1);
        self.without_interviews += unasked as u64;
        self.far_borrowers += lenders.filter(|(period, ..)| period.is_none()).map_or(0, |_| unasked as u64);
    }
}
