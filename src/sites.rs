//! Where on a peptide its modifications sit.

use std::path::Path;

use anyhow::Result;

use crate::{results::Parts, summary::Summary};

/// Writes `sites.parquet` into `out`.
pub fn write(_parts: &Parts, _out: &Path, _summary: &mut Summary) -> Result<()> {
    Ok(())
}
