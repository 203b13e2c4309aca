//! The peaks of each searched spectrum, and the tail of its null: what a summary needs to look at a match again.

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result};
use arrow_array::{
    ArrayRef, Int64Array, ListArray, RecordBatch, StringArray,
    builder::{Float32Builder, ListBuilder},
    cast::AsArray,
    types::Float32Type,
};

use super::{
    reader::{TableReader, column},
    row::SpectrumRows,
};
use crate::spectrum::Peak;

/// One row, as it is read back.
pub struct Stored<'a> {
    pub source: &'a str,
    pub index: u64,
    /// The strongest peaks, recalibrated but not deisotoped, in rising m/z.
    pub mz: &'a [f32],
    pub intensities: &'a [f32],
    /// Rising combined scores, each with log10 of the share of all possible peptides that reach it. They are those of
    /// the charge of the spectrum's first match.
    pub tail_scores: &'a [f32],
    pub tail_log10_p: &'a [f32],
}

impl Stored<'_> {
    pub fn peaks(&self) -> Vec<Peak> {
        self.mz.iter().zip(self.intensities).map(|(&mz, &intensity)| Peak { mz: mz.into(), intensity }).collect()
    }
}

pub fn batch(source: &str, spectra: &[SpectrumRows]) -> RecordBatch {
    fn lists<'a, I: Iterator<Item = f32>>(spectra: &'a [SpectrumRows], of: impl Fn(&'a SpectrumRows) -> I) -> ArrayRef {
        let mut lists = ListBuilder::new(Float32Builder::new());
        for spectrum in spectra {
            of(spectrum).for_each(|value| lists.values().append_value(value));
            lists.append(true);
        }
        Arc::new(lists.finish())
    }
    let columns: [(_, ArrayRef); 6] = [
        ("source", Arc::new(StringArray::from_iter_values(spectra.iter().map(|_| source)))),
        ("spectrum_index", Arc::new(Int64Array::from_iter_values(spectra.iter().map(|one| one.index as i64)))),
        ("mz", lists(spectra, |one| one.peaks.iter().map(|peak| peak.mz as f32))),
        ("intensity", lists(spectra, |one| one.peaks.iter().map(|peak| peak.intensity))),
        ("tail_score", lists(spectra, |one| one.tail.iter().map(|point| point.0))),
        ("tail_log10_p", lists(spectra, |one| one.tail.iter().map(|point| point.1))),
    ];
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, false)))
        .expect("every column has one value for each row")
}

/// Visits every row of these parts. A spectrum that is in two parts, as during a merge, comes twice.
pub fn for_each(parts: &[impl AsRef<Path>], mut visit: impl FnMut(Stored) -> Result<()>) -> Result<()> {
    for path in parts.iter().map(AsRef::as_ref) {
        for batch in TableReader::open(path)?.batches(None)? {
            each_row(&batch?, &mut visit).with_context(|| format!("cannot use {}", path.display()))?;
        }
    }
    Ok(())
}

pub fn each_row(batch: &RecordBatch, mut visit: impl FnMut(Stored) -> Result<()>) -> Result<()> {
    let sources = column::<StringArray>(batch, "source")?;
    let indices = column::<Int64Array>(batch, "spectrum_index")?;
    for row in 0..batch.num_rows() {
        let list = |name| floats(batch, name, row);
        visit(Stored {
            source: sources.value(row),
            index: indices.value(row) as u64,
            mz: list("mz")?,
            intensities: list("intensity")?,
            tail_scores: list("tail_score")?,
            tail_log10_p: list("tail_log10_p")?,
        })?;
    }
    Ok(())
}

fn floats<'a>(batch: &'a RecordBatch, name: &str, row: usize) -> Result<&'a [f32]> {
    let lists = column::<ListArray>(batch, name)?;
    let values =
        lists.values().as_primitive_opt::<Float32Type>().with_context(|| format!("`{name}` lists no floats"))?;
    Ok(&values.values()[lists.value_offsets()[row] as usize..lists.value_offsets()[row + 1] as usize])
}
