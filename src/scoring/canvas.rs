//! Turns what a scorer finds at an m/z into evidence at the cells whose ions fall there.

pub use super::sheet::Shape;
use super::{
    grid::{Grid, RESIDUE_DA, whole},
    ion::Ion,
    sheet::{Sheet, Stroke, WIDTH},
    side::HITS,
};
use crate::spectrum::Peak;

/// A peak with the stretch of m/z in which it is the one that an ion matches.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub peak: Peak,
    pub reach_da: f64,
    low: f64,
    high: f64,
}

/// A spectrum at unit resolution. The bin of an m/z is ⌊m/z / 1.0005 + offset⌋.
pub struct Bins {
    pub values: Vec<f32>,
    pub offset: f64,
}

/// One scorer's lane of the evidence.
pub struct Canvas<'a> {
    pub(super) grid: Grid,
    pub(super) sheets: &'a mut [Sheet; 2],
    pub(super) lane: usize,
    /// What every bond adds to the sum, whatever its cell.
    pub per_bond: f32,
}

impl Canvas<'_> {
    /// Gives each peak the m/z within its reach, which is widened by the grid's rounding. Where two peaks reach, the
    /// stronger one counts.
    pub fn marks(&self, peaks: &[Peak], reach_da: impl Fn(f64) -> f64) -> Vec<Mark> {
        let variance_per_da = self.grid.rounding_da.powi(2) / RESIDUE_DA;
        let mut marks: Vec<Mark> = Vec::with_capacity(peaks.len());
        for &peak in peaks {
            let reach_da = (reach_da(peak.mz).powi(2) + 4.0 * variance_per_da * peak.mz).sqrt();
            let reach_da = if self.grid.is_unit() { reach_da } else { reach_da.max(0.6 * self.grid.cell_da) };
            let mut mark = Mark { peak, reach_da, low: peak.mz - reach_da, high: peak.mz + reach_da };
            for earlier in marks.iter_mut().rev().take_while(|m| m.peak.mz + m.reach_da > peak.mz - reach_da) {
                if earlier.peak.intensity >= peak.intensity {
                    mark.low = mark.low.max(earlier.high);
                } else {
                    earlier.high = earlier.high.min(mark.low);
                }
            }
            marks.push(mark);
        }
        marks
    }

    /// Adds evidence wherever this ion falls on a mark. `heights` has one for each mark.
    pub fn add(&mut self, ion: Ion, marks: &[Mark], heights: &[f32], shape: Shape) {
        let (sheet, lane) = (&mut self.sheets[ion.side], self.lane as u8);
        let cells_per_mz = f64::from(ion.charge) / self.grid.cell_da;
        let (first_mz, mz_per_cell, cells) = (ion.mz(0.0), cells_per_mz.recip() as f32, sheet.cells);
        let place = |mz: f64| (mz - first_mz) * cells_per_mz;
        let cell_above = |mz: f64| whole(if mz > first_mz { place(mz) + 0.5 } else { 0.0 }).min(cells);
        for (mark, &height) in marks.iter().zip(heights) {
            let (mut first, end) = (cell_above(mark.low), cell_above(mark.high));
            let per_cell = mz_per_cell / mark.reach_da as f32;
            while first < end {
                let cells = (end - first).min(WIDTH as u32) as u8;
                let error = (f64::from(first) - place(mark.peak.mz)) as f32 * per_cell;
                sheet.strokes.push(Stroke { first, cells, lane, shape, height, error, per_cell });
                first += WIDTH as u32;
            }
        }
    }

    /// Counts the ion as matched wherever it falls on a mark.
    pub fn count(&mut self, ion: Ion, marks: &[Mark]) {
        Canvas { lane: HITS, sheets: self.sheets, ..*self }.add(ion, marks, &vec![1.0; marks.len()], Shape::Flat);
    }

    /// On the unit grid, adds to each cell the bin that this ion falls in, times `weight`.
    pub(super) fn add_bins(&mut self, ion: Ion, bins: &Bins, weight: f32) {
        let (sheet, charge) = (&mut self.sheets[ion.side], usize::from(ion.charge));
        // A bin is as wide as a cell, so it takes as many cells as the ion has charges.
        let first_bin = (ion.mz(0.0) / self.grid.cell_da + bins.offset) * charge as f64;
        let (skipped, first) = ((-first_bin.floor()).max(0.0) as usize, first_bin.max(0.0) as usize);
        let cells = skipped..sheet.cells as usize;
        let (Some(cells), Some(values)) = (sheet.plane(self.lane).get_mut(cells), bins.values.get(first / charge..))
        else {
            return;
        };
        if charge == 1 {
            return cells.iter_mut().zip(values).for_each(|(cell, value)| *cell += weight * value);
        }
        for within in 0..charge.min(cells.len()) {
            let values = values.iter().skip((first % charge + within) / charge);
            cells[within..].iter_mut().step_by(charge).zip(values).for_each(|(cell, value)| *cell += weight * value);
        }
    }
}
