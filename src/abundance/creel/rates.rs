//! Catch rates from interviews: each day's own, and those that a day with no interview borrows.

use std::collections::BTreeMap;

use super::part::{Part, QUANTITIES};
use super::parties::Party;
use crate::estimate::creel::{CatchRate, Measured};
use crate::event::Day;

/// A period, a day type and a part. Each is `None` where any will do.
pub type Lenders = (Option<String>, Option<String>, Option<Part>);

/// One day's interviews in one part.
pub struct Interviews<'a> {
    pub period: String,
    pub day_type: Option<String>,
    pub angler_hours: f64,
    pub parties: Vec<&'a Party<'a>>,
}

#[derive(Default)]
pub struct Rates {
    pub method_by_period: BTreeMap<String, CatchRate>,
    /// By quantity.
    own: BTreeMap<(Day, Part), [Measured; QUANTITIES.len()]>,
    to_lend: BTreeMap<Lenders, [Measured; QUANTITIES.len()]>,
}

/// From the most alike to the least.
fn lenders_for(period: &str, day_type: Option<&str>, part: &Part) -> [Lenders; 5] {
    let (period, day_type, part) = (Some(period.to_owned()), day_type.map(str::to_owned), Some(part.clone()));
    [
        (period.clone(), day_type, part.clone()),
        (period.clone(), None, part.clone()),
        (period, None, None),
        (None, None, part),
        (None, None, None),
    ]
}

/// Finished trips call for the ratio of means (Pollock et al. 1997).
pub fn method_for<'a>(parties: impl Iterator<Item = &'a &'a Party<'a>>) -> CatchRate {
    let lead: i64 = parties.map(|party| if party.interview.complete { 1 } else { -1 }).sum();
    if lead >= 0 { CatchRate::RatioOfMeans } else { CatchRate::MeanOfRatios }
}

fn rates_of<'a>(
    method: CatchRate,
    parties: impl Iterator<Item = &'a &'a Party<'a>> + Clone,
) -> Option<[Measured; QUANTITIES.len()]> {
    let rate = |quantity: usize| {
        method.of(&Vec::from_iter(parties.clone().map(|party| (party.values[quantity], party.values[0]))))
    };
    rate(0).map(|_| std::array::from_fn(|quantity| rate(quantity).unwrap_or_default()))
}

impl Rates {
    /// `method` is used in every period, if it is given.
    pub fn new(days: &BTreeMap<(Day, Part), Interviews>, method: Option<CatchRate>) -> Self {
        let mut rates = Self::default();
        for period in days.values().map(|day| &day.period) {
            let of_period =
                || method_for(days.values().filter(|day| day.period == *period).flat_map(|day| &day.parties));
            rates.method_by_period.entry(period.clone()).or_insert_with(|| method.unwrap_or_else(of_period));
        }
        let mut groups: BTreeMap<Lenders, Vec<_>> = BTreeMap::new();
        for (key, day) in days {
            let Some(own) = rates_of(rates.method_by_period[&day.period], day.parties.iter()) else { continue };
            rates.own.insert(key.clone(), own);
            lenders_for(&day.period, day.day_type.as_deref(), &key.1)
                .into_iter()
                .for_each(|lenders| groups.entry(lenders).or_default().push((day, own)));
        }
        for (lenders, days) in groups {
            let parties = days.iter().flat_map(|(day, _)| &day.parties);
            let Some(pooled) = rates_of(rates.method_by_period[&days[0].0.period], parties) else { continue };
            let rate = |quantity: usize| {
                let catches: Vec<_> =
                    days.iter().map(|(day, own)| (day.angler_hours * own[quantity].value, day.angler_hours)).collect();
                // Good days and bad ones move all their parties together, and a few days cannot show by how much.
                let by_days = Measured::ratio_of_sums(&catches).unwrap_or(pooled[quantity]);
                Measured { variance: by_days.variance.max(pooled[quantity].variance), ..by_days }
            };
            rates.to_lend.insert(lenders, std::array::from_fn(rate));
        }
        rates
    }

    pub fn own(&self, key: &(Day, Part)) -> Option<&[Measured; QUANTITIES.len()]> {
        self.own.get(key)
    }

    /// The rates of the days that are most like these and had interviews.
    pub fn borrow(
        &self,
        period: &str,
        day_type: &str,
        part: &Part,
    ) -> Option<(Lenders, &[Measured; QUANTITIES.len()])> {
        lenders_for(period, Some(day_type), part)
            .into_iter()
            .find_map(|lenders| Some((lenders.clone(), self.to_lend.get(&lenders)?)))
    }
}
