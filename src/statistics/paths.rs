//! The weight of all strings of residues, by their length in cells. None of this depends on a spectrum.

use super::alphabet::{Alphabet, Step};

/// Smaller weights matter to nothing, and would sink into subnormal numbers, which are slow.
const NEGLIGIBLE: f32 = 1e-24;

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
    /// Exactly one inner residue, and exactly two.
    pub one_or_two: Vec<[f32; 2]>,
}

impl Paths {
    pub fn new(alphabet: Alphabet, longest: u32, longest_gap: u32) -> Self {
        let inner = &alphabet.inner;
        let mut one_or_two = vec![[0.0; 2]; longest_gap as usize + 1];
        for a in inner {
            let twos = inner.iter().map(|b| (a.cells + b.cells, 1, a.weight * b.weight));
            for (cells, which, weight) in twos.chain([(a.cells, 0, a.weight)]) {
                if let Some(weights) = one_or_two.get_mut(cells as usize) {
                    weights[which] += weight as f32;
                }
            }
        }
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
            one_or_two,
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
