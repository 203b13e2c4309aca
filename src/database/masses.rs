//! What residues and termini weigh with their fixed modifications.
//!
//! Masses are summed as integers, so peptides with the same residues weigh exactly the same in any order.

use super::{
    modified::Codes,
    proteins::{Ends, Proteins, Span},
};
use crate::chemistry::{
    mass::{WATER, fold_leucine, residue_da},
    modification::{Modification, Position},
};
use crate::formats::fasta::Group;

/// A mass in units of 2⁻³² Da.
pub type Mass = i64;
pub const DALTON: Mass = 1 << 32;

pub fn from_da(da: f64) -> Mass {
    (da * DALTON as f64).round() as Mass
}

pub fn to_da(mass: Mass) -> f64 {
    mass as f64 / DALTON as f64
}

/// A value for each letter of the text.
#[derive(Clone, Debug)]
pub struct ByLetter<T>([T; 256]);

impl<T: Copy> ByLetter<T> {
    pub fn new(value: impl Fn(u8) -> T) -> Self {
        Self(std::array::from_fn(|letter| value(letter as u8)))
    }

    /// Quicker to make, where only these letters will be asked for.
    #[inline]
    pub fn only(letters: &[u8], value: impl Fn(u8) -> T) -> Self
    where
        T: Default,
    {
        let mut values = [T::default(); 256];
        letters.iter().for_each(|&letter| values[usize::from(letter)] = value(letter));
        Self(values)
    }

    #[inline(always)]
    pub fn of(&self, letter: u8) -> T {
        self.0[usize::from(letter)]
    }
}

/// The letters that have a mass.
pub fn residues() -> impl Iterator<Item = u8> + Clone {
    (b'A'..=b'Z').filter(|&letter| residue_da(letter).is_some())
}

/// The fixed shifts of one terminus, by the residue there.
pub struct Terminus {
    peptide_da: ByLetter<f64>,
    protein_da: ByLetter<f64>,
    /// Inside a protein, and at its end.
    shifts: ByLetter<[Mass; 2]>,
}

impl Terminus {
    fn new(peptide_da: ByLetter<f64>, protein_da: ByLetter<f64>) -> Self {
        let shifts = |letter| [0.0, protein_da.of(letter)].map(|more| from_da(peptide_da.of(letter) + more));
        Self { shifts: ByLetter::new(shifts), peptide_da, protein_da }
    }

    pub fn shift(&self, letter: u8, ends_protein: bool) -> Mass {
        self.shifts.of(letter)[usize::from(ends_protein)]
    }

    pub fn shift_da(&self, letter: u8, ends_protein: bool) -> f64 {
        self.peptide_da.of(letter) + if ends_protein { self.protein_da.of(letter) } else { 0.0 }
    }

    /// All that it can add to one of these letters, rising.
    pub fn distinct(&self, letters: &[u8]) -> Vec<Mass> {
        let mut shifts = Vec::from_iter(letters.iter().flat_map(|&letter| self.shifts.of(letter)));
        shifts.sort_unstable();
        shifts.dedup();
        shifts
    }
}

pub struct Masses {
    pub codes: Codes,
    /// Every letter with a mass, those of modified residues too.
    pub letters: Vec<u8>,
    /// One letter for all that weigh the same: L for J, and for I unless a fixed modification tells them apart.
    pub folded: ByLetter<u8>,
    /// 0 for a letter without a mass.
    pub residue: ByLetter<Mass>,
    pub residue_da: ByLetter<f64>,
    /// The part of `residue_da` that is modification.
    pub shift_da: ByLetter<f64>,
    pub n: Terminus,
    pub c: Terminus,
    pub water: Mass,
    /// Whether any terminus has a fixed shift.
    pub shifts_ends: bool,
    shifts_protein_ends: bool,
}

impl Masses {
    pub fn new(fixed: &[Modification], codes: Codes) -> Self {
        let shifts_da = |position, annotated: Option<Group>| {
            ByLetter::new(|code| {
                let fitting = fixed.iter().filter(|m| m.position == position && m.fits(codes.plain(code)));
                let fixed_da = fitting.fold(0.0, |sum, modification| sum + modification.shift_da);
                fixed_da + annotated.and_then(|group| codes.added_da(code, group)).unwrap_or(0.0)
            })
        };
        let shift_da = shifts_da(Position::Anywhere, Some(Group::SideChain));
        let shifted_da = ByLetter::new(|code| residue_da(codes.plain(code)).map_or(0.0, |da| da + shift_da.of(code)));
        let mut tables = fixed.iter().map(|modification| shifts_da(modification.position, None));
        let keeps_isoleucine = tables.any(|shift_da| shift_da.of(b'I') != shift_da.of(b'L'));
        Self {
            letters: residues().chain(codes.letters()).collect(),
            folded: ByLetter::new(
                |letter| if letter == b'I' && keeps_isoleucine { letter } else { fold_leucine(letter) },
            ),
            residue: ByLetter::new(|letter| from_da(shifted_da.of(letter))),
            residue_da: shifted_da,
            shift_da,
            n: Terminus::new(shifts_da(Position::PeptideN, Some(Group::Nterm)), shifts_da(Position::ProteinN, None)),
            c: Terminus::new(shifts_da(Position::PeptideC, Some(Group::Cterm)), shifts_da(Position::ProteinC, None)),
            water: from_da(WATER),
            shifts_ends: fixed.iter().any(|m| m.position != Position::Anywhere)
                || codes.letters().any(|code| codes.added_da(code, Group::SideChain).is_none()),
            shifts_protein_ends: fixed.iter().any(|m| matches!(m.position, Position::ProteinN | Position::ProteinC)),
            codes,
        }
    }

    /// The ends that carry a fixed modification of the protein. They make one sequence into different peptides.
    #[inline]
    pub fn shifted_ends(&self, proteins: &Proteins, span: Span) -> Ends {
        if !self.shifts_protein_ends {
            return Ends::default();
        }
        let (letters, ends) = (proteins.letters(span), proteins.ends(span));
        Ends {
            n: ends.n && self.n.protein_da.of(letters[0]) != 0.0,
            c: ends.c && self.c.protein_da.of(letters[span.len - 1]) != 0.0,
        }
    }

    /// What a peptide weighs beyond its residues.
    #[inline]
    pub fn of_termini(&self, proteins: &Proteins, span: Span) -> Mass {
        if !self.shifts_ends {
            return self.water;
        }
        let (letters, ends) = (proteins.letters(span), self.shifted_ends(proteins, span));
        self.water + self.n.shift(letters[0], ends.n) + self.c.shift(letters[span.len - 1], ends.c)
    }

    /// What these letters weigh inside a protein, and at either or both of its ends.
    pub fn wherever(&self, letters: &[u8]) -> impl Iterator<Item = Mass> {
        let plain = self.water + letters.iter().map(|&letter| self.residue.of(letter)).sum::<Mass>();
        let (n, c) = (self.n.shifts.of(letters[0]), self.c.shifts.of(letters[letters.len() - 1]));
        n.into_iter().flat_map(move |n| c.map(|c| plain + n + c))
    }

    #[inline]
    pub fn of(&self, proteins: &Proteins, span: Span) -> Mass {
        let residues: Mass = proteins.letters(span).iter().map(|&letter| self.residue.of(letter)).sum();
        residues + self.of_termini(proteins, span)
    }
}
