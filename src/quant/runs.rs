//! Reads a side table one run at a time, however its rows are spread over parts.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, Result};
use arrow_array::{RecordBatch, StringArray};

use crate::table::reader::{TableReader, column};

/// For each source, the stretches of rows that are its own.
pub struct RunParts(BTreeMap<String, Vec<Stretch>>);

struct Stretch {
    part: PathBuf,
    rows: std::ops::Range<usize>,
}

impl RunParts {
    pub fn index(parts: &[PathBuf]) -> Result<Self> {
        let mut runs: BTreeMap<String, Vec<Stretch>> = BTreeMap::new();
        for part in parts {
            let mut first = 0;
            for batch in TableReader::open(part)?.batches(Some(&["source"]))? {
                let batch = batch?;
                let sources = column::<StringArray>(&batch, "source").with_context(|| part.display().to_string())?;
                for same in Vec::from_iter(sources).chunk_by(|a, b| a == b) {
                    let stretches = runs.entry(same[0].unwrap_or("").into()).or_default();
                    match stretches.last_mut().filter(|last| last.part == *part && last.rows.end == first) {
                        Some(last) => last.rows.end += same.len(),
                        None => stretches.push(Stretch { part: part.clone(), rows: first..first + same.len() }),
                    }
                    first += same.len();
                }
            }
        }
        Ok(Self(runs))
    }

    /// Those of these runs, each a source and a name, that have rows.
    pub fn among(&self, runs: &[(String, String)]) -> Vec<(String, String)> {
        runs.iter().filter(|run| self.0.contains_key(&run.0)).cloned().collect()
    }

    /// A run's rows, in the order of the parts.
    pub fn read<T>(&self, source: &str, rows: fn(&RecordBatch) -> Result<Vec<T>>) -> Result<Vec<T>> {
        let stretches = self.0.get(source).map_or(&[][..], Vec::as_slice);
        let mut all = Vec::with_capacity(stretches.iter().map(|stretch| stretch.rows.len()).sum());
        for Stretch { part, rows: wanted } in stretches {
            for batch in TableReader::open(part)?.within(wanted.clone()).batches(None)? {
                all.extend(rows(&batch?).with_context(|| format!("cannot read {}", part.display()))?);
            }
        }
        Ok(all)
    }
}
