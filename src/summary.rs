//! What a summary found, in a few numbers and sentences: for the closing message, and as JSON for the report.

use std::{collections::BTreeMap, fmt};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::{fdr::Confidence, results::gathered::Gathered, table::row::STRONG_EVALUE};

/// The key in the metadata of `psms.parquet`.
pub const KEY: &str = "allpep.summary";

/// A run in which a smaller share of the spectra is identified gets a warning.
const POOR_SHARE: f64 = 0.02;
/// The closing message has room for this many warnings.
const WARNINGS_SHOWN: usize = 10;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// Spectra with a match of any quality.
    pub spectra: usize,
    pub has_decoys: bool,
    pub confident: Counts,
    pub rescored: bool,
    /// How the score was made.
    pub scoring: String,
    /// Each feature's weight in the model, for one standard deviation. Empty unless rescored.
    pub weights: Vec<(String, f64)>,
    #[serde(default)]
    pub steps: Vec<Step>,
    pub runs: Vec<Run>,
    pub warnings: Vec<String>,
    /// A sentence from each later step, such as that of the amounts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// Targets at 1% FDR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub psms: usize,
    pub peptides: usize,
    pub proteins: usize,
    /// Matches of further precursors. Their peptides and proteins are among the others.
    #[serde(default)]
    pub coisolated: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub source: String,
    pub run: String,
    pub spectra: usize,
    pub confident: usize,
}

/// The targets at 1% FDR after one step of rescoring, and those before it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub matches: usize,
    /// None where the spectra were rescored in several blocks, whose peptides cannot be added up.
    pub peptides: Option<usize>,
}

/// Each run's counts so far, by source.
#[derive(Default)]
pub struct Runs(BTreeMap<String, Tally>);

#[derive(Default)]
struct Tally {
    run: Run,
    strong: usize,
    has_evalues: bool,
}

impl Runs {
    /// A skipped row with a negative index is a damaged hit in another engine's file, which is no run.
    pub fn add_skipped(&mut self, skipped: &Gathered) -> Result<()> {
        let (sources, runs) = (skipped.texts("source")?, skipped.texts("run")?);
        for (row, _) in skipped.numbers("spectrum_index")?.into_iter().enumerate().filter(|row| row.1 >= 0.0) {
            self.of(sources[row], runs[row]);
        }
        Ok(())
    }

    /// Counts these rows, which are first matches.
    pub fn add(&mut self, matches: &Gathered, confidence: &Confidence, rows: &[usize]) -> Result<()> {
        let (sources, runs, evalues) =
            (matches.texts("source")?, matches.texts("run")?, matches.numbers("combined_evalue")?);
        for rows in rows.chunk_by(|&a, &b| sources[a] == sources[b]) {
            let tally = self.of(sources[rows[0]], runs[rows[0]]);
            tally.run.spectra += rows.len();
            tally.run.confident += confidence.confident_targets(rows.iter().copied());
            tally.strong +=
                rows.iter().filter(|&&row| evalues[row] <= STRONG_EVALUE && !confidence.is_decoy[row]).count();
            tally.has_evalues |= rows.iter().any(|&row| !evalues[row].is_nan());
        }
        Ok(())
    }

    fn of(&mut self, source: &str, run: &str) -> &mut Tally {
        let run = || Run { source: source.into(), run: run.into(), ..Run::default() };
        self.0.entry(source.into()).or_insert_with(|| Tally { run: run(), ..Tally::default() })
    }
}

impl Summary {
    /// Counts the runs' matches, and warns of those that have almost none.
    pub fn add_runs(&mut self, runs: Runs) {
        let mut all_strong = 0;
        for (source, Tally { run, strong, has_evalues }) in runs.0 {
            let poor = poor_run_warning(&source, run.confident.max(strong), run.spectra);
            if run.spectra == 0 {
                self.warnings.push(format!(
                    "{source}: no spectrum had a match of any quality. skipped.parquet gives the reason for each."
                ));
            } else if let Some(warning) = poor.filter(|_| self.has_decoys || has_evalues) {
                self.warnings.push(warning);
            } else {
                all_strong += strong;
            }
            self.spectra += run.spectra;
            self.confident.psms += run.confident;
            self.runs.push(run);
        }
        if self.has_decoys && self.confident.psms == 0 && all_strong > 0 {
            self.warnings.push(format!(
                "There are too few matches to show an FDR of 1%, which takes 100 targets above the first decoy. Go by \
                 combined_evalue: it is {STRONG_EVALUE} or better for {all_strong} of them."
            ));
        }
    }
}

/// The likely causes, if almost none of a run's spectra has a confident match.
pub fn poor_run_warning(source: &str, confident: usize, spectra: usize) -> Option<String> {
    ((confident as f64) < POOR_SHARE * spectra as f64).then(|| {
        format!(
            "{source}: almost nothing was identified ({confident} confident of {spectra} spectra). Likely causes: a \
             FASTA of another organism; a label or alkylation that is missing from --fixed-mod (TMT, iTRAQ), or one \
             that the sample lacks; another enzyme; tolerances that are too tight; a blank run."
        )
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Counts { psms, peptides, proteins, coisolated } = self.confident;
        if self.has_decoys {
            let spectra = self.spectra;
            writeln!(f, "At 1% FDR: {psms} of {spectra} spectra, {peptides} peptides, {proteins} protein groups.")?;
            if coisolated > 0 {
                writeln!(f, "Those peptides include the ones of {coisolated} co-isolated matches.")?;
            }
        } else {
            writeln!(f, "{} spectra have a match.", self.spectra)?;
        }
        write!(f, "{}", self.scoring)?;
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))?;
        for warning in self.warnings.iter().take(WARNINGS_SHOWN) {
            write!(f, "\nwarning: {warning}")?;
        }
        if self.warnings.len() > WARNINGS_SHOWN {
            write!(f, "\nreport.html has {} more warnings.", self.warnings.len() - WARNINGS_SHOWN)?;
        }
        Ok(())
    }
}
