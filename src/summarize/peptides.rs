//! `peptides.parquet`.

use std::{ops::Range, path::Path, sync::Arc};

use anyhow::Result;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
};

use crate::{
    fdr::peptides::{Best, Peptides},
    table::writer::{Format, Stamp, TableWriter},
};

const BATCH_ROWS: usize = 8192;

pub fn save(path: &Path, peptides: &Peptides, stamp: &Stamp) -> Result<()> {
    let mut writer = TableWriter::create(path, Format::Parquet, batch(peptides, 0..0)?.schema(), stamp)?;
    for start in (0..peptides.best.len()).step_by(BATCH_ROWS) {
        writer.write(&batch(peptides, start..peptides.best.len().min(start + BATCH_ROWS))?)?;
    }
    writer.finish()
}

fn batch(peptides: &Peptides, rows: Range<usize>) -> Result<RecordBatch> {
    let best = || peptides.best[rows.clone()].iter();
    let text = |of: fn(&Best) -> &String| -> ArrayRef { Arc::new(StringArray::from_iter_values(best().map(of))) };
    let long = |of: fn(&Best) -> i64| -> ArrayRef { Arc::new(Int64Array::from_iter_values(best().map(of))) };
    let known = |of: fn(&Best) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter(best().map(|best| Some(of(best)).filter(|value| !value.is_nan()))))
    };
    let rate = |values: &[f64]| -> ArrayRef { Arc::new(Float64Array::from(values[rows.clone()].to_vec())) };
    let mut proteins = ListBuilder::new(StringBuilder::new());
    best().for_each(|best| proteins.append_value(best.proteins.iter().map(Some)));
    let variants = StringArray::from_iter(best().map(|best| Some(&best.variant).filter(|text| !text.is_empty())));
    Ok(RecordBatch::try_from_iter_with_nullable([
        ("peptide", text(|best| &best.peptide), true),
        ("sequence", text(|best| &best.sequence), true),
        ("proteins", Arc::new(proteins.finish()), true),
        ("is_decoy", Arc::new(BooleanArray::from(peptides.confidence.is_decoy[rows.clone()].to_vec())), true),
        ("score", rate(&peptides.confidence.scores), false),
        ("q_value", rate(&peptides.confidence.q_values), false),
        ("pep", rate(&peptides.confidence.peps), false),
        ("spectra", long(|best| best.spectra), false),
        ("source", text(|best| &best.source), true),
        ("run", text(|best| &best.run), true),
        ("spectrum_index", long(|best| best.spectrum_index), true),
        ("charge", Arc::new(Int32Array::from_iter_values(best().map(|best| best.charge))), true),
        ("combined_evalue", known(|best| best.evalue), true),
        ("shift_da", known(|best| best.shift_da), true),
        ("variant", Arc::new(variants), true),
    ])?)
}
