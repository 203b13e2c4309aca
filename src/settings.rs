//! A pipeline: the settings of every stage, as a TOML file holds them.

mod file;
mod values;

use serde::{Deserialize, Serialize};

pub use self::values::{Auto, Cleavage, Decoys, Frequencies, Lengths, Statistics};
use crate::chemistry::{
    enzyme::{Enzyme, TRYPSIN},
    modification::{Modification, Position},
    tolerance::Tolerance,
};

/// The version of the pipeline file's format.
const VERSION: u32 = 1;

/// The settings of every stage of a search. The default is what a search uses when it is given none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    version: u32,
    pub filter: Filter,
    pub histogram: Histogram,
    pub candidates: Candidates,
    pub scorer: Scoring,
    pub combiner: Combiner,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Filter {
    pub fragment_tolerance: Auto<Tolerance>,
    pub min_peaks: usize,
    /// At high resolution, fold each isotope envelope into one singly charged peak.
    pub deisotope: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Histogram {
    pub statistics: Statistics,
    pub frequencies: Frequencies,
    /// Keep P at or above 1 / (number of possible peptides).
    pub floor: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Candidates {
    pub precursor_tolerance: Auto<Tolerance>,
    pub isotope_errors: Auto<Vec<i8>>,
    pub enzyme: Enzyme,
    pub cleavage: Cleavage,
    pub missed_cleavages: u8,
    pub length: Lengths,
    pub fixed_mods: Vec<Modification>,
    pub variable_mods: Vec<Modification>,
    pub max_mods: u8,
    pub decoys: Decoys,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scoring {
    pub scorers: Vec<String>,
    /// Count the bins beside each b and y ion in XCorr and K-score, as the paper does.
    pub flanks: bool,
    pub max_fragment_charge: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Combiner {
    pub top: usize,
    /// Also keep each peptide with this E-value or better from any scorer; 0 keeps none.
    pub keep_evalue: f64,
    /// The paper's rule: a peptide with a correct N-terminal cleavage takes N from its own kind alone.
    pub count_by_cleavage: bool,
}

/// The tolerances in force for one run, whether they were given or taken from its spectra.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tolerances {
    pub precursor_tolerance: Tolerance,
    pub isotope_errors: Vec<i8>,
    pub fragment_tolerance: Tolerance,
}

impl Scoring {
    /// The highest charge of the fragments of a precursor with this one.
    pub fn fragment_charge(&self, precursor_charge: u8) -> u8 {
        precursor_charge.saturating_sub(1).min(self.max_fragment_charge).max(1)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            version: VERSION,
            filter: Filter::default(),
            histogram: Histogram::default(),
            candidates: Candidates::default(),
            scorer: Scoring::default(),
            combiner: Combiner::default(),
        }
    }
}

impl Default for Filter {
    fn default() -> Self {
        Self { fragment_tolerance: Auto::Auto, min_peaks: 6, deisotope: true }
    }
}

impl Default for Candidates {
    fn default() -> Self {
        let on = |letter, shift_da| Modification { position: Position::Anywhere, residues: vec![letter], shift_da };
        Self {
            precursor_tolerance: Auto::Auto,
            isotope_errors: Auto::Auto,
            enzyme: TRYPSIN,
            cleavage: Cleavage::Full,
            missed_cleavages: 2,
            length: Lengths { min: 7, max: 40 },
            fixed_mods: vec![on(b'C', 57.021464)],
            variable_mods: vec![on(b'M', 15.994915)],
            max_mods: 2,
            decoys: Decoys::Auto,
        }
    }
}

impl Default for Scoring {
    fn default() -> Self {
        let scorers = ["raid", "kscore", "hyperscore", "xcorr", "odds"].map(String::from).to_vec();
        Self { scorers, flanks: false, max_fragment_charge: 3 }
    }
}

impl Default for Combiner {
    fn default() -> Self {
        Self { top: 5, keep_evalue: 0.0, count_by_cleavage: false }
    }
}
