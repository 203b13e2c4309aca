//! All proteins as one text, in an order that does not depend on the FASTA's.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::{masses::ByLetter, pieces::Piece};
use crate::formats::fasta::{Annotation, Change, Protein};

/// Stands before and after every protein, and where translation stopped inside one.
pub const END: u8 = 0;
/// Enough peptides for a cache miss to end before their turn comes.
const FETCHED_AHEAD: usize = 16;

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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub annotations: Vec<Annotation>,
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
    /// The proteins, and then the pieces. There are no pieces where there are decoys.
    pub text: Vec<u8>,
    pub pieces: Vec<Piece>,
    pub pieces_start: usize,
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
            let Protein { accession, sequence, description, gene, mut annotations } = protein;
            annotations.retain(|_| accessions.len() < count);
            accessions.push(accession);
            notes.push(Note { description, gene, decoy_of, annotations });
            starts.push(text.len() as u32);
            text.extend(sequence.iter().map(|&letter| if letter.is_ascii_uppercase() { letter } else { END }));
            text.push(END);
        }
        Ok(Self::new(accessions, notes.into(), starts, count, text))
    }

    pub fn new(accessions: Vec<String>, notes: Arc<[Note]>, starts: Vec<u32>, targets: usize, text: Vec<u8>) -> Self {
        Self {
            accessions,
            notes,
            starts,
            targets,
            pieces_start: text.len(),
            text,
            pieces: Vec::new(),
            folded: Vec::new(),
        }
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

    /// The targets, each with its residues in random order. Annotations keep their positions, but a modification of a
    /// protein's third serine moves to the third serine of the shuffle.
    pub fn shuffled(&self, seed: u64) -> Self {
        let (mut targets, mut random) = (self.first(self.targets), fastrand::Rng::with_seed(seed));
        targets.text.split_mut(|&letter| letter == END).for_each(|residues| random.shuffle(residues));
        let moved = |(protein, note): (usize, &Note)| {
            let (real, shuffled) = (self.residues(protein), targets.residues(protein));
            let mut annotations = note.annotations.clone();
            for annotation in
                annotations.iter_mut().filter(|annotation| matches!(annotation.change, Change::Modify(..)))
            {
                let at = annotation.start as usize;
                let earlier = memchr::memchr_iter(real[at], &real[..at]).count();
                annotation.start = memchr::memchr_iter(real[at], shuffled).nth(earlier).unwrap_or(at) as u32;
                annotation.end = annotation.start + 1;
            }
            Note { annotations, ..Note::default() }
        };
        targets.notes = self.notes[..self.targets].iter().enumerate().map(moved).collect();
        targets
    }

    /// Where a protein begins, or the last one has ended.
    fn start_of(&self, protein: usize) -> usize {
        self.starts.get(protein).map_or(self.pieces_start, |&start| start as usize)
    }

    /// What follows are decoys or pieces. A peptide of the targets is theirs alone, wherever else it stands.
    pub fn targets_end(&self) -> usize {
        self.start_of(self.targets)
    }

    /// Each annotation, with its protein and its number among that protein's.
    pub fn annotations(&self) -> impl Iterator<Item = (usize, usize, &Annotation)> {
        let notes = self.notes[..self.targets].iter().enumerate();
        notes.flat_map(|(protein, note)| note.annotations.iter().enumerate().map(move |(at, one)| (protein, at, one)))
    }

    /// Whether this place in the text is in a piece.
    #[inline]
    pub fn is_variant(&self, at: usize) -> bool {
        at >= self.pieces_start
    }

    fn piece(&self, at: usize) -> Option<(&Piece, &Annotation)> {
        let after = self.is_variant(at).then(|| self.pieces.partition_point(|piece| piece.start as usize <= at))?;
        let piece = &self.pieces[after - 1];
        Some((piece, &self.notes[piece.protein as usize].annotations[piece.annotation as usize]))
    }

    /// The fewest residues of a peptide that begins here: in a piece it must touch the change. None if none can.
    #[inline]
    pub fn shortest_from(&self, start: usize) -> Option<usize> {
        let Some((Piece { core, .. }, _)) = self.piece(start) else { return Some(0) };
        // A change can bring a methionine to the front, where it is removed like any first one.
        (start <= core.end as usize || self.begins_at(start)).then(|| (core.start as usize).saturating_sub(start))
    }

    /// The annotation that made this place in the text, as in `P12345:A123T`.
    pub fn variant(&self, at: usize) -> Option<String> {
        let (piece, annotation) = self.piece(at)?;
        let protein = piece.protein as usize;
        Some(format!("{}:{}", self.accessions[protein], annotation.label(self.residues(protein))))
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

    /// These items, each with the letters of a later one already on their way from memory.
    #[inline]
    pub fn fetching<'a, T>(&self, items: &'a [T], span: impl Fn(&T) -> Span) -> impl Iterator<Item = &'a T> {
        let fetch = move |item: &T| {
            let Span { start, len } = span(item);
            self.folded.get(start).into_iter().chain(self.folded.get(start + len)).for_each(prefetch);
        };
        items.iter().take(FETCHED_AHEAD).for_each(&fetch);
        items.iter().enumerate().map(move |(at, item)| {
            items.get(at + FETCHED_AHEAD).inspect(|later| fetch(later));
            item
        })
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

    /// The accession at a place in the text, and the position within that protein, from 1. For a piece it is the
    /// position in the sequence as it was given.
    pub fn locate(&self, at: usize) -> (&str, u32) {
        if let Some((Piece { core, protein, .. }, annotation)) = self.piece(at) {
            let position = match (at as u32).checked_sub(core.end) {
                Some(beyond) => annotation.end + beyond,
                None => annotation.start.wrapping_add((at as u32).wrapping_sub(core.start)).min(annotation.end - 1),
            };
            return (&self.accessions[*protein as usize], position + 1);
        }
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
    proteins.dedup_by(|next, kept| {
        let is_repeat = (&next.accession, &next.sequence) == (&kept.accession, &kept.sequence);
        if is_repeat {
            kept.annotations.append(&mut next.annotations);
            kept.annotations.sort();
            kept.annotations.dedup();
        }
        is_repeat
    });
}

/// A hash of sorted proteins.
pub fn fingerprint(proteins: &[Protein]) -> u64 {
    let mut hash = Xxh3::new();
    let mut add = |part: &[u8]| [part, b"\n"].into_iter().for_each(|bytes| hash.update(bytes));
    for protein in proteins {
        add(protein.accession.as_bytes());
        add(&protein.sequence);
        protein.annotations.iter().for_each(|annotation| add(annotation.label(&protein.sequence).as_bytes()));
    }
    hash.digest()
}

#[inline(always)]
fn prefetch(byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code)]
    // SAFETY: every x86-64 processor has SSE, and the instruction is only a hint.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(byte).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(*byte);
}
