//! One row of the matches table, before it becomes Arrow.

use crate::{
    chemistry::peptide::Peptide,
    scoring::fragments::Fragments,
    spectrum::{Activation, Analyser, Peak},
};

/// By chance, one spectrum in a thousand has a match this good.
pub const STRONG_EVALUE: f64 = 0.001;

/// What all rows of one spectrum share.
#[derive(Clone, Debug, Default)]
pub struct SpectrumRows {
    pub index: u64,
    pub id: String,
    pub scan: Option<i64>,
    pub retention_time_s: Option<f64>,
    pub precursor_mz: f64,
    pub activation: Option<Activation>,
    pub analyser: Option<Analyser>,
    pub ion_mobility: Option<f64>,
    pub faims_cv: Option<f64>,
    /// What recalibration took off the precursor's m/z before the search.
    pub mass_correction_ppm: Option<f64>,
    /// Those of the selected precursor, best first, and then those of each further one.
    pub matches: Vec<Match>,
    /// For `table::spectra`.
    pub peaks: Vec<Peak>,
    pub tail: Vec<(f32, f32)>,
}

/// Which of the isolated ions a match is of.
#[derive(Clone, Copy, Debug, Default)]
pub struct Precursor {
    /// 0 for the selected one.
    pub number: u8,
    pub found: Found,
    /// None for the spectrum's own.
    pub mz: Option<f64>,
    pub envelope: Option<Envelope>,
}

/// How a precursor came to be searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Found {
    #[default]
    Selected,
    /// As an isotope envelope of the survey scan.
    Envelope,
    /// As any mass in the isolation window.
    Window,
}

impl Found {
    /// The value in the `precursor_origin` column.
    pub fn name(self) -> &'static str {
        ["selected", "envelope", "window"][self as usize]
    }
}

/// What the survey scan holds where the peptide's isotopes must lie. All are 0 if it holds nothing there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Envelope {
    pub intensity: f64,
    /// Its share of the intensity in the isolation window.
    pub share: f64,
    /// The cosine between its isotopes, with the place before the first, and those of an average peptide.
    pub fit: f64,
}

/// A mass that no listed modification explains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shift {
    pub da: f64,
    /// Its residue, from 1. None if no fragment keeps it; then it is not in the peptide either.
    pub position: Option<u8>,
}

impl Shift {
    /// What the precursor weighs beyond its peptide.
    pub fn labile_da(shift: Option<Self>) -> f64 {
        shift.filter(|shift| shift.position.is_none()).map_or(0.0, |shift| shift.da)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Match {
    pub precursor: Precursor,
    pub charge: u8,
    pub peptide: Peptide,
    pub origin: Origin,
    pub mass_error_ppm: f64,
    pub isotope_error: i8,
    /// N, where it is known.
    pub candidates: Option<u64>,
    /// One for each scorer of the search, in its order.
    pub scores: Vec<Score>,
    pub fisher_pvalue: f64,
    pub fisher_evalue: Option<f64>,
    pub combined_score: f64,
    pub combined_pvalue: f64,
    /// The combined score less that of the best other sequence: below zero for all but the best.
    pub combined_gap: f64,
    pub fragments: Fragments,
    pub shift: Option<Shift>,
    pub engine: Option<EngineScore>,
}

impl Match {
    /// A list of peptides has no N, and is judged as if it had been picked from a small database.
    pub fn evalue(&self) -> f64 {
        self.combined_pvalue * self.candidates.unwrap_or(1000) as f64
    }

    /// Whether it is a target or a decoy.
    pub fn is_strong(&self) -> bool {
        self.evalue() <= STRONG_EVALUE
    }
}

/// Where a peptide comes from. A generated decoy has the flanks and missed cleavages of its target.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// Accessions in rising order, each with the peptide's first position in it, from 1. It is 0 where unknown.
    pub proteins: Vec<(String, u32)>,
    pub is_decoy: bool,
    /// The residues on either side in the first protein: `-` at its end, `X` where unknown.
    pub flanks: [u8; 2],
    pub missed_cleavages: u8,
    /// How many of its two ends the enzyme, or the end of a protein, explains.
    pub enzymatic_termini: u8,
    /// The annotation that it needs, as in `P12345:A123T`.
    pub variant: Option<String>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub score: f64,
    pub pvalue: f64,
    /// With exact statistics: the best score that any peptide could reach, and the number at or above this one.
    pub exact: Option<(f64, f64)>,
}

/// What another engine said of a hit that is being rescored.
#[derive(Clone, Debug, Default)]
pub struct EngineScore {
    pub name: String,
    pub score: Option<f64>,
    pub evalue: Option<f64>,
    pub combined_evalue: Option<f64>,
}
