//! The tables that the stream writes: their rows, their columns, and the files that hold them.

pub mod columns;
pub mod features;
pub mod proteins;
pub mod reader;
pub mod reporters;
pub mod row;
pub mod skipped;
pub mod spectra;
pub mod staged;
mod stamp;
pub mod text;
pub mod writer;

/// A table that the stream writes in immutable parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Matches,
    Skipped,
    Spectra,
    Reporters,
    Features,
}

impl Part {
    pub const ALL: [Self; 5] = [Self::Matches, Self::Skipped, Self::Spectra, Self::Reporters, Self::Features];

    /// Where its parts lie in a results folder. Spark passes over names that start with `_`.
    pub fn folder_name(self) -> &'static str {
        ["matches", "_skipped", "_spectra", "_reporters", "_features"][self as usize]
    }
}
