//! A peptide with all its mass shifts.

use std::fmt;

use super::mass::{WATER, residue_da};

/// It has at least two residues, each an upper-case letter with a mass, and one shift for each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Peptide {
    pub residues: Vec<u8>,
    /// Fixed and variable modifications together; 0 on a plain residue.
    pub shifts_da: Vec<f64>,
    pub nterm_da: f64,
    pub cterm_da: f64,
}

impl Peptide {
    pub fn unmodified(residues: &[u8]) -> Self {
        Self { residues: residues.to_vec(), shifts_da: vec![0.0; residues.len()], ..Self::default() }
    }

    /// Each residue's mass with its shift. The termini's shifts are not in them.
    pub fn residue_masses(&self) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator {
        self.residues.iter().zip(&self.shifts_da).map(|(&letter, shift)| residue_da(letter).unwrap_or(0.0) + shift)
    }

    /// Neutral and monoisotopic.
    pub fn mass_da(&self) -> f64 {
        self.residue_masses().sum::<f64>() + self.nterm_da + self.cterm_da + WATER
    }

    pub fn sequence(&self) -> String {
        String::from_utf8_lossy(&self.residues).into_owned()
    }
}

/// ProForma 2.0 with mass shifts, as in `[+42.0106]-PEC[+57.0215]K`.
impl fmt::Display for Peptide {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.nterm_da != 0.0 {
            write!(f, "[{:+.4}]-", self.nterm_da)?;
        }
        for (&letter, &shift) in self.residues.iter().zip(&self.shifts_da) {
            fmt::Write::write_char(f, letter as char)?;
            if shift != 0.0 {
                write!(f, "[{shift:+.4}]")?;
            }
        }
        if self.cterm_da != 0.0 {
            write!(f, "-[{:+.4}]", self.cterm_da)?;
        }
        Ok(())
    }
}
