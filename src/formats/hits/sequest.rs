//! Modified peptides as SEQUEST and its heirs write them: symbols, and fixed masses, that a header explains.

use super::{
    Hit,
    hit::{Fault, float, plain_da},
};
use crate::{
    chemistry::{peptide::Peptide, proforma::split_flanks, unimod},
    formats::text::excerpt,
};

/// What a header declares.
#[derive(Default)]
pub struct Declared {
    /// Whether precursor masses are average ones.
    pub average: bool,
    /// Each symbol with the sites that it was declared for.
    symbols: Vec<(char, String, f64)>,
    /// By letter from A: the residue's whole mass or, from some writers, its shift.
    fixed: [Option<f64>; 26],
    /// Shifts at the peptide's N- and C-terminus, then at the protein's.
    termini: [f64; 4],
}

impl Declared {
    /// Takes `STY#` and `+79.966`.
    pub fn variable(&mut self, sites: &str, mass: &str) -> Result<(), Fault> {
        let symbol = sites.chars().last().filter(|symbol| !symbol.is_alphanumeric());
        let shift = float("a modification's mass", mass)?;
        // Writers that put masses into the peptide declare no symbol.
        if let Some(symbol) = symbol {
            self.symbols.retain(|known| known.1 != sites);
            if self.symbols.len() == 64 {
                return Err("more than 64 modifications are declared".into());
            }
            self.symbols.push((symbol, sites.into(), shift));
        }
        Ok(())
    }

    /// Takes `C` and `160.031`, or `+Nterm-pep` and `229.163`.
    pub fn fixed(&mut self, site: &str, mass: &str) -> Result<(), Fault> {
        let mass = float("a modification's mass", mass)?;
        let name = site.trim_start_matches('+').to_ascii_lowercase().replace(['-', '_'], "");
        let terminus = match name.as_str() {
            "nt" | "nterm" | "ntermpep" | "ntermpeptide" => 0,
            "ct" | "cterm" | "ctermpep" | "ctermpeptide" => 1,
            "ntp" | "ntprot" | "ntermprot" | "ntermprotein" => 2,
            "ctp" | "ctprot" | "ctermprot" | "ctermprotein" => 3,
            _ if !name.is_empty() && name.len() < 5 && name.bytes().all(|byte| byte.is_ascii_lowercase()) => {
                name.bytes().for_each(|letter| self.fixed[usize::from(letter - b'a')] = Some(mass));
                return Ok(());
            }
            _ => return Err(format!("{} is no site for a fixed modification", excerpt(site)).into()),
        };
        self.termini[terminus] = mass;
        Ok(())
    }

    /// Writers differ in what they mean by the mass, so a reading that gives a known modification wins.
    fn fixed_da(&self, letter: u8) -> f64 {
        let Some(mass) = self.fixed[usize::from(letter - b'A')] else { return 0.0 };
        let readings = [mass - plain_da(letter, self.average), mass - plain_da(letter, !self.average), mass];
        let known = readings.into_iter().find_map(|shift| unimod::by_mass(shift, 0.002));
        known.map_or(if readings[0] < -20.0 { mass } else { readings[0] }, |entry| entry.2)
    }

    /// Reads `K.n[42.01]PEM*K.R` into a hit's peptide and flanks.
    pub fn hit(&self, text: &str) -> Result<Hit, Fault> {
        let (flanks, mut rest) = split_flanks(text);
        let wrong = |why: &str| Fault::from(format!("{} {why}", excerpt(text)));
        let capitals = rest.bytes().any(|byte| byte.is_ascii_uppercase());
        let (mut peptide, mut at_cterm) = (Peptide::default(), false);
        while let Some(mark) = rest.chars().next() {
            rest = &rest[mark.len_utf8()..];
            let is_cterm_symbol = mark == '[' && rest.is_empty();
            let shift = match mark {
                'n' if capitals && peptide.residues.is_empty() => continue,
                'c' if capitals && !at_cterm => {
                    at_cterm = true;
                    continue;
                }
                _ if mark.is_ascii_alphabetic() && !at_cterm && mark.is_ascii_uppercase() == capitals => {
                    let letter = mark.to_ascii_uppercase() as u8;
                    peptide.residues.push(letter);
                    peptide.shifts_da.push(self.fixed_da(letter));
                    continue;
                }
                '[' | '(' if !is_cterm_symbol => {
                    let (masses, after) = rest.split_once([']', ')']).ok_or_else(|| wrong("has an open bracket"))?;
                    rest = after;
                    let parts = masses.split(|c| c == ',' && masses.contains('.'));
                    parts.map(|mass| float("a modification's mass", mass)).sum::<Result<f64, _>>()?
                }
                _ => {
                    let site = peptide.residues.last().map_or('n', |&letter| letter as char);
                    let declared = self.symbols.iter().filter(|known| known.0 == mark);
                    let best = declared.min_by_key(|known| !known.1.contains(site));
                    best.ok_or_else(|| wrong("has a symbol that the header does not explain"))?.2
                }
            };
            // SEQUEST's own terminal symbols are `]` and `[`, each written after the end residue.
            match peptide.shifts_da.last_mut() {
                _ if at_cterm || is_cterm_symbol => peptide.cterm_da += shift,
                Some(residue) if mark != ']' => *residue += shift,
                _ => peptide.nterm_da += shift,
            }
        }
        let at_end = |side: usize| flanks.is_some_and(|flanks| flanks[side] == b'-');
        peptide.nterm_da += self.termini[0] + if at_end(0) { self.termini[2] } else { 0.0 };
        peptide.cterm_da += self.termini[1] + if at_end(1) { self.termini[3] } else { 0.0 };
        Ok(Hit { peptide, flanks, ..Hit::default() })
    }
}
