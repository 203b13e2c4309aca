//! The sites of the paths to one end of a fine grid, and the weights of the gaps between them.
//!
//! Two cells that are one or two residues apart are crossed together far more often than chance would have it, and a
//! ladder of such cells makes the tail. So those *short* gaps get their true weights, as links. Strings of three or
//! more residues have so many masses that their weight is a smooth function of the gap, and they are followed over
//! coarse rows.

use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

use super::{
    backdrop::{Backdrop, RAREST_OF_FEW, bonds},
    pick::pick,
    tilts::{Levels, levels},
};
use crate::{
    scoring::evidence::Evidence,
    statistics::{
        model::{COARSE_DA, Model},
        paths::Short,
    },
};

/// A short gap from an earlier site.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: u32,
    pub weights: Short,
}

/// The weights of the gaps between a site and one end of the peptide.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub short: Short,
    /// That of the longer strings that fit this very cell, over that of those in the coarse rows.
    pub long: f32,
}

pub struct Site {
    /// It lies `between` of the way from this coarse row to the next.
    pub row: u32,
    pub between: f32,
    pub levels: Levels,
    pub from_start: Reach,
    /// As shares of all paths.
    pub to_end: Reach,
    /// How many of the bridge's links lead here.
    pub links: u32,
}

pub struct Bridge {
    /// Paths end at this coarse row, and begin at `origin`, between rows 0 and 1.
    pub end_row: usize,
    pub origin: f32,
    /// The weight of all paths over the coarse rows.
    pub coarse_total: f32,
    /// In rising mass.
    pub sites: Vec<Site>,
    /// Those of one site after another.
    pub links: Vec<Link>,
}

impl Bridge {
    pub fn new(model: &Model, evidence: &Evidence, backdrop: &Backdrop, end: u32) -> Self {
        dispatch!(Level::new(), simd => Self::build(simd, model, evidence, backdrop, end))
    }

    #[inline(always)]
    fn build<S: Simd>(simd: S, model: &Model, evidence: &Evidence, backdrop: &Backdrop, end: u32) -> Self {
        let (fine, coarse, rows_per_cell) = (&model.paths, &model.coarse, model.grid.cell_da / COARSE_DA);
        let end_row = (f64::from(end) * rows_per_cell) as u32 + 1;
        let origin = (f64::from(end_row) - f64::from(end) * rows_per_cell) as f32;
        let coarse_total = blend(coarse.total(end_row) as f32, coarse.total(end_row - 1) as f32, origin);
        let (total, per_unit) = (fine.total(end) as f32, backdrop.units.map(f32::recip));

        let mut cells = bonds(backdrop.sites.each_ref().map(|sites| &sites[..]), end);
        cells.retain(|&cell| fine.through(cell, end) > RAREST_OF_FEW * total);
        let (mut sites, mut links) = (Vec::with_capacity(cells.len()), Vec::with_capacity(8 * cells.len()));
        let mut near = 0..0;
        let shortest = fine.alphabet.inner.first().map_or(1, |step| step.cells);
        for &cell in &cells {
            while (cell - cells[near.start]) as usize >= fine.short_gaps.len() {
                near.start += 1;
            }
            while cell - cells[near.end] >= shortest {
                near.end += 1;
            }
            let (gap, earlier_links) = (|before: u32| fine.short_gaps[(cell - before) as usize], links.len());
            let link = |at: usize| Link { from: (near.start + at) as u32, weights: gap(cells[near.start + at]) };
            pick(&cells[near.clone()], |&before| bytemuck::cast::<_, u64>(gap(before)) != 0, |at| links.push(link(at)));

            let place = origin + (f64::from(cell) * rows_per_cell) as f32;
            let row = (place as u32).clamp(1, end_row.max(2) - 1);
            let between = (place - row as f32).max(0.0);
            let before = |row: u32| blend(coarse.long_prefixes(row), coarse.long_prefixes(row - 1), origin);
            let after = |row: u32| coarse.long_suffixes(end_row.saturating_sub(row));
            let ratio = |fine: f32, coarse: f32| if coarse > 0.0 { fine / coarse } else { 0.0 };
            let long_before = ratio(fine.long_prefixes(cell), blend(before(row), before(row + 1), between));
            let long_after = ratio(fine.long_suffixes(end - cell), blend(after(row), after(row + 1), between));
            let [b, y] = evidence.at(cell, end);
            sites.push(Site {
                row,
                between,
                levels: levels(simd, f32x8::from_slice(simd, b) + f32x8::from_slice(simd, y), &per_unit),
                from_start: Reach { short: fine.short_prefixes(cell), long: long_before },
                to_end: Reach {
                    short: fine.short_suffixes(end - cell).map(|weight| weight / total),
                    long: long_after * coarse_total / total,
                },
                links: (links.len() - earlier_links) as u32,
            });
        }
        Self { end_row: end_row as usize, origin, coarse_total, sites, links }
    }
}

#[inline(always)]
fn blend(a: f32, b: f32, share_of_b: f32) -> f32 {
    a + share_of_b * (b - a)
}
