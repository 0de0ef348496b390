//! What one tag says of the fish that have none.

use crate::event::Release;
use crate::ledger::StandsFor;
use crate::season::Season;
use crate::tally::{Keeps, StratumTally};

/// The fish of its hatchery that one tag of `release` stands for in a stratum, before expansion. `None` if it could not be found there.
pub fn stands_for(season: &Season, tally: &StratumTally, release: &Release) -> Option<StandsFor> {
    let tags = Some(tally.recognisable(release)).filter(|tags| *tags > 0.0)?;
    let is_selective = tally.keeps == Keeps::Clipped;
    // A sample by eye has the clipped groups' tags stand for such a group, even if one of its own turns up.
    if release.clipped_tagged == 0 && tally.detector_share == 0.0 {
        return Some(StandsFor::default());
    }
    let siblings =
        season.ledger().catalog.broods().siblings(release, if is_selective { 0.0 } else { tally.detector_share });
    let (clipped, unclipped) = (release.clipped() as f64, tally.catchable(release) - release.clipped() as f64);
    let kept = f64::from(!is_selective);
    Some(StandsFor {
        clipped: clipped / tags + siblings.clipped,
        unclipped: unclipped / tags + kept * siblings.unclipped,
        unmarked: kept * siblings.unmarked,
    })
}
