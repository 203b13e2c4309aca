//! Least squares with a ridge, plain and robust.

use nalgebra::{DMatrix, DVector};

/// The standard deviation of a normal distribution, in medians of its absolute deviations.
const DEVIATIONS_PER_MEDIAN: f64 = 1.4826;
const REWEIGHTINGS: usize = 4;

/// The normal equations A w = b, built one row at a time.
pub struct Normal {
    /// Column by column; only the lower triangle is filled.
    a: Vec<f64>,
    b: Vec<f64>,
}

impl Normal {
    pub fn new(size: usize) -> Self {
        Self { a: vec![0.0; size * size], b: vec![0.0; size] }
    }

    /// Adds weight · x xᵀ to A and push · x to b.
    pub fn add(&mut self, x: &[f64], weight: f64, push: f64) {
        for (at, column) in self.a.chunks_exact_mut(x.len()).enumerate() {
            self.b[at] += push * x[at];
            let factor = weight * x[at];
            if factor != 0.0 {
                column[at..].iter_mut().zip(&x[at..]).for_each(|(sum, x)| *sum += factor * x);
            }
        }
    }

    /// Draws one unknown towards a value.
    pub fn pull(&mut self, at: usize, towards: f64, strength: f64) {
        self.a[at * self.b.len() + at] += strength;
        self.b[at] += strength * towards;
    }

    /// None unless there is one finite solution.
    pub fn solve(self) -> Option<Vec<f64>> {
        let size = self.b.len();
        let solution = DMatrix::from_vec(size, size, self.a).cholesky()?.solve(&DVector::from_vec(self.b));
        solution.iter().all(|value| value.is_finite()).then(|| solution.iter().copied().collect())
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The middle of the finite values, or NaN.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    let middle = values.len() / 2;
    if values.is_empty() { f64::NAN } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// The weights w for which w · x is near y, with outliers discounted by Cauchy's rule. Each x starts with 1, and every
/// weight but that one is drawn towards 0 as by `ridge` examples.
pub fn robust_fit<const N: usize>(examples: &[([f64; N], f64)], ridge: f64) -> Option<Vec<f64>> {
    let mut weights = vec![0.0; N];
    weights[0] = median(examples.iter().map(|example| example.1));
    for _ in 0..REWEIGHTINGS {
        let residuals: Vec<f64> = examples.iter().map(|(x, y)| y - dot(x, &weights)).collect();
        let scale = DEVIATIONS_PER_MEDIAN * median(residuals.iter().map(|residual| residual.abs()));
        let mut equations = Normal::new(N);
        for ((x, y), residual) in examples.iter().zip(residuals) {
            let trust = 1.0 / (1.0 + (residual / (2.4 * scale).max(1e-9)).powi(2));
            equations.add(x, trust, trust * y);
        }
        (1..N).for_each(|at| equations.pull(at, 0.0, ridge));
        weights = equations.solve()?;
    }
    Some(weights)
}
