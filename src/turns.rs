//! Work on a long list a part at a time, so that threads share it and it is never held whole.

use rayon::prelude::*;

pub fn batches<T>(mut items: impl Iterator<Item = T>, size: usize) -> impl Iterator<Item = Vec<T>> {
    std::iter::from_fn(move || Some(Vec::from_iter(items.by_ref().take(size))).filter(|batch| !batch.is_empty()))
}

/// A single item stays on this thread, even if it `shares_threads`.
pub fn map_all<T: Send, U: Send>(items: Vec<T>, shares_threads: bool, map: impl Fn(T) -> U + Send + Sync) -> Vec<U> {
    if shares_threads { items.into_par_iter().map(map).collect() } else { items.into_iter().map(map).collect() }
}

/// In order, as the results are asked for.
pub fn map_in_turns<T: Send, U: Send>(
    items: impl Iterator<Item = T>,
    per_turn: usize,
    shares_threads: bool,
    map: impl Fn(T) -> U + Send + Sync,
) -> impl Iterator<Item = U> {
    batches(items, per_turn).flat_map(move |turn| map_all(turn, shares_threads, &map))
}
