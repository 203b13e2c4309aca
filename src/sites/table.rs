//! `sites.parquet`.

use std::{collections::BTreeMap, path::Path, sync::Arc};

use anyhow::Result;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, ListArray, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
    types::{Float64Type, Int32Type},
};

use super::gather::Site;
use crate::table::writer::{Format, Stamp, TableWriter};

/// `amounts` has each site's, by sample.
pub fn save(sites: &[Site], amounts: &[BTreeMap<String, f64>], path: &Path, stamp: &Stamp) -> Result<()> {
    let texts = |of: fn(&Site) -> &str| -> ArrayRef { Arc::new(StringArray::from_iter_values(sites.iter().map(of))) };
    let numbers = |of: fn(&Site) -> f64| -> ArrayRef { Arc::new(Float64Array::from_iter_values(sites.iter().map(of))) };
    let mut proteins = ListBuilder::new(StringBuilder::new());
    sites.iter().for_each(|site| proteins.append_value(site.proteins.iter().map(|protein| Some(&protein.0))));
    let positions = sites.iter().map(|site| Some(site.proteins.iter().map(|protein| protein.1)));
    let measured = || amounts.iter().map(|own| Some(own).filter(|own| !own.is_empty()));
    let mut samples = ListBuilder::new(StringBuilder::new());
    measured().for_each(|own| samples.append_option(own.map(|own| own.keys().map(Some))));
    let intensities = measured().map(|own| Some(own?.values().copied().map(Some)));
    let residues = sites.iter().map(|site| char::from(site.residue).to_string());
    let columns: [(&str, ArrayRef, bool); 15] = [
        ("protein", texts(|site| &site.protein), false),
        ("position", Arc::new(Int32Array::from_iter(sites.iter().map(|site| site.position))), true),
        ("residue", Arc::new(StringArray::from_iter_values(residues)), false),
        ("terminus", Arc::new(StringArray::from_iter(sites.iter().map(|site| site.terminus))), true),
        ("modification", texts(|site| &site.modification), false),
        ("shift_da", numbers(|site| site.shift_da), false),
        ("probability", numbers(|site| site.probability), false),
        ("q_value", numbers(|site| site.q_value), false),
        ("is_decoy", Arc::new(BooleanArray::from(Vec::from_iter(sites.iter().map(|site| site.is_decoy)))), false),
        ("spectra", Arc::new(Int64Array::from_iter_values(sites.iter().map(|site| site.spectra as i64))), false),
        ("best_peptide", texts(|site| &site.best_peptide), false),
        ("proteins", Arc::new(proteins.finish()), false),
        ("positions", Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(positions)), false),
        ("samples", Arc::new(samples.finish()), true),
        ("intensities", Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(intensities)), true),
    ];
    let batch = RecordBatch::try_from_iter_with_nullable(columns)?;
    let mut writer = TableWriter::create(path, Format::Parquet, batch.schema(), stamp)?;
    writer.write(&batch)?;
    writer.finish()
}
