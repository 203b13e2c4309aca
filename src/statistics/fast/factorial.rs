//! Hyperscore's tail, from the joint distribution of the numbers of matched b and y ions.
//!
//! Only the few stretches of cells that match a peak matter. With x and y marking the ions, the paths that reach a
//! stretch have a generating polynomial, In. The stretch adds (its mark − 1) · In to every path that goes on, and all
//! those additions together, plus 1, are the polynomial of whole peptides. A second polynomial carries the summed
//! intensity, whose spread for given counts is taken as log-normal.

use fearless_simd::{Level, dispatch};

use super::bridge::{Bridge, Crossing};
use crate::{
    scoring::{evidence::HITS, ln_factorial},
    statistics::{model::Model, normal::ln_tail},
};

/// Every matched ion multiplies its coefficient by this, to keep rare counts within f32.
const PER_ION: f32 = 4.0;
const SIZES: [usize; 6] = [9, 12, 16, 21, 28, 36];

/// Neighbouring cells that match the same peaks.
struct Stretch<'a> {
    crossings: Vec<&'a Crossing>,
    probability: f32,
    b: usize,
    y: usize,
    intensity: f32,
}

pub struct Counts {
    /// Counts of each series run from 0 up to this, exclusive.
    size: usize,
    /// For each pair of counts: ln probability, and the mean and spread of ln(Σ I · b! · y!).
    outcomes: Vec<[f64; 3]>,
}

impl Counts {
    /// A size that takes in the paths of one series alone that reach this score, and some more.
    pub fn size_for(score: f64) -> usize {
        let holds = |size: &usize| ln_factorial(*size as u32 - 3) + 3.0 > score * std::f64::consts::LN_10 / 4.0;
        SIZES.into_iter().find(holds).unwrap_or(SIZES[SIZES.len() - 1])
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn new(model: &Model, bridge: &Bridge, lane: usize, size: usize) -> Self {
        let stretches = stretches(model, bridge, lane);
        let whole = dispatch!(Level::new(), _simd => polynomials(model, bridge.end, &stretches, size));
        let moment = |power: i32| -> f64 {
            let term =
                |s: &Stretch| s.probability * (s.intensity / (s.b + s.y) as f32).powi(power) * (s.b + s.y) as f32;
            stretches.iter().map(|stretch| f64::from(term(stretch))).sum()
        };
        let variation = (moment(2) * moment(0) / moment(1).powi(2) - 1.0).max(0.0);
        let (weights, intensities) = whole.split_at(size * size);
        let ln_factorials: Vec<f64> = (0..size as u32).map(ln_factorial).collect();
        let outcomes = (1..size * size).filter(|&at| weights[at] > 0.0 && intensities[at] > 0.0).map(|at| {
            let (b, y) = (at / size, at % size);
            let ions = (b + y) as f64;
            let variance = (variation / ions).ln_1p().max(1e-4);
            let ln_sum = f64::from(intensities[at] / weights[at]).ln() - 0.5 * variance;
            let ln_weight = f64::from(weights[at]).ln() - ions * f64::from(PER_ION).ln();
            [ln_weight, ln_sum + ln_factorials[b] + ln_factorials[y], variance.sqrt()]
        });
        Self { size, outcomes: outcomes.collect() }
    }

    pub fn ln_p(&self, score: f64) -> f64 {
        let needed = score * std::f64::consts::LN_10 / 4.0;
        let terms = self.outcomes.iter().map(|&[ln_weight, mean, spread]| match (needed - mean) / spread {
            deviate if deviate < -4.0 => ln_weight.exp(),
            // A sum of bounded intensities has no such tail as the log-normal's.
            deviate if deviate > 4.0 => 0.0,
            deviate => (ln_weight + ln_tail(deviate)).exp(),
        });
        terms.sum::<f64>().ln().min(0.0)
    }
}

fn stretches<'a>(model: &Model, bridge: &'a Bridge, lane: usize) -> Vec<Stretch<'a>> {
    let total = model.paths.total(bridge.end) as f32;
    let mut stretches: Vec<Stretch> = Vec::new();
    for crossing in bridge.crossings.iter().filter(|crossing| crossing.evidence[HITS] > 0.0) {
        let (b, intensity) = (usize::from(crossing.b), crossing.evidence[lane]);
        let y = crossing.evidence[HITS] as usize - b;
        let probability = model.paths.through(crossing.cell, bridge.end) / total;
        match stretches.last_mut() {
            Some(last) if (last.b, last.y, last.intensity) == (b, y, intensity) && last.ends_before(crossing) => {
                last.crossings.push(crossing);
                last.probability += probability;
            }
            _ => stretches.push(Stretch { crossings: vec![crossing], probability, b, y, intensity }),
        }
    }
    stretches
}

impl Stretch<'_> {
    fn ends_before(&self, next: &Crossing) -> bool {
        self.crossings.last().is_some_and(|last| last.cell + 1 == next.cell)
    }

    fn cell(&self) -> usize {
        self.crossings[0].cell as usize
    }
}

/// The coefficients of whole peptides by b · size + y, and then the same weighted by summed intensity.
#[inline(always)]
fn polynomials(model: &Model, end: u32, stretches: &[Stretch], size: usize) -> Vec<f32> {
    let (paths, area) = (&model.paths, size * size);
    let total = paths.total(end) as f32;
    let mut additions = vec![0.0f32; 2 * area * stretches.len()];
    // 1 and the additions of the stretches that lie too far back to matter one by one.
    let (mut distant, mut near) = (vec![0.0f32; 2 * area], 0);
    distant[0] = 1.0;
    let mut arriving = distant.clone();
    for (number, stretch) in stretches.iter().enumerate() {
        let (earlier, own) = additions.split_at_mut(2 * area * number);
        let addition = |of: usize| &earlier[2 * area * of..][..2 * area];
        while stretch.cell() + stretch.crossings.len() - stretches[near].cell() > paths.gaps.len() && near < number {
            add(&mut distant, 1.0, addition(near));
            near += 1;
        }
        arriving.iter_mut().zip(&distant).for_each(|(to, from)| *to = stretch.probability * from);
        for (of, before) in stretches.iter().enumerate().take(number).skip(near) {
            let mut both = 0.0;
            for to in &stretch.crossings {
                let reach =
                    |from: &&Crossing| paths.prefixes[from.cell as usize] * paths.gaps[(to.cell - from.cell) as usize];
                both += before.crossings.iter().map(reach).sum::<f32>() * paths.suffixes[(end - to.cell) as usize];
            }
            if both > 0.0 {
                add(&mut arriving, both / (total * before.probability), addition(of));
            }
        }
        let own = &mut own[..2 * area];
        own.iter_mut().zip(&arriving).for_each(|(to, from)| *to = -from);
        let (weights, intensities) = arriving.split_at_mut(area);
        add(intensities, stretch.intensity, weights);
        let mark = PER_ION.powi((stretch.b + stretch.y) as i32);
        for (own, arriving) in own.chunks_exact_mut(area).zip(arriving.chunks_exact(area)) {
            for (to, from) in own.chunks_exact_mut(size).skip(stretch.b).zip(arriving.chunks_exact(size)) {
                add(&mut to[stretch.y.min(size)..], mark, from);
            }
        }
        // Subnormal numbers are slow.
        own.iter_mut().for_each(|value| *value = if value.abs() < 1e-28 { 0.0 } else { *value });
    }
    additions.chunks_exact(2 * area).skip(near).for_each(|addition| add(&mut distant, 1.0, addition));
    distant
}

#[inline(always)]
fn add(sums: &mut [f32], factor: f32, values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
