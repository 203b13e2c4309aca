//! What the survey (MS1) scan before a spectrum tells of it: which peptides were isolated, and how the masses drift.

pub mod envelopes;

use crate::{
    drift::{Drift, Line, median},
    spectrum::{Peak, Peaks, Scan, Spectrum},
};

/// How far to either side ions are taken to be isolated, where the file does not say.
const USUAL_HALF_WINDOW_MZ: f64 = 1.0;
/// No more of a wider window is searched, since the time grows with its width.
const MAX_HALF_WINDOW_MZ: f64 = 2.0;
/// An envelope that reaches into the window lies within this much of it.
const AROUND_MZ: f64 = 3.0;
/// The latest scan is kept for so many FAIMS voltages.
const MAX_VOLTAGES: usize = 16;
/// The strongest peak of each of so many stretches of a scan is looked for in the one before. More would make the
/// drift's steps more precise, as their root.
const LANDMARKS: usize = 128;
/// The largest step from one scan to the next that is followed.
const MAX_STEP_PPM: f64 = 40.0;
/// A step is believed if this many landmarks, and a third of all, agree on it within `AGREEING_PPM`. At unit
/// resolution they do not.
const MIN_AGREEING: usize = 12;
const AGREEING_PPM: f64 = 5.0;
/// Scans differ by up to this much with the number of ions in them. Fragments lag by as much behind a real drift.
const JITTER_PPM: f64 = 3.0;

/// The latest survey scans of a run.
#[derive(Default)]
pub struct Surveys {
    /// One for each FAIMS voltage, the newest last.
    latest: Vec<Scan>,
    /// The sum of the steps from scan to scan. It wanders by itself too, so only matches can say where zero is.
    drift_ppm: f64,
    /// The same without its jitter.
    steady_ppm: f64,
}

impl Surveys {
    pub fn push(&mut self, scan: Scan) {
        if let Some(at) = self.latest.iter().position(|old| old.acquisition.faims_cv == scan.acquisition.faims_cv) {
            // Scans of the other voltages came between the two, and each has counted its part of the step.
            let between = self.latest.len() - at;
            self.drift_ppm += step_ppm(&self.latest.remove(at).peaks, &scan.peaks).unwrap_or(0.0) / between as f64;
        } else if self.latest.len() == MAX_VOLTAGES {
            self.latest.remove(0);
        }
        self.latest.push(scan);
        self.steady_ppm = self.steady_ppm.clamp(self.drift_ppm - JITTER_PPM, self.drift_ppm + JITTER_PPM);
    }

    /// A precursor was measured in the latest scan, and shares all its error. Fragments share only what lasts.
    pub fn drift(&self) -> Drift {
        let level = |ppm| Line { ppm, ppm_per_mz: 0.0 };
        Drift { precursor: level(self.drift_ppm), fragments: level(self.steady_ppm) }
    }

    /// The peaks in and around a spectrum's isolation window, if a survey scan covers it.
    pub fn around(&self, spectrum: &Spectrum) -> Option<Peaks> {
        let scan = self.latest.iter().find(|scan| scan.acquisition.faims_cv == spectrum.acquisition.faims_cv)?;
        let (low, high) = window(spectrum);
        Peaks::new(between(&scan.peaks, low - AROUND_MZ, high + AROUND_MZ).to_vec()).ok()
    }
}

/// The lowest and the highest m/z that are taken to have been isolated.
pub fn window(spectrum: &Spectrum) -> (f64, f64) {
    let mz = spectrum.precursor_mz;
    let is_sound = |&(low, high): &(f64, f64)| low < high && (low - AROUND_MZ..high + AROUND_MZ).contains(&mz);
    let stated = spectrum.acquisition.isolation.filter(is_sound);
    let (low, high) = stated.unwrap_or((mz - USUAL_HALF_WINDOW_MZ, mz + USUAL_HALF_WINDOW_MZ));
    let clamped = |edge: f64| edge.clamp(mz - MAX_HALF_WINDOW_MZ, mz + MAX_HALF_WINDOW_MZ);
    (clamped(low), clamped(high))
}

/// How far the peaks that two scans share have moved.
fn step_ppm(before: &[Peak], now: &[Peak]) -> Option<f64> {
    let landmarks = Vec::from_iter(now.chunks(now.len().div_ceil(LANDMARKS).max(1)).filter_map(strongest));
    let moved = |peak: &&Peak| {
        let old = strongest_near(before, peak.mz, peak.mz * MAX_STEP_PPM * 1e-6)?;
        Some((peak.mz / old.mz - 1.0) * 1e6)
    };
    let steps = Vec::from_iter(landmarks.iter().filter_map(moved));
    let step = median(steps.iter().copied())?;
    let agreeing = Vec::from_iter(steps.into_iter().filter(|other| (other - step).abs() <= AGREEING_PPM));
    (agreeing.len() >= MIN_AGREEING.max(landmarks.len() / 3))
        .then(|| agreeing.iter().sum::<f64>() / agreeing.len() as f64)
}

pub fn between(peaks: &[Peak], low_mz: f64, high_mz: f64) -> &[Peak] {
    let rest = &peaks[peaks.partition_point(|peak| peak.mz < low_mz)..];
    &rest[..rest.partition_point(|peak| peak.mz <= high_mz)]
}

pub fn strongest_near(peaks: &[Peak], mz: f64, reach_da: f64) -> Option<&Peak> {
    strongest(between(peaks, mz - reach_da, mz + reach_da))
}

fn strongest(peaks: &[Peak]) -> Option<&Peak> {
    peaks.iter().max_by(|a, b| a.intensity.total_cmp(&b.intensity))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectrum::Acquisition;

    fn scan(seed: u64, ppm: f64, faims_cv: Option<f64>) -> Scan {
        let mut rng = fastrand::Rng::with_seed(seed);
        let peak = |_| Peak { mz: (400.0 + 800.0 * rng.f64()) * (1.0 + 1e-6 * ppm), intensity: 1.0 + rng.f32() };
        let peaks = Peaks::new((0..500).map(peak).collect()).unwrap();
        Scan { peaks, acquisition: Acquisition { faims_cv, ..Acquisition::default() }, ..Scan::default() }
    }

    #[test]
    fn the_drift_is_that_of_shared_peaks_and_unrelated_scans_add_none() {
        let mut surveys = Surveys::default();
        [0.0, 3.0, 15.0, -8.0].into_iter().for_each(|ppm| surveys.push(scan(1, ppm, None)));
        assert!((surveys.drift_ppm + 8.0).abs() < 0.3, "{}", surveys.drift_ppm);
        let before = surveys.drift_ppm;
        surveys.push(scan(2, 20.0, None));
        assert_eq!(surveys.drift_ppm, before);
    }

    #[test]
    fn each_voltage_has_its_own_scan_and_a_drift_counts_once() {
        let mut surveys = Surveys::default();
        for number in 0..40 {
            surveys.push(scan(number % 2, number as f64, Some(-45.0 - 20.0 * (number % 2) as f64)));
        }
        assert!((surveys.drift_ppm - 38.0).abs() < 1.0, "{}", surveys.drift_ppm);
        let first = scan(0, 38.0, Some(-45.0));
        let spectrum = Spectrum { precursor_mz: 800.0, acquisition: first.acquisition, ..Spectrum::default() };
        assert_eq!(*surveys.around(&spectrum).unwrap(), *between(&first.peaks, 796.0, 804.0));
    }
}
