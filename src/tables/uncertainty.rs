//! Why a number is no surer: the share of its variance from each source, and where more sampling would help most.

use serde::Serialize;

use super::query::{Key, Methods, Query, Table};
use super::scope::{Scope, tag_passes_filters};
use super::select::table;
use crate::estimate::shared_error::Covariances;
use crate::estimate::uncertainty::Groups;
use crate::event::Rearing;
use crate::season::Season;

/// The extra fish examined, by which strata are compared.
const MORE_FISH: f64 = 100.0;

const SOURCES: [(&str, &str); 5] = [
    ("tagging", "Only some of the fish released were tagged. Only tagging more can narrow this."),
    ("sampling", "Only some of the fish were examined. Examine more."),
    ("lab", "Some heads or tags have not been read. Read more of them."),
    ("total", "The catch or escapement is itself an estimate. Tighten that survey."),
    ("samples", "Only some fish were tagged, examined and aged. Examine and age more."),
];

#[derive(Debug, Default, Serialize)]
pub struct Uncertainty {
    /// The largest first.
    pub sources: Vec<Source>,
    /// The most rewarding first.
    pub strata: Vec<Prospect>,
}

#[derive(Debug, Serialize)]
pub struct Source {
    pub source: &'static str,
    pub share: f64,
    pub advice: &'static str,
}

/// What examining more fish in one stratum would do.
#[derive(Debug, Serialize)]
pub struct Prospect {
    pub stratum: String,
    pub examined: u64,
    pub sampled_share: f64,
    pub more_fish: f64,
    /// The share by which the SE of the whole sum would fall.
    pub se_cut: f64,
    #[serde(skip)]
    pub unexamined: f64,
    /// Over the fish examined, it is the share of the whole variance that depends on their number.
    #[serde(skip)]
    pub weight: f64,
}

/// For the one number that the filters of `query` pick out.
pub fn uncertainty(season: &Season, query: &Query) -> Uncertainty {
    let (variances, mut strata) = match query.table {
        Table::Contributions | Table::Origin => of_tags(season, query),
        Table::Production => (of_production(season, query), Vec::new()),
        Table::Abundance
        | Table::Expansions
        | Table::Arrays
        | Table::Cohorts
        | Table::Network
        | Table::Survival
        | Table::Forecast => {
            return Uncertainty::default();
        }
    };
    let whole: f64 = variances.iter().sum();
    let source = |(variance, (source, advice)): (f64, _)| Source { source, share: variance / whole, advice };
    let mut sources: Vec<_> =
        variances.into_iter().zip(SOURCES).filter(|(variance, _)| *variance > 0.0).map(source).collect();
    sources.sort_by(|one, other| other.share.total_cmp(&one.share));
    strata.retain(|prospect| prospect.se_cut > 0.0);
    for prospect in &mut strata {
        let examined = prospect.examined as f64;
        prospect.weight = prospect.se_cut / whole / (1.0 / examined - 1.0 / (examined + prospect.more_fish));
        prospect.se_cut = 1.0 - (1.0 - prospect.se_cut / whole).max(0.0).sqrt();
    }
    strata.sort_by(|one, other| (other.se_cut / other.more_fish).total_cmp(&(one.se_cut / one.more_fish)));
    Uncertainty { sources, strata }
}

/// Each prospect's `se_cut` is left as a cut in variance.
fn of_tags(season: &Season, query: &Query) -> ([f64; 5], Vec<Prospect>) {
    let scopes = Vec::from_iter(super::groups::scopes(season, query));
    let mut parts = Vec::new();
    for (member, expansion) in scopes.iter().flat_map(Scope::expanded) {
        let (stratum, mut groups) = (member.stratum, Groups::default());
        if let Some(counted) = member.evidence.counted() {
            groups.fish = counted.fish;
            parts.push((member, expansion, groups));
            continue;
        }
        for (tag, counts) in member.tags(season).filter(|(tag, _)| tag_passes_filters(season, stratum, *tag, query)) {
            let release =
                tag.release.filter(|release| query.table != Table::Origin || release.rearing == Rearing::Hatchery);
            if let Some(fraction) = release.and_then(|release| stratum.tally.tagged_fraction(release)) {
                groups.add(counts.sampled() as f64 * expansion.factor / fraction, fraction);
            }
        }
        parts.push((member, expansion, groups));
    }
    let sum = |of: fn(&Groups, f64) -> f64| {
        parts.iter().map(|(_, expansion, groups)| of(groups, expansion.total.fish)).sum::<f64>()
    };
    // How far the number moves when a total does, less the stratum's hatchery share.
    let pivot = match query.filters.iter().find(|(key, _)| *key == Key::Quantity).map(|(_, text)| text.as_str()) {
        Some("wild_fish") => 1.0,
        Some("hatchery_share") => sum(|groups, _| groups.fish) / sum(|_, total| total),
        _ => 0.0,
    };
    let (mut variances, mut prospects) = ([0.0; 5], Vec::new());
    let (mut between_totals, mut of_clip_rates) = (Covariances::default(), 0.0);
    for (member, expansion, groups) in &parts {
        let stratum = member.stratum;
        between_totals.add(&member.period.shared_errors, groups.fish - pivot * expansion.total.fish);
        let (total, examined, effective) =
            (expansion.total.fish, expansion.counts.examined as f64, expansion.effective_sample());
        let counted = member.evidence.counted();
        let sources =
            counted.map_or_else(|| groups.sources(total, examined, effective), |counted| [0.0, counted.variance, 0.0]);
        variances.iter_mut().zip(sources).for_each(|(sum, part)| *sum += part);
        of_clip_rates += counted.map_or(0.0, |counted| counted.common_se);
        variances[3] += match stratum.clipped_total.and(member.period.total) {
            Some(all) => groups.fish.powi(2) * expansion.total.relative_variance() + pivot * pivot * all.variance(),
            None => (groups.fish / total - pivot).powi(2) * expansion.total.variance(),
        };
        let more_fish = MORE_FISH.min((total - examined).floor());
        let cut = match counted {
            Some(counted) => {
                counted.variance * more_fish / (examined + more_fish) * total / (total - examined).max(1.0)
            }
            None => {
                groups.variance(total, effective) - groups.variance(total, effective * (1.0 + more_fish / examined))
            }
        };
        prospects.push(Prospect {
            stratum: format!("{} {}", stratum.tally.name(), member.period.name()).trim_end().to_owned(),
            examined: examined as u64,
            sampled_share: examined / total,
            more_fish,
            se_cut: cut,
            unexamined: (total - examined).floor(),
            weight: 0.0,
        });
    }
    variances[0] += of_clip_rates * of_clip_rates;
    variances[3] += between_totals.added_variance();
    // What is left of a share's error in one total is rounding.
    let whole: f64 = variances.iter().sum();
    (variances.map(|variance| if variance > 1e-9 * whole { variance } else { 0.0 }), prospects)
}

fn of_production(season: &Season, query: &Query) -> [f64; 5] {
    let variance = |exact_totals: bool| {
        let query = Query { methods: Methods { exact_totals, ..query.methods }, ..query.clone() };
        table(season, &query).iter().filter_map(|row| row.estimate).map(|estimate| estimate.variance).sum::<f64>()
    };
    let (whole, of_samples) = (variance(false), variance(true));
    [0.0, 0.0, 0.0, (whole - of_samples).max(0.0), of_samples.min(whole)]
}
