//! Hyperscore's tail, from the joint distribution of the numbers of matched b and y ions.
//!
//! Only the few runs of cells that match a peak matter. With one variable marking each series, the paths that reach a
//! run have a generating polynomial, In. The run adds (its mark − 1) · In to every path that goes on, and all those
//! additions together, plus 1, are the polynomial of whole peptides. A second polynomial carries the summed intensity,
//! whose spread for given counts is taken as log-normal.

mod polynomial;
mod runs;

use std::{f64::consts::LN_10, sync::LazyLock};

use fearless_simd::{Level, dispatch};

use self::{
    polynomial::{PER_ION, polynomials},
    runs::{Run, Runs},
};
use crate::{
    scoring::evidence::Evidence,
    statistics::{model::Model, normal},
};

/// The sizes of the table of counts. Its time grows with the square. Paths with more ions of one terminus than the last
/// holds are left out.
const SIZES: [usize; 6] = [8, 12, 16, 20, 24, 32];
/// Intensities run from 1 to 100, so no sum is more than this many times its mean.
const REACH: f64 = 100.0;
/// An outcome with less than this share of those that surely reach the score is left out, which saves its logarithm and
/// makes P a little smaller.
const NEGLIGIBLE: f64 = 1e-3;

static FACTORIALS: LazyLock<[f64; 32]> = LazyLock::new(|| std::array::from_fn(|n| (1..=n).map(|k| k as f64).product()));

/// One pair of counts.
struct Outcome {
    probability: f64,
    /// The mean of Σ I · b! · y!.
    mean: f64,
    b: usize,
    y: usize,
}

pub struct Counts {
    /// Counts of each series run from 0 up to this, exclusive.
    size: usize,
    outcomes: Vec<Outcome>,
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

    pub fn new(model: &Model, evidence: &Evidence, end: u32, lane: usize, size: usize) -> Self {
        let (runs, [weights, intensities]) = dispatch!(Level::new(), simd => {
            let runs = Runs::new(&model.paths, evidence, end, lane);
            let whole = polynomials(simd, &runs, size);
            (runs.runs, whole)
        });
        let moment = |power: i32| -> f64 {
            let ions = |run: &Run| (run.b + run.y) as f32;
            runs.iter()
                .map(|run| f64::from(run.probability * ions(run) * (run.intensity / ions(run)).powi(power)))
                .sum()
        };
        let variation = moment(2) * moment(0) / moment(1).powi(2) - 1.0;
        let spreads = (0..2 * size).map(|ions| (variation / ions as f64).ln_1p().max(0.01).sqrt()).collect();
        let unmarked: Vec<f64> =
            std::iter::successors(Some(1.0), |last| Some(last / f64::from(PER_ION))).take(2 * size).collect();
        let outcomes = (0..size).flat_map(|b| (0..size).map(move |y| (b, y, b * size + y)));
        let outcomes =
            outcomes.filter(|&(.., at)| at > 0 && weights[at] > 0.0 && intensities[at] > 0.0).map(|(b, y, at)| {
                let probability = f64::from(weights[at]) * unmarked[b + y];
                let mean = f64::from(intensities[at] / weights[at]) * FACTORIALS[b] * FACTORIALS[y];
                Outcome { probability, mean, b, y }
            });
        Self { size, outcomes: outcomes.collect(), spreads }
    }

    /// The table must be of `size_for(score)` or larger. Only so much of it is read, and no coefficient depends on higher
    /// ones, so every such table gives the same bits.
    pub fn ln_p(&self, score: f64) -> f64 {
        let (needed, size) = ((score * LN_10 / 4.0).exp(), Self::size_for(score));
        let outcomes = self.outcomes.iter().take_while(|at| at.b < size).filter(|at| at.y < size);
        // The outcomes that reach the score on average come first. Beside them, the rare ones need no logarithm.
        let likely: f64 = outcomes.clone().filter(|at| at.mean > needed).map(|at| at.probability).sum();
        let matters = |at: &&Outcome| needed < REACH * at.mean && at.probability > NEGLIGIBLE * likely;
        let terms = outcomes.filter(matters).map(|&Outcome { probability, mean, b, y }| {
            let spread = self.spreads[b + y];
            probability * normal::tail((needed / mean).ln() / spread + 0.5 * spread)
        });
        terms.sum::<f64>().ln().min(0.0)
    }
}
