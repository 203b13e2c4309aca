//! Instruments' own files. No maker documents its format, so each reader checks what it finds against what the file
//! says of itself, and refuses the file where they disagree.

mod bruker;
mod fields;
#[cfg(test)]
mod tests;
mod thermo;

use std::{fmt, fs::File, io::Read, path::Path};

use anyhow::{Result, anyhow};

use super::{Entries, foreign, independent};
use crate::spectrum::Levels;

/// The extensions of the files and folders that are read here, and of those that need a converter.
pub const EXTENSIONS: [&str; 8] = ["raw", "d", "wiff", "wiff2", "lcd", "uimf", "mzMLb", "mz5"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vendor {
    Thermo,
    Bruker,
}

/// The error for a run that its instrument has not closed, which no converter should be set on either.
#[derive(Debug)]
pub struct Unfinished;

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("its acquisition has not ended, or was broken off")
    }
}

impl std::error::Error for Unfinished {}

pub fn is_extension(extension: &str) -> bool {
    EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(extension))
}

/// Whether a folder is one run, of Bruker, Agilent or Waters, and not just a folder with such a name.
pub fn is_run_folder(folder: &Path) -> bool {
    const SIGNS: [&str; 7] =
        [bruker::TABLES, "analysis.tsf", "analysis.baf", "analysis.yep", "Analysis.yep", "AcqData", "_FUNC001.DAT"];
    SIGNS.iter().any(|sign| folder.join(sign).exists())
}

/// Whether a run may need no converter, as far as names tell.
pub fn may_be_read(path: &Path) -> bool {
    let is_raw = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("raw"));
    if path.is_dir() { path.join(bruker::TABLES).exists() } else { is_raw }
}

impl Vendor {
    /// Whose run this is, by its content. A pipe is never looked into.
    pub fn of(path: &Path) -> Option<Self> {
        if path.join(bruker::TABLES).is_file() {
            return Some(Self::Bruker);
        }
        let mut start = [0; thermo::SIGNATURE.len()];
        let is_read = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
        (is_read && start == *thermo::SIGNATURE).then_some(Self::Thermo)
    }

    /// The files in a run's folder that are read. Other programs add their own later.
    pub fn files(self) -> &'static [&'static str] {
        if self == Self::Bruker { &[bruker::TABLES, bruker::IONS] } else { &[] }
    }

    /// Whether a run that can be read is all there, which one that is being copied is not.
    pub fn is_whole(self, path: &Path) -> bool {
        self == Self::Thermo || bruker::is_whole(path).unwrap_or(false)
    }

    /// The error is `Unfinished`, or a failure to get at the file, or says why it is refused and what to do.
    pub fn read(self, path: &Path, levels: Levels) -> Result<Entries> {
        let (entries, what, tool) = match self {
            Self::Thermo => (thermo::read(path, levels), "Thermo file", foreign::THERMO_PARSER),
            Self::Bruker => (bruker::read(path, levels), "Bruker folder", foreign::MSCONVERT),
        };
        entries.map(independent::refused).map_err(|error| match error {
            _ if error.is::<Unfinished>() || error.is::<std::io::Error>() => error,
            _ => anyhow!("this {what} cannot be read directly: {error:#}; {tool}"),
        })
    }
}
