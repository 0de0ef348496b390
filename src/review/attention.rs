//! What a manager should hear about first.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use jiff::{SignedDuration, Timestamp};

use super::loose_ends::{heads_at_lab, misplaced_goals, unapplied_amendments, unmatched_lab_reads, unused_settings};
use super::thresholds::{Alert, FORGOTTEN_DAYS, Watch, watches};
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

type StratumTest<'a> = &'a dyn Fn(&Stratum) -> bool;

/// The largest in fish come first.
pub fn alerts(season: &Season, now: Timestamp, senders: &[Sender]) -> Vec<Alert> {
    alerts_beside(season, now, senders, &watches(season, now))
}

pub fn alerts_beside(season: &Season, now: Timestamp, senders: &[Sender], watches: &[Watch]) -> Vec<Alert> {
    let mut alerts = Vec::from_iter(watches.iter().flat_map(|watch| watch.alerts.clone()));
    alerts.extend(silences(season, now, senders).into_iter().chain(doubts(season)));
    alerts.extend(samples(season).into_iter().chain(loose_ends(season, watches)));
    alerts.sort_by(|one, other| other.fish.unwrap_or(-1.0).total_cmp(&one.fish.unwrap_or(-1.0)));
    alerts
}

fn silences(season: &Season, now: Timestamp, senders: &[Sender]) -> Vec<Alert> {
    let mut alerts = Vec::new();
    let mut say = |kind, text: String| alerts.push(Alert::new(kind, text));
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
    alerts
}

fn samples(season: &Season) -> Vec<Alert> {
    let mut alerts = Vec::new();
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
            let (count, names) = (counted(strata.len() as u64, "stratum", "strata"), some_of(strata.iter().map(name)));
            alerts.push(Alert::new(kind, format!("{words} {count}: {names}")));
        }
    }
    alerts
}

fn loose_ends(season: &Season, watches: &[Watch]) -> Vec<Alert> {
    let mut alerts = Vec::new();
    let mut say = |kind, text: String| alerts.push(Alert::new(kind, text));
    let misplaced = misplaced_goals(season);
    let unclear = watches.iter().filter_map(|watch| watch.site.goal.as_ref().err()).chain(&misplaced);
    BTreeSet::from_iter(unclear.map(|finding| &finding.text))
        .into_iter()
        .for_each(|text| say(Code::GoalNotApplied, sentence(text)));
    season.history.seasons.unread.iter().for_each(|finding| say(finding.code, sentence(&finding.text)));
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
fn doubts(season: &Season) -> Vec<Alert> {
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
        // What has no size of its own puts the whole stratum in doubt.
        let at_stake = |finding: &Finding| finding.fish.or(stratum.total.map(|total| total.fish));
        let own = findings.chain(lacking).chain(refused).filter(|finding| finding.is_material());
        all.extend(own.map(|finding| (stratum.tally.name(), finding.clone(), at_stake(finding))));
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
        all.extend(own.into_iter().map(|finding| (name.to_string(), finding, None)));
    }
    let mut said = HashSet::new();
    all.retain(|(name, finding, _)| {
        finding.is_material()
            && ![Code::RunOpen, Code::CatchUnknown].contains(&finding.code)
            && said.insert((name.clone(), finding.text.clone()))
    });
    let (mut findings, mut at_stake) = (Findings::default(), BTreeMap::<Code, BTreeMap<&str, f64>>::new());
    for (name, finding, fish) in &all {
        at_stake.entry(finding.code).or_default().extend(fish.map(|fish| (name.as_str(), fish)));
    }
    findings.add_of_strata(all.iter().map(|(name, finding, _)| (name.as_str(), finding.clone())), usize::MAX);
    let alert = |finding: Finding| {
        let text = finding.text.strip_prefix("in ").map_or(finding.text.clone(), |rest| format!("In {rest}"));
        let fish = at_stake[&finding.code].values().copied().reduce(|sum, fish| sum + fish);
        Alert { fish, ..Alert::new(finding.code, format!("{text}.")) }
    };
    findings.into_iter().map(alert).collect()
}

fn sentence(clause: &str) -> String {
    let mut letters = clause.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
