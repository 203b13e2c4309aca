//! All proteins as one text, in an order that does not depend on the FASTA's.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::masses::ByLetter;
use crate::formats::fasta::Protein;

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

/// What is known of a protein beside its accession and sequence.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Note {
    pub description: String,
    pub gene: String,
    /// For one of the FASTA's own decoys, its target's accession.
    pub decoy_of: Option<String>,
}

pub struct Proteins {
    /// Targets by accession, then the FASTA's own decoys by accession.
    pub accessions: Vec<String>,
    /// One for each accession, and maybe more.
    pub notes: Arc<[Note]>,
    /// Where each begins in the text.
    pub starts: Vec<u32>,
    /// How many are targets.
    pub targets: usize,
    pub text: Vec<u8>,
    /// The text with one letter for residues that weigh the same. It is empty until `fold` makes it.
    pub folded: Vec<u8>,
}

impl Proteins {
    /// Each group is in the order that `sort` gives, and a decoy comes with its target's accession.
    pub fn join(targets: Vec<Protein>, decoys: Vec<(Protein, Option<String>)>) -> Result<Self> {
        let all = targets.iter().chain(decoys.iter().map(|decoy| &decoy.0));
        let size = 1 + all.map(|protein| protein.sequence.len() + 1).sum::<usize>();
        ensure!(u32::try_from(size).is_ok(), "the proteins have {size} residues, above the limit of {}", u32::MAX);
        let (count, mut notes) = (targets.len(), Vec::new());
        let (mut accessions, mut starts, mut text) = (Vec::new(), Vec::new(), Vec::with_capacity(size));
        text.push(END);
        for (protein, decoy_of) in targets.into_iter().map(|target| (target, None)).chain(decoys) {
            let Protein { accession, sequence, description, gene } = protein;
            accessions.push(accession);
            notes.push(Note { description, gene, decoy_of });
            starts.push(text.len() as u32);
            text.extend(sequence.iter().map(|&letter| if letter.is_ascii_uppercase() { letter } else { END }));
            text.push(END);
        }
        Ok(Self::new(accessions, notes.into(), starts, count, text))
    }

    pub fn new(accessions: Vec<String>, notes: Arc<[Note]>, starts: Vec<u32>, targets: usize, text: Vec<u8>) -> Self {
        Self { accessions, notes, starts, targets, text, folded: Vec::new() }
    }

    pub fn fold(&mut self, folded: &ByLetter<u8>) {
        self.folded = self.text.iter().map(|&letter| folded.of(letter)).collect();
    }

    /// A copy of the first so many.
    pub fn first(&self, count: usize) -> Self {
        let text = self.text[..self.start_of(count)].to_vec();
        let (accessions, starts) = (self.accessions[..count].to_vec(), self.starts[..count].to_vec());
        Self::new(accessions, self.notes.clone(), starts, self.targets.min(count), text)
    }

    /// The targets, each with its residues in random order.
    pub fn shuffled(&self, seed: u64) -> Self {
        let (mut targets, mut random) = (self.first(self.targets), fastrand::Rng::with_seed(seed));
        targets.text.split_mut(|&letter| letter == END).for_each(|residues| random.shuffle(residues));
        targets
    }

    /// Where a protein begins, or the last one has ended.
    fn start_of(&self, protein: usize) -> usize {
        self.starts.get(protein).map_or(self.text.len(), |&start| start as usize)
    }

    /// The residues of one protein, with `END` where translation stopped.
    pub fn residues(&self, protein: usize) -> &[u8] {
        &self.text[self.start_of(protein)..self.start_of(protein + 1) - 1]
    }

    /// The residues of one protein as a FASTA has them.
    pub fn sequence(&self, protein: usize) -> Vec<u8> {
        self.residues(protein).iter().map(|&letter| if letter == END { b'*' } else { letter }).collect()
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
    proteins.sort_unstable();
    proteins.dedup_by(|a, b| (&a.accession, &a.sequence) == (&b.accession, &b.sequence));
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
