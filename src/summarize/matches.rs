//! `psms.parquet` and `coisolated.parquet`: the winning row of each precursor, with its score and error rates.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use arrow_array::{ArrayRef, Float64Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use crate::{
    fdr::{Confidence, classes::ClassRates, peptides},
    rescoring::Scoring,
    results::{
        folder::{COISOLATED, PSMS},
        gathered::Gathered,
    },
    sites::{self, Hit},
    summary::{self, Runs, Summary},
    table::writer::{Format, Stamp, TableWriter},
};

const RATES: [&str; 3] = ["score", "q_value", "pep"];
/// In the order of `Scoring::predicted`.
const PREDICTED: [&str; 2] = ["spectral_similarity", "predicted_retention_time_s"];

/// The two tables as they are written, and what is counted on the way.
pub struct MatchTables<'a> {
    pub writers: [TableWriter; 2],
    pub peptides: peptides::Tally,
    pub runs: Runs,
    /// Confident targets.
    pub coisolated: usize,
    schema: SchemaRef,
    stamp: &'a Stamp,
}

impl<'a> MatchTables<'a> {
    pub fn create(out: &Path, of_matches: &Schema, stamp: &'a Stamp) -> Result<Self> {
        let mut added = Vec::from(RATES.map(|name| Field::new(name, DataType::Float64, false)));
        added
            .extend(PREDICTED.map(|name| Field::new(name, DataType::Float64, true)).into_iter().chain(sites::fields()));
        let copied = of_matches.fields().iter().filter(|field| added.iter().all(|new| new.name() != field.name()));
        let schema = Arc::new(Schema::new([copied.map(|field| Field::clone(field)).collect(), added].concat()));
        let create = |name| TableWriter::create(&out.join(name), Format::Parquet, schema.clone(), stamp);
        let (writers, (peptides, runs, coisolated)) = ([create(PSMS)?, create(COISOLATED)?], Default::default());
        Ok(Self { writers, peptides, runs, coisolated, schema, stamp })
    }

    /// `matches` are the rows that were chosen, and `spectra` the parts that have their peaks.
    pub fn add(
        &mut self,
        mut matches: Gathered,
        scoring: &Scoring,
        rates: &ClassRates,
        spectra: &[PathBuf],
    ) -> Result<()> {
        // The first matches, and then the others.
        let (firsts, others): (Vec<usize>, Vec<usize>) =
            (0..scoring.choices.len()).partition(|&at| !scoring.choices[at].class.is_further);
        let order = [&firsts[..], &others].concat();
        let choices = || order.iter().map(|&at| scoring.choices[at]);
        matches.retain(order.iter().copied());
        let (scores, is_decoy) = choices().map(|choice| (choice.score, choice.is_decoy)).unzip();
        let (q_values, peps) = choices().map(|choice| rates.of(choice.class, choice.score)).unzip();
        let confidence = Confidence { scores, is_decoy, q_values, peps };
        let localized = sites::localize(&hits(&matches, &confidence)?, spectra, self.stamp)?;

        let tables = [0..firsts.len(), firsts.len()..order.len()].map(Vec::from_iter);
        for (writer, rows) in self.writers.iter_mut().zip(&tables) {
            let mut batches = matches.batches(&self.schema, rows, |name, stretch| -> Option<ArrayRef> {
                let stretch = rows[stretch.start]..rows[stretch.start] + stretch.len();
                if let Some(column) = RATES.iter().position(|&other| other == name) {
                    let values = [&confidence.scores, &confidence.q_values, &confidence.peps][column];
                    return Some(Arc::new(Float64Array::from(values[stretch].to_vec())));
                }
                let Some(column) = PREDICTED.iter().position(|&other| other == name) else {
                    return localized.column(name, stretch);
                };
                let value = |&at: &usize| Some(f64::from(scoring.predicted.get(at)?[column])).filter(|x| !x.is_nan());
                Some(Arc::new(Float64Array::from_iter(order[stretch].iter().map(value))))
            });
            batches.try_for_each(|batch| writer.write(&batch?))?;
        }
        self.coisolated += confidence.confident_targets(tables[1].iter().copied());
        self.runs.add(&matches, &confidence, &tables[0])?;
        self.peptides.add(&matches, &Vec::from_iter(choices().map(|choice| choice.class)), &confidence)
    }

    /// `psms.parquet` comes last, since its summary speaks for all the tables.
    pub fn finish([mut psms, coisolated]: [TableWriter; 2], summary: &Summary) -> Result<()> {
        coisolated.finish()?;
        psms.note(summary::KEY, serde_json::to_string(summary)?);
        psms.finish()
    }
}

fn hits<'a>(matches: &'a Gathered, confidence: &Confidence) -> Result<Vec<Hit<'a>>> {
    let (sources, peptides, activations) =
        (matches.texts("source")?, matches.texts("peptide")?, matches.texts("activation")?);
    let (indices, charges) = (matches.numbers("spectrum_index")?, matches.numbers("charge")?);
    let analysers = matches.texts("analyser")?;
    let hit = |row: usize| Hit {
        source: sources[row],
        spectrum_index: indices[row] as u64,
        peptide: peptides[row],
        charge: charges[row] as u8,
        activation: Some(activations[row]).filter(|name| !name.is_empty()),
        analyser: Some(analysers[row]).filter(|name| !name.is_empty()),
        is_confident: confidence.passes(row) && !confidence.is_decoy[row],
    };
    Ok((0..matches.len()).map(hit).collect())
}
