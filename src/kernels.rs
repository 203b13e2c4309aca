//! The inner routines on a made-up spectrum, for `benches/`. This is no part of the library's interface.

use std::{hint::black_box, sync::Arc};

use crate::{
    chemistry::{
        composition::Composition,
        enzyme::TRYPSIN,
        mass::{WATER, mz_of, residue_da},
        tolerance::Tolerance,
    },
    scoring::{SCORERS, View, evidence::Evidence, grid::Grid},
    settings::Scoring,
    spectrum::Peak,
    statistics::{
        exact::Histogram,
        fast::{Backdrop, Scratch, Tails},
        model::Model,
    },
};

const PEPTIDE: &[u8] = b"LGEYGFQNALIVTR";
const NOISE_PEAKS: usize = 120;

/// A doubly charged peptide of 1,580 Da, with its b and y ions among noise.
pub struct Kernels {
    masses_da: Vec<f64>,
    peaks: Vec<Peak>,
    tolerance: Tolerance,
    model: Model,
    evidence: Evidence,
    backdrop: Arc<Backdrop>,
    end: u32,
    scratch: Scratch,
}

impl Kernels {
    pub fn new(fragment_tolerance_da: f64) -> Self {
        let masses_da: Vec<f64> = PEPTIDE.iter().filter_map(|&letter| residue_da(letter)).collect();
        let (total_da, mut random) = (masses_da.iter().sum::<f64>(), fastrand::Rng::with_seed(1));
        let prefixes = (1..masses_da.len()).map(|bond| masses_da[..bond].iter().sum::<f64>());
        let mut fragments: Vec<_> = prefixes.flat_map(|da| [(da, 0.5), (total_da - da + WATER, 1.0)]).collect();
        fragments.extend((0..NOISE_PEAKS).map(|_| (f64::from(random.u32(100..1500)) * 1.0005, 0.3 * random.f32())));
        let mut peaks: Vec<Peak> =
            fragments.iter().map(|&(da, intensity)| Peak { mz: mz_of(da, 1), intensity }).collect();
        peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));

        let (tolerance, composition) = (Tolerance::Da(fragment_tolerance_da), Composition::robinson(TRYPSIN, &[], &[]));
        let model = Model::new(&composition, Grid::for_tolerance(tolerance, &composition), 2000.0);
        let (evidence, end) = (filter(&peaks, &masses_da, tolerance, model.grid), model.grid.cells(total_da));
        let backdrop = Arc::new(Backdrop::new(&model, &evidence, end));
        Self { masses_da, peaks, tolerance, model, evidence, backdrop, end, scratch: Scratch::default() }
    }

    /// All scorers' evidence.
    pub fn filter(&self) {
        black_box(filter(&self.peaks, &self.masses_da, self.tolerance, self.model.grid));
    }

    /// One candidate under all scorers.
    pub fn score(&self) {
        black_box(self.evidence.along_one(black_box(&self.masses_da)));
    }

    /// Sets up one end of the paths, and takes the peptide's P-value from the first `scorers` scorers.
    pub fn tails(&mut self, scorers: usize) {
        let sums = self.evidence.along_one(&self.masses_da);
        let mut tails = Tails::new(&self.model, &self.evidence, self.backdrop.clone(), self.end);
        for (lane, scorer) in SCORERS.iter().enumerate().take(scorers) {
            black_box(tails.ln_p(
                &self.model,
                &self.evidence,
                (lane, scorer.form),
                sums.tally(lane),
                &mut self.scratch,
            ));
        }
    }

    /// The full histogram of the scorer at this position.
    pub fn histogram(&self, lane: usize) {
        black_box(Histogram::new(&self.model, &self.evidence, lane, SCORERS[lane].form, self.end));
    }
}

fn filter(peaks: &[Peak], masses_da: &[f64], tolerance: Tolerance, grid: Grid) -> Evidence {
    let precursor_mz = mz_of(masses_da.iter().sum::<f64>() + WATER, 2);
    Evidence::new(&View::new(peaks, precursor_mz, 2, &Scoring::default(), tolerance), grid, &SCORERS)
}
