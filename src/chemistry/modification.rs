//! A mass shift and the places that can carry it, as in `STY+79.966331` or `protein-nterm:Acetyl`.

use std::{fmt, str::FromStr};

use super::{mass::residue_da, unimod};

/// Larger than any glycan or tag that leaves a peptide searchable.
pub const MAX_SHIFT_DA: f64 = 5000.0;
/// No modification leaves less of a residue than this.
pub const MIN_RESIDUE_DA: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Anywhere,
    PeptideN,
    PeptideC,
    ProteinN,
    ProteinC,
}

const TERMINI: [(&str, Position); 4] = [
    ("nterm", Position::PeptideN),
    ("cterm", Position::PeptideC),
    ("protein-nterm", Position::ProteinN),
    ("protein-cterm", Position::ProteinC),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Modification {
    pub position: Position,
    /// Upper-case letters. Empty only at a terminus, where it means any residue.
    pub residues: Vec<u8>,
    pub shift_da: f64,
}

impl Modification {
    /// One that is given by its mass.
    pub fn new(position: Position, residues: Vec<u8>, shift_da: f64) -> Self {
        Self { position, residues, shift_da }
    }

    /// Whether this residue can carry it, given the right position. I and L are one residue.
    pub fn fits(&self, letter: u8) -> bool {
        let fold = super::mass::fold_leucine;
        self.residues.is_empty() || self.residues.iter().any(|&residue| fold(residue) == fold(letter))
    }
}

impl FromStr for Modification {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = |why: &str| format!("`{text}` is no modification: {why}");
        let (place, shift_da) = split_shift(text.trim()).map_err(|why| wrong(&why))?;
        let place = place.trim().to_ascii_lowercase().replace("-term", "term");
        let terminus = TERMINI.iter().find_map(|&(name, position)| Some((position, place.strip_prefix(name)?)));
        let (position, letters) = terminus.unwrap_or((Position::Anywhere, &place));
        let mut residues = letters.trim_start_matches('-').to_ascii_uppercase().into_bytes();
        residues.sort_unstable();
        residues.dedup();
        if position == Position::Anywhere && residues.is_empty() {
            return Err(wrong("it names no residue or terminus"));
        }
        for &letter in if residues.is_empty() { &b"G"[..] } else { &residues } {
            let mass = residue_da(letter).ok_or_else(|| wrong(&format!("`{}` is no residue", letter as char)))?;
            if mass + shift_da < MIN_RESIDUE_DA {
                return Err(wrong(&format!("it leaves less than {MIN_RESIDUE_DA} Da of {}", letter as char)));
            }
        }
        Ok(Self { position, residues, shift_da })
    }
}

fn split_shift(text: &str) -> Result<(&str, f64), String> {
    if let Some((place, name)) = text.split_once(':') {
        let shift = unimod::shift_da(name).ok_or_else(|| format!("`{name}` is no known name; give its mass"))?;
        return Ok((place, shift));
    }
    let sign = text.rfind(['+', '-']).unwrap_or(0);
    match text[sign..].replace(',', ".").replace(' ', "").parse::<f64>() {
        Ok(shift) if shift != 0.0 && shift.abs() <= MAX_SHIFT_DA => Ok((&text[..sign], shift)),
        Ok(_) => Err(format!("its mass must lie within ±{MAX_SHIFT_DA} Da, and not be 0")),
        Err(_) => Err("write it as in M+15.994915, nterm-Q-17.026549 or M:Oxidation".into()),
    }
}

impl fmt::Display for Modification {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some((name, _)) = TERMINI.iter().find(|terminus| terminus.1 == self.position) {
            write!(f, "{name}{}", if self.residues.is_empty() { "" } else { "-" })?;
        }
        write!(f, "{}{:+}", String::from_utf8_lossy(&self.residues), self.shift_da)
    }
}

super::serde_as_text!(Modification);
