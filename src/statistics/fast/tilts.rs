//! The eight tilts, and exp(θ · evidence) for all of them at once.

use std::sync::LazyLock;

use fearless_simd::{Simd, f32x8, prelude::*};

use crate::scoring::evidence::Lanes;

/// Each tilt times the unit of evidence. They are dense near 0, where the tail bends most. A higher last one would
/// reach smaller P-values, and leave wider gaps to interpolate.
pub const TILTS: [f64; 8] = [0.0, 0.6, 1.5, 2.9, 4.9, 7.7, 11.5, 16.5];
/// Evidence is rounded to this many levels a unit. At the highest tilt that moves a factor by up to 6%, and the table
/// of factors still fits the first cache.
const LEVELS: usize = 150;
/// Evidence lies between −1 and 4/3 of its unit.
const HIGHEST_LEVEL: usize = LEVELS + LEVELS * 4 / 3;

/// One number for each tilt.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub struct Tilted(pub [f32; 8]);

/// For each lane, a place in `POWERS`.
pub type Levels = [u16; 8];

impl<S: Simd> From<f32x8<S>> for Tilted {
    #[inline(always)]
    fn from(values: f32x8<S>) -> Self {
        Self(values.into())
    }
}

impl Tilted {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x8<S> {
        f32x8::from_slice(simd, &self.0)
    }

    /// exp(θ · evidence), for evidence that is this share of its unit.
    pub fn exp(share: f64) -> Self {
        Self(TILTS.map(|tilt| ((tilt * share) as f32).exp()))
    }
}

/// `Tilted::exp` of every level.
pub static POWERS: LazyLock<Vec<Tilted>> =
    LazyLock::new(|| (0..=HIGHEST_LEVEL).map(|level| Tilted::exp(level as f64 / LEVELS as f64 - 1.0)).collect());

/// The level nearest to each lane's evidence. `per_unit` holds the inverse of each lane's unit.
#[inline(always)]
pub fn levels<S: Simd>(simd: S, evidence: f32x8<S>, per_unit: &Lanes) -> Levels {
    let levels = evidence * (f32x8::from_slice(simd, per_unit) * LEVELS as f32) + LEVELS as f32;
    let levels = levels.max(f32x8::splat(simd, 0.0)).min(f32x8::splat(simd, HIGHEST_LEVEL as f32));
    // From 2²³ on, the last bit of a float counts ones.
    <[f32; 8]>::from(levels + 8_388_608.0).map(|level| level.to_bits() as u16)
}
