//! The weight of all strings of residues, by their length in cells. None of this depends on a spectrum.

use super::alphabet::{Alphabet, Step};

/// Smaller weights matter to nothing, and would sink into subnormal numbers, which are slow.
const NEGLIGIBLE: f32 = 1e-24;

/// The weights of the strings of exactly one residue, and of exactly two.
pub type Short = [f32; 2];

pub struct Paths {
    pub alphabet: Alphabet,
    /// A first residue, then any number of inner ones.
    pub prefixes: Vec<f32>,
    /// Any number of inner residues, then a last one.
    pub suffixes: Vec<f32>,
    /// One inner residue or more, for short gaps only.
    pub gaps: Vec<f32>,
    /// For each gap, how many cells wider the next is that has any weight; 255 at most.
    pub to_next_gap: Vec<u8>,
    /// The short ones among the gaps, the prefixes and the suffixes, as far as there are any.
    pub short_gaps: Vec<Short>,
    short_prefixes: Vec<Short>,
    short_suffixes: Vec<Short>,
}

impl Paths {
    pub fn new(alphabet: Alphabet, longest: u32, longest_gap: u32) -> Self {
        let inner = &alphabet.inner;
        let gaps = strings(inner, inner, longest_gap);
        let mut to_next_gap = vec![u8::MAX; gaps.len() + 1];
        for (cells, &weight) in gaps.iter().enumerate().rev() {
            to_next_gap[cells] = if weight > 0.0 { 0 } else { to_next_gap[cells + 1].saturating_add(1) };
        }
        Self {
            prefixes: strings(&alphabet.first, inner, longest),
            suffixes: strings(&alphabet.last, inner, longest),
            gaps,
            to_next_gap,
            short_gaps: short_strings(inner, inner),
            short_prefixes: short_strings(&alphabet.first, inner),
            short_suffixes: short_strings(&alphabet.last, inner),
            alphabet,
        }
    }

    /// The weight of all peptides that end at this cell.
    pub fn total(&self, end: u32) -> f64 {
        let before = |step: &Step| self.prefixes.get(end.checked_sub(step.cells)? as usize).copied();
        self.alphabet.last.iter().map(|step| step.weight * f64::from(before(step).unwrap_or(0.0))).sum()
    }

    /// The weight of those among them that have a bond at `cell`.
    #[inline(always)]
    pub fn through(&self, cell: u32, end: u32) -> f32 {
        self.prefixes[cell as usize] * self.suffixes[(end - cell) as usize]
    }

    #[inline(always)]
    pub fn short_prefixes(&self, cells: u32) -> Short {
        self.short_prefixes.get(cells as usize).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub fn short_suffixes(&self, cells: u32) -> Short {
        self.short_suffixes.get(cells as usize).copied().unwrap_or_default()
    }

    /// The weight of the prefixes of three residues or more.
    #[inline(always)]
    pub fn long_prefixes(&self, cells: u32) -> f32 {
        without(self.prefixes[cells as usize], self.short_prefixes(cells))
    }

    #[inline(always)]
    pub fn long_suffixes(&self, cells: u32) -> f32 {
        without(self.suffixes[cells as usize], self.short_suffixes(cells))
    }
}

/// What rounding alone could leave counts as nothing.
#[inline(always)]
fn without(all: f32, [one, two]: Short) -> f32 {
    let rest = all - one - two;
    if rest > 1e-5 * all { rest } else { 0.0 }
}

fn short_strings(seeds: &[Step], steps: &[Step]) -> Vec<Short> {
    let longest = |steps: &[Step]| steps.last().map_or(0, |step| step.cells as usize);
    let mut weights = vec![[0.0; 2]; longest(seeds) + longest(steps) + 1];
    for seed in seeds {
        weights[seed.cells as usize][0] = seed.weight as f32;
        steps
            .iter()
            .for_each(|step| weights[(seed.cells + step.cells) as usize][1] += (seed.weight * step.weight) as f32);
    }
    weights
}

fn strings(seeds: &[Step], steps: &[Step], longest: u32) -> Vec<f32> {
    let mut weights = vec![0.0f32; longest as usize + 1];
    for seed in seeds.iter().filter(|seed| seed.cells <= longest) {
        weights[seed.cells as usize] = seed.weight as f32;
    }
    // No cell of a block depends on another of the same.
    let stride = steps.first().map_or(1, |step| step.cells as usize).clamp(1, 2048);
    for start in (0..weights.len()).step_by(stride) {
        let (done, rest) = weights.split_at_mut(start);
        let length = stride.min(rest.len());
        let block = &mut rest[..length];
        for step in steps {
            let (cells, weight) = (step.cells as usize, step.weight as f32);
            let targets = block.iter_mut().skip(cells.saturating_sub(start));
            targets.zip(&done[start.saturating_sub(cells)..]).for_each(|(to, from)| *to += weight * from);
        }
        block.iter_mut().for_each(|weight| *weight = if *weight < NEGLIGIBLE { 0.0 } else { *weight });
    }
    weights
}
