//! The grid of masses that peptides walk on.

use crate::chemistry::{
    composition::Composition,
    mass::{NOMINAL_UNIT, WATER},
    tolerance::Tolerance,
};

/// The mass of an average residue.
pub const RESIDUE_DA: f64 = 111.0;
/// Finer cells would follow a tolerance under 0.01 Da, and the tables of paths would grow in proportion.
const FINEST_DA: f64 = 0.006;

/// Every residue's mass is rounded to a whole number of cells. A prefix's cell is the sum of those steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub cell_da: f64,
    cells_per_da: f64,
    /// The root mean square of what rounding adds to a residue, on a fine grid.
    pub rounding_da: f64,
}

impl Grid {
    /// One cell for each nominal mass.
    pub const UNIT: Self = Self { cell_da: NOMINAL_UNIT, cells_per_da: 1.0 / NOMINAL_UNIT, rounding_da: 0.0 };

    pub fn with_cell(cell_da: f64) -> Self {
        Self { cell_da, cells_per_da: 1.0 / cell_da, rounding_da: 0.0 }
    }

    /// At high resolution, the cell of about half the tolerance on which the residues fall most nearly.
    pub fn for_tolerance(tolerance: Tolerance, composition: &Composition) -> Self {
        if tolerance.is_unit_resolution() {
            return Self::UNIT;
        }
        let widest_da = (0.6 * tolerance.da_at(1000.0)).max(FINEST_DA);
        // One step of this search moves the heaviest residue by a twentieth of a cell.
        let (first, step) = (1.0 / widest_da, 0.05 / 186.0);
        let residues = &composition.inner;
        let squared_error = |cells_per_da: f64| -> f64 {
            let off = |cells: f64| cells - (cells + 0.5) as u32 as f64;
            residues.iter().map(|r| r.frequency * off(r.mass_da * cells_per_da).powi(2)).sum()
        };
        let tried = (0..=(0.25 * first / step) as u32).map(|n| first + f64::from(n) * step);
        let (error, cells_per_da) =
            tried.map(|x| (squared_error(x), x)).fold((f64::MAX, first), |a, b| if b.0 < a.0 { b } else { a });
        Self { cell_da: 1.0 / cells_per_da, cells_per_da, rounding_da: error.sqrt() / cells_per_da }
    }

    pub fn is_unit(self) -> bool {
        self.cell_da == NOMINAL_UNIT
    }

    /// The mass must not be negative.
    #[inline(always)]
    pub fn cells(self, mass_da: f64) -> u32 {
        whole(mass_da * self.cells_per_da)
    }

    /// The cell after each of these residues.
    pub fn path(self, masses_da: &[f64]) -> impl Iterator<Item = u32> {
        masses_da.iter().scan(0, move |cell, &mass_da| {
            *cell += self.cells(mass_da);
            Some(*cell)
        })
    }

    /// The cell where the paths of peptides with this neutral mass end.
    pub fn end(self, peptide_da: f64) -> u32 {
        self.cells((peptide_da - WATER).max(0.0))
    }

    pub fn mass_da(self, cell: u32) -> f64 {
        f64::from(cell) * self.cell_da
    }
}

/// The nearest whole number, of one that is not negative.
#[inline(always)]
pub(super) fn whole(number: f64) -> u32 {
    // From 2⁵² on, the last bit of a float counts ones. This is much quicker than a cast.
    (number + 4_503_599_627_370_496.0).to_bits() as u32
}
