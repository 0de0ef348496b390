//! A carcass model in words and figures, the same for the command and for a live season.

use serde_json::{Value, json};

use crate::abundance::source::{FISH, Figure, Found, Source};
use crate::estimate::Estimate;
use crate::estimate::bootstrap::Resampling;
use crate::estimate::cjs::{Candidates, Choice, Covariate, Fit, Histories, Model, NoEscapement, Sum, SurveyWeights};
use crate::finding::{Code, Finding};
use crate::words::some_of;

pub const DESCRIPTION: &str = "superpopulation Cormack-Jolly-Seber";
const KINDS: [[&str; 2]; 2] = [["females", "males"], ["jacks", "adults"]];

/// California's sum leaves out the last period, which matters if it holds this share of the carcasses.
const LARGE_LAST_PERIOD: f64 = 0.05;
/// With more of the run than this at the first or last survey, a good part of it came before or after.
const LARGE_END: f64 = 0.12;
/// A run does not go from nothing to this share between two surveys, so the one before cannot have seen the river.
const LARGE_START_AFTER_NONE: f64 = 0.25;
/// Chance leaves none of this many recaptures in about one survey of a thousand.
const MANY_EXPECTED: f64 = 7.0;
/// The upper limit over the lower.
const WIDEST_INTERVAL: f64 = 6.0;
const POOR_FIT_P: f64 = 0.01;
/// Beyond this, the model is wrong and not just noisy: Burnham and Anderson (2002).
const MOST_OVERDISPERSION: f64 = 4.0;
/// A model with this much less QAICc than another has fifty times the evidence.
const CLEARLY_BETTER: f64 = 7.8;
/// With this share of the evidence for models by period, the surveys are not taken to be alike.
const SOME_EVIDENCE: f64 = 0.2;

#[derive(Debug, Clone, PartialEq)]
pub struct Study {
    pub histories: Histories,
    pub candidates: Candidates,
    pub sum: Sum,
    /// The constant model with the interval that agencies give, whatever its fit.
    pub is_as_published: bool,
    pub resampling: Resampling,
    /// The name of each period.
    pub weeks: Vec<String>,
}

impl Study {
    pub fn report(&self) -> Source {
        let mut source = Source::new(DESCRIPTION);
        source.input("carcasses", self.histories.carcasses());
        let figures = self.figures(&mut source);
        Source { figures, ..source }
    }

    fn figures(&self, source: &mut Source) -> Result<Vec<Figure>, Finding> {
        let choice = self.histories.choose(self.candidates, self.sum).map_err(explain)?;
        let (best, overdispersion) =
            (&choice.fits[0], if self.is_as_published { 1.0 } else { choice.overdispersion() });
        if !self.is_as_published {
            let chosen = if choice.fits.len() > 1 {
                format!(", the best of {} by QAICc", choice.fits.len())
            } else {
                String::new()
            };
            source.method = format!("{DESCRIPTION}, {}{chosen}", in_words(best.model));
        }
        let intervals = self.histories.bootstrap(&choice, self.sum, overdispersion, self.resampling);
        add_inputs(source, &choice, overdispersion);
        let fitted = source.take_bootstrap(
            intervals.whole,
            self.resampling.draws,
            "the recaptures are too few for an interval",
        )?;
        let handled: f64 = self.histories.new_by_period().iter().sum();
        let [value, lower, upper] = [fitted.value, fitted.lower, fitted.upper].map(|fish| fish.max(handled));
        let whole = Estimate { value, lower, upper: upper.max(value + fitted.upper - fitted.value), ..fitted };
        if fitted.value < handled {
            let text = format!(
                "the model gives {:.0} fish, fewer than the {handled:.0} carcasses handled, which is shown instead",
                fitted.value
            );
            source.findings.add(Code::DoubtfulFit, text);
        }
        let SurveyWeights { fish_per_carcass, relative_variance, evidence_of_change } = intervals.weights;
        let may_differ = evidence_of_change > SOME_EVIDENCE;
        let found = |fish_per_carcass| Found {
            days: None,
            new_carcasses: 0.0,
            fish_per_carcass,
            relative_variance,
            may_differ,
        };
        source.found = fish_per_carcass.into_iter().map(found).collect();
        self.doubt_fit(&choice, source);
        self.doubt_ends(best, source);
        source.findings.extend(self.without_recaptures(&choice));
        if whole.upper > WIDEST_INTERVAL * whole.lower {
            source
                .findings
                .add(Code::FewRecaptures, "the recaptures are too few to give more than the order of the escapement");
        }
        let entries = self
            .weeks
            .iter()
            .zip(intervals.entries)
            .map(|(week, fish)| Figure { period: Some(week.clone()), ..Figure::whole(FISH, fish) });
        let kinds =
            KINDS.into_iter().zip(intervals.kinds).filter_map(|(names, fish)| Some(names.into_iter().zip(fish?)));
        let parts = kinds.flatten().map(|(name, fish)| Figure::whole(name, fish)).chain(entries);
        let parts = parts.map(|part| Figure { estimate: part.estimate.scaled(value / fitted.value), ..part });
        Ok(std::iter::once(Figure::whole(FISH, whole)).chain(parts).collect())
    }

    fn doubt_fit(&self, choice: &Choice, source: &mut Source) {
        let (best, c_hat) = (&choice.fits[0], choice.overdispersion());
        if best.escapement.capture.iter().chain(&best.escapement.staying).any(|chance| *chance > 0.999) {
            source.findings.add(
                Code::FewRecaptures,
                "a fitted probability is 1, so the recaptures are too few to trust the estimate",
            );
        }
        let p = [choice.of_fit, choice.of_histories].into_iter().filter_map(|test| test.p()).fold(1.0, f64::min);
        let misfit = format!("recaptures vary {c_hat:.1} times as much as the model allows (p = {p:.1e})");
        if self.is_as_published && p < POOR_FIT_P {
            source.findings.add(Code::DoubtfulFit, format!("{misfit}, so the interval is too narrow"));
        } else if !self.is_as_published && c_hat > 1.0 {
            let code =
                if c_hat > MOST_OVERDISPERSION && p < POOR_FIT_P { Code::DoubtfulFit } else { Code::Overdispersed };
            source.findings.add(code, format!("{misfit}, and the interval is widened to match"));
        }
        if self.candidates != Candidates::All
            && let Ok(Choice { fits, .. }) = self.histories.choose(Candidates::All, self.sum)
            && fits[0].qaicc < best.qaicc - CLEARLY_BETTER
        {
            let (better, fish) = (fits[0].model, fits[0].escapement.fish);
            let text = format!("{} fits clearly better, and gives {fish:.0}; ask for the model auto", in_words(better));
            source.findings.push(Finding::new(Code::BetterModel, text).of_size((fish - best.escapement.fish).abs()));
        }
    }

    /// For surveys in a row that found none of many tags. A model by period takes them for surveys that missed nearly everything.
    fn without_recaptures(&self, choice: &Choice) -> Option<Finding> {
        let periods = Vec::from_iter(self.weeks.iter().zip(&choice.seen_and_expected));
        let has_none = |(_, [seen, expected]): &(&String, &[f64; 2])| *seen <= 0.03 * expected;
        let expected =
            |stretch: &[(&String, &[f64; 2])]| stretch.iter().map(|(_, [_, expected])| expected).sum::<f64>();
        let mut stretches = periods.chunk_by(|one, next| has_none(one) == has_none(next));
        let stretch = stretches.find(|stretch| has_none(&stretch[0]) && expected(stretch) >= MANY_EXPECTED)?;
        let text = format!(
            "next to no tagged carcass was found again in {}, where {:.0} or more are to be expected; send any recaptures that are missing, and give no row to a survey that could not be made",
            some_of(stretch.iter().map(|(week, _)| week)),
            expected(stretch)
        );
        Some(Finding::new(Code::RecapturesMissing, text))
    }

    fn doubt_ends(&self, fit: &Fit, source: &mut Source) {
        let (escapement, new) = (&fit.escapement, self.histories.new_by_period());
        let (last, all_new) = (new.len() - 1, new.iter().sum::<f64>());
        let first = escapement.handled.iter().position(|fish| *fish > 0.0).unwrap_or(0);
        let at_first = escapement.handled[first] / escapement.capture[first];
        if at_first > if first == 0 { LARGE_END } else { LARGE_START_AFTER_NONE } * escapement.fish {
            let text = format!(
                "about {at_first:.0} carcasses were already there at the first survey that found any; fish that had come and gone by then are missed, so this is a minimum"
            );
            source.findings.add(Code::SurveysCutOff, text);
        }
        if self.sum == Sum::California {
            let chops = self.histories.first_period_chops();
            let text = format!("the {chops:.0} carcasses chopped in the first period are in no term of this sum");
            source.findings.extend((chops > 0.0).then(|| Finding::new(Code::FirstChopsLeftOut, text).of_size(chops)));
            let share = escapement.handled[last] / escapement.handled.iter().sum::<f64>();
            let text = format!(
                "{:.0}% of the carcasses were handled in the last period, whose new fish are not part of the estimate",
                100.0 * share
            );
            source.findings.extend((share > LARGE_LAST_PERIOD).then(|| Finding::new(Code::LastPeriodLarge, text)));
        } else if (escapement.entries[last] / escapement.fish).min(new[last] / all_new) > LARGE_END {
            let text = format!(
                "{:.0}% of these fish were new at the last survey, and any that died later are missed",
                100.0 * escapement.entries[last] / escapement.fish
            );
            source.findings.add(Code::SurveysCutOff, text);
        }
    }
}

fn in_words(model: Model) -> String {
    let number = model.number().map_or(String::new(), |number| format!(" {number}"));
    format!("model{number} {model}")
}

fn explain(why: NoEscapement) -> Finding {
    let few = |text: &str| Finding::waiting(Code::FewRecaptures, text);
    match why {
        NoEscapement::TooFewPeriods => Finding::waiting(Code::RecordsNeeded, "waiting for a third survey period"),
        NoEscapement::NoRecaptures => few("no tagged carcass has been found again in a later period"),
        NoEscapement::NotDetermined => few("the recaptures are too few to determine an escapement"),
        NoEscapement::TooFewForPeriods => few("the recaptures are too few for a model by period; choose another"),
        NoEscapement::AllAlike(covariate) => {
            let what = if covariate == Covariate::Sex { "sex" } else { "length" };
            Finding::unavailable(
                Code::SettingNeeded,
                format!("the tagged carcasses do not differ in {what}, or it is not given; choose a model without it"),
            )
        }
    }
}

fn add_inputs(source: &mut Source, choice: &Choice, overdispersion: f64) {
    let Fit { model, escapement, log_likelihood, .. } = &choice.fits[0];
    let mean = |chances: &[f64]| {
        chances.iter().zip(&escapement.handled).map(|(chance, fish)| chance * fish).sum::<f64>()
            / escapement.handled[..chances.len()].iter().sum::<f64>()
    };
    source.input("recaptures", choice.recaptures);
    source.input("capture_probability", mean(&escapement.capture));
    source.input("staying_probability", mean(&escapement.staying));
    source.input("log_likelihood", log_likelihood);
    source.input("handled_by_period", &escapement.handled);
    source.input("entries_by_period", escapement.counted_entries());
    source.input("model", model.to_string());
    source.input("model_number", model.number());
    source.input("capture_by_period", model.capture.by_period.then_some(&escapement.capture));
    source.input("staying_by_period", model.staying.by_period.then_some(&escapement.staying));
    source.input("c_hat", choice.of_histories.c_hat());
    source.input("c_hat_df", choice.of_histories.df);
    let test = choice.of_fit;
    source.input("goodness_of_fit", json!({ "chi_square": test.chi_square, "df": test.df, "p": test.p() }));
    source.input("variance_multiplier", overdispersion);
    let fit = |fit: &Fit| {
        let [(a0, a1), (b0, b1)] = fit.coefficients;
        json!({
            "model": fit.model.to_string(), "number": fit.model.number(), "k": fit.parameters, "log_likelihood": fit.log_likelihood,
            "aicc": fit.aicc, "qaicc": fit.qaicc, "weight": fit.weight, "escapement": fit.escapement.fish, "a0": a0, "a1": a1, "b0": b0, "b1": b1,
        })
    };
    source.input("models", choice.fits.iter().map(fit).collect::<Vec<Value>>());
}
