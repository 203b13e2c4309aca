//! Keeps a sweep within the range of f32, by a power of two for each tilt.

use std::f64::consts::LN_2;

use fearless_simd::{Simd, f32x8, prelude::*};

use super::tilts::Tilted;

/// A sweep must check at least this often. So little mass holds two or three bonds at most, which cannot take a sum
/// from within the bounds below out of f32's.
pub const DA_BETWEEN_CHECKS: usize = 64;
const SAFE: std::ops::Range<f32> = 1e-9..1e9;
/// Smaller values become 0, since subnormal numbers are slow.
const SMALLEST: f32 = 1e-30;

pub struct Scale {
    /// The weight of the empty path.
    pub start: Tilted,
    exponents: [i32; 8],
}

impl Scale {
    pub const ONE: Self = Self { start: Tilted([1.0; 8]), exponents: [0; 8] };

    /// Whether the highest values since the last check call for `renew`.
    #[inline(always)]
    pub fn is_due<S: Simd>(simd: S, highest: f32x8<S>) -> bool {
        let splat = |value: f32| f32x8::splat(simd, value);
        (highest.simd_ge(splat(SAFE.end)) | highest.simd_lt(splat(SAFE.start)) & highest.simd_gt(splat(0.0))).any_true()
    }

    /// Brings the largest of these values, which are all that the rest of the sweep reads, back near 1.
    #[inline(always)]
    pub fn renew<S: Simd, const N: usize>(&mut self, simd: S, live: [&mut [Tilted]; N]) {
        let (zero, smallest) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, SMALLEST));
        let mut highest = zero;
        for part in &live {
            for values in &**part {
                highest = highest.max(values.load(simd));
            }
        }
        let exponent = |high: f32| if high > SMALLEST { (127 - (high.to_bits() >> 23) as i32).max(-126) } else { 0 };
        let exponents = <[f32; 8]>::from(highest).map(exponent);
        let powers = exponents.map(|exponent| f32::from_bits(((127 + exponent) << 23) as u32));
        let factors = f32x8::from_slice(simd, &powers);
        for part in live {
            for values in part {
                let scaled = values.load(simd) * factors;
                *values = scaled.simd_gt(smallest).select(scaled, zero).into();
            }
        }
        // By the time that it could overflow, only zeros multiply it.
        let start = (self.start.load(simd) * factors).min(f32x8::splat(simd, 1.0 / SMALLEST));
        self.start = start.simd_gt(smallest).select(start, zero).into();
        self.exponents.iter_mut().zip(exponents).for_each(|(sum, exponent)| *sum += exponent);
    }

    /// The logarithms that scaled totals stand for.
    pub fn ln(&self, totals: Tilted) -> [f64; 8] {
        std::array::from_fn(|tilt| f64::from(totals.0[tilt]).ln() - f64::from(self.exponents[tilt]) * LN_2)
    }
}
