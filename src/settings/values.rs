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
        let (min, max) = text.split_once(['-', '–']).unwrap_or((text, text));
        match (min.trim().parse(), max.trim().parse()) {
            (Ok(min), Ok(max)) if 2 <= min && min <= max && max <= Self::LONGEST => Ok(Self { min, max }),
            _ => Err(format!("`{text}` is no range of lengths: write it as in 7-40, within 2-{}", Self::LONGEST)),
        }
    }
}

impl fmt::Display for Lengths {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.min, self.max)
    }
}

serde_as_text!(Lengths);
