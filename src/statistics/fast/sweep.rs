//! The kernel: Z[row] = factor[row] · Σ over residues of weight · Z[row − step], for eight tilts at once.

use std::f64::consts::LN_2;

use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

use super::{
    bridge::{Bridge, Link},
    tilts::{POWERS, Tilted},
};
use crate::statistics::alphabet::Alphabet;

/// So few rows hold two or three bonds at most, which cannot take a sum from within these bounds out of f32's.
const ROWS_BETWEEN_CHECKS: usize = 64;
const SAFE: std::ops::Range<f32> = 1e-9..1e9;

/// Memory that one sweep after another can use.
#[derive(Default)]
pub struct Scratch {
    rows: Vec<Tilted>,
    /// What each site adds to its row, and all sites of each station.
    sites: Vec<Tilted>,
    stations: Vec<Tilted>,
}

pub struct Sweep<'a> {
    /// On the unit grid.
    pub alphabet: &'a Alphabet,
    pub bridge: &'a Bridge,
    /// Each row's place in `factors`, for each lane.
    pub rows: &'a [[u16; 8]],
    pub lane: usize,
    pub factors: &'a [Tilted],
    /// Each site's place in `POWERS`.
    pub sites: Vec<u16>,
    /// The factor of every bond.
    pub bond: Tilted,
}

impl Sweep<'_> {
    /// Rows that are summed together. No residue is this short, so they do not depend on each other.
    pub const BLOCK: usize = 8;

    /// ln Σ weight · exp(θ · score) over all paths, for each tilt.
    pub fn ln_totals(&self, scratch: &mut Scratch) -> [f64; 8] {
        self.ln_totals_with(Level::new(), scratch)
    }

    pub fn ln_totals_with(&self, level: Level, scratch: &mut Scratch) -> [f64; 8] {
        dispatch!(level, simd => self.run(simd, scratch))
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, scratch: &mut Scratch) -> [f64; 8] {
        let load = |values: &Tilted| f32x8::from_slice(simd, &values.0);
        let (alphabet, end) = (self.alphabet, self.bridge.end_row as usize);
        let longest = alphabet.inner.iter().chain(&alphabet.last).map(|step| step.cells as usize).max().unwrap_or(0);
        // Row 0 stands after `longest` empty ones.
        if scratch.rows.len() < longest + end + Self::BLOCK {
            scratch.rows.resize(longest + end + Self::BLOCK, Tilted::default());
        }
        scratch.rows[..longest].fill(Tilted::default());
        scratch.sites.clear();
        scratch.stations.clear();
        let steps: Vec<_> = alphabet.inner.iter().map(|s| (longest - s.cells as usize, s.weight as f32)).collect();
        let (mut firsts, mut stations) = (&alphabet.first[..], &self.bridge.stations[..]);
        let (bond, zero) = (load(&self.bond), f32x8::splat(simd, 0.0));
        // The weight of the empty path, which is rescaled with the rows.
        let (mut start, mut exponents, mut highest) = (Tilted([1.0; 8]), [0; 8], zero);
        for row in (0..end).step_by(Self::BLOCK) {
            let mut sums = [zero; Self::BLOCK];
            let window = &scratch.rows[row..];
            for &(back, weight) in &steps {
                let (from, weight) = (&window[back..back + Self::BLOCK], f32x8::splat(simd, weight));
                for within in 0..Self::BLOCK {
                    sums[within] = load(&from[within]).mul_add(weight, sums[within]);
                }
            }
            while let Some(first) = firsts.first().filter(|first| (first.cells as usize) < row + Self::BLOCK) {
                let weights: [f32; Sweep::BLOCK] =
                    std::array::from_fn(
                        |within| if row + within == first.cells as usize { first.weight as f32 } else { 0.0 },
                    );
                for within in 0..Self::BLOCK {
                    sums[within] += load(&start) * weights[within];
                }
                firsts = &firsts[1..];
            }
            let (places, block) =
                (&self.rows[row..row + Self::BLOCK], &mut scratch.rows[longest + row..][..Self::BLOCK]);
            for within in 0..Self::BLOCK {
                let value = sums[within] * load(&self.factors[usize::from(places[within][self.lane % 8])]) * bond;
                value.store_slice(&mut block[within].0);
                highest = highest.max(value);
            }
            while let Some(station) = stations.first().filter(|station| (station.row as usize) < row + Self::BLOCK) {
                let (at, place) = (longest + station.row as usize, self.rows[station.row as usize][self.lane]);
                let plain = load(&scratch.rows[at]);
                let value =
                    plain + self.station(simd, plain / (load(&self.factors[usize::from(place)]) * bond), scratch);
                value.store_slice(&mut scratch.rows[at].0);
                highest = highest.max(value);
                stations = &stations[1..];
            }
            if row % ROWS_BETWEEN_CHECKS == 0 {
                if highest.as_slice().iter().any(|&value| value != 0.0 && !SAFE.contains(&value)) {
                    let factors = scratch.rescale(row..longest + row + Self::BLOCK);
                    start.0.iter_mut().zip(factors).for_each(|(start, factor)| *start *= factor);
                    exponents.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += exponent(factor));
                }
                highest = zero;
            }
        }
        std::array::from_fn(|tilt| {
            let before = |cells: u32| f64::from(scratch.rows[longest + end - cells as usize].0[tilt]);
            alphabet.last.iter().map(|step| step.weight * before(step.cells)).sum::<f64>().ln()
                - f64::from(exponents[tilt]) * LN_2
        })
    }

    /// What the sites of the next station add to its row, where `arriving` is the row's sum.
    #[inline(always)]
    fn station<S: Simd>(&self, simd: S, arriving: f32x8<S>, scratch: &mut Scratch) -> f32x8<S> {
        let (bond, zero) = (f32x8::from_slice(simd, &self.bond.0), f32x8::splat(simd, 0.0));
        let (bridge, powers) = (self.bridge, &POWERS[..]);
        let station = &bridge.stations[scratch.stations.len()];
        let unlinked =
            (arriving - linked(simd, &bridge.links[station.links.clone()], &scratch.stations, bond)).max(zero);
        let mut added = zero;
        for number in station.sites.clone() {
            let site = &bridge.sites[number];
            let arriving =
                unlinked * site.share + linked(simd, &bridge.links[site.links.clone()], &scratch.sites, bond);
            let value = arriving * (f32x8::from_slice(simd, &powers[usize::from(self.sites[number])].0) - 1.0);
            scratch.sites.push(Tilted((value * bond).into()));
            added = value.mul_add(bond, added);
        }
        scratch.stations.push(Tilted(added.into()));
        added
    }
}

#[inline(always)]
fn linked<S: Simd>(simd: S, links: &[Link], values: &[Tilted], bond: f32x8<S>) -> f32x8<S> {
    let [mut one, mut two] = [f32x8::splat(simd, 0.0); 2];
    for link in links {
        let value = f32x8::from_slice(simd, &values[link.from as usize].0);
        one = value.mul_add(f32x8::splat(simd, link.weights[0]), one);
        two = value.mul_add(f32x8::splat(simd, link.weights[1]), two);
    }
    two.mul_add(bond, one)
}

#[inline(always)]
fn exponent(positive: f32) -> i32 {
    (positive.to_bits() >> 23) as i32 - 127
}

impl Scratch {
    /// Brings the largest of these rows, which are all that later ones read, back near 1.
    /// Returns each tilt's factor, a power of two.
    #[inline(always)]
    fn rescale(&mut self, live: std::ops::Range<usize>) -> [f32; 8] {
        let mut highest = [0.0f32; 8];
        for row in &self.rows[live.clone()] {
            highest.iter_mut().zip(row.0).for_each(|(high, value)| *high = if value > *high { value } else { *high });
        }
        let factors = highest
            .map(|high| if high > 1e-30 { f32::from_bits(((127 - exponent(high)).max(1) as u32) << 23) } else { 1.0 });
        for values in self.rows[live].iter_mut().chain(&mut self.sites).chain(&mut self.stations) {
            for (value, factor) in values.0.iter_mut().zip(factors) {
                // Subnormal numbers are slow.
                *value = if *value * factor > 1e-30 { *value * factor } else { 0.0 };
            }
        }
        factors
    }
}
