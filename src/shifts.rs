//! Peptides with a mass that no listed modification explains.
//!
//! `index` picks a few peptides for each spectrum, `explain` finds the best `reading` of each, and `open` hands those
//! to the ordinary scorers. `peaks` sums up what was found.

mod explain;
mod index;
mod open;
pub mod peaks;
mod reading;

use std::{path::Path, sync::Arc};

use anyhow::Result;

use crate::{
    candidates::Generator,
    database::Database,
    results::Parts,
    results::folder::{PSMS, SHIFTS},
    settings::{Settings, Shifts},
    summary::Summary,
    table::reader::TableReader,
};

/// The closing message names this many peaks.
const PEAKS_NAMED: usize = 3;

/// The database's peptides, and those with a shift if the settings ask for any.
pub fn generator(database: Arc<Database>, settings: &Settings, threads: usize) -> Result<Arc<dyn Generator>> {
    if settings.precursors.shifts == Shifts::None {
        return Ok(database);
    }
    Ok(Arc::new(open::Open::new(database, settings, threads)?))
}

/// Writes `shifts.parquet` into `out`, if the search allowed shifts.
pub fn write(_: &Parts, out: &Path, summary: &mut Summary) -> Result<()> {
    let stamp = TableReader::open(&out.join(PSMS))?.stamp().clone();
    if !Settings::from_toml(&stamp.settings).is_ok_and(|settings| settings.precursors.shifts != Shifts::None) {
        return Ok(());
    }
    let peaks = peaks::read(out, &stamp)?;
    let named = peaks.iter().take(PEAKS_NAMED).map(|peak| {
        let name = peak.entry.map_or(String::new(), |entry| format!(", {}", entry.name));
        format!("{:+.3} Da ({}{name})", peak.da, peak.spectra)
    });
    let spectra: usize = peaks.iter().map(|peak| peak.spectra).sum();
    summary.notes.push(match spectra {
        0 => "No match with a shift is confident.".into(),
        _ => format!("{spectra} matches have a shift, most often {}.", Vec::from_iter(named).join(", ")),
    });
    peaks::save(&peaks, &out.join(SHIFTS), &stamp)
}
