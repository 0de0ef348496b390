//! Tags in a harvest, at a hatchery and on the spawning grounds into the run of a stock that nobody counts.

use std::collections::BTreeSet;

use super::context::{Context, Method};
use super::periods::Choices;
use super::source::{FISH, Figure};
use super::{Source, Stratum};
use crate::estimate::contribution::{ContributionSum, GroupTags, Prospects};
use crate::estimate::expansion::VarianceForm;
use crate::estimate::shared_error::SharedError;
use crate::estimate::terminal_run::TwinStocks;
use crate::estimate::{Abundance, Estimate};
use crate::event::{Amount, Name};
use crate::finding::{Code, Finding};
use crate::settings::TerminalRun;
use crate::tally::TagsByCode;
use crate::words::some_of;

pub const METHOD: Method =
    Method { name: "terminal_run", fish_yet_to: "return", takes: |_, _| false, estimate: source };

fn source(context: &Context) -> Option<Source> {
    let design = context.designs()?.terminal_run.as_ref()?;
    let mut source = Source::new("terminal run by tag ratio");
    source.figures = assess(context, design, &mut source);
    Some(source)
}

fn assess(context: &Context, design: &TerminalRun, source: &mut Source) -> Result<Vec<Figure>, Finding> {
    let (own, twin) = (&design.tag_codes[..], &design.twin_tag_codes[..]);
    let ([tagged, released], [twin_tagged, twin_released]) =
        (release_counts(context, own)?, release_counts(context, twin)?);
    let harvest = design.harvest.as_ref().map(|name| context.other(name)).transpose()?;
    let hatchery = context.other(&design.twin_hatchery)?;
    let harvested = |tag_codes: &[Name]| {
        harvest.map_or(Ok(Estimate::default()), |harvest| tagged_fish(context, harvest, tag_codes))
    };
    let (own_harvest, twin_harvest, both_harvests) =
        (harvested(own)?, harvested(twin)?, harvested(&[own, twin].concat())?);
    // The stock's strays into the hatchery are, like its harvest, returns that do not spawn here.
    let (own_at_hatchery, at_hatchery) = (tagged_fish(context, hatchery, own)?, tagged_fish(context, hatchery, twin)?);
    let grounds = context.stratum;
    let carcasses = grounds.expansion_to(
        Some(Abundance::ENDLESS),
        grounds.tally.case(context.inputs.config, None),
        VarianceForm::Exact,
    )?;
    let counts = TwinStocks {
        ratio: design.ratio.map_or(tagged / twin_tagged, Amount::get),
        ratio_variance: design.ratio_se.map_or(0.0, |se| se.get().powi(2)),
        twin_counted: twin_harvest.value + at_hatchery.value,
        twin_counted_variance: twin_harvest.variance + at_hatchery.variance,
        harvest: own_harvest.value + own_at_hatchery.value,
        harvest_variance: own_harvest.variance + own_at_hatchery.variance,
        covariance: (both_harvests.variance - own_harvest.variance - twin_harvest.variance) / 2.0,
        carcass_tags: tags_read(&grounds.tally.tags, own) * carcasses.tags_per_tag_read(),
        twin_carcass_tags: tags_read(&grounds.tally.tags, twin) * carcasses.tags_per_tag_read(),
        carcasses: carcasses.effective_sample(),
        tagged_fractions: [tagged / released, twin_tagged / twin_released],
    };
    source.input("tag_ratio", counts.ratio);
    source.input("twin_tagged_fish_counted", counts.twin_counted);
    source.input("tagged_fish_removed", counts.harvest);
    source.input("carcass_tags", counts.carcass_tags);
    source.input("twin_carcass_tags", counts.twin_carcass_tags);
    source.input("carcasses", counts.carcasses);
    let inputs = || harvest.into_iter().chain([hatchery, grounds]);
    source.through = inputs().filter_map(Stratum::through).max();
    let codes = inputs().flat_map(|input| input.tally.tags.keys());
    let unknown: BTreeSet<_> = codes.filter(|code| context.inputs.ledger.catalog.release(code).is_none()).collect();
    if !unknown.is_empty() {
        source.findings.add(
            Code::NoRelease,
            format!("tags with no release record may be of the stock or its twin ({})", some_of(unknown)),
        );
    }
    for input in inputs().filter(|input| is_provisional(context, input)) {
        source
            .findings
            .add(Code::InputProvisional, format!("the tags of {} are provisional", input.tally.labels.stratum));
    }
    if counts.carcass_tags == 0.0 {
        return Err(Finding::waiting(
            Code::RecordsNeeded,
            "no tag of the stock has been read from the spawning grounds",
        ));
    }
    let run = counts.estimate().ok_or_else(|| {
        Finding::unavailable(
            Code::TwinContradicted,
            "the twin's return leaves this stock no spawners; the two may not survive alike",
        )
    })?;
    let figures = [
        (FISH, run.all_spawners),
        ("terminal_run", run.terminal_run),
        ("stock_spawners", run.stock_spawners),
        ("natural_spawners", run.natural_spawners),
    ];
    let codes = Vec::from_iter(BTreeSet::from_iter(twin.iter().map(|code| &**code))).join(" ");
    for (stratum, counted) in
        harvest.map(|harvest| (harvest, twin_harvest)).into_iter().chain([(hatchery, at_hatchery)])
    {
        let [terminal, stock, all, natural] = run.per_twin_fish;
        for ((quantity, figure), slope) in figures.iter().zip([all, terminal, stock, natural]) {
            let input = format!("{codes} in {}", stratum.tally.name());
            let error = SharedError::new(input, slope * counted.se() / figure.value);
            source.shared_errors.extend(error.cv.is_finite().then_some((*quantity, error)));
        }
    }
    Ok(figures.map(|(quantity, estimate)| Figure::whole(quantity, estimate)).into())
}

fn is_provisional(context: &Context, input: &Stratum) -> bool {
    let choices = Choices { lends_heads: true, ..Choices::usual(input, context.inputs.config) };
    input.is_provisional() || input.periods(choices).findings.is_provisional()
}

/// Clipped and tagged fish, and all fish, released under `tag_codes`.
fn release_counts(context: &Context, tag_codes: &[Name]) -> Result<[f64; 2], Finding> {
    tag_codes.iter().try_fold([0.0; 2], |[tagged, released], tag_code| {
        let release = context.inputs.ledger.catalog.release(tag_code).filter(|release| release.clipped_tagged > 0);
        let release = release.ok_or_else(|| {
            Finding::waiting(
                Code::NoRelease,
                format!("waiting for a release record of {tag_code} with clipped, tagged fish"),
            )
        })?;
        Ok([tagged + f64::from(release.clipped_tagged), released + release.released() as f64])
    })
}

fn tags_read(tags: &TagsByCode, tag_codes: &[Name]) -> f64 {
    tag_codes.iter().filter_map(|tag_code| tags.get(tag_code)).fold(0.0, |sum, counts| sum + counts.sampled() as f64)
}

fn tagged_fish(context: &Context, stratum: &Stratum, tag_codes: &[Name]) -> Result<Estimate, Finding> {
    let choices = Choices { form: VarianceForm::Exact, ..Choices::usual(stratum, context.inputs.config) };
    let (mut sum, mut prospects) = (ContributionSum::default(), Prospects::new(1.0));
    for period in stratum.periods(Choices { lends_heads: true, ..choices }).periods {
        let expansion = period.expansion.map_err(|gap| gap.in_stratum(&stratum.tally.labels.stratum))?;
        let tags = tags_read(&period.tags, tag_codes) as u64;
        let fish = sum.add_stratum(
            &expansion,
            [GroupTags { tag_code: "", tags, tagged_fraction: 1.0, fraction_relative_variance: 0.0 }],
        );
        sum.share_errors(&period.shared_errors, fish);
        prospects.add_stratum(&expansion, None);
    }
    Ok(sum.estimate(&prospects))
}
