//! The kinds of fragments, and which of them each way of breaking a peptide makes.

use crate::{
    chemistry::mass::{AMMONIA, CARBON_MONOXIDE, PROTON, WATER},
    spectrum::Activation,
};

const HYDROGEN_DA: f64 = 1.007_825_032;

/// A kind of fragment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ion {
    /// 0 if it holds the peptide's N-terminus, and 1 for the C-terminus.
    pub side: usize,
    /// Its neutral mass less that of its residues.
    pub offset_da: f64,
    pub charge: u8,
}

impl Ion {
    pub const B: Self = Self { side: 0, offset_da: 0.0, charge: 1 };
    pub const Y: Self = Self { side: 1, offset_da: WATER, charge: 1 };
    pub const C: Self = Self::B.losing(-AMMONIA);
    /// The radical z•.
    pub const Z: Self = Self::Y.losing(AMMONIA - HYDROGEN_DA);
    /// c less a hydrogen, and z• with one more.
    pub const C_RADICAL: Self = Self::C.losing(HYDROGEN_DA);
    pub const Z_EVEN: Self = Self::Z.losing(-HYDROGEN_DA);
    /// The radical a•, a minor product of ETD.
    pub const A_RADICAL: Self = Self::B.losing(CARBON_MONOXIDE - HYDROGEN_DA);

    pub const fn losing(self, mass_da: f64) -> Self {
        Self { offset_da: self.offset_da - mass_da, ..self }
    }

    pub const fn charged(self, charge: u8) -> Self {
        Self { charge, ..self }
    }

    /// This ion with each charge from 1 to `highest`.
    pub fn up_to(self, highest: u8) -> impl Iterator<Item = Self> {
        (1..=highest).map(move |charge| self.charged(charge))
    }

    pub fn mz(self, residues_da: f64) -> f64 {
        (residues_da + self.offset_da) / f64::from(self.charge) + PROTON
    }
}

/// The main series of an activation, each with its letter and one charge.
pub fn series(activation: Activation) -> &'static [(char, Ion)] {
    const ALL: [(char, Ion); 4] = [('b', Ion::B), ('y', Ion::Y), ('c', Ion::C), ('z', Ion::Z)];
    match activation {
        Activation::Hcd | Activation::Cid => &ALL[..2],
        Activation::Etd => &ALL[2..],
        Activation::Ethcd => &ALL,
    }
}

/// The ions of those series with every charge up to `fragment_charge`. After ETD, the halves of a peptide with a single
/// charge left stay together, and as often as not z takes a hydrogen from c. So there both forms of each count.
pub fn main_ions(activation: Activation, fragment_charge: u8) -> impl Iterator<Item = Ion> {
    let handed_over = (activation == Activation::Etd && fragment_charge == 1).then_some([Ion::C_RADICAL, Ion::Z_EVEN]);
    let ions = series(activation).iter().flat_map(move |(_, ion)| ion.up_to(fragment_charge));
    ions.chain(handed_over.into_iter().flatten())
}
