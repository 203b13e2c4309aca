//! The confident matches of some spectra, with their mass errors.

use crate::{
    chemistry::{
        mass::{ISOTOPE, PROTON, neutral_da},
        peptide::Peptide,
    },
    drift::Errors,
    search::{Engine, ions},
    spectrum::{Analyser, Spectrum},
    survey::strongest_near,
    table::row::STRONG_EVALUE,
};

#[derive(Default)]
pub struct Evidence {
    pub candidates: usize,
    pub searched: usize,
    /// In the order of their spectra. Decoys are among them.
    pub matches: Vec<Observed>,
}

pub struct Observed {
    pub peptide: Peptide,
    pub flanks: [u8; 2],
    pub analyser: Option<Analyser>,
    pub precursor_mz: f64,
    /// Measured less calculated neutral mass, with any isotope error.
    pub error_da: f64,
    /// Each main ion's m/z, and how far the strongest peak near it lies above.
    pub fragments_da: Vec<(f64, f64)>,
}

impl Evidence {
    /// Errors are those that are left after the spectra's own drift. A fragment's is looked for within `reach_da`.
    pub fn of(engine: &Engine, spectra: Vec<Spectrum>, reach_da: f64) -> Self {
        let mut evidence = Self::default();
        for found in spectra.into_iter().filter_map(|spectrum| engine.search(spectrum).ok()) {
            evidence.candidates += found.candidates;
            evidence.searched += 1;
            let Some(best) = found.matches.into_iter().next().filter(|best| best.is_strong()) else { continue };
            let Spectrum { precursor_mz, peaks, acquisition, .. } = found.spectrum;
            let ions = ions::neutral_masses(&best.peptide, acquisition.activation.unwrap_or_default(), 1).into_iter();
            let error = |mz: f64| Some((mz, strongest_near(&peaks, mz, reach_da)?.mz - mz));
            evidence.matches.push(Observed {
                error_da: neutral_da(precursor_mz, best.charge) - best.peptide.mass_da(),
                fragments_da: ions.filter_map(|neutral_da| error(neutral_da + PROTON)).collect(),
                peptide: best.peptide,
                flanks: best.origin.flanks,
                analyser: acquisition.analyser,
                precursor_mz,
            });
        }
        evidence
    }

    pub fn append(&mut self, other: Self) {
        self.candidates += other.candidates;
        self.searched += other.searched;
        self.matches.extend(other.matches);
    }

    /// Whether there are several times more matches than chance would give.
    pub fn is_telling(&self) -> bool {
        self.matches.len() >= 3 && self.matches.len() as f64 >= 10.0 * STRONG_EVALUE * self.searched as f64
    }

    /// One match of each sequence. A few abundant peptides can fill the start of a run.
    pub fn distinct(&self) -> Vec<&Observed> {
        let mut distinct = Vec::from_iter(&self.matches);
        distinct.sort_by_key(|observed| &observed.peptide.residues);
        distinct.dedup_by_key(|observed| &observed.peptide.residues);
        distinct
    }
}

impl Observed {
    /// From the nearest isotope.
    pub fn error_ppm(&self) -> f64 {
        (self.error_da - (self.error_da / ISOTOPE).round() * ISOTOPE) / self.peptide.mass_da() * 1e6
    }

    /// An ion trap's fragments tell nothing in ppm.
    pub fn errors(&self) -> Errors {
        let fragments = self.fragments_da.iter().filter(|_| self.analyser != Some(Analyser::IonTrap));
        let fragments = fragments.map(|&(mz, error_da)| (mz, error_da / mz * 1e6)).collect();
        Errors { precursor: vec![(self.precursor_mz, self.error_ppm())], fragments }
    }
}
