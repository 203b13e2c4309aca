//! The full score histograms of a spectrum, with no database.

use anyhow::Result;

use super::{Filter, MAX_PRECURSOR_DA};
use crate::{
    chemistry::{
        composition::Composition,
        mass::{WATER, neutral_da},
        tolerance::Tolerance,
    },
    settings::Settings,
    spectrum::{Reason, Skipped, Spectrum},
    statistics::{
        exact::{Bin, Histogram},
        model::Model,
    },
};

/// Scores that depend on the length take very many values. Those this near, as a share of the range, are one bin.
const RESOLUTION: f64 = 0.002;

/// Makes the histograms of the first scorer in the settings, with Robinson's frequencies.
pub struct Histograms {
    filter: Filter,
    model: Model,
}

/// The scores of all possible peptides under one charge.
pub struct Distribution {
    pub charge: u8,
    /// The neutral mass at which the paths end.
    pub mass_da: f64,
    pub best_possible: f64,
    /// In rising score, each with the weight at or above it.
    pub bins: Vec<(Bin, f64)>,
}

impl Histograms {
    pub fn new(settings: &Settings, fragment_tolerance: Tolerance) -> Result<Self> {
        let candidates = &settings.candidates;
        let composition = Composition::robinson(candidates.enzyme, &candidates.fixed_mods, &candidates.variable_mods);
        let filter = Filter::new(settings, fragment_tolerance, &composition)?;
        Ok(Self { model: Model::new(&composition, filter.grid, MAX_PRECURSOR_DA), filter })
    }

    pub fn of(&self, spectrum: Spectrum) -> Result<Vec<Distribution>, Skipped> {
        let charges = self.filter.charges(&spectrum)?;
        let (filtered, grid) = (self.filter.run(spectrum, &charges), self.filter.grid);
        let distributions = filtered.charges.iter().filter_map(|&charge| {
            let end = self.model.reachable_end(grid.end(neutral_da(filtered.spectrum.precursor_mz, charge)))?;
            let histogram = Histogram::new(&self.model, filtered.evidence(charge), 0, self.filter.scorers[0].form, end);
            let (mass_da, best_possible) = (grid.mass_da(end) + WATER, histogram.best_possible());
            Some(Distribution { charge, mass_da, best_possible, bins: with_tails(histogram.bins()) })
        });
        let distributions: Vec<Distribution> = distributions.collect();
        if distributions.is_empty() {
            return Err(filtered.spectrum.skipped(Reason::NoCandidates, "no peptide has this mass".into()));
        }
        Ok(distributions)
    }
}

fn with_tails(mut bins: Vec<Bin>) -> Vec<(Bin, f64)> {
    let range = bins.last().zip(bins.first()).map_or(0.0, |(last, first)| last.score - first.score);
    bins.dedup_by(|next, kept| {
        let is_near = next.score - kept.score <= RESOLUTION * range;
        if is_near {
            (kept.count, kept.weight) = (kept.count + next.count, kept.weight + next.weight);
        }
        is_near
    });
    let (mut tails, mut tail) = (vec![0.0; bins.len()], 0.0);
    for (own, bin) in tails.iter_mut().zip(&bins).rev() {
        tail += bin.weight;
        *own = tail.min(1.0);
    }
    bins.into_iter().zip(tails).collect()
}
