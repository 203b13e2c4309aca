//! The labels, alkylations and enzymes that a run is tried for, and what its matches say of them.

use super::evidence::{Evidence, Observed};
use crate::{
    chemistry::{
        enzyme::{self, Enzyme},
        modification::{Modification, Position},
    },
    measure::labels::Reagent,
    settings::Chemistry,
};

/// What the usual reagents add to a cysteine.
pub const ALKYLATIONS: [(&str, f64); 5] = [
    ("carbamidomethyl", 57.021464),
    ("methylthio", 45.987721),
    ("carboxymethyl", 58.005479),
    ("propionamide", 71.037114),
    ("N-ethylmaleimide", 125.047679),
];
/// In the order in which they are believed: of two that explain the same ends, the one that cuts less.
const ENZYMES: [&str; 11] = [
    "lys-c",
    "arg-c",
    "trypsin",
    "lys-n",
    "asp-n",
    "arg-n",
    "glu-c",
    "lysarginase",
    "chymotrypsin",
    "trypsin,glu-c",
    "elastase",
];
/// The share of a digest's peptides that has both ends from its enzyme, in a search that allows any.
const SPECIFIC_SHARE: f64 = 0.75;
/// In a search that had one enzyme, another takes its place only if it explains this share, of this many peptides.
const NARROWER: (f64, usize) = (0.97, 40);
/// One peptide in six has a cysteine. With fewer than this share, and this many, they carry something else.
const CYSTEINE_PEPTIDES: (f64, usize) = (0.03, 3);

impl Chemistry {
    /// With this label, or none, in place of any other.
    pub fn labelled(&self, label: Option<Reagent>) -> Self {
        let mut fixed_mods = self.fixed_mods.clone();
        fixed_mods
            .retain(|other| !Reagent::ALL.iter().any(|reagent| (other.shift_da - reagent.mass_da()).abs() < 1e-3));
        let sites = [(Position::Anywhere, vec![b'K']), (Position::PeptideN, Vec::new())].into_iter();
        fixed_mods.extend(
            sites.filter_map(|(position, residues)| Some(Modification::new(position, residues, label?.mass_da()))),
        );
        Self { fixed_mods, ..*self }
    }

    pub fn label(&self) -> Option<Reagent> {
        let is_there =
            |reagent: &Reagent| self.fixed_mods.iter().any(|other| (other.shift_da - reagent.mass_da()).abs() < 1e-3);
        Reagent::ALL.into_iter().find(is_there)
    }

    /// With this shift on every cysteine, or none.
    pub fn alkylated(&self, shift_da: Option<f64>) -> Self {
        let others = self.fixed_mods.iter().filter(|other| other.residues != b"C").cloned();
        Self { fixed_mods: shift_da.map(on_cysteine).into_iter().chain(others).collect(), ..*self }
    }
}

pub fn on_cysteine(shift_da: f64) -> Modification {
    Modification::new(Position::Anywhere, vec![b'C'], shift_da)
}

/// Whether enough of the peptides have a cysteine to show that its mass is right.
pub fn has_cysteines(evidence: &Evidence) -> bool {
    let distinct = evidence.distinct();
    let count = distinct.iter().filter(|observed| observed.peptide.residues.contains(&b'C')).count();
    count >= CYSTEINE_PEPTIDES.1 && count as f64 >= CYSTEINE_PEPTIDES.0 * distinct.len() as f64
}

/// From a search in which cysteines could carry any of `ALKYLATIONS`: the commonest, or none, and its peptides.
pub fn alkylation(evidence: &Evidence) -> (Option<(&'static str, f64)>, usize) {
    let shift_da = |Observed { peptide, .. }: &Observed| {
        Some(peptide.shifts_da[peptide.residues.iter().position(|&letter| letter == b'C')?])
    };
    let shifts_da = Vec::from_iter(evidence.distinct().into_iter().filter_map(shift_da));
    let count = |wanted: f64| shifts_da.iter().filter(|&&shift_da| (shift_da - wanted).abs() < 1e-3).count();
    let counted = ALKYLATIONS.into_iter().rev().map(|known| (Some(known), count(known.1)));
    std::iter::once((None, count(0.0))).chain(counted).max_by_key(|counted| counted.1).unwrap_or_default()
}

/// From a search with no enzyme: the one that made the peptides' ends, or `none`, and how many it explains.
pub fn enzyme_of(evidence: &Evidence) -> (Enzyme, usize) {
    let distinct = evidence.distinct();
    explaining(&distinct, SPECIFIC_SHARE).unwrap_or((enzyme::NONE, distinct.len()))
}

/// From a search with an enzyme: one that cuts at fewer residues and explains the peptides as well, as Lys-C may where
/// trypsin was tried.
pub fn narrower_enzyme(evidence: &Evidence, tried: Enzyme) -> Option<(Enzyme, usize)> {
    let distinct = evidence.distinct();
    let found = explaining(&distinct, NARROWER.0).filter(|_| distinct.len() >= NARROWER.1);
    found.filter(|(found, _)| found.before.is_empty() && found.after.len() < tried.after.len())
}

fn explaining(distinct: &[&Observed], share: f64) -> Option<(Enzyme, usize)> {
    let counted = ENZYMES.iter().filter_map(|name| name.parse().ok()).map(|enzyme: Enzyme| {
        let is_its = |Observed { peptide, flanks: [before, after], .. }: &Observed| {
            let (first, last) = (peptide.residues[0], peptide.residues[peptide.residues.len() - 1]);
            (*before == b'-' || enzyme.cuts(*before, first))
                && (*after == b'-' || enzyme.cuts(last, *after))
                && enzyme.missed_cleavages(&peptide.residues) <= 2
        };
        (enzyme, distinct.iter().filter(|observed| is_its(observed)).count())
    });
    let counted = Vec::from_iter(counted);
    // An enzyme that cuts less must explain nearly as many as the best: most of a tryptic digest may end in lysine.
    let most = counted.iter().map(|counted| counted.1).max()?;
    let least = (share * distinct.len() as f64).max(0.9 * most as f64);
    counted.into_iter().find(|counted| counted.1 > 0 && counted.1 as f64 >= least)
}
