//! The tail of the standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

pub fn tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// ln P(Z ≥ z), also where P itself would underflow.
pub fn ln_tail(z: f64) -> f64 {
    if z < 30.0 { tail(z).ln() } else { -0.5 * z * z - (z * TAU.sqrt()).ln() }
}
