//! The number of possible peptides in a window of mass.

use std::ops::RangeInclusive;

use super::alphabet::{Alphabet, Step};
use crate::{chemistry::composition::Composition, scoring::grid::Grid};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Census {
    pub peptides: f64,
    /// The fewest and most residues among them; none if there is no peptide.
    pub lengths: Option<(u16, u16)>,
}

/// Counts the peptides whose neutral mass lies within `tolerance_da` of `mass_da`.
pub fn count(composition: &Composition, mass_da: f64, tolerance_da: f64) -> Census {
    let heaviest_da = [&composition.inner, &composition.last].into_iter().flatten().fold(0.0, |a, r| r.mass_da.max(a));
    // As fine as the window calls for, within some seconds and 250 MB.
    let cell_da = (tolerance_da / 150.0).clamp(2e-5, 1e-4).max((mass_da + tolerance_da) / 1e8).max(heaviest_da / 1e7);
    let grid = Grid::with_cell(cell_da);
    count_paths(&Alphabet::new(composition, grid), grid.end(mass_da - tolerance_da)..=grid.end(mass_da + tolerance_da))
}

/// The strings of residues that end at each of a stretch of cells.
struct Strings {
    counts: Vec<f64>,
    /// Both are stored so that 0 stands for no string, and the larger value wins.
    longest: Vec<i16>,
    shortest: Vec<i16>,
}

const SHORTEST_BASE: i16 = i16::MAX;

impl Strings {
    fn new(cells: usize) -> Self {
        Self { counts: vec![0.0; cells], longest: vec![0; cells], shortest: vec![0; cells] }
    }

    /// Adds the strings of `ring` that one of these steps takes to the cells from `start` on.
    fn extend(&mut self, ring: &Self, steps: &[Step], start: usize) {
        for step in steps {
            let (cells, residues) = (step.cells as usize, f64::from(step.residues));
            let mut to = cells.saturating_sub(start);
            while to < self.counts.len() {
                let from = (start + to - cells) % ring.counts.len();
                self.counts[to..].iter_mut().zip(&ring.counts[from..]).for_each(|(a, b)| *a += residues * b);
                self.longest[to..]
                    .iter_mut()
                    .zip(&ring.longest[from..])
                    .for_each(|(a, &b)| *a = (b + b.min(1)).max(*a));
                self.shortest[to..].iter_mut().zip(&ring.shortest[from..]).for_each(|(a, b)| *a = (b - 1).max(*a));
                to += ring.counts.len() - from;
            }
        }
    }
}

/// Counts the paths that end in these cells.
pub fn count_paths(alphabet: &Alphabet, ends: RangeInclusive<u32>) -> Census {
    let lengths = || alphabet.inner.iter().chain(&alphabet.last).map(|step| step.cells as usize);
    let block = lengths().min().unwrap_or(1).clamp(1, 2048);
    let mut ring = Strings::new(lengths().max().unwrap_or(1).next_multiple_of(block));
    let (low, high) = (*ends.start() as usize, *ends.end() as usize);
    let (mut peptides, mut longest, mut shortest) = (0.0, 0, 0);
    for start in (0..=high).step_by(block) {
        if start + block > low {
            let mut whole = Strings::new(block.min(high + 1 - start));
            whole.extend(&ring, &alphabet.last, start);
            let inside = low.saturating_sub(start);
            peptides += whole.counts.iter().skip(inside).sum::<f64>();
            longest = whole.longest.iter().skip(inside).fold(longest, |a, &b| b.max(a));
            shortest = whole.shortest.iter().skip(inside).fold(shortest, |a, &b| b.max(a));
        }
        let mut next = Strings::new(block);
        for step in alphabet.first.iter().filter(|step| (start..start + block).contains(&(step.cells as usize))) {
            let at = step.cells as usize - start;
            (next.counts[at], next.longest[at], next.shortest[at]) = (step.residues.into(), 1, SHORTEST_BASE - 1);
        }
        next.extend(&ring, &alphabet.inner, start);
        let at = start % ring.counts.len();
        ring.counts[at..at + block].copy_from_slice(&next.counts);
        ring.longest[at..at + block].copy_from_slice(&next.longest);
        ring.shortest[at..at + block].copy_from_slice(&next.shortest);
    }
    Census { peptides, lengths: (longest > 0).then_some(((SHORTEST_BASE - shortest) as u16, longest as u16)) }
}
