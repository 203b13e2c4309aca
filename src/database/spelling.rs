//! What a form spells: masses for the scorer, and a peptide for a row.

use super::{digest::Digest, form::Form, variable::Place};
use crate::{
    candidates::Spelling,
    chemistry::{mass::fold_leucine, peptide::Peptide},
};

impl Form {
    pub fn spell(self, digest: &Digest, spelling: &mut Spelling) {
        let span = self.span();
        spelling.letters.clear();
        spelling
            .letters
            .extend(digest.proteins.letters(span).iter().map(|&code| fold_leucine(digest.masses.codes.plain(code))));
        spelling.masses_da.clear();
        spelling.masses_da.extend((0..span.len).map(|position| self.residue_da(digest, position)));
        if self.is_reversed() {
            spelling.letters[1..span.len - 1].reverse();
            spelling.masses_da[1..span.len - 1].reverse();
        }
    }

    /// The residue at this position before any reversal, with its modifications and those of its terminus.
    #[inline]
    pub fn residue_da(self, digest: &Digest, position: usize) -> f64 {
        let (span, masses) = (self.span(), &digest.masses);
        let (letter, ends) = (digest.proteins.letters(span)[position], || masses.shifted_ends(&digest.proteins, span));
        let terminus_da = match position {
            0 => masses.n.shift_da(letter, ends().n),
            _ if position + 1 == span.len => masses.c.shift_da(letter, ends().c),
            _ => 0.0,
        };
        let shifts =
            self.placed().filter(|placed| placed.0 == position).map(|placed| digest.variable.shifts[placed.1].da);
        shifts.fold(masses.residue_da.of(letter) + terminus_da, |sum, shift_da| sum + shift_da)
    }

    /// The peptide, with I and L as they stand at `start`.
    pub fn peptide(self, digest: &Digest, start: usize) -> Peptide {
        let (span, masses) = (self.span(), &digest.masses);
        let (residues, last) = (&digest.proteins.text[start..start + span.len], span.len - 1);
        let ends = masses.shifted_ends(&digest.proteins, span);
        let mut peptide = Peptide {
            shifts_da: residues.iter().map(|&letter| masses.shift_da.of(letter)).collect(),
            nterm_da: masses.n.shift_da(residues[0], ends.n),
            cterm_da: masses.c.shift_da(residues[last], ends.c),
            residues: residues.iter().map(|&code| masses.codes.plain(code)).collect(),
        };
        for (position, index) in self.placed() {
            let shift = &digest.variable.shifts[index];
            *match shift.place {
                Place::Residue => &mut peptide.shifts_da[position],
                Place::N => &mut peptide.nterm_da,
                Place::C => &mut peptide.cterm_da,
            } += shift.da;
        }
        if self.is_reversed() {
            peptide.residues[1..last].reverse();
            peptide.shifts_da[1..last].reverse();
        }
        peptide
    }
}
