//! What the model knows of a match. Nothing here sees whether it is a decoy, or which proteins hold its peptide.
//!
//! Most features are log-ratios of densities: among the run's best matches, and among the rest. Every good match
//! informs those, so the model itself has only a few corrections left to learn, and a small run is enough.

use anyhow::Result;

use super::{cohorts::Cohorts, retention};
use crate::results::gathered::Gathered;

/// The mean and standard deviation of a weight, for evidence that the E-value has not seen at all,
const INDEPENDENT: (f64, f64) = (1.0, 0.3);
/// for evidence that it has seen in part,
const OVERLAPPING: (f64, f64) = (0.5, 0.3);
/// and for a number near 1 in size that may or may not tell anything new.
const UNKNOWN: (f64, f64) = (0.0, 0.3);

pub struct Feature {
    pub name: String,
    /// Finite, one for each match.
    pub values: Vec<f32>,
    /// The mean and standard deviation of its weight before any example is seen.
    pub expected_weight: f64,
    pub doubt: f64,
}

impl Feature {
    fn new(name: &str, values: impl IntoIterator<Item = f64>, (expected_weight, doubt): (f64, f64)) -> Self {
        let values =
            values.into_iter().map(|value| value as f32).map(|value| if value.is_finite() { value } else { 0.0 });
        Self { name: name.into(), values: values.collect(), expected_weight, doubt }
    }

    pub fn deviation(&self, rows: &[usize]) -> f64 {
        let values = || rows.iter().map(|&row| f64::from(self.values[row]));
        let mean = values().sum::<f64>() / rows.len() as f64;
        (values().map(|value| (value - mean).powi(2)).sum::<f64>() / rows.len() as f64).sqrt()
    }
}

/// `significance` is -log10 E, and a match at or above `cut` is taken to show what true ones look like.
pub fn of(matches: &Gathered, significance: &[f64], cut: f64) -> Result<Vec<Feature>> {
    let (peptides, sequences) = (matches.texts("peptide")?, matches.texts("sequence")?);
    let cohorts = Cohorts::new(&matches.texts("source")?, &peptides, significance, cut);
    let column = |name: &str| matches.numbers(name);
    let (mz, times_s, charges) = (column("precursor_mz")?, column("retention_time_s")?, column("charge")?);
    let mut features = vec![Feature::new("combined_evalue", significance.iter().copied(), (2.0, 0.7))];

    let mut weigh = |name, values: Vec<f64>, prior| features.push(Feature::new(name, cohorts.evidence(&values), prior));
    weigh("precursor_error", cohorts.recentred(&column("mass_error_ppm")?, &mz, &times_s), INDEPENDENT);
    let retention = cohorts.each(|cohort| retention::errors(&peptides, &times_s, &cohort.anchors, &cohort.rows));
    weigh("retention_error", retention, INDEPENDENT);
    for name in ["isotope_error", "missed_cleavages", "enzymatic_termini"] {
        weigh(name, column(name)?, INDEPENDENT);
    }
    let basic = |sequence: &str| sequence.bytes().filter(|letter| b"HKR".contains(letter)).count() as f64;
    weigh("mobile_protons", sequences.iter().zip(&charges).map(|(s, charge)| charge - basic(s)).collect(), OVERLAPPING);
    weigh("fragment_error", cohorts.recentred(&column("fragment_error_ppm")?, &mz, &times_s), OVERLAPPING);
    weigh("fragment_error_spread", column("fragment_error_spread_da")?, OVERLAPPING);
    weigh("charge", charges, UNKNOWN);
    weigh("matched_intensity", column("matched_intensity")?, UNKNOWN);
    weigh("combined_gap", column("combined_gap")?, UNKNOWN);
    for name in ["matched_b", "matched_y", "longest_series"] {
        let shares = column(name)?.into_iter().zip(&sequences).map(|(bonds, s)| bonds / (s.len() as f64 - 1.0));
        weigh(name, shares.collect(), UNKNOWN);
    }

    let combined = column("combined_pvalue")?;
    for scorer in matches.names().filter_map(|name| name.strip_suffix("_pvalue")) {
        if !["combined", "fisher"].contains(&scorer) {
            let pvalues = column(&format!("{scorer}_pvalue"))?;
            let leads = pvalues.iter().zip(&combined).map(|(own, combined)| (combined / own).log10());
            features.push(Feature::new(scorer, leads, UNKNOWN));
        }
    }
    Ok(features)
}
