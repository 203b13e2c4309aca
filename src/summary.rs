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
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub source: String,
    pub run: String,
    pub spectra: usize,
    pub confident: usize,
}

impl Summary {
    /// Counts each run's matches, and warns of those that have almost none.
    pub fn add_runs(&mut self, matches: &Gathered, skipped: &Gathered, psms: &Confidence) -> Result<()> {
        let mut runs: BTreeMap<&str, (&str, Vec<usize>)> = BTreeMap::new();
        for (source, run) in skipped.texts("source")?.into_iter().zip(skipped.texts("run")?) {
            runs.entry(source).or_insert((run, Vec::new()));
        }
        for (row, (source, run)) in matches.texts("source")?.into_iter().zip(matches.texts("run")?).enumerate() {
            runs.entry(source).or_insert((run, Vec::new())).1.push(row);
        }
        let evalues = matches.numbers("combined_evalue")?;
        let mut all_strong = 0;
        for (source, (run, rows)) in runs {
            let (spectra, confident) = (rows.len(), psms.confident_targets(rows.iter().copied()));
            let strong = rows.iter().filter(|&&row| evalues[row] <= STRONG_EVALUE && !psms.is_decoy[row]).count();
            let can_tell = self.has_decoys || rows.iter().any(|&row| !evalues[row].is_nan());
            if spectra == 0 {
                self.warnings.push(format!(
                    "{source}: no spectrum had a match of any quality. skipped.parquet gives the reason for each."
                ));
            } else if let Some(warning) = poor_run_warning(source, confident.max(strong), spectra).filter(|_| can_tell)
            {
                self.warnings.push(warning);
            } else {
                all_strong += strong;
            }
            self.runs.push(Run { source: source.into(), run: run.into(), spectra, confident });
        }
        if self.has_decoys && self.confident.psms == 0 && all_strong > 0 {
            self.warnings.push(format!(
                "There are too few matches to show an FDR of 1%, which takes 100 targets above the first decoy. Go by \
                 combined_evalue: it is {STRONG_EVALUE} or better for {all_strong} of them."
            ));
        }
        Ok(())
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
        let Counts { psms, peptides, proteins } = self.confident;
        if self.has_decoys {
            let spectra = self.spectra;
            writeln!(f, "At 1% FDR: {psms} of {spectra} spectra, {peptides} peptides, {proteins} protein groups.")?;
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
