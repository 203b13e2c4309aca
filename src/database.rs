//! The peptides of a protein database, found by mass.
//!
//! The index lists each peptide without its variable modifications. Those, and generated decoys, are added when a
//! spectrum asks, so they cost no memory. A digest too large to index is scanned for each spectrum instead, with the
//! same result.

mod bands;
mod decoys;
mod digest;
mod entry;
mod form;
mod frequencies;
mod index;
mod lookup;
mod masses;
mod memory;
mod modified;
pub mod open;
mod origin;
mod pieces;
mod prefilter;
mod proteins;
mod reversal;
mod saved;
mod scan;
mod sieve;
mod source;
mod spelling;
#[cfg(test)]
mod tests;
mod trace;
mod variable;
mod words;

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
    slice,
};

use anyhow::{Context, Result, bail, ensure};

use self::{
    digest::Digest,
    entry::{Entry, Step},
    form::Form,
    index::{Census, Index},
    proteins::{Proteins, Span},
    scan::Scanner,
    source::Source,
};
use crate::{
    candidates::{Candidate, Count, Description, Found, Generator, Key, Kind, Prefilter, Query, Spelling, Traces},
    chemistry::{composition::Composition, modification},
    formats::fasta::{self, Protein},
    scoring::grid::Grid,
    settings::{Candidates, Decoys},
    table::{self, writer::Stamp},
};

const DECOY_PREFIX: &str = "DECOY_";
/// Without an enzyme a scan with its lists is nearly as quick as an index, and lists only what is asked for. So only a
/// small index is made. More room for the lists would speed up long runs in large databases.
const MAX_UNSPECIFIC_INDEX_BYTES: usize = 64_000_000;
const MAX_LISTED_BYTES: usize = 600_000_000;
/// Beyond this a scan takes seconds for each spectrum, and a search would seem to hang.
const MAX_SCANNED_RESIDUES: usize = 200_000_000;

pub struct Database {
    digest: Digest,
    /// None where the proteins are scanned.
    index: Option<Index>,
    scanner: Scanner,
    source: Source,
    decoying: Decoying,
    compositions: [Composition; 3],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Decoying {
    None,
    Own,
    Generated,
}

impl Database {
    pub fn build(proteins: Vec<Protein>, settings: &Candidates, threads: usize) -> Result<Self> {
        Self::build_within(proteins, settings, threads, memory::budget())
    }

    fn build_within(proteins: Vec<Protein>, settings: &Candidates, threads: usize, budget: usize) -> Result<Self> {
        let (proteins, source) = Source::sift(proteins, settings)?;
        Self::digest(proteins, source, settings, threads, budget)
    }

    fn digest(
        proteins: Proteins,
        source: Source,
        settings: &Candidates,
        threads: usize,
        budget: usize,
    ) -> Result<Self> {
        let digest = Digest::new(proteins, settings)?;
        let index = index_within(&digest, threads, budget)?;
        Ok(Self::assemble(digest, index, source))
    }

    fn assemble(digest: Digest, index: Option<Index>, source: Source) -> Self {
        let decoying = match digest.settings.decoys {
            Decoys::None => Decoying::None,
            Decoys::Auto if digest.proteins.targets < digest.proteins.accessions.len() => Decoying::Own,
            Decoys::Auto => Decoying::Generated,
        };
        Self {
            compositions: frequencies::compositions(&digest),
            digest,
            index,
            scanner: Scanner::new(memory::budget().min(MAX_LISTED_BYTES)),
            source,
            decoying,
        }
    }

    /// The same proteins under another enzyme, other modifications or other lengths. No file is read.
    pub fn with_settings(&self, settings: &Candidates, threads: usize) -> Result<Self> {
        let all = &self.digest.proteins;
        let proteins = all.first(if settings.decoys == Decoys::None { all.targets } else { all.accessions.len() });
        Self::digest(proteins, self.source.clone(), settings, threads, memory::budget())
    }

    /// From FASTA files, or from a saved index, which must then be of these files if any are given.
    pub fn open(
        fasta: &[PathBuf],
        index: Option<&Path>,
        settings: &Candidates,
        threads: usize,
        say: &mut dyn FnMut(String),
    ) -> Result<Self> {
        ensure!(!fasta.is_empty() || index.is_some(), "no proteins to search: give --fasta or --peptide-index");
        let proteins = read_proteins(fasta, say)?;
        let names: Vec<_> = fasta.iter().map(|path| path.display().to_string()).collect();
        let mut database = match index {
            None => Self::build(proteins, settings, threads)?,
            Some(path) => {
                let refusal = || format!("cannot use the peptide index {}", path.display());
                let database = saved::read(path, settings, threads, say).with_context(refusal)?;
                if !fasta.is_empty() && proteins::fingerprint(&proteins) != database.fingerprint() {
                    bail!("{}: it was made from other proteins than those in {}", refusal(), names.join(" and "));
                }
                database
            }
        };
        if !names.is_empty() {
            database.source.fasta = names;
        }
        database.source.warnings.iter().for_each(|warning| say(format!("warning: {warning}")));
        database.idle_modifications().for_each(&mut *say);
        say(database.statement());
        Ok(database)
    }

    fn count(&self) -> Count {
        if self.decoying == Decoying::None { Count::All } else { Count::Half }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        saved::write(self, path)
    }

    /// Writes the proteins' accessions, descriptions, genes and sequences as one Parquet file.
    pub fn write_proteins(&self, path: &Path, stamp: &Stamp) -> Result<()> {
        let proteins = &self.digest.proteins;
        let spelt = |at| match str::from_utf8(proteins.residues(at)) {
            Ok(residues) if memchr::memchr(proteins::END, residues.as_bytes()).is_none() => Cow::Borrowed(residues),
            _ => Cow::Owned(String::from_utf8_lossy(&proteins.sequence(at)).into_owned()),
        };
        let sequences = Vec::from_iter((0..proteins.accessions.len()).map(spelt));
        let rows =
            proteins.accessions.iter().zip(&*proteins.notes).zip(&sequences).map(|((accession, note), sequence)| {
                let (description, gene, decoy_of) = (&note.description, &note.gene, note.decoy_of.as_deref());
                table::proteins::Protein { accession, description, gene, sequence, decoy_of }
            });
        table::proteins::write(path, rows, stamp)
    }

    /// The FASTA files that were given, or else those that the saved index was made from.
    pub fn fasta(&self) -> Vec<String> {
        self.source.fasta.clone()
    }

    /// A hash of the proteins as they were given, whatever their order.
    pub fn fingerprint(&self) -> u64 {
        self.source.fingerprint
    }

    /// The targets with each one's residues in random order, and no decoys.
    pub fn shuffled(&self, seed: u64, threads: usize) -> Result<Self> {
        let settings = Candidates { decoys: Decoys::None, ..self.digest.settings.clone() };
        let source = Source { fasta: self.fasta(), fingerprint: self.fingerprint() ^ seed, ..Source::default() };
        Self::digest(self.digest.proteins.shuffled(seed), source, &settings, threads, memory::budget())
    }

    /// Whether a target protein gives a peptide with these residues.
    pub fn holds(&self, residues: &[u8]) -> bool {
        let Digest { proteins, masses, .. } = &self.digest;
        let letters: Vec<u8> = residues.iter().map(|&letter| masses.folded.of(letter)).collect();
        let is_target = |span: Span| span.start < proteins.decoys_start() && proteins.letters(span) == letters;
        let Some(index) = &self.index else {
            return self
                .scanner
                .places_of(&self.digest, &letters)
                .into_iter()
                .any(|span| is_target(span) && self.digest.kind_of(span).is_some());
        };
        masses
            .wherever(&letters)
            .map(Step::of)
            .any(|step| index.between(step, step).iter().any(|e| is_target(e.span())))
    }

    /// A warning for each named modification that only repeats the fixed one under it.
    fn idle_modifications(&self) -> impl Iterator<Item = String> {
        let Candidates { fixed_mods, variable_mods, .. } = &self.digest.settings;
        let idle =
            variable_mods.iter().filter(|&named| modification::net(fixed_mods, slice::from_ref(named)).is_empty());
        idle.map(|named| {
            format!("warning: the variable {named} is fixed too: to make it variable, replace --fixed-mod")
        })
    }

    /// What is searched, and which decoys.
    fn statement(&self) -> String {
        let peptides = match &self.index {
            Some(index) => format!("{} peptides", index.entries().iter().filter(|e| e.is_first_with(0)).count()),
            None => "too many peptides to index, so each spectrum scans them".to_owned(),
        };
        let decoys = match (self.decoying, &self.source.decoys) {
            (Decoying::Generated, _) => format!("decoys are made by reversing peptides, as {DECOY_PREFIX}"),
            (Decoying::Own, Some((mark, count))) => format!("decoys are the FASTA's own {count}, with {mark}"),
            (_, Some((mark, count))) => format!("no decoys: the FASTA's own {count}, with {mark}, are left out"),
            (_, None) => "no decoys".to_owned(),
        };
        let annotations = match self.digest.proteins.annotations().count() {
            0 => String::new(),
            count => format!(" with {count} annotations"),
        };
        format!("{} proteins{annotations}, {peptides}; {decoys}", self.digest.proteins.accessions.len())
    }
}

/// The proteins of all these files, in an order that does not depend on theirs.
fn read_proteins(fasta: &[PathBuf], say: &mut dyn FnMut(String)) -> Result<Vec<Protein>> {
    let mut proteins = Vec::new();
    for path in fasta {
        proteins.append(&mut fasta::read(path, &mut |warning| say(format!("warning: {warning}")))?);
    }
    proteins::sort(&mut proteins);
    Ok(proteins)
}

/// The index if it fits in `budget` bytes, or None if a scan will do.
fn index_within(digest: &Digest, threads: usize, budget: usize) -> Result<Option<Index>> {
    let (settings, residues) = (&digest.settings, digest.proteins.text.len());
    let mut bytes = residues * usize::from(settings.length.max - settings.length.min + 1) * size_of::<Entry>();
    if settings.enzyme.is_specific() || bytes <= MAX_UNSPECIFIC_INDEX_BYTES || residues > MAX_SCANNED_RESIDUES {
        let census = Census::take(digest, threads);
        bytes = census.peptides() * size_of::<Entry>();
        if let Some(index) = (bytes <= budget).then(|| Index::build(digest, &census)).flatten() {
            return Ok(Some(index));
        }
    }
    ensure!(
        residues <= MAX_SCANNED_RESIDUES,
        "the index of these proteins needs {} MB, more than half of the free memory: search fewer proteins, with \
         fewer missed cleavages or lengths, or on a larger machine",
        bytes / 1_000_000
    );
    Ok(None)
}

impl Generator for Database {
    fn candidates(&self, query: &Query) -> Result<Found, String> {
        Ok(Found { candidates: lookup::candidates(self, query)?, count: self.count(), pruned: Default::default() })
    }

    fn prefiltered(&self, query: &Query, prefilter: &Prefilter) -> Result<Found, String> {
        let (candidates, pruned) = prefilter::candidates(self, query, prefilter)?;
        Ok(Found { candidates, count: self.count(), pruned })
    }

    fn may_have_candidates(&self, query: &Query) -> bool {
        lookup::may_have_candidates(self, query)
    }

    fn trace(&self, candidates: &[Candidate], grid: Grid, traces: &mut Traces) {
        trace::trace(&self.digest, candidates, grid, traces);
    }

    fn spell(&self, key: Key, spelling: &mut Spelling) {
        Form::from(key).spell(&self.digest, spelling);
    }

    fn describe(&self, key: Key) -> Description {
        self.description(key.into())
    }

    fn composition(&self, kind: Kind) -> &Composition {
        &self.compositions[kind as usize]
    }
}
