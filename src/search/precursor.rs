//! Puts right what a file says of a spectrum's precursor: its drift, a missing charge, a wrong monoisotopic peak.

use std::borrow::Cow;

use crate::{
    drift::Line,
    settings::Tolerances,
    spectrum::{Peak, Peaks, Spectrum},
    survey::envelopes::Envelope,
};

/// An envelope that fits this well is believed to be one peptide's.
const SURE_FIT: f64 = 0.9;

/// Takes the spectrum's drift, if it has any, off all its m/z.
pub fn recalibrate(spectrum: &mut Spectrum) {
    let Some(drift) = spectrum.drift else { return };
    let corrected = |peaks: &Peaks, line: Line| {
        Peaks::new(peaks.iter().map(|&peak| Peak { mz: line.corrected(peak.mz), ..peak }).collect()).unwrap_or_default()
    };
    spectrum.precursor_mz = drift.precursor.corrected(spectrum.precursor_mz);
    spectrum.peaks = corrected(&spectrum.peaks, drift.fragments);
    spectrum.survey = spectrum.survey.as_ref().map(|peaks| corrected(peaks, drift.precursor));
}

/// The envelope that the selected m/z belongs to, under a charge that the file allows, and which isotope it is.
pub fn selected<'a>(spectrum: &Spectrum, envelopes: &'a [Envelope]) -> Option<(&'a Envelope, usize)> {
    let is_allowed = |envelope: &&Envelope| spectrum.charges.is_empty() || spectrum.charges.contains(&envelope.charge);
    let sure = envelopes.iter().filter(is_allowed).filter(|envelope| envelope.fit >= SURE_FIT);
    sure.filter_map(|envelope| Some((envelope, envelope.isotope_at(spectrum.precursor_mz)?))).next()
}

/// The run's tolerances, with the isotope error that the survey scan shows, unless they span it anyway.
pub fn tolerances<'a>(run: &'a Tolerances, spectrum: &Spectrum, envelopes: &[Envelope]) -> Cow<'a, Tolerances> {
    let mut tolerances = Cow::Borrowed(run);
    if let Some((_, isotope)) = selected(spectrum, envelopes)
        && !run.isotope_errors.contains(&(isotope as i8))
        && run.precursor_tolerance.da_at(1000.0) < 0.5
    {
        tolerances.to_mut().isotope_errors.push(isotope as i8);
    }
    tolerances
}
