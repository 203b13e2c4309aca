//! What the search asks of a source of candidate peptides, be it a protein database or a list.

use crate::{
    chemistry::{composition::Composition, peptide::Peptide},
    settings::Tolerances,
    spectrum::Spectrum,
    table::row::{EngineScore, Origin},
};

/// Finds the peptides to try on a spectrum. Only `describe` may tell a decoy from a target.
pub trait Generator: Send + Sync {
    /// Each distinct modified peptide once for each charge, in any order. The error says which limit was passed.
    fn candidates(&self, query: &Query) -> Result<Found, String>;

    /// Overwrites `spelling` with a candidate's residues. This runs for every candidate, and must be quick.
    fn spell(&self, key: Key, spelling: &mut Spelling);

    /// All that a row says of a candidate. This runs for the reported ones only.
    fn describe(&self, key: Key) -> Description;

    /// How common each residue is in peptides of this kind.
    fn composition(&self, kind: Kind) -> &Composition;
}

pub struct Query<'a> {
    pub spectrum: &'a Spectrum,
    /// Those that the file names, or else those that the peaks allow.
    pub charges: &'a [u8],
    pub tolerances: &'a Tolerances,
}

pub struct Found {
    pub candidates: Vec<Candidate>,
    pub count: Count,
}

/// Where N, the number of qualified peptides, comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    /// The candidates are all the qualified peptides.
    All,
    /// They are those and their decoys.
    Half,
    Given(u64),
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub key: Key,
    /// Neutral and monoisotopic, with every modification.
    pub mass_da: f64,
    pub charge: u8,
    pub isotope_error: i8,
    pub kind: Kind,
}

/// Names one modified peptide. Only the generator that made it knows how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub u64, pub u64);

/// Which of a peptide's ends the enzyme, or the end of a protein, explains. With no enzyme, all are `Full`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Full,
    OnlyN,
    OnlyC,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Full, Self::OnlyN, Self::OnlyC];
}

/// A candidate's residues, at least two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spelling {
    /// Upper case, with L for I and J.
    pub letters: Vec<u8>,
    /// With their modifications. A terminus's shift is part of the residue at that end.
    pub masses_da: Vec<f64>,
}

pub struct Description {
    pub peptide: Peptide,
    pub origin: Origin,
    pub engine: Option<EngineScore>,
}
