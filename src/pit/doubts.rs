//! What casts doubt on a site: in its own reads, and in records that are not filed under it. A size is a number of tags.

use super::site::{Site, Sites};
use crate::event::{FactRef, Name, normalize};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::ledger::Ledger;
use crate::settings::Config;
use crate::words::{counted, some_of};

/// A site with this few tags, beside one with this many, may be a slip in a few rows.
const MOST_STRAY_TAGS: usize = 2;
const FEWEST_TAGS: usize = 10;

pub fn doubts_of_site(name: &Name, sites: &Sites, ledger: &Ledger, config: &Config) -> Findings {
    let mut findings = Findings::default();
    let Some(site) = sites.get(name) else { return findings };
    let (bare, is_described) = (normalize(name), |name: &Name| config.sites.contains_key(&**name));
    for (other_name, other) in sites.iter().filter(|(other, _)| *other != name) {
        let text =
            || format!("{name} and {other_name} are counted as two sites; if they are one, correct the spelling");
        let is_stray = other.tags() <= MOST_STRAY_TAGS
            && site.tags() >= FEWEST_TAGS
            && is_described(name)
            && !is_described(other_name)
            && !site.sources.is_disjoint(&other.sources);
        if normalize(other_name) == bare {
            findings.add(Code::SimilarSite, text());
        } else if is_stray && strsim::osa_distance(name, other_name) == 1 {
            let log = ledger.site_log(other_name);
            let reads =
                log.reads(0).filter_map(|read| log.fact(read)).map(|fact| Cited::used(&fact.into(), "site", ""));
            findings.push(Finding::new(Code::SimilarSite, text()).of_size(other.tags() as f64).citing(reads));
        }
    }
    let could_be_in =
        |file: &str| site.sources.contains(file) || sites.values().all(|other| !other.sources.contains(file));
    findings.extend(ledger.quarantine.findings_at_site(name, could_be_in));
    findings
}

/// `tags` are those that count there.
pub fn doubts_of_reads(site: &Site, tags: usize) -> Findings {
    let of_clock = site.doubtful_days.iter().map(|days| Finding::new(Code::DoubtfulClock, days.to_string()).slight());
    let (mut findings, antennas): (Findings, _) = (of_clock.collect(), &site.stray_antennas);
    if !antennas.is_empty() {
        let text = format!(
            "reads from antennas that are in no array count for none ({}); list each, under the configuration that its reads have",
            some_of(antennas.keys())
        );
        let cite = |(antenna, read): (&String, &Option<FactRef>)| {
            let problem = format!("antenna {antenna} is in no array, so this and its other reads count for none");
            Some(Cited::used(read.as_ref()?, "antenna", problem))
        };
        findings.push(Finding::new(Code::StrayAntenna, text).citing(antennas.iter().filter_map(cite)));
    }
    if site.read_too_early > 0 {
        let early = counted(site.read_too_early as u64, "tag was", "tags were");
        let text = format!("{early} read only before being put in a fish, and left out");
        findings.push(Finding::new(Code::ReadBeforeTagging, text).slight_if(20 * site.read_too_early <= tags));
    }
    findings
}
