//! Compares samples through rows with gaps, in time linear in the number of values.
//!
//! Both fits take a value's logarithm for a level of its row plus a level of its column.

use super::robust::{median, median_of, mode};

/// Intensities by column, in rising column. What is missing is left out, and none is zero.
pub type Row = Vec<(u32, f32)>;

/// Rounds of setting the rows' levels and then the columns'. They start close, so more would change little.
const POLISH_ROUNDS: usize = 3;
/// With two columns each round halves what is left of the difference.
const LOADING_ROUNDS: usize = 8;
/// More rows would not make a loading surer by anything that matters.
const LOADING_ROWS: usize = 20_000;

/// One row of amounts for a protein from those of its ions, as in directLFQ: each ion's row is moved onto the others,
/// and the median taken in each column. The result has the same sum as the ions.
///
/// So rows of (10, 20, missing) and (missing, 200, 400) give amounts in the ratio 1 : 2 : 4.
pub fn combine(rows: &[&Row]) -> Row {
    if let [only] = rows {
        return (*only).clone();
    }
    let mut columns = Vec::from_iter(rows.iter().flat_map(|row| row.iter().map(|cell| cell.0)));
    columns.sort_unstable();
    columns.dedup();
    let in_logs = |&(column, value): &(u32, f32)| (columns.partition_point(|&it| it < column), value.log2());
    let mut logs = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.iter().map(in_logs))));
    logs.sort_by_key(|row| std::cmp::Reverse(row.len()));
    let mut levels = first_levels(&logs, columns.len());
    let mut votes = vec![Vec::new(); columns.len()];
    for _ in 0..POLISH_ROUNDS {
        // A row with one value says nothing of ratios.
        for row in logs.iter().filter(|row| row.len() > 1) {
            let own = median_of(row.iter().map(|&(at, log)| log - levels[at])).unwrap_or(0.0);
            row.iter().for_each(|&(at, log)| votes[at].push(log - own));
        }
        for (level, votes) in levels.iter_mut().zip(&mut votes) {
            *level = median(votes).unwrap_or(*level);
            votes.clear();
        }
    }
    let total: f64 = rows.iter().flat_map(|row| row.iter()).map(|cell| f64::from(cell.1)).sum();
    let scale = total / levels.iter().map(|&level| f64::from(level).exp2()).sum::<f64>();
    columns.into_iter().zip(levels).map(|(column, level)| (column, (f64::from(level).exp2() * scale) as f32)).collect()
}

/// Chains the rows through the columns that they share. One that shares none starts a chain at its own level.
fn first_levels(logs: &[Vec<(usize, f32)>], columns: usize) -> Vec<f32> {
    let mut sums = vec![(0.0, 0.0); columns];
    let mut waiting = Vec::from_iter(logs);
    let mut is_stuck = true;
    while !waiting.is_empty() {
        let before = waiting.len();
        waiting.retain(|row| {
            let shared = row.iter().filter(|cell| sums[cell.0].1 > 0.0);
            let own = median_of(shared.map(|&(at, log)| log - sums[at].0 / sums[at].1));
            let Some(own) = own.or(std::mem::take(&mut is_stuck).then_some(0.0)) else { return true };
            row.iter().for_each(|&(at, log)| sums[at] = (sums[at].0 + log - own, sums[at].1 + 1.0));
            false
        });
        is_stuck = waiting.len() == before;
    }
    sums.into_iter().map(|(sum, count)| sum / count).collect()
}

/// How much was loaded in each column, taking most rows to be unchanged. Their geometric mean is 1.
pub fn loadings(rows: &[Row], columns: usize) -> Vec<f32> {
    let compared = Vec::from_iter(rows.iter().filter(|row| row.len() > 1));
    let taken = compared.iter().step_by(compared.len().div_ceil(LOADING_ROWS).max(1));
    let logs = Vec::from_iter(taken.map(|row| Vec::from_iter(row.iter().map(|cell| (cell.0 as usize, cell.1.log2())))));
    let (mut levels, mut votes) = (vec![0.0; columns], vec![Vec::new(); columns]);
    for _ in 0..LOADING_ROUNDS {
        votes.iter_mut().for_each(Vec::clear);
        for row in &logs {
            let own = row.iter().map(|&(at, log)| log - levels[at]).sum::<f32>() / row.len() as f32;
            row.iter().for_each(|&(at, log)| votes[at].push(log - own));
        }
        let found = Vec::from_iter(votes.iter_mut().map(|votes| mode(votes)));
        let mean = found.iter().flatten().sum::<f32>() / found.iter().flatten().count() as f32;
        levels = found.iter().map(|level| level.map_or(0.0, |level| level - mean)).collect();
    }
    levels.into_iter().map(f32::exp2).collect()
}

/// One value for each key, from those that it has: `reduce` gets their sum and their number.
pub fn gather<K: Ord + Copy>(mut cells: Vec<(K, f32)>, reduce: impl Fn(f32, f32) -> f32) -> Vec<(K, f32)> {
    cells.sort_by_key(|cell| cell.0);
    let reduced = |same: &[(K, f32)]| (same[0].0, reduce(same.iter().map(|cell| cell.1).sum(), same.len() as f32));
    cells.chunk_by(|a, b| a.0 == b.0).map(reduced).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ratios(row: &Row) -> Vec<f32> {
        row.iter().map(|cell| (100.0 * cell.1 / row[0].1).round() / 100.0).collect()
    }

    #[test]
    fn rows_that_overlap_in_one_sample_are_chained() {
        let found = combine(&[&vec![(0, 10.0), (1, 20.0)], &vec![(5, 3.0), (7, 6.0)], &vec![(1, 200.0), (5, 400.0)]]);
        assert_eq!(ratios(&found), [1.0, 2.0, 4.0, 8.0]);
        assert!((found.iter().map(|cell| cell.1).sum::<f32>() - 639.0).abs() < 0.01);
    }

    #[test]
    fn one_wrong_ion_of_three_is_outvoted() {
        let rows =
            [[1.0, 2.0, 4.0], [50.0, 100.0, 200.0], [7.0, 900.0, 28.0]].map(|row| Row::from_iter((0..).zip(row)));
        assert_eq!(ratios(&combine(&rows.each_ref())), [1.0, 2.0, 4.0]);
    }

    #[test]
    fn loadings_are_found_though_a_third_of_the_rows_go_up_and_values_are_missing() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let row = |n: u32| {
            let level = 10_f32.powf(3.0 + 3.0 * rng.f32());
            let cell = |(at, loading): (u32, f32)| {
                let change = if at >= 2 && n.is_multiple_of(3) { 4.0 } else { 1.0 };
                (rng.f32() < 0.8).then(|| (at, level * loading * change * (1.0 + 0.1 * (rng.f32() - 0.5))))
            };
            Row::from_iter((0..).zip([1.0, 0.5, 2.0, 1.0]).filter_map(cell))
        };
        let found = loadings(&Vec::from_iter((0..2000).map(row)), 4);
        assert!(
            found.iter().zip([1.0, 0.5, 2.0, 1.0]).all(|(ours, truth)| (ours / truth - 1.0).abs() < 0.01),
            "{found:?}"
        );
    }
}
