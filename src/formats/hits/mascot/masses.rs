//! The `masses` section of a Mascot file, and the modified peptides that are written in its terms.

use super::Fields;
use crate::{
    chemistry::{
        peptide::Peptide,
        proforma::{CTERM_GROUP_DA, NTERM_GROUP_DA},
        unimod,
    },
    formats::hits::hit::{self, Fault, float, plain_da},
};

pub struct Masses {
    /// Fixed shifts by letter from A, then those of the N- and C-terminus.
    fixed: [f64; 28],
    /// Variable shifts by their digit, in base 36.
    variable: [Option<f64>; 36],
}

impl Masses {
    pub fn new(fields: &Fields, average: bool) -> Result<Self, Fault> {
        let mut masses = Self { fixed: [0.0; 28], variable: [None; 36] };
        let residues =
            (b'A'..=b'Z').map(|letter| ((letter.to_ascii_lowercase() as char).into(), plain_da(letter, average)));
        let termini = [(String::from("n_term"), NTERM_GROUP_DA), ("c_term".into(), CTERM_GROUP_DA)];
        // Fixed modifications are part of the residues' masses. A letter that is out of use has mass 0.
        for (shift, (key, plain)) in masses.fixed.iter_mut().zip(residues.chain(termini)) {
            let mass = fields.get(&key).map_or(Ok(0.0), |mass| float("a residue's mass", mass))?;
            // Tables of average masses differ in the third decimal.
            if mass > 0.0 && plain > 0.0 && (mass - plain).abs() > 0.02 {
                *shift = mass - plain;
            }
        }
        for (digit, shift) in masses.variable.iter_mut().enumerate() {
            if let Some(value) = fields.get(&format!("delta{digit}")) {
                let (mass, name) = value.split_once(',').unwrap_or((value, ""));
                *shift =
                    Some(unimod::shift_da(name).filter(|_| average).unwrap_or(float("a modification's mass", mass)?));
            }
        }
        Ok(masses)
    }

    /// `mods` has a digit for the N-terminus, one for each residue, and one for the C-terminus.
    pub fn peptide(&self, letters: &str, mods: &str, mass_da: f64, fields: &Fields) -> Result<Peptide, Fault> {
        let mut peptide = hit::sequence(letters)?;
        // `3,X,F` says which residue Mascot took for an ambiguous letter.
        for swap in fields.get("subst").unwrap_or_default().split(',').collect::<Vec<_>>().chunks_exact(3) {
            let at = hit::offset(&peptide, hit::whole("a substitution's place", swap[0])?)?;
            peptide.residues[at] = hit::flank(swap[2]);
        }
        let mut variable = vec![0.0; peptide.residues.len() + 2];
        for digits in [Some(mods), fields.get("summed_mods")].into_iter().flatten() {
            if digits.len() != variable.len() {
                return Err("the string of modifications does not fit the peptide".into());
            }
            for (shift, digit) in variable.iter_mut().zip(digits.chars()) {
                *shift += self.variable_da(digit, fields)?;
            }
        }
        let residues = peptide.residues.iter().map(|letter| match letter {
            b'A'..=b'Z' => self.fixed[usize::from(letter - b'A')],
            _ => 0.0,
        });
        let fixed: Vec<f64> = [self.fixed[26]].into_iter().chain(residues).chain([self.fixed[27]]).collect();
        // Versions differ on whether a variable modification adds to a fixed one or replaces it. The mass tells.
        let [added, replaced] = [true, false].map(|adds| {
            let shifts: Vec<f64> = (fixed.iter().zip(&variable))
                .map(|(&fixed, &variable)| if adds || variable == 0.0 { fixed + variable } else { variable })
                .collect();
            let (nterm_da, cterm_da) = (shifts[0], shifts[shifts.len() - 1]);
            Peptide {
                residues: peptide.residues.clone(),
                shifts_da: shifts[1..shifts.len() - 1].into(),
                nterm_da,
                cterm_da,
            }
        });
        Ok(if (replaced.mass_da() - mass_da).abs() < (added.mass_da() - mass_da).abs() { replaced } else { added })
    }

    fn variable_da(&self, digit: char, fields: &Fields) -> Result<f64, Fault> {
        match digit {
            '0' => Ok(0.0),
            // An error-tolerant search writes its find beside the hit.
            'X' => float("et_mods", fields.get("et_mods").and_then(|mods| mods.split(',').next()).unwrap_or_default()),
            _ => (digit.to_digit(36).and_then(|digit| self.variable[digit as usize]))
                .ok_or_else(|| format!("modification {digit:?} is not in the `masses` section").into()),
        }
    }
}
