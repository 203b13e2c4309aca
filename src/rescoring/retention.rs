//! How far each match eluted from where its peptide should, by an additive model learnt from the run itself.
//!
//! Times are taken as ranks among the run's good matches, which straightens any gradient. The model sees composition
//! only, so a peptide and its reversed decoy get the same prediction.

use super::regression::{dot, robust_fit};

const RESIDUES: &[u8; 20] = b"ACDEFGHIKLMNPQRSTVWY";
/// 1, the residues, the logarithm of the length, shifts on methionine, and other shifts.
const TERMS: usize = RESIDUES.len() + 4;
/// With fewer peptides for each term, the model would mostly repeat the times that it was given.
const MIN_PEPTIDES: usize = 3 * TERMS;

/// For each of `rows`, its time less the predicted one, as a share of the run. NaN where that is unknown.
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
