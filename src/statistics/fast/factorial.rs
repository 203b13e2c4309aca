//! Hyperscore's tail, from the joint distribution of the numbers of matched b and y ions.
//!
//! Only the few runs of cells that match a peak matter. With one variable marking each series, the paths that reach a
//! run have a generating polynomial, In. The run adds (its mark − 1) · In to every path that goes on, and all those
//! additions together, plus 1, are the polynomial of whole peptides. A second polynomial carries the summed intensity,
//! whose spread for given counts is taken as log-normal.

use std::{f64::consts::LN_10, ops::Range, sync::LazyLock};

use fearless_simd::{Level, dispatch};

use super::backdrop::{Backdrop, RAREST, bonds};
use crate::{
    scoring::evidence::{Evidence, HITS},
    statistics::{model::Model, normal, paths::Paths},
};

/// Every matched ion multiplies its coefficient by this, to keep rare counts within f32.
const PER_ION: f32 = 4.0;
/// Twice the square of every size is a multiple of this.
const CHUNK: usize = 32;
const SIZES: [usize; 6] = [8, 12, 16, 20, 24, 32];
/// Intensities run from 1 to 100, so no sum is more than this many times its mean.
const REACH: f64 = 100.0;
const NEGLIGIBLE: f64 = 1e-3;

static FACTORIALS: LazyLock<[f64; 32]> = LazyLock::new(|| std::array::from_fn(|n| (1..=n).map(|k| k as f64).product()));

/// A cell with the weights of the prefixes that reach it and of the suffixes that leave it.
type Cell = (u32, f32, f32);

/// Neighbouring cells that match the same peaks.
struct Run {
    cells: Range<usize>,
    probability: f32,
    b: usize,
    y: usize,
    intensity: f32,
}

pub struct Counts {
    /// Counts of each series run from 0 up to this, exclusive.
    size: usize,
    /// For each pair of counts: its probability, the mean of Σ I · b! · y!, and the number of ions.
    outcomes: Vec<(f64, f64, usize)>,
    /// By the number of ions, the standard deviation of ln Σ I.
    spreads: Vec<f64>,
}

impl Counts {
    /// A size that takes in the paths of one series alone that reach this score, and some more.
    pub fn size_for(score: f64) -> usize {
        let holds = |size: &usize| 500.0 * FACTORIALS[size - 2] > (score * LN_10 / 4.0).exp();
        SIZES.into_iter().find(holds).unwrap_or(SIZES[SIZES.len() - 1])
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn new(model: &Model, evidence: &Evidence, backdrop: &Backdrop, end: u32, lane: usize, size: usize) -> Self {
        let total = model.paths.total(end) as f32;
        let (mut cells, mut runs): (Vec<Cell>, Vec<Run>) = (Vec::new(), Vec::new());
        for cell in bonds(&backdrop.hits, end) {
            let (before, after) =
                (model.paths.prefixes[cell as usize], model.paths.suffixes[(end - cell) as usize] / total);
            if before * after > RAREST {
                let [b, y] = evidence.at(cell, end);
                let (b, y, intensity) = (b[HITS] as usize, y[HITS] as usize, b[lane] + y[lane]);
                let is_next = cells.last().is_some_and(|last| last.0 + 1 == cell);
                match runs.last_mut().filter(|run| is_next && (run.b, run.y, run.intensity) == (b, y, intensity)) {
                    Some(run) => {
                        (run.cells.end, run.probability) = (run.cells.end + 1, run.probability + before * after)
                    }
                    None => runs.push(Run {
                        cells: cells.len()..cells.len() + 1,
                        probability: before * after,
                        b,
                        y,
                        intensity,
                    }),
                }
                cells.push((cell, before, after));
            }
        }
        let whole = dispatch!(Level::new(), _simd => polynomials(&model.paths, &cells, &runs, size));
        let moment = |power: i32| -> f64 {
            let ions = |run: &Run| (run.b + run.y) as f32;
            runs.iter()
                .map(|run| f64::from(run.probability * ions(run) * (run.intensity / ions(run)).powi(power)))
                .sum()
        };
        let variation = moment(2) * moment(0) / moment(1).powi(2) - 1.0;
        let spreads = (0..2 * size).map(|ions| (variation / ions as f64).ln_1p().max(0.01).sqrt()).collect();
        let unmarked: Vec<f64> = (0..2 * size as i32).map(|ions| f64::from(PER_ION).powi(-ions)).collect();
        let (weights, intensities) = whole.split_at(size * size);
        let outcomes = (1..size * size).filter(|&at| weights[at] > 0.0 && intensities[at] > 0.0).map(|at| {
            let (b, y) = (at / size, at % size);
            let probability = f64::from(weights[at]) * unmarked[b + y];
            (probability, f64::from(intensities[at] / weights[at]) * FACTORIALS[b] * FACTORIALS[y], b + y)
        });
        Self { size, outcomes: outcomes.collect(), spreads }
    }

    pub fn ln_p(&self, score: f64) -> f64 {
        let needed = (score * LN_10 / 4.0).exp();
        // The outcomes that reach the score on average come first. Beside them, the rare ones need no logarithm.
        let likely: f64 = self.outcomes.iter().filter(|outcome| outcome.1 > needed).map(|outcome| outcome.0).sum();
        let matters = |outcome: &&(f64, f64, usize)| needed < REACH * outcome.1 && outcome.0 > NEGLIGIBLE * likely;
        let terms = self.outcomes.iter().filter(matters).map(|&(probability, mean, ions)| {
            let spread = self.spreads[ions];
            probability * normal::tail((needed / mean).ln() / spread + 0.5 * spread)
        });
        terms.sum::<f64>().ln().min(0.0)
    }
}

/// The coefficients of whole peptides by b · size + y, and then the same weighted by summed intensity.
///
/// A count of y ions that outgrows the table spills into a low one with another b ion, where it weighs next to nothing.
#[inline(always)]
fn polynomials(paths: &Paths, cells: &[Cell], runs: &[Run], size: usize) -> Vec<f32> {
    let (area, gaps) = (size * size, &paths.gaps);
    let spans: Vec<_> =
        runs.iter().map(|run| (cells[run.cells.start].0 as usize, cells[run.cells.end - 1].0 as usize)).collect();
    let is_distant = |from: usize, to: usize| spans[to].1 - spans[from].0 >= gaps.len();
    // The additions of the runs that are near enough to matter one by one stand in a ring.
    let mut ring = 1usize;
    for number in 0..runs.len() {
        ring += usize::from(number >= ring && !is_distant(number - ring, number));
    }
    let ring = ring.next_power_of_two();
    let mut additions = vec![0.0f32; 2 * area * ring];
    let place = |number: usize| 2 * area * (number & (ring - 1))..2 * area * ((number & (ring - 1)) + 1);
    // 1 and the additions of all earlier runs.
    let (mut distant, mut near) = (vec![0.0f32; 2 * area], 0);
    distant[0] = 1.0;
    let (mut arriving, mut terms, mut linked) = (distant.clone(), Vec::new(), vec![0; runs.len()]);
    for (number, run) in runs.iter().enumerate() {
        while near < number && is_distant(near, number) {
            add(&mut distant, 1.0, &additions[place(near)]);
            near += 1;
        }
        terms.clear();
        let mut count = 0;
        for (of, &(from_first, from_last)) in (near..).zip(&spans[near..number]) {
            let (narrowest, widest) = (spans[number].0 - from_last, spans[number].1 - from_first);
            linked[count] = of;
            count += usize::from(usize::from(paths.to_next_gap[narrowest]) <= widest - narrowest);
        }
        for &of in &linked[..count] {
            let earlier = &runs[of];
            let mut both = 0.0;
            for &(to, _, after) in &cells[run.cells.clone()] {
                for &(from, before, _) in &cells[earlier.cells.clone()] {
                    both += before * gaps[(to - from) as usize] * after;
                }
            }
            terms.push((both / earlier.probability, place(of).start));
        }
        // A chunk stays in registers while all its terms are added.
        for (at, (chunk, distant)) in
            (0..).step_by(CHUNK).zip(arriving.as_chunks_mut().0.iter_mut().zip(distant.as_chunks::<CHUNK>().0))
        {
            let mut sums = [0.0; CHUNK];
            add(&mut sums, run.probability, distant);
            for &(factor, start) in &terms {
                add(&mut sums, factor, &additions[start + at..][..CHUNK]);
            }
            // Subnormal numbers are slow.
            sums.iter_mut().for_each(|sum| *sum = if sum.abs() < 1e-26 { 0.0 } else { *sum });
            *chunk = sums;
        }
        if number - near == ring {
            add(&mut distant, 1.0, &additions[place(near)]);
            near += 1;
        }
        let own = &mut additions[place(number)];
        own.iter_mut().zip(&arriving).for_each(|(to, from)| *to = -from);
        let (weights, intensities) = arriving.split_at_mut(area);
        add(intensities, run.intensity, weights);
        let (mark, shift) = (PER_ION.powi((run.b + run.y) as i32), (run.b * size + run.y).min(area));
        add(&mut own[shift..area], mark, weights);
        add(&mut own[area + shift..], mark, intensities);
    }
    (near..runs.len()).for_each(|number| add(&mut distant, 1.0, &additions[place(number)]));
    distant
}

#[inline(always)]
fn add(sums: &mut [f32], factor: f32, values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
