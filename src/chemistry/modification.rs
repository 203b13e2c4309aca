//! A mass shift and the places that can carry it, as in `STY+79.966331` or `protein-nterm:Acetyl`.

mod together;

use std::{fmt, str::FromStr};

pub use self::together::{check, fixed_once, net};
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
    /// Unimod's name, if it was given by one. A variable modification with a name takes the place of a fixed one.
    pub name: Option<&'static str>,
}

impl Modification {
    /// One that is given by its mass.
    pub fn new(position: Position, residues: Vec<u8>, shift_da: f64) -> Self {
        Self { position, residues, shift_da, name: None }
    }

    /// Whether this residue can carry it, given the right position. A modification of J is one of I and L, and a J in
    /// a protein is read as L.
    pub fn fits(&self, letter: u8) -> bool {
        let letter = if letter == b'J' { b'L' } else { letter };
        let is_named = |&residue: &u8| residue == letter || (residue == b'J' && matches!(letter, b'I' | b'L'));
        self.residues.is_empty() || self.residues.iter().any(is_named)
    }
}

impl FromStr for Modification {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = |why: &str| format!("`{text}` is no modification: {why}");
        let (written, shift_da, name) = split_shift(text.trim()).map_err(|why| wrong(&why))?;
        let place = written.trim().to_ascii_lowercase().replace("-term", "term");
        let terminus = TERMINI.iter().find_map(|&(name, position)| Some((position, place.strip_prefix(name)?)));
        if terminus.is_none() && may_mean_a_terminus(written.trim()) {
            return Err(wrong("write `nterm` or `cterm` for a terminus, and residues in capitals, as in N or C"));
        }
        let (position, letters) = terminus.unwrap_or((Position::Anywhere, &place));
        let mut residues = letters.trim_start_matches('-').to_ascii_uppercase().into_bytes();
        residues.sort_unstable();
        residues.dedup();
        if position == Position::Anywhere && residues.is_empty() {
            return Err(wrong("it names no residue or terminus"));
        }
        if let Some(&letter) = residues.iter().find(|&&letter| residue_da(letter).is_none()) {
            return Err(wrong(&format!("`{}` is no residue", letter as char)));
        }
        Ok(Self { position, residues, shift_da, name })
    }
}

/// Other engines write a terminus as `n`, `c`, `nt` or `ct`, or as the small letter in `nK`.
fn may_mean_a_terminus(place: &str) -> bool {
    ["n", "c", "nt", "ct", "nc", "Nt", "Ct"].contains(&place)
        || (place.contains(['n', 'c']) && place.contains(|letter: char| letter.is_ascii_uppercase()))
}

/// The place, the mass, and the name if one was given.
fn split_shift(text: &str) -> Result<(&str, f64, Option<&'static str>), String> {
    if let Some((place, name)) = text.split_once(':') {
        let unknown =
            || format!("`{name}` is not in Unimod; give its mass, or did you mean `{}`?", unimod::likest(name));
        let entry = unimod::by_name(name).ok_or_else(unknown)?;
        return Ok((place, entry.shift_da, Some(entry.name)));
    }
    let sign = text.rfind(['+', '-']).unwrap_or(0);
    match text[sign..].replace(',', ".").replace(' ', "").parse::<f64>() {
        Ok(shift) if shift != 0.0 && shift.abs() <= MAX_SHIFT_DA => Ok((&text[..sign], shift, None)),
        Ok(_) => Err(format!("its mass must lie within ±{MAX_SHIFT_DA} Da, and not be 0")),
        Err(_) => Err("write it as in M+15.994915, nterm-Q-17.026549 or M:Oxidation".into()),
    }
}

impl fmt::Display for Modification {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some((name, _)) = TERMINI.iter().find(|terminus| terminus.1 == self.position) {
            write!(f, "{name}{}", if self.residues.is_empty() { "" } else { "-" })?;
        }
        f.write_str(&String::from_utf8_lossy(&self.residues))?;
        match self.name {
            Some(name) => write!(f, ":{name}"),
            None => write!(f, "{:+}", self.shift_da),
        }
    }
}

super::serde_as_text!(Modification);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_modification_is_written_as_it_was_given() {
        for text in ["K-187.152367", "K:Acetyl", "nterm-Q:Gln->pyro-Glu", "protein-cterm-0.984", "KR:Label:13C(6)"] {
            assert_eq!(text.parse::<Modification>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn another_engines_terminus_is_not_taken_for_a_residue() {
        for text in ["n+229.1629", "c-0.984", "nK+229.1629", "nt+42", "n:Acetyl"] {
            assert!(text.parse::<Modification>().unwrap_err().contains("`nterm`"), "{text}");
        }
        for (text, read) in [("N+1", "N+1"), ("nq+1", "NQ+1"), ("N-term+1", "nterm+1"), ("nterm-c+1", "nterm-C+1")] {
            assert_eq!(text.parse::<Modification>().unwrap().to_string(), read);
        }
    }

    #[test]
    fn leucine_and_isoleucine_can_be_labelled_apart() {
        let fitted = |text: &str| b"IJL".map(|letter| text.parse::<Modification>().unwrap().fits(letter));
        assert_eq!(["I+7", "J+7", "L+7"].map(fitted), [[true, false, false], [true; 3], [false, true, true]]);
    }
}
