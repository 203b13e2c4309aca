//! All possible peptides, as paths over a grid.

use super::{alphabet::Alphabet, paths::Paths};
use crate::{chemistry::composition::Composition, scoring::grid::Grid};

/// Past a gap this wide, that a path has one bond says little of whether it has the other. Hyperscore's sweep links all
/// nearer pairs, so its time grows with this.
const NEAR_DA: f64 = 250.0;
/// The width of the rows over which a fine grid's long gaps are followed. Wider rows are fewer, and blur the residues'
/// masses more.
pub const COARSE_DA: f64 = 16.0;

pub struct Model {
    pub grid: Grid,
    pub(super) paths: Paths,
    /// The same peptides by nominal mass, and by coarse row.
    pub(super) nominal: Paths,
    pub(super) coarse: Paths,
    /// The mean mass of an inner residue.
    residue_da: f64,
}

impl Model {
    /// For peptides up to this mass.
    pub fn new(composition: &Composition, grid: Grid, heaviest_da: f64) -> Self {
        let on =
            |grid: Grid| Paths::new(Alphabet::new(composition, grid), grid.cells(heaviest_da), grid.cells(NEAR_DA));
        Self {
            grid,
            paths: on(grid),
            nominal: on(Grid::UNIT),
            coarse: Paths::new(Alphabet::blurred(composition, COARSE_DA), (heaviest_da / COARSE_DA) as u32 + 3, 0),
            residue_da: composition.inner.iter().map(|residue| residue.frequency * residue.mass_da).sum(),
        }
    }

    pub fn alphabet(&self) -> &Alphabet {
        &self.paths.alphabet
    }

    /// The nominal mass of a cell.
    #[inline(always)]
    pub(super) fn row(&self, cell: u32) -> u32 {
        Grid::UNIT.cells(self.grid.mass_da(cell))
    }

    pub(super) fn typical_length(&self, end: u32) -> f64 {
        (self.grid.mass_da(end) / self.residue_da).max(2.0)
    }

    /// The cell nearest to `end` where any path ends, if there is one within a residue's mass.
    pub fn reachable_end(&self, end: u32) -> Option<u32> {
        let offsets = (0..self.grid.cells(self.residue_da) as i32).flat_map(|offset| [offset, -offset]);
        let mut ends = offsets.filter_map(|offset| end.checked_add_signed(offset));
        ends.find(|&end| self.weight_to(end).is_some())
    }

    /// The weight of all paths to this end, if there are any.
    pub fn weight_to(&self, end: u32) -> Option<f64> {
        let to = |paths: &Paths, end: u32| {
            ((end as usize) < paths.prefixes.len()).then(|| paths.total(end)).filter(|&weight| weight > 0.0)
        };
        to(&self.paths, end).filter(|_| to(&self.nominal, self.row(end)).is_some())
    }
}
