//! What the search asks of a source of candidate peptides, be it a protein database or a list.

mod prefilter;

pub use self::prefilter::Prefilter;
use crate::{
    chemistry::{
        composition::Composition,
        mass::{ISOTOPE, neutral_da},
        peptide::Peptide,
    },
    scoring::grid::Grid,
    settings::Tolerances,
    spectrum::Spectrum,
    table::row::{EngineScore, Origin, Shift},
};

/// Finds the peptides to try on a spectrum. Only `describe` may tell a decoy from a target.
pub trait Generator: Send + Sync {
    /// Each distinct modified peptide once for each charge, in any order. The error says which limit was passed.
    fn candidates(&self, query: &Query) -> Result<Found, String>;

    /// False only if `candidates` would find none. A quick answer spares such a spectrum all other work.
    fn may_have_candidates(&self, _: &Query) -> bool {
        true
    }

    /// Those of the candidates that pass the prefilter, with the rest counted. It may pass them all.
    fn prefiltered(&self, query: &Query, _: &Prefilter) -> Result<Found, String> {
        self.candidates(query)
    }

    /// Overwrites `spelling` with a candidate's residues.
    fn spell(&self, key: Key, spelling: &mut Spelling);

    /// Overwrites `traces` with the paths that these candidates spell. This runs for every candidate.
    fn trace(&self, candidates: &[Candidate], grid: Grid, traces: &mut Traces) {
        let mut spelling = Spelling::default();
        traces.lengths.clear();
        traces.cells.clear();
        for candidate in candidates {
            self.spell(candidate.key, &mut spelling);
            traces.lengths.push(spelling.masses_da.len());
            traces.cells.extend(grid.path(&spelling.masses_da));
        }
    }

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
    /// Candidates that count towards N, but were pruned before scoring. Decoys are among them.
    pub pruned: Counts,
}

/// For each class and kind.
pub type Counts = [[u64; Kind::ALL.len()]; Class::ALL.len()];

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
    pub class: Class,
}

impl Candidate {
    /// The precursor's mass less its own, after its isotope error.
    pub fn error_da(&self, precursor_mz: f64) -> f64 {
        neutral_da(precursor_mz, self.charge) - f64::from(self.isotope_error) * ISOTOPE - self.mass_da
    }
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

/// What a candidate needs beyond a protein's sequence and the listed modifications. Each class has its own share of the
/// false hits that an E-value allows, so a large and unlikely one costs the plain peptides little.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Plain,
    /// An annotation of its protein.
    Variant,
    /// An unexplained mass on one residue.
    Shifted,
    /// A precursor that the survey scan does not show.
    Unseen,
}

impl Class {
    pub const ALL: [Self; 4] = [Self::Plain, Self::Variant, Self::Shifted, Self::Unseen];
}

/// A candidate's residues, at least two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spelling {
    /// Upper case, with L for I and J.
    pub letters: Vec<u8>,
    /// With their modifications. A terminus's shift is part of the residue at that end.
    pub masses_da: Vec<f64>,
}

/// Paths over a grid, one after another. Each has a cell for each residue.
#[derive(Debug, Default)]
pub struct Traces {
    lengths: Vec<usize>,
    cells: Vec<u32>,
}

impl Traces {
    /// Makes room for paths of these lengths, in place of any others.
    #[inline(always)]
    pub fn lay_out(&mut self, lengths: impl Iterator<Item = usize>) -> impl Iterator<Item = &mut [u32]> {
        self.lengths.clear();
        self.lengths.extend(lengths);
        self.cells.resize(self.lengths.iter().sum(), 0);
        let mut cells = &mut self.cells[..];
        self.lengths.iter().map(move |&length| cells.split_off_mut(..length).unwrap_or_default())
    }

    #[inline(always)]
    pub fn paths(&self) -> impl Iterator<Item = &[u32]> {
        let mut cells = &self.cells[..];
        self.lengths.iter().map(move |&length| cells.split_off(..length).unwrap_or_default())
    }
}

pub struct Description {
    pub peptide: Peptide,
    pub origin: Origin,
    pub shift: Option<Shift>,
    pub engine: Option<EngineScore>,
}
