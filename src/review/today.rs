//! The manager's morning: a row for each site or fishery, and what needs attention.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};

use super::attention::alerts_beside;
use super::headlines::{Headline, headlines_of, of_crews_and_agencies};
use super::search::Search;
use super::thresholds::{Alert, Watch, watches};
use crate::abundance::{Step, Stratum};
use crate::event::rmis_codes::fishery_name;
use crate::event::{Day, local_day};
use crate::ledger::Sender;
use crate::season::Season;
use crate::tables::query::Key;
use crate::tables::{self, Row, forecast};

const OF_A_FISHERY: [Key; 3] = [Key::Year, Key::Agency, Key::Fishery];
const OF_A_LOCATION: [Key; 4] = [Key::Year, Key::Agency, Key::Fishery, Key::Location];

/// One of a crew's strata, or an agency's fishery.
#[derive(Serialize)]
pub struct Line {
    pub name: String,
    /// Its fish, as "fall chinook 2026".
    pub about: String,
    /// What picks it out of any table.
    pub keys: Map<String, Value>,
    /// `None` while it has no records.
    pub fish: Option<Row>,
    pub hatchery_share: Option<Row>,
    pub meets_target: Option<bool>,
    /// Its last day, survey or week.
    pub latest: Option<Step>,
    /// The days since then, if it has gone quiet.
    pub silent_days: Option<i64>,
    pub forecast: Option<Row>,
    #[serde(skip)]
    has_goal: bool,
}

#[derive(Serialize)]
pub struct Today {
    pub day: Day,
    pub rows: Vec<Line>,
    /// With those past the limit.
    pub all_rows: usize,
    pub attention: Vec<Alert>,
    pub cv_target: f64,
    pub has_pit: bool,
}

type Keys = [(&'static str, String)];

fn value_of<'a>(keys: &'a Keys, name: &str) -> &'a str {
    keys.iter().find(|(key, _)| *key == name).map_or("", |(_, value)| value)
}

fn fishery_in_words(fishery: &str) -> String {
    match fishery.parse() {
        Ok(code) => fishery_name(code).map_or(format!("fishery {code}"), |name| format!("{name} ({code})")),
        Err(_) => fishery.to_owned(),
    }
}

fn joined(parts: &[&str], between: &str) -> String {
    Vec::from_iter(parts.iter().copied().filter(|part| !part.is_empty())).join(between)
}

impl Line {
    pub fn new(keys: &Keys, headline: Option<Headline>) -> Self {
        let of = |name: &str| value_of(keys, name);
        let is_one_stratum = !of("stratum").is_empty();
        let name = match is_one_stratum {
            true => of("stratum").to_owned(),
            false => joined(&[of("location"), of("agency"), &fishery_in_words(of("fishery"))], " · "),
        };
        let is_needed =
            |key: &str| key != "quantity" && !(is_one_stratum && ["agency", "fishery", "year"].contains(&key));
        // The counts behind an estimate can be many times the size of all the rest.
        let bare = |row: Row| Row { details: Vec::new(), ..row };
        let meets_target = headline.as_ref().and_then(|own| own.meets_target);
        let (fish, share) = headline.map(|own| (bare(own.fish), own.hatchery_share.map(bare))).unzip();
        Self {
            name,
            about: joined(&[&of("run").replace('_', " "), of("species"), of("year")], " "),
            keys: keys
                .iter()
                .filter(|(key, _)| is_needed(key))
                .map(|(key, value)| ((*key).to_owned(), value.as_str().into()))
                .collect(),
            fish,
            hatchery_share: share.flatten(),
            meets_target,
            latest: None,
            silent_days: None,
            forecast: None,
            has_goal: false,
        }
    }

    pub fn of_watch(season: &Season, watch: &Watch, headline: Option<Headline>) -> Self {
        let (site, keys) = (&watch.site, forecast::keys_of(season, &watch.site));
        let outlook = season.outlook(site);
        let steps = outlook.so_far.as_ref().map_or(&[][..], |so_far| &so_far.steps);
        let is_one_count = site.source().is_some_and(|source| source.kind == "counts");
        Self {
            latest: steps.last().copied().filter(|_| steps.len() > 1 || is_one_count),
            silent_days: watch.silence,
            has_goal: outlook.goal.is_some(),
            forecast: Some(forecast::row(keys.clone(), &outlook, &watch.standing)),
            ..Self::new(&keys, headline)
        }
    }

    fn size(&self) -> f64 {
        self.fish.as_ref().and_then(|row| row.estimate).map_or(0.0, |estimate| estimate.value)
    }
}

fn of_crews(season: &Season, watches: &[Watch], search: &Search) -> Vec<Line> {
    let is_wanted = |watch: &&Watch| {
        let watershed = watch.site.stratum.and_then(|stratum| stratum.tally.labels.watershed.as_deref());
        search.finds(forecast::keys_of(season, &watch.site).iter().map(|(_, value)| value.as_str()).chain(watershed))
    };
    let wanted = Vec::from_iter(watches.iter().filter(is_wanted));
    let headlines =
        headlines_of(season, &[Key::Stratum], wanted.iter().filter_map(|watch| watch.site.stratum).collect());
    let place = |keys: &Keys| ["stratum", "species", "run"].map(|name| value_of(keys, name).to_owned());
    let mut headlines: BTreeMap<_, _> = headlines.into_iter().map(|own| (place(&own.fish.keys), own)).collect();
    let line = |watch: &&Watch| {
        Line::of_watch(season, watch, headlines.remove(&place(&forecast::keys_of(season, &watch.site))))
    };
    wanted.iter().map(line).collect()
}

/// By fishery, or by location for those that a search finds only there.
fn of_agencies(season: &Season, search: &Search) -> Vec<Line> {
    let is_found = |stratum: &Stratum, keys: &[Key]| {
        search.is_empty() || {
            let labels = keys.iter().chain(&[Key::Species, Key::Run]).map(|key| tables::label(season, stratum, *key));
            let words = Vec::from_iter(labels.chain([fishery_in_words(&stratum.tally.labels.fishery)]));
            search.finds(words.iter().map(String::as_str))
        }
    };
    let (_, all) = of_crews_and_agencies(season);
    let (by_fishery, mut by_location): (Vec<_>, Vec<_>) = all.into_iter().partition(|own| is_found(own, &OF_A_FISHERY));
    by_location.retain(|stratum| is_found(stratum, &OF_A_LOCATION));
    let mut headlines = headlines_of(season, &OF_A_FISHERY, by_fishery);
    headlines.extend(headlines_of(season, &OF_A_LOCATION, by_location));
    headlines.into_iter().map(|own| Line::new(&own.fish.keys.clone(), Some(own))).collect()
}

/// Rows with a goal come first, then the other strata of crews, then agencies' fisheries. Within each, the largest do.
pub fn today(season: &Season, now: Timestamp, senders: &[Sender], search: &str, limit: usize) -> Today {
    let (watches, search) = (watches(season, now), Search::new(search));
    let mut rows = of_crews(season, &watches, &search);
    rows.extend(of_agencies(season, &search));
    let rank = |line: &Line| (!line.has_goal, line.forecast.is_none());
    rows.sort_by(|one, other| rank(one).cmp(&rank(other)).then(other.size().total_cmp(&one.size())));
    let all_rows = rows.len();
    rows.truncate(limit);
    // A page that is open must not shuffle its rows as their counts overtake each other.
    let of_crews = rows.partition_point(|line| line.forecast.is_some());
    rows[..of_crews]
        .sort_by(|one, other| (rank(one), &one.name, &one.about).cmp(&(rank(other), &other.name, &other.about)));
    Today {
        day: local_day(now),
        rows,
        all_rows,
        attention: alerts_beside(season, now, senders, &watches),
        cv_target: season.config().cv_target(),
        has_pit: !season.pit().sites.is_empty(),
    }
}
