//! What a manager should hear about first.

use std::collections::HashSet;

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use super::loose_ends::{heads_at_lab, unapplied_amendments, unmatched_lab_reads, unused_settings};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::event::Day;
use crate::finding::{Code, Effect, Finding, Findings};
use crate::ledger::Sender;
use crate::pit::doubts_of_site;
use crate::season::Season;
use crate::words::{counted, some_of};

/// The coast-wide standard for sampling catch.
const LEAST_SAMPLED: f64 = 0.2;

/// A laptop or array that has been silent this long has finished, and is no longer news.
const FORGOTTEN_DAYS: i64 = 30;

#[derive(Debug, Serialize)]
pub struct Alert {
    pub kind: Code,
    pub text: String,
}

type StratumTest<'a> = &'a dyn Fn(&Stratum) -> bool;

pub fn alerts(season: &Season, now: Timestamp, senders: &[Sender]) -> Vec<Alert> {
    let mut alerts = Vec::new();
    let mut say = |kind, text: String| alerts.push(Alert { kind, text });
    silent_arrays(season, now).into_iter().for_each(|text| say(Code::SilentArray, text));
    let patience = season.config().silent_laptop_hours.unwrap_or(48.0);
    for sender in senders.iter().filter(|_| season.config().complete != Some(true)) {
        let silence = now.duration_since(sender.last_heard);
        if silence.as_secs_f64() > 3600.0 * patience && silence < SignedDuration::from_hours(24 * FORGOTTEN_DAYS) {
            let file = if sender.last_file.is_empty() {
                String::new()
            } else {
                format!(" It last sent {}.", sender.last_file)
            };
            say(
                Code::SilentLaptop,
                format!("{} has sent nothing for {} hours.{file}", sender.device, silence.as_hours()),
            );
        }
    }
    doubts(season).into_iter().for_each(|finding| say(finding.code, finding.text));

    let rate =
        |stratum: &Stratum| Some(stratum.tally.sample.counts(Case::Certain).examined as f64 / stratum.total?.fish);
    let differ = |stratum: &Stratum| {
        stratum.tally.records_freshness && stratum.tally.sample.clip_rates_p().is_some_and(|p| p < 0.05)
    };
    let is_thin = |stratum: &Stratum| rate(stratum).is_some_and(|rate| rate > 0.0 && rate < LEAST_SAMPLED);
    let checks: [(_, StratumTest, _); 3] = [
        (Code::Unsampled, &Stratum::is_unsampled, "No fish have been examined in"),
        (Code::ThinSample, &is_thin, "Under 20% of the fish have been examined in"),
        (Code::ClipRates, &differ, "Fresh and non-fresh clip rates disagree in"),
    ];
    for (kind, holds, words) in checks {
        let mut strata: Vec<_> = season.strata().values().filter(|stratum| holds(stratum)).collect();
        strata.sort_by_key(|stratum| std::cmp::Reverse(stratum.total.map_or(0, |total| total.fish as u64)));
        let name = |stratum: &&Stratum| {
            let share = rate(stratum)
                .filter(|_| kind == Code::ThinSample)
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
        (Code::HeadsAtLab, heads_at_lab(season), "head is at the lab.", "heads are at the lab."),
        (
            Code::UnmatchedReads,
            unmatched_lab_reads(season) as u64,
            "lab read matches no head yet.",
            "lab reads match no head yet.",
        ),
    ] {
        (count > 0).then(|| say(kind, counted(count, one, several)));
    }
    let unused = unused_settings(season);
    if !unused.is_empty() {
        say(Code::UnusedSettings, format!("season.toml names {}, and no record does yet.", unused.join(", ")));
    }
    for amendment in unapplied_amendments(season) {
        say(Code::UnappliedAmendment, format!("{} has no effect: {}.", amendment.id, amendment.reason));
    }
    alerts
}

fn silent_arrays(season: &Season, now: Timestamp) -> Vec<String> {
    let mut found = Vec::new();
    for (name, site) in season.pit().sites.iter().filter(|_| season.config().complete != Some(true)) {
        for array in &site.arrays {
            let lasting = array.outages.iter().filter(|outage| outage.to.is_none());
            found.extend(lasting.map(|outage| format!("The {} array at {name} is out: {outage}.", array.node.array)));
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

/// One sentence for each code that keeps a stratum or an array from being complete, less those that time will mend.
fn doubts(season: &Season) -> Findings {
    let (pit, mut all) = (season.pit(), Vec::new());
    for stratum in season.strata().values() {
        let findings = stratum
            .tally
            .findings
            .iter()
            .chain(stratum.findings_of(stratum.chosen().ok()))
            .chain(stratum.crosschecks.on_tags.iter());
        let lacking = stratum.tally.gap.iter().filter(|gap| gap.code == Code::RecoveryWithoutSample);
        let refused = stratum
            .chosen()
            .ok()
            .and_then(|source| source.figures.as_ref().err())
            .filter(|gap| gap.code.effect() != Effect::Withheld || !gap.records().is_empty());
        all.extend(findings.chain(lacking).chain(refused).map(|finding| (stratum.tally.name(), finding.clone())));
    }
    for name in pit.sites.keys() {
        let of_arrays = pit
            .efficiencies
            .iter()
            .filter_map(|own| own.first())
            .filter(|own| own.codes.first() == Some(name))
            .flat_map(|own| own.findings.iter().cloned());
        let mut own: Vec<_> = of_arrays.filter(|finding| finding.code != Code::Outage).collect();
        own.extend(doubts_of_site(name, &pit.sites, season.ledger(), season.config()));
        all.extend(own.into_iter().map(|finding| (name.to_string(), finding)));
    }
    let mut said = HashSet::new();
    all.retain(|(name, finding)| {
        finding.is_material()
            && ![Code::RunOpen, Code::CatchUnknown].contains(&finding.code)
            && said.insert((name.clone(), finding.text.clone()))
    });
    let mut findings = Findings::default();
    findings.add_of_strata(all.iter().map(|(name, finding)| (name.as_str(), finding.clone())), usize::MAX);
    let as_sentence = |finding: Finding| {
        let text =
            format!("{}.", finding.text.strip_prefix("in ").map_or(finding.text.clone(), |rest| format!("In {rest}")));
        finding.reworded(text)
    };
    findings.into_iter().map(as_sentence).collect()
}
