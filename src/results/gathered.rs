//! The rows of one block of spectra, gathered from the parts of a table in an order that does not depend on the parts.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Int32Array, ListArray, RecordBatch, StringArray,
    cast::AsArray,
    types::{Float64Type, Int32Type, Int64Type},
};
use arrow_schema::{DataType, SchemaRef};
use arrow_select::{filter::filter_record_batch, interleave::interleave};

use super::pooled::{Block, Pooled, keys};
use crate::table::reader::column;

/// Rows are copied out this many at a time.
const CHUNK_ROWS: usize = 8192;
/// Two rows of matches with one key are the same row if they agree in these.
const IDENTITY: [&str; 4] = ["spectrum_id", "retention_time_s", "precursor_mz", "peptide"];

/// The rows stay in the Arrow batches that they were read into, and `order` points at them.
pub struct Gathered {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    /// Batch and row, by `source`, `spectrum_index` and, where there is one, `rank`.
    order: Vec<(usize, usize)>,
}

impl Gathered {
    /// Keeps the rows that `keep` marks. A row that is in two parts, as during a merge, is kept once. Two different
    /// matches under one key are an error.
    pub fn read(
        table: &Pooled,
        block: &Block,
        mut keep: impl FnMut(&RecordBatch) -> Result<BooleanArray>,
    ) -> Result<Self> {
        let mut batches = Vec::new();
        table.visit(block, |batch, is_within| {
            let kept = filter_record_batch(&batch, &(keep(&batch)?.values() & is_within.values()).into())?;
            batches.extend((kept.num_rows() > 0).then_some(kept));
            Ok(())
        })?;
        Ok(Self { schema: table.schema.clone(), order: order_of(&batches)?, batches })
    }

    /// Every row of these batches, as they come.
    pub fn in_order(schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        let rows = batches.iter().enumerate().flat_map(|(at, batch)| (0..batch.num_rows()).map(move |row| (at, row)));
        Self { schema, order: rows.collect(), batches }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// Keeps these rows, in this order.
    pub fn retain(&mut self, rows: impl IntoIterator<Item = usize>) {
        self.order = rows.into_iter().map(|row| self.order[row]).collect();
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.schema.fields().iter().map(|field| field.name().as_str())
    }

    /// A numeric column, with NaN for null.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        let at = self.position(name)?;
        let nan = |value: Option<f64>| value.unwrap_or(f64::NAN);
        let convert = |array: &ArrayRef| -> Result<Vec<f64>> {
            Ok(match array.data_type() {
                DataType::Float64 => array.as_primitive::<Float64Type>().iter().map(nan).collect(),
                DataType::Int32 => array.as_primitive::<Int32Type>().iter().map(|n| nan(n.map(f64::from))).collect(),
                DataType::Int64 => array.as_primitive::<Int64Type>().iter().map(|n| nan(n.map(|n| n as f64))).collect(),
                other => bail!("the column `{name}` has the wrong type, {other}"),
            })
        };
        let arrays: Vec<_> = self.batches.iter().map(|batch| convert(batch.column(at))).collect::<Result<_>>()?;
        Ok(self.order.iter().map(|&(batch, row)| arrays[batch][row]).collect())
    }

    /// Empty for null.
    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        self.values(name, |texts: &StringArray, row| if texts.is_valid(row) { texts.value(row) } else { "" })
    }

    pub fn flags(&self, name: &str) -> Result<Vec<bool>> {
        self.values(name, BooleanArray::value)
    }

    /// Whether each row has a value in this column.
    pub fn filled(&self, name: &str) -> Result<Vec<bool>> {
        let at = self.position(name)?;
        Ok(self.order.iter().map(|&(batch, row)| self.batches[batch].column(at).is_valid(row)).collect())
    }

    /// A column of lists, for each row as its batch's items and the row's stretch of them.
    pub fn lists<A: Array + 'static>(&self, name: &str) -> Result<Vec<(&A, Range<usize>)>> {
        let lists = self.values(name, |lists: &ListArray, row| {
            let offsets = lists.value_offsets();
            Some((lists.values().as_any().downcast_ref()?, offsets[row] as usize..offsets[row + 1] as usize))
        })?;
        lists.into_iter().collect::<Option<_>>().with_context(|| format!("`{name}` lists items of the wrong type"))
    }

    /// Copies these rows: for each field, the column of its name, or else what `extra` gives for a stretch of `rows`.
    pub fn batches(
        &self,
        schema: &SchemaRef,
        rows: &[usize],
        extra: impl Fn(&str, Range<usize>) -> Option<ArrayRef>,
    ) -> impl Iterator<Item = Result<RecordBatch>> {
        (0..rows.len()).step_by(CHUNK_ROWS).map(move |start| {
            let stretch = start..rows.len().min(start + CHUNK_ROWS);
            let places: Vec<_> = rows[stretch.clone()].iter().map(|&row| self.order[row]).collect();
            let columns = schema.fields().iter().map(|field| {
                if let Some(array) = extra(field.name(), stretch.clone()) {
                    return Ok(array);
                }
                let at = self.position(field.name())?;
                let arrays: Vec<&dyn Array> = self.batches.iter().map(|batch| batch.column(at).as_ref()).collect();
                Ok(interleave(&arrays, &places)?)
            });
            Ok(RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?)?)
        })
    }

    fn position(&self, name: &str) -> Result<usize> {
        self.schema.index_of(name).ok().with_context(|| format!("the column `{name}` is missing"))
    }

    fn arrays<A: Array + 'static>(&self, name: &str) -> Result<Vec<&A>> {
        self.batches.iter().map(|batch| column(batch, name)).collect()
    }

    fn values<'a, A: Array + 'static, T>(&'a self, name: &str, get: impl Fn(&'a A, usize) -> T) -> Result<Vec<T>> {
        let arrays = self.arrays::<A>(name)?;
        Ok(self.order.iter().map(|&(batch, row)| get(arrays[batch], row)).collect())
    }
}

fn order_of(batches: &[RecordBatch]) -> Result<Vec<(usize, usize)>> {
    let mut rows = Vec::new();
    for (at, batch) in batches.iter().enumerate() {
        let ((sources, indices), ranks) = (keys(batch)?, column::<Int32Array>(batch, "rank").ok());
        let key = |row| (sources.value(row), indices.value(row), ranks.map(|ranks| ranks.value(row)));
        rows.extend((0..batch.num_rows()).map(|row| (key(row), (at, row))));
    }
    rows.sort();
    let cell = |(batch, row): (usize, usize), name| Some(batches[batch].column_by_name(name)?.slice(row, 1));
    for pair in rows.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        let ((source, index, rank), [a, b]) = (pair[0].0, [pair[0].1, pair[1].1]);
        ensure!(
            rank.is_none() || IDENTITY.iter().all(|name| cell(a, name) == cell(b, name)),
            "two parts have different matches for spectrum {index} of {source}: they are of two runs that were searched \
             under one path, or of one run searched twice. Remove one, or search the runs under paths that differ"
        );
    }
    rows.dedup_by_key(|row| row.0);
    Ok(rows.iter().map(|row| row.1).collect())
}
