//! From peaks to scores.
//!
//! A peptide is a path over a grid of masses, one step a residue. Each scorer filters the spectrum and paints what it
//! finds onto the grid as *evidence*. A peptide's score follows from the evidence at its bonds, so the same numbers
//! serve one candidate and all possible peptides. docs/method.md defines our words, and says how to measure each
//! tuned constant again.

mod bins;
pub mod canvas;
#[cfg(test)]
mod electron_tests;
pub mod evidence;
pub mod fragments;
pub mod grid;
mod hyperscore;
pub mod ion;
mod kscore;
mod odds;
pub mod peaks;
mod raid;
mod sheet;
mod side;
#[cfg(test)]
pub mod tests;
mod xcorr;

use anyhow::{Result, anyhow};

use self::canvas::Canvas;
use crate::{
    chemistry::tolerance::Tolerance,
    settings::Scoring,
    spectrum::{Activation, Peak},
};

/// Every scorer, in the order of their columns.
pub const SCORERS: [Scorer; 5] = [raid::SCORER, kscore::SCORER, hyperscore::SCORER, xcorr::SCORER, odds::SCORER];

#[derive(Clone, Copy, Debug)]
pub struct Scorer {
    pub name: &'static str,
    pub form: Form,
    /// Fisher's combination takes only the scorers of the paper.
    pub is_in_paper: bool,
    /// Its share in the combined score, after all evidence has been brought to one spread.
    share: f32,
    paint: fn(&View, &mut Canvas),
}

/// How a score follows from the sum of the evidence.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Sum,
    /// The sum over 2(L − 1), the number of b and y ions.
    MeanPerIon,
    /// The sum times this function of the length L.
    Scaled(fn(f64) -> f64),
    /// 4 log10(sum · b! · y!), where b and y count the matched ions of each terminus; 0 with none.
    Factorial,
}

/// All that a scorer needs to know of one peptide.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub sum: f64,
    pub length: u32,
    pub b: u32,
    pub y: u32,
}

impl Form {
    pub fn score(self, Tally { sum, length, b, y }: Tally) -> f64 {
        match self {
            Self::Sum => sum,
            Self::MeanPerIon => sum / f64::from(2 * (length - 1)),
            Self::Scaled(factor) => sum * factor(f64::from(length)),
            Self::Factorial if b + y == 0 || sum <= 0.0 => 0.0,
            Self::Factorial => 4.0 * (sum.ln() + ln_factorial(b) + ln_factorial(y)) / std::f64::consts::LN_10,
        }
    }
}

fn ln_factorial(n: u32) -> f64 {
    libm::lgamma(f64::from(n) + 1.0)
}

/// A spectrum as the scorers see it, under one precursor charge.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    /// In rising m/z.
    pub peaks: &'a [Peak],
    pub precursor_mz: f64,
    pub charge: u8,
    /// Fragments carry from one charge up to this many.
    pub fragment_charge: u8,
    pub tolerance: Tolerance,
    /// The paper's binning, with the bins beside each b and y ion.
    pub flanks: bool,
    pub activation: Activation,
}

impl<'a> View<'a> {
    pub fn new(peaks: &'a [Peak], precursor_mz: f64, charge: u8, settings: &Scoring, tolerance: Tolerance) -> Self {
        let (fragment_charge, flanks) = (settings.fragment_charge(charge), settings.flanks);
        Self { peaks, precursor_mz, charge, fragment_charge, tolerance, flanks, activation: Activation::default() }
    }

    /// The ions that every scorer looks for, with all their charges.
    fn main_ions(&self) -> impl Iterator<Item = ion::Ion> {
        ion::main_ions(self.activation, self.fragment_charge)
    }

    /// What stands for the dalton in the scorers' definitions, which were made for ion traps.
    fn unit_da(&self) -> f64 {
        if self.tolerance.is_unit_resolution() { 1.0 } else { 2.0 * self.tolerance.da_at(1000.0) }
    }
}

/// The scorers with these names, each once and in the order of `SCORERS`.
pub fn select(names: &[String]) -> Result<Vec<Scorer>> {
    let is_named = |scorer: &Scorer, name: &String| scorer.name.eq_ignore_ascii_case(name.trim());
    match names.iter().find(|name| !SCORERS.iter().any(|scorer| is_named(scorer, name))) {
        Some(name) => Err(anyhow!("unknown scorer `{name}`: choose from {}", SCORERS.map(|s| s.name).join(", "))),
        None => Ok(SCORERS.into_iter().filter(|scorer| names.iter().any(|name| is_named(scorer, name))).collect()),
    }
}

/// Keeps the `count` strongest peaks, in rising m/z.
pub fn keep_strongest(peaks: &mut Vec<Peak>, count: usize) {
    if peaks.len() > count {
        // Of equally strong peaks, the lighter stays.
        let key = |position: usize, peak: &Peak| u64::from(!peak.intensity.to_bits()) << 32 | position as u64;
        let mut keys: Vec<u64> = peaks.iter().enumerate().map(|(position, peak)| key(position, peak)).collect();
        let first_dropped = *keys.select_nth_unstable(count).1;
        let mut positions = 0..;
        peaks.retain(|peak| positions.next().is_some_and(|position| key(position, peak) < first_dropped));
    }
}

fn strongest(peaks: &[Peak]) -> f32 {
    peaks.iter().fold(0.0, |top, peak| top.max(peak.intensity))
}
