//! The RAId score: the mean over all b and y ions of ln(I) · exp(−Δm).
//!
//! The paper does not give its filter, so this one is ours. It keeps the strongest peaks, as many as the precursor's
//! mass warrants, and measures intensity against the weakest of them, so that the instrument's unit drops out.

use super::{
    Form, Scorer, View,
    canvas::{Canvas, Shape},
    keep_strongest,
};

pub const SCORER: Scorer = Scorer { name: "raid", form: Form::MeanPerIon, is_in_paper: true, share: 1.0, paint };

/// For each dalton of the precursor. More peaks reach weaker ions, and let in more noise.
const PEAKS_PER_DA: f64 = 0.08;
/// What the weakest peak counts for, after the logarithm. More makes the score a count of ions, and less a sum over the
/// few strong ones.
const WEAKEST: f32 = 0.5;

fn paint(view: &View, canvas: &mut Canvas) {
    let mass_da = view.precursor_mz * f64::from(view.charge);
    let mut peaks = view.peaks.to_vec();
    peaks.retain(|peak| peak.mz < mass_da && (peak.mz - view.precursor_mz).abs() > 2.0 * view.unit_da());
    keep_strongest(&mut peaks, (PEAKS_PER_DA * mass_da) as usize);
    let weakest = peaks.iter().fold(f32::MAX, |low, peak| low.min(peak.intensity)).ln();
    let logs: Vec<f32> = peaks.iter().map(|peak| peak.intensity.ln() - weakest + WEAKEST).collect();
    let is_unit = view.tolerance.is_unit_resolution();
    let marks = canvas.marks(&peaks, |mz| if is_unit { 1.0 } else { view.tolerance.da_at(mz) });
    for ion in view.main_ions() {
        canvas.add(ion, &marks, &logs, Shape::Falling);
    }
}
