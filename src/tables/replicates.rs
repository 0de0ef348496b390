//! Two codes of one batch, compared over every stratum of a season.

use serde::Serialize;

use super::member::Member;
use super::query::{Methods, Table};
use super::scope::Scope;
use crate::estimate::replicates::Replicates;
use crate::event::Name;
use crate::finding::{Code, Finding};
use crate::season::Season;

const SIGNIFICANCE: f64 = 0.01;

#[derive(Debug, Serialize)]
pub struct Comparison {
    code_a: Name,
    code_b: Name,
    /// The strata and periods that gave either code.
    samples: u64,
    tags_a: u64,
    tags_b: u64,
    /// The fish of both releases together, by each code alone.
    estimate_a: f64,
    estimate_b: f64,
    /// Of the difference between the two.
    model_variance: f64,
    empirical_variance: f64,
    variance_ratio: Option<f64>,
    p: Option<f64>,
}

/// Fails with a code that has no release.
pub fn compare_replicates<'a>(season: &Season, codes: &'a [Name; 2]) -> Result<Comparison, &'a Name> {
    let [a, b] = codes.each_ref().map(|code| season.ledger().catalog.release(code).ok_or(code));
    let (releases, mut sums) = ([a?, b?], Replicates::default());
    let batch = (releases[0].released() + releases[1].released()) as f64;
    for stratum in
        season.strata().values().filter(|stratum| codes.iter().any(|code| stratum.tally.tags.contains_key(code)))
    {
        let fractions =
            releases.map(|release| Some(stratum.tally.recognisable(release) / batch).filter(|share| *share > 0.0));
        let [Some(a), Some(b)] = fractions else { continue };
        for Member { period, .. } in Member::of(season, stratum, Table::Expansions, Methods::default(), false) {
            let tags = codes.each_ref().map(|code| period.tags.get(code).map_or(0, |counts| counts.sampled()));
            period.expansion.iter().for_each(|expansion| sums.add(expansion, tags, [a, b]));
        }
    }
    let ([code_a, code_b], [tags_a, tags_b], [estimate_a, estimate_b]) = (codes.clone(), sums.tags, sums.fish);
    let Replicates { samples, model_variance, empirical_variance, .. } = sums;
    let variance_ratio = (model_variance > 0.0).then(|| empirical_variance / model_variance);
    Ok(Comparison {
        code_a,
        code_b,
        samples,
        tags_a,
        tags_b,
        estimate_a,
        estimate_b,
        model_variance,
        empirical_variance,
        variance_ratio,
        p: sums.p(),
    })
}

/// The pairs of `season.toml` that differ by more than chance.
pub struct FailedReplicates(Vec<Comparison>);

impl FailedReplicates {
    pub fn of(season: &Season, table: Table) -> Self {
        let pairs = season.config().replicates.iter().filter(|_| matches!(table, Table::Contributions | Table::Origin));
        let compared = pairs.filter_map(|codes| compare_replicates(season, codes).ok());
        Self(compared.filter(|pair| pair.p.is_some_and(|p| p < SIGNIFICANCE)).collect())
    }

    /// For a sum over samples that hold any of them.
    pub fn doubts(&self, scope: &Scope) -> Vec<Finding> {
        let holds = |code: &Name| scope.members.iter().any(|member| member.period.tags.contains_key(code));
        let doubt = |Comparison { code_a, code_b, variance_ratio, .. }: &Comparison| {
            let times = variance_ratio.unwrap_or(1.0).sqrt();
            let text = format!(
                "the replicate codes {code_a} and {code_b} differ by {times:.1} times as much as their SEs allow, so the SEs are probably too small"
            );
            Finding::new(Code::ReplicatesDiffer, text)
        };
        self.0.iter().filter(|pair| holds(&pair.code_a) || holds(&pair.code_b)).map(doubt).collect()
    }
}
