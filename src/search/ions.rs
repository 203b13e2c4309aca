//! Where a reported peptide's main ions lie.

use crate::{chemistry::peptide::Peptide, scoring::ion::series, spectrum::Activation};

/// The neutral masses of the fragments that have at least `shortest` residues.
pub fn neutral_masses(peptide: &Peptide, activation: Activation, shortest: usize) -> Vec<f64> {
    let (residues, mut masses) = (Vec::from_iter(peptide.residue_masses()), Vec::new());
    for (_, ion) in series(activation) {
        let is_suffix = ion.side == 1;
        let mut residues_da = if is_suffix { peptide.cterm_da } else { peptide.nterm_da };
        for length in 1..residues.len() {
            residues_da += residues[if is_suffix { residues.len() - length } else { length - 1 }];
            masses.extend((length >= shortest).then_some(residues_da + ion.offset_da));
        }
    }
    masses
}
