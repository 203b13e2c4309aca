//! The sweep over the unit grid: Z[row] = factor[row] · Σ over residues of weight · Z[row − step], for all tilts.

use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

use super::{
    Scratch,
    scale::{DA_BETWEEN_CHECKS, Scale},
    tilts::{Levels, POWERS, Tilted, levels},
};
use crate::{
    chemistry::modification::MIN_RESIDUE_DA,
    scoring::evidence::{Evidence, Lanes},
    statistics::alphabet::Alphabet,
};

/// Rows that are summed together. They do not depend on each other.
const BLOCK: usize = 12;
const _: () = assert!((BLOCK as f64) < MIN_RESIDUE_DA);

/// The evidence in each row, for the paths to one end.
pub struct Rows {
    pub end: usize,
    pub levels: Vec<Levels>,
}

impl Rows {
    pub fn new(evidence: &Evidence, per_unit: &Lanes, end: u32) -> Self {
        let mut rows = vec![[0; 8]; (end as usize).next_multiple_of(BLOCK)];
        dispatch!(Level::new(), simd => for (cell, row) in (0..end).zip(&mut rows) {
            let [b, y] = [evidence.sides[0].on::<true>(cell), evidence.sides[1].on::<true>(end - cell)];
            *row = levels(simd, f32x8::from_slice(simd, b) + f32x8::from_slice(simd, y), per_unit);
        });
        Self { end: end as usize, levels: rows }
    }

    /// ln Σ weight · exp(θ · score) over all paths, for each tilt. `bond` is the factor of every bond.
    #[inline(always)]
    pub fn sweep<S: Simd>(
        &self,
        simd: S,
        alphabet: &Alphabet,
        (lane, bond): (usize, Tilted),
        scratch: &mut Scratch,
    ) -> [f64; 8] {
        let (longest, powers, lane) = (alphabet.longest() as usize, &POWERS[..], lane % 8);
        // Row 0 stands after `longest` empty ones.
        let rows = scratch.rows(longest, self.levels.len());
        let (bond, zero) = (bond.load(simd), f32x8::splat(simd, 0.0));
        let steps: Vec<(u32, f32)> =
            alphabet.inner.iter().map(|s| (longest as u32 - s.cells, s.weight as f32)).collect();
        let (mut firsts, mut scale, mut highest) = (&alphabet.first[..], Scale::ONE, zero);
        for (number, levels) in self.levels.as_chunks::<BLOCK>().0.iter().enumerate() {
            let row = number * BLOCK;
            let (window, block) = rows[row..row + longest + BLOCK].split_at_mut(longest);
            let mut sums = [zero; BLOCK];
            for &(back, weight) in &steps {
                let (from, weight) = (&window[back as usize..back as usize + BLOCK], f32x8::splat(simd, weight));
                for within in 0..BLOCK {
                    sums[within] = from[within].load(simd).mul_add(weight, sums[within]);
                }
            }
            for within in 0..BLOCK {
                let value = sums[within] * bond * powers[usize::from(levels[within][lane])].load(simd);
                block[within] = value.into();
                highest = highest.max(value);
            }
            while let Some(first) = firsts.first().filter(|first| (first.cells as usize) < row + BLOCK) {
                let within = first.cells as usize - row;
                let factor = bond * powers[usize::from(levels[within][lane])].load(simd) * first.weight as f32;
                let value = block[within].load(simd) + scale.start.load(simd) * factor;
                (block[within], highest, firsts) = (value.into(), highest.max(value), &firsts[1..]);
            }
            if number % (DA_BETWEEN_CHECKS / BLOCK) == 0 {
                if Scale::is_due(simd, highest) {
                    scale.renew(simd, [&mut rows[row..row + longest + BLOCK]]);
                }
                highest = zero;
            }
        }
        let mut total = zero;
        for step in &alphabet.last {
            total += rows[longest + self.end - step.cells as usize].load(simd) * step.weight as f32;
        }
        scale.ln(total.into())
    }
}
