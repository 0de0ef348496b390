//! What a manager has asked to be told of: a goal at risk, a quota nearly taken, and a site that has gone quiet.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use crate::event::{Day, local_day, text_or_blank};
use crate::finding::Code;
use crate::outlook::{GoalStatus, Outlook, Site, Standing, TELLING_SHARE, is_under_way, lulls};
use crate::season::Season;
use crate::tables::forecast::keys_of;
use crate::words::{chance, money, taken};

/// The kinds that are also sent as MQTT messages and kept as metrics.
pub const THRESHOLDS: [Code; 4] =
    [Code::GoalAtRisk, Code::QuotaNearlyTaken, Code::ReleaseLimitNear, Code::SilentStratum];

/// A laptop, an array or a site that has been silent this long has finished, and is no longer news.
pub const FORGOTTEN_DAYS: i64 = 30;
/// A site with a goal is asked after for as long as its run could last.
const FORGOTTEN_DAYS_WITH_A_GOAL: i64 = 120;
/// How often a site sends is judged from so many of its last days with records.
const RECENT_DAYS: usize = 9;
/// A run whose last week had no more than this share of its fish has ended, and its silence is no news.
const SHARE_OF_A_SPENT_RUN: f64 = 0.005;

#[derive(Debug, Clone, Serialize)]
pub struct Alert {
    pub kind: Code,
    pub text: String,
    /// About how many fish are at stake.
    pub fish: Option<f64>,
    /// The keys of the one stratum that it is about.
    pub site: Option<serde_json::Map<String, serde_json::Value>>,
}

impl Alert {
    pub fn new(kind: Code, text: String) -> Self {
        Self { kind, text, fish: None, site: None }
    }

    fn at(season: &Season, site: &Site, kind: Code, fish: Option<f64>, text: String) -> Self {
        let keys = keys_of(season, site).into_iter().filter(|(key, _)| ["stratum", "species", "run"].contains(key));
        let keys = keys.map(|(key, value)| (key.to_owned(), value.into())).collect();
        Self { kind, text: format!("{}: {text}.", name_of(site)), fish, site: Some(keys) }
    }
}

fn name_of(site: &Site) -> String {
    site.name.to_string().replacen('"', "", 1).replacen("\" ", " ", 1)
}

/// The days against which a site's silence is measured.
#[derive(Clone, Copy)]
struct Present {
    today: Day,
    /// Of any site's records.
    latest: Option<Day>,
}

impl Present {
    fn new(sites: &[Site], now: Timestamp) -> Self {
        let today = local_day(now);
        Self {
            today,
            latest: sites.iter().filter_map(|site| site.stratum?.through()).filter(|day| *day <= today).max(),
        }
    }

    /// The days since the last record of `site`, if that is longer than is usual for it and its run is not over.
    fn silence(&self, season: &Season, site: &Site) -> Option<i64> {
        let stratum = site.stratum.filter(|stratum| is_under_way(stratum))?;
        let last = site.through()?;
        let silence = Some(self.today.number() - last.number()).filter(|days| *days > 0)?;
        let patience = season.config().thresholds.silent_site_days.map(i64::from).or_else(|| usual_patience(site))?;
        let have_others_gone_on = self.latest.is_some_and(|latest| latest.number() - last.number() >= patience);
        let calendar = stratum.source().into_iter().flat_map(|source| source.calendar.range(last..=self.today));
        let closed = calendar.filter(|(_, weight)| **weight == 0.0).count() as i64;
        let forgotten = if matches!(site.goal, Ok(Some(_))) { FORGOTTEN_DAYS_WITH_A_GOAL } else { FORGOTTEN_DAYS };
        let is_news = silence - closed >= patience && (silence < forgotten || have_others_gone_on);
        (is_news && !is_spent(site)).then_some(silence)
    }

    /// The share of a usual run that has passed a site with no records, if that is much and the run is this year's.
    fn share_missed(&self, outlook: &Outlook) -> Option<f64> {
        let past = outlook.past.as_ref().ok().filter(|_| !outlook.is_over)?;
        let lately = Day::from_number(self.today.number() - FORGOTTEN_DAYS);
        Some(1.0 - past.share_after(self.today))
            .filter(|share| *share > TELLING_SHARE && past.share_after(lately) > SHARE_OF_A_SPENT_RUN)
    }
}

/// Half as long again as its longer pauses, and at least two days longer. `None` if it has no records of its own.
fn usual_patience(site: &Site) -> Option<i64> {
    let tally = &site.stratum?.tally;
    let of_records = tally.notable.iter().chain(&tally.creel_facts).filter_map(|fact| fact.event.day_in_field());
    let days = BTreeSet::from_iter(of_records.chain(tally.days_examined.iter().copied()));
    let recent = Vec::from_iter(days.iter().rev().take(RECENT_DAYS).map(|day| day.number()));
    let mut pauses = Vec::from_iter(recent.windows(2).map(|pair| pair[0] - pair[1]));
    pauses.sort_unstable();
    // After one survey or one total there is no telling, and a week is the usual round.
    let pause = pauses.get(3 * pauses.len() / 4).copied().or(recent.first().map(|_| 7))?;
    Some(pause + (pause / 2).max(2))
}

fn is_spent(site: &Site) -> bool {
    site.so_far().is_some_and(|so_far| {
        let week_ago = so_far.through().map_or(0, |day| day.number() - 7);
        let lately: f64 = so_far.steps.iter().filter(|step| step.last.number() > week_ago).map(|step| step.fish).sum();
        let has_stopped_dead = lulls(&so_far.steps, false).iter().any(|(zeros, _)| zeros.last() == so_far.steps.last());
        so_far.fish.value > 0.0 && lately <= SHARE_OF_A_SPENT_RUN * so_far.fish.value && !has_stopped_dead
    })
}

/// One site against its goal, and against the clock.
pub struct Watch<'a> {
    pub site: Site<'a>,
    pub standing: Standing,
    pub silence: Option<i64>,
    pub alerts: Vec<Alert>,
}

pub fn watches(season: &Season, now: Timestamp) -> Vec<Watch<'_>> {
    let (sites, limits) = (season.sites(), &season.config().thresholds);
    let present = Present::new(&sites, now);
    let watch = |site| {
        let (silence, mut alerts) = (present.silence(season, &site), Vec::new());
        let mut say = |kind, fish, text| alerts.push(Alert::at(season, &site, kind, fish, text));
        let outlook = matches!(site.goal, Ok(Some(_))).then(|| season.outlook(&site));
        let standing = outlook.as_ref().map(|own| own.standing(limits)).unwrap_or_default();
        let doubt = if outlook.as_ref().is_some_and(Outlook::is_in_doubt) { ", on data that are in doubt" } else { "" };
        if let (Some(GoalStatus::AtRisk), Some(goal), Some(odds)) =
            (standing.goal_status, standing.goal_lower, standing.chance_of_goal)
        {
            let forecast = outlook.as_ref().and_then(|own| own.final_run().ok()).map_or(0.0, |own| own.value);
            let text = format!(
                "the chance of meeting the goal of {} is {}, with {} fish forecast{doubt}",
                money(goal),
                chance(odds),
                money(forecast)
            );
            say(Code::GoalAtRisk, Some(goal), text);
        }
        let limits_neared = [
            (Code::QuotaNearlyTaken, "quota of", standing.quota, standing.share_of_quota, standing.quota_day),
            (
                Code::ReleaseLimitNear,
                "limit on wild fish released,",
                standing.wild_release_limit,
                standing.share_of_release_limit,
                standing.release_limit_day,
            ),
        ];
        // A fishery that has closed within its quota needs nothing more.
        let least =
            if outlook.as_ref().is_some_and(|own| own.is_over) { 1f64.next_up() } else { limits.quota_nearly_taken };
        for (kind, what, limit, share, day) in limits_neared {
            if let Some((limit, share)) = limit.zip(share).filter(|(_, share)| *share >= least) {
                let day = match day.filter(|_| share < 1.0) {
                    Some(day) if day < present.today => format!("; it may already have been reached, on about {day}"),
                    Some(day) => format!("; it is likely to be reached on {day}"),
                    None => String::new(),
                };
                let text =
                    format!("{} fish are {} of the {what} {}{day}", money(share * limit), taken(share), money(limit));
                say(kind, Some(share * limit), text);
            }
        }
        if let Some((days, stratum)) = silence.zip(site.stratum) {
            let since = text_or_blank(site.through());
            say(
                Code::SilentStratum,
                stratum.total.map(|total| total.fish),
                format!("no new records for {days} days, so its figures stop at {since}"),
            );
        }
        if let Some(share) = outlook.filter(|_| site.stratum.is_none()).and_then(|own| present.share_missed(&own)) {
            let text = format!("no records yet, though {:.0}% of a usual run has passed", 100.0 * share);
            say(Code::SilentStratum, standing.goal_lower.or(standing.quota), text);
        }
        Watch { site, standing, silence, alerts }
    };
    sites.into_iter().map(watch).collect()
}
