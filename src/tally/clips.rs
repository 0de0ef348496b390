//! Fish whose tag says that they were clipped, and whose row does not.

use std::collections::HashMap;

use super::counts::StratumTally;
use crate::event::{Clip, Condition, Event, FactRef, TagStatus, without_zeros};
use crate::finding::{Cited, Code, Finding};
use crate::ledger::Ledger;
use crate::words::counted;

/// In a visual sample such fish make the clip rate too low. Fins do grow back, so a few are expected.
pub fn tags_without_clip(
    facts: &[FactRef],
    reads: &[FactRef],
    stratum: &StratumTally,
    ledger: &Ledger,
) -> Option<Finding> {
    let (mut heads, mut unknown) = (HashMap::new(), 0.0);
    for fact in facts {
        let (clip, head, count) = match &fact.event {
            Event::Carcass(fish) if fish.signal.is_none() && fish.condition != Some(Condition::Skeleton) => {
                (fish.clip, &fish.head_tag, fish.count)
            }
            Event::Fish(fish) if fish.signal.is_none() => (fish.clip, &fish.head_tag, fish.count),
            _ => continue,
        };
        unknown += if clip == Clip::Unknown { f64::from(count.unwrap_or(1)) } else { 0.0 };
        let head = head.as_ref().filter(|_| matches!(clip, Clip::Unclipped | Clip::Unknown));
        heads.extend(head.map(|head| (without_zeros(head), (fact, clip))));
    }
    let contradicted = reads.iter().filter_map(|fact| {
        let Event::LabRead(read) = &fact.event else { return None };
        let fish = heads.get(without_zeros(&read.head_tag)).filter(|_| read.status == TagStatus::Read)?;
        let release = ledger.catalog.release(read.tag_code.as_ref()?)?;
        (release.unclipped_tagged == 0).then_some(*fish)
    });
    let (unclipped, of_unknown): (Vec<_>, Vec<_>) = contradicted.partition(|(_, clip)| *clip == Clip::Unclipped);
    // Fish of unknown clip do no harm unless clearly more of them are tagged than the rest are clipped.
    let sample = stratum.sample.fresh + stratum.sample.non_fresh;
    let rate = sample.flagged as f64 / sample.examined.max(1) as f64;
    let excess = of_unknown.len() as f64 - unknown * rate - 3.0 * (unknown * rate * (1.0 - rate)).sqrt();
    let fish: Vec<_> = unclipped.into_iter().chain(of_unknown.into_iter().filter(|_| excess > 0.0)).collect();
    let text = format!(
        "{} not recorded as clipped, and had a tag that was released only in clipped fish",
        counted(fish.len() as u64, "fish was", "fish were")
    );
    // The clipped count has an SE of at most its square root.
    let is_slight = fish.len() as f64 <= (0.5 * (sample.flagged as f64 * (1.0 - rate)).sqrt()).max(1.0);
    let finding = Finding::new(Code::TagWithoutClip, text).slight_if(is_slight);
    (!fish.is_empty()).then(|| finding.citing(fish.iter().map(|(fact, _)| Cited::used(fact, "clip", ""))))
}
