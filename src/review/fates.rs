//! The one fate of each row received.

use foldhash::HashMap;

use crate::abundance::Account;
use crate::event::{Event, Fact, FactId, FactRef};
use crate::finding::Code;
use crate::ledger::{Standing, StratumId};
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

/// Each record that counts, in no order, less PIT reads. One that no stage has claimed is left out.
pub fn of_records(season: &Season) -> impl Iterator<Item = (FactRef, Fate)> {
    // Each of an agency's rows is in one stratum, and there can be millions.
    let is_agencys = |fact: &Fact| matches!(fact.event, Event::Recovery(_) | Event::CatchSample(_));
    let own_fates = |are_of_field: bool| {
        let strata = season.strata().iter().chain(season.pooled()).filter(move |(id, _)| match id {
            StratumId::Joined(_) => false,
            StratumId::Field(_) | StratumId::UnmatchedReads => are_of_field,
            StratumId::Pool(_) | StratumId::Unplaced(_) => !are_of_field,
        });
        strata.flat_map(|(_, stratum)| Vec::from_iter(Account::of(stratum).fates()))
    };
    let mut claimed: HashMap<&FactId, Fate> = HashMap::default();
    for (fact, reason) in own_fates(true) {
        // The strata of a creel share its rows, and a row is used if any uses it.
        let fate = claimed.entry(&fact.id).or_insert(Fate::of_reason(reason));
        if reason.is_none() || *fate == Fate::LeftOut(Code::NoEstimate) {
            *fate = Fate::of_reason(reason);
        }
    }
    let with_fate = move |fact: FactRef| {
        let fate = match &fact.event {
            Event::PitDetection(_) | Event::BadRow(_) | Event::WholeYear(_) => return None,
            Event::Release(_) if season.ledger().catalog.is_replaced(&fact) => Fate::Replaced,
            // These are looked up by whatever needs them.
            Event::Release(_)
            | Event::Location(_)
            | Event::SpawnerTag(_)
            | Event::PastCount(_)
            | Event::SizeLimit(_)
            | Event::LengthAtAge(_)
            | Event::PitTagging(_)
            | Event::PitNode(_)
            | Event::PitLink(_)
            | Event::PitValidTag(_)
            | Event::PitTotal(_)
            | Event::PitFlow(_)
            | Event::ReaderStatus(_)
            | Event::RadioPassage(_) => Fate::Used,
            Event::Pool(_) | Event::Merge(_) | Event::Answer(_) | Event::PitFinalSite(_) => Fate::Used,
            Event::PitRecapture(found) => {
                let (pit, site) = (&season.config().pit, found.site.as_ref());
                match site.and_then(|site| season.pit().river.node_in_hand(site)) {
                    Some(_) if pit.covers(pit.in_season_zone(found.time, found.is_local_time)) => Fate::Used,
                    Some(_) => Fate::LeftOut(Code::OutsideWindow),
                    None => Fate::LeftOut(Code::NotNeeded),
                }
            }
            _ => claimed.get(&fact.id).copied().unwrap_or(Fate::LeftOut(Code::NoEstimate)),
        };
        Some((fact, fate))
    };
    let of_agencies = own_fates(false).map(|(fact, reason)| (fact.clone(), Fate::of_reason(reason)));
    let set_aside = season.ledger().index.agencies.set_aside();
    let of_agencies = of_agencies.chain(set_aside.map(|(fact, standing)| {
        (fact.clone(), if *standing == Standing::Copy { Fate::Repeated } else { Fate::Replaced })
    }));
    season.ledger().filed().filter(move |fact| !is_agencys(fact)).filter_map(with_fate).chain(of_agencies)
}

pub fn by_id(fates: impl Iterator<Item = (FactRef, Fate)>) -> impl Iterator<Item = (FactRef, Fate)> {
    let mut fates = Vec::from_iter(fates);
    fates.sort_by(|one, other| one.0.id.cmp(&other.0.id));
    fates.into_iter()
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
