//! The strata of a season that can have an outlook, each with its own past years and goal.

use std::collections::BTreeMap;

use super::doubts;
use super::history::{Counts, History, Place, field_name};
use super::one::Outlook;
use super::past_years::by_year;
use super::projection::{Past, SoFar, calendar_for};
use super::standing::wild_released;
use crate::abundance::{FISH, Inputs, Source, Step, Stratum};
use crate::event::{Day, Event, Species, Spelling, StratumName, name_key, text_or_blank};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::{Group, findings_of};
use crate::settings::Goal;
use crate::words::some_of;

/// A usual run is as good as over with this share still to come.
const SHARE_LEFT_AT_THE_END: f64 = 0.03;

/// A crew's stratum, or one that is known so far only by its past years or its goal.
pub struct Site<'a> {
    pub name: StratumName,
    pub stratum: Option<&'a Stratum>,
    /// An error if a goal could be meant for it or for another.
    pub goal: Result<Option<&'a Goal>, Finding>,
}

fn is_at(goal: &Goal, name: &StratumName, inputs: Inputs) -> bool {
    name_key(&inputs.ledger.names.place(&goal.stratum, goal.species, goal.run).0) == name_key(&name.stratum)
}

fn could_be_for(goal: &Goal, name: &StratumName, inputs: Inputs) -> bool {
    let (filed_as, run) = inputs.ledger.names.place(&goal.stratum, goal.species, goal.run);
    name_key(&filed_as) == name_key(&name.stratum)
        && goal.species.is_none_or(|species| species == name.species)
        && run.is_none_or(|run| Some(run) == name.run)
}

/// Whether fish may still come that `stratum` has not seen.
pub fn is_under_way(stratum: &Stratum) -> bool {
    let is_open = |finding: &Finding| [Code::RunOpen, Code::TotalOutOfDate].contains(&finding.code);
    stratum.findings_of(stratum.chosen().ok()).any(is_open)
}

/// In order of name.
pub fn sites<'a>(inputs: Inputs<'a>, history: &History) -> Vec<Site<'a>> {
    let with_records = inputs.strata.values().filter(|stratum| !stratum.tally.is_of_agency);
    let with_records = with_records.filter_map(|stratum| Some((field_name(stratum)?, Some(stratum))));
    let mut all: BTreeMap<_, _> = with_records.map(|site| (Place::of(&site.0), site)).collect();
    for name in history.imported_names() {
        all.entry(Place::of(name)).or_insert_with(|| (name.clone(), None));
    }
    for goal in &inputs.config.goals {
        // A name that no record has, and that is nearly one that they do have, is a slip and no new site.
        let is_near = |name: &StratumName| Spelling::of(&name.stratum).is_near(&Spelling::of(&goal.stratum));
        let is_of_species = |name: &StratumName| goal.species.is_none_or(|own| own == name.species);
        if all.values().any(|(name, _)| could_be_for(goal, name, inputs) || (is_near(name) && is_of_species(name))) {
            continue;
        }
        let of_past = history.names().find(|name| could_be_for(goal, name, inputs)).cloned();
        let name = of_past.or_else(|| Some(StratumName::new(&goal.stratum, goal.species?, goal.run)));
        all.extend(name.map(|name| (Place::of(&name), (name, None))));
    }
    let goal_of = |name: &StratumName, has_records: bool| {
        let Some(goal) = inputs.config.goals.iter().find(|goal| could_be_for(goal, name, inputs)) else {
            return Ok(None);
        };
        let mut others = all.values().filter(|(other, _)| other != name && could_be_for(goal, other, inputs));
        let text = format!(
            "the goal of {} could be for several species or runs, and is not used; say which in season.toml",
            goal.stratum
        );
        // Past counts under another run are no rival to this year's records.
        match others.any(|(other, stratum)| stratum.is_some() || !has_records || other.species != name.species) {
            true => Err(Finding::new(Code::GoalNotApplied, text)),
            false => Ok(Some(goal)),
        }
    };
    let site = |(name, stratum): &(StratumName, Option<&'a Stratum>)| Site {
        name: name.clone(),
        stratum: *stratum,
        goal: goal_of(name, stratum.is_some()),
    };
    all.values().map(site).collect()
}

/// Those whose stratum no site has.
pub fn stray_goals<'a>(inputs: Inputs<'a>, history: &History) -> Vec<&'a Goal> {
    let sites = if inputs.config.goals.is_empty() { Vec::new() } else { sites(inputs, history) };
    inputs.config.goals.iter().filter(|goal| !sites.iter().any(|site| is_at(goal, &site.name, inputs))).collect()
}

/// The goals whose species or run no records have, at a stratum whose records have no goal.
pub fn misplaced_goals(inputs: Inputs, history: &History) -> Vec<Finding> {
    let sites = if inputs.config.goals.is_empty() { Vec::new() } else { sites(inputs, history) };
    let with_records = || sites.iter().filter(|site| site.stratum.is_some());
    let misplaced = |goal: &Goal| {
        let mut known = with_records().map(|site| &site.name).chain(history.names());
        let without = with_records().filter(|site| matches!(site.goal, Ok(None)) && is_at(goal, &site.name, inputs));
        let without = Vec::from_iter(without.map(|site| &site.name));
        let what = [text_or_blank(goal.run), text_or_blank(goal.species)].join(" ");
        let text = format!(
            "the goal for {} at {} is not used, as the records there are of {}; check its species and run",
            what.trim(),
            goal.stratum,
            some_of(&without)
        );
        let is_misplaced = !without.is_empty() && !known.any(|name| could_be_for(goal, name, inputs));
        is_misplaced.then(|| Finding::new(Code::GoalNotApplied, text))
    };
    inputs.config.goals.iter().filter_map(misplaced).collect()
}

impl Site<'_> {
    pub fn source(&self) -> Option<&Source> {
        self.stratum?.source().ok()
    }

    fn goal(&self) -> Option<&Goal> {
        *self.goal.as_ref().ok()?
    }

    /// The last day with data.
    pub fn through(&self) -> Option<Day> {
        let last = self.stratum?.through()?;
        Some(if last > doubts::today() { self.so_far()?.through()? } else { last })
    }

    pub fn so_far(&self) -> Option<SoFar> {
        self.so_far_with(&mut Findings::default())
    }

    fn so_far_with(&self, findings: &mut Findings) -> Option<SoFar> {
        let source = self.source()?;
        let holds_earlier_fish = !["counts", "marks"].contains(&source.kind);
        let (fish, mut steps) = (source.whole(FISH)?, source.steps());
        // A pool's sum has no day of its own.
        let undated = self.stratum?.through().filter(|_| steps.is_empty());
        steps.extend(undated.map(|day| Step::new([day; 2], fish.value, fish.variance)));
        if source.kind == "counts" {
            findings.extend(doubts::drop_zeros_ahead(&mut steps, doubts::today()));
        }
        let is_of_whole_run = !holds_earlier_fish || self.goal().is_some_and(|goal| goal.escapement.is_some());
        Some(SoFar { fish, steps, holds_earlier_fish, is_of_whole_run, calendar: source.calendar.clone() })
    }

    /// A typed total with `complete` left blank passes for the whole run, which in the middle of a usual one is a slip.
    fn total_too_early(&self, inputs: Inputs, past: &Past) -> Option<Finding> {
        self.source().filter(|own| own.kind == "total" && inputs.config.is_run_over(&self.name.stratum).is_none())?;
        let totals = self.stratum?.tally.notable.iter();
        let totals = totals.filter_map(|fact| if let Event::Total(total) = &fact.event { Some(total) } else { None });
        let latest = totals.max_by_key(|total| total.date).filter(|total| total.complete.is_none())?;
        let to_come = Some(past.share_after(latest.date)).filter(|share| *share > SHARE_LEFT_AT_THE_END)?;
        let text = format!(
            "the total of {} does not say whether the run is over, and {:.0}% of a usual run comes later; if it is over, give complete as yes",
            latest.date,
            100.0 * to_come
        );
        Some(Finding::new(Code::RunOpen, text))
    }

    pub fn outlook(&self, inputs: Inputs, history: &History) -> Outlook {
        let mut findings = Findings::default();
        findings.extend(self.stratum.into_iter().flat_map(|own| own.findings_of(own.chosen().ok())).cloned());
        let (so_far, goal) = (self.so_far_with(&mut findings), self.goal());
        findings.extend(self.goal.clone().err());
        let is_over = match self.stratum.filter(|_| so_far.is_some()) {
            Some(stratum) => !is_under_way(stratum),
            None => inputs.config.is_run_over(&self.name.stratum) == Some(true),
        };
        let mut of_past = Findings::default();
        let past = self.past(inputs, history, so_far.as_ref(), &mut of_past);
        let too_early = past.as_ref().ok().filter(|_| is_over).and_then(|past| self.total_too_early(inputs, past));
        let is_over = is_over && too_early.is_none();
        findings.extend(too_early);
        // What is wrong with past years bears on a forecast, and not on a run that is over.
        findings.extend(of_past.into_iter().filter(|_| !is_over));
        if so_far.is_none() && !is_over && past.is_ok() {
            let why = self.stratum.map_or(String::new(), |stratum| format!(" ({})", stratum.missing_total().text));
            findings.add(
                Code::NoCountsYet,
                format!("this year has no estimate yet{why}, so none of its fish are in the forecast"),
            );
        }
        let with_limit = self.stratum.filter(|_| goal.is_some_and(|goal| goal.wild_release_limit.is_some()));
        let released = with_limit.map(|stratum| wild_released(&stratum.sources));
        findings.extend(released.clone().and_then(Result::err));
        let outlook = Outlook::new(so_far, is_over, goal.and_then(|goal| goal.preseason), past, findings);
        Outlook { goal: goal.cloned(), wild_released: released.and_then(Result::ok), ..outlook }
    }

    fn past(
        &self,
        inputs: Inputs,
        history: &History,
        so_far: Option<&SoFar>,
        findings: &mut Findings,
    ) -> Result<Past, Finding> {
        let (place, lag) = (Place::of(&self.name), self.goal().and_then(|goal| goal.lag_days));
        let lagged = |counts: &Counts| -> Counts {
            counts.iter().map(|(day, fish)| (Day::from_number(day.number() + lag.unwrap_or(0)), *fish)).collect()
        };
        let imported = history.imported(&place).map(lagged).unwrap_or_default();
        let seasons = Vec::from_iter(history.seasons_of(&place).map(|season| (season, lagged(&season.counts))));
        let all: Counts =
            seasons.iter().flat_map(|(_, counts)| counts).chain(&imported).map(|(day, fish)| (*day, *fish)).collect();
        findings.extend(history.seasons.unread.clone().into_iter().chain(self.in_quarantine(inputs)));
        if all.is_empty() && seasons.is_empty() {
            return Err(self.no_past_years(history));
        }

        let calendar = calendar_for(&all, so_far.map_or(&[], |own| &own.steps));
        let mut years = by_year(&imported, &calendar);
        for (season, counts) in seasons {
            let folder = &season.folder;
            let most_of_it = by_year(&counts, &calendar)
                .into_iter()
                .max_by(|one, other| one.1.values().sum::<f64>().total_cmp(&other.1.values().sum()));
            let Some((year, _)) = most_of_it else {
                findings.add(
                    Code::PastYearLeftOut,
                    format!("the season {folder} has a total and no timing, and is left out"),
                );
                continue;
            };
            if years.insert(year, counts).is_some() {
                findings.add(Code::PastYearLeftOut, format!("{year} is given twice, and the season {folder} is used"));
            }
            findings.extend(season.doubt.iter().map(|doubt| {
                Finding::new(Code::PastCountsFilled, format!("the season {folder} is provisional: {doubt}"))
            }));
            let own = self
                .source()
                .map(|source| source.kind)
                .filter(|own| (*own == "carcasses") != (season.source == "carcasses"));
            if let Some(own) = own.filter(|own| lag.is_none() && ![*own, season.source].contains(&"total")) {
                let text = format!(
                    "the season {folder} is from {}, and this one from {own}; fish die later than they pass, so give lag_days",
                    season.source
                );
                findings.add(Code::UnlikePastYears, text);
            }
        }
        let after_last = years.keys().next_back().map_or(0, |last| last + 1);
        let latest_record = || self.stratum.and_then(|stratum| stratum.last_day).map(|day| calendar.year_of(day));
        let year = so_far.and_then(SoFar::through).map(|day| calendar.year_of(day)).or_else(latest_record);
        let year = year.unwrap_or(after_last.max(inputs.config.year.map_or(0, i32::from)));
        if self.name.species == Species::Pink {
            // Pink salmon all return at two, so odd and even years are separate populations.
            years.retain(|own, _| (year - own) % 2 == 0);
        }
        let settings = inputs.config.strata.get(&*self.name.stratum);
        let checked_days = settings.map(|own| own.counts.checked_days.clone()).unwrap_or_default();
        Past::new(years, calendar, year, checked_days, findings).map_err(|gap| match self.name.species {
            Species::Pink => gap.clone().reworded(format!("{} of this line of pink salmon, odd or even", gap.text)),
            _ => gap,
        })
    }

    fn in_quarantine(&self, inputs: Inputs) -> Findings {
        let could_be_its = |group: &&Group| {
            let labels = &group.first().clues.labels;
            labels.is_one_of(&["past_count"])
                && labels.stratum.as_ref().is_none_or(|own| name_key(own) == name_key(&self.name.stratum))
                && labels.species.is_none_or(|own| own == self.name.species)
        };
        let groups = Vec::from_iter(inputs.ledger.quarantine.groups.iter().filter(could_be_its));
        let of_past = |finding: Finding| finding.clone().reworded(format!("among the past counts, {}", finding.text));
        findings_of(&groups, false).into_iter().map(of_past).collect()
    }

    /// Names any past counts that were perhaps meant for it.
    fn no_past_years(&self, history: &History) -> Finding {
        let own = Spelling::of(&self.name.stratum);
        let is_like = |name: &&StratumName| {
            name.species == self.name.species
                && (name_key(&name.stratum) == name_key(&self.name.stratum)
                    || Spelling::of(&name.stratum).is_near(&own))
        };
        let like = std::collections::BTreeSet::from_iter(history.names().filter(is_like));
        let text = match like.is_empty() {
            true => "a forecast needs 3 past years of daily counts, and there are none".to_owned(),
            false => format!("there are no past years under {}, though there are under {}", self.name, some_of(like)),
        };
        Finding::waiting(Code::FewPastYears, text)
    }
}
