//! The small types that settings are made of, with the words that name them.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use crate::chemistry::serde_as_text;

/// A value, or `auto` to take it from each run's spectra.
#[derive(Clone, Debug, PartialEq)]
pub enum Auto<T> {
    Auto,
    Given(T),
}

impl<T: Clone> Auto<T> {
    pub fn given(&self) -> Option<T> {
        match self {
            Self::Auto => None,
            Self::Given(value) => Some(value.clone()),
        }
    }
}

impl<T: Serialize> Serialize for Auto<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Auto => serializer.serialize_str("auto"),
            Self::Given(value) => value.serialize(serializer),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Auto<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(word) if word.trim().eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            value => T::deserialize(value).map(Self::Given).map_err(|error| D::Error::custom(error.message())),
        }
    }
}

/// An enum whose variants are written as words, in any letter case.
macro_rules! words {
    ($(#[$about:meta])* $name:ident { $($(#[$meta:meta])* $variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum $name { $($(#[$meta])* $variant),+ }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.trim().to_ascii_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(format!("`{text}` is none of {}", [$($word),+].join(", "))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(match self { $(Self::$variant => $word),+ })
            }
        }

        serde_as_text!($name);
    };
}

words! {
    /// How many of a peptide's ends the enzyme must have made.
    Cleavage { #[default] Full = "full", Semi = "semi" }
}

words! {
    /// `auto` uses the FASTA's own decoys if it has them, and makes them if not.
    Decoys { #[default] Auto = "auto", None = "none" }
}

words! {
    /// Where P-values come from: the saddle point, or the full histogram.
    Statistics { #[default] Fast = "fast", Exact = "exact" }
}

words! {
    /// The residue frequencies that weight all possible peptides.
    Frequencies {
        /// Those of the database's peptides.
        #[default]
        Database = "database",
        /// The paper's rule: each spectrum's candidates give them, or Robinson's do where they are few.
        Candidates = "candidates",
        Robinson = "robinson",
    }
}

words! {
    Switch { #[default] Off = "off", On = "on" }
}

impl Switch {
    pub fn is_on(self) -> bool {
        self == Self::On
    }
}

words! {
    /// What a search can find out of its sample.
    Findable { #[default] Label = "label", Alkylation = "alkylation", Enzyme = "enzyme" }
}

words! {
    /// Where amounts come from. `auto` takes reporters if the run has them, and else MS1 peaks if it has those.
    QuantMethod {
        #[default]
        None = "none",
        Auto = "auto",
        Lfq = "lfq",
        Tmt6 = "tmt6",
        Tmt10 = "tmt10",
        Tmt11 = "tmt11",
        Tmt16 = "tmt16",
        Tmt18 = "tmt18",
        Tmt32 = "tmt32",
        Tmt35 = "tmt35",
        Itraq4 = "itraq4",
        Itraq8 = "itraq8",
    }
}

/// The lowest and highest charge to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charges {
    pub min: u8,
    pub max: u8,
}

impl Charges {
    const HIGHEST: u8 = 12;
}

impl FromStr for Charges {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = range(&text.replace('+', ""), 1, Self::HIGHEST).map(|(min, max)| Self { min, max });
        found.ok_or_else(|| format!("`{text}` is no range of charges: write it as in 2-5, within 1-{}", Self::HIGHEST))
    }
}

impl fmt::Display for Charges {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.min, self.max)
    }
}

serde_as_text!(Charges);

/// Reads `2-5`, or `3` for `3-3`.
fn range(text: &str, lowest: u8, highest: u8) -> Option<(u8, u8)> {
    let (min, max) = text.split_once(['-', '–']).unwrap_or((text, text));
    let (min, max) = (min.trim().parse().ok()?, max.trim().parse().ok()?);
    (lowest <= min && min <= max && max <= highest).then_some((min, max))
}

/// The fewest and most residues in a peptide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lengths {
    pub min: u8,
    pub max: u8,
}

impl Lengths {
    pub const LONGEST: u8 = 100;
}

impl FromStr for Lengths {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = range(text, 2, Self::LONGEST).map(|(min, max)| Self { min, max });
        found.ok_or_else(|| format!("`{text}` is no range of lengths: write it as in 7-40, within 2-{}", Self::LONGEST))
    }
}

impl fmt::Display for Lengths {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.min, self.max)
    }
}

serde_as_text!(Lengths);
