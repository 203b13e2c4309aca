//! The residues that all possible peptides are made of, and how common each is.

use super::{
    enzyme::Enzyme,
    mass::{ROBINSON, residue_da},
    modification::{self, MIN_RESIDUE_DA, Modification, Position},
};

/// A residue in one state of modification.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Residue {
    /// I and L are two residues here.
    pub letter: u8,
    /// With its modifications, and at an end of the peptide with those of that terminus.
    pub mass_da: f64,
    pub frequency: f64,
}

/// The residues that can stand at each place in a peptide. The frequencies of each list add up to 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Composition {
    pub first: Vec<Residue>,
    pub inner: Vec<Residue>,
    pub last: Vec<Residue>,
}

impl Composition {
    /// Robinson's frequencies, shared evenly among each residue's forms. The enzyme fixes the last residue, or the
    /// first if it cuts before its residues.
    pub fn robinson(enzyme: Enzyme, fixed: &[Modification], variable: &[Modification]) -> Self {
        let (fixed, variable) = (&modification::fixed_once(fixed), &modification::net(fixed, variable));
        let at = |allowed: &[u8], termini: &[Position]| {
            let letters = ROBINSON.iter().filter(|(letter, _)| allowed.is_empty() || allowed.contains(letter));
            let residues = letters.flat_map(|&(letter, frequency)| {
                let masses = forms_da(letter, termini, fixed, variable);
                let frequency = frequency / masses.len() as f64;
                masses.into_iter().map(move |mass_da| Residue { letter, mass_da, frequency })
            });
            normalized(residues.collect())
        };
        Self {
            first: at(enzyme.first_residues(), &[Position::PeptideN, Position::ProteinN]),
            inner: at(&[], &[]),
            last: at(enzyme.last_residues(), &[Position::PeptideC, Position::ProteinC]),
        }
    }
}

/// These residues with frequencies that add up to 1, less those that never occur.
pub fn normalized(mut residues: Vec<Residue>) -> Vec<Residue> {
    residues.retain(|residue| residue.frequency > 0.0);
    let total: f64 = residues.iter().map(|residue| residue.frequency).sum();
    residues.iter_mut().for_each(|residue| residue.frequency /= total);
    residues
}

/// Every mass that a residue can have at a place: with at most one variable modification of its own, and one of the
/// terminus.
fn forms_da(letter: u8, termini: &[Position], fixed: &[Modification], variable: &[Modification]) -> Vec<f64> {
    let shifts = |modifications: &[Modification], positions: &[Position]| -> Vec<f64> {
        let fitting = modifications.iter().filter(|m| positions.contains(&m.position) && m.fits(letter));
        fitting.map(|modification| modification.shift_da).collect()
    };
    let own = &[Position::Anywhere];
    // Few peptides are at a protein's end, so its fixed modifications are a choice among all peptides.
    let (of_peptide, of_protein) = termini.split_at(termini.len() / 2);
    let fixed_da: f64 = [shifts(fixed, own), shifts(fixed, of_peptide)].concat().iter().sum();
    let plain_da = residue_da(letter).unwrap_or(0.0) + fixed_da;
    let of_terminus = [vec![0.0], shifts(variable, termini), shifts(fixed, of_protein)].concat();
    let of_residue = [vec![0.0], shifts(variable, own)].concat();
    let forms = of_residue.iter().flat_map(|own| of_terminus.iter().map(move |end| plain_da + own + end));
    forms.filter(|&mass_da| mass_da >= MIN_RESIDUE_DA).collect()
}
