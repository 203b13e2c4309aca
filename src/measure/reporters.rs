//! Keeps the raw peaks at which reporters may lie, and how pure each precursor was.

use std::collections::VecDeque;

use super::{MAX_VOLTAGES, labels::between};
use crate::{
    chemistry::mass::ISOTOPE,
    spectrum::{Acquisition, Analyser, Entry, Peak, Scan, Spectrum},
    table::reporters::Reporters,
};

/// From below iTRAQ's lightest reporter to above TMTpro's heaviest.
const REPORTER_MZ: (f64, f64) = (112.7, 135.6);
/// Every reporter is this far above a whole number, give or take an error of 20 mDa.
const REPORTER_FRACTION: std::ops::Range<f64> = 0.087..0.181;
/// An MS3 scan comes at most a cycle after its MS2, which is some tens of spectra.
const REMEMBERED_SPECTRA: usize = 1024;
/// Half of the usual isolation window, for files that state none.
const USUAL_HALF_WINDOW_MZ: f64 = 1.0;
/// How far an isotope peak may lie from its place. A wider limit would take neighbours for the precursor.
const ISOTOPE_TOLERANCE_PPM: f64 = 20.0;
/// The stated precursor may come from a quick preview of the MS1 scan, so it is allowed more.
const PRECURSOR_TOLERANCE_PPM: f64 = 40.0;

#[derive(Default)]
pub struct Collector {
    /// The peaks of the latest MS1 scan at each FAIMS voltage.
    surveys: VecDeque<(Option<f64>, Vec<Peak>)>,
    /// Newest first.
    recent: VecDeque<Parent>,
}

struct Parent {
    id: String,
    index: u64,
    precursor_mz: f64,
    purity: Option<f32>,
}

impl Collector {
    /// The row of an MS2 or MS3 scan.
    pub fn push(&mut self, entry: &Entry) -> Option<Reporters> {
        match entry {
            Entry::Spectrum(spectrum) => {
                let (id, index) = (spectrum.id.clone(), spectrum.index);
                let parent = Parent { id, index, precursor_mz: spectrum.precursor_mz, purity: self.purity(spectrum) };
                self.recent.truncate(REMEMBERED_SPECTRA);
                self.recent.push_front(parent);
                Some(row(index, self.recent.front(), &spectrum.peaks, &spectrum.acquisition))
            }
            Entry::Scan(scan) if scan.level == 3 => {
                Some(row(scan.index, self.parent_of(scan), &scan.peaks, &scan.acquisition))
            }
            Entry::Scan(scan) if scan.level == 1 && scan.acquisition.analyser != Some(Analyser::IonTrap) => {
                self.surveys.retain(|survey| survey.0 != scan.acquisition.faims_cv);
                self.surveys.truncate(MAX_VOLTAGES);
                self.surveys.push_front((scan.acquisition.faims_cv, scan.peaks.to_vec()));
                None
            }
            _ => None,
        }
    }

    /// The MS2 that it names; or else the latest whose precursor it lists; or, if it names none, the one before it.
    fn parent_of(&self, scan: &Scan) -> Option<&Parent> {
        let Acquisition { parents, precursors, .. } = &scan.acquisition;
        let is_listed = |parent: &&Parent| precursors.iter().any(|ion| (ion.mz - parent.precursor_mz).abs() < 0.01);
        (self.recent.iter().find(|parent| parents.contains(&parent.id)))
            .or_else(|| self.recent.iter().find(is_listed))
            .or(self.recent.front().filter(|_| parents.is_empty()))
    }

    fn purity(&self, spectrum: &Spectrum) -> Option<f32> {
        let survey = &self.surveys.iter().find(|survey| survey.0 == spectrum.acquisition.faims_cv)?.1;
        let mz = spectrum.precursor_mz;
        let stated = spectrum.acquisition.isolation.filter(|(low, high)| low < high);
        let window = stated.unwrap_or((mz - USUAL_HALF_WINDOW_MZ, mz + USUAL_HALF_WINDOW_MZ));
        let charges = if spectrum.charges.is_empty() { &[2, 3][..] } else { &spectrum.charges };
        charges.iter().filter_map(|&charge| purity(survey, window, mz, charge)).reduce(f32::max)
    }
}

/// The share of the window's intensity that is in the precursor's isotope peaks. None if the window is empty.
fn purity(survey: &[Peak], (low_mz, high_mz): (f64, f64), precursor_mz: f64, charge: u8) -> Option<f32> {
    let step = ISOTOPE / f64::from(charge);
    let is_on_ladder = |peak: &Peak, from_mz: f64, tolerance_ppm: f64| {
        let steps = (peak.mz - from_mz) / step;
        (steps - steps.round()).abs() * step <= tolerance_ppm * 1e-6 * from_mz
    };
    let isolated = between(survey, low_mz, high_mz);
    let near = isolated.iter().filter(|peak| is_on_ladder(peak, precursor_mz, PRECURSOR_TOLERANCE_PPM));
    let from_mz = near.max_by(|a, b| a.intensity.total_cmp(&b.intensity)).map_or(precursor_mz, |peak| peak.mz);
    let own = isolated.iter().filter(|peak| is_on_ladder(peak, from_mz, ISOTOPE_TOLERANCE_PPM));
    let total: f32 = isolated.iter().map(|peak| peak.intensity).sum();
    (total > 0.0).then(|| own.fold(0.0, |sum, peak| sum + peak.intensity) / total)
}

fn row(scan_index: u64, parent: Option<&Parent>, peaks: &[Peak], acquisition: &Acquisition) -> Reporters {
    let analyser = acquisition.analyser;
    let zone = between(peaks, REPORTER_MZ.0, REPORTER_MZ.1).iter();
    let is_sharp = matches!(analyser, Some(Analyser::Fourier | Analyser::TimeOfFlight));
    Reporters {
        scan_index,
        spectrum_index: parent.map(|parent| parent.index),
        purity: parent.and_then(|parent| parent.purity),
        is_unit_resolution: analyser.map(|analyser| analyser == Analyser::IonTrap),
        peaks: zone.filter(|peak| !is_sharp || REPORTER_FRACTION.contains(&peak.mz.fract())).copied().collect(),
    }
}
