//! `network`: the branching model, fitted to prepared files with no season.

use std::path::PathBuf;

use anyhow::{Context, ensure};

use super::Output;
use super::results::print_rows;
use crate::abundance::{FISH, NETWORK_METHOD, doubt_of_support};
use crate::estimate::Estimate;
use crate::estimate::network::{Counts, Fit, Pairs, Part, SWEEPS, Totals};
use crate::event::{Rearing, Word};
use crate::finding::{Code, Finding, Findings};
use crate::formats::network_files::{History, read_histories, read_links, read_totals};
use crate::pit::{MOST_ARRAYS, MOST_SITES, rank, split_node};
use crate::tables::Row;

#[derive(clap::Args)]
pub struct Network {
    /// A row for each tag: tag, origin, and a column of 0 and 1 for each node, such as UWE, CHL_D and CHL_U
    histories: PathBuf,
    /// The columns parent and child: each site, after the next one downstream
    #[arg(long, value_name = "PARENT_CHILD.csv")]
    sites: PathBuf,
    /// The columns site, origin, fish and se: all the fish that passed the root
    #[arg(long, value_name = "TOTALS.csv")]
    totals: PathBuf,
    /// Add up the origins, which otherwise have rows of their own
    #[arg(long)]
    all_origins: bool,
    /// Whether a site's arrays miss fish independently
    #[arg(long, value_enum, default_value = "auto")]
    paired_arrays: Pairs,
    #[command(flatten)]
    output: Output,
}

struct Site {
    name: String,
    parent: usize,
    /// The columns of its nodes, from downstream to upstream.
    columns: Vec<usize>,
}

impl Network {
    pub fn run(self) -> anyhow::Result<()> {
        let ((root, totals), (nodes, histories)) = (read_totals(&self.totals)?, read_histories(&self.histories)?);
        let mut sites = tree(root, &read_links(&self.sites, MOST_SITES)?)
            .with_context(|| format!("cannot use {}", self.sites.display()))?;
        let origins = Vec::from_iter(totals.iter().map(|(origin, _)| origin.as_str()));
        let counts = count(&mut sites, &nodes, &histories, &origins)
            .with_context(|| format!("cannot use {}", self.histories.display()))?;
        let fit = Fit::new(counts, self.paired_arrays, SWEEPS);
        let (totals, mut rows) = (Totals::ByOrigin(totals.iter().map(|(_, total)| Some(*total)).collect()), Vec::new());
        let known_past = Vec::from_iter((0..origins.len()).map(|origin| fit.counts.known_past(origin)));
        for (place, site) in sites.iter().enumerate() {
            let mut add = |origin: Option<usize>, node: &str, quantity: &str, estimate: Option<Estimate>| {
                let labels = [
                    ("site", &*site.name),
                    ("node", node),
                    ("origin", origin.map_or("", |origin| origins[origin])),
                    ("quantity", quantity),
                ];
                let outcome = estimate
                    .ok_or_else(|| Finding::unavailable(Code::RecordsNeeded, "an origin with a total has no tags"));
                let findings: Findings = doubt_of_support(&fit, place, &site.name).into_iter().collect();
                let tags: u64 = known_past
                    .iter()
                    .enumerate()
                    .filter(|(own, _)| origin.is_none_or(|origin| origin == *own))
                    .map(|(_, tags)| tags[place])
                    .sum();
                let row = Row::new(
                    labels.map(|(key, text)| (key, text.to_owned())).into(),
                    outcome,
                    NETWORK_METHOD.to_owned(),
                    findings,
                );
                rows.push(row.with("tags_known_passed", tags));
            };
            for origin in if self.all_origins { vec![None] } else { (0..origins.len()).map(Some).collect() } {
                add(origin, "", FISH, fit.fish(&totals, origin, place, Part::Past));
                if fit.counts.children(place).next().is_some() {
                    add(origin, "", "fish_staying", fit.fish(&totals, origin, place, Part::Staying));
                }
                if let Some(own) = origin.filter(|own| place > 0 && fit.counts.tags(*own) > 0) {
                    add(origin, "", "movement", fit.movement(own, place));
                }
            }
            for (array, column) in site.columns.iter().enumerate().filter(|_| place > 0) {
                add(None, &nodes[*column], "detection", fit.detection(place, array));
            }
        }
        print_rows(self.output.format, &rows)
    }
}

/// `root` and the sites above it, each after its parent.
fn tree(root: String, links: &[[String; 2]]) -> anyhow::Result<Vec<Site>> {
    let (mut sites, mut next) = (Vec::<Site>::new(), vec![(root, 0)]);
    while let Some((name, parent)) = next.pop() {
        ensure!(sites.iter().all(|site| site.name != name), "{name} is above itself; check each site's parent");
        next.extend(links.iter().rev().filter(|[own, _]| *own == name).map(|[_, child]| (child.clone(), sites.len())));
        sites.push(Site { name, parent, columns: Vec::new() });
    }
    ensure!(
        sites.len() > 1,
        "no site has the parent {}, which is the site of the totals; check its spelling",
        sites[0].name
    );
    Ok(sites)
}

fn count(sites: &mut [Site], nodes: &[String], histories: &[History], origins: &[&str]) -> anyhow::Result<Counts> {
    let place_of = |sites: &[Site], name: &str| sites.iter().position(|site| site.name == name);
    let mut in_order = Vec::new();
    for (column, node) in nodes.iter().enumerate() {
        ensure!(!nodes[..column].contains(node), "the column {node} comes twice; remove one");
        let (site, array) = split_node(node, |site| place_of(sites, site).is_some());
        let place = place_of(sites, node).or(place_of(sites, site));
        let place = place.with_context(|| {
            format!(
                "the column {node} is of no site above {}; add its site to the parent-child table, or remove it",
                sites[0].name
            )
        })?;
        in_order.push((place, rank(array), column));
    }
    in_order.sort_unstable();
    let mut node_of = vec![(0, 0); nodes.len()];
    for (place, _, column) in in_order {
        ensure!(
            sites[place].columns.len() < MOST_ARRAYS,
            "{} has more than {MOST_ARRAYS} nodes, which is the limit",
            sites[place].name
        );
        node_of[column] = (place, sites[place].columns.len());
        sites[place].columns.push(column);
    }
    let mut counts = Counts::new(sites.iter().map(|site| (site.parent, site.columns.len())), origins.len());
    for History { line, origin, seen } in histories {
        let is_same = |own: &&str| {
            own.eq_ignore_ascii_case(origin) || Rearing::parse(own).is_ok_and(|own| Rearing::parse(origin) == Ok(own))
        };
        let origin = origins.iter().position(is_same).with_context(|| {
            format!("line {line}, origin: {origin} has no total; add one to those of {}", origins.join(" and "))
        })?;
        let seen = Vec::from_iter(seen.iter().map(|column| node_of[*column]));
        let last = seen.iter().map(|(site, _)| *site).max().unwrap_or(0);
        let path = Vec::from_iter(std::iter::successors(Some(last), |site| (*site > 0).then(|| sites[*site].parent)));
        if let Some((other, _)) = seen.iter().find(|(site, _)| !path.contains(site)) {
            anyhow::bail!(
                "line {line}: the tag was seen at {} and {}, which are on different branches; keep its final path",
                sites[*other].name,
                sites[last].name
            );
        }
        counts.add(origin, &seen);
    }
    Ok(counts)
}
