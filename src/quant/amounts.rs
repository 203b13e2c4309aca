//! The amounts of proteins and peptides in each sample, and their tables.

use std::{
    io::{BufWriter, Write},
    path::Path,
    sync::Arc,
};

use anyhow::{Context, Result};
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
};

use super::{
    Job,
    account::{self, Account},
    design::Sample,
    profile::Row,
};
use crate::{
    results::folder::{PEPTIDE_QUANT, PROTEIN_QUANT, PROTEIN_QUANT_WIDE},
    table::{
        staged::StagedFile,
        text::could_be_formula,
        writer::{Format, TableWriter},
    },
};

/// About this many rows are built at a time.
pub(super) const BATCH_ROWS: usize = 8192;

/// Normalised intensities by sample, in the order of `Accepted`'s groups and peptides.
pub(super) struct Amounts {
    pub proteins: Vec<Row>,
    pub peptides: Vec<Row>,
}

/// A column's name, its values, and whether they may be null.
pub(super) type Column = (&'static str, ArrayRef, bool);

impl Amounts {
    pub fn protein_count(&self) -> usize {
        self.proteins.iter().filter(|row| !row.is_empty()).count()
    }

    pub fn save(&self, job: &Job, account: &Account) -> Result<()> {
        let (accepted, samples) = (job.accepted, &account.design.samples);
        let mut counts = vec![0; self.proteins.len()];
        let measured = accepted.peptides.iter().zip(&self.peptides).filter(|(_, row)| !row.is_empty());
        measured.filter_map(|(peptide, _)| peptide.group).for_each(|group| counts[group] += 1);

        // Peptides are many, and most are missing from most samples of a large study: they get no row there.
        let cells = self
            .peptides
            .iter()
            .zip(&accepted.peptides)
            .flat_map(|(row, peptide)| row.iter().map(move |cell| (peptide, *cell)));
        let peptide_columns = |rows: &[(&super::accepted::Peptide, (u32, f32))]| {
            vec![
                texts("peptide", rows.iter().map(|row| &row.0.text)),
                texts("sequence", rows.iter().map(|row| &row.0.sequence)),
                lists("proteins", rows.iter().map(|row| &row.0.proteins)),
                texts("sample", rows.iter().map(|row| &samples[row.1.0 as usize].name)),
                floats("intensity", rows.iter().map(|row| Some(row.1.1))),
                ("q_value", Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row.0.q_value))), false),
                targets(rows.len()),
            ]
        };
        let mut writer = create(job, PEPTIDE_QUANT, peptide_columns(&[]))?;
        write_all(&mut writer, cells, peptide_columns)?;
        writer.finish()?;

        let groups = || (0..self.proteins.len()).filter(|&group| !self.proteins[group].is_empty());
        let protein_columns = |rows: &[(usize, usize)]| {
            let groups = || rows.iter().map(|row| &accepted.groups[row.0]);
            vec![
                lists("proteins", groups().map(|group| &group.proteins)),
                texts("sample", rows.iter().map(|row| &samples[row.1].name)),
                texts_or_nulls("condition", rows.iter().map(|row| samples[row.1].condition.as_ref())),
                floats("intensity", rows.iter().map(|row| value(&self.proteins[row.0], row.1))),
                ("peptides", Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| counts[row.0]))), false),
                ("q_value", Arc::new(Float64Array::from_iter_values(groups().map(|group| group.q_value))), false),
                targets(rows.len()),
            ]
        };
        let mut writer = create(job, PROTEIN_QUANT, protein_columns(&[]))?;
        write_all(
            &mut writer,
            groups().flat_map(|group| (0..samples.len()).map(move |at| (group, at))),
            protein_columns,
        )?;
        writer.note(account::KEY, serde_json::to_string(account)?);
        writer.finish()?;

        let lines = groups().map(|at| {
            let group = &accepted.groups[at];
            let names = [&group.proteins.join(";"), &group.gene, &group.description].map(|text| cell(text));
            let values = (0..samples.len())
                .map(|sample| value(&self.proteins[at], sample).map_or(String::new(), |it| it.to_string()));
            names
                .into_iter()
                .chain([counts[at].to_string(), (group.q_value as f32).to_string()])
                .chain(values)
                .collect()
        });
        write_wide(&job.out.join(PROTEIN_QUANT_WIDE), samples, lines)
    }
}

fn value(row: &Row, sample: usize) -> Option<f32> {
    row.binary_search_by_key(&(sample as u32), |cell| cell.0).ok().map(|at| row[at].1)
}

fn write_wide(path: &Path, samples: &[Sample], lines: impl Iterator<Item = Vec<String>>) -> Result<()> {
    let header = ["proteins", "gene", "description", "peptides", "q_value"].into_iter();
    let header = Vec::from_iter(header.chain(samples.iter().map(|sample| sample.name.as_str())).map(cell));
    let staged = StagedFile::create(path)?;
    let mut output = BufWriter::new(staged.file());
    let written = [header].into_iter().chain(lines).try_for_each(|cells| writeln!(output, "{}", cells.join("\t")));
    written.and_then(|()| output.flush()).with_context(|| format!("cannot write {}", path.display()))?;
    drop(output);
    staged.commit()
}

/// Text that a spreadsheet neither splits nor runs.
pub fn cell(text: &str) -> String {
    let cell = text.replace(char::is_control, " ");
    if could_be_formula(&cell) { format!("'{cell}") } else { cell }
}

/// Starts a table with these columns.
pub(super) fn create(job: &Job, name: &str, columns: Vec<Column>) -> Result<TableWriter> {
    let schema = RecordBatch::try_from_iter_with_nullable(columns)?.schema();
    TableWriter::create(&job.out.join(name), Format::Parquet, schema, job.stamp)
}

pub(super) fn write_all<T>(
    writer: &mut TableWriter,
    mut rows: impl Iterator<Item = T>,
    columns: impl Fn(&[T]) -> Vec<Column>,
) -> Result<()> {
    loop {
        let batch = Vec::from_iter(rows.by_ref().take(BATCH_ROWS));
        if batch.is_empty() {
            return Ok(());
        }
        writer.write(&RecordBatch::try_from_iter_with_nullable(columns(&batch))?)?;
    }
}

pub(super) fn texts(name: &'static str, values: impl Iterator<Item = impl AsRef<str>>) -> Column {
    (name, Arc::new(StringArray::from_iter_values(values)), false)
}

pub(super) fn texts_or_nulls(name: &'static str, values: impl Iterator<Item = Option<impl AsRef<str>>>) -> Column {
    (name, Arc::new(StringArray::from_iter(values)), true)
}

pub(super) fn floats(name: &'static str, values: impl Iterator<Item = Option<f32>>) -> Column {
    (name, Arc::new(Float64Array::from_iter(values.map(|value| value.map(f64::from)))), true)
}

pub(super) fn lists<'a>(name: &'static str, values: impl Iterator<Item = &'a Vec<String>>) -> Column {
    let mut lists = ListBuilder::new(StringBuilder::new());
    values.for_each(|list| lists.append_value(list.iter().map(Some)));
    (name, Arc::new(lists.finish()), false)
}

/// Decoys get no amounts. The column lets one filter serve every table.
pub(super) fn targets(rows: usize) -> Column {
    ("is_decoy", Arc::new(BooleanArray::from(vec![false; rows])), false)
}
