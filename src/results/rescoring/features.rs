//! What the model knows of a match. Nothing here sees whether it is a decoy, or which proteins hold its peptide.
//!
//! Most features are log-ratios of densities: among the run's *anchors*, the matches with the best E-values, and among
//! the rest. Every anchor informs those, so the model itself has only a few corrections left to learn.

use anyhow::Result;

use super::{
    MIN_ANCHORS, best_of_each,
    density::DensityRatio,
    regression::{dot, median, robust_fit},
    retention,
};
use crate::results::gathered::Gathered;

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

/// The matches of one run, or of all the runs that have too few anchors of their own.
struct Cohort {
    rows: Vec<usize>,
    /// The best of each peptide among the rows above the cut, and among those below.
    anchors: Vec<usize>,
    others: Vec<usize>,
}

/// `significance` is -log10 E, and a match at or above `cut` is an anchor.
pub fn of(matches: &Gathered, significance: &[f64], cut: f64) -> Result<Vec<Feature>> {
    let peptides = matches.texts("peptide")?;
    let cohorts = Cohorts::new(&matches.texts("source")?, &peptides, significance, cut);
    let column = |name: &str| matches.numbers(name);
    let mut features = vec![Feature::new("combined_evalue", significance.iter().copied(), (2.0, 0.7))];
    let (mz, times) = (column("precursor_mz")?, column("retention_time_s")?);
    let ppm = cohorts.recentred(&column("mass_error_ppm")?, &mz, &times);
    features.push(Feature::new("precursor_error", cohorts.evidence(&ppm), (1.0, 0.3)));
    let retention = cohorts.each(|cohort| retention::errors(&peptides, &times, &cohort.anchors, &cohort.rows));
    features.push(Feature::new("retention_error", cohorts.evidence(&retention), (1.0, 0.3)));
    for name in ["isotope_error", "missed_cleavages", "enzymatic_termini"] {
        features.push(Feature::new(name, cohorts.evidence(&column(name)?), (1.0, 0.3)));
    }
    Ok(features)
}

struct Cohorts(Vec<Cohort>);

impl Cohorts {
    /// `sources` is sorted.
    fn new(sources: &[&str], peptides: &[&str], significance: &[f64], cut: f64) -> Self {
        let cohort = |rows: Vec<usize>| {
            let side = |is_above| rows.iter().copied().filter(move |&row| (significance[row] >= cut) == is_above);
            let [anchors, others] = [true, false].map(|is_above| best_of_each(peptides, significance, side(is_above)));
            Cohort { rows, anchors, others }
        };
        let (mut cohorts, mut pooled, mut start) = (Vec::new(), Vec::new(), 0);
        for run in sources.chunk_by(|a, b| a == b) {
            let own = cohort((start..start + run.len()).collect());
            start += run.len();
            if own.anchors.len() >= MIN_ANCHORS { cohorts.push(own) } else { pooled.extend(own.rows) }
        }
        cohorts.push(cohort(pooled));
        Self(cohorts)
    }

    /// One value for each match, from each cohort's values for its own rows.
    fn each(&self, values_of: impl Fn(&Cohort) -> Vec<f64>) -> Vec<f64> {
        let mut values = vec![0.0; self.0.iter().map(|cohort| cohort.rows.len()).sum()];
        for cohort in &self.0 {
            cohort.rows.iter().zip(values_of(cohort)).for_each(|(&row, value)| values[row] = value);
        }
        values
    }

    /// The logarithm of how much more common each value is among anchors than among the others.
    fn evidence(&self, values: &[f64]) -> Vec<f64> {
        self.each(|cohort| {
            let [anchors, others] = [&cohort.anchors, &cohort.others].map(|rows| rows.iter().map(|&row| values[row]));
            let ratio = DensityRatio::new(anchors, others);
            cohort.rows.iter().map(|&row| ratio.as_ref().map_or(0.0, |ratio| ratio.ln_at(values[row]))).collect()
        })
    }

    /// Each error less the anchors' own at its m/z and time, since instruments drift with both.
    fn recentred(&self, errors: &[f64], mz: &[f64], times_s: &[f64]) -> Vec<f64> {
        self.each(|cohort| {
            let [mz, time] = [mz, times_s].map(|values| standardiser(values, &cohort.anchors));
            let terms = |row: usize| [1.0, mz(row), time(row)];
            let known = cohort.anchors.iter().filter(|&&row| errors[row].is_finite());
            let drift = robust_fit(&Vec::from_iter(known.map(|&row| (terms(row), errors[row]))), 10.0);
            cohort.rows.iter().map(|&row| errors[row] - drift.as_ref().map_or(0.0, |d| dot(&terms(row), d))).collect()
        })
    }
}

/// Gives a row's distance from the middle of `rows`, in their median distances and within reason. 0 where unknown.
fn standardiser<'a>(values: &'a [f64], rows: &[usize]) -> impl Fn(usize) -> f64 + use<'a> {
    let middle = median(rows.iter().map(|&row| values[row]));
    let spread = median(rows.iter().map(|&row| (values[row] - middle).abs()));
    move |row| Some((values[row] - middle) / spread).filter(|z| z.is_finite()).map_or(0.0, |z| z.clamp(-4.0, 4.0))
}
