//! The fish past one site of a PIT network: the total at its root, times the share of the tags that went there.

use std::collections::BTreeMap;

use super::context::{Context, Method};
use super::source::{FISH, Figure};
use super::{Inputs, Source};
use crate::estimate::network::{Fit, Part, Support, Totals};
use crate::estimate::shared_error::SharedError;
use crate::estimate::{Abundance, Estimate};
use crate::event::{Amount, Name, Rearing, name_key};
use crate::finding::{Code, Finding, Findings};
use crate::pit::{Network, ORIGINS, doubts_of_reads, doubts_of_site};
use crate::settings::{PitSite, RootTotal};
use crate::words::{counted, some_of};

pub const METHOD: Method = Method { name: "network", fish_yet_to: "arrive", takes: |_, _| false, estimate: source };

pub const DESCRIPTION: &str = "branching PIT model";

/// With fewer tags than this, the one that the prior adds is over 5% of the estimate.
const FEWEST_TAGS: u64 = 20;

fn source(context: &Context) -> Option<Source> {
    let (design, mut source) = (context.designs()?.network.as_ref()?, Source::new(DESCRIPTION));
    source.figures = assess(context, design, &mut source);
    Some(source)
}

fn assess(context: &Context, design: &PitSite, source: &mut Source) -> Result<Vec<Figure>, Finding> {
    let (pit, waiting) = (context.inputs.pit, |text| Finding::waiting(Code::RecordsNeeded, text));
    let station = pit.river.place_of(&design.site);
    let holds_it = |network: &&Network| {
        network.species.is_none_or(|species| species == context.name.species)
            && station.is_some_and(|station| pit.river.is_at_or_above(station, network.root))
    };
    let (network, station) = pit.networks.iter().rfind(holds_it).zip(station).ok_or_else(|| {
        waiting(format!("waiting for {} tags at the root of a river that holds {}", context.name.species, design.site))
    })?;
    let (view, site) = (NetworkView::new(context.inputs, network), station - network.root);
    let origin = design.origin.and_then(|origin| ORIGINS.iter().position(|own| *own == origin));
    let (fish, findings) = view.fish(origin, site, if design.staying { Part::Staying } else { Part::Past });
    (source.findings, source.through) = (findings, network.notes.through);
    source.input("site", &design.site);
    source.input("tags", view.tags(origin, site));
    let fish = fish?;
    let of_root = view.fish(origin, 0, Part::Past).0.ok().and_then(|total| total.cv());
    let root = &pit.river.stations[network.root].name;
    source.shared_errors.extend(of_root.map(|cv| (FISH, SharedError::new(format!("the total at {root}"), cv))));
    Ok(vec![Figure::whole(FISH, fish)])
}

/// What the capture histories alone say against the figures of `site`.
pub fn doubt_of_support(fit: &Fit, site: usize, name: &str) -> Option<Finding> {
    let is_top = fit.counts.children(site).all(|child| fit.counts.support(child) == Support::NoTags);
    let together = |text: String| Finding::new(Code::ArraysFailTogether, text);
    Some(match fit.counts.support(site) {
        Support::NoTags => Finding::new(
            Code::NoTagsAtSite,
            format!("no tag was seen at or above {name}, which does not prove that no fish passed"),
        ),
        Support::Minimum => {
            let why = "one array read tags there and none was seen above, so it is taken to miss none";
            Finding::new(Code::Minimum, format!("the fish past {name} are a minimum: {why}"))
        }
        Support::Unchecked => Finding::new(
            Code::Minimum,
            format!("no tag was seen twice at or above {name}, so nothing shows how many it missed"),
        ),
        _ if fit.pooled.contains(&site) => {
            together(format!("the arrays at {name} are taken as one, as they fail together")).slight()
        }
        _ if fit.doubted.contains(&site) => {
            together(format!("the arrays at {name} may fail together, and the interval allows for that")).slight()
        }
        _ if site > 0 && is_top && !fit.pooled.is_empty() => together(format!(
            "arrays fail together elsewhere on this river, and no site above {name} can show whether its own do"
        )),
        Support::Estimated => return None,
    })
}

/// A network with its totals, and what bears on all its figures. A site is a place among the network's.
pub struct NetworkView<'a> {
    inputs: Inputs<'a>,
    network: &'a Network,
    totals: Result<Totals, Finding>,
    on_fish: Findings,
    on_all: Findings,
}

impl<'a> NetworkView<'a> {
    pub fn new(inputs: Inputs<'a>, network: &'a Network) -> Self {
        let mut on_fish = Findings::default();
        let totals = totals(inputs, network, &mut on_fish);
        let mut view = Self { inputs, network, totals, on_fish, on_all: Findings::default() };
        view.on_all = view.general_findings();
        view
    }

    fn name(&self, site: usize) -> &Name {
        &self.inputs.pit.river.stations[self.network.root + site].name
    }

    /// Those seen at `site` or beyond it.
    pub fn tags(&self, origin: Option<usize>, site: usize) -> u64 {
        let origins = (0..ORIGINS.len()).filter(|own| origin.is_none_or(|origin| origin == *own));
        origins.map(|origin| self.network.fit.counts.known_past(origin)[site]).sum()
    }

    /// Whether it has tags or a total.
    pub fn has(&self, origin: usize) -> bool {
        self.tags(Some(origin), 0) > 0
            || matches!(&self.totals, Ok(Totals::ByOrigin(totals)) if totals[origin].is_some())
    }

    fn general_findings(&self) -> Findings {
        let (notes, tags) = (&self.network.notes, |tags: u64| counted(tags, "tag", "tags"));
        let mut findings =
            self.inputs.ledger.quarantine.findings_of_kinds(&["pit_valid_tag", "pit_total", "pit_recapture"]);
        findings.extend(self.inputs.pit.river.faults.iter().map(|fault| Finding::new(Code::RiverFault, fault)));
        let (pit, name) = (self.inputs.pit, |station: usize| &self.inputs.pit.river.stations[station].name);
        for ([first, second], [in_turn, all]) in notes.out_of_turn(&pit.river) {
            let (first, second) = (name(first), name(second));
            findings.add(Code::RiverFault, format!("{in_turn} of the {all} tags seen at {second} were at {first} before, which is not below it; check their parents"));
        }
        for (code, site) in pit.sites.iter().filter(|(_, site)| site.span.is_none()) {
            let is_off_river = pit.river.place_of(code).is_none_or(|own| !pit.river.is_linked(own));
            if is_off_river && site.arrays.iter().any(|array| !array.outages.is_empty()) {
                findings.add(Code::SiteOffRiver, format!("an outage is reported at {code}, which has no reads and no place on the river; check its spelling"));
            }
        }
        if notes.not_at_root > 0 {
            let text = format!(
                "{} on the list of valid tags had no record of going up past {} in the window",
                tags(notes.not_at_root),
                self.name(0)
            );
            findings
                .push(Finding::new(Code::TagsNotAtRoot, text).slight_if(20 * notes.not_at_root < self.tags(None, 0)));
        }
        findings
    }

    /// What bears on the tags counted at `site`. Sizes are in tags.
    fn findings_at(&self, site: usize) -> Findings {
        let Inputs { pit, ledger, config, .. } = self.inputs;
        let (station, name, mut findings) =
            (&pit.river.stations[self.network.root + site], self.name(site), Findings::default());
        for code in &station.codes {
            findings.extend(doubts_of_site(code, &pit.sites, ledger, config));
            findings.extend(doubts_of_reads(&pit.sites[code], pit.sites[code].tags()).in_stratum(code));
        }
        findings.extend(
            station.codes.is_empty().then(|| ledger.quarantine.findings_at_site(name, |_| false)).into_iter().flatten(),
        );
        let (fit, parts) = (&self.network.fit, || station.codes.iter().flat_map(|code| &pit.sites[code].arrays));
        let has_tags_beyond = fit.counts.children(site).any(|child| self.tags(None, child) > 0);
        let is_out = parts().filter(|array| array.is_wired).all(|array| !array.outages.is_empty())
            && parts().any(|array| array.is_wired);
        let is_proven = parts().any(|array| array.test_tag_reads > 0 && array.outages.is_empty());
        let is_slight = is_proven && fit.counts.support(site) == Support::NoTags;
        findings.extend(doubt_of_support(fit, site, name).map(|doubt| doubt.slight_if(is_slight)));
        if site > 0 && is_out && !has_tags_beyond && fit.counts.support(site) == Support::Estimated {
            let why = "each array had an outage, and no site above shows what passed meanwhile";
            findings.add(Code::Minimum, format!("the fish past {name} are a minimum: {why}"));
        }
        findings
    }

    /// Of a share of the tags, such as movement or detection.
    pub fn findings_of_share(&self, site: usize) -> Findings {
        let mut findings: Findings = self.findings_at(site).into_iter().chain(self.on_all.clone()).collect();
        findings.weigh((self.tags(None, site) as f64).sqrt());
        findings
    }

    pub fn fish(&self, origin: Option<usize>, site: usize, part: Part) -> (Result<Estimate, Finding>, Findings) {
        let fit = &self.network.fit;
        let of = |site, part| {
            fit.fish(self.totals.as_ref().map_err(Finding::clone)?, origin, site, part).ok_or_else(|| {
                Finding::waiting(
                    Code::NoTotal,
                    format!("waiting for both tags and a total of each origin at {}", self.name(0)),
                )
            })
        };
        let (mut fish, all_tags) = (of(site, part), self.tags(origin, 0).max(1) as f64);
        let fish_per_tag = of(0, Part::Past).map_or(0.0, |total| total.value) / all_tags;
        let mut findings = self.findings_at(site);
        findings.extend((site > 0).then(|| self.findings_at(0)).into_iter().flatten());
        if part == Part::Staying {
            let is_in_doubt = |finding: &Finding| [Code::Minimum, Code::StrayAntenna].contains(&finding.code);
            let beyond = fit.counts.children(site).filter(|child| self.findings_at(*child).iter().any(is_in_doubt));
            findings.extend(beyond.map(|child| {
                let text = format!("fish that {} missed count as staying", self.name(child));
                Finding::new(Code::Minimum, text).of_size(self.tags(origin, child) as f64)
            }));
        }
        findings.extend(self.tags_off_the_river(site, part));
        findings.extend(self.rearing_findings(origin, site));
        let tags = self.tags(origin, site);
        if (1..FEWEST_TAGS).contains(&tags) {
            findings.add(
                Code::FewTagsAtSite,
                format!("with under {FEWEST_TAGS} tags, the estimate leans high by about one tag's fish"),
            );
        }
        // The rule of three.
        fish.iter_mut().filter(|fish| fish.upper == 0.0).for_each(|fish| fish.upper = 3.0 * fish_per_tag);
        let in_fish = |mut finding: Finding| {
            finding.fish = finding.fish.map(|tags| tags * fish_per_tag);
            finding
        };
        let mut findings: Findings = findings.into_iter().chain(self.on_all.clone()).map(in_fish).collect();
        fish.iter().for_each(|fish| findings.weigh(fish.se()));
        findings.extend(self.on_fish.clone());
        (fish, findings)
    }

    /// They bear on the fish staying anywhere, and on those past a site whose name they may be a slip for.
    fn tags_off_the_river(&self, site: usize, part: Part) -> Option<Finding> {
        let is_like = |name: &Name| strsim::osa_distance(&name_key(name), &name_key(self.name(site))) <= 1;
        let unplaced = self
            .network
            .notes
            .unplaced
            .iter()
            .filter(|(name, tags)| part == Part::Staying || (**tags > 2 && is_like(name)));
        let unplaced = BTreeMap::from_iter(unplaced.map(|(name, tags)| (name, *tags)));
        let tags: u64 = unplaced.values().sum();
        let text = format!(
            "{} last read at sites that have no place on the river ({}), and may count as staying",
            counted(tags, "tag was", "tags were"),
            some_of(unplaced.keys())
        );
        (tags > 0).then(|| Finding::new(Code::SiteOffRiver, text).of_size(tags as f64))
    }

    fn rearing_findings(&self, origin: Option<usize>, site: usize) -> Option<Finding> {
        let (notes, all) = (&self.network.notes, self.tags(None, 0));
        let (tags, is_split) = (
            notes.unrecorded + notes.unknown_rearing,
            origin.is_some() || matches!(self.totals, Ok(Totals::ByOrigin(_))),
        );
        let text = format!("{} of unknown rearing, and taken to be wild", counted(tags, "tag is", "tags are"));
        let is_few = 10 * tags <= self.tags(Some(1), 0) || (origin != Some(1) && 10 * tags <= all);
        (tags > 0 && is_split && (site > 0 || matches!(self.totals, Ok(Totals::Whole(_)))))
            .then(|| Finding::new(Code::RearingUnknown, text).slight_if(is_few))
    }
}

/// A table sent again with other labels leaves its earlier rows standing.
fn rival_totals(network: &Network, root: &Name) -> Option<Finding> {
    let of = |origin: Option<Rearing>| {
        network.totals.iter().filter(move |total| total.origin == origin).map(|total| total.fish.get())
    };
    let differ = |one: f64, other: f64| (one - other).abs() > 1.0;
    let [hatchery, wild, whole] = [Some(Rearing::Hatchery), Some(Rearing::Wild), None];
    let is_twice = [hatchery, wild, whole]
        .into_iter()
        .any(|origin| of(origin).zip(of(origin).skip(1)).any(|(one, other)| differ(one, other)));
    let sum = of(hatchery).zip(of(wild)).next().map(|(hatchery, wild)| hatchery + wild);
    let problem = match &network.notes.other_totals[..] {
        _ if is_twice || sum.zip(of(whole).next()).is_some_and(|(sum, whole)| differ(sum, whole)) => {
            format!("the totals at {root} disagree")
        }
        [] => return None,
        others => format!("the total at {root} is used, and there are others at {}", some_of(others)),
    };
    Some(Finding::new(Code::RivalTotals, format!("{problem}; void the wrong ones, whose ids `export records` gives")))
}

/// From the strata that `season.toml` names, or else from the table of totals.
fn totals(inputs: Inputs, network: &Network, findings: &mut Findings) -> Result<Totals, Finding> {
    let root = &inputs.pit.river.stations[network.root].name;
    let mut of_stratum = |name: &str| {
        let stratum = inputs.stratum(name, network.species, None)?;
        let source = stratum.source().map_err(|gap| gap.in_stratum(name))?;
        if stratum.findings_of(Some(source)).any(Finding::is_material) {
            findings.add(Code::InputProvisional, format!("the total of {name} is provisional"));
        }
        stratum.total.ok_or_else(|| stratum.missing_total().in_stratum(name))
    };
    let listed = |origin: Option<Rearing>| {
        let total = network.totals.iter().rfind(|total| total.origin == origin)?;
        Some(Abundance { fish: total.fish.get(), se: total.se.map_or(0.0, Amount::get) })
    };
    let totals = match (&inputs.config.pit.total, ORIGINS.map(|origin| listed(Some(origin))), listed(None)) {
        (Some(RootTotal::Whole(name)), ..) => Totals::Whole(of_stratum(name)?),
        (Some(RootTotal::ByOrigin { hatchery, wild }), ..) => {
            let totals = [hatchery, wild].map(|name| name.as_deref().map(&mut of_stratum).transpose());
            Totals::ByOrigin(totals.into_iter().collect::<Result<_, _>>()?)
        }
        (None, [Some(hatchery), Some(wild)], _) => Totals::ByOrigin(vec![Some(hatchery), Some(wild)]),
        (None, _, Some(whole)) => Totals::Whole(whole),
        (None, [None, None], None) => {
            let species = network.species.map_or(String::new(), |species| format!("{species} "));
            return Err(Finding::waiting(
                Code::NoTotal,
                format!(
                    "waiting for the {species}total at {root}: send pit-totals, with a species column if tags are of several, or name its stratum under [pit]"
                ),
            ));
        }
        (None, some, None) => Totals::ByOrigin(some.into()),
    };
    findings.extend(inputs.config.pit.total.is_none().then(|| rival_totals(network, root)).flatten());
    let tags = |origin: usize| network.fit.counts.tags(origin);
    let pairs = match &totals {
        Totals::Whole(total) => vec![(*total, tags(0) + tags(1))],
        Totals::ByOrigin(totals) => {
            (0..).zip(totals).filter_map(|(origin, total)| Some(((*total)?, tags(origin)))).collect()
        }
    };
    for (total, tags) in pairs.into_iter().filter(|(total, tags)| total.fish + 2.0 * total.se < *tags as f64) {
        findings
            .add(Code::Oversampled, format!("{tags} tags passed {root}, more than their total of {:.0}", total.fish));
    }
    Ok(totals)
}
