//! Traces a peptide's mass shifts back to the modifications of the search.
//!
//! The tables give one shift for each site, to four decimals. The XML formats declare each modification first, and
//! their readers expect every shift of a peptide to be one of those.

use crate::{
    chemistry::{
        modification::{Modification, Position, fixed_once, net},
        peptide::Peptide,
        unimod::{self, Entry, Site},
    },
    matched::Hit,
    settings::Candidates,
};

/// Just over the rounding of the tables.
const ROUNDING_DA: f64 = 0.000_06;
/// People type a modification's mass to three decimals or more.
const TYPED_DA: f64 = 0.000_6;

pub struct Declared {
    pub rule: Modification,
    pub is_fixed: bool,
    /// Whether it adds to a fixed modification of its residue, rather than taking its place. A shift
    /// that the settings do not explain is the whole.
    pub stacks: bool,
}

impl Declared {
    /// Its entry in Unimod, on this one of its residues or, with none, on its terminus.
    pub fn unimod(&self, letter: Option<u8>) -> Option<&'static Entry> {
        entry(&self.rule, letter)
    }

    /// Each residue that can carry it, or a lone None where any can.
    pub fn letters(&self) -> impl Iterator<Item = Option<u8>> {
        let listed =
            (b'A'..=b'Z').filter(|&letter| !self.rule.residues.is_empty() && letter != b'J' && self.rule.fits(letter));
        listed.map(Some).chain(self.rule.residues.is_empty().then_some(None))
    }

    /// Its entry in Unimod where it stands on this site of a peptide.
    pub fn unimod_at(&self, peptide: &Peptide, site: usize) -> Option<&'static Entry> {
        self.unimod((!self.rule.residues.is_empty()).then(|| letter_at(peptide, site)))
    }

    fn fits(&self, peptide: &Peptide, site: usize) -> bool {
        let length = peptide.residues.len();
        let is_in_place = match self.rule.position {
            Position::Anywhere => (1..=length).contains(&site),
            Position::PeptideN | Position::ProteinN => site <= 1,
            Position::PeptideC | Position::ProteinC => site >= length,
        };
        is_in_place && self.rule.fits(letter_at(peptide, site))
    }
}

pub struct Modifications(pub Vec<Declared>);

impl Modifications {
    /// Those of the settings and, as variable ones, any others that the peptides carry, as another engine's hits may.
    pub fn new(candidates: Option<&Candidates>, peptides: impl Iterator<Item = Peptide>) -> Self {
        let mut all = Self(Vec::new());
        if let Some(Candidates { fixed_mods, variable_mods, .. }) = candidates {
            let fixed =
                |rule: Modification| Declared { stacks: rule.position != Position::Anywhere, rule, is_fixed: true };
            all.0.extend(fixed_once(fixed_mods).into_iter().map(fixed));
            for rule in variable_mods {
                let stacks =
                    net(fixed_mods, std::slice::from_ref(rule)).iter().all(|net| net.shift_da == rule.shift_da);
                all.0.push(Declared { rule: rule.clone(), is_fixed: false, stacks });
            }
        }
        for peptide in peptides {
            for (site, shift_da) in shifts(&peptide) {
                if all.explain(&peptide, site, shift_da).is_empty() {
                    all.0.push(Declared { rule: rule_for(&peptide, site, shift_da), is_fixed: false, stacks: false });
                }
            }
        }
        all
    }

    /// Each modified site with what it carries. Site 0 is the N-terminus, and the one past the last residue is the other.
    pub fn of(&self, peptide: &Peptide) -> Vec<(usize, Vec<&Declared>)> {
        shifts(peptide).map(|(site, shift_da)| (site, self.explain(peptide, site, shift_da))).collect()
    }

    /// The number of one of them, from 1.
    pub fn index(&self, declared: &Declared) -> usize {
        1 + self.0.iter().take_while(|other| !std::ptr::eq(*other, declared)).count()
    }

    /// One modification, or a variable one on top of a fixed one. Empty if neither gives the shift.
    fn explain(&self, peptide: &Peptide, site: usize, shift_da: f64) -> Vec<&Declared> {
        let fitting = || self.0.iter().filter(|declared| declared.fits(peptide, site));
        let on_top = |fixed| fitting().filter(|other| other.stacks).map(move |variable| vec![fixed, variable]);
        let mut ways = fitting().map(|alone| vec![alone]).chain(fitting().filter(|d| d.is_fixed).flat_map(on_top));
        ways.find(|parts| (total_da(parts) - shift_da).abs() <= ROUNDING_DA).unwrap_or_default()
    }
}

/// A match's peptide without its unexplained mass, which differs from match to match and so cannot be declared.
pub fn unshifted(hit: &Hit) -> Peptide {
    let mut peptide = hit.peptide.clone();
    if let Some((shift_da, Some(position))) = hit.shift {
        let rest_da = peptide.shifts_da[position - 1] - shift_da;
        peptide.shifts_da[position - 1] = if rest_da.abs() <= 2.0 * ROUNDING_DA { 0.0 } else { rest_da };
    }
    peptide
}

/// The Unimod entry of all that one site carries.
pub fn whole_entry(peptide: &Peptide, site: usize, shift_da: f64) -> Option<&'static Entry> {
    let rule = rule_for(peptide, site, shift_da);
    entry(&rule, rule.residues.first().copied())
}

fn entry(rule: &Modification, letter: Option<u8>) -> Option<&'static Entry> {
    let is_first = matches!(rule.position, Position::PeptideN | Position::ProteinN);
    let site = Site { letter, is_first, is_last: !is_first && rule.position != Position::Anywhere };
    rule.name.and_then(unimod::by_name).or_else(|| unimod::by_mass_at(rule.shift_da, TYPED_DA, site))
}

/// The widest rule for this shift that Unimod knows, as pyroglutamate needs both its residue and the terminus.
fn rule_for(peptide: &Peptide, site: usize, shift_da: f64) -> Modification {
    let (length, letter) = (peptide.residues.len(), letter_at(peptide, site));
    let end = if site <= 1 { Position::PeptideN } else { Position::PeptideC };
    let widest = match (1..=length).contains(&site) {
        true => Modification::new(Position::Anywhere, vec![letter], shift_da),
        false => Modification::new(end, Vec::new(), shift_da),
    };
    let narrow = Modification::new(end, vec![letter], shift_da);
    let is_known = |rule: &Modification| entry(rule, rule.residues.first().copied()).is_some();
    if (site <= 1 || site >= length) && !is_known(&widest) && is_known(&narrow) { narrow } else { widest }
}

/// A terminus has that of the residue at its end.
fn letter_at(peptide: &Peptide, site: usize) -> u8 {
    peptide.residues[site.clamp(1, peptide.residues.len()) - 1]
}

pub fn total_da(parts: &[&Declared]) -> f64 {
    parts.iter().map(|part| part.rule.shift_da).sum()
}

/// Each modified site, with its shift.
pub fn shifts(peptide: &Peptide) -> impl Iterator<Item = (usize, f64)> {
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
        let modifications = Modifications::new(Some(&candidates), [peptide.clone(), peptide.clone()].into_iter());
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

    #[test]
    fn one_mass_has_the_name_that_unimod_gives_it_on_each_site() {
        let names = |text: &str| {
            let peptide: Peptide = text.parse().unwrap();
            let modifications = Modifications::new(None, [peptide.clone()].into_iter());
            let named =
                |(site, parts): (_, Vec<&Declared>)| parts[0].unimod_at(&peptide, site).map_or("-", |one| one.name);
            Vec::from_iter(modifications.of(&peptide).into_iter().map(named))
        };
        assert_eq!(names("Q[-17.0265]AN[-17.0265]Q[-17.0265]K"), ["Gln->pyro-Glu", "Ammonia-loss", "-"]);
        assert_eq!(names("[-18.0106]-ES[-18.0106]G[+79.9663]K"), ["Glu->pyro-Glu", "Dehydrated", "-"]);
    }
}
