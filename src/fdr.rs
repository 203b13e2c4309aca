//! Target-decoy competition: q-values and posterior error probabilities for a list of scores.

pub mod classes;
mod parsimony;
pub mod peptides;
pub mod proteins;

use self::classes::{Class, ClassRates};

/// The FDR at which a match, peptide or protein group is called confident.
pub const CONFIDENT: f64 = 0.01;

/// A threshold, with the entries that it adds to those of the one before.
#[derive(Clone, Copy)]
struct Step {
    score: f64,
    targets: usize,
    decoys: f64,
}

/// The error rates of a list, as functions of the score. Higher is better, and equal scores are accepted together.
#[derive(Default)]
pub struct Rates {
    /// Falling scores, each with the targets at or above it and an FDR that no lower threshold has.
    thresholds: Vec<(f64, usize, f64)>,
    /// Falling scores, and rising ratios of decoys to targets.
    pools: Vec<Step>,
}

impl Rates {
    /// The FDR at a threshold is (decoys + 1) / targets.
    pub fn new(entries: impl Iterator<Item = (f64, bool)>) -> Self {
        let mut sides = [Vec::new(), Vec::new()];
        entries.for_each(|(score, is_decoy)| sides[usize::from(is_decoy)].push(score));
        Self::with_extra(sides, |_| 1.0)
    }

    /// From the scores of the targets and of the decoys. `extra` stands for the 1, at each threshold.
    fn with_extra(mut sides: [Vec<f64>; 2], extra: impl Fn(f64) -> f64) -> Self {
        sides.iter_mut().for_each(|side| side.sort_unstable_by(|a, b| b.total_cmp(a)));
        let (mut rates, mut taken) = (Self::default(), [0, 0]);
        while let Some(&score) = [0, 1].iter().filter_map(|&n| sides[n].get(taken[n])).max_by(|a, b| a.total_cmp(b)) {
            let is_tied = |other: &&f64| **other == score || other.total_cmp(&score).is_eq();
            let [targets, decoys] = [0, 1].map(|n| sides[n][taken[n]..].iter().take_while(is_tied).count());
            taken = [taken[0] + targets, taken[1] + decoys];
            let fdr = (taken[1] as f64 + extra(score)) / taken[0] as f64;
            while rates.thresholds.pop_if(|above| above.2 >= fdr).is_some() {}
            rates.thresholds.extend((fdr < 1.0).then_some((score, taken[0], fdr)));
            // The extra decoy stands at the top, so that no error probability is 0.
            rates.pool(Step { score, targets, decoys: decoys as f64 + f64::from(rates.pools.is_empty()) });
        }
        rates
    }

    /// One step of an isotonic regression: neighbours that break the order are pooled.
    fn pool(&mut self, mut pool: Step) {
        let is_no_better =
            |above: &Step, pool: Step| above.decoys * pool.targets as f64 >= pool.decoys * above.targets as f64;
        while let Some(above) = self.pools.pop_if(|above| is_no_better(above, pool)) {
            (pool.targets, pool.decoys) = (pool.targets + above.targets, pool.decoys + above.decoys);
        }
        self.pools.push(pool);
    }

    /// The lowest FDR of any threshold that accepts this score, at most 1.
    pub fn q_value(&self, score: f64) -> f64 {
        self.thresholds.get(self.thresholds.partition_point(|step| step.0 > score)).map_or(1.0, |step| step.2)
    }

    /// The decoys for each target near this score, at most 1.
    pub fn error_probability(&self, score: f64) -> f64 {
        let pool = self.pools.get(self.pools.partition_point(|pool| pool.score > score));
        pool.map_or(1.0, |pool| (pool.decoys / pool.targets as f64).min(1.0))
    }

    /// The lowest score that is accepted at this FDR, with the number of targets, if any is.
    pub fn accepted(&self, fdr: f64) -> Option<(f64, usize)> {
        self.thresholds.iter().rfind(|step| step.2 <= fdr).map(|step| (step.0, step.1))
    }
}

/// Scores with their error rates.
pub struct Confidence {
    pub scores: Vec<f64>,
    pub is_decoy: Vec<bool>,
    pub q_values: Vec<f64>,
    pub peps: Vec<f64>,
}

impl Confidence {
    /// If no decoys were searched, their absence says nothing, and every rate is 1.
    pub fn new(scores: Vec<f64>, is_decoy: Vec<bool>, has_decoys: bool) -> Self {
        Self::by_class(&vec![Class::default(); scores.len()], scores, is_decoy, has_decoys)
    }

    /// With an FDR for each class.
    pub fn by_class(classes: &[Class], scores: Vec<f64>, is_decoy: Vec<bool>, has_decoys: bool) -> Self {
        let entries = || (0..scores.len()).map(|at| (classes[at], scores[at], is_decoy[at]));
        let rates = ClassRates::new(entries(), has_decoys);
        let (q_values, peps) = entries().map(|(class, score, _)| rates.of(class, score)).unzip();
        Self { scores, is_decoy, q_values, peps }
    }

    /// Whether this entry, target or decoy, is within the confident FDR.
    pub fn passes(&self, at: usize) -> bool {
        self.q_values[at] <= CONFIDENT
    }

    pub fn confident_targets(&self, entries: impl IntoIterator<Item = usize>) -> usize {
        entries.into_iter().filter(|&at| self.passes(at) && !self.is_decoy[at]).count()
    }
}

#[cfg(test)]
mod tests;
