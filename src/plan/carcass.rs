//! The fresh carcasses needed for a hatchery share.
//!
//! Mohr and Satterthwaite's (2013) cases 3 and 4 take the share from fresh carcasses alone, so those are the sample.

use serde_json::json;

use super::{Answer, CV, Count, FEWEST_EXAMINED, Plot, Rate, fields, least, percent, whole};
use crate::estimate::uncertainty::Groups;
use crate::estimate::{Abundance, Z_95};

#[derive(Debug, Clone, clap::Args)]
pub struct Survey {
    /// The hatchery share that you expect
    #[arg(long, value_name = "P")]
    pub hatchery_share: Rate,
    /// The share of hatchery fish that are clipped and tagged
    #[arg(long, value_name = "P")]
    pub tag_rate: Rate,
    /// The escapement that you expect [default: very large]
    #[arg(long, value_name = "N")]
    pub escapement: Option<Count>,
    /// The share of fresh carcasses' tags that are read
    #[arg(long, value_name = "P", default_value = "1")]
    pub tags_read: Rate,
    /// The most of the escapement that crews could find fresh
    #[arg(long, value_name = "P", default_value = "1", requires = "escapement")]
    pub most_fresh: Rate,
    /// The CV wanted
    #[arg(long, value_name = "CV", default_value = "0.15")]
    pub target_cv: Rate,
    /// In place of a CV, the half-width wanted of the 95% interval, such as 0.05
    #[arg(long, value_name = "P", conflicts_with = "target_cv")]
    pub margin: Option<Rate>,
    /// In place of a target, the fresh carcasses to be examined
    #[arg(long, value_name = "N", conflicts_with_all = ["target_cv", "margin"])]
    pub fresh: Option<Count>,
}

impl Survey {
    fn total(&self) -> f64 {
        self.escapement.map_or(Abundance::ENDLESS.fish, |fish| fish.0)
    }

    pub(super) fn cv(&self, fresh: f64) -> f64 {
        let mut hatchery = Groups::default();
        hatchery.add(self.hatchery_share.0 * self.total(), self.tag_rate.0);
        hatchery.variance(self.total(), fresh * self.tags_read.0).sqrt() / hatchery.fish
    }

    pub fn answer(&self) -> anyhow::Result<Answer> {
        let (share, most) = (self.hatchery_share.0, (self.most_fresh.0 * self.total()).floor().max(1.0));
        anyhow::ensure!(
            self.fresh.is_none_or(|fresh| fresh.0 <= most),
            "--fresh is more than the {} that could be found fresh",
            whole(most)
        );
        let target = self.margin.map_or(self.target_cv.0, |margin| margin.0 / Z_95 / share);
        let needed = self.fresh.map(|fresh| fresh.0).or_else(|| {
            least(most, |fresh| self.cv(fresh) <= target).map(|fresh| fresh.ceil().max(FEWEST_EXAMINED.min(most)))
        });
        let fresh = needed.unwrap_or(most);
        let row = |fresh: f64| {
            let tags = fresh * share * self.tag_rate.0 * self.tags_read.0;
            fields(
                json!({ "fresh_carcasses": fresh, "cv": self.cv(fresh), "margin": Z_95 * share * self.cv(fresh), "expected_tags": tags }),
            )
        };
        let lead = match needed {
            Some(_) => "Examine".to_owned(),
            None if self.cv(self.total()) <= target => format!(
                "A CV of {} cannot be reached, because too few carcasses are found fresh. At best, examine all",
                percent(target)
            ),
            None => format!(
                "A CV of {} cannot be reached, because too few of these fish carry a tag that is read. At best, examine all",
                percent(target)
            ),
        };
        let sentence = format!(
            "{lead} {} fresh carcasses: a hatchery share of {} then has a CV of {}, or about ±{:.1} points.",
            whole(fresh),
            percent(share),
            percent(self.cv(fresh)),
            100.0 * Z_95 * share * self.cv(fresh)
        );
        let mut samples = Vec::from(
            [0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0].map(|times| (fresh * times).ceil().min(most.max(fresh))),
        );
        samples.dedup();
        let line = |times: f64| {
            let survey = Self { hatchery_share: Rate(share * times), ..self.clone() };
            (
                format!("{} hatchery", percent(share * times)),
                samples.iter().map(|fresh| (*fresh, survey.cv(*fresh))).collect(),
            )
        };
        let lines = [1.0, 0.5, 2.0].into_iter().filter(|times| share * times <= 1.0).map(line).collect();
        let is_few = fresh * share * self.tag_rate.0 * self.tags_read.0 < 10.0;
        Ok(Answer {
            title: "Carcass survey",
            sentence,
            is_met: needed.is_some(),
            figures: row(fresh),
            tables: vec![("samples", samples.iter().map(|fresh| row(*fresh)).collect())],
            plots: vec![Plot {
                caption: "The hatchery share".to_owned(),
                across: ("fresh carcasses examined", whole),
                up: CV,
                lines,
            }],
            warnings: Vec::from_iter(
                is_few.then(|| "with under 10 tags the interval is lopsided, and wider than this".to_owned()),
            ),
        })
    }
}
