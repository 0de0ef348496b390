//! Heads that were lost or are still at the lab stand in for those read only if they are a random part of them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::event::{Event, Fact, TagStatus, without_zeros};
use crate::finding::{Code, Finding};

/// A random part is this far from the rest in about one season of 400.
const MOST_SES: f64 = 3.0;
/// Fewer than this share cannot move a mix of codes far.
const LEAST_UNREAD_SHARE: f64 = 0.1;

/// By a permutation test of their mean date, in its normal form.
pub fn doubt(facts: &[Arc<Fact>], reads: &[Arc<Fact>]) -> Option<Finding> {
    let processed = reads.iter().filter_map(|fact| match &fact.event {
        Event::LabRead(read) if read.status != TagStatus::NotProcessed => Some(without_zeros(&read.head_tag)),
        _ => None,
    });
    let processed: BTreeSet<_> = processed.collect();
    let heads = facts
        .iter()
        .filter_map(|fact| fact.event.examination())
        .flat_map(|(day, tags)| tags.iter().map(move |tag| (without_zeros(tag), day.number() as f64)));
    let heads: BTreeMap<_, _> = heads.collect();
    let unread: Vec<_> = heads.iter().filter(|(tag, _)| !processed.contains(*tag)).map(|(_, day)| *day).collect();
    let (all, some) = (heads.len() as f64, unread.len() as f64);
    if some < LEAST_UNREAD_SHARE * all || unread.len() == heads.len() {
        return None;
    }
    let mean = heads.values().sum::<f64>() / all;
    let variance = heads.values().map(|day| (day - mean).powi(2)).sum::<f64>() / (all - 1.0);
    let shift = unread.iter().sum::<f64>() / some - mean;
    (shift.abs() > MOST_SES * (variance / some * (1.0 - some / all)).sqrt()).then(|| {
        let (days, [when, other]) = (shift.abs() * all / (all - some), if shift > 0.0 { ["later", "earlier"] } else { ["earlier", "later"] });
        let text = format!("the {some} of {all} heads that are lost or unread were taken {days:.0} days {when} than the rest on average, so stocks that run {other} are overstated");
        Finding::new(Code::UnreadHeadsDiffer, text)
    })
}
