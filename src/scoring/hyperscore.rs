//! Hyperscore, X!Tandem's score: 4 log10(Σ I′ · b! · y!).

use super::{
    Form, Scorer, View,
    canvas::{Canvas, Shape},
    keep_strongest, strongest,
};
use crate::spectrum::Peak;

pub const SCORER: Scorer = Scorer { name: "hyperscore", form: Form::Factorial, is_in_paper: true, share: 0.5, paint };

fn paint(view: &View, canvas: &mut Canvas) {
    let unit_da = view.unit_da();
    let mut peaks = merged(view.peaks, 0.95 * unit_da);
    peaks.retain(|peak| peak.mz > 150.0 && (peak.mz - view.precursor_mz).abs() >= 2.0 / f64::from(view.charge));
    let factor = 100.0 / strongest(&peaks);
    peaks.iter_mut().for_each(|peak| peak.intensity *= factor);
    peaks.retain(|peak| peak.intensity >= 1.0);
    let mut peaks = merged(&peaks, 1.5 * unit_da);
    keep_strongest(&mut peaks, 50);
    let marks = canvas.marks(&peaks, |mz| view.tolerance.da_at(mz));
    let intensities: Vec<f32> = peaks.iter().map(|peak| peak.intensity).collect();
    for ion in view.main_ions() {
        canvas.add(ion, &marks, &intensities, Shape::Flat);
        canvas.count(ion, &marks);
    }
}

/// The strongest of each group of peaks that lie within `width_da` of the group's first. Below m/z 200 none merge.
fn merged(peaks: &[Peak], width_da: f64) -> Vec<Peak> {
    let mut kept: Vec<Peak> = Vec::with_capacity(peaks.len());
    let mut first_mz = f64::MIN;
    for &peak in peaks {
        match kept.last_mut() {
            Some(best) if peak.mz - first_mz < width_da && peak.mz >= 200.0 => {
                if peak.intensity > best.intensity {
                    *best = peak;
                }
            }
            _ => {
                first_mz = peak.mz;
                kept.push(peak);
            }
        }
    }
    kept
}
