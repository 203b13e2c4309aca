//! How far each match lies from where its peptide should, in retention time and in ion mobility.

use super::{
    MIN_ANCHORS_WITH_PREDICTIONS,
    cohorts::Cohort,
    contests::Contests,
    regression::{dot, robust_fit},
    trend::Trend,
};
use crate::prediction::retention::hydrophobicity;

const RESIDUES: &[u8; 20] = b"ACDEFGHIKLMNPQRSTVWY";
/// 1, the residues, the logarithm of the length, shifts on methionine, and other shifts.
const TERMS: usize = RESIDUES.len() + 4;
/// With fewer peptides for each term, the model would mostly repeat the times that it was given.
const MIN_PEPTIDES: usize = 3 * TERMS;
/// Beside a term that does most of the work, composition is drawn towards no effect as by this many anchors. That term is
/// scaled up, so that the same ridge leaves it free.
const RIDGE: f64 = 10.0;
const MAIN_SCALE: f64 = 30.0;
const FOLDS: usize = 3;

#[derive(Clone, Copy)]
pub struct Elution {
    /// The hydrophobicity of what elutes at its time, less its own.
    pub error: f64,
    pub time_s: f64,
}

/// For each of the cohort's rows, from the shipped network.
///
/// The run's gradient is the trend of its anchors' hydrophobicity through time, whatever its shape. What the network does
/// not know, such as a label or another column, is learnt as a correction by composition, from the other folds.
pub fn predicted(contests: &Contests, times_s: &[f64], cohort: &Cohort) -> Vec<Option<Elution>> {
    let timed = Vec::from_iter(cohort.anchors.iter().copied().filter(|&row| times_s[row].is_finite()));
    if timed.len() < MIN_ANCHORS_WITH_PREDICTIONS || timed.iter().all(|&row| times_s[row] == times_s[timed[0]]) {
        return vec![None; cohort.rows.len()];
    }
    let terms_of =
        |row: usize| Some(terms_beside(contests.peptides[row], hydrophobicity(&contests.peptides[row].parse().ok()?)));
    let anchors = Vec::from_iter(
        timed.into_iter().filter_map(|row| Some((terms_of(row)?, times_s[row], contests.fold(row, FOLDS)))),
    );
    let gradient = Trend::through(anchors.iter().map(|(terms, time_s, _)| (*time_s, terms[TERMS] / MAIN_SCALE)));
    let weights = Vec::from_iter((0..FOLDS).map(|fold| {
        let others = anchors.iter().filter(|anchor| anchor.2 != fold);
        robust_fit(&Vec::from_iter(others.map(|&(terms, time_s, _)| (terms, gradient.at(time_s)))), RIDGE)
    }));
    let corrected = |terms: &[f64], fold: usize| Some(dot(terms, weights[fold].as_ref()?));
    let clock =
        Trend::through(anchors.iter().filter_map(|(terms, time_s, fold)| Some((corrected(terms, *fold)?, *time_s))));
    let elution = |&row: &usize| {
        let own = corrected(&terms_of(row)?, contests.fold(row, FOLDS))?;
        times_s[row].is_finite().then(|| Elution { error: gradient.at(times_s[row]) - own, time_s: clock.at(own) })
    };
    cohort.rows.iter().map(elution).collect()
}

/// For each of the cohort's rows, its 1/K0 less that of its charge's anchors of like size and composition. NaN where that
/// is unknown. A compact ion's cross-section grows as its mass to the power 2/3.
pub fn mobility_errors(peptides: &[&str], [mobilities, masses_da, charges]: [&[f64]; 3], cohort: &Cohort) -> Vec<f64> {
    let terms_of = |row: usize| terms_beside(peptides[row], (masses_da[row] / 1000.0).powf(2.0 / 3.0));
    let weights = Vec::from_iter((1..=6).map(|charge| {
        let anchors =
            cohort.anchors.iter().filter(|&&row| mobilities[row].is_finite() && charges[row] == f64::from(charge));
        let examples = Vec::from_iter(anchors.map(|&row| (terms_of(row), mobilities[row])));
        (examples.len() >= TERMS).then(|| robust_fit(&examples, RIDGE * RIDGE)).flatten()
    }));
    let error = |row: usize| {
        let weights = weights.get((charges[row] as usize).checked_sub(1)?)?.as_ref()?;
        Some(mobilities[row] - dot(&terms_of(row), weights))
    };
    cohort.rows.iter().map(|&row| error(row).unwrap_or(f64::NAN)).collect()
}

/// For each of `rows`, its time less the predicted one, as a share of the run. NaN where that is unknown.
///
/// The model is additive, and learnt from the run alone. Times are taken as ranks among the anchors, which straightens any
/// gradient. It sees composition only, so a peptide and its reversed decoy get the same prediction.
pub fn errors(peptides: &[&str], times_s: &[f64], anchors: &[usize], rows: &[usize]) -> Vec<f64> {
    let timed = || anchors.iter().copied().filter(|&row| times_s[row].is_finite());
    let mut sorted: Vec<f64> = timed().map(|row| times_s[row]).collect();
    sorted.sort_by(f64::total_cmp);
    let rank = |row: usize| sorted.partition_point(|&time| time < times_s[row]) as f64 / sorted.len() as f64;
    let examples: Vec<_> = timed().map(|row| (terms(peptides[row]), rank(row))).collect();
    let is_learnable = examples.len() >= MIN_PEPTIDES && sorted.first() != sorted.last();
    let Some(weights) = is_learnable.then(|| robust_fit(&examples, 1.0)).flatten() else {
        return vec![f64::NAN; rows.len()];
    };
    let error = |row: usize| rank(row) - dot(&terms(peptides[row]), &weights).clamp(0.0, 1.0);
    rows.iter().map(|&row| if times_s[row].is_finite() { error(row) } else { f64::NAN }).collect()
}

fn terms_beside(proforma: &str, main: f64) -> [f64; TERMS + 1] {
    let mut all = [MAIN_SCALE * main; TERMS + 1];
    all[..TERMS].copy_from_slice(&terms(proforma));
    all
}

fn terms(proforma: &str) -> [f64; TERMS] {
    let mut terms = [0.0; TERMS];
    let (mut length, mut last) = (0.0, b'-');
    for letter in proforma.bytes() {
        if let Ok(at) = RESIDUES.binary_search(&letter) {
            terms[1 + at] += 1.0;
            length += 1.0;
        } else if letter == b'[' {
            terms[if last == b'M' { TERMS - 2 } else { TERMS - 1 }] += 1.0;
        }
        last = letter;
    }
    terms[0] = 1.0;
    // Scaled to vary about as much as a residue's count, since all terms share one ridge.
    terms[TERMS - 3] = 10.0 * f64::ln_1p(length);
    terms
}
