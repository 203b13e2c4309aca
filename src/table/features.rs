//! The isotope envelopes that were traced through the MS1 scans.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};

#[derive(Clone, Debug)]
pub struct Feature {}

pub fn batch(source: &str, run: &str, rows: &[Feature]) -> RecordBatch {
    let text = |value: &str| -> ArrayRef { Arc::new(StringArray::from_iter_values(rows.iter().map(|_| value))) };
    RecordBatch::try_from_iter_with_nullable([("source", text(source), false), ("run", text(run), false)])
        .expect("every column has one value for each row")
}
