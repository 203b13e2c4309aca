//! The sweep over a fine grid, from site to site.
//!
//! Every path is counted with the backdrop's factors alone. A site then adds (its factor − 1) times the weight that
//! arrives there, and hands that on to later sites and to the end: over a short gap by a link, and over a longer one
//! through the coarse rows.

use fearless_simd::{Simd, f32x8, prelude::*};

use super::{
    Scratch,
    backdrop::STRETCH_DA,
    bridge::Bridge,
    scale::{DA_BETWEEN_CHECKS, Scale},
    tilts::{POWERS, Tilted},
};
use crate::statistics::{alphabet::Alphabet, model::COARSE_DA};

/// A coarse row holds what has just left a site there, what left one a residue ago, and what left one earlier.
const AGES: usize = 3;

impl Bridge {
    /// ln Σ weight · exp(θ · score) over all paths, as a share of their weight, for each tilt. The alphabet is that of
    /// the coarse rows, `backdrop` has a factor for each stretch, and `bond` is that of every bond.
    #[inline(always)]
    pub fn sweep<S: Simd>(
        &self,
        simd: S,
        (alphabet, backdrop): (&Alphabet, &[Tilted]),
        (lane, bond): (usize, Tilted),
        scratch: &mut Scratch,
    ) -> [f64; 8] {
        let (longest, powers, lane) = (alphabet.longest() as usize, &POWERS[..], lane % 8);
        // Row 0 is empty, as are `longest` before it. The sites' additions follow the rows.
        let memory = scratch.rows(AGES * (longest + 1), AGES * self.end_row + self.sites.len());
        let (rows, added) = memory.split_at_mut(AGES * (longest + 1 + self.end_row));
        let (rows, splat) = (rows.as_chunks_mut::<AGES>().0, |value: f32| f32x8::splat(simd, value));
        let steps: Vec<(u32, f32)> =
            alphabet.inner.iter().map(|s| (longest as u32 - s.cells, s.weight as f32)).collect();
        let (firsts, bond, zero) = (self.firsts(alphabet), bond.load(simd), splat(0.0));
        let (mut scale, mut highest, mut closed, mut long_before) = (Scale::ONE, zero, zero, zero);
        let (mut number, mut links) = (0, &self.links[..]);
        for row in 1..=self.end_row {
            let (window, [own]) = rows[row..=row + longest].split_at_mut(longest) else { unreachable!() };
            let start = scale.start.load(simd);
            let [mut one, mut two, mut long] = [start * firsts.get(row).copied().unwrap_or(0.0), zero, zero];
            for &(back, weight) in &steps {
                let (from, weight) = (&window[back as usize], splat(weight));
                one = from[0].load(simd).mul_add(weight, one);
                two = from[1].load(simd).mul_add(weight, two);
                long = from[2].load(simd).mul_add(weight, long);
            }
            let factor = bond * backdrop[self.stretch(row).min(backdrop.len() - 1)].load(simd);
            let (aged, mut lower, mut upper) = ((two + long) * factor, window[longest - 1][0].load(simd), zero);
            while let Some(site) = self.sites.get(number).filter(|site| (site.row as usize) < row) {
                let [mut one, mut two] = [start * site.from_start.short[0], start * site.from_start.short[1]];
                for link in links.split_off(..site.links as usize).unwrap_or_default() {
                    let value = added[link.from as usize].load(simd);
                    one = value.mul_add(splat(link.weights[0]), one);
                    two = value.mul_add(splat(link.weights[1]), two);
                }
                let from_afar = long.mul_add(splat(site.between), long_before * (1.0 - site.between));
                let arriving = two.mul_add(factor, from_afar.mul_add(splat(site.from_start.long), one));
                let value = arriving * ((powers[usize::from(site.levels[lane])].load(simd) - 1.0) * bond);
                (added[number], highest, number) = (value.into(), highest.max(value), number + 1);
                closed =
                    value.mul_add(factor.mul_add(splat(site.to_end.short[1]), splat(site.to_end.short[0])), closed);
                lower = value.mul_add(splat(site.to_end.long * (1.0 - site.between)), lower);
                upper = value.mul_add(splat(site.to_end.long * site.between), upper);
            }
            (window[longest - 1][0], *own) = (lower.into(), [upper.into(), (one * factor).into(), aged.into()]);
            (long_before, highest) = (long, highest.max(aged).max(lower));
            if row % (DA_BETWEEN_CHECKS / COARSE_DA as usize) == 0 {
                if Scale::is_due(simd, highest) {
                    let linked = self.sites.partition_point(|site| site.row as usize + 2 * longest + 1 < row);
                    let (window, mut rest) =
                        (rows[row..=row + longest].as_flattened_mut(), [closed.into(), long.into()]);
                    scale.renew(simd, [window, &mut added[linked..number], &mut rest]);
                    (closed, long_before) = (rest[0].load(simd), rest[1].load(simd));
                }
                highest = zero;
            }
        }
        for step in &alphabet.last {
            let older = rows[longest + self.end_row - step.cells as usize][2].load(simd);
            closed += older * (step.weight as f32 / self.coarse_total);
        }
        scale.ln(closed.into())
    }

    /// The weight of the first residues that lead to each row.
    pub(super) fn firsts(&self, alphabet: &Alphabet) -> Vec<f32> {
        let mut firsts = vec![0.0; alphabet.first.last().map_or(0, |step| step.cells as usize + 2)];
        for step in &alphabet.first {
            firsts[step.cells as usize] += step.weight as f32 * (1.0 - self.origin);
            firsts[step.cells as usize + 1] += step.weight as f32 * self.origin;
        }
        firsts
    }

    /// The stretch of the backdrop that a row lies in.
    #[inline(always)]
    pub(super) fn stretch(&self, row: usize) -> usize {
        (row - usize::from(self.origin > 0.0)) * COARSE_DA as usize / STRETCH_DA
    }
}
