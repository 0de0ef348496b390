//! The one fate of each row received.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::abundance::Account;
use crate::event::{Event, Fact};
use crate::finding::Code;
use crate::ledger::StratumId;
use crate::pit::Site;
use crate::season::Season;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Used,
    Repeated,
    Replaced,
    LeftOut(Code),
    Quarantined(Code),
    InQuestion,
}

impl Fate {
    pub const NAMES: [&str; 6] = ["used", "repeated", "replaced", "left_out", "quarantined", "in_question"];

    pub fn name(self) -> &'static str {
        Self::NAMES[match self {
            Self::Used => 0,
            Self::Repeated => 1,
            Self::Replaced => 2,
            Self::LeftOut(_) => 3,
            Self::Quarantined(_) => 4,
            Self::InQuestion => 5,
        }]
    }

    pub fn reason(self) -> Option<Code> {
        match self {
            Self::LeftOut(code) | Self::Quarantined(code) => Some(code),
            Self::InQuestion => Some(Code::InQuestion),
            Self::Used | Self::Repeated | Self::Replaced => None,
        }
    }

    pub fn of_reason(reason: Option<Code>) -> Self {
        match reason {
            None => Self::Used,
            Some(Code::SecondCopy) => Self::Repeated,
            Some(code) => Self::LeftOut(code),
        }
    }
}

/// Each record that counts, by its id, less PIT reads. One that no stage has claimed is left out.
pub fn of_records(season: &Season) -> BTreeMap<String, (Arc<Fact>, Fate)> {
    let unclaimed = |fact: Arc<Fact>| {
        let fate = match &fact.event {
            Event::PitDetection(_) | Event::BadRow(_) => return None,
            // These are looked up by whatever needs them.
            Event::Release(_)
            | Event::Location(_)
            | Event::PitTagging(_)
            | Event::ReaderStatus(_)
            | Event::RadioPassage(_) => Fate::Used,
            Event::Pool(_) | Event::Merge(_) | Event::Answer(_) => Fate::Used,
            Event::PitRecapture(_) => Fate::LeftOut(Code::NotNeeded),
            _ => Fate::LeftOut(Code::NoEstimate),
        };
        Some((fact.id.clone(), (fact, fate)))
    };
    let mut fates: BTreeMap<_, _> = season.ledger().filed().filter_map(unclaimed).collect();
    for (_, stratum) in
        season.strata().iter().chain(season.pooled()).filter(|(id, _)| !matches!(id, StratumId::Joined(_)))
    {
        for (fact, reason) in Account::of(stratum).fates() {
            // The strata of a creel share its rows, and a row is used if any uses it.
            if let Some((_, fate)) =
                fates.get_mut(&fact.id).filter(|(_, fate)| reason.is_none() || *fate == Fate::LeftOut(Code::NoEstimate))
            {
                *fate = Fate::of_reason(reason);
            }
        }
    }
    fates
}

/// The fate of each read of `site`, by its place among those of its log and then of its other records.
pub fn of_reads(site: Option<&Site>) -> impl Iterator<Item = Fate> {
    let mut left_out = site.into_iter().flat_map(|site| &site.left_out).peekable();
    (0..).map(move |place| {
        left_out
            .next_if(|(own, _)| *own == place)
            .map_or(Fate::Used, |(_, code)| code.map_or(Fate::Replaced, Fate::LeftOut))
    })
}
