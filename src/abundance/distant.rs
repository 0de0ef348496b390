//! A test fishery's catch, with other strata's estimates as its marks, into the size of a whole run.

use std::collections::{BTreeMap, BTreeSet};

use super::Source;
use super::context::{Context, Method};
use super::petersen_report::NamedTable;
use super::source::{CLIPPED_FISH, FISH, Figure, RUN_SIZE};
use crate::estimate::Abundance;
use crate::estimate::bootstrap::Resampling;
use crate::estimate::distant::{DistantEstimate, Stock, TestFishery};
use crate::estimate::petersen::{MOST_STRATA, Pooling};
use crate::estimate::shared_error::Covariances;
use crate::event::{Day, Event, TestCatch};
use crate::finding::{Code, Finding};
use crate::settings::Distant;
use crate::words::some_of;

const RESAMPLING: Resampling = Resampling { draws: 5000, seed: 1 };
const DESCRIPTION: &str = "distant fishery";

pub const METHOD: Method = Method {
    name: "distant",
    fish_yet_to: "pass",
    takes: |event, _| matches!(event, Event::TestCatch(_)),
    estimate: source,
};

fn source(context: &Context) -> Option<Source> {
    let catches: Vec<_> = context
        .events()
        .filter_map(|event| if let Event::TestCatch(catch) = event { Some(catch) } else { None })
        .collect();
    let assessed = match context.designs().and_then(|designs| designs.distant.as_ref()) {
        None if catches.is_empty() => return None,
        None => Err(Finding::waiting(
            Code::SettingNeeded,
            "the test fishery needs this stratum's species, run and [distant] stocks in season.toml",
        )),
        Some(design) => assess(context, design, &catches),
    };
    Some(Source {
        overlaps_others: true,
        ..assessed.unwrap_or_else(|gap| Source::new(DESCRIPTION).without_estimate(gap))
    })
}

fn assess(context: &Context, design: &Distant, catches: &[&TestCatch]) -> Result<Source, Finding> {
    let first = catches
        .iter()
        .map(|catch| catch.date)
        .min()
        .ok_or_else(|| Finding::waiting(Code::RecordsNeeded, "waiting for the test fishery's catch"))?;
    let period_of = |day: Day| (day.number() - first.number()) / i64::from(design.period_days.get());
    let periods = catches.iter().map(|catch| period_of(catch.date)).max().unwrap_or(0) + 1;
    if periods > MOST_STRATA as i64 {
        return Err(Finding::unavailable(
            Code::DatesFarApart,
            format!("the catch covers more than {MOST_STRATA} periods; check the dates and period_days"),
        ));
    }
    let (mut provisional, mut stocks) = (Vec::new(), BTreeMap::new());
    let mut shared_ses: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    for (row, (name, parts)) in design.stocks.iter().enumerate() {
        let (upstream, shared) = marks(context, parts, &mut provisional)?;
        for (input, se) in shared.ses() {
            shared_ses.entry(input.clone()).or_insert_with(|| vec![0.0; design.stocks.len()])[row] = se;
        }
        stocks.insert(name.as_str(), Stock { upstream, caught: vec![0.0; periods as usize], released: 0.0 });
    }
    let (mut unmarked, mut left_out, mut unknown) = (vec![0.0; periods as usize], 0.0, BTreeSet::new());
    for catch in catches {
        let (period, count) = (period_of(catch.date) as usize, catch.count.get());
        match catch.stock.as_deref().map(|name| (name, stocks.get_mut(name))) {
            None => unmarked[period] += count,
            Some((_, Some(stock))) => {
                stock.caught[period] += count;
                stock.released += if catch.released_alive { count } else { 0.0 };
            }
            Some((name, None)) if design.other_stocks.iter().any(|other| other == name) => left_out += count,
            Some((name, None)) => drop(unknown.insert(name)),
        }
    }
    if !unknown.is_empty() {
        return Err(Finding::waiting(
            Code::SettingNeeded,
            format!("season.toml lists {} under neither stocks nor other_stocks", some_of(unknown)),
        ));
    }

    let rows = stocks.keys().map(|name| (*name).to_owned()).collect();
    let columns = (0..periods)
        .map(|period| Day::from_number(first.number() + period * i64::from(design.period_days.get())).to_string())
        .collect();
    let fishery = TestFishery {
        stocks: stocks.into_values().collect(),
        unmarked,
        count_cv: design.count_cv.map_or(0.0, |cv| cv.get()),
        shared_ses: shared_ses.into_values().filter(|ses| ses.iter().filter(|se| **se != 0.0).count() > 1).collect(),
    };
    let marks_se: Vec<_> = fishery.stocks.iter().map(|stock| stock.upstream.se).collect();
    let named = NamedTable { table: fishery.table(), rows, columns };
    let mut source = context.fit_slowly(DESCRIPTION, (fishery, named), report);
    source.input("marks_se", marks_se);
    source.input("fish_of_other_stocks", left_out);
    if !provisional.is_empty() {
        source.findings.add(Code::InputProvisional, format!("the marks from {} are provisional", some_of(provisional)));
    }
    Ok(source)
}

fn report((fishery, named): &(TestFishery, NamedTable)) -> Source {
    let DistantEstimate { pooling, fit, bootstrap } = match fishery.estimate(RESAMPLING) {
        Ok(estimate) => estimate,
        Err(why) => {
            return Source { method: DESCRIPTION.to_owned(), ..named.report(&Pooling::none(&named.table), &Err(why)) };
        }
    };
    let mut source = named.report(&pooling, &Ok(fit));
    source.method = format!("{DESCRIPTION}: {}", source.method);
    let estimate = source.take_bootstrap(bootstrap, RESAMPLING.draws, "the catch is too small");
    source.figures = estimate.map(|estimate| vec![Figure::whole(RUN_SIZE, estimate)]);
    source
}

/// The sum of `parts`, each a stratum's name or `STRATUM:QUANTITY`, and the errors in it that others can share.
fn marks<'a>(
    context: &Context,
    parts: &'a [String],
    provisional: &mut Vec<&'a str>,
) -> Result<(Abundance, Covariances), Finding> {
    let (mut fish, mut variance, mut shared) = (0.0, 0.0, Covariances::default());
    for part in parts {
        let (name, quantity) = part
            .rsplit_once(':')
            .filter(|_| context.other(part).is_err())
            .map_or((part.as_str(), None), |(name, quantity)| (name, Some(quantity)));
        let other = context.other(name)?;
        let source = other.source().map_err(|gap| gap.in_stratum(name))?;
        let quantity = quantity.unwrap_or(if source.whole(FISH).is_some() { FISH } else { CLIPPED_FISH });
        let estimate = source.whole(quantity).ok_or_else(|| {
            Finding::unavailable(Code::SettingNeeded, format!("{name} has no estimate of {quantity}"))
        })?;
        provisional.extend(other.findings_of(Some(source)).any(Finding::is_material).then_some(name));
        (fish, variance) = (fish + estimate.value, variance + estimate.variance);
        shared.add(&source.errors_shared_by(quantity), estimate.value);
    }
    Ok((Abundance { fish, se: (variance + shared.added_variance()).max(0.0).sqrt() }, shared))
}
