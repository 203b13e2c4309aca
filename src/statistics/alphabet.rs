//! The steps that all possible peptides take on a grid.

use crate::{
    chemistry::composition::{Composition, Residue},
    scoring::grid::Grid,
};

/// All residues of one length on the grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub cells: u32,
    /// Their frequencies together.
    pub weight: f64,
    pub residues: u32,
}

/// A peptide is one first step, any number of inner steps and one last step. Each list is in rising length.
#[derive(Clone, Debug, PartialEq)]
pub struct Alphabet {
    pub first: Vec<Step>,
    pub inner: Vec<Step>,
    pub last: Vec<Step>,
}

impl Alphabet {
    pub fn new(composition: &Composition, grid: Grid) -> Self {
        Self::of(composition, |residue| [(grid.cells(residue.mass_da), residue.frequency)])
    }

    /// On cells this wide, where each residue is shared between two lengths so that its mean mass stays. No step is
    /// shorter than two cells.
    pub fn blurred(composition: &Composition, cell_da: f64) -> Self {
        Self::of(composition, |residue| {
            let cells = (residue.mass_da / cell_da).max(2.0);
            [(cells as u32, 1.0 - cells.fract()), (cells as u32 + 1, cells.fract())]
                .map(|(cells, share)| (cells, share * residue.frequency))
        })
    }

    fn of<const N: usize>(composition: &Composition, lengths: impl Fn(&Residue) -> [(u32, f64); N]) -> Self {
        let steps = |residues: &[Residue]| {
            let step = |(cells, weight)| Step { cells, weight, residues: 1 };
            let mut steps: Vec<Step> = residues.iter().flat_map(&lengths).map(step).collect();
            steps.sort_by_key(|step| step.cells);
            steps.dedup_by(|next, kept| {
                let is_same = next.cells == kept.cells;
                if is_same {
                    (kept.weight, kept.residues) = (kept.weight + next.weight, kept.residues + 1);
                }
                is_same
            });
            steps
        };
        Self { first: steps(&composition.first), inner: steps(&composition.inner), last: steps(&composition.last) }
    }

    /// The length of the longest step that can follow a bond.
    pub fn longest(&self) -> u32 {
        self.inner.last().into_iter().chain(self.last.last()).map(|step| step.cells).max().unwrap_or(0)
    }

    /// The weight of the path with these steps. A step that the alphabet lacks counts as its rarest.
    pub fn ln_weight(&self, path: &[u32]) -> f64 {
        let weights = path.iter().enumerate().map(|(position, cells)| {
            let is_last = position + 1 == path.len();
            let steps = if position == 0 {
                &self.first
            } else if is_last {
                &self.last
            } else {
                &self.inner
            };
            match steps.binary_search_by_key(cells, |step| step.cells) {
                Ok(found) => steps[found].weight,
                Err(_) => steps.iter().fold(0.01, |rarest, step| step.weight.min(rarest)),
            }
        });
        weights.product::<f64>().max(f64::MIN_POSITIVE).ln()
    }
}
