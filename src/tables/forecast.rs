//! The `forecast` table: how each stratum's run will end, and how that stands against its goal.

use serde_json::{Map, Value, json};

use super::Row;
use super::query::{Key, Query};
use super::scope::label;
use crate::estimate::forecast::{Stage, back_test, by_mean_proportion};
use crate::event::text_or_blank;
use crate::outlook::{Outlook, Past, Site, Standing};
use crate::season::Season;

const METHOD: &str = "blend of timing shift and remainder regression";
const METHOD_WHEN_OVER: &str = "the run is over";

/// Those of its rows in the other tables.
pub fn keys_of(season: &Season, site: &Site) -> Vec<(&'static str, String)> {
    let key = |key: Key| {
        let value = match (site.stratum, key) {
            (Some(stratum), _) => label(season, stratum, key),
            (None, Key::Species) => site.name.species.to_string(),
            (None, Key::Run) => text_or_blank(site.name.run),
            (None, Key::Stratum) => site.name.stratum.to_string(),
            (None, _) => String::new(),
        };
        (key.name(), value)
    };
    [Key::Species, Key::Run, Key::Agency, Key::Fishery, Key::Year, Key::Stratum].map(key).into()
}

/// The sites that pass the query's filters.
pub fn sites<'a>(season: &'a Season, query: &Query) -> Vec<Site<'a>> {
    let passes = |site: &Site| {
        let keys = keys_of(season, site);
        query.filters.iter().all(|(key, wanted)| {
            let wanted = if *key == Key::Stratum { &season.ledger().names.spelling("stratum", wanted) } else { wanted };
            keys.iter().any(|(own, value)| *own == key.name() && value == wanted)
        })
    };
    season.sites().into_iter().filter(passes).collect()
}

pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    let of_site = |site: &Site| {
        let outlook = season.outlook(site);
        row(keys_of(season, site), &outlook, &outlook.standing(&season.config().thresholds))
    };
    sites(season, query).iter().map(of_site).collect()
}

pub fn row(keys: Vec<(&'static str, String)>, outlook: &Outlook, standing: &Standing) -> Row {
    let (past, projection) = (outlook.past.as_ref().ok(), outlook.projection.as_ref());
    let (so_far, through) = (outlook.so_far.as_ref(), outlook.so_far.as_ref().and_then(|own| own.through()));
    let final_run = projection.map(|own| own.forecast.outcomes.final_run());
    let timing = projection.filter(|_| so_far.is_some()).map(|own| own.forecast.days_late);
    let usual = past.zip(projection).and_then(|(past, own)| by_mean_proportion(&past.runs, &own.seen));
    let share_passed = so_far.zip(final_run).map(|(so_far, all)| (so_far.fish.value / all.median).clamp(0.0, 1.0));
    let method = if outlook.is_over { METHOD_WHEN_OVER } else { METHOD };
    Row::new(keys, outlook.final_run(), method.to_owned(), outlook.findings.clone())
        .through(through)
        .with("lower_80", final_run.map(|all| all.lower_80))
        .with("upper_80", final_run.map(|all| all.upper_80))
        .with("so_far", so_far.map(|own| own.fish.value))
        .with("so_far_se", so_far.map(|own| own.fish.se()))
        .with("share_passed", share_passed)
        .with("days_late", timing.map(|days| days.median))
        .with("days_late_lower", timing.map(|days| days.lower))
        .with("days_late_upper", timing.map(|days| days.upper))
        .with("past_years", past.map(|past| past.runs.runs.len()))
        .with("past_mean", past.map(|past| past.mean_before(usize::MAX)))
        .with("past_mean_to_date", past.zip(through).map(|(past, day)| past.mean_before(past.place(day) + 1)))
        .with("preseason", outlook.preseason)
        .with("by_mean_proportion", usual)
        .with("goal_lower", standing.goal_lower)
        .with("goal_upper", standing.goal_upper)
        .with("chance_of_goal", standing.chance_of_goal)
        .with("chance_within_goal", standing.chance_within_goal)
        .with("goal_status", json!(standing.goal_status))
        .with("quota", standing.quota)
        .with("share_of_quota", standing.share_of_quota)
        .with("chance_of_quota", standing.chance_of_quota)
        .with("quota_day", json!(standing.quota_day))
        .with("quota_day_earliest", json!(standing.quota_day_earliest))
        .with("quota_day_latest", json!(standing.quota_day_latest))
        .with("wild_released", standing.wild_released)
        .with("wild_released_se", standing.wild_released_se)
        .with("wild_release_limit", standing.wild_release_limit)
        .with("share_of_release_limit", standing.share_of_release_limit)
        .with("release_limit_day", json!(standing.release_limit_day))
}

/// How the forecast did on `past` itself, at each of four stages of the run.
pub fn back_test_rows(keys: &[(&'static str, String)], past: &Past) -> Vec<Map<String, Value>> {
    let of_stage = |stage: Stage| {
        let columns = [
            ("share_passed", json!(stage.share_passed)),
            ("date", json!(past.day(stage.day))),
            ("years", json!(stage.years)),
            ("median_error", json!(stage.median_error)),
            ("within_80", json!(stage.within_80)),
            ("within_95", json!(stage.within_95)),
            ("error_by_mean_proportion", json!(stage.median_error_by_mean_proportion)),
        ];
        let keys = keys.iter().map(|(key, value)| (*key, json!(value)));
        keys.chain(columns).map(|(name, value)| (name.to_owned(), value)).collect()
    };
    back_test(&past.runs).into_iter().map(of_stage).collect()
}

/// The same for each site that passes the query's filters.
pub fn back_tests(season: &Season, query: &Query) -> Vec<Map<String, Value>> {
    let of_site = |site: &Site| Some(back_test_rows(&keys_of(season, site), &season.outlook(site).past.ok()?));
    sites(season, query).iter().filter_map(of_site).flatten().collect()
}
