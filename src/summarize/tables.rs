//! Rebuilds the summary tables of a results folder from its parts.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int32Array};
use arrow_schema::{DataType, Field, Schema};
use arrow_select::filter::filter_record_batch;

use crate::table::{
    self, Part,
    columns::Layout,
    reader::column,
    writer::{Format, Stamp, TableWriter},
};
use crate::{
    fdr::{Confidence, peptides::Peptides, proteins::Proteins},
    rescoring,
    results::{
        Parts,
        folder::{self, Folder},
        gathered::Gathered,
    },
    summary::{self, Counts, Summary},
};

const ADDED_TO_MATCHES: [&str; 3] = ["score", "q_value", "pep"];

/// The parts that one set of summary tables is made from.
pub struct Tables<'a> {
    pub parts: &'a Parts,
    /// What a reader must know of the choice of parts.
    pub caveat: Option<String>,
}

impl Tables<'_> {
    /// Writes the four tables into `out`, each replacing its old self in one step.
    pub fn write(self, out: &Path) -> Result<Summary> {
        let (matches, has_decoys) = best_matches(self.parts.of(Part::Matches))?;
        let skipped = Gathered::read(self.parts.of(Part::Skipped), table::skipped::schema(), Ok)?;
        let stamp = stamp(&self.parts.folder, &matches, &skipped)?;

        let (names, is_decoy) = (matches.texts("peptide")?, matches.flags("is_decoy")?);
        let scoring = rescoring::score(&matches, &is_decoy)?;
        let psms = Confidence::new(scoring.scores, is_decoy, has_decoys);
        let peptides = Peptides::new(&names, &psms, has_decoys);
        let proteins =
            Proteins::new(&matches.text_lists("proteins", &peptides.rows)?, &peptides.confidence, has_decoys);

        let count = |level: &Confidence| level.confident_targets(0..level.scores.len());
        let mut summary = Summary {
            spectra: matches.len(),
            has_decoys,
            confident: Counts {
                psms: count(&psms),
                peptides: count(&peptides.confidence),
                proteins: count(&proteins.confidence),
            },
            rescored: !scoring.weights.is_empty(),
            scoring: scoring.account,
            weights: scoring.weights,
            ..Summary::default()
        };
        if !has_decoys && matches.len() > 0 {
            let text = "The matches hold no decoys, so error rates cannot be estimated: every q_value and pep is 1.";
            summary.warnings.push(text.into());
        }
        if matches.has_mixed_settings {
            summary.warnings.push("The parts of matches/ were made with different settings, and share one FDR.".into());
        }
        summary.warnings.extend(self.caveat);
        summary.add_runs(&matches, &skipped, &psms)?;

        fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
        skipped.save(&out.join(folder::SKIPPED), &stamp)?;
        proteins.save(&out.join(folder::PROTEINS), &peptides, &names, &stamp)?;
        peptides.save(&out.join(folder::PEPTIDES), &matches, &stamp)?;
        save_psms(&out.join(folder::PSMS), &matches, &psms, &summary, &stamp)?;
        Ok(summary)
    }
}

/// The rows of rank 1, and whether a row of any rank is a decoy.
fn best_matches(parts: &[PathBuf]) -> Result<(Gathered, bool)> {
    let mut has_decoys = false;
    let matches = Gathered::read(parts, Layout::default().schema(), |batch| {
        has_decoys |= column::<BooleanArray>(&batch, "is_decoy")?.true_count() > 0;
        let is_first = BooleanArray::from_unary(column::<Int32Array>(&batch, "rank")?, |rank| rank == 1);
        Ok(filter_record_batch(&batch, &is_first)?)
    })?;
    Ok((matches, has_decoys))
}

/// Parts that Spark wrote carry no stamp. Then its tasks' skipped parts speak for them, or else the pipeline file.
fn stamp(folder: &Folder, matches: &Gathered, skipped: &Gathered) -> Result<Stamp> {
    let stamped = if matches.stamp.settings.is_empty() { skipped } else { matches };
    let (mut stamp, path) = (stamped.stamp.clone(), folder.path().join(folder::PIPELINE));
    if stamp.settings.is_empty() && path.exists() {
        stamp.settings = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    }
    Ok(stamp)
}

fn save_psms(path: &Path, matches: &Gathered, psms: &Confidence, summary: &Summary, stamp: &Stamp) -> Result<()> {
    let copied = matches.names().filter(|name| !ADDED_TO_MATCHES.contains(name)).map(|name| matches.field(name));
    let added = ADDED_TO_MATCHES.map(|name| Ok(Field::new(name, DataType::Float64, false)));
    let schema = Arc::new(Schema::new(copied.chain(added).collect::<Result<Vec<_>>>()?));
    let mut writer = TableWriter::create(path, Format::Parquet, schema.clone(), stamp)?;
    matches.write(&mut writer, &schema, &Vec::from_iter(0..matches.len()), |name, stretch| -> Option<ArrayRef> {
        Some(Arc::new(Float64Array::from(psms.column(name)?[stretch].to_vec())))
    })?;
    writer.note(summary::KEY, serde_json::to_string(summary)?);
    writer.finish()
}
