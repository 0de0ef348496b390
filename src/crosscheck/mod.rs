//! What lies outside a stratum and may belong in it: rows in [`quarantined`], records under [`other_names`], and lab
//! reads that match no head. A stratum's own stages cannot see these, so they are looked for across the season.

mod field_strata;
mod likeness;
mod other_names;
mod quarantined;

pub use likeness::Likeness;
pub use quarantined::strata_in_quarantine;

use std::collections::BTreeMap;

use crate::abundance::{Crosschecks, Inputs};
use crate::event::Event;
use crate::finding::Code;
use crate::ledger::StratumId;
use crate::words::{counted, some_of};
use field_strata::{FieldStrata, Found};

/// The strata that anything is to be said of.
pub fn crosscheck(inputs: Inputs, likeness: &mut Likeness) -> BTreeMap<StratumId, Crosschecks> {
    let (field, mut found) = (FieldStrata::of(inputs.strata), Found::new());
    likeness.learn(field.names().chain(inputs.ledger.index.creels.keys()));
    quarantined::place(inputs, &field, likeness, &mut found);
    other_names::look_for(inputs, &field, likeness, &mut found);
    unmatched_reads(inputs, &field, &mut found);
    found
}

/// A stratum whose heads are waiting says so already. This is for one with a fish whose head number was left off.
fn unmatched_reads(inputs: Inputs, field: &FieldStrata, found: &mut Found) {
    for (name, stratum) in field.all().filter(|(_, stratum)| stratum.tally.fish_without_head > 0) {
        let reads = inputs
            .ledger
            .index
            .reads
            .get(&None)
            .filter_map(|fact| if let Event::LabRead(read) = &fact.event { Some(read) } else { None });
        let heads: Vec<_> = reads.filter(|read| read.agrees_with(name)).map(|read| &read.head_tag).collect();
        if !heads.is_empty() {
            let text = format!(
                "{} no head number of its own, and {} no head ({})",
                counted(
                    stratum.tally.fish_without_head,
                    "clipped or signalling fish has",
                    "clipped or signalling fish each have"
                ),
                counted(heads.len() as u64, "lab read matches", "lab reads match"),
                some_of(heads),
            );
            found.entry(StratumId::Field(name.clone())).or_default().on_tags.add(Code::ReadWithoutHead, text);
        }
    }
}
