//! The best match of each precursor, and its score: from a cross-validated model where one can be learnt, else the E-value.
//!
//! Features are made without seeing which matches are decoys. Only the model's weights are learnt from the labels,
//! and each match is scored by a model that saw neither it nor any other match of its peptide.

mod cohorts;
pub mod contests;
mod density;
mod features;
mod fragments;
mod learning;
mod model;
mod regression;
mod retention;
pub mod trend;

use anyhow::Result;

pub use self::fragments::Spectra;
use self::{cohorts::Cohorts, contests::Contests, features::Predicted, learning::Learnt};
use crate::{
    fdr::classes::{Class, Origin},
    results::gathered::Gathered,
    summary::Step,
};

/// The fewest distinct peptides, among the anchors and among the decoys, that a model is learnt from. Predictions are
/// evidence whose worth is known beforehand, so with them a few anchors are enough.
const MIN_ANCHORS: usize = 50;
const MIN_DECOYS: usize = 20;
const MIN_ANCHORS_WITH_PREDICTIONS: usize = 10;

/// The row that stands for one precursor.
#[derive(Clone, Copy)]
pub struct Choice {
    /// Finite. Higher is better.
    pub score: f64,
    pub row: u32,
    pub class: Class,
    pub is_decoy: bool,
}

pub struct Scoring {
    /// In the order of their rows.
    pub choices: Vec<Choice>,
    /// For each choice, its similarity to the predicted spectrum and its predicted time. Empty without predictions.
    pub predicted: Vec<[f32; 2]>,
    /// A sentence on how the scores were made.
    pub account: String,
    /// Empty if the first matches are in the order of their E-values.
    pub weights: Vec<(String, f64)>,
    pub steps: Vec<Step>,
}

/// `spectra` is given where predictions are wanted. Unless these matches are alone, their scores are log-odds even where
/// they follow the E-values, so that they can be ranked among those of others.
pub fn score(matches: &Gathered, spectra: Option<&Spectra>, is_alone: bool) -> Result<Scoring> {
    let contests = Contests::new(matches)?;
    let (plain, basis) = (&contests.significance, contests.basis);
    let cohorts = Cohorts::new(&contests);
    let predicted = spectra.map(|spectra| Predicted::of(matches, &contests, &cohorts, spectra)).transpose()?;
    let mut steps = vec![contests.step("E-value alone", plain, &contests.choose(plain, false), false)];

    let examples = contests.examples(false);
    let decoys = examples.iter().filter(|&&row| contests.is_decoy[row]).count();
    let anchors = examples.iter().filter(|&&row| contests.is_anchor[row]).count();
    let (min_anchors, min_decoys) =
        if spectra.is_some() { (MIN_ANCHORS_WITH_PREDICTIONS, 0) } else { (MIN_ANCHORS, MIN_DECOYS) };
    let (mut learnt, mut why) = (Learnt::nothing(&contests), "rescoring found no more matches".to_string());
    if decoys < min_decoys {
        why = format!("rescoring needs {min_decoys} decoy peptides to learn from, and has {decoys}");
    } else if anchors < min_anchors {
        why = format!("rescoring needs {min_anchors} well-matched peptides to learn from, and has {anchors}");
    } else {
        let mut features = features::of(matches, &contests, &cohorts)?;
        learnt.improve(&contests, &features, false);
        steps.push(contests.step("Rescoring", &learnt.scores, &learnt.choose(&contests), false));
        if let Some(predicted) = &predicted {
            predicted.add_to(&mut features, matches, &contests, &cohorts)?;
            learnt.improve(&contests, &features, true);
            steps.push(contests.step("Predictions", &learnt.scores, &learnt.choose(&contests), false));
        }
    }
    let is_log_odds = learnt.put_on_one_scale(&contests, !is_alone);
    let chosen = learnt.choose(&contests);
    if contests.classes.iter().any(|class| class.origin != Origin::Selected) {
        steps.push(contests.step("Co-isolated", &learnt.scores, &chosen, true));
    }
    let account = match learnt.gain() {
        Some(gain) => format!(
            "The score is from a cross-validated model{}, which finds {gain} more matches than {basis} at 1% to 5% FDR.",
            if learnt.has_predictions() { " with predictions" } else { "" }
        ),
        None if is_log_odds => format!("The score of first matches is in the order of {basis}: {why}."),
        None => format!("The score is -log10 of {basis}: {why}."),
    };
    let choice = |&row: &usize| Choice {
        score: learnt.scores[row],
        row: row as u32,
        class: contests.classes[row],
        is_decoy: contests.is_decoy[row],
    };
    Ok(Scoring {
        choices: chosen.iter().map(choice).collect(),
        predicted: predicted.iter().flat_map(|predicted| chosen.iter().map(|&row| predicted.shown(row))).collect(),
        account,
        weights: learnt.weights,
        steps,
    })
}
