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
        let steps = |residues: &[Residue]| {
            let step = |r: &Residue| Step { cells: grid.cells(r.mass_da), weight: r.frequency, residues: 1 };
            let mut steps: Vec<Step> = residues.iter().map(step).collect();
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
