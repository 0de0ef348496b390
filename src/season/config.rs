//! `season.toml`: choices of method, and labels for strata. Every setting has a default.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Context;
use serde::Deserialize;

use crate::estimate::carcass::Case;
use crate::estimate::expansion::VarianceForm;

pub const FILE_NAME: &str = "season.toml";

/// The commented file that `init` writes.
pub const TEMPLATE: &str = include_str!("season.toml");

/// How hatchery fish are estimated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ShareMethod {
    /// Expand the tags of hatchery groups (Mohr and Satterthwaite 2013)
    #[default]
    Tags,
    /// Also use the clipped fish that have no tag (Hinrichsen, Sharma and Fisher 2012)
    Hinrichsen,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub name: Option<String>,
    pub year: Option<u16>,
    pub variance: VarianceForm,
    pub carcass_case: Option<Case>,
    pub hatchery_share: ShareMethod,
    pub strata: BTreeMap<String, StratumConfig>,
}

/// Settings for every species and run under one stratum name.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StratumConfig {
    pub agency: Option<String>,
    pub fishery: Option<String>,
    pub watershed: Option<String>,
    pub carcass_case: Option<Case>,
    pub hatchery_share: Option<ShareMethod>,
}

impl Config {
    /// Reads the settings of the season in `folder`, or gives the defaults if it has none.
    pub fn load(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(FILE_NAME);
        let text = match std::fs::read_to_string(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Self::default()),
            read => read.with_context(|| format!("cannot read {} as UTF-8 text", path.display()))?,
        };
        toml::from_str(text.trim_start_matches('\u{feff}')).with_context(|| format!("cannot use {}", path.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_template_gives_the_defaults_and_its_examples_are_valid() {
        assert_eq!(toml::from_str::<Config>(TEMPLATE).unwrap(), Config::default());
        let examples: Vec<_> =
            TEMPLATE.lines().filter_map(|line| line.strip_prefix('#')).filter(|line| !line.starts_with(' ')).collect();
        let config: Config = toml::from_str(&examples.join("\n")).unwrap();
        assert_eq!(config.strata["Mill Creek"].carcass_case, Some(Case::FalseNegatives));
    }
}
