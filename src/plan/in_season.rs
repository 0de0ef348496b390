//! Where to examine more fish, from a season's counts so far.
//!
//! A stratum's variance falls as 1/n, so the best samples are square-root shares, between those taken and the whole catch.

use anyhow::{Context, ensure};
use serde_json::json;

use super::{Answer, CV, Plot, fields, least, percent, whole};
use crate::review::title;
use crate::season::Season;
use crate::tables::query::Query;
use crate::tables::{self, Prospect};

/// The fish to add in each stratum, `more` in all.
fn share_out(strata: &[Prospect], more: f64) -> Vec<f64> {
    let added =
        |scale: f64| {
            Vec::from_iter(strata.iter().map(|stratum| {
                (scale * stratum.weight.sqrt() - stratum.examined as f64).clamp(0.0, stratum.unexamined)
            }))
        };
    added(least(1e14, |scale| added(scale).iter().sum::<f64>() >= more).unwrap_or(1e14))
}

/// `query` must give one row. With a `target` CV, `more` fish are as many as that needs.
pub fn answer(season: &Season, query: &Query, more: f64, target: Option<f64>) -> anyhow::Result<Answer> {
    let mut rows = tables::table(season, query);
    rows.retain(|row| row.estimate.is_some());
    ensure!(
        rows.len() <= 1,
        "there are several estimates ({}); choose one with --where",
        Vec::from_iter(rows.iter().map(title)).join("; ")
    );
    let row = rows.first().context("there is no such estimate yet; `fishtally estimate` says why")?;
    let now =
        row.estimate.and_then(|estimate| estimate.cv()).context("the estimate is 0, so it has no CV to narrow")?;
    let uncertainty = tables::uncertainty(season, query);
    let (strata, room) =
        (&uncertainty.strata, uncertainty.strata.iter().map(|stratum| stratum.unexamined).sum::<f64>());
    let cv = |more: f64| {
        let cut = |(stratum, added): (&Prospect, f64)| {
            stratum.weight * (1.0 / stratum.examined as f64 - 1.0 / (stratum.examined as f64 + added))
        };
        now * (1.0 - strata.iter().zip(share_out(strata, more)).map(cut).sum::<f64>()).max(0.0).sqrt()
    };
    let needed = target
        .map(|target| if now <= target { Some(0.0) } else { least(room, |more| cv(more) <= target).map(f64::ceil) });
    let more = needed.map_or(more, |needed| needed.unwrap_or(room)).min(room);
    let mut plan: Vec<_> = strata.iter().zip(share_out(strata, more)).filter(|(_, added)| *added >= 0.5).collect();
    plan.sort_by(|one, other| other.1.total_cmp(&one.1));
    let left = uncertainty.sources.iter().find(|source| source.source != "sampling").map_or("", |source| source.advice);
    let lead = target.filter(|_| needed == Some(None)).map_or(String::new(), |target| {
        format!("A CV of {} cannot be reached by examining more fish. {left} ", percent(target))
    });
    let advice = plan.first().map_or("No more fish need or can be examined".to_owned(), |(first, added)| {
        format!(
            "Examining {} more fish, {} of them in {}, would bring it to {}",
            whole(more),
            whole(*added),
            first.stratum,
            percent(cv(more))
        )
    });
    let row_of = |(stratum, added): &(&Prospect, f64)| {
        fields(
            json!({ "stratum": stratum.stratum, "examined": stratum.examined, "sampled_share": stratum.sampled_share, "more_fish": added.round() }),
        )
    };
    let curve =
        (0..=10).map(|step| (f64::from(step) * more.max(50.0) / 5.0).min(room)).map(|more| (more, cv(more))).collect();
    Ok(Answer {
        title: "More sampling",
        sentence: format!(
            "{lead}The CV of {} is now {}. {advice}.",
            format!("{} {}", title(row), row.key("quantity").unwrap_or("contributions").replace('_', " ")).trim(),
            percent(now)
        ),
        is_met: needed != Some(None),
        figures: fields(json!({ "cv_now": now, "cv": cv(more), "more_fish": more, "sources": uncertainty.sources })),
        tables: vec![("strata", plan.iter().map(row_of).collect())],
        plots: vec![Plot {
            caption: "With each fish examined where it helps most".to_owned(),
            across: ("more fish examined", whole),
            up: CV,
            lines: vec![("CV".to_owned(), curve)],
        }],
        warnings: row.warnings().map(str::to_owned).collect(),
    })
}
