//! The first stage: from a spectrum's peaks to each scorer's evidence, under each charge.

use anyhow::Result;

use crate::{
    chemistry::{composition::Composition, mass::neutral_da, tolerance::Tolerance},
    scoring::{self, Scorer, View, evidence::Evidence, grid::Grid, peaks},
    settings::{self, Scoring, Settings},
    spectrum::{Peak, Reason, Skipped, Spectrum},
    survey::envelopes::Envelope,
};

/// No heavier precursor is searched. A peptide of a hundred residues weighs less.
pub const MAX_PRECURSOR_DA: f64 = 12_000.0;

pub struct Filter {
    pub scorers: Vec<Scorer>,
    pub grid: Grid,
    settings: settings::Filter,
    scoring: Scoring,
    tolerance: Tolerance,
}

/// A spectrum with each scorer's evidence.
pub struct Filtered {
    /// Recalibrated.
    pub(super) spectrum: Spectrum,
    /// The precursor's m/z before that.
    pub(super) measured_mz: f64,
    /// Those of its survey scan, the strongest first.
    pub(super) envelopes: Vec<Envelope>,
    pub(super) peaks: Vec<Peak>,
    pub(super) charges: Vec<u8>,
    /// For each of `charges`.
    evidence: Vec<Evidence>,
}

impl Filtered {
    /// The charge must be one of the spectrum's.
    #[inline(always)]
    pub(super) fn evidence(&self, charge: u8) -> &Evidence {
        &self.evidence[self.charges.iter().position(|&tried| tried == charge).unwrap_or(0)]
    }
}

impl Filter {
    pub fn new(settings: &Settings, tolerance: Tolerance, composition: &Composition) -> Result<Self> {
        Ok(Self {
            scorers: scoring::select(&settings.scorer.scorers)?,
            grid: Grid::for_tolerance(tolerance, composition),
            settings: settings.filter.clone(),
            scoring: settings.scorer.clone(),
            tolerance,
        })
    }

    /// The charges to try, rising, if the spectrum can be searched.
    pub fn charges(&self, spectrum: &Spectrum) -> Result<Vec<u8>, Skipped> {
        if spectrum.peaks.len() < self.settings.min_peaks.max(1) {
            return Err(spectrum.skipped(Reason::TooFewPeaks, format!("{} peaks", spectrum.peaks.len())));
        }
        let given = self.settings.charges.given().filter(|_| spectrum.charges.is_empty());
        let mut charges = given.map_or_else(|| peaks::charges(spectrum), |given| Vec::from_iter(given.min..=given.max));
        charges.retain(|&charge| neutral_da(spectrum.precursor_mz, charge) <= MAX_PRECURSOR_DA);
        if charges.is_empty() {
            return Err(spectrum.skipped(Reason::Unsupported, format!("the precursor is above {MAX_PRECURSOR_DA} Da")));
        }
        Ok(charges)
    }

    pub fn run(&self, spectrum: Spectrum, charges: &[u8]) -> Filtered {
        let mut filtered = self.peaks_of(spectrum, charges.last().copied().unwrap_or(1));
        charges.iter().for_each(|&charge| self.add_charge(&mut filtered, charge));
        filtered
    }

    /// Its peaks, ready for charges up to this one, and no evidence yet.
    pub fn peaks_of(&self, mut spectrum: Spectrum, highest_charge: u8) -> Filtered {
        spectrum.acquisition.activation = spectrum.acquisition.activation.or(self.settings.activation.given());
        let peaks = peaks::prepare(&spectrum, self.tolerance, self.settings.deisotope, highest_charge);
        let (measured_mz, envelopes) = (spectrum.precursor_mz, Vec::new());
        Filtered { spectrum, measured_mz, envelopes, peaks, charges: Vec::new(), evidence: Vec::new() }
    }

    pub fn add_charge(&self, filtered: &mut Filtered, charge: u8) {
        if !filtered.charges.contains(&charge) {
            let (spectrum, peaks) = (&filtered.spectrum, &filtered.peaks);
            let view = View::new(peaks, spectrum.precursor_mz, charge, &self.scoring, self.tolerance);
            let view = View { activation: spectrum.acquisition.activation.unwrap_or_default(), ..view };
            filtered.evidence.push(Evidence::new(&view, self.grid, &self.scorers));
            filtered.charges.push(charge);
        }
    }
}
