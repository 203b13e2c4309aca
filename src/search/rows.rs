//! A spectrum's matches on their way out: each gets what the survey scan says of it, and its error as it was measured.

use super::Combined;
use crate::{
    chemistry::{
        mass::{ISOTOPE, mz_of, neutral_da},
        tolerance::Tolerance,
    },
    scoring::keep_strongest,
    spectrum::{Acquisition, Peak, Spectrum},
    survey::{self, envelopes::Envelope},
    table::row::{self, Found, Match, Shift, SpectrumRows},
};

/// So many of a spectrum's strongest peaks are kept for the summary. More would only help in the weakest spectra, at 8
/// bytes each.
const KEPT_PEAKS: usize = 200;
/// How near its calculated m/z a peptide's envelope must begin. Wider, and more false peptides would have one.
const ENVELOPE_TOLERANCE: Tolerance = Tolerance::Ppm(15.0);

impl Combined {
    pub fn into_rows(self) -> SpectrumRows {
        let Self { spectrum, measured_mz, mut matches, tail, .. } = self;
        let (window, factor) = (survey::window(&spectrum), measured_mz / spectrum.precursor_mz);
        for hit in &mut matches {
            let mass_da = hit.peptide.mass_da();
            let calculated_mz = mz_of(mass_da, hit.charge);
            let searched_mz = match hit.precursor.found {
                Found::Selected => spectrum.precursor_mz,
                Found::Envelope | Found::Window => hit.precursor.mz.unwrap_or(calculated_mz),
            };
            // The selected precursor's error is also that of its envelope, where a run is not recalibrated.
            let first_mz = searched_mz - f64::from(hit.isotope_error) * ISOTOPE / f64::from(hit.charge);
            let is_same = (first_mz - calculated_mz).abs() <= 4.0 * ENVELOPE_TOLERANCE.da_at(calculated_mz);
            let mz = if is_same { first_mz } else { calculated_mz };
            hit.precursor.envelope = spectrum.survey.as_ref().map(|peaks| evidence(peaks, window, mz, hit));
            if hit.precursor.found != Found::Selected {
                hit.precursor.mz = Some(searched_mz * factor);
            }
            if hit.precursor.found != Found::Selected || spectrum.drift.is_some() {
                let measured_da =
                    neutral_da(hit.precursor.mz.unwrap_or(measured_mz), hit.charge) - Shift::labile_da(hit.shift);
                hit.mass_error_ppm = (measured_da - f64::from(hit.isotope_error) * ISOTOPE - mass_da) / mass_da * 1e6;
            }
        }
        let Spectrum { index, id, scan, retention_time_s, peaks, acquisition, drift, .. } = spectrum;
        let Acquisition { activation, analyser, ion_mobility, faims_cv, .. } = acquisition;
        let (mut peaks, mass_correction_ppm) = (peaks.to_vec(), drift.map(|_| (factor - 1.0) * 1e6));
        keep_strongest(&mut peaks, KEPT_PEAKS);
        peaks.shrink_to_fit();
        SpectrumRows {
            index,
            id,
            scan,
            retention_time_s,
            precursor_mz: measured_mz,
            activation,
            analyser,
            ion_mobility,
            faims_cv,
            mass_correction_ppm,
            matches,
            peaks,
            tail,
        }
    }
}

fn evidence(peaks: &[Peak], window: (f64, f64), mz: f64, hit: &Match) -> row::Envelope {
    let Some(first) = survey::strongest_near(peaks, mz, ENVELOPE_TOLERANCE.da_at(mz)) else { return <_>::default() };
    let envelope = Envelope::at(peaks, first, hit.charge);
    let all: f64 = survey::between(peaks, window.0, window.1).iter().map(|peak| f64::from(peak.intensity)).sum();
    let share = if all > 0.0 { (envelope.within(window) / all).min(1.0) } else { 0.0 };
    row::Envelope { intensity: envelope.intensity(), share, fit: envelope.fit }
}
