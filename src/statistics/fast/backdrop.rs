//! What the nulls of one spectrum share when their ends lie within a few daltons.
//!
//! On a fine grid there are thousands of cells with evidence. The strongest become *sites*, which each null follows
//! one by one. The rest are averaged into one factor for each stretch of rows.

use fearless_simd::{Level, dispatch};

use super::tilts::{POWERS, Tilted, level, nearest};
use crate::{
    scoring::evidence::{COMBINED, Evidence, HITS, Lanes},
    statistics::model::Model,
};

/// Rows that share a factor.
pub const STRETCH: usize = 32;
/// Cells that fewer of the paths cross are left out.
pub const RAREST: f32 = 1e-6;
/// Weak evidence is rounded to this many grades.
const GRADES: usize = 25;
const SITES_PER_SIDE: usize = 112;
/// One cell in this many shows how strong the strongest are.
const GLIMPSE: usize = 7;
/// Of the faint cells, one in this many is counted, as many times.
const THINNING: u32 = 3;
/// A b and a y ion can meet at one bond, so tilts are measured in this many times the largest evidence of one side.
const HEADROOM: f32 = 1.5;

pub struct Backdrop {
    /// For each lane, the evidence that the tilts are measured in.
    pub(super) units: Lanes,
    pub(super) lowest: Lanes,
    /// The cells of each side that are sites, rising.
    pub(super) sites: [Vec<u32>; 2],
    /// The cells of each side where Hyperscore matches an ion.
    pub(super) hits: [Vec<u32>; 2],
    /// For each lane and stretch, the mean of exp(θ · evidence) over the bonds that are on no site.
    pub(super) factors: [Vec<Tilted>; 8],
}

struct Entry<'a> {
    cell: u32,
    stretch: u16,
    probability: f32,
    values: &'a Lanes,
}

impl Backdrop {
    pub fn new(model: &Model, evidence: &Evidence, end: u32) -> Self {
        dispatch!(Level::new(), _simd => Self::build(model, evidence, end))
    }

    #[inline(always)]
    fn build(model: &Model, evidence: &Evidence, end: u32) -> Self {
        let is_fine = !model.grid.is_unit();
        let (mut lowest, mut highest, mut hits) = ([0.0f32; 8], [0.0f32; 8], <[Vec<u32>; 2]>::default());
        for (side, weights) in [&model.paths.prefixes, &model.paths.suffixes].into_iter().enumerate() {
            for (cell, values) in evidence.entries(side) {
                if values[HITS] > 0.0 {
                    hits[side].push(cell);
                }
                // On a fine grid, the look-up would cost more than a unit that is a little too large.
                if cell <= end && (is_fine || weights[cell as usize] > 0.0) {
                    for lane in 0..8 {
                        lowest[lane] = if values[lane] < lowest[lane] { values[lane] } else { lowest[lane] };
                        highest[lane] = if values[lane] > highest[lane] { values[lane] } else { highest[lane] };
                    }
                }
            }
        }
        let largest = |lane: usize| (HEADROOM * highest[lane].max(-lowest[lane])).max(evidence.per_bond[lane].abs());
        let units = std::array::from_fn(|lane| largest(lane).max(1e-30));
        let mut backdrop = Self { units, lowest, hits, sites: <_>::default(), factors: <_>::default() };
        if is_fine {
            backdrop.divide(model, evidence, end);
        }
        backdrop
    }

    /// Makes each entry a site, or a part of its stretch's factors.
    #[inline(always)]
    fn divide(&mut self, model: &Model, evidence: &Evidence, end: u32) {
        let (nominal, end_row) = (model.nominal(), model.row(end));
        // Another end may lie a little higher.
        let mut histograms = vec![[[0.0f32; GRADES + 1]; COMBINED + 1]; end_row as usize / STRETCH + 2];
        let per_grade = self.units.map(|unit| HEADROOM * GRADES as f32 / unit);
        for (side, sites) in self.sites.iter_mut().enumerate() {
            let glimpse = evidence.entries(side).step_by(GLIMPSE).map(|entry| entry.1);
            let faint = strength_below(glimpse, 3 * SITES_PER_SIDE / GLIMPSE);
            let entries = crossed(model, evidence, side, end, faint);
            let bar = strength_below(entries.iter().map(|entry| entry.values), SITES_PER_SIDE).max(faint);
            for entry in entries {
                if entry.values[COMBINED] > bar {
                    sites.push(entry.cell);
                    continue;
                }
                let grades: [u16; 8] =
                    std::array::from_fn(|lane| nearest(entry.values[lane] * per_grade[lane], GRADES));
                for (histogram, grade) in histograms[usize::from(entry.stretch)].iter_mut().zip(grades) {
                    histogram[usize::from(grade)] += entry.probability;
                }
            }
            sites.sort_unstable();
        }
        let total = nominal.total(end_row) as f32;
        let gains: [_; GRADES + 1] = std::array::from_fn(|grade| {
            POWERS[usize::from(level(grade as f32 / (HEADROOM * GRADES as f32)))].0.map(|power| power - 1.0)
        });
        for (first, histograms) in (0..).step_by(STRETCH).zip(&histograms) {
            let rows = first..end_row.min(first + STRETCH as u32);
            let bonds = (rows.map(|row| nominal.through(row, end_row)).sum::<f32>() / total).max(RAREST);
            for (factors, histogram) in self.factors.iter_mut().zip(histograms) {
                let mut sum = [0.0; 8];
                for (probability, gain) in histogram.iter().zip(&gains) {
                    sum.iter_mut().zip(gain).for_each(|(sum, gain)| *sum += probability * gain);
                }
                sum.iter_mut().for_each(|sum| *sum = 1.0 + *sum / bonds);
                factors.push(Tilted(sum));
            }
        }
    }

    /// How well the strongest b and y evidence meet on paths to this end, from 0 to 1.
    pub fn overlap(&self, evidence: &Evidence, end: u32) -> f32 {
        let (mut shared, mut whole) = (0.0, f32::MIN_POSITIVE);
        let mut add = |cell: u32| {
            let [b, y] = evidence.at(cell, end).map(|values| values[COMBINED].max(0.0));
            (shared, whole) = (shared + b * b * b.min(y), whole + b * b * b);
        };
        if evidence.grid.is_unit() {
            (0..end).for_each(add);
        } else {
            self.sites[0].iter().filter(|&&cell| cell < end).for_each(|&cell| add(cell));
        }
        shared / whole
    }
}

/// The combined evidence that no more than `count` of these cells exceed.
#[inline(always)]
fn strength_below<'a>(cells: impl Iterator<Item = &'a Lanes>, count: usize) -> f32 {
    // Floats above zero are in the order of their bits.
    let mut strengths: Vec<u32> = cells.map(|values| values[COMBINED].max(0.0).to_bits()).collect();
    let below = strengths.len().checked_sub(count + 1);
    below.map_or(0.0, |place| f32::from_bits(*strengths.select_nth_unstable(place).1))
}

/// The cells of one side that paths to `end` cross. Of those no stronger than `faint`, a few stand for all.
#[inline(always)]
fn crossed<'a>(model: &Model, evidence: &'a Evidence, side: usize, end: u32, faint: f32) -> Vec<Entry<'a>> {
    let (per_total, reach) = (1.0 / model.paths.total(end) as f32, model.paths.gaps.len() as u32);
    let (mut entries, mut count) = (vec![(0, &[0.0; 8]); evidence.entries(side).len() + 1], 0);
    for (cell, values) in evidence.entries(side) {
        entries[count] = (cell, values);
        count += usize::from((cell <= end) & ((values[COMBINED] > faint) | cell.is_multiple_of(THINNING)));
    }
    let mut crossed = Vec::with_capacity(count);
    for &(cell, values) in &entries[..count] {
        let prefix = if side == 0 { cell } else { end - cell };
        let probability = model.paths.through(prefix, end) * per_total;
        // The last and first bonds are on few cells, which every end has in another place.
        if probability > RAREST || end - cell < reach {
            let probability = if values[COMBINED] > faint { probability } else { THINNING as f32 * probability };
            crossed.push(Entry { cell, stretch: (model.row(prefix) as usize / STRETCH) as u16, probability, values });
        }
    }
    crossed
}

/// The bonds of paths to `end` that these cells of the two sides stand for, rising.
pub(super) fn bonds(cells: &[Vec<u32>; 2], end: u32) -> Vec<u32> {
    let [prefixes, suffixes] = cells.each_ref().map(|cells| cells.iter().copied().filter(|&cell| cell < end));
    let mut bonds: Vec<u32> = prefixes.chain(suffixes.rev().map(|cell| end - cell)).collect();
    bonds.sort();
    bonds.dedup();
    bonds
}
