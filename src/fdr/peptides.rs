//! From matches to peptides: each modified peptide stands on its best match.

use std::{path::Path, sync::Arc};

use anyhow::Result;
use arrow_array::{ArrayRef, Float64Array, Int64Array};
use arrow_schema::{DataType, Field, Schema};
use rustc_hash::FxHashMap;

use super::Confidence;
use crate::results::gathered::Gathered;
use crate::table::writer::{Format, Stamp, TableWriter};

/// The columns of the best match that come before the peptide's own, and after.
const LEADING: [&str; 4] = ["peptide", "sequence", "proteins", "is_decoy"];
const TRAILING: [&str; 5] = ["source", "run", "spectrum_index", "charge", "combined_evalue"];

/// Best first.
pub struct Peptides {
    /// The row of each one's best match.
    pub rows: Vec<usize>,
    /// Its confident matches.
    pub spectra: Vec<i64>,
    pub confidence: Confidence,
}

impl Peptides {
    /// `peptides` names the peptide of each match in `psms`.
    pub fn new(peptides: &[&str], psms: &Confidence, has_decoys: bool) -> Self {
        let mut best: FxHashMap<(&str, bool), (usize, i64)> = FxHashMap::default();
        for (row, &peptide) in peptides.iter().enumerate() {
            let (best_row, spectra) = best.entry((peptide, psms.is_decoy[row])).or_insert((row, 0));
            if psms.scores[row] > psms.scores[*best_row] {
                *best_row = row;
            }
            *spectra += i64::from(psms.passes(row));
        }
        let mut best: Vec<(usize, i64)> = best.into_values().collect();
        best.sort_unstable_by(|a, b| psms.scores[b.0].total_cmp(&psms.scores[a.0]).then(a.cmp(b)));
        let (scores, is_decoy) = best.iter().map(|&(row, _)| (psms.scores[row], psms.is_decoy[row])).unzip();
        let (rows, spectra) = best.into_iter().unzip();
        Self { rows, spectra, confidence: Confidence::new(scores, is_decoy, has_decoys) }
    }

    pub fn save(&self, path: &Path, matches: &Gathered, stamp: &Stamp) -> Result<()> {
        let copied = |names: &[&str]| names.iter().map(|name| matches.field(name)).collect::<Result<Vec<_>>>();
        let mut fields = copied(&LEADING)?;
        fields.extend(["score", "q_value", "pep"].map(|name| Field::new(name, DataType::Float64, false)));
        fields.push(Field::new("spectra", DataType::Int64, false));
        fields.extend(copied(&TRAILING)?);
        let schema = Arc::new(Schema::new(fields));
        let mut writer = TableWriter::create(path, Format::Parquet, schema.clone(), stamp)?;
        matches.write(&mut writer, &schema, &self.rows, |name, stretch| -> Option<ArrayRef> {
            Some(match name {
                "spectra" => Arc::new(Int64Array::from(self.spectra[stretch].to_vec())),
                _ => Arc::new(Float64Array::from(self.confidence.column(name)?[stretch].to_vec())),
            })
        })?;
        writer.finish()
    }
}
