//! How many fish to tag and to sample.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use serde::Deserialize;
use serde_json::json;

use super::allocation::{Catch, Effort, Programme, Rates};
use super::recoveries::{Path, chance_of_at_least};
use super::{Amount, Answer, CV, Count, FEWEST_EXAMINED, Plot, Rate, Share, fields, percent, whole};
use crate::event::Name;

pub use super::recoveries::MOST_TAGS;

const MOST_PAIRS: usize = 2_500;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub releases: BTreeMap<Name, Release>,
    pub strata: BTreeMap<Name, Stratum>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Release {
    pub released: Count,
    pub tag_rate: Option<Rate>,
    pub tag_cost: Option<Amount>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stratum {
    pub catch: Count,
    pub catch_cv: Option<Share>,
    pub sample_rate: Option<Rate>,
    pub sample_cost: Option<Amount>,
    pub tags_read: Option<Rate>,
    pub contributions: BTreeMap<Name, Amount>,
}

#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub budget: Option<f64>,
    pub target_cv: Option<f64>,
    pub at_least: u64,
}

impl Scenario {
    pub(super) fn programme(&self) -> anyhow::Result<Programme> {
        ensure!(
            self.releases.len() * self.strata.len() <= MOST_PAIRS,
            "releases times strata is more than {MOST_PAIRS}; join some"
        );
        let effort = |fish: Count, cost: Option<Amount>, rate: Option<Rate>| Effort {
            fish: fish.0,
            // With no prices, what is spared is fish handled.
            cost_per_fish: cost.map_or(f64::from(!self.is_priced()), |cost| cost.0),
            fixed_rate: rate.map(|rate| rate.0),
        };
        let catch = |(name, stratum): (&Name, &Stratum)| {
            let unknown = stratum.contributions.keys().find(|release| !self.releases.contains_key(release));
            unknown.map_or(Ok(()), |release| {
                Err(anyhow::anyhow!("strata.{name}.contributions: there is no release {release}"))
            })?;
            let contributions = Vec::from_iter(
                self.releases.keys().map(|release| stratum.contributions.get(release).map_or(0.0, |fish| fish.0)),
            );
            ensure!(
                contributions.iter().sum::<f64>() <= stratum.catch.0,
                "the contributions to {name} are more than its catch"
            );
            let sampling = effort(stratum.catch, stratum.sample_cost, stratum.sample_rate);
            Ok(Catch {
                sampling,
                tags_read: stratum.tags_read.map_or(1.0, |rate| rate.0),
                cv: stratum.catch_cv.map_or(0.0, |cv| cv.0),
                contributions,
            })
        };
        let catches = self.strata.iter().map(catch).collect::<anyhow::Result<Vec<_>>>()?;
        for (index, (name, release)) in self.releases.iter().enumerate() {
            let caught: f64 = catches.iter().map(|catch| catch.contributions[index]).sum();
            ensure!(
                (1.0..=release.released.0).contains(&caught),
                "the contributions of {name} must add up to at least 1 fish, and no more than were released"
            );
        }
        ensure!(!self.releases.is_empty(), "releases: there is none");
        Ok(Programme {
            releases: self
                .releases
                .values()
                .map(|release| effort(release.released, release.tag_cost, release.tag_rate))
                .collect(),
            catches,
        })
    }

    /// Each release's and each stratum's rate and cost.
    fn settings(&self) -> impl Iterator<Item = (&Name, Option<Rate>, Option<Amount>)> {
        let tagging = self.releases.iter().map(|(name, release)| (name, release.tag_rate, release.tag_cost));
        tagging.chain(self.strata.iter().map(|(name, stratum)| (name, stratum.sample_rate, stratum.sample_cost)))
    }

    fn is_priced(&self) -> bool {
        self.settings().any(|(_, _, cost)| cost.is_some())
    }

    /// The rates to use, with what was asked and whether it was met.
    fn choose(&self, programme: &Programme, question: Question) -> anyhow::Result<(Rates, String, bool)> {
        let best = programme.rates_at(0.0);
        let free: Vec<_> = self.settings().filter(|(_, rate, _)| rate.is_none()).collect();
        let are_both_free = self.releases.values().any(|release| release.tag_rate.is_none())
            && self.strata.values().any(|stratum| stratum.sample_rate.is_none());
        if let Some((name, ..)) = free.first() {
            question
                .budget
                .or(question.target_cv)
                .with_context(|| format!("give a rate for {name}, or a --target-cv or --budget to choose one by"))?;
        }
        if let Some((name, ..)) = free
            .iter()
            .find(|(.., cost)| cost.is_none())
            .filter(|_| self.is_priced() || are_both_free || question.budget.is_some())
        {
            anyhow::bail!(
                "give a cost for {name}, so that tagging can be weighed against sampling, or settle its rate"
            );
        }
        ensure!(question.budget.is_none() || self.is_priced(), "--budget needs the costs of tagging and sampling");
        let efforts = programme.releases.iter().chain(programme.catches.iter().map(|catch| &catch.sampling));
        let settled: f64 =
            efforts.map(|effort| effort.fixed_rate.unwrap_or(0.0) * effort.fish * effort.cost_per_fish).sum();
        let is_too_little = |budget: &f64| *budget < settled || (*budget <= settled * (1.0 + 1e-9) && !free.is_empty());
        if let Some(budget) = question.budget.filter(is_too_little) {
            let way = if free.is_empty() { "With those" } else { "For even a CV of 50%" };
            let text = format!(
                "A budget of {} is too little, because the rates already settled cost {}. {way}",
                whole(budget),
                whole(settled)
            );
            return Ok((programme.for_cv(0.5), text, false));
        }
        let affordable = question.budget.map_or(best.clone(), |budget| programme.for_budget(budget));
        let Some(target) = question.target_cv else {
            let lead = question
                .budget
                .filter(|_| !free.is_empty())
                .map_or("With these rates".to_owned(), |budget| format!("With the best split of {}", whole(budget)));
            return Ok((affordable, lead, true));
        };
        if programme.cv(&affordable) <= target {
            return Ok((programme.for_cv(target), format!("To reach a CV of {}", percent(target)), true));
        }
        let exact = Programme {
            catches: programme.catches.iter().map(|catch| Catch { cv: 0.0, ..catch.clone() }).collect(),
            ..programme.clone()
        };
        let reason = match () {
            () if programme.cv(&best) <= target => {
                format!("it would cost {}", whole(programme.cost(&programme.for_cv(target))))
            }
            () if exact.cv(&best) <= target => "the catch itself is not known well enough".to_owned(),
            () if self.settings().any(|(_, rate, _)| rate.is_some_and(|rate| rate.0 < 1.0)) => {
                "the rates already settled are too low".to_owned()
            }
            () => "too many tags go unread".to_owned(),
        };
        Ok((affordable, format!("A CV of {} cannot be reached, because {reason}. At best", percent(target)), false))
    }

    pub fn answer(&self, question: Question) -> anyhow::Result<Answer> {
        let programme = self.programme()?;
        let (rates, lead, is_met) = self.choose(&programme, question)?;
        let (cv, costs) = (programme.cv(&rates), self.is_priced().then(|| programme.costs(&rates)));
        let mut rows = Vec::new();
        for (index, (name, (release, rate))) in
            self.releases.keys().zip(programme.releases.iter().zip(&rates.tagging)).enumerate()
        {
            let paths = paths(&programme, &rates, index);
            rows.push(fields(json!({
                "effort": "tagging", "name": name, "rate": rate, "fish": (release.fish * rate).round(), "cost": costs.map(|_| release.fish * rate * release.cost_per_fish),
                "cv": programme.cv_of(&rates, |own| own == index), "expected_tags": paths.iter().map(Path::expected_tags).sum::<f64>(),
                "chance_of_enough_tags": chance_of_at_least(question.at_least, &paths),
            })));
        }
        let chance = rows.iter().filter_map(|row| row["chance_of_enough_tags"].as_f64()).fold(1.0, f64::min);
        for (name, (Catch { sampling, .. }, rate)) in
            self.strata.keys().zip(programme.catches.iter().zip(&rates.sampling))
        {
            rows.push(fields(json!({
                "effort": "sampling", "name": name, "rate": rate, "fish": (sampling.fish * rate).round(), "cost": costs.map(|_| sampling.fish * rate * sampling.cost_per_fish),
                "cv": null, "expected_tags": null, "chance_of_enough_tags": null,
            })));
        }
        let fish = |effort: &str| {
            rows.iter().filter(|row| row["effort"] == effort).filter_map(|row| row["fish"].as_f64()).sum::<f64>()
        };
        let share = |effort: &str, all: f64| format!("{} fish ({})", whole(fish(effort)), percent(fish(effort) / all));
        let sentence = format!(
            "{lead}, tag {} and examine {}: the contribution's CV is {}{}. The chance of reading {} or more tags of a release is {}{}.",
            share("tagging", programme.releases.iter().map(|release| release.fish).sum()),
            share("sampling", programme.catches.iter().map(|catch| catch.sampling.fish).sum()),
            percent(cv),
            costs.map_or(String::new(), |[tagging, sampling]| format!(
                ", for {} on tagging and {} on sampling",
                whole(tagging),
                whole(sampling)
            )),
            question.at_least,
            if self.releases.len() > 1 { "at least " } else { "" },
            percent((1000.0 * chance).floor().min(999.0) / 1000.0),
        );
        let figures = json!({
            "cv": cv, "cost": costs.map(|[tagging, sampling]| tagging + sampling), "tagging_cost": costs.map(|costs| costs[0]), "sampling_cost": costs.map(|costs| costs[1]),
            "at_least": question.at_least, "chance_of_enough_tags": chance,
        });
        let is_few = |(_, (catch, rate)): &(_, (&Catch, &f64))| {
            **rate < 1.0 && (catch.sampling.fish * **rate).round() < FEWEST_EXAMINED
        };
        let few = self.strata.keys().zip(programme.catches.iter().zip(&rates.sampling)).filter(is_few);
        let warnings = few
            .map(|(name, _)| {
                format!("examine at least {FEWEST_EXAMINED} fish of {name}, or its interval cannot be trusted")
            })
            .collect();
        let plots = std::iter::once(by_rates(&programme)).chain(costs.map(|_| by_budget(&programme, &rates))).collect();
        Ok(Answer {
            title: "Tagging and sampling",
            sentence,
            is_met,
            figures: fields(figures),
            tables: vec![("rates", rows)],
            plots,
            warnings,
        })
    }
}

fn paths(programme: &Programme, rates: &Rates, release: usize) -> Vec<Path> {
    let path = |(catch, sampled): (&Catch, &f64)| Path {
        fish: catch.contributions[release].round() as u64,
        tagged: rates.tagging[release] * catch.tags_read,
        stages: vec![[catch.sampling.fish, catch.sampling.fish * sampled].map(|fish| fish.round() as u64)],
    };
    programme.catches.iter().zip(&rates.sampling).map(path).filter(|path| path.fish > 0).collect()
}

fn by_rates(programme: &Programme) -> Plot {
    let line = |tagged: f64| {
        let rates = |sampled: f64| Rates {
            tagging: vec![tagged; programme.releases.len()],
            sampling: vec![sampled; programme.catches.len()],
        };
        (
            format!("{} tagged", percent(tagged)),
            [0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0]
                .map(|sampled| (sampled, programme.cv(&rates(sampled))))
                .into(),
        )
    };
    Plot {
        caption: "With the same rates everywhere".to_owned(),
        across: ("share of the catch examined", percent),
        up: CV,
        lines: [0.1, 0.25, 0.5, 1.0].map(line).into(),
    }
}

fn by_budget(programme: &Programme, rates: &Rates) -> Plot {
    let free = |effort: &Effort| Effort { fixed_rate: None, ..*effort };
    let catches =
        programme.catches.iter().map(|catch| Catch { sampling: free(&catch.sampling), ..catch.clone() }).collect();
    let (open, cost) =
        (Programme { releases: programme.releases.iter().map(free).collect(), catches }, programme.cost(rates));
    let best =
        [0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0].map(|times| (cost * times, open.cv(&open.for_budget(cost * times))));
    let lines =
        vec![("the best split".to_owned(), best.into()), ("this plan".to_owned(), vec![(cost, programme.cv(rates))])];
    Plot { caption: "What more money buys".to_owned(), across: ("cost", whole), up: CV, lines }
}
