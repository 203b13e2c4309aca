//! What each step added, and how well masses and predictions fit.

use std::path::Path;

use anyhow::Result;

use super::Section;
use crate::{results::Parts, summary::Summary};

/// From the summary tables in `folder`.
pub fn sections(_parts: &Parts, _folder: &Path, _summary: &Summary) -> Result<Vec<Section>> {
    Ok(Vec::new())
}
