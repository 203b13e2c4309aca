//! The generating polynomials of the numbers of matched b and y ions, from run to run.

use fearless_simd::{Simd, f32x8, prelude::*};

use super::runs::Runs;
use crate::statistics::fast::tilts::Tilted;

/// Every matched ion multiplies its coefficient by this, to keep rare counts within f32.
pub const PER_ION: f32 = 4.0;
/// So many coefficients of both polynomials stay in registers while all their terms are added.
const CHUNK: usize = 32;
const VECTORS: usize = CHUNK / 8;

/// The vectors of weights, and then those of intensities.
type Chunk = [Tilted; 2 * VECTORS];

/// The coefficients of whole peptides by b · size + y, and the same weighted by summed intensity.
/// Counts that outgrow the table are dropped.
#[inline(always)]
pub fn polynomials<S: Simd>(simd: S, Runs { runs, links }: &Runs, size: usize) -> [Vec<f32>; 2] {
    let chunks = (size * size).div_ceil(CHUNK);
    // The additions of the runs that are near enough to matter one by one stand in a ring.
    let ring = runs.iter().enumerate().map(|(number, run)| number + 1 - run.distant).max().unwrap_or(1);
    let place = |number: usize| chunks * (number & (ring.next_power_of_two() - 1));
    let mut additions = vec![Chunk::default(); chunks * ring.next_power_of_two()];
    // 1 and the additions of all earlier runs.
    let (mut distant, mut retired) = (vec![Chunk::default(); chunks], 0);
    distant[0][0].0[0] = 1.0;
    // What arrives at a run, with the run's own intensity added, after as many zeros as a shift can need.
    let area = chunks * CHUNK;
    let (mut weights, mut intensities) = (vec![0.0f32; 2 * area], vec![0.0f32; 2 * area]);
    let y_counts: Vec<f32> = (0..size).cycle().take(area).map(|y| y as f32).collect();
    // The most b ions of a path through each run, and the chunks that hold any of them so far.
    let (mut most_b, mut most_distant_b, mut live) = (Vec::with_capacity(runs.len()), 0, 1);
    for (number, run) in runs.iter().enumerate() {
        for old in retired..run.distant {
            add(simd, &mut distant[..live], &additions[place(old)..]);
            most_distant_b = most_distant_b.max(most_b[old]);
        }
        retired = run.distant;
        let links = &links[run.links.clone()];
        most_b.push(run.b + links.iter().fold(most_distant_b, |most, &(from, _)| most.max(most_b[from])));
        live = ((most_b[number] + 1) * size).div_ceil(CHUNK).clamp(live, chunks);

        for at in 0..live {
            let mut sums = [f32x8::splat(simd, 0.0); 2 * VECTORS];
            for within in 0..2 * VECTORS {
                sums[within] = distant[at][within].load(simd) * run.probability;
            }
            for &(from, factor) in links {
                let (chunk, factor) = (&additions[place(from) + at], f32x8::splat(simd, factor));
                for within in 0..2 * VECTORS {
                    sums[within] = chunk[within].load(simd).mul_add(factor, sums[within]);
                }
            }
            let own = &mut additions[place(number) + at];
            for within in 0..2 * VECTORS {
                // Subnormal numbers are slow.
                let is_large = sums[within].abs().simd_gt(f32x8::splat(simd, 1e-26));
                sums[within] = is_large.select(sums[within], f32x8::splat(simd, 0.0));
                own[within] = sums[within].into();
            }
            let to = area + at * CHUNK..area + (at + 1) * CHUNK;
            let (weights, intensities) = (&mut weights[to.clone()], &mut intensities[to]);
            for within in 0..VECTORS {
                sums[within].store_slice(&mut weights[8 * within..][..8]);
                let raised = sums[within].mul_add(f32x8::splat(simd, run.intensity), sums[VECTORS + within]);
                raised.store_slice(&mut intensities[8 * within..][..8]);
            }
        }
        let mark = f32x8::splat(simd, (0..run.b + run.y).fold(1.0, |mark, _| mark * PER_ION));
        let first = area - (run.b * size + run.y).min(area);
        let shifted = weights[first..].as_chunks::<CHUNK>().0.iter().zip(intensities[first..].as_chunks::<CHUNK>().0);
        let own = additions[place(number)..][..live].iter_mut().zip(y_counts.as_chunks::<CHUNK>().0);
        for ((own, y_counts), (weights, intensities)) in own.zip(shifted) {
            let load = |values: &[f32; CHUNK], within: usize| f32x8::from_slice(simd, &values[8 * within..][..8]);
            for within in 0..VECTORS {
                // The shift brings the end of one row to the start of the next, where it does not belong.
                let is_shifted = load(y_counts, within).simd_ge(f32x8::splat(simd, run.y as f32));
                let mark = is_shifted.select(mark, f32x8::splat(simd, 0.0));
                for (at, from) in [(within, weights), (VECTORS + within, intensities)] {
                    own[at] = load(from, within).mul_sub(mark, own[at].load(simd)).into();
                }
            }
        }
    }
    for old in retired..runs.len() {
        add(simd, &mut distant[..live], &additions[place(old)..]);
    }
    [0, VECTORS]
        .map(|first| distant.iter().flat_map(|chunk| &chunk[first..first + VECTORS]).flat_map(|v| v.0).collect())
}

#[inline(always)]
fn add<S: Simd>(simd: S, sums: &mut [Chunk], values: &[Chunk]) {
    for (sums, values) in sums.iter_mut().zip(values) {
        for within in 0..2 * VECTORS {
            sums[within] = (sums[within].load(simd) + values[within].load(simd)).into();
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::{
        scoring::tests::instruction_sets,
        statistics::tests::{Case, TOLERANCES},
    };

    /// Weight and intensity by b · size + y, in f64, with every run's addition kept whole.
    fn plain(Runs { runs, links }: &Runs, size: usize) -> Vec<[f64; 2]> {
        let mut additions: Vec<Vec<[f64; 2]>> = Vec::new();
        let sum = |additions: &[Vec<[f64; 2]>], at: usize, part: usize| {
            f64::from(u8::from(at + part == 0)) + additions.iter().map(|addition| addition[at][part]).sum::<f64>()
        };
        for run in runs {
            let arriving = |at: usize| {
                [0, 1].map(|part| {
                    let near =
                        links[run.links.clone()].iter().map(|&(from, p)| f64::from(p) * additions[from][at][part]);
                    f64::from(run.probability) * sum(&additions[..run.distant], at, part) + near.sum::<f64>()
                })
            };
            let addition = (0..size * size).map(|at| {
                let is_reached = at / size >= run.b && at % size >= run.y;
                let [weight, intensity] = if is_reached { arriving(at - run.b * size - run.y) } else { [0.0; 2] };
                [weight - arriving(at)[0], intensity + f64::from(run.intensity) * weight - arriving(at)[1]]
            });
            additions.push(addition.collect());
        }
        (0..size * size).map(|at| [0, 1].map(|part| sum(&additions, at, part))).collect()
    }

    #[test]
    fn every_instruction_set_gives_the_plain_polynomials_also_where_counts_outgrow_the_table() {
        for (tolerance, size) in TOLERANCES.into_iter().flat_map(|tolerance| [(tolerance, 8), (tolerance, 12)]) {
            let case = Case::new("LVNELTEFAKHLVDEPQNLLK", 4, tolerance, false, 5);
            let runs = Runs::new(&case.model.paths, &case.evidence, case.end, 2);
            let right = plain(&runs, size);
            assert!(right.iter().map(|[weight, _]| weight).sum::<f64>() < 1.001);
            for level in instruction_sets() {
                let found = dispatch!(level, simd => polynomials(simd, &runs, size));
                for (at, part) in (0..size * size).flat_map(|at| [(at, 0), (at, 1)]) {
                    let found = f64::from(found[part][at] / PER_ION.powi((at / size + at % size) as i32));
                    let right = right[at][part];
                    assert!(
                        (found - right).abs() <= 1e-3 * right.abs() + 1e-25,
                        "{tolerance}, {at}: {found} for {right}"
                    );
                }
            }
        }
    }
}
