//! Each run measured against its own best matches, since every run has its own errors and its own gradient.
//!
//! A run's *anchors* are the matches with the best E-values, decoys among them: nothing here sees which those are.

use super::{
    MIN_ANCHORS, best_of_each,
    density::DensityRatio,
    regression::{dot, median, robust_fit},
};

/// A drift is drawn towards none as by this many anchors.
const DRIFT_RIDGE: f64 = 10.0;

/// The matches of one run, or of all the runs that have too few anchors of their own.
pub struct Cohort {
    pub rows: Vec<usize>,
    /// The best of each peptide among the rows above the cut, and among those below.
    pub anchors: Vec<usize>,
    others: Vec<usize>,
}

pub struct Cohorts(Vec<Cohort>);

impl Cohorts {
    /// `sources` is sorted. A match whose `significance` is at or above `cut` is an anchor.
    pub fn new(sources: &[&str], peptides: &[&str], significance: &[f64], cut: f64) -> Self {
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
    pub fn each(&self, values_of: impl Fn(&Cohort) -> Vec<f64>) -> Vec<f64> {
        let mut values = vec![0.0; self.0.iter().map(|cohort| cohort.rows.len()).sum()];
        for cohort in &self.0 {
            cohort.rows.iter().zip(values_of(cohort)).for_each(|(&row, value)| values[row] = value);
        }
        values
    }

    /// The logarithm of how much more common each value is among anchors than among the others.
    pub fn evidence(&self, values: &[f64]) -> Vec<f64> {
        self.each(|cohort| {
            let [anchors, others] = [&cohort.anchors, &cohort.others].map(|rows| rows.iter().map(|&row| values[row]));
            let ratio = DensityRatio::new(anchors, others);
            cohort.rows.iter().map(|&row| ratio.as_ref().map_or(0.0, |ratio| ratio.ln_at(values[row]))).collect()
        })
    }

    /// Each error less the anchors' own at its m/z and time, since instruments drift with both.
    pub fn recentred(&self, errors: &[f64], mz: &[f64], times_s: &[f64]) -> Vec<f64> {
        self.each(|cohort| {
            let [mz, time] = [mz, times_s].map(|values| standardiser(values, &cohort.anchors));
            let terms = |row: usize| [1.0, mz(row), time(row)];
            let known = cohort.anchors.iter().filter(|&&row| errors[row].is_finite());
            let drift = robust_fit(&Vec::from_iter(known.map(|&row| (terms(row), errors[row]))), DRIFT_RIDGE);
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
