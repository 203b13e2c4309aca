//! Masses, enzymes, modifications and peptides: the facts that every other module builds on.

/// Lets a type be written in a pipeline file as the text that its flag takes.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_text;

pub mod composition;
pub mod enzyme;
pub mod mass;
pub mod modification;
pub mod peptide;
pub mod proforma;
pub mod tolerance;
pub mod unimod;
