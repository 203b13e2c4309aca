//! The raw peaks in the reporters' range of each MS2 and MS3 scan. They get their channels in a summary.

use std::sync::Arc;

use anyhow::{Context, Result};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float32Array, Int64Array, ListArray, RecordBatch, StringArray,
    cast::AsArray,
    types::{Float32Type, Float64Type},
};

use super::reader::column;
use crate::spectrum::Peak;

#[derive(Clone, Debug, PartialEq)]
pub struct Reporters {
    /// The position in its file of the scan that holds the peaks.
    pub scan_index: u64,
    /// That of the MS2. None for an MS3 scan whose MS2 is not in the file.
    pub spectrum_index: Option<u64>,
    /// The precursor's share of what was isolated for the MS2.
    pub purity: Option<f32>,
    /// None where the file names no analyser.
    pub is_unit_resolution: Option<bool>,
    pub peaks: Vec<Peak>,
}

impl Reporters {
    pub fn is_ms3(&self) -> bool {
        self.spectrum_index != Some(self.scan_index)
    }
}

pub fn batch(source: &str, run: &str, rows: &[Reporters]) -> RecordBatch {
    let text = |value: &str| -> ArrayRef { Arc::new(StringArray::from_iter_values(rows.iter().map(|_| value))) };
    let mzs = rows.iter().map(|row| Some(row.peaks.iter().map(|peak| Some(peak.mz))));
    let intensities = rows.iter().map(|row| Some(row.peaks.iter().map(|peak| Some(peak.intensity))));
    let spectra = rows.iter().map(|row| row.spectrum_index.map(|index| index as i64));
    let columns = [
        ("source", text(source), false),
        ("run", text(run), false),
        ("scan_index", Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.scan_index as i64))), false),
        ("spectrum_index", Arc::new(Int64Array::from_iter(spectra)), true),
        ("purity", Arc::new(Float32Array::from_iter(rows.iter().map(|row| row.purity))), true),
        ("is_unit_resolution", Arc::new(BooleanArray::from_iter(rows.iter().map(|row| row.is_unit_resolution))), true),
        ("mz", Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(mzs)), false),
        ("intensity", Arc::new(ListArray::from_iter_primitive::<Float32Type, _, _>(intensities)), false),
    ];
    RecordBatch::try_from_iter_with_nullable(columns).expect("every column has one value for each row")
}

/// The rows of a batch of this table.
pub fn rows(batch: &RecordBatch) -> Result<Vec<Reporters>> {
    let (scans, spectra) = (column::<Int64Array>(batch, "scan_index")?, column::<Int64Array>(batch, "spectrum_index")?);
    let (purity, unit) =
        (column::<Float32Array>(batch, "purity")?, column::<BooleanArray>(batch, "is_unit_resolution")?);
    let (mzs, intensities) = (column::<ListArray>(batch, "mz")?, column::<ListArray>(batch, "intensity")?);
    let reporters = |row| {
        let (mzs, intensities) = (mzs.value(row), intensities.value(row));
        let mzs = mzs.as_primitive_opt::<Float64Type>()?.values().iter();
        let peaks = mzs.zip(intensities.as_primitive_opt::<Float32Type>()?.values());
        Some(Reporters {
            scan_index: scans.value(row) as u64,
            spectrum_index: spectra.is_valid(row).then(|| spectra.value(row) as u64),
            purity: purity.is_valid(row).then(|| purity.value(row)),
            is_unit_resolution: unit.is_valid(row).then(|| unit.value(row)),
            peaks: peaks.map(|(&mz, &intensity)| Peak { mz, intensity }).collect(),
        })
    };
    (0..batch.num_rows()).map(reporters).collect::<Option<_>>().context("the peaks have the wrong type")
}
