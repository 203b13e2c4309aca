//! The score of each spectrum's best match: a cross-validated model where one can be learnt, else the E-value.
//!
//! Features are made without seeing which matches are decoys. Only the model's weights are learnt from the labels,
//! and each match is scored by a model that saw neither it nor any other match of its peptide.

mod cohorts;
mod density;
mod features;
mod model;
mod regression;
mod retention;

use anyhow::Result;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use self::{features::Feature, model::Examples};
use crate::{chemistry::mass::fold_leucine, fdr::Ranking, results::gathered::Gathered};

const FOLDS: usize = 5;
/// Peptides that their E-value alone accepts at this FDR show what a true match looks like.
const ANCHOR_FDR: f64 = 0.03;
/// The fewest distinct peptides, among those matches and among the decoys, that a model is learnt from.
const MIN_ANCHORS: usize = 50;
const MIN_DECOYS: usize = 20;
/// More examples than this would cost time and not change so small a model.
const MAX_EXAMPLES: usize = 20_000;

pub struct Scoring {
    /// Finite. Higher is better.
    pub scores: Vec<f64>,
    /// A sentence on how they were made.
    pub account: String,
    /// Empty if the scores are those of the E-values.
    pub weights: Vec<(String, f64)>,
}

pub fn score(matches: &Gathered, is_decoy: &[bool]) -> Result<Scoring> {
    let (plain, basis) = significance(matches)?;
    let fall_back = |scores, why: &str| {
        Ok(Scoring { scores, account: format!("The score is -log10 of {basis}: {why}."), weights: Vec::new() })
    };
    let (peptides, ranking) = (matches.texts("peptide")?, Ranking::new(&plain, is_decoy));
    let examples = best_of_each(&peptides, &plain, 0..plain.len());
    let decoys = examples.iter().filter(|&&row| is_decoy[row]).count();
    if decoys < MIN_DECOYS {
        let why = format!("rescoring needs {MIN_DECOYS} decoy peptides to learn from, and has {decoys}");
        return fall_back(plain, &why);
    }
    let (scores, labels): (Vec<_>, Vec<_>) = examples.iter().map(|&row| (plain[row], is_decoy[row])).unzip();
    let cut = Ranking::new(&scores, &labels).accepted(ANCHOR_FDR).map_or(f64::INFINITY, |(score, _)| score);
    let anchors = examples.iter().filter(|&&row| plain[row] >= cut).count();
    if anchors < MIN_ANCHORS {
        let why = format!("rescoring needs {MIN_ANCHORS} well-matched peptides to learn from, and has {anchors}");
        return fall_back(plain, &why);
    }
    let features = features::of(matches, &plain, cut)?;
    let folds: Vec<usize> = matches.texts("sequence")?.into_iter().map(fold_of).collect();
    let (scores, weights) = cross_validate(&features, is_decoy, &folds, &sample(examples, &peptides));
    let (before, after) = (merit(&ranking), merit(&Ranking::new(&scores, is_decoy)));
    if after <= before {
        return fall_back(plain, "rescoring found no more matches");
    }
    let account = format!(
        "The score is from a cross-validated model, which finds {:.1}% more matches than {basis} at 1% to 5% FDR.",
        100.0 * (after as f64 / before as f64 - 1.0)
    );
    Ok(Scoring { scores, account, weights: features.into_iter().map(|feature| feature.name).zip(weights).collect() })
}

/// -log10 E, and the name of its column. Where N is unknown, the largest known N stands in, or else 1.
fn significance(matches: &Gathered) -> Result<(Vec<f64>, &'static str)> {
    let (evalues, pvalues) = (matches.numbers("combined_evalue")?, matches.numbers("combined_pvalue")?);
    let most = matches.numbers("candidates")?.into_iter().fold(1.0, f64::max);
    let score = |(&evalue, pvalue): (&f64, f64)| {
        let evalue = if evalue.is_nan() { most * pvalue.min(1.0) } else { evalue };
        0.0 - evalue.clamp(f64::MIN_POSITIVE, f64::MAX).log10()
    };
    let has_evalues = evalues.is_empty() || evalues.iter().any(|evalue| !evalue.is_nan());
    Ok((
        evalues.iter().zip(pvalues).map(score).collect(),
        if has_evalues { "combined_evalue" } else { "combined_pvalue" },
    ))
}

/// Of these rows, the best of each peptide, in rising order. Repeats would count one piece of evidence many times.
fn best_of_each(peptides: &[&str], scores: &[f64], rows: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut best: FxHashMap<&str, usize> = FxHashMap::default();
    for row in rows {
        let best = best.entry(peptides[row]).or_insert(row);
        if scores[row] > scores[*best] {
            *best = row;
        }
    }
    let mut rows: Vec<usize> = best.into_values().collect();
    rows.sort_unstable();
    rows
}

fn sample(mut rows: Vec<usize>, peptides: &[&str]) -> Vec<usize> {
    if rows.len() > MAX_EXAMPLES {
        rows.sort_by_cached_key(|&row| xxh3_64(peptides[row].as_bytes()));
        rows.truncate(MAX_EXAMPLES);
        rows.sort_unstable();
    }
    rows
}

/// By composition, so that a peptide's repeats, its modified forms and its reversed decoy all share a fold.
fn fold_of(sequence: &str) -> usize {
    let sum = sequence.bytes().fold(0_u64, |sum, letter| sum.wrapping_add(xxh3_64(&[fold_leucine(letter)])));
    (xxh3_64(&sum.to_le_bytes()) % FOLDS as u64) as usize
}

/// Scores each fold by a model of the others' examples. Also gives the mean weights, for one standard deviation.
fn cross_validate(
    features: &[Feature],
    is_decoy: &[bool],
    folds: &[usize],
    examples: &[usize],
) -> (Vec<f64>, Vec<f64>) {
    let (mut scores, mut weights) = (vec![0.0; folds.len()], vec![0.0; features.len()]);
    for fold in 0..FOLDS {
        let others: Vec<usize> = examples.iter().copied().filter(|&row| folds[row] != fold).collect();
        let model = Examples::new(features, is_decoy, &others).fit();
        for row in (0..folds.len()).filter(|&row| folds[row] == fold) {
            scores[row] = model.log_odds(features, row);
        }
        for ((sum, weight), feature) in weights.iter_mut().zip(model.weights()).zip(features) {
            *sum += weight * feature.deviation(examples) / FOLDS as f64;
        }
    }
    (scores, weights)
}

/// Targets accepted, summed over five FDRs: at one alone, a single decoy could decide.
fn merit(ranking: &Ranking) -> usize {
    [0.01, 0.02, 0.03, 0.04, 0.05].iter().filter_map(|&fdr| ranking.accepted(fdr)).map(|(_, targets)| targets).sum()
}
