//! Turns profile spectra into peaks, with mzdata's peak picker.

use mzdata::mzsignal::{PeakFitType, PeakPicker};

use crate::spectrum::Peak;

/// Wider than the sampling step of any instrument, and narrower than the isotopes of any common fragment.
const MAX_STEP_DA: f64 = 0.24;
/// The picker's time grows with the square of what it is given at worst.
const WINDOW_POINTS: usize = 256;
/// The picker panics on an m/z far outside any instrument's range.
const PICKED_MZ: std::ops::Range<f64> = 3.0..1e6;

/// What a file says its values are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shape {
    #[default]
    Unstated,
    Profile,
    Centroids,
}

/// Whether points are samples of a curve. Converters label as profile whatever they are unsure of, and picking peaks
/// among centroids would lose most of them, so the points themselves must agree: by even steps, or by zeros between.
pub fn is_profile(points: &[Peak], shape: Shape) -> bool {
    let is_even = |three: &&[Peak]| {
        let (first, second) = (three[1].mz - three[0].mz, three[2].mz - three[1].mz);
        (first < MAX_STEP_DA) & ((second - first).abs() < 0.1 * first)
    };
    let even = || points.windows(3).filter(is_even).count();
    let zeros = || points.iter().filter(|point| point.intensity == 0.0).count();
    let has_shape = || points.windows(2).any(|two| two[0].intensity != two[1].intensity);
    match shape {
        Shape::Centroids => false,
        Shape::Profile => 5 * even() > points.len() || 3 * zeros() > points.len(),
        Shape::Unstated => points.len() >= 50 && 2 * even() > points.len() && has_shape(),
    }
}

/// Each local maximum, at the top of a parabola through it. The points must be finite.
pub fn pick(mut points: Vec<Peak>) -> Vec<Peak> {
    points.retain(|point| PICKED_MZ.contains(&point.mz));
    points.sort_by(|a, b| a.mz.total_cmp(&b.mz));
    let (mz, intensity) = with_baseline(&points);
    let picker = PeakPicker { fit_type: PeakFitType::Quadratic, ..PeakPicker::default() };
    let mut fitted = Vec::new();
    let mut start = 0;
    while start + 2 < mz.len() {
        // A window ends in a valley, so that no peak is split.
        let later_half = start + WINDOW_POINTS / 2..start + WINDOW_POINTS;
        let valley = || later_half.clone().min_by(|&a, &b| intensity[a].total_cmp(&intensity[b]));
        let end = (later_half.end < mz.len()).then(valley).flatten().unwrap_or(mz.len() - 1);
        picker.discover_peaks(&mz[start..=end], &intensity[start..=end], &mut fitted).expect("equal lengths");
        start = end;
    }
    fitted.into_iter().map(|peak| Peak { mz: peak.mz, intensity: peak.intensity }).collect()
}

/// Puts back the zeros that a file leaves out to save space, without which a peak's neighbour would be another peak.
fn with_baseline(points: &[Peak]) -> (Vec<f64>, Vec<f32>) {
    let step_near = |at: usize| {
        let near = &points[at.saturating_sub(8)..points.len().min(at + 9)];
        near.windows(2).map(|two| two[1].mz - two[0].mz).filter(|&step| step > 0.0).fold(MAX_STEP_DA, f64::min)
    };
    let mut curve = (Vec::with_capacity(points.len()), Vec::with_capacity(points.len()));
    for (at, point) in points.iter().enumerate() {
        if point.intensity <= 0.0 {
            curve.extend([(point.mz, 0.0)]);
            continue;
        }
        let step = step_near(at);
        let is_apart = |other: Option<&Peak>| other.is_none_or(|other| (other.mz - point.mz).abs() > 3.5 * step);
        let before = is_apart(points[..at].last()).then_some((point.mz - step, 0.0));
        let after = is_apart(points.get(at + 1)).then_some((point.mz + step, 0.0));
        curve.extend(before.into_iter().chain([(point.mz, point.intensity)]).chain(after));
    }
    curve
}
