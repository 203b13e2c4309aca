//! Reads a Parquet table of ours, or one that another program rewrote, batch by batch.

use std::{
    collections::BTreeMap,
    fs::File,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, anyhow};
use arrow_array::{Array, ListArray, RecordBatch, cast::AsArray, new_null_array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::{
    ProjectionMask,
    arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder},
};

use super::stamp::Stamp;

const BATCH_ROWS: usize = 8192;

pub struct TableReader {
    builder: ParquetRecordBatchReaderBuilder<File>,
    path: PathBuf,
    metadata: BTreeMap<String, String>,
    stamp: Stamp,
}

impl TableReader {
    /// Reads the footer. A table of a newer format version is refused.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            // Parquet's own types decide, so that text is `Utf8` whichever program wrote it.
            let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
            let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(File::open(path)?, options)?;
            let pairs = builder.metadata().file_metadata().key_value_metadata().into_iter().flatten();
            let metadata = pairs.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?))).collect();
            let stamp = Stamp::from_metadata(&metadata)?;
            anyhow::Ok(Self { builder, path: path.into(), metadata, stamp })
        };
        open().with_context(|| format!("cannot read {}", path.display()))
    }

    /// Empty where the table has none.
    pub fn stamp(&self) -> &Stamp {
        &self.stamp
    }

    /// Any value of the footer, such as `allpep.version`.
    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    pub fn rows(&self) -> i64 {
        self.builder.metadata().file_metadata().num_rows()
    }

    pub fn schema(&self) -> &SchemaRef {
        self.builder.schema()
    }

    /// Keeps to these rows. The pages before them are passed over without being decoded.
    pub fn within(self, rows: std::ops::Range<usize>) -> Self {
        Self { builder: self.builder.with_offset(rows.start).with_limit(rows.len()), ..self }
    }

    /// Every row, with those of the named columns that the table has, in the table's order. None reads them all.
    pub fn batches(self, columns: Option<&[&str]>) -> Result<impl Iterator<Item = Result<RecordBatch>> + use<>> {
        let fields = self.builder.schema().fields().iter().enumerate();
        let wanted = fields.filter(|(_, field)| columns.is_none_or(|names| names.contains(&field.name().as_str())));
        let mask = ProjectionMask::roots(self.builder.parquet_schema(), wanted.map(|(at, _)| at));
        let failure = format!("cannot read {}", self.path.display());
        let reader = self.builder.with_projection(mask).with_batch_size(BATCH_ROWS).build().context(failure.clone())?;
        Ok(reader.map(move |batch| batch.with_context(|| failure.clone())))
    }
}

/// A column as the array type that it should have, as in `column::<Float64Array>(&batch, "score")`.
pub fn column<'a, A: Array + 'static>(batch: &'a RecordBatch, name: &str) -> Result<&'a A> {
    let array = batch.column_by_name(name).ok_or_else(|| anyhow!("the column `{name}` is missing"))?;
    array
        .as_any()
        .downcast_ref()
        .ok_or_else(|| anyhow!("the column `{name}` has the wrong type, {}", array.data_type()))
}

/// Spark lets every column hold nulls and names list items in its own way, so all parts are brought to one form.
pub fn loosened(schema: &Schema) -> SchemaRef {
    let loosen = |field: &Arc<Field>| match field.data_type() {
        DataType::List(item) => Field::new(field.name(), DataType::new_list(item.data_type().clone(), true), true),
        other => Field::new(field.name(), other.clone(), true),
    };
    Arc::new(Schema::new(schema.fields().iter().map(loosen).collect::<Vec<_>>()))
}

/// The batch with the columns of a loosened schema. Those that it lacks are null.
pub fn conform(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let columns = schema.fields().iter().map(|field| {
        let array = match batch.column_by_name(field.name()) {
            Some(array) => array,
            None => return Ok(new_null_array(field.data_type(), batch.num_rows())),
        };
        Ok(match (field.data_type(), array.as_list_opt::<i32>()) {
            (DataType::List(item), Some(list)) => {
                let (_, offsets, values, nulls) = list.clone().into_parts();
                Arc::new(ListArray::try_new(item.clone(), offsets, values, nulls)?)
            }
            _ => array.clone(),
        })
    });
    Ok(RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?)?)
}
