//! One share of a run's spectra, so that several processes can split it.

use std::str::FromStr;

use crate::spectrum::Entry;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// From 1.
    number: u64,
    count: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    pub fn is_first(self) -> bool {
        self.number == 1
    }

    /// Tells, for each entry of a run in turn, whether it is this shard's.
    pub(super) fn dealer(self) -> impl FnMut(&Entry) -> bool {
        // Spectra are dealt apart from the rest, or a cycle of survey scans could leave one shard nothing else.
        let mut dealt = [0, 0];
        move |entry| {
            let dealt = &mut dealt[usize::from(matches!(entry, Entry::Spectrum(_)))];
            *dealt = *dealt % self.count + 1;
            *dealt == self.number
        }
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('/').map(|(number, count)| (number.trim().parse(), count.trim().parse())) {
            Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err(format!("`{text}` is no shard: write it as in 3/16, counted from 1")),
        }
    }
}
