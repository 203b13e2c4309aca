//! The first two principal components of the samples.

use nalgebra::{DMatrix, DVector};

/// A protein takes part if it has a value in this share of the samples. Its gaps count as its mean.
const MIN_PRESENT_SHARE: f64 = 0.9;
/// More proteins would not move a point visibly.
const MAX_PROTEINS: usize = 2000;
const POWER_ROUNDS: usize = 100;

pub struct Components {
    /// Of each sample.
    pub places: Vec<(f64, f64)>,
    /// Of the variance.
    pub shares: [f64; 2],
    pub proteins: usize,
}

/// From a row of intensities for each protein, with NaN for what is missing. None for fewer than three of either.
pub fn components<'a>(rows: impl Iterator<Item = &'a [f32]>, samples: usize) -> Option<Components> {
    let centred = |row: &[f32]| {
        let logs = || row.iter().map(|&value| f64::from(value).log2());
        let count = logs().filter(|log| log.is_finite()).count() as f64;
        let mean = logs().filter(|log| log.is_finite()).sum::<f64>() / count;
        let is_full = count >= MIN_PRESENT_SHARE * samples as f64;
        is_full.then(|| Vec::from_iter(logs().map(|log| if log.is_finite() { log - mean } else { 0.0 })))
    };
    let logs = Vec::from_iter(rows.filter_map(centred).take(MAX_PROTEINS));
    let mut matrix = DMatrix::from_fn(samples, logs.len(), |sample, protein| logs[protein][sample]);
    let variance = matrix.norm_squared();
    if samples < 3 || logs.len() < 3 || variance == 0.0 {
        return None;
    }
    // Power iteration, and then again on what the first component leaves: linear in the samples, as an SVD is not.
    let [first, second] = [(); 2].map(|()| {
        let mut direction = DVector::from_fn(logs.len(), |protein, _| (1.0 + protein as f64).sin());
        for _ in 0..POWER_ROUNDS {
            direction = matrix.tr_mul(&(&matrix * &direction)).try_normalize(0.0).unwrap_or(direction);
        }
        let places = &matrix * &direction;
        matrix -= &places * direction.transpose();
        places
    });
    Some(Components {
        places: first.iter().copied().zip(second.iter().copied()).collect(),
        shares: [first, second].map(|places| places.norm_squared() / variance),
        proteins: logs.len(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_are_those_of_a_singular_value_decomposition() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let mut logs = DMatrix::from_fn(6, 50, |sample, protein| {
            rng.f64() + (sample / 3 * (protein % 3) + sample % 2 * (protein % 2)) as f64
        });
        let rows =
            Vec::from_iter(logs.column_iter().map(|logs| Vec::from_iter(logs.iter().map(|log| log.exp2() as f32))));
        let found = components(rows.iter().map(Vec::as_slice), 6).unwrap();
        logs.column_iter_mut().for_each(|mut logs| logs.add_scalar_mut(-logs.mean()));
        let svd = logs.svd(true, false);
        let (directions, values) = (svd.u.unwrap(), svd.singular_values);
        for (sample, place) in found.places.iter().enumerate() {
            for (at, ours) in [place.0, place.1].into_iter().enumerate() {
                assert!((ours.abs() - directions[(sample, at)].abs() * values[at]).abs() < 1e-3);
                assert!((found.shares[at] - values[at].powi(2) / values.norm_squared()).abs() < 1e-4);
            }
        }
    }
}
