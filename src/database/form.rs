//! One modified peptide or its decoy, packed into a candidate's key.

use super::proteins::Span;
use crate::candidates::Key;

/// From the lowest bit: the start (32 bits), the length (7), whether it is reversed (1), and up to eight shifts, each
/// as its position from 1 (7) and its index (4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form(u128);

const REVERSED: u128 = 1 << 39;
const PLACED_AT: u32 = 40;
const PLACED_BITS: u32 = 11;

impl Form {
    pub fn plain(span: Span) -> Self {
        Self(span.start as u128 | (span.len as u128) << 32)
    }

    pub fn with(self, position: u32, shift: u8) -> Self {
        let placed = (self.0 >> PLACED_AT) << PLACED_BITS | u128::from(position + 1) << 4 | u128::from(shift);
        Self(placed << PLACED_AT | self.0 & ((1 << PLACED_AT) - 1))
    }

    /// Its decoy: the inner residues in reverse, each with its modification. The mass and both cleavage sites stay.
    pub fn reversed(self) -> Self {
        Self(self.0 | REVERSED)
    }

    pub fn is_reversed(self) -> bool {
        self.0 & REVERSED != 0
    }

    pub fn span(self) -> Span {
        Span { start: self.0 as u32 as usize, len: (self.0 >> 32) as usize & 127 }
    }

    /// The position, before any reversal, and the index of each variable shift.
    pub fn placed(self) -> impl Iterator<Item = (usize, usize)> {
        let mut rest = self.0 >> PLACED_AT;
        std::iter::from_fn(move || {
            let bits = rest as usize;
            rest >>= PLACED_BITS;
            Some(((bits >> 4 & 127).checked_sub(1)?, bits & 15))
        })
    }
}

impl From<Key> for Form {
    fn from(key: Key) -> Self {
        Self(u128::from(key.0) | u128::from(key.1) << 64)
    }
}

impl From<Form> for Key {
    fn from(form: Form) -> Self {
        Self(form.0 as u64, (form.0 >> 64) as u64)
    }
}
