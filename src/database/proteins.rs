//! All proteins as one text, in an order that does not depend on the FASTA's.

use anyhow::{Result, ensure};
use xxhash_rust::xxh3::Xxh3;

use crate::{chemistry::mass::fold_leucine, formats::fasta::Protein};

/// Stands before and after every protein, and where translation stopped inside one.
pub const END: u8 = 0;

/// A stretch of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub len: usize,
}

/// Which ends of a peptide are ends of its protein.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ends {
    pub n: bool,
    pub c: bool,
}

pub struct Proteins {
    /// Targets by accession, then the FASTA's own decoys by accession.
    pub accessions: Vec<String>,
    /// Where each begins in the text.
    pub starts: Vec<u32>,
    /// How many are targets.
    pub targets: usize,
    pub text: Vec<u8>,
    /// The text with L for I and J.
    pub folded: Vec<u8>,
}

impl Proteins {
    /// Each group is in the order that `sort` gives.
    pub fn join(targets: Vec<Protein>, decoys: Vec<Protein>) -> Result<Self> {
        let size = 1 + targets.iter().chain(&decoys).map(|protein| protein.sequence.len() + 1).sum::<usize>();
        ensure!(u32::try_from(size).is_ok(), "the proteins have {size} residues, above the limit of {}", u32::MAX);
        let count = targets.len();
        let (mut accessions, mut starts, mut text) = (Vec::new(), Vec::new(), Vec::with_capacity(size));
        text.push(END);
        for protein in targets.into_iter().chain(decoys) {
            accessions.push(protein.accession);
            starts.push(text.len() as u32);
            text.extend(protein.sequence.iter().map(|&letter| if letter.is_ascii_uppercase() { letter } else { END }));
            text.push(END);
        }
        Ok(Self::new(accessions, starts, count, text))
    }

    pub fn new(accessions: Vec<String>, starts: Vec<u32>, targets: usize, text: Vec<u8>) -> Self {
        let folded = text.iter().map(|&letter| fold_leucine(letter)).collect();
        Self { accessions, starts, targets, text, folded }
    }

    /// The targets, each with its residues in random order.
    pub fn shuffled(&self, seed: u64) -> Self {
        let (mut text, mut random) = (self.text[..self.decoys_start()].to_vec(), fastrand::Rng::with_seed(seed));
        text.split_mut(|&letter| letter == END).for_each(|residues| random.shuffle(residues));
        let count = self.targets;
        Self::new(self.accessions[..count].to_vec(), self.starts[..count].to_vec(), count, text)
    }

    pub fn letters(&self, span: Span) -> &[u8] {
        &self.folded[span.start..span.start + span.len]
    }

    /// Reads a byte at either end of each span. The reads do not depend on each other, so their cache misses overlap.
    #[inline]
    pub fn warm(&self, spans: impl Iterator<Item = Span>) {
        let ends = spans.map(|span| self.folded[span.start] | self.folded[span.start + span.len]);
        std::hint::black_box(ends.fold(0, |any, bytes| any | bytes));
    }

    /// Cells remove many a first methionine, so the residue after one begins a protein too.
    pub fn begins_at(&self, start: usize) -> bool {
        let before = self.text[start - 1];
        before == END || (before == b'M' && self.text[start - 2] == END)
    }

    pub fn ends(&self, span: Span) -> Ends {
        Ends { n: self.begins_at(span.start), c: self.text[span.start + span.len] == END }
    }

    /// Where the FASTA's own decoys begin, or else the text ends.
    pub fn decoys_start(&self) -> usize {
        self.starts.get(self.targets).map_or(self.text.len(), |&start| start as usize)
    }

    /// The accession at a place in the text, and the position within that protein, from 1.
    pub fn locate(&self, at: usize) -> (&str, u32) {
        let protein = self.starts.partition_point(|&start| start as usize <= at) - 1;
        (&self.accessions[protein], at as u32 - self.starts[protein] + 1)
    }

    pub fn flanks(&self, span: Span) -> [u8; 2] {
        [span.start - 1, span.start + span.len].map(|at| if self.text[at] == END { b'-' } else { self.text[at] })
    }
}

/// Puts proteins in their one order, and drops exact repeats.
pub fn sort(proteins: &mut Vec<Protein>) {
    proteins.sort_unstable_by(|a, b| (&a.accession, &a.sequence).cmp(&(&b.accession, &b.sequence)));
    proteins.dedup();
}

/// A hash of sorted proteins.
pub fn fingerprint(proteins: &[Protein]) -> u64 {
    let mut hash = Xxh3::new();
    for part in proteins.iter().flat_map(|protein| [protein.accession.as_bytes(), &protein.sequence]) {
        hash.update(part);
        hash.update(b"\n");
    }
    hash.digest()
}
