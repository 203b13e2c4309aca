//! Turns what a scorer finds at an m/z into evidence at the cells whose ions fall there.

use super::{
    grid::{Grid, RESIDUE_DA},
    side::{HITS, Side},
};
use crate::{
    chemistry::mass::{PROTON, WATER},
    spectrum::Peak,
};

/// A kind of fragment.
#[derive(Clone, Copy, Debug)]
pub struct Ion {
    /// 0 if it holds the peptide's N-terminus, and 1 for the C-terminus.
    side: usize,
    /// Its neutral mass less that of its residues.
    offset_da: f64,
    charge: u8,
}

impl Ion {
    pub const B: Self = Self { side: 0, offset_da: 0.0, charge: 1 };
    pub const Y: Self = Self { side: 1, offset_da: WATER, charge: 1 };

    pub const fn losing(self, mass_da: f64) -> Self {
        Self { offset_da: self.offset_da - mass_da, ..self }
    }

    pub const fn charged(self, charge: u8) -> Self {
        Self { charge, ..self }
    }

    /// This ion with each charge from 1 to `highest`.
    pub fn up_to(self, highest: u8) -> impl Iterator<Item = Self> {
        (1..=highest).map(move |charge| self.charged(charge))
    }

    pub fn mz(self, residues_da: f64) -> f64 {
        (residues_da + self.offset_da) / f64::from(self.charge) + PROTON
    }
}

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
    pub(super) sides: &'a mut [Side; 2],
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

    /// Adds `value(position, error)` wherever this ion falls on a mark. The error is a share of the mark's reach.
    #[inline(always)]
    pub fn add(&mut self, ion: Ion, marks: &[Mark], value: impl Fn(usize, f32) -> f32) {
        let side = &mut self.sides[ion.side];
        let cells_per_mz = f64::from(ion.charge) / self.grid.cell_da;
        let (first_mz, cells) = (ion.mz(0.0), side.cells());
        let cell_above = |mz: f64| (((mz - first_mz) * cells_per_mz + 1.0) as u32).min(cells);
        for (position, mark) in marks.iter().enumerate() {
            let centre = (mark.peak.mz - first_mz) * cells_per_mz;
            let per_cell = 1.0 / (mark.reach_da * cells_per_mz) as f32;
            for cell in cell_above(mark.low)..cell_above(mark.high) {
                side.at_mut(cell)[self.lane] += value(position, (f64::from(cell) - centre).abs() as f32 * per_cell);
            }
        }
    }

    /// Counts the ion as matched wherever it falls on a mark.
    pub fn count(&mut self, ion: Ion, marks: &[Mark]) {
        Canvas { lane: HITS, sides: self.sides, ..*self }.add(ion, marks, |_, _| 1.0);
    }

    /// On the unit grid, adds to each cell the bin that this ion falls in, times `weight`.
    pub(super) fn add_bins(&mut self, ion: Ion, bins: &Bins, weight: f32) {
        let (lane, cells) = (self.lane, self.sides[ion.side].values_mut());
        let charge = usize::from(ion.charge);
        // A bin is as wide as a cell, so it takes as many cells as the ion has charges.
        let first_bin = (ion.mz(0.0) / self.grid.cell_da + bins.offset) * charge as f64;
        let skipped = (-first_bin.floor()).max(0.0) as usize;
        let first = first_bin.max(0.0) as usize;
        let (Some(cells), Some(values)) = (cells.get_mut(skipped..), bins.values.get(first / charge..)) else {
            return;
        };
        if charge == 1 {
            return cells.iter_mut().zip(values).for_each(|(cell, value)| cell[lane] += weight * value);
        }
        for within in 0..charge.min(cells.len()) {
            let values = values.iter().skip((first % charge + within) / charge);
            cells[within..].iter_mut().step_by(charge).zip(values).for_each(|(cell, v)| cell[lane] += weight * v);
        }
    }
}
