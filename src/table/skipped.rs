//! The table of spectra that gave no row.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use arrow_schema::SchemaRef;

use crate::spectrum::Skipped;

pub fn schema() -> SchemaRef {
    batch("", "", &[]).schema()
}

pub fn batch(source: &str, run: &str, skipped: &[Skipped]) -> RecordBatch {
    fn text<'a>(values: impl Iterator<Item = &'a str>) -> ArrayRef {
        Arc::new(StringArray::from_iter_values(values))
    }
    let rows = || skipped.iter();
    let columns = [
        ("source", text(rows().map(|_| source))),
        ("run", text(rows().map(|_| run))),
        ("spectrum_index", Arc::new(Int64Array::from_iter_values(rows().map(|row| row.index as i64)))),
        ("spectrum_id", text(rows().map(|row| row.id.as_str()))),
        ("reason", text(rows().map(|row| row.reason.name()))),
        ("detail", text(rows().map(|row| row.detail.as_str()))),
    ];
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, false)))
        .expect("every column has one value for each row")
}
