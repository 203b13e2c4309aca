//! The tail of the standard normal distribution.
//!
//! With t = 1 / (1 + z/4), ln P(Z ≥ z) + z²/2 − ln t is a smooth function of t for all z ≥ 0. A polynomial gives it to
//! seven digits, in a third of the time of the error function.

/// From a least-squares fit at 400 Chebyshev nodes, the highest power first.
const COEFFICIENTS: [f64; 10] = [
    -0.195_119_412_1,
    0.858_835_863_7,
    -1.360_041_797,
    0.940_940_733_6,
    -0.449_500_243_3,
    0.186_856_021_2,
    0.191_387_464_2,
    0.438_763_349_1,
    0.999_963_587_1,
    -2.305_232_721,
];

/// t, and ln (P(Z ≥ |z|) / t).
fn parts(z: f64) -> (f64, f64) {
    let t = 4.0 / (4.0 + z.abs());
    (t, COEFFICIENTS.iter().fold(0.0, |sum, coefficient| sum * t + coefficient) - 0.5 * z * z)
}

pub fn tail(z: f64) -> f64 {
    let (t, rest) = parts(z);
    if z < 0.0 { 1.0 - t * rest.exp() } else { t * rest.exp() }
}

/// ln P(Z ≥ z), also where P itself would underflow.
pub fn ln_tail(z: f64) -> f64 {
    let (t, rest) = parts(z);
    if z < 0.0 { (-t * rest.exp()).ln_1p() } else { t.ln() + rest }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tail_is_that_of_the_error_function() {
        for z in (-800..3500).map(|hundredths| f64::from(hundredths) / 100.0) {
            let right = 0.5 * libm::erfc(z / std::f64::consts::SQRT_2);
            assert!((super::tail(z) / right - 1.0).abs() < 3e-7, "{z}");
            assert!((super::ln_tail(z) - right.ln()).abs() < 3e-7, "{z}");
        }
        assert_eq!([f64::NEG_INFINITY, f64::INFINITY].map(super::tail), [1.0, 0.0]);
    }
}
