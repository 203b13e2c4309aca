//! What the nulls of one spectrum share when their ends lie within a few daltons.
//!
//! On a fine grid there are thousands of cells with evidence. The strongest become *sites*, which each null follows
//! one by one. The rest are averaged into one factor for each stretch of mass.

use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

use super::{
    pick::pick,
    tilts::{POWERS, Tilted, levels},
};
use crate::{
    scoring::evidence::{COMBINED, Evidence, Lanes, Side},
    statistics::model::Model,
};

/// Bonds within this much mass share a factor. A narrower stretch follows the spectrum more closely, and its mean is
/// noisier.
pub const STRETCH_DA: usize = 32;
/// Among many cells, those that fewer of the paths cross are left out. They take time and add next to nothing.
pub const RAREST: f32 = 1e-6;
/// Among few they are not, down to this: in a sparse spectrum one rare cell can be all that a peptide matches, and
/// without it no path would seem to score as well.
pub const RAREST_OF_FEW: f32 = 1e-12;
/// A sweep's time grows a little faster than this. With fewer, ladders of weak peaks are missed and P is too small.
const SITES_PER_SIDE: usize = 80;
/// The sites are the cells with the most of probability · evidence to this power, which stands for their part in
/// Σ weight · exp(θ · score). From 3 to 6 it makes no difference. By evidence alone, sites go to cells that no path
/// crosses, and P is up to twice too small in noisy spectra.
const STEEPNESS: i32 = 4;
/// One cell in this many shows how strong the strongest are. Fewer are quicker, and set the bar less exactly.
const GLIMPSE: usize = 7;
/// Of the faint cells away from the ends, one in this many is counted, as many times. That saves time, and adds noise
/// to the factors.
const THINNING: usize = 3;
/// A b and a y ion can meet at one bond, so tilts are measured in this many times the largest evidence of one side.
/// With less, such bonds outgrow the table of levels. With more, the tilts reach less far into the tail.
const HEADROOM: f32 = 1.5;

pub struct Backdrop {
    /// For each lane, the evidence that the tilts are measured in. The unit grid needs no more.
    pub(super) units: Lanes,
    /// The cells of each side that are sites, rising.
    pub(super) sites: [Vec<u32>; 2],
    /// For each lane and stretch, the mean of exp(θ · evidence) over the bonds that are on no site.
    pub(super) factors: [Vec<Tilted>; COMBINED + 1],
}

/// A cell with evidence.
struct Crossing<'a> {
    cell: u32,
    stretch: u16,
    /// The share of all paths that cross it, or the cells that it stands for.
    probability: f32,
    values: &'a Lanes,
}

impl Backdrop {
    pub fn new(model: &Model, evidence: &Evidence, end: u32) -> Self {
        let Evidence { lowest, highest, per_bond, .. } = evidence;
        let largest = |lane: usize| (HEADROOM * highest[lane].max(-lowest[lane])).max(per_bond[lane].abs());
        let units = std::array::from_fn(|lane| largest(lane).max(1e-30));
        let mut backdrop = Self { units, sites: <_>::default(), factors: <_>::default() };
        if !model.grid.is_unit() {
            dispatch!(Level::new(), simd => backdrop.divide(simd, model, evidence, end));
        }
        backdrop
    }

    /// Makes each cell with evidence a site, or a part of its stretch's factors.
    #[inline(always)]
    fn divide<S: Simd>(&mut self, simd: S, model: &Model, evidence: &Evidence, end: u32) {
        let (end_row, per_unit, powers) = (model.row(end), self.units.map(f32::recip), &POWERS[..]);
        // For each stretch: the probability of its weak cells, and each lane's sum of that times exp(θ · evidence).
        let mut sums =
            vec![(0.0, [Tilted::default(); COMBINED + 1]); (end as f32 * stretches_per_cell(model)) as usize + 1];
        for (is_suffix, (side, sites)) in [false, true].into_iter().zip(evidence.sides.iter().zip(&mut self.sites)) {
            let glimpse = side.values.iter().step_by(GLIMPSE).map(|values| values[COMBINED]);
            let faint = strength_below(glimpse, 3 * SITES_PER_SIDE / GLIMPSE);
            let [strong, mut weak] = crossed(model, side, is_suffix, end, faint);
            // A cell that no path to this end crosses may be a likely one for the next end, so the weight of the strings
            // from the side's own terminus counts too.
            let reaching = if is_suffix { &model.paths.suffixes } else { &model.paths.prefixes };
            let merit = |at: &Crossing| {
                let strength = at.values[COMBINED].max(0.0) * per_unit[COMBINED];
                at.probability.max(reaching[at.cell as usize]) * strength.powi(STEEPNESS)
            };
            let merits: Vec<f32> = strong.iter().map(merit).collect();
            let bar = strength_below(merits.iter().copied(), SITES_PER_SIDE);
            pick(&merits, |&merit| merit > bar, |at| sites.push(strong[at].cell));
            weak.extend(
                strong.into_iter().zip(merits).map(|(at, merit)| Crossing {
                    probability: at.probability * f32::from(u8::from(merit <= bar)),
                    ..at
                }),
            );
            pick(
                &weak,
                |at| at.probability > RAREST,
                #[inline(always)]
                |at| {
                    let Crossing { stretch, probability, values, .. } = weak[at];
                    let (total, lanes) = &mut sums[usize::from(stretch)];
                    *total += probability;
                    for (sum, level) in lanes.iter_mut().zip(levels(simd, f32x8::from_slice(simd, values), &per_unit)) {
                        let power = powers[usize::from(level)].load(simd);
                        *sum = power.mul_add(f32x8::splat(simd, probability), sum.load(simd)).into();
                    }
                },
            );
        }
        let total = model.nominal.total(end_row) as f32;
        self.factors.iter_mut().for_each(|factors| factors.reserve(sums.len()));
        for (first, (probability, lanes)) in (0..).step_by(STRETCH_DA).zip(sums) {
            let rows = first..end_row.min(first + STRETCH_DA as u32);
            let bonds = (rows.map(|row| model.nominal.through(row, end_row)).sum::<f32>() / total).max(RAREST);
            for (factors, sum) in self.factors.iter_mut().zip(lanes) {
                factors.push(((sum.load(simd) - probability) / bonds + 1.0).into());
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

/// The strength that no more than `count` of these exceed.
#[inline(always)]
fn strength_below(strengths: impl Iterator<Item = f32>, count: usize) -> f32 {
    // Floats above zero are in the order of their bits.
    let mut bits: Vec<u32> = strengths.map(|strength| if strength > 0.0 { strength.to_bits() } else { 0 }).collect();
    let below = bits.len().checked_sub(count + 1);
    below.map_or(0.0, |place| f32::from_bits(*bits.select_nth_unstable(place).1))
}

#[inline(always)]
fn stretches_per_cell(model: &Model) -> f32 {
    (model.grid.cell_da / STRETCH_DA as f64) as f32
}

/// The cells of one side up to `end`: those stronger than `faint` or likely, and a few that stand for the rest.
#[inline(always)]
fn crossed<'a>(model: &Model, side: &'a Side, is_suffix: bool, end: u32, faint: f32) -> [Vec<Crossing<'a>>; 2] {
    let (count, per_total) = (side.cells.partition_point(|&cell| cell <= end), 1.0 / model.paths.total(end) as f32);
    let prefix = |cell: u32| if is_suffix { end - cell } else { cell };
    let probability = |cell: u32| model.paths.through(prefix(cell), end) * per_total;
    // Near an end, half of all paths may cross one cell, which can neither stand for others nor be stood for.
    let near = model.paths.gaps.len() as u32;
    let first = side.cells[..count].partition_point(|&cell| cell < near);
    let last = side.cells[..count].partition_point(|&cell| cell + near <= end).max(first);
    let (mut strong, mut thinned) = (Vec::with_capacity(count / 2), Vec::with_capacity(count / THINNING));
    let counts = |slot: usize| (side.values[slot][COMBINED] > faint) | (probability(side.cells[slot]) > RAREST);
    strong.extend((0..first).filter(|&slot| counts(slot)));
    pick(&side.values[first..last], |values| values[COMBINED] > faint, |at| strong.push(first + at));
    strong.extend((last..count).filter(|&slot| counts(slot)));
    let sample = side.values[first..last].as_chunks::<THINNING>().0;
    pick(sample, |values| values[0][COMBINED] <= faint, |at| thinned.push(first + THINNING * at));
    // In a loop of their own, the cache misses on the weights overlap.
    let per_cell = stretches_per_cell(model);
    let crossings = |slots: Vec<usize>, stands_for: f32| {
        let crossing = |slot: usize| {
            let (cell, values) = (side.cells[slot], &side.values[slot]);
            let stretch = (prefix(cell) as f32 * per_cell) as u16;
            Crossing { cell, stretch, probability: probability(cell) * stands_for, values }
        };
        slots.into_iter().map(crossing).collect()
    };
    [crossings(strong, 1.0), crossings(thinned, THINNING as f32)]
}

/// The bonds of paths to `end` that these rising cells of the two sides stand for, rising.
#[inline(always)]
pub(super) fn bonds(cells: [&[u32]; 2], end: u32) -> Vec<u32> {
    let [mut prefixes, mut suffixes] = cells.map(|cells| &cells[..cells.partition_point(|&cell| cell < end)]);
    let mut bonds = Vec::with_capacity(prefixes.len() + suffixes.len());
    while let (Some(&b), Some(y)) = (prefixes.first(), suffixes.last().map(|cell| end - cell)) {
        bonds.push(b.min(y));
        (prefixes, suffixes) = (&prefixes[usize::from(b <= y)..], &suffixes[..suffixes.len() - usize::from(y <= b)]);
    }
    bonds.extend(prefixes.iter().copied().chain(suffixes.iter().rev().map(|cell| end - cell)));
    bonds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistics::tests::{Case, TOLERANCES};

    #[test]
    fn a_faint_cell_that_many_paths_cross_counts_once() {
        let mut seen = 0;
        for seed in 0..6 {
            let Case { model, evidence, end, .. } = Case::new("LVNELTEFAK", 2, TOLERANCES[1], false, seed);
            let all_peptides = model.paths.total(end) as f32;
            let side = &evidence.sides[1];
            let crossings = crossed(&model, side, true, end, f32::INFINITY);
            for &cell in side.cells.iter().filter(|&&cell| cell < end) {
                let right = model.paths.through(end - cell, end) / all_peptides;
                let found: f32 = crossings.iter().flatten().filter(|at| at.cell == cell).map(|at| at.probability).sum();
                assert!(right < 0.1 || (found / right - 1.0).abs() < 1e-4, "cell {cell}: {found} for {right}");
                seen += usize::from(right >= 0.1);
            }
        }
        assert!(seen > 0);
    }
}
