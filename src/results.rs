//! From matches to an answer: q-values, peptides, proteins, the report and exports.

pub mod calibration;
pub mod export;
mod fdr;
pub mod folder;
mod gathered;
mod parsimony;
mod peptides;
mod proteins;
pub mod recent;
pub mod report;
mod rescoring;
pub mod summary;
mod tables;
#[cfg(test)]
mod tests;
mod uri;

use anyhow::Result;

use self::{folder::Folder, summary::Summary, tables::Tables};

/// Rebuilds the summary tables and the report from every part of the folder, with one FDR over all its runs.
pub fn summarize(folder: &Folder) -> Result<Summary> {
    let tables = Tables { folder, matches: folder.matches_parts()?, skipped: folder.skipped_parts()?, caveat: None };
    let summary = tables.write(folder.path())?;
    report::write(folder.path(), &summary)?;
    Ok(summary)
}
