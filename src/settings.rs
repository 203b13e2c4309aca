//! A pipeline: the settings of every stage, as a TOML file holds them.

mod choice;
mod file;
mod shifts;
mod values;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use self::{
    choice::{Chemistry, Choice, Tolerances},
    shifts::Shifts,
    values::{Auto, Charges, Cleavage, Decoys, Findable, Frequencies, Lengths, QuantMethod, Statistics, Switch},
};
use crate::chemistry::{
    enzyme::{Enzyme, TRYPSIN},
    modification::{Modification, Position},
    tolerance::Tolerance,
};
use crate::spectrum::Activation;

/// The version of the pipeline file's format.
const VERSION: u32 = 1;

/// The settings of every stage of a search. The default is what a pipeline file gets for the keys that it leaves out:
/// a plain search, so that a stored file keeps its meaning. The preset `auto` switches the rest on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    version: u32,
    pub reader: Reader,
    pub setup: Setup,
    pub precursors: Precursors,
    pub filter: Filter,
    pub histogram: Histogram,
    pub candidates: Candidates,
    pub scorer: Scoring,
    pub combiner: Combiner,
    pub rescoring: Rescoring,
    pub quant: Quant,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Reader {
    /// The command that makes an mzML at `{output}` of a file at `{input}` that cannot be read.
    pub convert: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Setup {
    /// What each run is asked for. `Candidates` has the first guess.
    pub find: Vec<Findable>,
    pub recalibrate: Switch,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Precursors {
    /// Also identify the other peptides in the isolation window.
    pub coisolated: Switch,
    pub shifts: Shifts,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rescoring {
    /// Use predicted intensities and retention times, and let them reorder a spectrum's rows.
    pub predictions: Switch,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Quant {
    pub method: QuantMethod,
    pub samples: Option<PathBuf>,
    pub impurities: Option<PathBuf>,
    pub match_between_runs: Switch,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Filter {
    pub fragment_tolerance: Auto<Tolerance>,
    pub min_peaks: usize,
    /// At high resolution, fold each isotope envelope into one singly charged peak.
    pub deisotope: bool,
    /// Tried where a spectrum states none. `auto` takes them from its peaks.
    pub charges: Auto<Charges>,
    /// That of spectra that state none. `auto` takes them for collision-induced.
    pub activation: Auto<Activation>,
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
    /// What marks the accessions of the FASTA's own decoys, if it is none of the usual marks.
    pub decoy_mark: Option<String>,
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
            reader: Reader::default(),
            setup: Setup::default(),
            precursors: Precursors::default(),
            filter: Filter::default(),
            histogram: Histogram::default(),
            candidates: Candidates::default(),
            scorer: Scoring::default(),
            combiner: Combiner::default(),
            rescoring: Rescoring::default(),
            quant: Quant::default(),
        }
    }
}

impl Default for Filter {
    fn default() -> Self {
        Self {
            fragment_tolerance: Auto::Auto,
            min_peaks: 6,
            deisotope: true,
            charges: Auto::Auto,
            activation: Auto::Auto,
        }
    }
}

impl Default for Candidates {
    fn default() -> Self {
        let on = |letter, shift_da| Modification::new(Position::Anywhere, vec![letter], shift_da);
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
            decoy_mark: None,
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

impl Default for Quant {
    fn default() -> Self {
        Self { method: QuantMethod::None, samples: None, impurities: None, match_between_runs: Switch::On }
    }
}
