//! Centres, spreads and curves that outliers do not move.

/// The median absolute deviation of a normal distribution, in standard deviations.
const MAD_SIGMAS: f32 = 0.6745;

/// Reorders the values.
pub fn median(values: &mut [f32]) -> Option<f32> {
    let (count, middle) = (values.len(), values.len() / 2);
    let (lower, &mut upper, _) = (count > 0).then(|| values.select_nth_unstable_by(middle, f32::total_cmp))?;
    Some(if count % 2 == 1 { upper } else { (upper + lower.iter().copied().fold(f32::MIN, f32::max)) / 2.0 })
}

pub fn median_of(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    median(&mut Vec::from_iter(values))
}

/// The standard deviation of errors that are normal about zero, but for their outliers.
pub fn spread(errors: impl IntoIterator<Item = f32>) -> Option<f32> {
    Some(median_of(errors.into_iter().map(f32::abs))? / MAD_SIGMAS)
}

/// Where the values lie thickest: the middle of the shortest stretch that holds half of them. Unlike the median, it
/// stays put when a third of the proteins go up and none go down.
pub fn mode(values: &mut [f32]) -> Option<f32> {
    /// Among fewer, the thickest place is chance.
    const MIN_VALUES: usize = 20;
    if values.len() < MIN_VALUES {
        return median(values);
    }
    values.sort_unstable_by(f32::total_cmp);
    let half = values.len() / 2;
    let length = |from: usize| values[from + half] - values[from];
    let from = (0..values.len() - half).min_by(|&a, &b| length(a).total_cmp(&length(b)))?;
    // The stretch's ends are noisy, so it is widened, and the median taken of all that it then holds.
    let (centre, reach) = (values[from + half / 2], 1.5 * length(from));
    median_of(values.iter().copied().filter(|value| (value - centre).abs() <= reach))
}

/// A running median: straight between its knots, and level beyond the first and the last.
#[derive(Clone, Debug, Default)]
pub struct Curve {
    knots: Vec<(f32, f32)>,
}

impl Curve {
    /// Each knot stands on about √n points, so that more points give both a finer and a surer curve.
    pub fn fit(mut points: Vec<(f32, f32)>) -> Self {
        points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let size = (points.len().isqrt().max(7) | 1).min(points.len()).max(1);
        let knot = |near: &[(f32, f32)]| Some((near[size / 2].0, median_of(near.iter().map(|point| point.1))?));
        let windows = points.windows(size).step_by(size / 2 + 1).chain(points.windows(size).next_back());
        Self { knots: windows.filter_map(knot).collect() }
    }

    /// Zero if there were no points.
    pub fn at(&self, x: f32) -> f32 {
        let above = self.knots.partition_point(|knot| knot.0 <= x);
        match (self.knots[..above].last(), self.knots.get(above)) {
            (Some(left), Some(right)) => left.1 + (right.1 - left.1) * (x - left.0) / (right.0 - left.0),
            (left, right) => left.or(right).map_or(0.0, |knot| knot.1),
        }
    }

    /// At most so many of the knots, evenly taken.
    pub fn outline(&self, most: usize) -> Vec<(f32, f32)> {
        self.knots.iter().copied().step_by(self.knots.len().div_ceil(most).max(1)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_the_middle_of_the_sorted_values() {
        assert_eq!(
            [median(&mut []), median(&mut [5.0, 1.0, 2.0]), median(&mut [9.0, 1.0, 4.0, 2.0])],
            [None, Some(2.0), Some(3.0)]
        );
    }

    #[test]
    fn the_mode_stays_with_the_unchanged_majority() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let mut values = Vec::from_iter((0..3000).map(|n| rng.f32() - rng.f32() + if n % 3 == 0 { 4.0 } else { 0.0 }));
        assert!(median(&mut values).unwrap() > 0.2 && mode(&mut values).unwrap().abs() < 0.04);
    }

    #[test]
    fn a_curve_follows_a_sine_through_outliers() {
        let truth = |x: f32| 30.0 * (x / 500.0).sin();
        let point = |n: i32| (n as f32, truth(n as f32) + if n % 10 == 0 { 900.0 } else { 0.0 });
        let curve = Curve::fit((0..3000).map(point).collect());
        assert!((30..2970).all(|n| (curve.at(n as f32) - truth(n as f32)).abs() < 0.5));
    }
}
