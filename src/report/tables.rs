//! The report's lists of proteins, peptides and skipped spectra, each cut to a size that a browser holds with ease.

use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use arrow_array::{BooleanArray, Float64Array, Int64Array, ListArray, RecordBatch, StringArray, cast::AsArray};
use minijinja::{Value, context};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::{FDR, coverage::Coverage, embedded};
use crate::{
    matched,
    results::folder::{Folder, PROTEINS},
    spectrum::Reason,
    table::reader::{TableReader, column},
};

pub const MAX_ROWS: usize = 20_000;
const MAX_PROTEINS_IN_A_ROW: usize = 10;
const MAX_DESCRIPTION_LETTERS: usize = 80;
const MAX_FAULTS: usize = 200;

/// The best targets of a table.
pub struct Listing<Row> {
    rows: Vec<Row>,
    targets: usize,
}

/// Proteins, gene, description, coverage in percent, peptides, unique peptides, spectra, best peptide, q-value. The
/// second to the fourth are those of the first protein.
type Protein = (String, Option<String>, Option<String>, Option<u8>, i64, i64, i64, String, f64);
/// Peptide, proteins, spectra, E-value, q-value.
type Peptide = (String, String, i64, Option<f64>, f64);

impl<Row: Serialize> Listing<Row> {
    pub fn to_value(&self) -> Result<Value> {
        Ok(context! { rows => embedded(&self.rows)?, listed => self.rows.len(), targets => self.targets })
    }
}

impl Listing<Protein> {
    /// Of the accepted groups.
    pub fn best_peptides(&self) -> FxHashSet<&str> {
        self.rows.iter().filter(|row| row.8 <= FDR).map(|row| row.7.as_str()).collect()
    }
}

/// The groups in the folder `tables`, and the first protein of each that has an accepted peptide.
pub fn proteins(folder: &Folder, tables: &Path) -> Result<(Listing<Protein>, Vec<Coverage>)> {
    let mut firsts = Vec::new();
    let mut groups =
        listing(&tables.join(PROTEINS), &["peptides", "unique_peptides", "best_peptide"], |batch, rows, listed| {
            let count = |name| column::<Int64Array>(batch, name);
            let (peptides, unique, spectra) = (count("peptides")?, count("unique_peptides")?, count("spectra")?);
            let (proteins, best) = (column(batch, "proteins")?, column::<StringArray>(batch, "best_peptide")?);
            let q_values = column::<Float64Array>(batch, "q_value")?;
            listed.extend(rows.iter().map(|&row| {
                let (best, q_value) = (best.value(row).into(), short(q_values.value(row)));
                firsts.push(matched::names(proteins, row).into_iter().next().unwrap_or_default());
                (
                    names(proteins, row),
                    None,
                    None,
                    None,
                    peptides.value(row),
                    unique.value(row),
                    spectra.value(row),
                    best,
                    q_value,
                )
            }));
            Ok(())
        })?;
    let coverages = Coverage::read(folder, tables, &Vec::from_iter(firsts.iter().map(String::as_str)))?;
    for (row, protein) in groups.rows.iter_mut().zip(&coverages).filter_map(|(row, one)| Some((row, one.as_ref()?))) {
        // UniProt follows a protein's name with its organism and more.
        let name = protein.description.split(" OS=").next().unwrap_or_default();
        let texts =
            [protein.gene.as_str(), name].map(|text| String::from_iter(text.chars().take(MAX_DESCRIPTION_LETTERS)));
        [row.1, row.2] = texts.map(|text| Some(text).filter(|text| !text.is_empty()));
        row.3 = Some((100.0 * protein.share()).round() as u8);
    }
    Ok((groups, coverages.into_iter().flatten().filter(|protein| protein.peptides().next().is_some()).collect()))
}

pub fn peptides(path: &Path) -> Result<Listing<Peptide>> {
    listing(path, &["peptide", "combined_evalue"], |batch, rows, listed| {
        let (peptides, proteins) = (column::<StringArray>(batch, "peptide")?, column(batch, "proteins")?);
        let (spectra, q_values) = (column::<Int64Array>(batch, "spectra")?, column::<Float64Array>(batch, "q_value")?);
        let evalues: Vec<Option<f64>> = column::<Float64Array>(batch, "combined_evalue")?.iter().collect();
        listed.extend(rows.iter().map(|&row| {
            let (evalue, q_value) = (evalues[row].map(short), short(q_values.value(row)));
            (peptides.value(row).into(), names(proteins, row), spectra.value(row), evalue, q_value)
        }));
        Ok(())
    })
}

/// `list` turns some rows of a batch into the page's rows.
fn listing<Row>(
    path: &Path,
    columns: &[&str],
    mut list: impl FnMut(&RecordBatch, &[usize], &mut Vec<Row>) -> Result<()>,
) -> Result<Listing<Row>> {
    let mut listing = Listing { rows: Vec::new(), targets: 0 };
    let columns = [columns, &["proteins", "is_decoy", "q_value", "spectra"]].concat();
    for batch in TableReader::open(path)?.batches(Some(&columns))? {
        let batch = batch?;
        let is_decoy = column::<BooleanArray>(&batch, "is_decoy")?;
        let mut targets: Vec<usize> = (0..batch.num_rows()).filter(|&row| !is_decoy.value(row)).collect();
        listing.targets += targets.len();
        targets.truncate(MAX_ROWS - listing.rows.len());
        list(&batch, &targets, &mut listing.rows)?;
    }
    Ok(listing)
}

fn names(proteins: &ListArray, row: usize) -> String {
    let proteins = proteins.value(row);
    let names = proteins.as_string_opt::<i32>().into_iter().flatten().flatten();
    let shown = names.take(MAX_PROTEINS_IN_A_ROW).collect::<Vec<_>>().join(", ");
    match proteins.len().saturating_sub(MAX_PROTEINS_IN_A_ROW) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Three digits keep the page small. They are rounded up, so that no q-value slips under a threshold.
fn short(value: f64) -> f64 {
    let digits = |value: f64| format!("{value:.2e}").parse().unwrap_or(value);
    let nearest = digits(value);
    if nearest >= value { nearest } else { digits(nearest + 10f64.powf(value.log10().floor() - 2.0)) }
}

#[derive(Default, Serialize)]
pub struct Skipped {
    by_reason: BTreeMap<String, u64>,
    /// Source, position, id, reason and detail of the first damaged or unsupported spectra.
    faults: Vec<(String, i64, String, String, String)>,
    all_faults: u64,
}

pub fn skipped(path: &Path) -> Result<Skipped> {
    let mut skipped = Skipped::default();
    for batch in TableReader::open(path)?.batches(None)? {
        let batch = batch?;
        let text = |name| column::<StringArray>(&batch, name);
        let (sources, ids, details) = (text("source")?, text("spectrum_id")?, text("detail")?);
        let indices = column::<Int64Array>(&batch, "spectrum_index")?;
        for (row, reason) in text("reason")?.iter().map(Option::unwrap_or_default).enumerate() {
            *skipped.by_reason.entry(reason.into()).or_default() += 1;
            if [Reason::Damaged, Reason::Unsupported].iter().any(|fault| fault.name() == reason) {
                skipped.all_faults += 1;
                if skipped.faults.len() < MAX_FAULTS {
                    let [source, id, detail] = [sources, ids, details].map(|texts| texts.value(row).into());
                    skipped.faults.push((source, indices.value(row), id, reason.into(), detail));
                }
            }
        }
    }
    Ok(skipped)
}
