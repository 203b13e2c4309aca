//! Every occurrence of every peptide, in order of mass without variable modifications.

use std::{
    ops::Range,
    sync::{LazyLock, Mutex},
    thread,
};

use bytemuck::Zeroable;
use memmap2::Mmap;

use super::{
    digest::Digest,
    entry::{Entry, Occurrence, Step},
    masses::ByLetter,
    proteins::Proteins,
};

/// Each thread has its own count for every bucket, and more would only wait on memory.
const MAX_THREADS: usize = 16;
/// The peptides of so many starts are written to their buckets together.
const FILLED_TOGETHER: usize = 512;

/// For the hash of `survey`.
static WEIGHTS: LazyLock<ByLetter<u64>> =
    LazyLock::new(|| ByLetter::new(|letter| u64::from(letter).pow(5).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32 | 1));

pub enum Entries {
    Owned(Vec<Entry>),
    /// A saved index, and the bytes of it that are entries.
    Mapped(Mmap, Range<usize>),
}

pub struct Index {
    /// Where each bucket begins among the entries, and the last one ends.
    pub buckets: Vec<u64>,
    pub entries: Entries,
}

/// The first half of a counting sort: shares of the text, each with its number of peptides in every bucket.
pub struct Census(Vec<(Range<usize>, Vec<usize>)>);

impl Census {
    pub fn take(digest: &Digest, threads: usize) -> Self {
        let size = digest.proteins.text.len();
        let share = size.div_ceil(threads.clamp(1, MAX_THREADS));
        let shares = (1..size).step_by(share).map(|start| start..size.min(start + share));
        Self(in_parallel(shares, |starts| {
            let mut counts = Vec::new();
            digest.peptides_from(starts.clone(), |occurrence| count(&mut counts, occurrence));
            (starts, counts)
        }))
    }

    pub fn peptides(&self) -> usize {
        self.0.iter().flat_map(|(_, counts)| counts).sum()
    }
}

impl Index {
    /// None if the memory is refused.
    pub fn build(digest: &Digest, census: &Census) -> Option<Self> {
        let mut entries = bytemuck::allocation::try_zeroed_vec(census.peptides()).ok()?;
        let counts: Vec<_> = census.0.iter().map(|(_, counts)| &counts[..]).collect();
        let (buckets, slots) = lay_out(&mut entries, &counts);
        in_parallel(census.0.iter().zip(slots), |((starts, _), mut slots)| {
            // In a loop of their own, the cache misses of these writes overlap.
            let mut batch = Vec::new();
            for first in starts.clone().step_by(FILLED_TOGETHER) {
                digest.peptides_from(first..starts.end.min(first + FILLED_TOGETHER), |occurrence| {
                    batch.push(placed(&digest.proteins, occurrence));
                });
                batch.drain(..).for_each(|placed| fill(&mut slots, placed));
            }
        });
        let queue = Mutex::new(split(&mut entries, &buckets));
        in_parallel(census.0.iter(), |_| {
            let mut scratch = Vec::new();
            let next = || queue.lock().ok()?.next();
            std::iter::from_fn(next).for_each(|bucket| settle(digest, bucket, &mut scratch));
        });
        drop(queue);
        Some(Self { buckets, entries: Entries::Owned(entries) })
    }

    /// A small index of just these.
    pub fn of(digest: &Digest, occurrences: &[Occurrence]) -> Self {
        let mut counts = Vec::new();
        occurrences.iter().for_each(|&occurrence| count(&mut counts, occurrence));
        let mut entries = vec![Entry::zeroed(); occurrences.len()];
        let (buckets, mut slots) = lay_out(&mut entries, &[&counts]);
        occurrences.iter().for_each(|&occurrence| fill(&mut slots[0], placed(&digest.proteins, occurrence)));
        let mut scratch = Vec::new();
        split(&mut entries, &buckets).for_each(|bucket| settle(digest, bucket, &mut scratch));
        Self { buckets, entries: Entries::Owned(entries) }
    }

    pub fn entries(&self) -> &[Entry] {
        match &self.entries {
            Entries::Owned(entries) => entries,
            Entries::Mapped(file, bytes) => bytemuck::cast_slice(&file[bytes.clone()]),
        }
    }

    /// The entries from one mass to another, both included.
    pub fn between(&self, low: Step, high: Step) -> &[Entry] {
        let entries = self.entries();
        let seek = |step: Step, fine: u16| match self.buckets.get(step.bucket()..step.bucket() + 2) {
            Some(&[from, to]) => {
                from as usize + entries[from as usize..to as usize].partition_point(|entry| entry.fine() < fine)
            }
            _ => entries.len(),
        };
        entries.get(seek(low, low.fine())..seek(high, high.fine() + 1)).unwrap_or_default()
    }
}

fn in_parallel<T: Send, R: Send>(jobs: impl Iterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        let running: Vec<_> = jobs.map(|job| scope.spawn(|| work(job))).collect();
        running.into_iter().map(|job| job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    })
}

#[inline]
fn count(counts: &mut Vec<usize>, occurrence: Occurrence) {
    let bucket = Step::of(occurrence.mass).bucket();
    if bucket >= counts.len() {
        counts.resize(bucket + 1, 0);
    }
    counts[bucket] += 1;
}

/// The places that one thread has yet to fill, by bucket.
type Slots<'a> = Vec<std::slice::IterMut<'a, Entry>>;

/// Where each bucket begins, and each thread's share of it.
fn lay_out<'a>(mut entries: &'a mut [Entry], counts: &[&[usize]]) -> (Vec<u64>, Vec<Slots<'a>>) {
    let total = entries.len();
    let mut buckets = vec![0];
    let mut slots: Vec<Slots> = counts.iter().map(|counts| Vec::with_capacity(counts.len())).collect();
    for bucket in 0..counts.iter().map(|counts| counts.len()).max().unwrap_or(0) {
        for (slots, counts) in slots.iter_mut().zip(counts) {
            slots.extend(counts.get(bucket).and_then(|&count| entries.split_off_mut(..count)).map(<[_]>::iter_mut));
        }
        buckets.push((total - entries.len()) as u64);
    }
    (buckets, slots)
}

#[inline]
fn placed(proteins: &Proteins, occurrence: Occurrence) -> (usize, Entry) {
    (Step::of(occurrence.mass).bucket(), Entry::new(occurrence, proteins.ends(occurrence.span)))
}

#[inline]
fn fill(slots: &mut Slots, (bucket, entry): (usize, Entry)) {
    *slots[bucket].next().expect("each peptide was counted") = entry;
}

fn split<'a>(mut entries: &'a mut [Entry], buckets: &[u64]) -> impl Iterator<Item = &'a mut [Entry]> {
    let sizes = buckets.windows(2).map(|pair| (pair[1] - pair[0]) as usize).filter(|&size| size > 0);
    sizes.filter_map(move |size| entries.split_off_mut(..size))
}

/// Sorts a bucket by mass, brings each peptide's occurrences together, and lets the first speak for them.
fn settle(digest: &Digest, bucket: &mut [Entry], keyed: &mut Vec<(u64, Entry)>) {
    let proteins = &digest.proteins;
    let weights = &*WEIGHTS;
    keyed.clear();
    keyed.extend(proteins.fetching(bucket, |entry| entry.span()).map(|&entry| {
        let letters = proteins.letters(entry.span());
        let (hash, sites) = survey(letters, weights, &digest.variable.hinted);
        // It stands alone until it is seen not to.
        let alone = entry.as_first(digest.variable.hints(letters, sites, entry.ends()), differs_reversed(letters));
        (u64::from(entry.fine()) << 48 | hash >> 16, alone)
    }));
    keyed.sort_unstable_by_key(|&(key, _)| key);
    bucket.iter_mut().zip(keyed.iter()).for_each(|(slot, &(_, entry))| *slot = entry);

    let identity = |entry: &Entry| (proteins.letters(entry.span()), digest.masses.shifted_ends(proteins, entry.span()));
    let (mut rest, mut mirrored) = (bucket, Vec::new());
    for size in keyed.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len) {
        let alike = rest.split_off_mut(..size).expect("there is a key for each entry");
        if size == 1 {
            continue;
        }
        alike.sort_unstable_by_key(|entry| (identity(entry), entry.span().start));
        let mut at = 0;
        while let Some(&first) = alike.get(at) {
            let (letters, shifted) = identity(&first);
            let repeats = alike[at + 1..].iter().take_while(|other| identity(other) == (letters, shifted)).count();
            let is_of_targets = |entry: Entry| entry.span().start < proteins.targets_end();
            let mut merged = first;
            for repeat in &mut alike[at + 1..at + 1 + repeats] {
                if is_of_targets(*repeat) == is_of_targets(first) {
                    merged = merged.absorb(*repeat);
                }
                *repeat = repeat.as_repeat();
            }
            let mut has_decoy = differs_reversed(letters);
            if has_decoy && repeats + 1 < size {
                letters.clone_into(&mut mirrored);
                mirrored[1..letters.len() - 1].reverse();
                has_decoy = alike.binary_search_by(|other| identity(other).cmp(&(&mirrored[..], shifted))).is_err();
            }
            let sites = survey(letters, weights, &digest.variable.hinted).1;
            alike[at] = merged.as_first(digest.variable.hints(letters, sites, merged.ends()), has_decoy);
            at += 1 + repeats;
        }
    }
}

#[inline]
fn differs_reversed(letters: &[u8]) -> bool {
    let inner = &letters[1..letters.len() - 1];
    !inner.iter().eq(inner.iter().rev())
}

/// A hash that a peptide shares with its decoy, so that one sort finds both repeats and decoys that are targets; and the
/// sum of `sites` over its letters. They share a loop, whose end is what costs most.
#[inline(always)]
fn survey(letters: &[u8], weights: &ByLetter<u64>, sites: &ByLetter<u32>) -> (u64, u32) {
    let [first, inner @ .., last] = letters else { return (0, 0) };
    let (mut hash, mut sum) = (u64::from(*first) << 56 | u64::from(*last) << 48, sites.of(*first) + sites.of(*last));
    let mut before = 0;
    for &letter in inner {
        hash = hash.wrapping_add(before * weights.of(letter));
        (before, sum) = (weights.of(letter), sum + sites.of(letter));
    }
    (hash, sum)
}
