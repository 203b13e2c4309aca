//! One row of the matches table, before it becomes Arrow.

use crate::chemistry::peptide::Peptide;

/// What all rows of one spectrum share.
#[derive(Clone, Debug, Default)]
pub struct SpectrumRows {
    pub index: u64,
    pub id: String,
    pub scan: Option<i64>,
    pub retention_time_s: Option<f64>,
    pub precursor_mz: f64,
    /// Best first.
    pub matches: Vec<Match>,
}

#[derive(Clone, Debug, Default)]
pub struct Match {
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
    pub engine: Option<EngineScore>,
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
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub score: f64,
    pub pvalue: f64,
    /// With exact statistics: the best score that any peptide could reach, and the number at or above this one.
    pub exact: Option<(f64, f64)>,
}

/// How the peptide's b and y ions lie in the spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fragments {
    /// Bonds with a matched b ion, and with a matched y ion.
    pub matched_b: u8,
    pub matched_y: u8,
    /// The most consecutive bonds matched by one series.
    pub longest_series: u8,
    /// The share of the spectrum's intensity in matched peaks.
    pub matched_intensity: f64,
    /// Mean and standard deviation of measured less calculated m/z, weighted by the square root of intensity.
    pub error_da: f64,
    pub error_spread_da: f64,
    /// The mean error in ppm.
    pub error_ppm: f64,
}

/// What another engine said of a hit that is being rescored.
#[derive(Clone, Debug, Default)]
pub struct EngineScore {
    pub name: String,
    pub score: Option<f64>,
    pub evalue: Option<f64>,
    pub combined_evalue: Option<f64>,
}
