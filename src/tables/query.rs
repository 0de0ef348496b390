//! What is asked of a season: a table, the keys to group by, filters and choices of method.

use clap::ValueEnum;

use crate::estimate::carcass::Case;
use crate::estimate::expansion::VarianceForm;
use crate::estimate::production::WildEstimator;
use crate::settings::{ByPeriod, ShareMethod};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Table {
    /// The sample expansion factor of each stratum
    Expansions,
    /// Fish from tagged release groups, their untagged fish included
    Contributions,
    /// Hatchery fish, wild fish and the hatchery share
    Origin,
    /// Catch, escapement and run size
    Abundance,
    /// The detection efficiency of each PIT array
    Arrays,
    /// The catch plus escapement of each hatchery and wild stock
    Production,
    /// Each brood's abundance at age, maturation, harvest and survival
    Cohorts,
    /// The fish past each site of a river of PIT arrays
    Network,
    /// The survival of PIT-tagged fish from site to site, and from smolt to adult
    Survival,
    /// The final run, its timing, and the chance of meeting its goal or taking its quota
    Forecast,
}

impl Table {
    /// The tables of one season, which are published, closed and exported together. Cohorts and forecasts span several.
    pub const ALL: [Self; 8] = [
        Self::Expansions,
        Self::Contributions,
        Self::Origin,
        Self::Abundance,
        Self::Arrays,
        Self::Production,
        Self::Network,
        Self::Survival,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Expansions => "expansions",
            Self::Contributions => "contributions",
            Self::Origin => "origin",
            Self::Abundance => "abundance",
            Self::Arrays => "arrays",
            Self::Production => "production",
            Self::Cohorts => "cohorts",
            Self::Network => "network",
            Self::Survival => "survival",
            Self::Forecast => "forecast",
        }
    }

    pub fn parse(name: &str) -> Result<Self, QueryError> {
        let all = || Self::value_variants().iter().copied();
        let names = || Vec::from_iter(all().map(Self::name)).join(", ");
        all()
            .find(|table| table.name() == name)
            .ok_or_else(|| QueryError(format!("there is no table {name:?}; use one of {}", names())))
    }

    /// Whether its rows are made from groups of strata, so that each stratum also has rows of its own.
    pub fn is_by_stratum(self) -> bool {
        !(self.is_of_pit() || matches!(self, Self::Production | Self::Cohorts | Self::Forecast))
    }

    pub fn is_of_pit(self) -> bool {
        matches!(self, Self::Arrays | Self::Network | Self::Survival)
    }

    fn default_keys(self) -> &'static [Key] {
        match self {
            Self::Expansions | Self::Origin | Self::Abundance | Self::Forecast => &[Key::Stratum],
            Self::Arrays => &[Key::Site, Key::Array],
            Self::Network => &[Key::Site, Key::Origin],
            Self::Survival => &[Key::ReleaseGroup, Key::Site],
            Self::Production => &[Key::Stock],
            Self::Cohorts => &[Key::Hatchery, Key::BroodYear, Key::Age],
            Self::Contributions => &[Key::Agency, Key::Fishery, Key::TagCode],
        }
    }

    fn has(self, key: Key) -> bool {
        match (self, key) {
            (Self::Cohorts, _) => {
                [Key::Species, Key::Run, Key::Month, Key::Quantity].contains(&key)
                    || (key.is_of_release() && key != Key::Rearing)
            }
            (Self::Network, _) => [Key::Species, Key::Site, Key::Array, Key::Origin, Key::Quantity].contains(&key),
            (Self::Survival, _) => {
                [Key::Species, Key::ReleaseGroup, Key::From, Key::Site, Key::Quantity].contains(&key)
            }
            (Self::Forecast, _) => {
                [Key::Species, Key::Run, Key::Agency, Key::Fishery, Key::Year, Key::Stratum].contains(&key)
            }
            (_, Key::Week) => true,
            (Self::Arrays, _) => {
                [Key::Species, Key::Site, Key::Array, Key::Source, Key::Period, Key::Flow].contains(&key)
            }
            (Self::Production, _) => {
                [Key::Species, Key::Run, Key::Year, Key::Rearing, Key::Stock, Key::Component, Key::Watershed, Key::Age]
                    .contains(&key)
            }
            (Self::Abundance, Key::Case) => false,
            (Self::Abundance, Key::Source) | (Self::Abundance | Self::Origin, Key::Quantity) => true,
            _ => key.is_of_stratum() || (key.is_of_release() && self == Self::Contributions),
        }
    }
}

/// A column that rows are grouped or filtered by, in the order in which they are shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Species,
    Run,
    Agency,
    Fishery,
    FisheryGroup,
    Year,
    Watershed,
    Location,
    Stratum,
    /// The carcass case. Rows of different cases are alternatives, never parts of a sum.
    Case,
    ReleaseGroup,
    /// The site that a reach starts at.
    From,
    Site,
    Array,
    Origin,
    Source,
    Week,
    Period,
    Flow,
    Month,
    Quantity,
    Component,
    Hatchery,
    Stock,
    Rearing,
    BroodYear,
    Age,
    TagCode,
}

const KEY_NAMES: [(Key, &str); 28] = [
    (Key::Species, "species"),
    (Key::Run, "run"),
    (Key::Agency, "agency"),
    (Key::Fishery, "fishery"),
    (Key::FisheryGroup, "fishery_group"),
    (Key::Year, "year"),
    (Key::Watershed, "watershed"),
    (Key::Location, "location"),
    (Key::Stratum, "stratum"),
    (Key::Case, "case"),
    (Key::ReleaseGroup, "release_group"),
    (Key::From, "from"),
    (Key::Site, "site"),
    (Key::Array, "array"),
    (Key::Origin, "origin"),
    (Key::Source, "source"),
    (Key::Week, "week"),
    (Key::Period, "period"),
    (Key::Flow, "flow"),
    (Key::Month, "month"),
    (Key::Quantity, "quantity"),
    (Key::Component, "component"),
    (Key::Hatchery, "hatchery"),
    (Key::Stock, "stock"),
    (Key::Rearing, "rearing"),
    (Key::BroodYear, "brood_year"),
    (Key::Age, "age"),
    (Key::TagCode, "tag_code"),
];

impl Key {
    pub fn name(self) -> &'static str {
        KEY_NAMES[self as usize].1
    }

    /// Whether the key groups strata.
    pub fn is_of_stratum(self) -> bool {
        self <= Self::Case
    }

    /// Whether the key splits a stratum's tags.
    pub fn is_of_release(self) -> bool {
        self >= Self::Hatchery
    }

    fn parse(name: &str, table: Table) -> Result<Self, QueryError> {
        let known = || KEY_NAMES.iter().filter(|(key, _)| table.has(*key));
        known().find(|(_, known)| *known == name.trim()).map(|(key, _)| *key).ok_or_else(|| {
            let names: Vec<_> = known().map(|(_, name)| *name).collect();
            QueryError(format!("{} has no key {name:?}; use one of {}", table.name(), names.join(", ")))
        })
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct QueryError(String);

/// Choices of method that override `season.toml`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Methods {
    pub variance: Option<VarianceForm>,
    pub case: Option<Case>,
    pub hatchery_share: Option<ShareMethod>,
    pub wild_estimator: Option<WildEstimator>,
    pub periods: Option<ByPeriod>,
    /// Takes every total as known, to show how much of a variance is theirs.
    pub exact_totals: bool,
}

#[derive(Debug, Clone)]
pub struct Query {
    pub table: Table,
    /// The keys of each row: those asked for and those that they imply, in order.
    pub keys: Vec<Key>,
    pub filters: Vec<(Key, String)>,
    pub methods: Methods,
    /// Whether a tag in a stratum of no one run counts under the run of its release.
    pub runs_by_release: bool,
}

impl Query {
    pub fn new(table: Table, by: &[Key]) -> Self {
        // Species and runs are never mixed, and a stratum's name is unique only within an agency's year.
        let mut keys = [by, &[Key::Species, Key::Run]].concat();
        if matches!(table, Table::Expansions | Table::Forecast) || keys.contains(&Key::Stratum) {
            keys.extend([Key::Agency, Key::Fishery, Key::Year, Key::Stratum]);
        }
        if keys.contains(&Key::TagCode) {
            keys.extend([Key::Hatchery, Key::BroodYear]);
        }
        if table == Table::Production {
            // A hatchery and a watershed can have one name, and only catch inland and escapement have a watershed.
            let implied = [
                (Key::Species, Key::Year),
                (Key::Stock, Key::Rearing),
                (Key::Watershed, Key::Component),
                (Key::Week, Key::Component),
                (Key::Week, Key::Rearing),
            ];
            keys.extend(
                implied
                    .into_iter()
                    .filter(|(key, _)| keys.contains(key))
                    .map(|(_, implied)| implied)
                    .collect::<Vec<_>>(),
            );
        }
        if table == Table::Cohorts {
            keys.push(Key::BroodYear);
            keys.extend(keys.contains(&Key::Month).then_some(Key::Age));
        }
        keys.sort();
        keys.dedup();
        let is_of_stocks = by.iter().any(|key| *key == Key::Run || key.is_of_release());
        let runs_by_release = table == Table::Contributions && is_of_stocks && !keys.contains(&Key::Stratum);
        Self { table, keys, filters: Vec::new(), methods: Methods::default(), runs_by_release }
    }

    /// Whether it groups or filters by `key`.
    pub fn has(&self, key: Key) -> bool {
        self.keys.contains(&key) || self.filters.iter().any(|(own, _)| *own == key)
    }

    /// By the table's usual keys.
    pub fn usual(table: Table) -> Self {
        Self::new(table, table.default_keys())
    }

    /// Reads name and value pairs: `by`, `variance`, `hatchery_share`, `wild_estimator`, `periods`, `case`, `runs`, or a key to filter on.
    pub fn parse<'a>(table: Table, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self, QueryError> {
        let (mut by, mut filters, mut methods, mut adds_runs) = (None, Vec::new(), Methods::default(), false);
        for (name, value) in pairs {
            match name {
                "by" => {
                    let keys = value.split(',').filter(|key| !key.is_empty()).map(|key| Key::parse(key, table));
                    by.get_or_insert(Vec::new()).extend(keys.collect::<Result<Vec<_>, _>>()?);
                }
                "variance" => methods.variance = Some(choice(name, value)?),
                "hatchery_share" => methods.hatchery_share = Some(choice(name, value)?),
                "wild_estimator" => methods.wild_estimator = Some(choice(name, value)?),
                "periods" => methods.periods = Some(choice(name, value)?),
                "runs" if value != "all" || !table.is_by_stratum() => {
                    return Err(QueryError(
                        "runs=all adds up the runs of expansions, contributions, origin or abundance".to_owned(),
                    ));
                }
                "runs" => adds_runs = true,
                "case" => {
                    methods.case =
                        Some(Case::try_from(value.parse().unwrap_or(0)).map_err(|why| QueryError(why.to_owned()))?)
                }
                _ => {
                    let key = Key::parse(name, table)?;
                    if let Some((_, other)) = filters.iter().find(|(own, other)| *own == key && other != value) {
                        return Err(QueryError(format!(
                            "{name} cannot be both {other:?} and {value:?}; filter on one, or group by {name} to see each"
                        )));
                    }
                    filters.push((key, value.to_owned()));
                }
            }
        }
        let mut by = by.unwrap_or(table.default_keys().to_vec());
        by.extend(filters.iter().map(|(key, _)| *key).filter(|key| {
            [Table::Production, Table::Cohorts].contains(&table)
                || [Key::Source, Key::Week, Key::Period, Key::Flow, Key::Origin, Key::ReleaseGroup].contains(key)
        }));
        let mut query = Self { methods, ..Self::new(table, &by) };
        if [Key::Week, Key::Period, Key::Flow].iter().filter(|key| query.keys.contains(key)).count() > 1 {
            return Err(QueryError("choose one of week, period and flow".to_owned()));
        }
        let has = |wanted: Key| filters.iter().any(|(key, value)| *key == wanted && !value.is_empty());
        // A blank run is that of a row whose strata have none.
        let is_of_strata = has(Key::Stratum)
            || query.keys.contains(&Key::Stratum)
            || filters.iter().any(|own| *own == (Key::Run, String::new()) && !query.runs_by_release);
        query.runs_by_release =
            table == Table::Contributions && !is_of_strata && (query.runs_by_release || has(Key::Run));
        query.keys.retain(|key| !(adds_runs && *key == Key::Run));
        Ok(Self { filters, ..query })
    }
}

fn choice<T: ValueEnum>(name: &str, value: &str) -> Result<T, QueryError> {
    T::from_str(value, true).map_err(|_| {
        let choices: Vec<_> = T::value_variants()
            .iter()
            .filter_map(T::to_possible_value)
            .map(|choice| choice.get_name().to_owned())
            .collect();
        QueryError(format!("{name} must be {}", choices.join(" or ")))
    })
}
