//! What a manager should hear about first.

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use super::loose_ends::{heads_at_lab, unapplied_amendments, unmatched_lab_reads, unused_settings};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::event::Day;
use crate::ledger::Sender;
use crate::season::Season;
use crate::words::{counted, some_of};

/// The coast-wide standard for sampling catch.
const LEAST_SAMPLED: f64 = 0.2;

/// A laptop or array that has been silent this long has finished, and is no longer news.
const FORGOTTEN_DAYS: i64 = 30;

#[derive(Debug, Serialize)]
pub struct Alert {
    pub kind: &'static str,
    pub text: String,
}

type StratumTest<'a> = &'a dyn Fn(&Stratum) -> bool;

pub fn alerts(season: &Season, now: Timestamp, senders: &[Sender]) -> Vec<Alert> {
    let mut alerts = Vec::new();
    let mut say = |kind, text: String| alerts.push(Alert { kind, text });
    silent_arrays(season, now).into_iter().for_each(|text| say("silent_array", text));
    let patience = season.config().silent_laptop_hours.unwrap_or(48.0);
    for sender in senders.iter().filter(|_| !season.config().complete) {
        let silence = now.duration_since(sender.last_heard);
        if silence.as_secs_f64() > 3600.0 * patience && silence < SignedDuration::from_hours(24 * FORGOTTEN_DAYS) {
            let file = if sender.last_file.is_empty() {
                String::new()
            } else {
                format!(" It last sent {}.", sender.last_file)
            };
            say("silent_laptop", format!("{} has sent nothing for {} hours.{file}", sender.device, silence.as_hours()));
        }
    }
    let rate =
        |stratum: &Stratum| Some(stratum.tally.sample.counts(Case::Certain).examined as f64 / stratum.total?.fish);
    let differ = |stratum: &Stratum| {
        stratum.tally.records_freshness && stratum.tally.sample.clip_rates_p().is_some_and(|p| p < 0.05)
    };
    let is_thin = |stratum: &Stratum| rate(stratum).is_some_and(|rate| rate > 0.0 && rate < LEAST_SAMPLED);
    let checks: [(_, StratumTest, _); 3] = [
        ("unsampled", &Stratum::is_unsampled, "No fish have been examined in"),
        ("thin_sample", &is_thin, "Under 20% of the fish have been examined in"),
        ("clip_rates", &differ, "Fresh and non-fresh clip rates disagree in"),
    ];
    for (kind, holds, words) in checks {
        let mut strata: Vec<_> = season.strata().values().filter(|stratum| holds(stratum)).collect();
        strata.sort_by_key(|stratum| std::cmp::Reverse(stratum.total.map_or(0, |total| total.fish as u64)));
        let name = |stratum: &&Stratum| {
            let share = rate(stratum)
                .filter(|_| kind == "thin_sample")
                .map(|rate| format!(" ({:.0}%)", (100.0 * rate).floor()));
            format!("{}{}", stratum.tally.name(), share.unwrap_or_default())
        };
        if !strata.is_empty() {
            say(
                kind,
                format!(
                    "{words} {}: {}",
                    counted(strata.len() as u64, "stratum", "strata"),
                    some_of(strata.iter().map(name))
                ),
            );
        }
    }
    for (kind, count, one, several) in [
        ("heads_at_lab", heads_at_lab(season), "head is at the lab.", "heads are at the lab."),
        (
            "unmatched_reads",
            unmatched_lab_reads(season) as u64,
            "lab read matches no head yet.",
            "lab reads match no head yet.",
        ),
    ] {
        (count > 0).then(|| say(kind, counted(count, one, several)));
    }
    let unused = unused_settings(season);
    if !unused.is_empty() {
        say("unused_settings", format!("season.toml names {}, and no record does yet.", unused.join(", ")));
    }
    for amendment in unapplied_amendments(season) {
        say("unapplied_amendment", format!("{} has no effect: {}.", amendment.id, amendment.reason));
    }
    alerts
}

fn silent_arrays(season: &Season, now: Timestamp) -> Vec<String> {
    let mut found = Vec::new();
    for (name, site) in season.pit().sites.iter().filter(|_| !season.config().complete) {
        for array in &site.arrays {
            let lasting = array.outages.iter().filter(|outage| outage.to.is_none());
            found.extend(lasting.map(|outage| format!("The {} array at {name} is out: {outage}.", array.name)));
        }
        // With nothing coming from the site, its own records cannot show the silence.
        let has_test_tags = site.arrays.iter().any(|array| array.test_tag_reads > 0);
        if let Some([_, last]) =
            site.span.filter(|_| has_test_tags && season.config().pit.last_day.is_none_or(|last| Day::of(now) <= last))
            && (2..FORGOTTEN_DAYS).contains(&(Day::of(now).number() - last.day_number()))
        {
            found.push(format!("Nothing has come from the site {name} since {}, not even its test tags.", last.day()));
        }
    }
    found
}
