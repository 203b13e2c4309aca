//! A linear model of the log-odds s that a target match is true, learnt from targets and decoys alone.
//!
//! A false match is as likely to be a decoy as a target, so for each decoy there are 1 + exp(s) targets like it, and a
//! match is a decoy with probability 1 / (2 + exp(s)). The weights maximise that likelihood under a normal prior.
//! No target has to be taken for true, and the scores of separate folds are on one scale.

use super::{features::Feature, regression::Normal};

/// A decoy can be right by accident, as when it spells a peptide that the FASTA lacks. This share of the true matches
/// is allowed for, so that one such decoy cannot bend the model.
const TRUE_DECOYS: f64 = 0.002;
const INTERCEPT_DOUBT: f64 = 5.0;
const MAX_STEPS: usize = 25;
/// Fitting ends when a step gains less log-likelihood than this.
const CONVERGED: f64 = 0.01;
/// An example that says less than this about the weights is left out of a step's curvature.
const NEGLIGIBLE: f64 = 1e-4;

/// The intercept, then a weight for each feature.
pub struct Model(Vec<f64>);

impl Model {
    pub fn weights(&self) -> &[f64] {
        &self.0[1..]
    }

    pub fn log_odds(&self, features: &[&Feature], row: usize) -> f64 {
        self.0[0] + self.terms(features, row).sum::<f64>()
    }

    /// The same, but for the first feature's part.
    pub fn without_first(&self, features: &[&Feature], row: usize) -> f64 {
        self.0[0] + self.terms(features, row).skip(1).sum::<f64>()
    }

    fn terms(&self, features: &[&Feature], row: usize) -> impl Iterator<Item = f64> {
        features.iter().zip(self.weights()).map(move |(feature, weight)| weight * f64::from(feature.values[row]))
    }
}

pub struct Examples {
    /// Row by row: 1, then each feature.
    values: Vec<f64>,
    is_decoy: Vec<bool>,
    /// The mean and standard deviation of each weight before any example is seen.
    priors: Vec<(f64, f64)>,
}

impl Examples {
    pub fn new(features: &[&Feature], is_decoy: &[bool], rows: &[usize]) -> Self {
        let values_of = |&row: &usize| [1.0].into_iter().chain(features.iter().map(move |f| f64::from(f.values[row])));
        let priors = features.iter().map(|feature| (feature.expected_weight, feature.doubt));
        Self {
            values: rows.iter().flat_map(values_of).collect(),
            is_decoy: rows.iter().map(|&row| is_decoy[row]).collect(),
            priors: [(0.0, INTERCEPT_DOUBT)].into_iter().chain(priors).collect(),
        }
    }

    /// Fisher scoring from the prior, halving any step that does not gain.
    pub fn fit(&self) -> Model {
        let mut weights: Vec<f64> = self.priors.iter().map(|prior| prior.0).collect();
        let mut reached = self.ln_posterior(&weights);
        for _ in 0..MAX_STEPS {
            let Some(step) = self.step(&weights) else { break };
            let mut tries = (0..8).map(|halvings| {
                let moved =
                    Vec::from_iter(weights.iter().zip(&step).map(|(w, step)| w + step / f64::from(1 << halvings)));
                (self.ln_posterior(&moved), moved)
            });
            let Some((better, moved)) = tries.find(|tried| tried.0 > reached) else { break };
            weights = moved;
            if better - std::mem::replace(&mut reached, better) < CONVERGED {
                break;
            }
        }
        Model(weights)
    }

    /// Each example's values and label, its probability of being a decoy, and the slope of that in s.
    fn predictions(&self, weights: &[f64]) -> impl Iterator<Item = (&[f64], bool, f64, f64)> {
        self.values.chunks_exact(weights.len()).zip(&self.is_decoy).map(move |(values, &is_decoy)| {
            let odds = values.iter().zip(weights).map(|(x, w)| x * w).sum::<f64>().min(50.0).exp();
            let share = (1.0 - 2.0 * TRUE_DECOYS) / (2.0 + odds);
            (values, is_decoy, TRUE_DECOYS + share, -share * odds / (2.0 + odds))
        })
    }

    fn ln_posterior(&self, weights: &[f64]) -> f64 {
        let likelihoods = self.predictions(weights).map(|(_, is_decoy, p, _)| if is_decoy { p } else { 1.0 - p });
        let strain = weights.iter().zip(&self.priors).map(|(weight, (mean, doubt))| ((weight - mean) / doubt).powi(2));
        likelihoods.map(f64::ln).sum::<f64>() - strain.sum::<f64>() / 2.0
    }

    fn step(&self, weights: &[f64]) -> Option<Vec<f64>> {
        let mut equations = Normal::new(weights.len());
        for (values, is_decoy, p, slope) in self.predictions(weights) {
            let (variance, surprise) = (p * (1.0 - p), f64::from(u8::from(is_decoy)) - p);
            let information = slope * slope / variance;
            equations.add(
                values,
                if information < NEGLIGIBLE { 0.0 } else { information },
                surprise * slope / variance,
            );
        }
        for (at, (weight, (mean, doubt))) in weights.iter().zip(&self.priors).enumerate() {
            equations.pull(at, mean - weight, doubt.powi(-2));
        }
        equations.solve()
    }
}
