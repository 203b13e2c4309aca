//! One row for each spectrum, gathered from the parts of a table in an order that does not depend on the parts.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Int64Array, ListArray, RecordBatch, StringArray,
    cast::AsArray,
    types::{Float64Type, Int32Type, Int64Type},
};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use arrow_select::interleave::interleave;

use crate::table::{
    reader::{TableReader, column, conform, loosened},
    writer::{Format, Stamp, TableWriter},
};

/// Rows are copied out this many at a time.
const CHUNK_ROWS: usize = 8192;

/// The rows stay in the Arrow batches that they were read into, and `order` points at them.
pub struct Gathered {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    /// Batch and row, by `source` and then `spectrum_index`.
    order: Vec<(usize, usize)>,
    /// The parts' stamps together, with the settings of the first that has any.
    pub stamp: Stamp,
    /// Whether another part names other settings.
    pub has_mixed_settings: bool,
}

impl Gathered {
    /// Keeps the rows that `keep` returns. A spectrum that is in two parts, as during a merge, is kept once.
    /// With no parts, the columns are those of `empty`.
    pub fn read(
        parts: &[PathBuf],
        empty: SchemaRef,
        mut keep: impl FnMut(RecordBatch) -> Result<RecordBatch>,
    ) -> Result<Self> {
        let (batches, order, stamp) = Default::default();
        let mut all = Self { schema: empty, batches, order, stamp, has_mixed_settings: false };
        for (at, path) in parts.iter().enumerate() {
            let reader = TableReader::open(path)?;
            if at == 0 {
                all.schema = loosened(reader.schema());
            }
            all.add_stamp(reader.stamp());
            let place = || format!("cannot use {}", path.display());
            same_columns(reader.schema(), &all.schema, &parts[0]).with_context(place)?;
            for batch in reader.batches(None)? {
                let kept = conform(&batch?, &all.schema).and_then(&mut keep).with_context(place)?;
                all.batches.extend((kept.num_rows() > 0).then_some(kept));
            }
        }
        all.order = order_of(&all.batches)?;
        Ok(all)
    }

    fn add_stamp(&mut self, stamp: &Stamp) {
        if self.stamp.settings.is_empty() {
            self.stamp.settings.clone_from(&stamp.settings);
        }
        self.has_mixed_settings |= !stamp.settings.is_empty() && stamp.settings != self.stamp.settings;
        for fasta in &stamp.fasta {
            if !self.stamp.fasta.contains(fasta) {
                self.stamp.fasta.push(fasta.clone());
            }
        }
        self.stamp.tolerances.extend(stamp.tolerances.clone());
    }

    pub fn len(&self) -> usize {
        self.order.len()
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

    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        self.values(name, StringArray::value)
    }

    pub fn flags(&self, name: &str) -> Result<Vec<bool>> {
        self.values(name, BooleanArray::value)
    }

    /// A column of lists of text, for these rows.
    pub fn text_lists(&self, name: &str, rows: &[usize]) -> Result<Vec<Vec<&str>>> {
        let lists = self.arrays::<ListArray>(name)?;
        let list_of = |&row: &usize| {
            let (list, row) = (lists[self.order[row].0], self.order[row].1);
            let items = list.values().as_string_opt::<i32>().with_context(|| format!("`{name}` lists no text"))?;
            let offsets = list.value_offsets();
            Ok((offsets[row]..offsets[row + 1]).map(|item| items.value(item as usize)).collect())
        };
        rows.iter().map(list_of).collect()
    }

    /// Writes these rows: for each field, the column of its name, or else what `extra` gives for a stretch of `rows`.
    pub fn write(
        &self,
        writer: &mut TableWriter,
        schema: &SchemaRef,
        rows: &[usize],
        extra: impl Fn(&str, std::ops::Range<usize>) -> Option<ArrayRef>,
    ) -> Result<()> {
        for start in (0..rows.len()).step_by(CHUNK_ROWS) {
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
            writer.write(&RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?)?)?;
        }
        Ok(())
    }

    /// Writes every row as it is.
    pub fn save(&self, path: &Path, stamp: &Stamp) -> Result<()> {
        let mut writer = TableWriter::create(path, Format::Parquet, self.schema.clone(), stamp)?;
        self.write(&mut writer, &self.schema, &Vec::from_iter(0..self.len()), |_, _| None)?;
        writer.finish()
    }

    pub fn field(&self, name: &str) -> Result<Field> {
        Ok(self.schema.field(self.position(name)?).clone())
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
    let mut keys = Vec::new();
    for (at, batch) in batches.iter().enumerate() {
        let (sources, indices) =
            (column::<StringArray>(batch, "source")?, column::<Int64Array>(batch, "spectrum_index")?);
        keys.extend((0..batch.num_rows()).map(|row| (sources.value(row), indices.value(row), (at, row))));
    }
    keys.sort();
    keys.dedup_by_key(|key| (key.0, key.1));
    Ok(keys.iter().map(|key| key.2).collect())
}

fn same_columns(found: &Schema, wanted: &Schema, first: &Path) -> Result<()> {
    for field in found.fields().iter().chain(wanted.fields()) {
        let name = field.name();
        ensure!(
            found.fields().find(name).is_some() && wanted.fields().find(name).is_some(),
            "either it or {} lacks the column `{name}`: the parts of a folder must come from the same settings",
            first.display()
        );
    }
    Ok(())
}
