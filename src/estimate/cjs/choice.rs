//! Fitting each model that the data can carry, and weighing them by QAICc: Burnham and Anderson (2002).

use nalgebra::DVector;

use super::escapement::{Escapement, Fitted, Sum};
use super::goodness::{self, Test};
use super::histories::{Histories, Row};
use super::likelihood::{Counts, Design, value_of};
use super::model::{Candidates, Covariate, Model};

/// Neighbouring periods share their chances until this many recaptures are to be expected in them.
const RECAPTURES_A_GROUP: f64 = 12.0;
const MOST_GROUPS: f64 = 20.0;
/// With fewer recaptures than this on either side of its mean, a covariate's slope is a guess.
const RECAPTURES_A_SIDE: f64 = 5.0;
/// The share of the tagged carcasses that must have a covariate for it to be tried unasked.
const LEAST_MEASURED: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoEscapement {
    TooFewPeriods,
    NoRecaptures,
    /// The fit ran to a bound, or to an escapement of less than nothing.
    NotDetermined,
    /// The model that was asked for needs a covariate in which the tagged carcasses do not differ.
    AllAlike(Covariate),
    /// It varies by period, and there are not the recaptures for two groups of periods.
    TooFewForPeriods,
}

#[derive(Debug, Clone)]
pub struct Fit {
    pub(super) design: Design,
    pub(super) at: DVector<f64>,
    pub model: Model,
    pub parameters: usize,
    /// As [`Design::as_reported`] gives them.
    pub coefficients: [(f64, Option<f64>); 2],
    pub log_likelihood: f64,
    pub aicc: f64,
    pub qaicc: f64,
    /// Its share of the evidence among the models fitted.
    pub weight: f64,
    pub escapement: Escapement,
}

#[derive(Debug, Clone)]
pub struct Choice {
    /// The best first.
    pub fits: Vec<Fit>,
    pub recaptures: f64,
    /// For each period: its recaptures, and those that the constant model expects.
    pub seen_and_expected: Vec<[f64; 2]>,
    /// The test that c-hat is from.
    pub of_histories: Test,
    /// Of the best model.
    pub of_fit: Test,
}

struct Survey<'a> {
    histories: &'a Histories,
    rows: Vec<Row>,
    carcasses: Vec<f64>,
    sum: Sum,
    c_hat: f64,
    groups: Vec<usize>,
}

impl Histories {
    pub fn choose(&self, candidates: Candidates, sum: Sum) -> Result<Choice, NoEscapement> {
        let rows = self.rows();
        let recaptures: f64 = rows.iter().map(|row| row.carcasses * (row.sightings.len() - 1) as f64).sum();
        if self.periods() < 3 || recaptures == 0.0 {
            return Err(if self.periods() < 3 { NoEscapement::TooFewPeriods } else { NoEscapement::NoRecaptures });
        }
        let (of_histories, carcasses) =
            (goodness::of_histories(&rows, self.periods()), rows.iter().map(|row| row.carcasses).collect());
        let mut survey = Survey {
            histories: self,
            rows,
            carcasses,
            sum,
            c_hat: of_histories.c_hat(),
            groups: vec![0; self.periods()],
        };
        let constant = survey.fit(Model::default()).ok_or(NoEscapement::NotDetermined)?;
        let seen_and_expected = survey.seen_and_expected(&constant);
        survey.groups = group_periods(&seen_and_expected, recaptures);
        let mut fits = survey.fit_all(candidates, constant)?;
        fits.sort_by(|one, other| one.qaicc.total_cmp(&other.qaicc));
        let best = fits.first().ok_or(NoEscapement::NotDetermined)?;
        let (of_fit, least) =
            (goodness::of_fit(&best.design, &best.at, &survey.rows, &survey.counts(&best.design)), best.qaicc);
        let evidence = |fit: &Fit| (0.5 * (least - fit.qaicc)).exp();
        let all: f64 = fits.iter().map(evidence).sum();
        fits.iter_mut().for_each(|fit| fit.weight = evidence(fit) / all);
        Ok(Choice { fits, recaptures, seen_and_expected, of_histories, of_fit })
    }
}

impl Survey<'_> {
    fn counts(&self, design: &Design) -> Counts {
        design.count(&self.rows, &self.carcasses)
    }

    fn fit(&self, model: Model) -> Option<Fit> {
        let design = Design::new(model, &self.histories.gaps, &self.rows, &self.groups);
        let counts = self.counts(&design);
        let (at, retention) = (design.fit(&counts), self.histories.log_retention.value.exp());
        let escapement = Fitted { design: &design, at: &at, one_in: &self.histories.one_in, retention }
            .escapement(&counts, self.sum)?;
        let (log_likelihood, parameters) = (design.log_likelihood(&counts, &at).0, design.parameters());
        let (k, n) = (parameters as f64, self.histories.carcasses() as f64);
        let [aicc, qaicc] = [1.0, self.c_hat]
            .map(|c| -2.0 * log_likelihood / c + 2.0 * k + 2.0 * k * (k + 1.0) / (n - k - 1.0).max(0.5));
        Some(Fit {
            coefficients: design.as_reported(&at),
            design,
            at,
            model,
            parameters,
            log_likelihood,
            aicc,
            qaicc,
            weight: 1.0,
            escapement,
        })
    }

    fn fit_all(&self, candidates: Candidates, constant: Fit) -> Result<Vec<Fit>, NoEscapement> {
        let (covariates, has_groups) = ([Covariate::Sex, Covariate::Length], self.groups.last() > Some(&0));
        let lacking = |model: Model| {
            covariates.into_iter().find(|own| model.uses(*own) && !self.can_carry(*own, candidates == Candidates::All))
        };
        if let Candidates::Only(model) = candidates {
            return match lacking(model) {
                Some(covariate) => Err(NoEscapement::AllAlike(covariate)),
                None if model.is_by_period() && !has_groups => Err(NoEscapement::TooFewForPeriods),
                None if model == constant.model => Ok(vec![constant]),
                None => Ok(self.fit(model).into_iter().collect()),
            };
        }
        let steady = Model::california().into_iter().skip(1).filter(|model| lacking(*model).is_none());
        let mut fits = Vec::from_iter(std::iter::once(constant).chain(steady.filter_map(|model| self.fit(model))));
        if candidates == Candidates::All && has_groups {
            let best = fits.iter().min_by(|one, other| one.qaicc.total_cmp(&other.qaicc)).map(|fit| fit.model);
            let bases = std::iter::once(Model::default()).chain(best.filter(|best| *best != Model::default()));
            fits.extend(bases.flat_map(Model::by_period).filter_map(|model| self.fit(model)));
        }
        Ok(fits)
    }

    /// Whether the tagged carcasses differ in `covariate`, and if `is_strict` whether enough of each kind were found again.
    fn can_carry(&self, covariate: Covariate, is_strict: bool) -> bool {
        let tagged = || self.rows.iter().filter(|row| row.sightings[0].1);
        let measured = Vec::from_iter(tagged().filter_map(|row| Some((value_of(row.traits?, covariate)?, row))));
        let count: f64 = measured.iter().map(|(_, row)| row.carcasses).sum();
        let mean = measured.iter().map(|(value, row)| value * row.carcasses).sum::<f64>() / count;
        let recaptures = |is_above: bool| -> f64 {
            let side = measured.iter().filter(|(value, row)| (*value > mean) == is_above && row.sightings.len() > 1);
            side.map(|(_, row)| row.carcasses).sum()
        };
        let is_enough = count >= LEAST_MEASURED * tagged().map(|row| row.carcasses).sum::<f64>()
            && recaptures(false).min(recaptures(true)) >= RECAPTURES_A_SIDE;
        measured.iter().any(|(value, _)| *value != measured[0].0) && (is_enough || !is_strict)
    }

    fn seen_and_expected(&self, constant: &Fit) -> Vec<[f64; 2]> {
        let (cells, mut at_large) = (self.counts(&constant.design).cells, 0.0);
        let (p, phi) = (constant.escapement.capture[0], constant.escapement.staying[0]);
        let later = cells.windows(2).zip(&self.histories.gaps).map(|(pair, gap)| {
            at_large = (at_large * (1.0 - p) + pair[0].left) * phi.powf(*gap);
            [pair[1].recaptured, at_large * p]
        });
        std::iter::once([0.0; 2]).chain(later).collect()
    }
}

/// By the recaptures expected, since going by those seen would hide a flood.
fn group_periods(seen_and_expected: &[[f64; 2]], recaptures: f64) -> Vec<usize> {
    let enough = RECAPTURES_A_GROUP.max(recaptures / MOST_GROUPS);
    let (mut groups, mut group, mut so_far) = (Vec::new(), 0, 0.0);
    for [_, expected] in seen_and_expected {
        so_far += expected;
        groups.push(group);
        (group, so_far) = if so_far >= enough { (group + 1, 0.0) } else { (group, so_far) };
    }
    groups.into_iter().map(|own: usize| own.min(group.saturating_sub(1))).collect()
}
