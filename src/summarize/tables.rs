//! Rebuilds the tables of identifications from a folder's parts.
//!
//! The matches are rescored in blocks of spectra, a few at once. Each block's winners are put aside, and only their scores stay in
//! memory. All the scores give the error rates, and then the winners are written with them.

use std::{fs, path::Path};

use anyhow::{Context, Result};
use arrow_array::{BooleanArray, RecordBatch};

use super::{matches::MatchTables, ordered, peptides, proteins};
use crate::{
    fdr::{Confidence, classes::ClassRates},
    rescoring::{self, Scoring, Spectra, contests},
    results::{
        Parts,
        folder::{self, Folder},
        gathered::Gathered,
        pooled::{Block, Pooled},
        shelf::Shelf,
    },
    settings::{Auto, Settings},
    summary::{Runs, Step, Summary},
    table::{
        self, Part,
        columns::Layout,
        reader::column,
        writer::{Format, Stamp, TableWriter},
    },
};

/// The spectra in a block, without predictions and with them, when each has several rows. Memory grows in proportion,
/// while a model gains nothing beyond some 20,000.
const BLOCK_SPECTRA: [usize; 2] = [100_000, 20_000];
/// No more blocks are worked on at once than hold this many spectra. It trades memory for the use of many cores.
const SPECTRA_AT_ONCE: usize = 400_000;
/// The last column of the matches of the first release. The later ones are null in the parts that lack them.
const LAST_OF_VERSION_1: &str = "fragment_error_ppm";

/// The parts that one set of summary tables is made from.
pub struct Tables<'a> {
    pub parts: &'a Parts,
    /// What a reader must know of the choice of parts.
    pub caveat: Option<String>,
    pub threads: usize,
}

impl Tables<'_> {
    /// Writes the five tables into `out`, each replacing its old self in one step.
    pub fn write(self, out: &Path) -> Result<Summary> {
        self.write_in_blocks(out, BLOCK_SPECTRA)
    }

    pub(super) fn write_in_blocks(self, out: &Path, block_spectra: [usize; 2]) -> Result<Summary> {
        let today = Layout::default().schema();
        let is_recent = |name: &str| today.index_of(name).ok() > today.index_of(LAST_OF_VERSION_1).ok();
        let matches = Pooled::open(self.parts.of(Part::Matches), &today, is_recent)?;
        let skipped = Pooled::open(self.parts.of(Part::Skipped), &table::skipped::schema(), |_| false)?;
        let stored = Pooled::open(self.parts.of(Part::Spectra), &table::spectra::batch("", &[]).schema(), |_| false)?;
        let stamp = stamp(&self.parts.folder, [&matches, &skipped, &stored])?;
        // Settings that this release cannot read leave the tables as plain as they can be, and are said to.
        let settings = Settings::from_toml(&stamp.settings);
        let unread =
            settings.as_ref().err().map(|why| format!("The settings cannot be read, so nothing is predicted: {why}"));
        let settings = settings.unwrap_or_default();
        let activation = match settings.filter.activation {
            Auto::Given(activation) => activation,
            Auto::Auto => Default::default(),
        };
        let predicts = settings.rescoring.predictions.is_on();
        let spectra = predicts.then_some(Spectra { parts: &stored, stamp: &stamp, activation });

        let blocks = matches.blocks(block_spectra[usize::from(predicts)]);
        fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
        let (mut has_decoys, mut scorings) = (false, Vec::new());
        let mut winners = Shelf::new(out, &matches.schema, blocks.len())?;
        let threads = self.threads.min(SPECTRA_AT_ONCE / block_spectra[usize::from(predicts)]);
        let score = |block| {
            let (mut rows, has_decoys) = contenders(&matches, block, predicts)?;
            let scoring = rescoring::score(&rows, spectra.as_ref(), blocks.len() == 1)?;
            rows.retain(scoring.choices.iter().map(|choice| choice.row as usize));
            Ok((rows, scoring, has_decoys))
        };
        ordered::for_each(&blocks, threads, score, |(rows, scoring, block_has_decoys)| {
            has_decoys |= block_has_decoys;
            scorings.push(scoring);
            winners.put(rows)
        })?;
        let choices = scorings.iter().flat_map(|scoring| &scoring.choices);
        let rates = ClassRates::new(choices.map(|choice| (choice.class, choice.score, choice.is_decoy)), has_decoys);
        let mut summary = summary(&scorings, has_decoys);
        if matches.has_mixed_settings {
            summary.warnings.push("The parts of matches/ were made with different settings, and share one FDR.".into());
        }
        if predicts && self.parts.of(Part::Spectra).is_empty() && scorings.iter().any(|one| !one.choices.is_empty()) {
            summary.warnings.push("There are no peaks in _spectra/, so no intensities are predicted.".into());
        }
        summary.warnings.extend(unread.into_iter().chain(self.caveat));

        let mut tables = MatchTables::create(out, &matches.schema, &stamp)?;
        for ((block, scoring), rows) in blocks.iter().zip(scorings).zip(winners.take()?) {
            tables.add(rows?, &scoring, &rates, &stored.paths(block))?;
        }
        let MatchTables { writers, peptides, mut runs, coisolated, .. } = tables;
        save_skipped(&out.join(folder::SKIPPED), &skipped, block_spectra[0], &stamp, &mut runs)?;
        let (peptides, count) =
            (peptides.finish(has_decoys), |all: &Confidence| all.confident_targets(0..all.scores.len()));
        let proteins = proteins::save(&out.join(folder::PROTEINS), &self.parts.folder, &peptides, has_decoys, &stamp)?;
        peptides::save(&out.join(folder::PEPTIDES), &peptides, &stamp)?;
        summary.confident.coisolated = coisolated;
        (summary.confident.peptides, summary.confident.proteins) = (count(&peptides.confidence), count(&proteins));
        summary.add_runs(runs);
        MatchTables::finish(writers, &summary)?;
        Ok(summary)
    }
}

/// Also says whether a row of any rank is a decoy.
fn contenders(matches: &Pooled, block: &Block, may_reorder: bool) -> Result<(Gathered, bool)> {
    let mut has_decoys = false;
    let mut rows = Gathered::read(matches, block, |batch| {
        has_decoys |= column::<BooleanArray>(batch, "is_decoy")?.true_count() > 0;
        contests::may_contend(batch, may_reorder)
    })?;
    contests::narrow(&mut rows, may_reorder)?;
    Ok((rows, has_decoys))
}

/// The block with the most winners speaks for the model.
fn summary(scorings: &[Scoring], has_decoys: bool) -> Summary {
    let mut summary = Summary { has_decoys, ..Summary::default() };
    if let Some(largest) = scorings.iter().max_by_key(|scoring| scoring.choices.len()) {
        (summary.scoring, summary.weights) = (largest.account.clone(), largest.weights.clone());
        summary.steps = largest.steps.iter().filter(|_| has_decoys).cloned().collect();
        summary.rescored = !largest.weights.is_empty();
    }
    if scorings.len() > 1 {
        summary.scoring +=
            &format!(" That is in the largest of {} blocks of spectra, each with its own model.", scorings.len());
        for (at, step) in summary.steps.iter_mut().enumerate() {
            // A block that lacks a step has what it had before it.
            let of = |scoring: &Scoring| {
                let same = scoring.steps.iter().find(|other| other.name == step.name);
                same.or(scoring.steps[..scoring.steps.len().min(at.max(1))].last()).map_or(0, |step| step.matches)
            };
            *step = Step { matches: scorings.iter().map(of).sum(), peptides: None, name: step.name.clone() };
        }
    }
    if !has_decoys && scorings.iter().any(|scoring| !scoring.choices.is_empty()) {
        let text = "The matches hold no decoys, so error rates cannot be estimated: every q_value and pep is 1.";
        summary.warnings.push(text.into());
    }
    summary
}

/// Parts that Spark wrote carry no stamp. Then its tasks' side parts speak for them, or else the pipeline file.
fn stamp(folder: &Folder, tables: [&Pooled; 3]) -> Result<Stamp> {
    let stamped = tables.iter().find(|table| !table.stamp.settings.is_empty()).unwrap_or(&tables[0]);
    let (mut stamp, path) = (stamped.stamp.clone(), folder.path().join(folder::PIPELINE));
    for (source, tolerances) in tables.iter().flat_map(|table| &table.stamp.tolerances) {
        stamp.tolerances.entry(source.clone()).or_insert_with(|| tolerances.clone());
    }
    if stamp.settings.is_empty() && path.exists() {
        stamp.settings = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    }
    Ok(stamp)
}

fn save_skipped(path: &Path, skipped: &Pooled, block_spectra: usize, stamp: &Stamp, runs: &mut Runs) -> Result<()> {
    let mut writer = TableWriter::create(path, Format::Parquet, skipped.schema.clone(), stamp)?;
    for block in skipped.blocks(block_spectra) {
        let rows = Gathered::read(skipped, &block, |batch: &RecordBatch| Ok(vec![true; batch.num_rows()].into()))?;
        let all = Vec::from_iter(0..rows.len());
        rows.batches(&skipped.schema, &all, |_, _| None).try_for_each(|batch| writer.write(&batch?))?;
        runs.add_skipped(&rows)?;
    }
    writer.finish()
}
