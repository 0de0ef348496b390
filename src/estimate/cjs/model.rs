//! What the chances of capture and of staying may depend on, and the names of those models.

use std::fmt;
use std::str::FromStr;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Covariate {
    Sex,
    Length,
}

/// What one chance depends on. The effects add on the logit scale.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Effects {
    pub covariate: Option<Covariate>,
    pub by_period: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Model {
    pub capture: Effects,
    pub staying: Effects,
}

/// The models to choose among.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub enum Candidates {
    /// California's nine, and those that vary by period.
    #[default]
    All,
    California,
    Only(Model),
}

impl Model {
    /// Numbered from 1, as in Bergman, Nielson and Low (2012).
    pub fn california() -> [Self; 9] {
        let (sex, length) = (Some(Covariate::Sex), Some(Covariate::Length));
        let capture = [None, None, None, sex, length, sex, length, sex, length];
        let staying = [None, sex, length, None, None, length, sex, sex, length];
        let steady = |covariate| Effects { covariate, by_period: false };
        std::array::from_fn(|place| Self { capture: steady(capture[place]), staying: steady(staying[place]) })
    }

    pub fn number(self) -> Option<usize> {
        Self::california().iter().position(|model| *model == self).map(|place| place + 1)
    }

    /// The same with capture, staying and both by period.
    pub fn by_period(self) -> [Self; 3] {
        [(true, false), (false, true), (true, true)].map(|(capture, staying)| Self {
            capture: Effects { by_period: capture, ..self.capture },
            staying: Effects { by_period: staying, ..self.staying },
        })
    }

    pub fn uses(self, covariate: Covariate) -> bool {
        [self.capture, self.staying].iter().any(|effects| effects.covariate == Some(covariate))
    }

    pub fn is_by_period(self) -> bool {
        self.capture.by_period || self.staying.by_period
    }
}

impl fmt::Display for Effects {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match (self.by_period, self.covariate) {
            (false, None) => "constant",
            (false, Some(Covariate::Sex)) => "sex",
            (false, Some(Covariate::Length)) => "length",
            (true, None) => "period",
            (true, Some(Covariate::Sex)) => "period+sex",
            (true, Some(Covariate::Length)) => "period+length",
        })
    }
}

impl fmt::Display for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.capture, self.staying)
    }
}

impl FromStr for Candidates {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let name = name.to_lowercase().replace(' ', "");
        let effects = |name: &str| {
            let covariates = [None, Some(Covariate::Sex), Some(Covariate::Length)];
            let all = covariates.map(|covariate| [false, true].map(|by_period| Effects { covariate, by_period }));
            all.into_iter().flatten().find(|effects| effects.to_string() == name)
        };
        let (capture, staying) = name.split_once('/').unwrap_or((&name, &name));
        let named = effects(capture).zip(effects(staying)).map(|(capture, staying)| Model { capture, staying });
        let number = name.trim_start_matches("model").parse::<usize>().ok();
        match name.as_str() {
            "auto" => Ok(Self::All),
            "california" => Ok(Self::California),
            _ => named.or_else(|| Model::california().get(number?.checked_sub(1)?).copied()).map(Self::Only).ok_or(
                "must be auto, california, a number from 1 to 9, or CAPTURE/STAYING, where each is constant, sex, length, period, period+sex or period+length",
            ),
        }
    }
}

impl TryFrom<String> for Candidates {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        name.parse()
    }
}
