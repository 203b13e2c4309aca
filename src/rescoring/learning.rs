//! Models of the selected precursors' matches and of the co-isolated ones', each kept only if it beats their E-values.

use super::{
    contests::Contests,
    features::{self, Feature},
    model::Examples,
};

const FOLDS: usize = 5;
/// More examples than this would cost time and not change so small a model.
const MAX_EXAMPLES: usize = 20_000;
/// A score that follows the E-value rises at least this much for each power of ten, so that it keeps their order.
const MIN_SLOPE: f64 = 0.1;

/// Pairs are for the selected precursors and for the co-isolated ones.
pub struct Learnt {
    /// For each row.
    pub scores: Vec<f64>,
    /// Those of the selected precursors' model, for one standard deviation.
    pub weights: Vec<(String, f64)>,
    /// Where a model is in force, its merit and that of the E-values.
    merits: [Option<(usize, usize)>; 2],
    has_predictions: [bool; 2],
}

impl Learnt {
    pub fn nothing(contests: &Contests) -> Self {
        Self {
            scores: contests.significance.clone(),
            weights: Vec::new(),
            merits: [None; 2],
            has_predictions: [false; 2],
        }
    }

    /// A model with predictions may reorder a precursor's rows.
    pub fn improve(&mut self, contests: &Contests, features: &[Feature], has_predictions: bool) {
        let plain = contests.choose(&contests.significance, false);
        for (side, is_coisolated) in [false, true].into_iter().enumerate() {
            let examples = contests.sample(contests.examples(is_coisolated), MAX_EXAMPLES);
            if examples.is_empty() {
                continue;
            }
            let rows =
                Vec::from_iter((0..self.scores.len()).filter(|&row| contests.is_coisolated(row) == is_coisolated));
            let features = Vec::from_iter(features.iter().filter(|feature| feature.deviation(&examples) > 0.0));
            let (mut scores, mut may_reorder) = (self.scores.clone(), self.has_predictions);
            let weights = cross_validate(contests, &features, &examples, &rows, &mut scores);
            may_reorder[side] = has_predictions;
            let before = merit(contests, &contests.significance, &plain, is_coisolated);
            let after = merit(contests, &scores, &contests.choose_where(&scores, may_reorder), is_coisolated);
            // Co-isolated matches may be too few for any merit, and then follow the first ones.
            if after > before || (is_coisolated && after == before && self.merits[0].is_some()) {
                (self.scores, self.has_predictions, self.merits[side]) = (scores, may_reorder, Some((after, before)));
                if !is_coisolated {
                    self.weights = features.iter().map(|feature| feature.name.clone()).zip(weights).collect();
                }
            }
        }
    }

    /// If any score is log-odds, or must be, makes log-odds of those that still are -log10 E, in the same order.
    pub fn put_on_one_scale(&mut self, contests: &Contests, must: bool) -> bool {
        if !(must || self.merits.iter().any(Option::is_some)) {
            return false;
        }
        let features = features::of_evalues(contests);
        let features = Vec::from_iter(&features);
        for is_coisolated in
            [false, true].into_iter().filter(|&is_coisolated| self.merits[usize::from(is_coisolated)].is_none())
        {
            let examples = contests.sample(contests.examples(is_coisolated), MAX_EXAMPLES);
            let model = Examples::new(&features, &contests.is_decoy, &examples).fit();
            // Features are stored in single precision, which would tie E-values that differ.
            let (slope, significance) = (model.weights()[0], &contests.significance);
            for row in (0..self.scores.len()).filter(|&row| contests.is_coisolated(row) == is_coisolated) {
                self.scores[row] = model.without_first(&features, row) + slope.max(MIN_SLOPE) * significance[row];
            }
        }
        true
    }

    pub fn choose(&self, contests: &Contests) -> Vec<usize> {
        contests.choose_where(&self.scores, self.has_predictions)
    }

    pub fn has_predictions(&self) -> bool {
        self.has_predictions[0]
    }

    /// How many more first matches the model finds than the E-values, in words.
    pub fn gain(&self) -> Option<String> {
        self.merits[0].map(|(after, before)| match before {
            0 => after.div_ceil(MERIT_FDRS.len()).to_string(),
            _ => format!("{:.1}%", 100.0 * (after as f64 / before as f64 - 1.0)),
        })
    }
}

/// Scores each fold of `rows` by a model of the others' examples. Gives the mean weights, for one standard deviation.
fn cross_validate(
    contests: &Contests,
    features: &[&Feature],
    examples: &[usize],
    rows: &[usize],
    scores: &mut [f64],
) -> Vec<f64> {
    let folds = Vec::from_iter(examples.iter().map(|&row| contests.fold(row, FOLDS)));
    let models = Vec::from_iter((0..FOLDS).map(|fold| {
        let others = examples.iter().zip(&folds).filter(|example| *example.1 != fold).map(|example| *example.0);
        Examples::new(features, &contests.is_decoy, &Vec::from_iter(others)).fit()
    }));
    rows.iter().for_each(|&row| scores[row] = models[contests.fold(row, FOLDS)].log_odds(features, row));
    let mean = |at: usize| models.iter().map(|model| model.weights()[at]).sum::<f64>() / FOLDS as f64;
    features.iter().enumerate().map(|(at, feature)| mean(at) * feature.deviation(examples)).collect()
}

/// At one FDR alone, a single decoy could decide.
const MERIT_FDRS: [f64; 5] = [0.01, 0.02, 0.03, 0.04, 0.05];

/// The targets accepted among the winners of one side, summed over its classes and over five FDRs.
fn merit(contests: &Contests, scores: &[f64], winners: &[usize], of_coisolated: bool) -> usize {
    let classes =
        contests.by_class(winners.iter().copied().filter(|&row| contests.is_coisolated(row) == of_coisolated));
    let rates = classes.into_values().map(|rows| contests.rates(scores, &rows));
    rates.flat_map(|rates| MERIT_FDRS.map(|fdr| rates.accepted(fdr).map_or(0, |(_, targets)| targets))).sum()
}
