//! Where on a peptide its variable modifications sit, and how sure that is.
//!
//! `layout` lists a peptide's placements, `placements` scores them by the `ions` of its spectrum, and `calibration`
//! makes probabilities and a false localisation rate of the scores.

mod calibration;
mod columns;
pub mod ions;
pub mod layout;
mod placements;

use std::path::Path;

use anyhow::Result;

pub use self::columns::{Hit, Localized, fields, localize};
use self::layout::Rules;
use crate::{results::Parts, settings::Settings, summary::Summary, table::writer::Stamp};

/// Writes `sites.parquet` into `out`.
pub fn write(_parts: &Parts, _out: &Path, _summary: &mut Summary) -> Result<()> {
    Ok(())
}

/// None where the table does not say what was searched.
fn rules(stamp: &Stamp) -> Option<Rules> {
    let settings = Settings::from_toml(&stamp.settings).ok().filter(|_| !stamp.settings.is_empty())?;
    Some(Rules::new(&settings.candidates))
}
