//! A tail from a cumulant function, by the saddle point (Barndorff-Nielsen's r*).

use super::tilts::TILTS;
use crate::statistics::normal::ln_tail;

/// Where the tilted variance has fallen under this, only the best paths are left and the formula fails. A higher bar
/// ends the curve sooner, and makes the smallest P-values cautious.
const SATURATED: f64 = 1e-4;
/// Rounding may let the tilted mean fall by this much from one tilt to the next. With less, sound tilts are thrown
/// away.
const SLACK: f64 = 0.02;
/// Where the rate is near 0, r*'s correction grows without bound, and P comes out far too small in sparse spectra. One
/// above this is not believed.
const LARGEST_CORRECTION: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
struct Point {
    tilt: f64,
    /// The mean score under the tilt, in the unit of the tilts.
    score: f64,
    /// θ · score − K(θ). As a function of the score it is convex, and its slope is θ.
    rate: f64,
    /// The normal deviate with the same tail.
    deviate: f64,
    spread: f64,
}

#[derive(Clone, Debug)]
pub struct Curve {
    unit: f64,
    /// No path scores less.
    lowest: f64,
    cumulants: [f64; 8],
    points: Vec<Point>,
}

impl Point {
    /// The deviate at a score between this point and the next: a cubic for the rate, and a line for the rest.
    fn towards(self, next: &Self, score: f64) -> f64 {
        let (width, rise) = (next.score - self.score, next.rate - self.rate);
        let share = (score - self.score) / width;
        let sag = (rise - self.tilt * width) * (1.0 - share) + (next.tilt * width - rise) * share;
        let rate = self.rate + share * rise - share * (1.0 - share) * sag.max(0.0);
        let rest = |point: &Self| point.deviate - (2.0 * point.rate).sqrt();
        (2.0 * rate.max(self.rate)).sqrt() + rest(&self) + share * (rest(next) - rest(&self))
    }
}

impl Curve {
    /// `cumulants` holds K(θ) = ln E[exp(θ · score / unit)] for each tilt.
    pub fn new(mut cumulants: [f64; 8], unit: f64, lowest: f64) -> Self {
        // K is convex. Where it seems not to be, the sweep has left the range of f32, and says nothing from there on.
        let slope = |at: usize| (cumulants[at] - cumulants[at - 1]) / (TILTS[at] - TILTS[at - 1]);
        let is_sound = |at: usize| slope(at).is_finite() && (at == 1 || slope(at) > slope(at - 1) - SLACK);
        let sound = (1..TILTS.len()).find(|&at| !is_sound(at)).unwrap_or(TILTS.len());
        cumulants[sound..].fill(f64::INFINITY);
        let mut points: Vec<Point> = Vec::with_capacity(6);
        for (t, k) in TILTS.windows(3).zip(cumulants.windows(3)) {
            let (below, above) = ((k[1] - k[0]) / (t[1] - t[0]), (k[2] - k[1]) / (t[2] - t[1]));
            let variance = 2.0 * (above - below) / (t[2] - t[0]);
            let (tilt, score) = (t[1], below + 0.5 * variance * (t[1] - t[0]));
            let (w, u) = ((2.0 * (tilt * score - k[1])).sqrt(), tilt * variance.sqrt());
            let deviate = w + (u / w).ln() / w;
            let rises = points.last().is_none_or(|last| score > last.score && deviate > last.deviate);
            if variance > SATURATED && deviate.is_finite() && deviate - w < LARGEST_CORRECTION && rises {
                points.push(Point { tilt, score, rate: 0.5 * w * w, deviate, spread: variance.sqrt() });
            }
        }
        Self { unit, lowest, cumulants, points }
    }

    /// ln P(score ≥ this one).
    pub fn ln_p(&self, score: f64) -> f64 {
        if score <= self.lowest {
            return 0.0;
        }
        let score = score / self.unit;
        let above = self.points.partition_point(|point| point.score < score);
        let ln_p = match (above.checked_sub(1).map(|below| self.points[below]), self.points.get(above)) {
            (Some(a), Some(b)) => ln_tail(a.towards(b, score)),
            (None, Some(first)) => ln_tail(first.deviate + (score - first.score) / first.spread),
            // The true tail is concave, so its tangent errs on the safe side.
            (Some(last), None) => ln_tail(last.deviate) - last.tilt * (score - last.score),
            (None, None) => 0.0,
        };
        // Chernoff's bound holds for every tilt.
        TILTS.iter().zip(self.cumulants).map(|(tilt, k)| k - tilt * score).fold(ln_p, f64::min).min(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Those of a normal score with a standard deviation of a half.
    fn normal() -> [f64; 8] {
        TILTS.map(|tilt| tilt * tilt / 8.0)
    }

    #[test]
    fn a_normal_score_gets_the_normal_tail() {
        for (deviate, right) in [(1.0, 0.158_655), (3.0, 1.349_9e-3), (5.0, 2.866_5e-7)] {
            assert!((Curve::new(normal(), 2.0, f64::MIN).ln_p(deviate).exp() / right - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_score_that_few_paths_have_keeps_their_share() {
        for share in [1e-2, 1e-3, 1e-4, 1e-5] {
            for score in [0.3, 0.6, 1.0] {
                let cumulants = TILTS.map(|tilt| (share * (tilt * score).exp_m1()).ln_1p());
                let found = Curve::new(cumulants, 1.0, 0.0).ln_p(0.5 * score).exp();
                assert!(found > 0.3 * share, "{score}: {found} for {share}");
            }
        }
    }

    #[test]
    fn a_tilt_that_left_the_range_of_floats_makes_no_pvalue_smaller() {
        for broken in [f64::NEG_INFINITY, f64::NAN, 1.0] {
            let mut cumulants = normal();
            cumulants[6] = broken;
            let [found, right] = [cumulants, normal()].map(|k| Curve::new(k, 2.0, f64::MIN).ln_p(4.0));
            assert!((right - 0.3..right + 2.0).contains(&found), "{broken}: {found} for {right}");
        }
    }
}
