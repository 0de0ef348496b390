//! Which columns of a sheet hold which fields. The events that they make are under the same names in `event/kinds/`.

mod ages;
pub mod california;
mod carcass_tags;
mod cohorts;
mod columns;
mod counts;
mod creel;
mod lab_reads;
mod marks;
mod past_counts;
mod pit;
mod releases;
mod river;
pub mod rmis;
mod samples;
mod test_catch;
mod totals;

pub use past_counts::{HEADINGS_OF_FISH, SAID_TO_BE_PAST};

use super::layout::{Column, Layout};

/// A file is read as the first that it fits.
const FOR_TAGS: &[Layout] = &[
    releases::RELEASES,
    ages::OTOLITHS,
    ages::SCALE_AGES,
    totals::TOTALS,
    samples::CATCH_SAMPLE,
    samples::CARCASSES,
    samples::CATCH_FISH,
    lab_reads::LAB_READS,
];
const FOR_ABUNDANCE: &[Layout] = &[
    carcass_tags::CARCASS_RECAPTURES,
    carcass_tags::CARCASS_CHOPS,
    counts::PASSAGE_COUNTS,
    marks::MARKS,
    test_catch::TEST_CATCH,
    creel::CREEL_CALENDAR,
    creel::CREEL_COUNTS,
    creel::CREEL_INTERVIEWS,
    creel::CREEL_CATCH,
    pit::PIT_TAGGING,
    pit::PIT_DETECTIONS,
    pit::PIT_READER_STATUS,
    pit::PIT_RADIO_PASSAGES,
];

const FOR_FORECASTS: &[Layout] = &[past_counts::PAST_COUNTS];

const FOR_COHORTS: &[Layout] = &[cohorts::SPAWNER_TAGS, cohorts::SIZE_LIMITS, cohorts::LENGTH_AT_AGE];

const FOR_RIVERS: &[Layout] =
    &[river::PIT_NODES, river::PIT_LINKS, river::PIT_TOTALS, river::PIT_FLOWS, river::PIT_VALID_TAGS];

/// Their headings are common words, which on another sheet are no sign of a slip.
pub fn is_of_river(layout: &Layout) -> bool {
    FOR_RIVERS.iter().any(|own| own.format == layout.format)
}

pub fn own_layouts() -> impl Iterator<Item = &'static Layout> {
    FOR_TAGS
        .iter()
        .chain(FOR_ABUNDANCE)
        .chain(FOR_COHORTS)
        .chain(FOR_FORECASTS)
        .chain([&counts::PASSAGE_LOG])
        .chain(FOR_RIVERS)
        .chain([&river::SITE_CONFIGURATION])
}

/// The path and header row of each of our own sheets.
pub fn blank_sheets() -> impl Iterator<Item = (String, String)> {
    [
        ("", FOR_TAGS),
        ("abundance/", FOR_ABUNDANCE),
        ("forecast/", FOR_FORECASTS),
        ("cohorts/", FOR_COHORTS),
        ("pit-network/", FOR_RIVERS),
    ]
    .into_iter()
    .flat_map(|(folder, layouts)| {
        layouts.iter().map(move |layout| {
            let headings: Vec<_> = layout.columns.iter().map(Column::heading).collect();
            (format!("{folder}{}.csv", layout.format), format!("{},notes\n", headings.join(",")))
        })
    })
}
