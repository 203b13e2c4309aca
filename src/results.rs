//! From matches to an answer: q-values, peptides, proteins, the report and exports.

mod fdr;
pub mod folder;
mod gathered;
mod parsimony;
mod peptides;
mod proteins;
mod rescoring;
pub mod summary;
mod tables;

use anyhow::Result;

use self::{folder::Folder, summary::Summary, tables::Tables};

/// Rebuilds the summary tables from every part of the folder, with one FDR over all its runs.
pub fn summarize(folder: &Folder) -> Result<Summary> {
    let tables = Tables { folder, matches: folder.matches_parts()?, skipped: folder.skipped_parts()?, caveat: None };
    tables.write(folder.path())
}
