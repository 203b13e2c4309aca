//! What a peptide should look like: the intensities of its b and y ions, and when it elutes.
//!
//! Two small networks are built into the program. `training/` makes their weights from public measurements.

pub mod agreement;
pub mod intensity;
mod network;
pub mod retention;
#[cfg(test)]
mod tests;

use self::intensity::{IONS, Intensities, Precursor, Style};
use crate::{chemistry::peptide::Peptide, spectrum::Activation};

/// The residues that the networks know. Oxidised M and phosphorylated S, T and Y follow them.
const LETTERS: &[u8; 20] = b"ACDEFGHIKLMNPQRSTVWY";
const MODIFIED: [(u8, f64); 4] = [(b'M', 15.9949), (b'S', 79.9663), (b'T', 79.9663), (b'Y', 79.9663)];
const KINDS: usize = LETTERS.len() + MODIFIED.len();
const ACETYL_DA: f64 = 42.0106;
const SAME_SHIFT_DA: f64 = 0.01;

/// One predicted peak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fragment {
    /// `b` or `y`.
    pub series: char,
    /// Its residues.
    pub number: usize,
    pub charge: u8,
    pub mz: f64,
    /// As a share of the strongest.
    pub intensity: f32,
}

/// The b and y ions of one and two charges, from the shipped weights alone. None for ETD and EThcD.
pub fn fragments(peptide: &Peptide, charge: u8, activation: Activation) -> Option<Vec<Fragment>> {
    let (style, precursor) = (Style::of(activation)?, Precursor::new(peptide, charge));
    let roots = Intensities::shipped(style).roots(&precursor);
    let is_possible = |at: &usize| IONS[at % IONS.len()].1 <= charge;
    let top = (0..roots.len()).filter(is_possible).map(|at| roots[at]).fold(0.0, f32::max);
    let fragment = |at: usize| {
        let (bond, (series, charge)) = (at / IONS.len(), IONS[at % IONS.len()]);
        let number = if series == 'b' { bond + 1 } else { peptide.residues.len() - bond - 1 };
        Fragment { series, number, charge, mz: precursor.mz[at], intensity: (roots[at] / top).powi(2) }
    };
    Some((0..roots.len()).filter(is_possible).map(fragment).collect())
}

/// A peptide as the networks see it. A modification that they do not know is left to a run's own adaptation.
#[derive(Clone, Debug)]
struct Spelling {
    kinds: Vec<usize>,
    is_acetylated: bool,
}

impl Spelling {
    fn of(peptide: &Peptide) -> Self {
        let kind = |(&letter, &shift_da): (&u8, &f64)| {
            let is_it = |known: &(u8, f64)| known.0 == letter && (known.1 - shift_da).abs() < SAME_SHIFT_DA;
            // Selenocysteine is taken for cysteine, and any other rarity for leucine.
            let plain = || LETTERS.binary_search(&letter).unwrap_or(if letter == b'U' { 1 } else { 9 });
            MODIFIED.iter().position(is_it).map_or_else(plain, |at| LETTERS.len() + at)
        };
        Self {
            kinds: peptide.residues.iter().zip(&peptide.shifts_da).map(kind).collect(),
            is_acetylated: (peptide.nterm_da - ACETYL_DA).abs() < SAME_SHIFT_DA,
        }
    }
}
