//! One occurrence of a peptide in eight bytes.

use bytemuck::{Pod, Zeroable};

use super::{
    masses::Mass,
    proteins::{Ends, Span},
};
use crate::candidates::Kind;

/// One place where a peptide stands.
#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    pub span: Span,
    /// With fixed modifications only.
    pub mass: Mass,
    pub kind: Kind,
}

/// The index knows masses in steps of 2⁻¹³ Da,
const STEP_BITS: u32 = 19;
/// and 2¹⁰ steps make a bucket of 1/8 Da.
const FINE_BITS: u32 = 10;
/// So many variable shifts have hints.
pub const HINTED: usize = 4;

/// A mass, rounded down to the index's steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step(u64);

impl Step {
    pub fn of(mass: Mass) -> Self {
        Self(mass.max(0) as u64 >> STEP_BITS)
    }

    pub fn bucket(self) -> usize {
        (self.0 >> FINE_BITS) as usize
    }

    /// Its place within the bucket.
    pub fn fine(self) -> u16 {
        self.0 as u16 & ((1 << FINE_BITS) - 1)
    }
}

/// From the lowest bit: the start (32 bits), the length (7), the kind (2), five flags, the hints (8) and the fine
/// mass (10). A peptide's first entry speaks for all its occurrences, and the others are marked as repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Entry(u64);

const KIND_AT: u32 = 39;
const BEGINS_PROTEIN: u64 = 1 << 41;
const ENDS_PROTEIN: u64 = 1 << 42;
const WHOLE_PROTEIN: u64 = 1 << 43;
const NO_DECOY: u64 = 1 << 44;
const REPEAT: u64 = 1 << 45;
const HINTS_AT: u32 = 46;
const FINE_AT: u32 = 54;

fn flag(is_set: bool, bit: u64) -> u64 {
    if is_set { bit } else { 0 }
}

impl Entry {
    #[inline]
    pub fn new(Occurrence { span, mass, kind }: Occurrence, ends: Ends) -> Self {
        let flags = flag(ends.n, BEGINS_PROTEIN) | flag(ends.c, ENDS_PROTEIN) | flag(ends.n && ends.c, WHOLE_PROTEIN);
        let fine = u64::from(Step::of(mass).fine());
        Self(span.start as u64 | (span.len as u64) << 32 | (kind as u64) << KIND_AT | flags | fine << FINE_AT)
    }

    /// Takes in another occurrence of the peptide: its protein's ends, and its kind if that is more specific.
    pub fn absorb(self, other: Self) -> Self {
        let mask = 3 << KIND_AT;
        let ends = other.0 & (BEGINS_PROTEIN | ENDS_PROTEIN | WHOLE_PROTEIN);
        Self(self.0 & !mask | (self.0 & mask).min(other.0 & mask) | ends)
    }

    pub fn as_first(self, hints: u8, has_decoy: bool) -> Self {
        Self(self.0 | u64::from(hints) << HINTS_AT | flag(!has_decoy, NO_DECOY))
    }

    pub fn as_repeat(self) -> Self {
        Self(self.0 | REPEAT)
    }

    /// Whether it is a peptide's first entry, and has these hints.
    pub fn is_first_with(self, hints: u8) -> bool {
        let hints = u64::from(hints) << HINTS_AT;
        self.0 & (hints | REPEAT) == hints
    }

    pub fn span(self) -> Span {
        Span { start: self.0 as u32 as usize, len: (self.0 >> 32) as usize & 127 }
    }

    pub fn kind(self) -> Kind {
        Kind::ALL[((self.0 >> KIND_AT) as usize & 3).min(2)]
    }

    pub fn ends(self) -> Ends {
        Ends { n: self.0 & BEGINS_PROTEIN != 0, c: self.0 & ENDS_PROTEIN != 0 }
    }

    pub fn is_whole_protein(self) -> bool {
        self.0 & WHOLE_PROTEIN != 0
    }

    /// False where the reversed peptide is a target too.
    pub fn has_decoy(self) -> bool {
        self.0 & NO_DECOY == 0
    }

    pub fn fine(self) -> u16 {
        (self.0 >> FINE_AT) as u16
    }
}
