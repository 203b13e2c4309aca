//! How far a run's measured m/z lie from the true ones, and how that is followed through time.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// The m/z at which a `Line` has its level.
const CENTRE_MZ: f64 = 700.0;
/// The level is the median of this many of the latest matches. Fewer would follow a jump sooner, and a wrong match too.
const RECENT_MATCHES: usize = 7;
/// The slope is that of this many of the latest errors, once there are a quarter of them. It is the instrument's, and
/// hardly changes, so more only cost time.
const RECENT_ERRORS: usize = 512;

/// An error in ppm that changes evenly with m/z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub ppm: f64,
    pub ppm_per_mz: f64,
}

/// The errors of one spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Drift {
    pub precursor: Line,
    pub fragments: Line,
}

/// The errors of one confident match, each as an m/z and ppm.
#[derive(Clone, Debug, Default)]
pub struct Errors {
    pub precursor: Vec<(f64, f64)>,
    pub fragments: Vec<(f64, f64)>,
}

/// Follows the drift from one confident match to the next.
#[derive(Clone)]
pub struct Tracker {
    precursor: Track,
    fragments: Track,
}

#[derive(Clone)]
struct Track {
    line: Line,
    levels: VecDeque<f64>,
    /// Each error less the level of its time.
    residuals: VecDeque<(f64, f64)>,
}

impl Line {
    pub fn ppm_at(self, mz: f64) -> f64 {
        // No calibration is known to hold far outside the m/z of peptides' ions.
        self.ppm + self.ppm_per_mz * (mz.clamp(100.0, 2000.0) - CENTRE_MZ)
    }

    /// The true m/z of a measured one.
    pub fn corrected(self, mz: f64) -> f64 {
        mz / (1.0 + 1e-6 * self.ppm_at(mz))
    }
}

impl Drift {
    pub fn plus(self, other: Self) -> Self {
        let sum = |a: Line, b: Line| Line { ppm: a.ppm + b.ppm, ppm_per_mz: a.ppm_per_mz + b.ppm_per_mz };
        Self { precursor: sum(self.precursor, other.precursor), fragments: sum(self.fragments, other.fragments) }
    }
}

impl Tracker {
    pub fn new(start: Drift) -> Self {
        let track = |line: Line| Track { line, levels: [line.ppm; 2].into(), residuals: VecDeque::new() };
        Self { precursor: track(start.precursor), fragments: track(start.fragments) }
    }

    pub fn add(&mut self, errors: &Errors) {
        self.precursor.add(&errors.precursor);
        self.fragments.add(&errors.fragments);
    }

    pub fn drift(&self) -> Drift {
        Drift { precursor: self.precursor.line, fragments: self.fragments.line }
    }
}

impl Track {
    fn add(&mut self, errors: &[(f64, f64)]) {
        let tilt = Line { ppm: 0.0, ..self.line };
        let Some(level) = median(errors.iter().map(|&(mz, ppm)| ppm - tilt.ppm_at(mz))) else { return };
        self.levels.push_front(level);
        self.levels.truncate(RECENT_MATCHES);
        self.line.ppm = median(self.levels.iter().copied()).unwrap_or(level);
        errors.iter().for_each(|&(mz, ppm)| self.residuals.push_front((mz, ppm - self.line.ppm)));
        self.residuals.truncate(RECENT_ERRORS);
        if self.residuals.len() >= RECENT_ERRORS / 4 {
            self.line.ppm_per_mz = slope(Vec::from_iter(self.residuals.iter().copied())).unwrap_or(0.0);
        }
    }
}

/// Tukey's resistant line: through the medians of the lowest and the highest third.
fn slope(mut points: Vec<(f64, f64)>) -> Option<f64> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let centre = |third: &[(f64, f64)]| median(third.iter().map(|p| p.0)).zip(median(third.iter().map(|p| p.1)));
    let third = points.len() / 3;
    let (low, high) = (centre(&points[..third])?, centre(&points[points.len() - third..])?);
    (high.0 - low.0 > 50.0).then(|| (high.1 - low.1) / (high.0 - low.0))
}

/// The upper one, of an even number.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tracker_follows_a_jump_and_a_slope_past_wrong_matches() {
        let (mut tracker, mut rng) = (Tracker::new(Drift::default()), fastrand::Rng::with_seed(1));
        for number in 0..600 {
            let truth = |mz: f64| if number < 300 { 10.0 } else { -25.0 } + 0.01 * (mz - CENTRE_MZ);
            let mz = 400.0 + 800.0 * rng.f64();
            let ppm = if number % 10 == 3 { 50.0 } else { truth(mz) + rng.f64() - 0.5 };
            tracker.add(&Errors { precursor: vec![(mz, ppm)], fragments: Vec::new() });
            if number >= 200 && !(300..306).contains(&number) {
                let off = |mz| (tracker.drift().precursor.ppm_at(mz) - truth(mz)).abs();
                assert!(off(450.0) < 2.0 && off(1100.0) < 2.0, "{number}: {:?}", tracker.drift());
            }
        }
        assert_eq!(tracker.drift().fragments, Line::default());
    }
}
