//! From the parts that the stream wrote to an answer. Each step may read the tables of the steps before it.

mod choices;
mod matches;
mod ordered;
mod peptides;
mod proteins;
pub mod recent;
mod tables;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;

use self::tables::Tables;
use crate::{
    quant, report,
    results::{Parts, folder::Folder},
    shifts, sites,
    summary::Summary,
};

/// Rebuilds the summary tables and the report from every part of the folder, with one FDR over all its runs.
pub fn summarize(folder: &Folder, threads: usize) -> Result<Summary> {
    write_with_report(&Parts::all(folder)?, folder.path(), threads)
}

fn write_with_report(parts: &Parts, out: &Path, threads: usize) -> Result<Summary> {
    let summary = write_tables(parts, None, out, threads)?;
    report::write(parts, out, &summary)?;
    Ok(summary)
}

/// `caveat` is what a reader must know of the choice of parts.
fn write_tables(parts: &Parts, caveat: Option<String>, out: &Path, threads: usize) -> Result<Summary> {
    let mut summary = Tables { parts, caveat, threads }.write(out)?;
    quant::write(parts, out, &mut summary)?;
    sites::write(parts, out, &mut summary)?;
    shifts::write(parts, out, &mut summary)?;
    if out == parts.folder.path() {
        choices::write(out)?;
    }
    Ok(summary)
}
