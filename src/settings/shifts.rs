//! The unexplained precursor masses that a search allows.

use std::{fmt, str::FromStr};

use crate::chemistry::{modification::MAX_SHIFT_DA, serde_as_text, unimod};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Shifts {
    #[default]
    None,
    /// The lowest and the highest, in daltons.
    Range(f64, f64),
    /// In daltons, rising.
    List(Vec<f64>),
}

impl Shifts {
    /// The lowest and highest mass of each stretch, where a listed one is known to within `tolerance_da`.
    pub fn spans_da(&self, tolerance_da: f64) -> Vec<(f64, f64)> {
        match self {
            Self::None => Vec::new(),
            &Self::Range(low, high) => vec![(low, high)],
            Self::List(listed) => listed.iter().map(|da| (da - tolerance_da, da + tolerance_da)).collect(),
        }
    }
}

impl FromStr for Shifts {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mass = |word: &str| word.trim().parse().ok().filter(|da: &f64| da.abs() <= MAX_SHIFT_DA);
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self::None);
        }
        if let Some((low, high)) = text.split_once("..") {
            let range = mass(low).zip(mass(high)).filter(|(low, high)| low < high);
            let wrong = || format!("`{text}` is no range of shifts: write it as in -150..500, within ±{MAX_SHIFT_DA}");
            return range.map(|(low, high)| Self::Range(low, high)).ok_or_else(wrong);
        }
        let listed = text.split(',').map(|word| {
            let shift = mass(word).or_else(|| unimod::shift_da(word));
            shift.ok_or_else(|| format!("`{word}` is neither a mass within ±{MAX_SHIFT_DA} Da nor a Unimod name"))
        });
        let mut listed: Vec<f64> = listed.collect::<Result<_, _>>()?;
        listed.sort_by(f64::total_cmp);
        listed.dedup();
        Ok(Self::List(listed))
    }
}

impl fmt::Display for Shifts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::None => f.write_str("none"),
            Self::Range(low, high) => write!(f, "{low}..{high}"),
            Self::List(listed) => f.write_str(&Vec::from_iter(listed.iter().map(|da| format!("{da:+}"))).join(",")),
        }
    }
}

serde_as_text!(Shifts);
