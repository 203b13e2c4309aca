//! Picks the best-scoring candidates, in an order that does not depend on how they were found.

use std::cmp::Ordering;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::candidates::{Generator, Key, Spelling};

/// Breaks ties, blind to what is a decoy.
pub fn fingerprint(generator: &dyn Generator, key: Key) -> u64 {
    let mut spelling = Spelling::default();
    generator.spell(key, &mut spelling);
    xxh3_64_with_seed(bytemuck::cast_slice(&spelling.masses_da), xxh3_64(&spelling.letters))
}

/// The `count` best of these scored items, best first.
pub fn best(scored: impl Iterator<Item = (usize, f64)>, count: usize, tie: impl Fn(usize) -> u64) -> Vec<usize> {
    let order =
        |a: &(usize, f64), b: &(usize, f64)| -> Ordering { b.1.total_cmp(&a.1).then_with(|| tie(a.0).cmp(&tie(b.0))) };
    let (mut kept, mut bar) = (Vec::new(), f64::NEG_INFINITY);
    for item in scored {
        if item.1 >= bar {
            kept.push(item);
            if kept.len() > count.saturating_mul(2) {
                bar = kept.select_nth_unstable_by(count, order).1.1;
                kept.truncate(count);
            }
        }
    }
    kept.sort_unstable_by(order);
    kept.into_iter().take(count).map(|item| item.0).collect()
}
