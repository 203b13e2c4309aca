//! A fragment index: from a fragment's mass to the peptides that have it.
//!
//! Trying a million peptides on a spectrum one by one takes some 25 million look-ups. Here each peak instead names the
//! few peptides that it speaks for. Peptides are in order of mass and in blocks of 2¹⁶, so a name takes two bytes, and
//! a block's tally stays in the cache. The twin in the tests tries every peptide.

use std::{ops::Range, sync::Mutex, thread};

use crate::{candidates::Spelling, sites::ions::End};

/// What the index takes for a residue: a name for each end, and its share of the bins.
pub const BYTES_PER_RESIDUE: usize = 5;
const BLOCK: usize = 1 << 16;
/// Narrower bins name fewer peptides by chance, but their table grows: at this width it is a fifth of the index.
const BINS_PER_DA: f64 = 50.0;
/// Heavier fragments are seldom seen.
const HEAVIEST_DA: f64 = 2500.0;

/// A mass that the residues of one end may have, and how much the spectrum speaks for it.
#[derive(Clone, Debug)]
pub struct Clue {
    end: End,
    bins: Range<usize>,
    weight: u8,
}

pub struct Index(Vec<Block>);

struct Block {
    /// The bins of each end.
    bins: usize,
    /// Where each bin begins among the names, and the last one ends.
    starts: Vec<u32>,
    names: Vec<u16>,
}

fn bin(mass_da: f64) -> usize {
    (mass_da * BINS_PER_DA) as u32 as usize
}

/// The bins of a peptide's fragments. Those of one residue, and their complements, would name nearly every peptide.
fn fragments(masses_da: &[f64], mut take: impl FnMut(End, usize)) {
    let (last, mut sums_da) = (masses_da.len() - 1, [masses_da[0], masses_da[masses_da.len() - 1]]);
    for at in 1..last.saturating_sub(1) {
        sums_da = [sums_da[0] + masses_da[at], sums_da[1] + masses_da[last - at]];
        for (end, sum_da) in [End::N, End::C].into_iter().zip(sums_da) {
            if sum_da < HEAVIEST_DA {
                take(end, bin(sum_da));
            }
        }
    }
}

impl Clue {
    pub fn new(end: End, residues_da: f64, reach_da: f64, weight: u8) -> Self {
        Self { end, bins: bin(residues_da - reach_da)..bin(residues_da + reach_da) + 1, weight }
    }
}

impl Index {
    /// Of `count` peptides, which `spell` gives by their numbers.
    pub fn build(count: usize, spell: impl Fn(usize, &mut Spelling) + Sync, threads: usize) -> Self {
        let mut blocks = Vec::from_iter((0..count.div_ceil(BLOCK)).map(|_| None));
        let queue = Mutex::new(blocks.iter_mut().zip((0..count).step_by(BLOCK)));
        thread::scope(|scope| {
            for _ in 0..threads.max(1) {
                scope.spawn(|| {
                    let mut scratch = Vec::new();
                    for (block, first) in std::iter::from_fn(|| queue.lock().ok()?.next()) {
                        *block = Some(Block::new(first..count.min(first + BLOCK), &spell, &mut scratch));
                    }
                });
            }
        });
        Self(blocks.into_iter().flatten().collect())
    }

    /// Among the peptides of these rising stretches, those for which the clues weigh most: `most` or fewer. Peptides of
    /// equal weight are all taken or all left, so their order, in which a target precedes its decoy, cannot matter.
    pub fn best(&self, stretches: &[Range<usize>], clues: &[Clue], most: usize) -> Vec<usize> {
        let (mut tally, mut lists) = (vec![0; BLOCK], Vec::new());
        let tally: &mut [u8; BLOCK] = tally.as_mut_slice().try_into().expect("it has that length");
        let (mut kept, mut bar, mut tallied) = (Vec::new(), 0, None);
        for stretch in stretches.iter().filter(|stretch| !stretch.is_empty()) {
            for block in stretch.start / BLOCK..stretch.end.div_ceil(BLOCK) {
                if tallied.replace(block) != Some(block) {
                    self.0[block].tally(clues, tally, &mut lists);
                }
                let (first, end) = (stretch.start.max(block * BLOCK), stretch.end.min((block + 1) * BLOCK));
                for (weights, first) in tally[first % BLOCK..][..end - first].chunks(64).zip((first..).step_by(64)) {
                    if weights.iter().fold(0, |top, &weight| top.max(weight)) > bar {
                        kept.extend(weights.iter().copied().zip(first..).filter(|peptide| peptide.0 > bar));
                        raise(&mut bar, &mut kept, 2 * most, most);
                    }
                }
            }
        }
        raise(&mut bar, &mut kept, most, most);
        kept.into_iter().map(|peptide| peptide.1).collect()
    }
}

/// If more than `room` peptides are kept, raises the bar to the weight of the best that is not among the `most` best.
fn raise(bar: &mut u8, kept: &mut Vec<(u8, usize)>, room: usize, most: usize) {
    if kept.len() > room {
        *bar = kept.select_nth_unstable_by(most, |a, b| b.0.cmp(&a.0)).1.0;
        kept.retain(|peptide| peptide.0 > *bar);
    }
}

impl Block {
    /// A counting sort.
    fn new(peptides: Range<usize>, spell: impl Fn(usize, &mut Spelling), found: &mut Vec<(u32, u16, End)>) -> Self {
        let mut spelling = Spelling::default();
        found.clear();
        for peptide in peptides {
            spell(peptide, &mut spelling);
            fragments(&spelling.masses_da, |end, bin| found.push((bin as u32, (peptide % BLOCK) as u16, end)));
        }
        let bins = found.iter().map(|fragment| fragment.0 as usize + 1).max().unwrap_or(0);
        let place = |&(bin, _, end): &(u32, u16, End)| end as usize * bins + bin as usize;
        let (mut starts, mut names) = (vec![0; 2 * bins + 1], vec![0; found.len()]);
        found.iter().for_each(|fragment| starts[place(fragment)] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        for fragment in found.iter() {
            let start = &mut starts[place(fragment)];
            *start -= 1;
            names[*start as usize] = fragment.1;
        }
        Self { bins, starts, names }
    }

    fn tally<'a>(&'a self, clues: &[Clue], tally: &mut [u8; BLOCK], lists: &mut Vec<&'a [u16]>) {
        // Finding and touching all lists first lets their cache misses overlap.
        lists.clear();
        lists.extend(clues.iter().map(|Clue { end, bins, .. }| {
            let start = |bin: usize| self.starts[*end as usize * self.bins + bin.min(self.bins)] as usize;
            &self.names[start(bins.start)..start(bins.end)]
        }));
        std::hint::black_box(lists.iter().flat_map(|names| names.iter().step_by(32)).fold(0, |any, name| any | name));
        tally.fill(0);
        for (names, clue) in lists.iter().zip(clues) {
            for &name in *names {
                tally[usize::from(name)] = tally[usize::from(name)].saturating_add(clue.weight);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_picks_the_peptides_that_trying_each_one_picks() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut peptide = |_| Vec::from_iter((0..random.usize(2..16)).map(|_| 57.0 + 200.0 * random.f64()));
        let peptides = Vec::from_iter((0..BLOCK + 3000).map(&mut peptide));
        let index = Index::build(peptides.len(), |at, spelling| spelling.masses_da.clone_from(&peptides[at]), 2);
        let stretches = [10..500, 900..900, BLOCK - 1000..BLOCK + 100, BLOCK + 2000..BLOCK + 3000];
        for reach_da in [0.02, 0.4] {
            let mut mark = |_| ([End::N, End::C][random.usize(..2)], 2700.0 * random.f64() - 50.0, random.u8(1..8));
            let marks = Vec::from_iter((0..200).map(&mut mark));
            let weight = |&at: &usize| -> u32 {
                let masses_da = &peptides[at];
                let of_length = |length: usize, &(end, mass_da, weight): &(End, f64, u8)| {
                    let first = if end == End::N { 0 } else { masses_da.len() - length };
                    let sum_da: f64 = masses_da[first..first + length].iter().sum();
                    let bins = (50.0 * (mass_da - reach_da)).floor()..=(50.0 * (mass_da + reach_da)).floor();
                    u32::from(weight) * u32::from(sum_da < HEAVIEST_DA && bins.contains(&(50.0 * sum_da).floor()))
                };
                (2..masses_da.len() - 1).flat_map(|length| marks.iter().map(move |mark| of_length(length, mark))).sum()
            };
            let weights = Vec::from_iter(stretches.iter().cloned().flatten().map(|at| (weight(&at), at)));
            let mut falling = Vec::from_iter(weights.iter().map(|peptide| peptide.0));
            falling.sort_by(|a, b| b.cmp(a));
            let expected = Vec::from_iter(weights.iter().filter(|one| one.0 > falling[100]).map(|one| one.1));

            let clues = marks.iter().map(|&(end, mass_da, weight)| Clue::new(end, mass_da, reach_da, weight));
            let mut found = index.best(&stretches, &Vec::from_iter(clues), 100);
            found.sort_unstable();
            assert!(expected.len() > 20);
            assert_eq!(found, expected);
        }
    }
}
