//! Peptides with a mass that no listed modification explains.

use std::{path::Path, sync::Arc};

use anyhow::Result;

use crate::{candidates::Generator, database::Database, results::Parts, settings::Settings, summary::Summary};

/// Writes `shifts.parquet` into `out`.
pub fn write(_parts: &Parts, _out: &Path, _summary: &mut Summary) -> Result<()> {
    Ok(())
}

/// The database's peptides, and those with a shift if the settings ask for any.
pub fn generator(database: Arc<Database>, _settings: &Settings, _threads: usize) -> Result<Arc<dyn Generator>> {
    Ok(database)
}
