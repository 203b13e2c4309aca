//! What all scorers find in one spectrum under one charge, and its sum along a peptide.

use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

use super::{Scorer, Tally, View, canvas::Canvas, grid::Grid, peaks, sheet::Sheet};

pub use super::side::{COMBINED, HITS, Lanes, Side};

/// How far above the precursor's mass evidence is kept. A fragment lacks a residue, so this serves candidates that are
/// up to 67 Da heavier.
const MARGIN_DA: f64 = 10.0;

const _: () = assert!(super::SCORERS.len() <= COMBINED, "each scorer needs a lane");

/// A bond's evidence is that of the prefix before it, plus that of the suffix after it, plus `per_bond`.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub grid: Grid,
    pub per_bond: Lanes,
    /// The least and the most that any cell holds.
    pub lowest: Lanes,
    pub highest: Lanes,
    /// That of prefixes, and that of suffixes.
    pub sides: [Side; 2],
}

/// The evidence along one peptide.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    pub lanes: Lanes,
    /// Of the hits, those that hold the N-terminus: b or c ions.
    pub b: u16,
    pub length: u16,
}

/// One lane's values over both sides.
#[derive(Clone, Copy, Default)]
struct Survey {
    sum: f32,
    squares: f32,
    lowest: f32,
    highest: f32,
}

impl Sums {
    pub fn tally(&self, lane: usize) -> Tally {
        let b = u32::from(self.b);
        Tally { sum: self.lanes[lane].into(), length: self.length.into(), b, y: self.lanes[HITS] as u32 - b }
    }
}

impl Evidence {
    pub fn new(view: &View, grid: Grid, scorers: &[Scorer]) -> Self {
        Self::new_with(Level::new(), view, grid, scorers)
    }

    /// Every instruction set gives the same bits: no sum changes its order, and no product is fused.
    pub fn new_with(level: Level, view: &View, grid: Grid, scorers: &[Scorer]) -> Self {
        let peaks = peaks::without_reduced_precursors(view);
        let view = &View { peaks: &peaks, ..*view };
        let cells = grid.cells(view.precursor_mz * f64::from(view.charge) + MARGIN_DA);
        let (mut sheets, mut per_bond) = ([(); 2].map(|()| Sheet::new(cells, grid.is_unit())), [0.0; 8]);
        for (lane, scorer) in scorers.iter().enumerate() {
            let mut canvas = Canvas { grid, sheets: &mut sheets, lane, per_bond: 0.0 };
            (scorer.paint)(view, &mut canvas);
            per_bond[lane] = canvas.per_bond;
        }
        dispatch!(level, simd => Self::combined(simd, grid, sheets, per_bond, scorers))
    }

    /// Adds up the scorers' evidence, each divided by its spread over the cells.
    #[inline(always)]
    fn combined<S: Simd>(simd: S, grid: Grid, mut sheets: [Sheet; 2], mut per_bond: Lanes, scorers: &[Scorer]) -> Self {
        for sheet in &mut sheets {
            sheet.apply_strokes(simd);
        }
        let (count, shares) = (2.0 * sheets[0].cells as f32, scorers.iter().map(|scorer| scorer.share).sum::<f32>());
        let mut surveys = [Survey::default(); 8];
        for (lane, scorer) in scorers.iter().enumerate() {
            surveys[lane] = Survey::of(simd, &mut sheets, lane);
            let variance = surveys[lane].squares / count - (surveys[lane].sum / count).powi(2);
            let weight = if variance > 0.0 { scorer.share / (shares * variance.sqrt()) } else { 0.0 };
            per_bond[COMBINED] += weight * per_bond[lane];
            for sheet in &mut sheets {
                let [own @ .., combined, _] = sheet.planes();
                for (sums, values) in combined.iter_mut().zip(&*own[lane]) {
                    (f32x8::from_slice(simd, sums) + f32x8::from_slice(simd, values) * weight).store_slice(sums);
                }
            }
        }
        surveys[COMBINED] = Survey::of(simd, &mut sheets, COMBINED);
        let (lowest, highest) = (surveys.map(|lane| lane.lowest), surveys.map(|lane| lane.highest));
        let [b, y] = sheets;
        Self { grid, per_bond, lowest, highest, sides: [b.into_side(simd), y.into_side(simd)] }
    }

    /// The evidence of the b side and of the y side for a bond at `cell`, on a path that ends at `end`.
    #[inline(always)]
    pub fn at(&self, cell: u32, end: u32) -> [&Lanes; 2] {
        [self.sides[0].at(cell), self.sides[1].at(end - cell)]
    }

    /// Sums the evidence along a path: the cell of each bond, and then that of its end.
    #[inline(always)]
    pub fn along<S: Simd>(&self, simd: S, path: &[u32]) -> Sums {
        if self.grid.is_unit() { self.along_on::<S, true>(simd, path) } else { self.along_on::<S, false>(simd, path) }
    }

    #[inline(always)]
    fn along_on<S: Simd, const IS_UNIT: bool>(&self, simd: S, path: &[u32]) -> Sums {
        let Some((&end, bonds)) = path.split_last() else { return Sums::default() };
        let (mut b, mut y) = (f32x8::splat(simd, 0.0), f32x8::from_slice(simd, &self.per_bond) * bonds.len() as f32);
        for &cell in bonds {
            b += f32x8::from_slice(simd, self.sides[0].on::<IS_UNIT>(cell));
            y += f32x8::from_slice(simd, self.sides[1].on::<IS_UNIT>(end - cell));
        }
        let b_hits = (b * f32x8::from_fn(simd, |lane| if lane == HITS { 1.0 } else { 0.0 })).reduce_sum();
        Sums { lanes: (b + y).into(), b: b_hits as u16, length: path.len() as u16 }
    }

    /// The same for one peptide with these residues, where choosing the instructions each time costs little.
    pub fn along_one(&self, masses_da: &[f64]) -> Sums {
        let path: Vec<u32> = self.grid.path(masses_da).collect();
        dispatch!(Level::new(), simd => self.along(simd, &path))
    }
}

impl Survey {
    #[inline(always)]
    fn of<S: Simd>(simd: S, sheets: &mut [Sheet; 2], lane: usize) -> Self {
        let [mut sums, mut squares, mut lowest, mut highest] = [f32x8::splat(simd, 0.0); 4];
        for sheet in sheets {
            for values in sheet.plane(lane).as_chunks::<8>().0 {
                let values = f32x8::from_slice(simd, values);
                (sums, squares) = (sums + values, squares + values * values);
                (lowest, highest) = (lowest.min(values), highest.max(values));
            }
        }
        let [sum, squares] = [sums, squares].map(|parts| parts.as_slice().iter().sum());
        Self { sum, squares, lowest: lowest.reduce_min(), highest: highest.reduce_max() }
    }
}
