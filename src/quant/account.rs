//! How the amounts were made: kept as JSON in `protein_quant.parquet`, for the report and the export.

use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::design::Design;
use crate::{results::folder::PROTEIN_QUANT, table::reader::TableReader};

/// The key in the table's metadata.
pub const KEY: &str = "allpep.quant";

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Account {
    /// As `--quant` names it.
    pub method: String,
    pub design: Design,
    /// For each sample, what its intensities were divided by.
    pub loadings: Vec<f32>,
    pub is_short_list: bool,
    pub labelling: Option<Labelling>,
    /// For each run without a label.
    pub runs: Vec<RunAccount>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Labelling {
    /// Accepted spectra, those with any reporter, and those with all of their samples'.
    pub spectra: [usize; 3],
    /// Accepted spectra in each twentieth of purity.
    pub purities: [usize; 20],
    pub is_from_ms3: bool,
    pub is_corrected: bool,
    /// Of the N-termini and of the lysines of accepted spectra, the labelled and all. None if the label was fixed.
    pub termini: Option<[usize; 2]>,
    pub lysines: Option<[usize; 2]>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RunAccount {
    /// Target ions with an accepted match in the run, and those of them that have a value.
    pub identified: usize,
    pub measured: usize,
    pub transferred: usize,
    /// How many of the transfers are expected to be to a wrong peak, and of a false peptide.
    pub wrong_peaks: f32,
    pub false_peptides: f32,
    /// Seconds on the common scale, and how much later the run is there.
    pub alignment: Vec<(f32, f32)>,
    /// Of the times about that curve.
    pub time_spread_s: Option<f32>,
}

impl Account {
    /// None if the folder has no amounts.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(PROTEIN_QUANT);
        let read = || Ok(serde_json::from_str(TableReader::open(&path)?.metadata(KEY).context("it is missing")?)?);
        let account: Result<_> = path.exists().then(read).transpose();
        account.with_context(|| format!("cannot read `{KEY}` of {}", path.display()))
    }

    pub fn sentence(&self, proteins: usize) -> String {
        let samples = self.design.samples.len();
        let origin = match &self.labelling {
            Some(labelling) => format!("{} reporters in MS{}", self.method, 2 + u8::from(labelling.is_from_ms3)),
            None => "MS1 peaks".into(),
        };
        let plural = if samples == 1 { "" } else { "s" };
        let mut sentence = format!("Amounts of {proteins} protein groups in {samples} sample{plural}, from {origin}.");
        let transferred: usize = self.runs.iter().map(|run| run.transferred).sum();
        if transferred > 0 {
            let percent =
                |count: fn(&RunAccount) -> f32| 100.0 * self.runs.iter().map(count).sum::<f32>() / transferred as f32;
            let (peaks, peptides) = (percent(|run| run.wrong_peaks), percent(|run| run.false_peptides));
            sentence += &format!(
                " {transferred} values were transferred between runs, an estimated {:.1}% falsely ({peaks:.1}% to a wrong \
                 peak, {peptides:.1}% of a false peptide).",
                peaks + peptides
            );
        }
        if self.is_short_list {
            sentence += " There are too few to hold them to 1% FDR: each has its q_value.";
        }
        sentence
    }
}
