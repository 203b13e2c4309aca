//! The peptides of a protein database, found by mass.
//!
//! The index lists each peptide without its variable modifications. Those, and generated decoys, are added when a
//! spectrum asks, so they cost no memory. A digest too large to index is scanned for each spectrum instead, with the
//! same result.

mod digest;
mod entry;
mod form;
mod frequencies;
mod index;
mod lookup;
mod masses;
mod memory;
mod proteins;
mod saved;
mod scan;
mod spelling;
#[cfg(test)]
mod tests;
mod trace;
mod variable;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use self::{
    digest::Digest,
    entry::{Entry, Step},
    form::Form,
    index::{Census, Index},
    proteins::{Proteins, Span},
};
use crate::{
    candidates::{Candidate, Count, Description, Found, Generator, Key, Kind, Query, Spelling, Traces},
    chemistry::{composition::Composition, mass::fold_leucine},
    formats::fasta::{self, Protein},
    scoring::grid::Grid,
    settings::{Candidates, Decoys},
    table::row::Origin,
};

const DECOY_PREFIX: &str = "DECOY_";
/// Without an enzyme a scan costs little beside scoring what it finds, so a larger index is not worth its memory.
const MAX_UNSPECIFIC_INDEX_BYTES: usize = 600_000_000;
/// Beyond this a scan takes seconds for each spectrum, and a search would seem to hang.
const MAX_SCANNED_RESIDUES: usize = 200_000_000;

pub struct Database {
    digest: Digest,
    /// None where the proteins are scanned.
    index: Option<Index>,
    source: Source,
    decoying: Decoying,
    compositions: [Composition; 3],
}

/// What was found in the FASTA.
#[derive(Clone, Serialize, Deserialize)]
struct Source {
    /// The files, as they were named.
    fasta: Vec<String>,
    fingerprint: u64,
    /// How its own decoys are marked, in words, and their number.
    decoys: Option<(String, usize)>,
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

    fn build_within(mut proteins: Vec<Protein>, settings: &Candidates, threads: usize, budget: usize) -> Result<Self> {
        proteins::sort(&mut proteins);
        let (fingerprint, mark) = (proteins::fingerprint(&proteins), fasta::decoy_mark(&proteins));
        let (mut decoys, mut targets): (Vec<_>, Vec<_>) =
            proteins.into_iter().partition(|protein| mark.as_ref().is_some_and(|mark| mark.marks(&protein.accession)));
        let mut source =
            Source { fasta: Vec::new(), fingerprint, decoys: mark.map(|mark| (mark.to_string(), decoys.len())) };
        if targets.is_empty() {
            // Someone who searches nothing but shuffled or reversed proteins wants to see their matches.
            (targets, source.decoys) = (std::mem::take(&mut decoys), None);
        }
        if settings.decoys == Decoys::None {
            decoys.clear();
        }
        let digest = Digest::new(Proteins::join(targets, decoys)?, settings)?;
        let index = index_within(&digest, threads, budget)?;
        Ok(Self::assemble(digest, index, source))
    }

    fn assemble(digest: Digest, index: Option<Index>, source: Source) -> Self {
        let decoying = match (digest.settings.decoys, &source.decoys) {
            (Decoys::None, _) => Decoying::None,
            (Decoys::Auto, Some(_)) => Decoying::Own,
            (Decoys::Auto, None) => Decoying::Generated,
        };
        Self { compositions: frequencies::compositions(&digest), digest, index, source, decoying }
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
                let database = saved::read(path, settings).with_context(refusal)?;
                if !fasta.is_empty() && proteins::fingerprint(&proteins) != database.fingerprint() {
                    bail!("{}: it was made from other proteins than those in {}", refusal(), names.join(" and "));
                }
                database
            }
        };
        if !names.is_empty() {
            database.source.fasta = names;
        }
        say(database.statement());
        Ok(database)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        saved::write(self, path)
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
        let digest = Digest::new(self.digest.proteins.shuffled(seed), &settings)?;
        let index = index_within(&digest, threads, memory::budget())?;
        Ok(Self::assemble(
            digest,
            index,
            Source { fingerprint: self.fingerprint() ^ seed, decoys: None, ..self.source.clone() },
        ))
    }

    /// Whether a target protein gives a peptide with these residues.
    pub fn holds(&self, residues: &[u8]) -> bool {
        let Digest { proteins, masses, .. } = &self.digest;
        let letters: Vec<u8> = residues.iter().map(|&letter| fold_leucine(letter)).collect();
        let is_target = |span: Span| span.start < proteins.decoys_start() && proteins.letters(span) == letters;
        let Some(index) = &self.index else {
            return scan::places_of(proteins, &letters)
                .any(|span| is_target(span) && self.digest.kind_of(span).is_some());
        };
        masses
            .wherever(&letters)
            .map(Step::of)
            .any(|step| index.between(step, step).iter().any(|e| is_target(e.span())))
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
        format!("{} proteins, {peptides}; {decoys}", self.digest.proteins.accessions.len())
    }

    /// Every place that gives this form, rising, with its kind there. A target's places in decoys do not count.
    fn places(&self, form: Form) -> Vec<(Span, Kind)> {
        let Digest { proteins, masses, variable, .. } = &self.digest;
        let (first, letters) = (form.span(), proteins.letters(form.span()));
        let spans: Vec<Span> = match &self.index {
            Some(index) => {
                let step = Step::of(masses.of(proteins, first));
                let from_first = index.between(step, step).iter().skip_while(|entry| entry.span() != first);
                let repeats = from_first.skip(1).take_while(|entry| !entry.is_first_with(0));
                std::iter::once(first).chain(repeats.map(|entry| entry.span())).collect()
            }
            None => scan::places_of(proteins, letters).collect(),
        };
        let needed = variable.ends_needed(form, letters);
        let traits = |span: Span| (span.start < proteins.decoys_start(), masses.shifted_ends(proteins, span));
        let fitting = spans.into_iter().filter(|&span| {
            let ends = proteins.ends(span);
            traits(span) == traits(first) && (ends.n || !needed.n) && (ends.c || !needed.c)
        });
        fitting.filter_map(|span| Some((span, self.digest.kind_of(span)?))).collect()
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
        let count = if self.decoying == Decoying::None { Count::All } else { Count::Half };
        Ok(Found { candidates: lookup::candidates(self, query)?, count, pruned: 0 })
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
        let (form, proteins) = (Form::from(key), &self.digest.proteins);
        let places = self.places(form);
        let first = places.first().map_or(form.span(), |place| place.0);
        let prefix = if form.is_reversed() { DECOY_PREFIX } else { "" };
        let mut located: Vec<_> = places.iter().map(|(span, _)| proteins.locate(span.start)).collect();
        located.dedup_by_key(|(accession, _)| *accession);
        let origin = Origin {
            proteins: located.into_iter().map(|(accession, at)| ([prefix, accession].concat(), at)).collect(),
            is_decoy: form.is_reversed() || first.start >= proteins.decoys_start(),
            flanks: proteins.flanks(first),
            missed_cleavages: self.digest.missed_cleavages(first),
            enzymatic_termini: if places.iter().any(|place| place.1 == Kind::Full) { 2 } else { 1 },
            variant: None,
        };
        Description { peptide: form.peptide(&self.digest, first.start), origin, shift: None, engine: None }
    }

    fn composition(&self, kind: Kind) -> &Composition {
        &self.compositions[kind as usize]
    }
}
