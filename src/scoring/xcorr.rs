//! XCorr, SEQUEST's score, with the filter of Crux: Σ w · I′ / 10,000.

use super::{
    Form, Scorer, View,
    bins::{Centred, by_region, roots},
    canvas::{Canvas, Ion},
    strongest,
};
use crate::chemistry::mass::{AMMONIA, CARBON_MONOXIDE, WATER};

pub const SCORER: Scorer = Scorer { name: "xcorr", form: Form::Sum, is_in_paper: true, share: 1.0, paint };

const MAIN: [(Ion, f32); 2] = [(Ion::B, 50.0), (Ion::Y, 50.0)];
const LOSSES: [(Ion, f32); 4] = [
    (Ion::B.losing(WATER), 10.0),
    (Ion::B.losing(AMMONIA), 10.0),
    (Ion::Y.losing(AMMONIA), 10.0),
    (Ion::B.losing(CARBON_MONOXIDE), 10.0),
];

fn paint(view: &View, canvas: &mut Canvas) {
    let highest_mz = view.precursor_mz * f64::from(view.charge) + 50.0;
    let mut peaks = roots(view, |mz| mz <= highest_mz && (mz - view.precursor_mz).abs() > 15.0 * view.unit_da());
    let noise = 0.05 * strongest(&peaks);
    peaks.retain(|peak| peak.intensity >= noise);
    by_region(&mut peaks, 0.0, 10, |region| {
        let factor = 50.0 / strongest(region);
        region.iter_mut().for_each(|peak| peak.intensity *= factor);
    });
    Centred::new(view, &peaks, 75, f32::MIN, |_| 1e-4).paint(view, canvas, &MAIN, &LOSSES);
}
