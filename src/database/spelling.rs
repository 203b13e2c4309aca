//! What a form spells: masses for the scorer, and a peptide for a row.

use super::{digest::Digest, form::Form, variable::Place};
use crate::{candidates::Spelling, chemistry::peptide::Peptide};

impl Form {
    #[inline]
    pub fn spell(self, digest: &Digest, spelling: &mut Spelling) {
        let (span, masses) = (self.span(), &digest.masses);
        let (letters, last) = (digest.proteins.letters(span), span.len - 1);
        spelling.letters.clear();
        if self.is_reversed() {
            spelling.letters.extend(letters.iter().rev());
            spelling.letters.swap(0, last);
        } else {
            spelling.letters.extend_from_slice(letters);
        }
        spelling.masses_da.clear();
        spelling.masses_da.extend(spelling.letters.iter().map(|&letter| masses.residue_da.of(letter)));
        let ends = masses.shifted_ends(&digest.proteins, span);
        spelling.masses_da[0] += masses.n.shift_da(letters[0], ends.n);
        spelling.masses_da[last] += masses.c.shift_da(letters[last], ends.c);
        for (position, index) in self.placed() {
            let moves = self.is_reversed() && position != 0 && position != last;
            spelling.masses_da[if moves { last - position } else { position }] += digest.variable.shifts[index].da;
        }
    }

    /// The peptide, with I and L as they stand at `start`.
    pub fn peptide(self, digest: &Digest, start: usize) -> Peptide {
        let (span, masses) = (self.span(), &digest.masses);
        let (residues, last) = (digest.proteins.text[start..start + span.len].to_vec(), span.len - 1);
        let ends = masses.shifted_ends(&digest.proteins, span);
        let mut peptide = Peptide {
            shifts_da: residues.iter().map(|&letter| masses.shift_da.of(letter)).collect(),
            nterm_da: masses.n.shift_da(residues[0], ends.n),
            cterm_da: masses.c.shift_da(residues[last], ends.c),
            residues,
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
