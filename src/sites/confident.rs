//! Reads the confident matches back from a folder's summary tables.

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result};
use arrow_array::{
    Array, ArrayRef, RecordBatch,
    cast::AsArray,
    types::{Float64Type, Int32Type},
};
use arrow_schema::{DataType, Field, Schema};

use crate::{
    fdr::CONFIDENT,
    results::folder::{COISOLATED, PSMS},
    table::reader::{TableReader, conform},
};

/// A target or a decoy within the confident FDR.
pub struct Row<'a> {
    batch: &'a RecordBatch,
    at: usize,
}

fn schema() -> Schema {
    let texts = ["source", "peptide", "sequence"].map(|name| (name, DataType::Utf8));
    let others = [
        ("proteins", DataType::new_list(DataType::Utf8, true)),
        ("protein_starts", DataType::new_list(DataType::Int32, true)),
        ("is_decoy", DataType::Boolean),
        ("q_value", DataType::Float64),
        ("pep", DataType::Float64),
        ("shift_da", DataType::Float64),
        ("shift_position", DataType::Int32),
    ];
    let fields = texts.into_iter().chain(others).map(|(name, kind)| Field::new(name, kind, true));
    Schema::new(Vec::from_iter(fields.chain(super::fields())))
}

/// Visits those of the selected precursors, and then those of the co-isolated ones.
pub fn for_each(folder: &Path, mut visit: impl FnMut(Row)) -> Result<()> {
    let schema = Arc::new(schema());
    let names = Vec::from_iter(schema.fields().iter().map(|field| field.name().as_str()));
    for path in [PSMS, COISOLATED].map(|name| folder.join(name)).iter().filter(|path| path.exists()) {
        for batch in TableReader::open(path)?.batches(Some(&names))? {
            let batch = conform(&batch?, &schema).with_context(|| format!("cannot use {}", path.display()))?;
            let rows = (0..batch.num_rows()).map(|at| Row { batch: &batch, at });
            rows.filter(|row| row.number("q_value").is_some_and(|q| q <= CONFIDENT)).for_each(&mut visit);
        }
    }
    Ok(())
}

/// Each of these gives None for a null, and needs a column of `schema` with its type.
impl<'a> Row<'a> {
    fn column(&self, name: &str) -> Option<&'a ArrayRef> {
        self.batch.column_by_name(name).filter(|array| array.is_valid(self.at))
    }

    pub fn text(&self, name: &str) -> Option<&'a str> {
        Some(self.column(name)?.as_string::<i32>().value(self.at))
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        Some(self.column(name)?.as_primitive::<Float64Type>().value(self.at))
    }

    pub fn whole(&self, name: &str) -> Option<i32> {
        Some(self.column(name)?.as_primitive::<Int32Type>().value(self.at))
    }

    pub fn is_decoy(&self) -> bool {
        self.column("is_decoy").is_some_and(|flags| flags.as_boolean().value(self.at))
    }

    fn items(&self, name: &str) -> Option<(&'a ArrayRef, std::ops::Range<usize>)> {
        let lists = self.column(name)?.as_list::<i32>();
        Some((lists.values(), lists.value_offsets()[self.at] as usize..lists.value_offsets()[self.at + 1] as usize))
    }

    pub fn numbers(&self, name: &str) -> Option<&'a [f64]> {
        self.items(name).map(|(values, items)| &values.as_primitive::<Float64Type>().values()[items])
    }

    /// Each accession, with the peptide's first position in it where that is known.
    pub fn proteins(&self) -> impl Iterator<Item = (&'a str, Option<i32>)> + use<'a> {
        let names = self.items("proteins").into_iter();
        let mut starts = self.items("protein_starts").into_iter().flat_map(|(values, items)| {
            items.map(|item| values.is_valid(item).then(|| values.as_primitive::<Int32Type>().value(item)))
        });
        let names = names.flat_map(|(values, items)| items.map(|item| values.as_string::<i32>().value(item)));
        names.map(move |name| (name, starts.next().flatten()))
    }
}
