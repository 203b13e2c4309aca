//! Traces a peptide's mass shifts back to the modifications of the search.
//!
//! The tables give one shift for each site, to four decimals. The XML formats declare each modification first, and
//! their readers expect every shift of a peptide to be one of those.

use crate::{
    chemistry::{
        modification::{Modification, Position},
        peptide::Peptide,
        unimod,
    },
    settings::Candidates,
};

/// Just over the rounding of the tables.
const ROUNDING_DA: f64 = 0.000_06;
/// People type a modification's mass to three decimals or more.
const TYPED_DA: f64 = 0.000_6;

pub struct Declared {
    pub rule: Modification,
    pub is_fixed: bool,
    /// Whether it adds to a fixed modification of its residue. A shift that the settings do not explain is the whole.
    pub stacks: bool,
}

impl Declared {
    /// Its name and accession in Unimod, if it is a common one.
    pub fn unimod(&self) -> Option<(&'static str, u32)> {
        unimod::by_mass(self.rule.shift_da, TYPED_DA).map(|entry| (entry.0, entry.1))
    }

    fn fits(&self, peptide: &Peptide, site: usize) -> bool {
        let length = peptide.residues.len();
        let is_in_place = match self.rule.position {
            Position::Anywhere => (1..=length).contains(&site),
            Position::PeptideN | Position::ProteinN => site <= 1,
            Position::PeptideC | Position::ProteinC => site >= length,
        };
        is_in_place && self.rule.fits(peptide.residues[site.clamp(1, length) - 1])
    }
}

pub struct Modifications(pub Vec<Declared>);

impl Modifications {
    /// Those of the settings and, as variable ones, any others that the peptides carry, as another engine's hits may.
    pub fn new<'a>(candidates: Option<&Candidates>, peptides: impl Iterator<Item = &'a Peptide>) -> Self {
        let mut all = Self(Vec::new());
        for (rules, is_fixed) in candidates.iter().flat_map(|c| [(&c.fixed_mods, true), (&c.variable_mods, false)]) {
            let stacks = |rule: &Modification| !is_fixed || rule.position != Position::Anywhere;
            all.0.extend(rules.iter().map(|rule| Declared { rule: rule.clone(), is_fixed, stacks: stacks(rule) }));
        }
        for peptide in peptides {
            for (site, shift_da) in shifts(peptide) {
                if all.explain(peptide, site, shift_da).is_empty() {
                    let (position, residues) = match site.checked_sub(1).map(|at| peptide.residues.get(at)) {
                        None => (Position::PeptideN, Vec::new()),
                        Some(None) => (Position::PeptideC, Vec::new()),
                        Some(Some(&letter)) => (Position::Anywhere, vec![letter]),
                    };
                    all.0.push(Declared {
                        rule: Modification::new(position, residues, shift_da),
                        is_fixed: false,
                        stacks: false,
                    });
                }
            }
        }
        all
    }

    /// Each modified site with what it carries. Site 0 is the N-terminus, and the one past the last residue is the other.
    pub fn of(&self, peptide: &Peptide) -> Vec<(usize, Vec<&Declared>)> {
        shifts(peptide).map(|(site, shift_da)| (site, self.explain(peptide, site, shift_da))).collect()
    }

    /// One modification, or a variable one on top of a fixed one. Empty if neither gives the shift.
    fn explain(&self, peptide: &Peptide, site: usize, shift_da: f64) -> Vec<&Declared> {
        let fitting = || self.0.iter().filter(|declared| declared.fits(peptide, site));
        let on_top = |fixed| fitting().filter(|other| other.stacks).map(move |variable| vec![fixed, variable]);
        let mut ways = fitting().map(|alone| vec![alone]).chain(fitting().filter(|d| d.is_fixed).flat_map(on_top));
        ways.find(|parts| (total_da(parts) - shift_da).abs() <= ROUNDING_DA).unwrap_or_default()
    }
}

pub fn total_da(parts: &[&Declared]) -> f64 {
    parts.iter().map(|part| part.rule.shift_da).sum()
}

fn shifts(peptide: &Peptide) -> impl Iterator<Item = (usize, f64)> {
    let all = [peptide.nterm_da].into_iter().chain(peptide.shifts_da.iter().copied()).chain([peptide.cterm_da]);
    all.enumerate().filter(|site| site.1 != 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shift_is_traced_to_declared_modifications() {
        let rules = |texts: &[&str]| texts.iter().map(|text| text.parse().unwrap()).collect();
        let candidates = Candidates {
            fixed_mods: rules(&["K+229.162932", "nterm+229.162932"]),
            variable_mods: rules(&["K+8.014199"]),
            ..Candidates::default()
        };
        let peptide: Peptide = "[+229.1629]-PS[+1.2345]K[+237.1771]-[-0.9840]".parse().unwrap();
        let modifications = Modifications::new(Some(&candidates), [&peptide, &peptide].into_iter());
        let traced = modifications.of(&peptide).into_iter().flat_map(|(site, parts)| {
            parts.into_iter().map(move |part| format!("{site} {} {}", part.rule, part.is_fixed))
        });
        let expected = [
            "0 nterm+229.162932 true",
            "2 S+1.2345 false",
            "3 K+229.162932 true",
            "3 K+8.014199 false",
            "4 cterm-0.984 false",
        ];
        assert_eq!(traced.collect::<Vec<_>>(), expected);
        assert_eq!(modifications.0.len(), 5);
    }
}
