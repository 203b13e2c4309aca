//! Picks a few of many items by a test that no branch predictor could guess.

/// Calls `take` with the position of each item that passes. The tests of 64 items fill one mask first, so that they
/// wait neither for each other nor for `take`.
#[inline(always)]
pub fn pick<T>(items: &[T], passes: impl Fn(&T) -> bool, mut take: impl FnMut(usize)) {
    for (number, chunk) in items.chunks(64).enumerate() {
        let mut mask = 0u64;
        for item in chunk.iter().rev() {
            mask = 2 * mask + u64::from(passes(item));
        }
        while mask != 0 {
            take(64 * number + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_positions_are_those_of_a_plain_filter() {
        for count in [0, 1, 63, 64, 65, 200] {
            let (items, mut picked) = (Vec::from_iter((0..count).map(|at| at * at % 7 < 2)), Vec::new());
            super::pick(&items, |&item| item, |at| picked.push(at));
            assert_eq!(picked, Vec::from_iter((0..count).filter(|&at| items[at])));
        }
    }
}
