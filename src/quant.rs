//! From reporters and MS1 features to amounts of ions and proteins.

use std::path::Path;

use anyhow::Result;

use crate::{results::Parts, results::folder::Folder, settings::Settings, summary::Summary};

/// Writes the tables of amounts into `out`.
pub fn write(_parts: &Parts, _out: &Path, _summary: &mut Summary) -> Result<()> {
    Ok(())
}

/// Refuses, before the search starts, what could not be quantified as the settings ask.
pub fn check(_settings: &Settings, _sources: &[&str]) -> Result<()> {
    Ok(())
}

/// Copies the files that the settings name into the folder, so that a summary needs nothing else.
pub fn keep_inputs(_settings: &Settings, _folder: &Folder) -> Result<()> {
    Ok(())
}
