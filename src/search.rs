//! The search of one spectrum, as the pure functions that the pipeline's stages run.

mod combine;
mod nulls;
mod shortlist;

use std::sync::{Arc, OnceLock};

use anyhow::Result;
use fearless_simd::{Level, dispatch};

use self::nulls::Nulls;
use crate::{
    candidates::{Candidate, Count, Generator, Kind, Query, Spelling},
    chemistry::mass::neutral_da,
    scoring::{
        self, Scorer, View,
        evidence::{Evidence, Sums},
        grid::Grid,
        peaks,
    },
    settings::{Frequencies, Settings, Statistics, Tolerances},
    spectrum::{Peak, Reason, Skipped, Spectrum},
    statistics::{frequencies::Observed, model::Model},
    table::columns::Layout,
};

/// No heavier precursor is searched. A peptide of a hundred residues weighs less.
pub const MAX_PRECURSOR_DA: f64 = 12_000.0;

/// The columns that these settings give.
pub fn layout(settings: &Settings) -> Result<Layout> {
    let scorers = scoring::select(&settings.scorer.scorers)?.iter().map(|scorer| scorer.name).collect();
    Ok(Layout { scorers, exact: settings.histogram.statistics == Statistics::Exact, engine: false })
}

/// All that the spectra of one run share.
pub struct Engine {
    settings: Settings,
    tolerances: Tolerances,
    generator: Arc<dyn Generator>,
    scorers: Vec<Scorer>,
    grid: Grid,
    /// For each kind of peptide.
    models: [OnceLock<Arc<Model>>; 3],
}

/// A spectrum with each scorer's evidence.
pub struct Filtered {
    spectrum: Spectrum,
    peaks: Vec<Peak>,
    charges: Vec<u8>,
    /// For each of `charges`.
    evidence: Vec<Evidence>,
}

/// A spectrum with the score distributions that it is likeliest to need.
pub struct Prepared {
    filtered: Filtered,
    nulls: Nulls,
}

/// A spectrum with its candidates.
pub struct Generated {
    prepared: Prepared,
    candidates: Vec<Candidate>,
    count: Count,
}

/// A spectrum with the evidence along each candidate.
pub struct Scored {
    generated: Generated,
    sums: Vec<Sums>,
}

impl Generated {
    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.candidates.len()
    }
}

impl Filtered {
    /// The charge must be one of the spectrum's.
    fn evidence(&self, charge: u8) -> &Evidence {
        &self.evidence[self.charges.iter().position(|&tried| tried == charge).unwrap_or(0)]
    }
}

impl Engine {
    pub fn new(settings: &Settings, tolerances: &Tolerances, generator: Arc<dyn Generator>) -> Result<Self> {
        Ok(Self {
            scorers: scoring::select(&settings.scorer.scorers)?,
            grid: Grid::for_tolerance(tolerances.fragment_tolerance, generator.composition(Kind::Full)),
            settings: settings.clone(),
            tolerances: tolerances.clone(),
            generator,
            models: Default::default(),
        })
    }

    pub fn filter(&self, spectrum: Spectrum) -> Result<Filtered, Skipped> {
        if spectrum.peaks.len() < self.settings.filter.min_peaks.max(1) {
            return Err(skipped(&spectrum, Reason::TooFewPeaks, format!("{} peaks", spectrum.peaks.len())));
        }
        let mut charges = peaks::charges(&spectrum);
        charges.retain(|&charge| neutral_da(spectrum.precursor_mz, charge) <= MAX_PRECURSOR_DA);
        let Some(&highest) = charges.last() else {
            return Err(skipped(
                &spectrum,
                Reason::Unsupported,
                format!("the precursor is above {MAX_PRECURSOR_DA} Da"),
            ));
        };
        let (tolerance, deisotope) = (self.tolerances.fragment_tolerance, self.settings.filter.deisotope);
        let peaks = peaks::prepare(&spectrum, tolerance, deisotope, highest);
        let mut filtered = Filtered { spectrum, peaks, charges: Vec::new(), evidence: Vec::new() };
        charges.into_iter().for_each(|charge| self.add_charge(&mut filtered, charge));
        Ok(filtered)
    }

    pub fn build_histograms(&self, filtered: Filtered) -> Prepared {
        Prepared { nulls: Nulls::likeliest(self, &filtered), filtered }
    }

    pub fn generate(&self, mut prepared: Prepared) -> Result<Generated, Skipped> {
        let Filtered { spectrum, charges, .. } = &prepared.filtered;
        let query = Query { spectrum, charges, tolerances: &self.tolerances };
        let mut found = self.generator.candidates(&query).map_err(|why| skipped(spectrum, Reason::Unsupported, why))?;
        if found.candidates.is_empty() {
            return Err(skipped(spectrum, Reason::NoCandidates, "no peptide has this mass".into()));
        }
        // A list may name any peptide and any charge.
        found.candidates.retain(|candidate| {
            candidate.mass_da.max(neutral_da(spectrum.precursor_mz, candidate.charge)) <= MAX_PRECURSOR_DA + 100.0
        });
        if found.candidates.is_empty() {
            return Err(skipped(
                spectrum,
                Reason::Unsupported,
                format!("its peptides are above {MAX_PRECURSOR_DA} Da"),
            ));
        }
        for same_charge in found.candidates.chunk_by(|a, b| a.charge == b.charge) {
            self.add_charge(&mut prepared.filtered, same_charge[0].charge);
        }
        Ok(Generated { prepared, candidates: found.candidates, count: found.count })
    }

    pub fn score(&self, mut generated: Generated) -> Scored {
        let Generated { prepared: Prepared { filtered, nulls }, candidates, .. } = &mut generated;
        let mut observed = (self.settings.histogram.frequencies == Frequencies::Candidates).then(Observed::default);
        let (mut spelling, mut prefixes) = (Spelling::default(), Vec::new());
        let mut sums = Vec::with_capacity(candidates.len());
        dispatch!(Level::new(), _simd => for candidate in candidates.iter() {
            self.generator.spell(candidate.key, &mut spelling);
            sums.push(filtered.evidence(candidate.charge).along(&spelling.masses_da, &mut prefixes));
            if let Some(observed) = &mut observed {
                observed.add(&spelling);
            }
        });
        if let Some(observed) = observed {
            *nulls = Nulls::with_frequencies_of(self, &observed, candidates);
        }
        Scored { generated, sums }
    }

    fn add_charge(&self, filtered: &mut Filtered, charge: u8) {
        if !filtered.charges.contains(&charge) {
            let view = View::new(
                &filtered.peaks,
                filtered.spectrum.precursor_mz,
                charge,
                &self.settings.scorer,
                self.tolerances.fragment_tolerance,
            );
            filtered.evidence.push(Evidence::new(&view, self.grid, &self.scorers));
            filtered.charges.push(charge);
        }
    }
}

fn skipped(spectrum: &Spectrum, reason: Reason, detail: String) -> Skipped {
    Skipped { index: spectrum.index, id: spectrum.id.clone(), reason, detail }
}
