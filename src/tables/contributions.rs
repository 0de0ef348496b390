//! The `contributions` table: fish from tagged release groups, and the tags that cannot be expanded.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::Row;
use super::member::Member;
use super::misfit_tags::Misfits;
use super::query::{Key, Query};
use super::scope::{Scope, gap_of, holds_any_run, release_label, run_of_tag, tag_passes_filters};
use super::unknown_tags::UnknownTags;
use crate::estimate::contribution::{ContributionSum, Prospects};
use crate::event::{Day, Name, Release, Run, text_or_blank};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::Tag;
use crate::tally::{Keeps, TagCounts};
use crate::words::{counted, some_of};

/// Of one scope. Room is made for so many at the start, as accounts are slow to move.
const USUAL_MOST_ROWS: usize = 1024;

/// What all the rows of a scope have in common.
struct Common<'a> {
    unknown: UnknownTags<'a>,
    through: Option<Day>,
    findings: Findings,
    prospects: Prospects,
    method: String,
    gap: Option<Finding>,
    fish_left_out: f64,
    heads_at_lab: u64,
}

/// For a query that does not go by the releases' runs.
pub fn rows(mut scope: Scope) -> Vec<Row> {
    scope.require_tag_codes();
    let sums = Sums::of(&scope, false, None);
    sums.rows(0..sums.len())
}

/// The rows of a scope that come under one run.
pub struct RunRows {
    /// The run as their keys have it.
    pub label: String,
    /// `None` for the one row of a scope that has no tags and no run of its own.
    only: Option<Option<Run>>,
}

fn own_run(member: &Member) -> Option<Run> {
    member.stratum.tally.labels.run.filter(|_| !holds_any_run(member.stratum))
}

impl RunRows {
    /// Those of a scope whose tag codes have been required.
    pub fn of(scope: &Scope) -> Vec<Self> {
        let (season, wanted) = (scope.season, filter_value(scope, Key::Run));
        let mut runs = BTreeSet::from_iter(scope.members.iter().filter_map(own_run).map(Some));
        let has_own_runs = !runs.is_empty();
        for member in scope.members.iter().filter(|member| own_run(member).is_none()) {
            let counts = |tag: &Tag| has_own_runs || tag_passes_filters(season, member.stratum, *tag, scope.query);
            let tags = member.tags(season).map(|(tag, _)| tag).filter(counts);
            runs.extend(tags.map(|tag| run_of_tag(member.stratum, tag.release)));
        }
        if runs.is_empty() {
            let label = wanted.unwrap_or_else(|| text_or_blank(scope.members[0].stratum.tally.labels.run));
            return vec![Self { label, only: None }];
        }
        let all = runs.into_iter().map(|run| Self { label: text_or_blank(run), only: Some(run) });
        all.filter(|own| wanted.as_ref().is_none_or(|wanted| *wanted == own.label)).collect()
    }

    pub fn with_sums<T>(&self, scope: &Scope, take: impl FnOnce(&Sums) -> T) -> T {
        // A stratum of one run has no bearing on the rows of another.
        let bears = |member: &&Member| own_run(member).is_none_or(|own| Some(Some(own)) == self.only);
        if scope.members.iter().all(|member| bears(&member)) {
            return take(&Sums::of(scope, true, self.only));
        }
        let members = scope.members.iter().filter(bears).cloned().collect();
        take(&Sums::of(&Scope { members, keys: scope.keys.clone(), ..*scope }, true, self.only))
    }
}

/// A row's run, where the releases' runs are told apart, and its labels for the keys of a release.
type Labels = (Option<String>, Vec<String>);

/// The tags of a scope, added up for each of its rows.
pub struct Sums<'a> {
    scope: &'a Scope<'a>,
    common: Common<'a>,
    accounts: Vec<Account<'a>>,
    /// In order, each with the place of its account.
    labels: Vec<(Labels, usize)>,
}

fn release_keys(query: &Query) -> impl Iterator<Item = Key> {
    query.keys.iter().copied().filter(|key| key.is_of_release())
}

impl<'a> Sums<'a> {
    fn of(scope: &'a Scope, splits_runs: bool, only_run: Option<Option<Run>>) -> Self {
        let (season, query) = (scope.season, scope.query);
        // A code's labels are the same in every stratum of one year and run.
        let (mut places, mut known) = (BTreeMap::new(), foldhash::HashMap::default());
        let tags: usize = scope.members.iter().map(|member| member.period.tags.len()).sum();
        // Each stratum is visited once, for all its rows, as a row's strata lie far apart in memory.
        let (mut accounts, mut of_member) = (Vec::<Account>::with_capacity(tags.min(USUAL_MOST_ROWS)), Vec::new());
        for member in &scope.members {
            let (stratum, labels) = (member.stratum, &member.stratum.tally.labels);
            member.fetch_tags(season);
            of_member.clear();
            for (tag, counts) in member.tags(season) {
                let run = splits_runs.then(|| run_of_tag(stratum, tag.release));
                if only_run.is_some_and(|only| Some(only) != run) {
                    continue;
                }
                // A release's address is quicker to tell apart than its code.
                let which = tag.release.map(std::ptr::from_ref).ok_or(tag.code);
                let place =
                    known.entry((which, labels.year, labels.run, holds_any_run(stratum))).or_insert_with(|| {
                        tag_passes_filters(season, stratum, tag, query).then_some(())?;
                        let labels =
                            Vec::from_iter(release_keys(query).map(|key| release_label(season, stratum, tag, key)));
                        Some(*places.entry((run.map(text_or_blank), labels)).or_insert_with(|| {
                            accounts.push(Account { first_tag: Some(tag), ..Account::default() });
                            accounts.len() - 1
                        }))
                    });
                of_member.extend(place.map(|place| (place, tag, counts)));
            }
            of_member.sort_by_key(|(place, ..)| *place);
            for of_row in of_member.chunk_by(|one, next| one.0 == next.0) {
                accounts[of_row[0].0].add_stratum(scope, member, of_row.iter().map(|(_, tag, counts)| (*tag, *counts)));
            }
        }
        // No tags is a result too: 0 with an upper limit, or the reason for waiting.
        if places.is_empty() {
            let run = only_run.map(text_or_blank).or_else(|| filter_value(scope, Key::Run));
            let run = run.unwrap_or_else(|| text_or_blank(scope.members[0].stratum.tally.labels.run));
            let labels = release_keys(query).map(|key| filter_value(scope, key).unwrap_or_default()).collect();
            places.insert((splits_runs.then_some(run), labels), 0);
            accounts.push(Account::default());
        }
        let common = Common {
            unknown: UnknownTags::of(scope),
            through: scope.through(),
            findings: findings(scope),
            prospects: scope.prospects(),
            method: scope.method(),
            gap: unknown_filter(scope).or_else(|| scope.gap()),
            fish_left_out: scope.fish_left_out(),
            heads_at_lab: scope.heads_at_lab(),
        };
        Self { scope, common, accounts, labels: places.into_iter().collect() }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn rows(&self, places: Range<usize>) -> Vec<Row> {
        // What these rows are made of lies far apart in memory. In this short loop it is all waited for at once.
        let touch = |((_, labels), place): &(Labels, usize)| {
            let account = &self.accounts[*place];
            let released = account.first_tag.and_then(|tag| tag.release).map_or(0, Release::released);
            let letters = labels.iter().filter_map(|label| label.bytes().next()).map(u64::from).sum::<u64>();
            account.not_expandable() + account.sum.variance_given_totals().to_bits() % 2 + released + letters
        };
        std::hint::black_box(self.labels[places.clone()].iter().map(touch).sum::<u64>());
        let row = |((run, labels), place): &(Labels, usize)| {
            let (scope, mut keys) = (self.scope, Vec::with_capacity(self.scope.keys.len() + labels.len() + 1));
            keys.extend(scope.keys.iter().cloned());
            keys.extend(release_keys(scope.query).map(Key::name).zip(labels.iter().cloned()));
            run.iter().for_each(|run| keys.insert(1, (Key::Run.name(), run.clone())));
            row(scope, &self.common, keys, &self.accounts[*place])
        };
        self.labels[places].iter().map(row).collect()
    }
}

/// A tag with no release record could belong to any hatchery, age or stock, so it puts all their rows in doubt.
fn findings(scope: &Scope) -> Findings {
    let (mut findings, mut unknown) = (scope.findings(), Unexpanded::default());
    let mut keys = scope.query.keys.iter().chain(scope.query.filters.iter().map(|(key, _)| key));
    if keys.clone().any(|key| key.is_of_release()) && keys.all(|key| *key != Key::TagCode) {
        let tags = scope.expanded().flat_map(|(member, _)| member.tags(scope.season));
        tags.filter(|(tag, counts)| tag.release.is_none() && counts.sampled() > 0)
            .for_each(|(tag, counts)| unknown.add(tag.code, counts.sampled()));
    }
    unknown
        .in_words("with no release record yet may belong to this row")
        .into_iter()
        .for_each(|warning| findings.add(Code::NoRelease, warning));
    findings
}

/// A filter that no release passes would otherwise give a confident 0.
fn unknown_filter(scope: &Scope) -> Option<Finding> {
    let (season, stratum) = (scope.season, scope.members[0].stratum);
    let mut filters = scope.query.filters.iter().filter(|(key, _)| key.is_of_release());
    let (key, wanted) = filters.find(|(key, wanted)| {
        let mut found =
            scope.members.iter().flat_map(|member| member.tags(season).map(|(tag, _)| (member.stratum, tag)));
        let is_other =
            |(stratum, tag): (_, Tag)| tag.release.is_none() || release_label(season, stratum, tag, *key) != *wanted;
        let mut all = season.ledger().catalog.all_releases().map(|own| Tag { code: &own.tag_code, release: Some(own) });
        found.all(is_other) && all.all(|tag| is_other((stratum, tag)))
    })?;
    Some(Finding::unavailable(Code::UnknownFilter, format!("no release record has the {} {wanted:?}", key.name())))
}

fn filter_value(scope: &Scope, key: Key) -> Option<String> {
    scope.query.filters.iter().find(|(filtered, _)| *filtered == key).map(|(_, value)| value.clone())
}

/// Where each tag of a row ended up.
#[derive(Default)]
struct Account<'a> {
    first_tag: Option<Tag<'a>>,
    sum: ContributionSum<'a>,
    expanded: u64,
    tagged_fish: f64,
    reported_tagged_fish: Option<f64>,
    reported_fish: Option<f64>,
    outside_sample: u64,
    in_unexpanded_strata: u64,
    unexpanded_strata: Vec<&'a Member<'a>>,
    without_release: Unexpanded<'a>,
    /// Tags of groups that the release record says these samplers could not have found.
    unrecognisable: Unexpanded<'a>,
    misfits: Misfits<'a>,
    /// Unclipped fish that it counts in fisheries that were selective in part.
    perhaps_released: f64,
    /// Those of double-index groups that go with its tags, where a sample by eye cannot find their own.
    unseen: f64,
}

#[derive(Default)]
struct Unexpanded<'a> {
    tags: u64,
    codes: BTreeSet<&'a Name>,
}

impl<'a> Unexpanded<'a> {
    fn add(&mut self, tag_code: &'a Name, tags: u64) {
        self.tags += tags;
        self.codes.insert(tag_code);
    }

    fn in_words(&self, what: &str) -> Option<String> {
        (self.tags > 0).then(|| format!("{} {what} ({})", counted(self.tags, "tag", "tags"), some_of(&self.codes)))
    }
}

impl<'a> Account<'a> {
    fn add_stratum(
        &mut self,
        scope: &'a Scope,
        member: &'a Member,
        tags: impl ExactSizeIterator<Item = (Tag<'a>, &'a TagCounts)>,
    ) {
        let mut groups = Vec::with_capacity(tags.len());
        for (Tag { code: tag_code, release }, counts) in tags {
            self.outside_sample += counts.outside_sample();
            let group = release.and_then(|release| member.group_tags(release, counts.sampled()));
            if let Some(reported) = counts.reported.map(f64::from) {
                *self.reported_tagged_fish.get_or_insert(0.0) += reported;
                if let Some(group) = group {
                    *self.reported_fish.get_or_insert(0.0) += reported / group.tagged_fraction;
                }
            }
            match (&member.period.expansion, release, group) {
                _ if counts.sampled() == 0 => {}
                (Err(_), ..) => self.in_unexpanded_strata += counts.sampled(),
                (Ok(_), None, _) => self.without_release.add(tag_code, counts.sampled()),
                (Ok(_), Some(_), None) => self.unrecognisable.add(tag_code, counts.sampled()),
                (Ok(expansion), Some(release), Some(group)) => {
                    self.expanded += counts.sampled();
                    self.tagged_fish += counts.sampled() as f64 * expansion.factor;
                    self.misfits.look_at(
                        release,
                        member.stratum,
                        counts.sampled() as f64 * expansion.factor / group.tagged_fraction,
                    );
                    let (tally, tagged_fish) = (&member.stratum.tally, counts.sampled() as f64 * expansion.factor);
                    if tally.keeps == Keeps::Mixed && release.clipped_tagged > 0 {
                        self.perhaps_released += tagged_fish / group.tagged_fraction
                            * (1.0 - release.clipped() as f64 / release.released() as f64);
                    }
                    if tally.detector_share == 0.0 && tally.keeps != Keeps::Clipped && !scope.query.has(Key::TagCode) {
                        let siblings = |detector_share| {
                            scope.season.ledger().catalog.broods().siblings(release, detector_share).unclipped
                        };
                        self.unseen += tagged_fish * (siblings(0.0) - siblings(f64::MIN_POSITIVE));
                    }
                    groups.push(group);
                }
            }
        }
        match &member.period.expansion {
            Ok(expansion) => {
                let fish = self.sum.add_stratum(expansion, groups);
                self.sum.share_errors(&member.period.shared_errors, fish);
            }
            Err(_) => self.unexpanded_strata.push(member),
        }
    }

    fn not_expandable(&self) -> u64 {
        self.in_unexpanded_strata + self.without_release.tags + self.unrecognisable.tags
    }

    /// What is missing from the sum, the likeliest to be mended first.
    fn gaps(&self) -> Vec<Finding> {
        let without_release = self
            .without_release
            .in_words("with no release record yet")
            .map(|text| Finding::waiting(Code::NoRelease, text));
        let in_strata = (self.in_unexpanded_strata > 0).then(|| {
            let gap = gap_of(&self.unexpanded_strata);
            let text = format!("{} not expanded: {}", counted(self.in_unexpanded_strata, "tag", "tags"), gap.text);
            gap.reworded(text)
        });
        let unrecognisable =
            self.unrecognisable.in_words("of groups released with no tagged fish that this sample could find");
        [without_release, in_strata, unrecognisable.map(|text| Finding::unavailable(Code::UntraceableTags, text))]
            .into_iter()
            .flatten()
            .collect()
    }
}

fn row(scope: &Scope, common: &Common, keys: Vec<(&'static str, String)>, account: &Account) -> Row {
    let mut gaps = account.gaps();
    let outside = || {
        counted(account.outside_sample, "tag", "tags") + " from outside a random sample of a known catch, not expanded"
    };
    let release = release_of_row(scope, account);
    let outcome = match &common.gap {
        _ if account.expanded > 0 => Ok(()),
        _ if !gaps.is_empty() => Err(gaps.remove(0)),
        Some(gap) => Err(gap.clone()),
        None if release.is_some_and(|release| is_unseen(scope, release)) => Err(Finding::unavailable(
            Code::UnseenGroups,
            "its tagged fish are unclipped, and these samples were by eye",
        )),
        None if account.outside_sample > 0 => Err(Finding::unavailable(Code::OutsideSample, outside())),
        None => Ok(()),
    };
    let mut findings = Findings::default();
    gaps.into_iter().for_each(|gap| findings.push(gap.into_doubt()));
    if account.outside_sample > 0 && outcome.as_ref().err().is_none_or(|gap| gap.text != outside()) {
        findings.add(Code::OutsideSample, outside());
    }
    let outcome = outcome.map(|()| account.sum.estimate(&prospects(scope, common, release)));
    let mut sized = account.misfits.findings();
    sized.extend(release.and_then(|release| common.unknown.beside(scope, release)));
    if account.perhaps_released > 0.0 {
        let text = format!(
            "the fishery was selective in part, or its records do not say, so up to {:.0} of these fish may be unclipped ones that were put back",
            account.perhaps_released
        );
        sized.push(Finding::new(Code::PartlySelective, text).of_size(account.perhaps_released / 2.0));
    }
    if account.unseen >= 0.5 {
        let text = format!(
            "leaves out about {:.0} fish of unclipped tag groups of the same broods, which a sample by eye cannot find",
            account.unseen
        );
        sized.push(Finding::new(Code::UnseenGroups, text).of_size(account.unseen));
    }
    outcome.iter().for_each(|estimate| sized.weigh(estimate.se()));
    findings.extend(sized.into_iter().chain(common.findings.clone()));
    let tagged_fish = outcome.is_ok().then_some(account.tagged_fish);
    Row::new(keys, outcome, common.method.clone(), findings)
        .through(common.through)
        .with("tags", account.expanded)
        .with("not_expandable", account.not_expandable())
        .with("outside_sample", account.outside_sample)
        .with("tagged_fish", tagged_fish)
        .with("reported_tagged_fish", account.reported_tagged_fish)
        .with("reported", account.reported_fish)
        .with("heads_at_lab", common.heads_at_lab)
        .with("fish_left_out", common.fish_left_out)
}

/// In a selective catch there are no such fish to miss.
fn is_unseen(scope: &Scope, release: &Release) -> bool {
    let is_blind =
        |member: &Member| member.stratum.tally.detector_share == 0.0 && member.stratum.tally.keeps != Keeps::Clipped;
    release.clipped_tagged == 0 && scope.expanded().any(|(member, _)| is_blind(member))
}

/// A row of one tag code can only have missed tags of that code.
fn prospects(scope: &Scope, common: &Common, release: Option<&Release>) -> Prospects {
    let fraction = release
        .and_then(|release| scope.expanded().find_map(|(member, _)| member.stratum.tally.tagged_fraction(release)));
    fraction.map_or(common.prospects, |fraction| common.prospects.for_groups(fraction.recip()))
}

/// The release of a row that is of one tag code.
fn release_of_row<'a>(scope: &'a Scope, account: &Account<'a>) -> Option<&'a Release> {
    match account.first_tag.filter(|_| scope.query.keys.contains(&Key::TagCode)) {
        Some(tag) => tag.release,
        None => scope.season.ledger().catalog.release(&Name::try_from(filter_value(scope, Key::TagCode)?).ok()?),
    }
}
