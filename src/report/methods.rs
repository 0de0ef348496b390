//! The methods that a report's rows used, in words, with their sources.

use std::collections::BTreeSet;

use maud::{Markup, html};

use crate::tables::Row;
use crate::tables::query::Table;

const CLARK: &str = "Clark, J. E. and Bernard, D. R. (1987). A compound multivariate binomial-hypergeometric distribution describing coded microwire tag recovery from commercial salmon catches in southeastern Alaska. Alaska Department of Fish and Game, Informational Leaflet 261.";
const BERNARD: &str = "Bernard, D. R. and Clark, J. E. (1996). Estimating salmon harvest with coded-wire tags. Canadian Journal of Fisheries and Aquatic Sciences 53.";
const GOODMAN: &str =
    "Goodman, L. A. (1960). On the exact variance of products. Journal of the American Statistical Association 55.";
const MOHR: &str = "Mohr, M. S. and Satterthwaite, W. H. (2013). Coded-wire tag expansion factors for Chinook salmon carcass surveys in California: estimating the numbers and proportions of hatchery-origin fish. San Francisco Estuary and Watershed Science 11(4).";
const HINRICHSEN: &str = "Hinrichsen, R. A., Sharma, R. and Fisher, T. R. (2012). Precision and accuracy of estimators of the proportion of hatchery-origin spawners. Transactions of the American Fisheries Society 141.";
const PLANTE: &str = "Plante, N., Rivest, L.-P. and Tremblay, G. (1998). Stratified capture-recapture estimation of the size of a closed population. Biometrics 54.";
const CHAPMAN: &str = "Chapman, D. G. (1951). Some properties of the hypergeometric distribution with applications to zoological sample censuses. University of California Publications in Statistics 1.";
const BERGMAN: &str = "Bergman, J. M., Nielson, R. M. and Low, A. (2012). Central Valley Chinook salmon in-river escapement monitoring plan. California Department of Fish and Game.";
const POLLOCK: &str = "Pollock, K. H., Jones, C. M. and Brown, T. L. (1994). Angler survey methods and their applications in fisheries management. American Fisheries Society.";
const NEWMAN: &str = "Newman, K. B., Hicks, A. C. and Hankin, D. G. (2004). A marking, tagging, and recovery program for Central Valley hatchery Chinook salmon.";
const WATERHOUSE: &str = "Waterhouse, L., White, J., See, K., Murdoch, A. and Semmens, B. X. (2020). A Bayesian nested patch occupancy model to estimate steelhead movement and abundance. Ecological Applications 30.";
const NICHOLS: &str = "Pollock, K. H., Nichols, J. D., Brownie, C. and Hines, J. E. (1990). Statistical inference for capture-recapture experiments. Wildlife Monographs 107.";
const WILSON: &str = "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. Journal of the American Statistical Association 22.";

/// A method is used by the rows of `table` whose own method holds one of `words`, or by all of them if there are none.
struct Method {
    table: Table,
    words: &'static [&'static str],
    name: &'static str,
    text: &'static str,
    sources: &'static [&'static str],
}

const METHODS: [Method; 16] = [
    Method {
        table: Table::Abundance,
        words: &["Cormack"],
        name: "Carcass mark-recapture",
        text: "Escapement is the superpopulation of a Cormack-Jolly-Seber model fitted to the histories of disc-tagged carcasses, with chopped carcasses counted as seen once. Its interval is by bootstrap. Carcasses are taken to be equally easy to find.",
        sources: &[BERGMAN],
    },
    Method {
        table: Table::Abundance,
        words: &["Petersen", "Darroch", "Chapman", "passive PIT"],
        name: "Stratified Petersen",
        text: "Tags released in each period and found again in each later one are fitted by maximum likelihood, with thin periods pooled. With one period left it is Chapman's estimate. Tags are taken to be neither lost nor missed.",
        sources: &[PLANTE, CHAPMAN],
    },
    Method {
        table: Table::Abundance,
        words: &["creel", "roving", "access", "route"],
        name: "Creel survey",
        text: "Catch is effort times catch rate on each day sampled, expanded to all days of its period and day type. The variance holds the spread between days and within them.",
        sources: &[POLLOCK],
    },
    Method {
        table: Table::Abundance,
        words: &["count"],
        name: "Passage counts",
        text: "Fish going upstream less those going down are expanded from the minutes counted to the whole run. A gap is filled from the counts around it, and is not taken as zero.",
        sources: &[],
    },
    Method {
        table: Table::Abundance,
        words: &["distant"],
        name: "Distant fishery",
        text: "Indicator stocks of known size are the marks, and a test fishery's catch is the second sample of a stratified Petersen estimate. Its interval is by a bootstrap of the inputs and the recaptures.",
        sources: &[PLANTE],
    },
    Method {
        table: Table::Abundance,
        words: &["ratio"],
        name: "Terminal run by tag ratio",
        text: "A stock's terminal run is that of a twin hatchery's group, scaled by the ratio of their tags where they mix. Natural spawners follow from the mark rate.",
        sources: &[],
    },
    Method {
        table: Table::Contributions,
        words: &[],
        name: "Tag contributions",
        text: "A group's fish are its tags read, times the stratum's expansion, over the share of the group that was tagged. The expansion is the total over the fish examined, times the heads taken over those processed, times the tags found over those read. Sums carry their covariances and the error in each total. Samples are taken to be random.",
        sources: &[CLARK, BERNARD, GOODMAN],
    },
    Method {
        table: Table::Expansions,
        words: &["Mohr"],
        name: "Carcass cases",
        text: "A missing adipose fin is hard to see on a rotten carcass. Case 1 trusts every carcass, case 2 only fresh ones for the clip rate, and cases 3 and 4 only fresh ones for the tags per head as well. Every tag read informs the mix of codes.",
        sources: &[MOHR],
    },
    Method {
        table: Table::Origin,
        words: &["Clark", "Mohr", "agency's"],
        name: "Hatchery and wild",
        text: "Hatchery fish are the contributions of hatchery groups, and wild fish are the rest. A hatchery release with no tags would pass for wild, so the split is withheld where the clips refute it.",
        sources: &[MOHR],
    },
    Method {
        table: Table::Origin,
        words: &["clips and tags", "clip rates"],
        name: "Origin from clips",
        text: "Clipped fish are counted in the sample. The unclipped hatchery fish that go with them come from the tags read, and from the clip rates of the releases, those with no tags included.",
        sources: &[HINRICHSEN, WILSON],
    },
    Method {
        table: Table::Origin,
        words: &["otoliths", "recorded origin"],
        name: "Origin from otoliths or the crew's record",
        text: "Clipped fish are hatchery fish, and so is the share of the rest that a subsample shows. Every hatchery is taken to mark its fish.",
        sources: &[WILSON],
    },
    Method {
        table: Table::Origin,
        words: &["Hinrichsen"],
        name: "Clipped fish with no tag",
        text: "Where this method is chosen, clipped fish that carry no tag are shared among the hatchery groups seen.",
        sources: &[HINRICHSEN],
    },
    Method {
        table: Table::Production,
        words: &[],
        name: "Production",
        text: "A stock's production is its catch plus its escapement. At each age, a wild stock is taken to be caught at sea at the rate of its surrogate hatchery group. Variances are by the delta method. A negative wild estimate is set to zero and noted.",
        sources: &[NEWMAN],
    },
    Method {
        table: Table::Arrays,
        words: &[],
        name: "PIT array efficiency",
        text: "It is the share that an array read of the tags known to have passed, with Wilson's interval. Paired arrays are taken to miss tags independently, unless the tags seen elsewhere show otherwise.",
        sources: &[WILSON],
    },
    Method {
        table: Table::Network,
        words: &[],
        name: "Branching PIT model",
        text: "The fish past a site are the total at the root times the share of the tags that passed it, allowing for those missed. Estimates are posterior means under flat priors. Tagged fish are taken to stand for the run.",
        sources: &[WATERHOUSE],
    },
    Method {
        table: Table::Survival,
        words: &[],
        name: "Survival by reach",
        text: "These are the Cormack-Jolly-Seber estimates. Being read at one site is taken not to change a fish's chances at the next.",
        sources: &[NICHOLS],
    },
];

/// Each table's name with a method of its rows.
pub type Used = BTreeSet<(&'static str, String)>;

pub fn note_method(used: &mut Used, table: Table, row: &Row) {
    used.extend(row.estimate.map(|_| (table.name(), row.method.clone())));
}

pub fn methods(named: &Used) -> Markup {
    let is_used = |method: &&Method| {
        let holds = |own: &str| method.words.is_empty() || method.words.iter().any(|word| own.contains(word));
        named.iter().any(|(table, own)| *table == method.table.name() && holds(own))
    };
    let used: Vec<_> = METHODS.iter().filter(is_used).collect();
    let short = |source: &str| {
        format!(
            "{} {}",
            source.split(',').next().unwrap_or_default(),
            source.split(['(', ')']).nth(1).unwrap_or_default()
        )
    };
    html! {
        h2 { "Methods" }
        dl { @for method in &used {
            dt { (method.name) }
            dd { (method.text) @if !method.sources.is_empty() { " (" (method.sources.iter().map(|source| short(source)).collect::<Vec<_>>().join("; ")) ")" } }
        } }
        p.hint { "As applied: " (Vec::from_iter(named.iter().flat_map(|(_, method)| method.split("; ")).collect::<BTreeSet<_>>()).join("; ")) "." }
        h3 { "References" }
        ul { @for source in used.iter().flat_map(|method| method.sources).collect::<BTreeSet<_>>() { li { (source) } } }
    }
}
