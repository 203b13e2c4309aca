//! What all scorers find in one spectrum under one charge, and its sum along a peptide.

use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

use super::{Scorer, Tally, View, canvas::Canvas, grid::Grid, side::Side};

pub use super::side::{COMBINED, HITS, Lanes};

/// How far above the precursor's mass evidence is kept.
const MARGIN_DA: f64 = 10.0;

const _: () = assert!(super::SCORERS.len() <= COMBINED, "each scorer needs a lane");

/// A bond's evidence is that of the prefix before it, plus that of the suffix after it, plus `per_bond`.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub grid: Grid,
    pub per_bond: Lanes,
    sides: [Side; 2],
}

/// The evidence along one peptide.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    pub lanes: Lanes,
    /// Of the hits, those that are b ions.
    pub b: u16,
    pub length: u16,
}

impl Sums {
    pub fn tally(&self, lane: usize) -> Tally {
        let b = u32::from(self.b);
        Tally { sum: self.lanes[lane].into(), length: self.length.into(), b, y: self.lanes[HITS] as u32 - b }
    }
}

impl Evidence {
    pub fn new(view: &View, grid: Grid, scorers: &[Scorer]) -> Self {
        let cells = grid.cells(view.precursor_mz * f64::from(view.charge) + MARGIN_DA);
        let side = || if grid.is_unit() { Side::dense(cells) } else { Side::sparse(cells) };
        let mut evidence = Self { grid, per_bond: [0.0; 8], sides: [side(), side()] };
        for (lane, scorer) in scorers.iter().enumerate() {
            let mut canvas = Canvas { grid, sides: &mut evidence.sides, lane, per_bond: 0.0 };
            (scorer.paint)(view, &mut canvas);
            evidence.per_bond[lane] = canvas.per_bond;
        }
        evidence.combine(scorers, cells);
        evidence
    }

    /// Adds up the scorers' evidence, each divided by its spread over the cells.
    fn combine(&mut self, scorers: &[Scorer], cells: u32) {
        let (mut sums, mut squares) = ([0.0f32; 8], [0.0f32; 8]);
        for values in self.sides.iter_mut().flat_map(Side::values_mut) {
            for lane in 0..8 {
                sums[lane] += values[lane];
                squares[lane] += values[lane] * values[lane];
            }
        }
        let (count, shares) = (2.0 * cells as f32, scorers.iter().map(|scorer| scorer.share).sum::<f32>());
        let mut weights = [0.0; 8];
        for (lane, scorer) in scorers.iter().enumerate() {
            let variance = squares[lane] / count - (sums[lane] / count).powi(2);
            weights[lane] = if variance > 0.0 { scorer.share / (shares * variance.sqrt()) } else { 0.0 };
        }
        let combined = |values: &Lanes| (0..COMBINED).map(|lane| weights[lane] * values[lane]).sum();
        for values in self.sides.iter_mut().flat_map(Side::values_mut) {
            values[COMBINED] = combined(values);
        }
        self.per_bond[COMBINED] = combined(&self.per_bond);
    }

    /// The evidence of the b side and of the y side for a bond at `cell`, on a path that ends at `end`.
    #[inline(always)]
    pub fn at(&self, cell: u32, end: u32) -> [&Lanes; 2] {
        [self.sides[0].at(cell), self.sides[1].at(end - cell)]
    }

    /// Every cell of the b side (0) or the y side (1) that may hold evidence, with its values.
    #[inline(always)]
    pub fn entries(&self, side: usize) -> impl ExactSizeIterator<Item = (u32, &Lanes)> {
        self.sides[side].entries()
    }

    /// Sums the evidence along a peptide with these residues.
    #[inline(always)]
    pub fn along<S: Simd>(&self, simd: S, masses_da: &[f64]) -> Sums {
        let end = masses_da.iter().map(|&mass_da| self.grid.cells(mass_da)).sum();
        let (mut cell, bonds) = (0, masses_da.len() - 1);
        let (mut b, mut y) = (f32x8::splat(simd, 0.0), f32x8::from_slice(simd, &self.per_bond) * bonds as f32);
        for &mass_da in &masses_da[..bonds] {
            cell += self.grid.cells(mass_da);
            let [prefix, suffix] = self.at(cell, end);
            b += f32x8::from_slice(simd, prefix);
            y += f32x8::from_slice(simd, suffix);
        }
        Sums { lanes: (b + y).into(), b: b.as_slice()[HITS] as u16, length: masses_da.len() as u16 }
    }

    /// The same for one peptide, where choosing the instructions each time costs little.
    pub fn along_one(&self, masses_da: &[f64]) -> Sums {
        dispatch!(Level::new(), simd => self.along(simd, masses_da))
    }
}
