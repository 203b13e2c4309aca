//! Σ weight · exp(θ · score) over all prefixes, or all suffixes, by their mass.
//!
//! On the unit grid the sweep visits every cell. On a fine one it goes as in `hops`: the strongest cells are sites,
//! linked exactly over one or two residues and through coarse rows over more, and the rest are averaged by row. Since a
//! half may end anywhere, nothing here depends on which strings reach the precursor's mass.

use fearless_simd::{Level, dispatch, f32x8, prelude::*};

use super::super::tilts::{Levels, POWERS, TILTS, Tilted, levels};
use crate::{
    scoring::evidence::{COMBINED, Evidence, Lanes},
    statistics::{
        alphabet::Step,
        model::{COARSE_DA, Model},
        paths::{Paths, Short},
    },
};

/// More sites follow more ladders of weak ions, at a cost that grows with their square.
const SITES: usize = 200;
/// Cells that fewer of the halves cross are left out.
const RAREST: f32 = 1e-6;

/// One number for each tilt.
pub type Weights = [f64; 8];

pub struct Half {
    is_suffix: bool,
    end: u32,
    /// In rising mass.
    sites: Vec<Site>,
    /// Those of one site after another: an earlier site, and the weights of the gap from it.
    links: Vec<(usize, Short)>,
    /// The other cells with evidence, each with its row and the share of the halves that cross it.
    weak: Vec<(usize, f32, Levels)>,
}

struct Site {
    row: usize,
    levels: Levels,
    /// The weights of the halves of one and of two residues that end here.
    short: Short,
    /// That of the longer ones, over that of those in its coarse row.
    long: f64,
    links: usize,
}

#[inline(always)]
pub fn add_times(sums: &mut Weights, values: &Weights, weight: f64) {
    (0..8).for_each(|tilt| sums[tilt] += values[tilt] * weight);
}

#[inline(always)]
fn times(a: &Weights, b: &Weights) -> Weights {
    std::array::from_fn(|tilt| a[tilt] * b[tilt])
}

/// exp(θ · evidence) − 1.
#[inline(always)]
fn excess(powers: &[Tilted], level: u16) -> Weights {
    powers[usize::from(level)].0.map(|power| f64::from(power) - 1.0)
}

impl Half {
    pub fn new(model: &Model, evidence: &Evidence, end: u32, is_suffix: bool, units: &Lanes) -> Self {
        let mut half = Self { is_suffix, end, sites: Vec::new(), links: Vec::new(), weak: Vec::new() };
        if model.grid.is_unit() {
            return half;
        }
        let (fine, crossing) = (&model.paths, half.crossing(&model.paths));
        let within = |side: usize| evidence.sides[side].cells.iter().copied().filter(|&cell| 0 < cell && cell < end);
        let cells = within(usize::from(is_suffix)).chain(within(usize::from(!is_suffix)).rev().map(|cell| end - cell));
        let mut cells = Vec::from_iter(cells.filter(|&cell| crossing[cell as usize] > RAREST));
        cells.sort();
        cells.dedup();
        let per_unit = units.map(f32::recip);
        let mut all: Vec<Levels> = Vec::with_capacity(cells.len());
        dispatch!(Level::new(), simd => for &cell in &cells {
            let [b, y] = half.at(evidence, cell);
            all.push(levels(simd, f32x8::from_slice(simd, b) + f32x8::from_slice(simd, y), &per_unit));
        });
        let mut strengths = Vec::from_iter(all.iter().map(|levels| levels[COMBINED]));
        let bar = strengths.len().checked_sub(SITES + 1).map_or(0, |place| *strengths.select_nth_unstable(place).1);

        let mut site_cells: Vec<u32> = Vec::new();
        for (cell, levels) in cells.into_iter().zip(all) {
            let row = row_of(model, cell);
            if levels[COMBINED] <= bar {
                half.weak.push((row, crossing[cell as usize], levels));
                continue;
            }
            let gaps = site_cells.iter().map(|before| fine.short_gaps.get((cell - before) as usize)).enumerate().rev();
            let (links, earlier) = (gaps.map_while(|(from, gap)| Some((from, *gap?))), half.links.len());
            half.links.extend(links.filter(|link| link.1 != [0.0; 2]));
            let (short, long, in_row) = match is_suffix {
                true => (fine.short_suffixes(cell), fine.long_suffixes(cell), model.coarse.long_suffixes(row as u32)),
                false => (fine.short_prefixes(cell), fine.long_prefixes(cell), model.coarse.long_prefixes(row as u32)),
            };
            let long = if in_row > 0.0 { f64::from(long / in_row) } else { 0.0 };
            half.sites.push(Site { row, levels, short, long, links: half.links.len() - earlier });
            site_cells.push(cell);
        }
        half
    }

    /// The share of all halves that have a bond at each cell.
    fn crossing<'a>(&self, paths: &'a Paths) -> &'a [f32] {
        if self.is_suffix { &paths.suffixes } else { &paths.prefixes }
    }

    fn seeds<'a>(&self, paths: &'a Paths) -> &'a [Step] {
        if self.is_suffix { &paths.alphabet.last } else { &paths.alphabet.first }
    }

    #[inline(always)]
    fn at<'a>(&self, evidence: &'a Evidence, cell: u32) -> [&'a Lanes; 2] {
        evidence.at(if self.is_suffix { self.end - cell } else { cell }, self.end)
    }

    /// By coarse row. Row 0 has the half without residues.
    pub fn sweep(&self, model: &Model, evidence: &Evidence, lane: usize, unit: f32) -> Vec<Weights> {
        if model.grid.is_unit() {
            return self.cell_by_cell(model, evidence, lane, unit);
        }
        let (rows, powers) = (row_of(model, self.end) + 1, &POWERS[..]);
        let bond = TILTS.map(|tilt| (tilt * f64::from(evidence.per_bond[lane] / unit)).exp());
        let mut weak = vec![[0.0; 8]; rows];
        for &(row, share, levels) in &self.weak {
            add_times(&mut weak[row], &excess(powers, levels[lane]), share.into());
        }
        // A row holds what has just left a site there, what left one a residue ago, and what left one earlier.
        let (mut aged, mut added) = (vec![[[0.0; 8]; 3]; rows], Vec::with_capacity(self.sites.len()));
        let (mut sites, mut links) = (&self.sites[..], &self.links[..]);
        for row in 1..rows {
            let seeds = self.seeds(&model.coarse).iter().filter(|seed| seed.cells as usize == row);
            let mut arriving = [[seeds.map(|seed| seed.weight).sum(); 8], [0.0; 8], [0.0; 8]];
            for step in model.coarse.alphabet.inner.iter().filter(|step| (step.cells as usize) < row) {
                (0..3)
                    .for_each(|age| add_times(&mut arriving[age], &aged[row - step.cells as usize][age], step.weight));
            }
            let bonds = f64::from(self.crossing(&model.coarse)[row].max(RAREST));
            // Rounding to rows can put more weak cells in one than it has bonds.
            let factor = times(&bond, &weak[row].map(|excess| (1.0 + excess / bonds).max(0.0)));
            let mut leaving = [0.0; 8];
            while let Some(site) = sites.first().filter(|site| site.row <= row) {
                let [mut one, mut two] = site.short.map(|weight| [f64::from(weight); 8]);
                for (from, weights) in links.split_off(..site.links).unwrap_or_default() {
                    add_times(&mut one, &added[*from], weights[0].into());
                    add_times(&mut two, &added[*from], weights[1].into());
                }
                add_times(&mut one, &times(&two, &factor), 1.0);
                add_times(&mut one, &arriving[2], site.long);
                added.push(times(&times(&one, &bond), &excess(powers, site.levels[lane])));
                add_times(&mut leaving, &added[added.len() - 1], 1.0);
                sites = &sites[1..];
            }
            let [one, mut older, long] = arriving;
            add_times(&mut older, &long, 1.0);
            aged[row] = [leaving, times(&one, &factor), times(&older, &factor)];
        }
        aged[0][0] = [1.0; 8];
        aged.iter().map(|[new, one, older]| std::array::from_fn(|tilt| new[tilt] + one[tilt] + older[tilt])).collect()
    }

    /// The plain sweep. It is right on any grid, and slow on a fine one.
    pub fn cell_by_cell(&self, model: &Model, evidence: &Evidence, lane: usize, unit: f32) -> Vec<Weights> {
        let (mut cells, mut rows) = (vec![[0.0; 8]; self.end as usize], vec![[0.0; 8]; row_of(model, self.end) + 1]);
        for seed in self.seeds(&model.paths).iter().filter(|seed| seed.cells < self.end) {
            cells[seed.cells as usize] = [seed.weight; 8];
        }
        for cell in 1..self.end {
            let mut arriving = cells[cell as usize];
            for step in model.alphabet().inner.iter().take_while(|step| step.cells < cell) {
                add_times(&mut arriving, &cells[(cell - step.cells) as usize], step.weight);
            }
            let [b, y] = self.at(evidence, cell);
            let share = (b[lane] + y[lane] + evidence.per_bond[lane]) / unit;
            cells[cell as usize] = times(&arriving, &TILTS.map(|tilt| (tilt as f32 * share).exp().into()));
            add_times(&mut rows[row_of(model, cell)], &cells[cell as usize], 1.0);
        }
        rows[0] = [1.0; 8];
        rows
    }
}

fn row_of(model: &Model, cell: u32) -> usize {
    (model.grid.mass_da(cell) / COARSE_DA + 0.5) as usize
}
