//! The features that were traced through the MS1 scans: one row for each elution peak of one m/z.

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use arrow_array::{Array, ArrayRef, Float32Array, Float64Array, RecordBatch, StringArray};

use super::reader::{TableReader, column};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feature {
    /// Free of the jumps between scans, but not of the run's slow drift.
    pub mz: f64,
    /// Of the apex, and of the valleys or empty scans on its two sides.
    pub time_s: f32,
    pub start_s: f32,
    pub end_s: f32,
    /// At half height.
    pub width_s: f32,
    /// Intensity times seconds.
    pub area: f32,
    pub faims_cv: Option<f32>,
}

pub fn batch(source: &str, run: &str, rows: &[Feature]) -> RecordBatch {
    let text = |value: &str| -> ArrayRef { Arc::new(StringArray::from_iter_values(rows.iter().map(|_| value))) };
    let float =
        |get: fn(&Feature) -> f32| -> ArrayRef { Arc::new(Float32Array::from_iter_values(rows.iter().map(get))) };
    let columns = [
        ("source", text(source), false),
        ("run", text(run), false),
        ("mz", Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row.mz))), false),
        ("time_s", float(|row| row.time_s), false),
        ("start_s", float(|row| row.start_s), false),
        ("end_s", float(|row| row.end_s), false),
        ("width_s", float(|row| row.width_s), false),
        ("area", float(|row| row.area), false),
        ("faims_cv", Arc::new(Float32Array::from_iter(rows.iter().map(|row| row.faims_cv))), true),
    ];
    RecordBatch::try_from_iter_with_nullable(columns).expect("every column has one value for each row")
}

/// The rows of a batch of this table.
pub fn rows(batch: &RecordBatch) -> Result<Vec<Feature>> {
    let float = |name| column::<Float32Array>(batch, name);
    let (mz, faims_cv) = (column::<Float64Array>(batch, "mz")?, float("faims_cv")?);
    let (time, start, end) = (float("time_s")?, float("start_s")?, float("end_s")?);
    let (width, area) = (float("width_s")?, float("area")?);
    let feature = |row| Feature {
        mz: mz.value(row),
        time_s: time.value(row),
        start_s: start.value(row),
        end_s: end.value(row),
        width_s: width.value(row),
        area: area.value(row),
        faims_cv: faims_cv.is_valid(row).then(|| faims_cv.value(row)),
    };
    Ok((0..batch.num_rows()).map(feature).collect())
}

/// The median width of the tallest features in these parts. Most of the others are the tips of peaks, or noise.
pub fn median_width_s(parts: &[PathBuf]) -> Result<Option<f64>> {
    const TALLEST: usize = 2000;
    let mut tallest: Vec<(f32, f32)> = Vec::new();
    for part in parts {
        for batch in TableReader::open(part)?.batches(Some(&["width_s", "area"]))? {
            let batch = batch?;
            let (widths, areas) = (column::<Float32Array>(&batch, "width_s")?, column::<Float32Array>(&batch, "area")?);
            tallest.extend(areas.values().iter().zip(widths.values()).map(|(area, &width)| (area / width, width)));
            if tallest.len() > TALLEST {
                tallest.select_nth_unstable_by(TALLEST, |a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
                tallest.truncate(TALLEST);
            }
        }
    }
    tallest.sort_by(|a, b| a.1.total_cmp(&b.1));
    Ok(tallest.get(tallest.len() / 2).map(|feature| feature.1.into()))
}
