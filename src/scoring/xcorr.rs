//! XCorr, SEQUEST's score, with the filter of Crux: Σ w · I′ / 10,000.

use super::{
    Form, Scorer, View,
    bins::{Centred, by_region, roots},
    canvas::Canvas,
    ion::Ion,
    strongest,
};
use crate::{
    chemistry::mass::{AMMONIA, CARBON_MONOXIDE, WATER},
    spectrum::Activation,
};

pub const SCORER: Scorer = Scorer { name: "xcorr", form: Form::Sum, is_in_paper: true, share: 1.0, paint };

// The weights, like the figures of the filter, are those of the definition.
const MAIN: f32 = 50.0;
const LOSSES: [(Ion, f32); 4] = [
    (Ion::B.losing(WATER), 10.0),
    (Ion::B.losing(AMMONIA), 10.0),
    (Ion::Y.losing(AMMONIA), 10.0),
    (Ion::B.losing(CARBON_MONOXIDE), 10.0),
];
/// What stands for the losses where no collision follows the electron.
const AFTER_ELECTRONS: [(Ion, f32); 2] = [(Ion::Y, 10.0), (Ion::A_RADICAL, 10.0)];

fn paint(view: &View, canvas: &mut Canvas) {
    let highest_mz = view.precursor_mz * f64::from(view.charge) + 50.0;
    let mut peaks = roots(view, |mz| mz <= highest_mz && (mz - view.precursor_mz).abs() > 15.0 * view.unit_da());
    let noise = 0.05 * strongest(&peaks);
    peaks.retain(|peak| peak.intensity >= noise);
    by_region(&mut peaks, 0.0, 10, |region| {
        let factor = 50.0 / strongest(region);
        region.iter_mut().for_each(|peak| peak.intensity *= factor);
    });
    let minor = if view.activation == Activation::Etd { &AFTER_ELECTRONS[..] } else { &LOSSES };
    Centred::new(view, &peaks, 75, f32::MIN, |_| 1e-4).paint(view, canvas, MAIN, minor);
}
