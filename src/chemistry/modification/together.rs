//! What a search's modifications mean together: none counts twice, and a name takes the place of a fixed one.

use super::{MIN_RESIDUE_DA, Modification, Position};
use crate::chemistry::{mass::residue_da, unimod};

/// Masses this close on one site are one modification, typed with more or fewer digits. Wider would join real pairs,
/// such as phosphate and sulfate at 0.0095 Da.
const SAME_DA: f64 = 0.002;

/// Every residue that a modification can tell from the others.
fn letters() -> impl Iterator<Item = u8> + Clone {
    (b'A'..=b'Z').filter(|&letter| letter != b'J' && residue_da(letter).is_some())
}

impl Position {
    /// Whether it holds wherever `other` does: a protein's end is a peptide's end too.
    fn covers(self, other: Self) -> bool {
        self == other || matches!((self, other), (Self::PeptideN, Self::ProteinN) | (Self::PeptideC, Self::ProteinC))
    }
}

impl Modification {
    /// Whether it puts the mass of `other` on this residue, wherever `other` would.
    pub fn gives(&self, other: &Self, letter: u8) -> bool {
        self.position.covers(other.position) && self.fits(letter) && (self.shift_da - other.shift_da).abs() < SAME_DA
    }

    /// The same on those of its residues that `keeps` says, if any.
    fn narrowed(&self, keeps: impl Fn(u8) -> bool) -> Option<Self> {
        let fitting = letters().filter(|&letter| self.fits(letter));
        let kept = Vec::from_iter(fitting.clone().filter(|&letter| keeps(letter)));
        match kept.len() {
            0 => None,
            count if count == fitting.count() => Some(self.clone()),
            _ => Some(Self { residues: kept, ..self.clone() }),
        }
    }

    /// Whether it takes the place of this fixed one, on a residue that both fit. An isotope label occupies no group,
    /// so heavy lysine can be acetylated: only a name with a label replaces a label, and a bare label nothing else.
    fn replaces(&self, fixed: &Self) -> bool {
        let Some(entry) = self.name.and_then(unimod::by_name) else { return false };
        let is_label = unimod::near(fixed.shift_da, SAME_DA).iter().any(unimod::Entry::is_isotopic);
        fixed.position.covers(self.position)
            && if is_label { entry.name.starts_with("Label:") } else { !entry.is_isotopic() }
    }
}

/// The fixed modifications, with each mass at most once on a site. Different masses add up.
pub fn fixed_once(fixed: &[Modification]) -> Vec<Modification> {
    // The order in which they were given decides only between equals.
    let precedence = |at: usize| {
        let Modification { position, name, shift_da, residues } = &fixed[at];
        (matches!(position, Position::ProteinN | Position::ProteinC), name.is_none(), shift_da.to_bits(), residues, at)
    };
    let once = |(at, this): (usize, &Modification)| {
        let earlier = || (0..fixed.len()).filter(|&other| precedence(other) < precedence(at));
        this.narrowed(|letter| !earlier().any(|other| fixed[other].gives(this, letter)))
    };
    fixed.iter().enumerate().filter_map(once).collect()
}

/// The variable modifications, each with the mass that it adds to the fixed ones. `K:Acetyl` beside a fixed TMT adds
/// 42.0106 − 229.1629. One that adds different masses on different residues is split, and one that adds none is left out.
pub fn net(fixed: &[Modification], variable: &[Modification]) -> Vec<Modification> {
    let (fixed, mut net) = (fixed_once(fixed), Vec::new());
    for this in variable {
        let replaced = Vec::from_iter(fixed.iter().filter(|other| this.replaces(other)));
        let added_da = |letter| {
            replaced.iter().filter(|other| other.fits(letter)).fold(this.shift_da, |da, other| da - other.shift_da)
        };
        let mut masses_da =
            Vec::from_iter(letters().map(added_da).filter(|da| this.name.is_none() || da.abs() >= SAME_DA));
        masses_da.sort_by(f64::total_cmp);
        masses_da.dedup();
        for shift_da in masses_da {
            net.extend(
                this.narrowed(|letter| added_da(letter) == shift_da).map(|part| Modification { shift_da, ..part }),
            );
        }
    }
    fixed_once(&net)
}

/// Refuses modifications that cannot be searched together.
pub fn check(fixed: &[Modification], variable: &[Modification]) -> Result<(), String> {
    let (variable, fixed) = (net(fixed, variable), fixed_once(fixed));
    for named in variable.iter().filter(|named| named.name.is_some()) {
        let is_narrower = |other: &&Modification| {
            named.position != other.position
                && named.position.covers(other.position)
                && letters().any(|letter| named.fits(letter) && other.fits(letter))
        };
        if let Some(other) = fixed.iter().find(is_narrower) {
            return Err(format!("`{named}` cannot take the place of the fixed `{other}`: give it by its mass"));
        }
    }
    for letter in letters() {
        let lightest_da = |position: Position| {
            let is_here = |other: &&Modification| other.position.covers(position) && other.fits(letter);
            let loss_da = variable.iter().filter(is_here).fold(0.0, |least, other| other.shift_da.min(least));
            fixed.iter().filter(is_here).fold(loss_da, |sum, other| sum + other.shift_da)
        };
        let at_end_da = super::TERMINI.iter().fold(0.0, |least, &(_, end)| lightest_da(end).min(least));
        if residue_da(letter).unwrap_or(0.0) + lightest_da(Position::Anywhere) + at_end_da < MIN_RESIDUE_DA {
            return Err(format!("the modifications leave less than {MIN_RESIDUE_DA} Da of {}", letter as char));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(words: &str) -> Vec<Modification> {
        words.split_whitespace().map(|word| word.parse().unwrap()).collect()
    }

    fn shown(modifications: Vec<Modification>) -> String {
        let word = |m: Modification| Modification::new(m.position, m.residues, (m.shift_da * 1e4).round() / 1e4);
        Vec::from_iter(modifications.into_iter().map(|m| word(m).to_string())).join(" ")
    }

    #[test]
    fn a_fixed_mass_stands_on_a_site_once() {
        for (given, meant) in [
            ("C+57.021 C:Carbamidomethyl C+57.021464", "C+57.0215"),
            ("K+229.1629 KS+229.1629", "K+229.1629 S+229.1629"),
            ("protein-nterm+28.0313 nterm+28.0313", "nterm+28.0313"),
            ("K+8.0142 K+229.1629 nterm+229.1629", "K+8.0142 K+229.1629 nterm+229.1629"),
            ("I+0.997 L+0.997", "I+0.997 L+0.997"),
        ] {
            assert_eq!(shown(fixed_once(&parsed(given))), meant);
        }
    }

    #[test]
    fn a_name_takes_the_place_of_a_fixed_modification_and_a_mass_adds_to_it() {
        for (fixed, variable, added) in [
            ("K:TMT6plex", "K:Acetyl", "K-187.1524"),
            ("K:TMT6plex", "K+42.010565", "K+42.0106"),
            ("K:TMT6plex", "KS:Acetyl", "K-187.1524 S+42.0106"),
            ("nterm:TMT6plex", "protein-nterm:Acetyl K:Acetyl", "protein-nterm-187.1524 K+42.0106"),
            ("C+57.021464", "C:Nethylmaleimide nterm-C:Ammonia-loss", "C+68.0262 nterm-C-17.0265"),
            ("C+57.02146", "C:Carbamidomethyl", ""),
            ("K+8.014199 M+0.997035", "K:Acetyl M:Oxidation", "K+42.0106 M+15.9949"),
            ("K+6.020129 K:TMT6plex", "K:Label:13C(6)15N(2)", "K+1.9941"),
            ("", "M+15.9949 M:Oxidation", "M+15.9949"),
        ] {
            assert_eq!(shown(net(&parsed(fixed), &parsed(variable))), added, "{variable} on {fixed}");
        }
    }

    #[test]
    fn a_loss_may_be_as_large_as_the_fixed_modification_under_it() {
        let checked = |fixed, variable| check(&parsed(fixed), &parsed(variable));
        assert_eq!(checked("K:TMT6plex nterm:TMT6plex", "K-187.152367 protein-nterm-187.152367"), Ok(()));
        assert!(checked("", "K-187.152367").unwrap_err().contains("20 Da of K"));
        assert!(checked("protein-nterm+229", "nterm-187").unwrap_err().contains("20 Da of A"));
        assert!(checked("protein-nterm+229", "nterm:Acetyl").unwrap_err().contains("by its mass"));
    }
}
