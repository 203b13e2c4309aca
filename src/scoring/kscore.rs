//! K-score, the X!Tandem plug-in: 1000 ln(L) / (3 √L) · Σ w · I′.

use super::{
    Form, Scorer, View,
    bins::{Centred, by_region, roots},
    canvas::Canvas,
    strongest,
};

pub const SCORER: Scorer = Scorer { name: "kscore", form: Form::Scaled(factor), is_in_paper: true, share: 1.0, paint };

fn factor(length: f64) -> f64 {
    1000.0 * length.ln() / (3.0 * length.sqrt())
}

fn paint(view: &View, canvas: &mut Canvas) {
    let mut peaks = roots(view, |mz| mz < 2.0 * view.precursor_mz + 10.0);
    let (Some(&first), Some(&last)) = (peaks.first(), peaks.last()) else { return };
    let windows = (5.0 + ((last.mz - first.mz - 1000.0) / 500.0).ceil()).clamp(5.0, 10.0);
    let top = strongest(&peaks);
    by_region(&mut peaks, first.mz, windows as usize, |window| {
        let own = strongest(window);
        if own > 0.05 * top {
            window.iter_mut().for_each(|peak| peak.intensity *= top / own);
        }
    });
    let centred = Centred::new(view, &peaks, 50, 0.0, |squares| 1.0 / squares.sqrt());
    centred.paint(view, canvas, 1.0, &[]);
}
