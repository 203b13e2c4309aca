//! The summaries that a watch makes when a run ends, at a cost that does not grow with the runs before it.
//!
//! The run gets tables of its own, with its own FDR, and the folder's tables cover the latest runs only. Both take one
//! thread, and leave the others to the runs that are arriving.

use anyhow::Result;

use super::{write_tables, write_with_report};
use crate::{
    results::{Parts, folder::Folder},
    summary::Summary,
    table::{Part, reader::TableReader},
};

/// The folder's tables take runs, newest first, until one more would pass either of these.
pub const MAX_RUNS: usize = 20;
const MAX_ROWS: i64 = 1_000_000;

/// Writes the tables and the report of one run into `Folder::run_tables(name)`.
pub fn summarize_run(name: &str, run: &Parts) -> Result<Summary> {
    write_with_report(run, &run.folder.path().join(Folder::run_tables(name)), 1)
}

/// Writes the folder's tables, but not its report, from the first few of these runs, and says which parts those are.
/// The first is always among them, and the iterator is advanced only as far as is needed.
pub fn summarize_latest(folder: &Folder, newest_first: impl IntoIterator<Item = Parts>) -> Result<(Parts, Summary)> {
    let (mut parts, mut caveat, mut rows) = (Parts::none(folder), None, 0);
    for (taken, run) in newest_first.into_iter().enumerate() {
        for part in run.of(Part::Matches).iter().chain(run.of(Part::Skipped)) {
            rows += TableReader::open(part)?.rows();
        }
        if taken == MAX_RUNS || (taken > 0 && rows > MAX_ROWS) {
            let covered = if taken == 1 { "run".into() } else { format!("{taken} runs") };
            caveat = Some(format!("These tables cover the latest {covered}. `allpep summarize` covers all."));
            break;
        }
        parts.append(run);
    }
    let summary = write_tables(&parts, caveat, folder.path(), 1)?;
    Ok((parts, summary))
}
