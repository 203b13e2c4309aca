//! The eight tilts, and exp(θ · evidence) for all of them at once.

use std::sync::LazyLock;

/// Each tilt times the unit of evidence. They are dense near 0, where the tail bends most.
pub const TILTS: [f64; 8] = [0.0, 0.6, 1.5, 2.9, 4.9, 7.7, 11.5, 16.5];
/// Evidence is rounded to this many levels a unit.
const LEVELS: usize = 150;
/// Evidence lies between −1 and 4/3 of its unit.
const HIGHEST_LEVEL: usize = LEVELS + LEVELS * 4 / 3;

/// One number for each tilt.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub struct Tilted(pub [f32; 8]);

impl Tilted {
    /// exp(θ · evidence), for evidence that is this share of its unit.
    pub fn exp(share: f64) -> Self {
        Self(TILTS.map(|tilt| ((tilt * share) as f32).exp()))
    }
}

/// `Tilted::exp` of every level.
pub static POWERS: LazyLock<Vec<Tilted>> =
    LazyLock::new(|| (0..=HIGHEST_LEVEL).map(|level| Tilted::exp(level as f64 / LEVELS as f64 - 1.0)).collect());

/// The place in `POWERS` of a share of the unit.
#[inline(always)]
pub fn level(share: f32) -> u16 {
    nearest(share * LEVELS as f32 + LEVELS as f32, HIGHEST_LEVEL)
}

/// The nearest whole number from 0 to `highest`. Unlike a cast, this vectorises.
#[inline(always)]
pub fn nearest(value: f32, highest: usize) -> u16 {
    let value = if value > 0.0 { value } else { 0.0 };
    let value = if value < highest as f32 { value } else { highest as f32 };
    // From 2²³ on, the last bit of a float counts ones.
    (value + 8_388_608.0).to_bits() as u16
}
