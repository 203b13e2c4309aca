//! The course of a value through a run: a running median, which follows a jump and passes over outliers.

use super::regression::median;

/// The numbers of points that a median may be taken over, widest first. Narrow ones follow more, and are noisier.
const WIDTHS: [usize; 5] = [usize::MAX, 256, 64, 24, 12];
/// A narrower median is taken only if it leaves at most this share of the misfit.
const CLEAR_GAIN: f64 = 0.99;

/// Rising times, each with its median.
pub struct Trend(Vec<(f64, f64)>);

impl Trend {
    /// From times and values, of which those that are not finite are left out. The width is that with which every other
    /// point best foretells the rest.
    pub fn through(points: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut points = Vec::from_iter(points.filter(|point| point.0.is_finite() && point.1.is_finite()));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (even, mut best) = (Vec::from_iter(points.iter().copied().step_by(2)), (f64::INFINITY, WIDTHS[0]));
        for width in WIDTHS {
            let trend = Self::of_width(&even, width / 2);
            let misfit = points.iter().skip(1).step_by(2).map(|odd| (odd.1 - trend.at(odd.0)).abs().sqrt()).sum();
            if misfit < CLEAR_GAIN * best.0 {
                best = (misfit, width);
            }
        }
        Self::of_width(&points, best.1)
    }

    fn of_width(points: &[(f64, f64)], width: usize) -> Self {
        let width = width.min(points.len()).max(1);
        let knot = |near: &[(f64, f64)]| (near[width / 2].0, median(near.iter().map(|point| point.1)));
        Self(points.windows(width).step_by(width.div_ceil(4)).map(knot).collect())
    }

    /// Level beyond its ends, and at the middle for a time that is unknown. NaN if there were no points.
    pub fn at(&self, time: f64) -> f64 {
        if time.is_nan() {
            return self.0.get(self.0.len() / 2).map_or(f64::NAN, |knot| knot.1);
        }
        let (before, after) = self.0.split_at(self.0.partition_point(|knot| knot.0 <= time));
        match (before.last(), after.first()) {
            (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (time - a.0) / (b.0 - a.0),
            (a, b) => a.or(b).map_or(f64::NAN, |knot| knot.1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of 1,000 times at which the trend through noisy points, a twentieth of them wild, is within `reach`.
    fn share_within(reach: f64, truth: fn(f64) -> f64) -> f64 {
        let rng = &mut fastrand::Rng::with_seed(1);
        let mut noise = || (rng.f64() - rng.f64()) * if rng.u8(..20) == 0 { 40.0 } else { 2.0 };
        let times = || (0..1000).map(f64::from);
        let trend = Trend::through(times().map(|time| (time, truth(time) + noise())));
        times().filter(|&time| (trend.at(time) - truth(time)).abs() < reach).count() as f64 / 1000.0
    }

    #[test]
    fn it_follows_jumps_and_drifts_and_invents_neither() {
        assert!(share_within(1.0, |time| if time % 400.0 < 150.0 { 10.0 } else { -1.0 }) > 0.95);
        assert!(share_within(1.0, |time| 8.0 * (time / 200.0).sin()) > 0.95);
        assert_eq!(share_within(0.2, |_| 3.0), 1.0);
    }

    #[test]
    fn few_points_are_enough() {
        assert!(Trend::through([(f64::NAN, 1.0)].into_iter()).at(0.0).is_nan());
        assert_eq!([0.0, 5.0, f64::NAN].map(|time| Trend::through([(1.0, 2.0)].into_iter()).at(time)), [2.0; 3]);
    }
}
