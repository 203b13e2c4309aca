//! The summaries that a watch makes when a run ends, at a cost that does not grow with the runs before it.
//!
//! The run gets tables of its own, with its own FDR, and the folder's tables cover the latest runs only.

use std::path::PathBuf;

use anyhow::Result;

use super::{folder::Folder, report, summary::Summary, tables::Tables};
use crate::table::reader::TableReader;

/// The folder's tables take runs, newest first, until one more would pass either of these.
pub const MAX_RUNS: usize = 20;
const MAX_ROWS: i64 = 1_000_000;

/// The parts that hold one run.
#[derive(Clone, Debug, Default)]
pub struct RunParts {
    pub matches: Vec<PathBuf>,
    pub skipped: Vec<PathBuf>,
}

/// Writes the tables and the report of one run into `Folder::run_tables(name)`.
pub fn summarize_run(folder: &Folder, name: &str, run: RunParts) -> Result<Summary> {
    let out = folder.path().join(Folder::run_tables(name));
    let summary = Tables { folder, matches: run.matches, skipped: run.skipped, caveat: None }.write(&out)?;
    report::write(&out, &summary)?;
    Ok(summary)
}

/// Writes the folder's tables, but not its report, from the first few of these runs. The first is always among them,
/// and the iterator is advanced only as far as is needed.
pub fn summarize_latest(folder: &Folder, newest_first: impl IntoIterator<Item = RunParts>) -> Result<Summary> {
    let mut tables = Tables { folder, matches: Vec::new(), skipped: Vec::new(), caveat: None };
    let mut rows = 0;
    for (taken, run) in newest_first.into_iter().enumerate() {
        for part in run.matches.iter().chain(&run.skipped) {
            rows += TableReader::open(part)?.rows();
        }
        if taken == MAX_RUNS || (taken > 0 && rows > MAX_ROWS) {
            let covered = if taken == 1 { "run".into() } else { format!("{taken} runs") };
            tables.caveat = Some(format!("These tables cover the latest {covered}. `allpep summarize` covers all."));
            break;
        }
        tables.matches.extend(run.matches);
        tables.skipped.extend(run.skipped);
    }
    tables.write(folder.path())
}
