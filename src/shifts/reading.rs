//! One way for a peptide to account for a precursor that it does not weigh, packed into a candidate's key.

use crate::{candidates::Key, database::open::Cut};

/// Shifts are kept to the four places that a peptide's text has.
const STEPS_PER_DA: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// Its number among the bare peptides.
    pub peptide: u32,
    pub variable: [Option<Variable>; 2],
    pub change: Change,
}

/// A variable modification: its slot, and its place among those that the rules allow there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variable {
    pub slot: u8,
    pub choice: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// The precursor was another isotope, or was measured badly.
    None,
    /// The protein was cut elsewhere.
    Cut(Cut),
    /// A mass on the residue at this position, from 0.
    Placed(f64, u8),
    /// A mass that no fragment keeps, as of an adduct or a glycan.
    Labile(f64),
}

impl Reading {
    /// The low 32 bits are 0, as in no key of the database's. Then come the peptide (32), each variable modification
    /// (12), the kind of change (3), its position (8) and its mass (29).
    pub fn key(self) -> Key {
        let (kind, at, da) = match self.change {
            Change::None => (0, 0, 0.0),
            Change::Cut(Cut::N(gain)) => (1, gain as u8, 0.0),
            Change::Cut(Cut::C(gain)) => (2, gain as u8, 0.0),
            Change::Placed(da, position) => (3, position, da),
            Change::Labile(da) => (4, 0, da),
        };
        let [first, second] =
            self.variable.map(|one| one.map_or(0, |one| u64::from(one.slot + 1) << 4 | u64::from(one.choice)));
        let steps = (da * STEPS_PER_DA).round() as i64 as u64;
        Key(u64::from(self.peptide) << 32, first | second << 12 | kind << 24 | u64::from(at) << 27 | steps << 35)
    }

    /// None for a key of the database's.
    #[inline]
    pub fn of(Key(low, high): Key) -> Option<Self> {
        if low as u32 != 0 {
            return None;
        }
        let variable =
            |bits: u64| Some(Variable { slot: ((bits >> 4) as u8).checked_sub(1)?, choice: bits as u8 & 15 });
        let (at, da) = ((high >> 27) as u8, (high as i64 >> 35) as f64 / STEPS_PER_DA);
        let change = match high >> 24 & 7 {
            1 => Change::Cut(Cut::N(at as i8)),
            2 => Change::Cut(Cut::C(at as i8)),
            3 => Change::Placed(da, at),
            4 => Change::Labile(da),
            _ => Change::None,
        };
        Some(Self { peptide: (low >> 32) as u32, variable: [variable(high), variable(high >> 12)], change })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_gives_its_reading_back() {
        let (first, last) = (Variable { slot: 0, choice: 0 }, Variable { slot: 128, choice: 15 });
        let shifts = [Change::Placed(-4999.9999, 126), Change::Placed(79.9663, 0), Change::Labile(5000.0)];
        for change in [Change::None, Change::Cut(Cut::N(-3)), Change::Cut(Cut::C(100))].into_iter().chain(shifts) {
            for (peptide, variable) in [(0, [None; 2]), (u32::MAX, [Some(first), Some(last)]), (7, [Some(last), None])]
            {
                let reading = Reading { peptide, variable, change };
                assert_eq!(Reading::of(reading.key()), Some(reading));
            }
        }
    }
}
