use proptest::prelude::*;

use super::*;

/// Few distinct scores, so that ties are common, and fewer decoys among the high ones.
fn entries() -> impl Strategy<Value = (Vec<f64>, Vec<bool>)> {
    let entry = (0..12, 0..20).prop_map(|(score, luck)| (f64::from(score), luck > score + 8));
    prop::collection::vec(entry, 0..60).prop_map(|entries| entries.into_iter().unzip())
}

/// Targets and decoys with scores from `low` to `high`, with the extra decoy if that reaches the top.
fn count(scores: &[f64], is_decoy: &[bool], low: f64, high: f64) -> (f64, f64) {
    let within = |decoy| scores.iter().zip(is_decoy).filter(|e| (low..=high).contains(e.0) && *e.1 == decoy).count();
    let extra = usize::from(scores.iter().all(|&score| score <= high));
    (within(false) as f64, (within(true) + extra) as f64)
}

proptest! {
    #[test]
    fn a_q_value_is_the_lowest_fdr_of_any_threshold_at_or_below((scores, is_decoy) in entries()) {
        for (&score, q) in scores.iter().zip(Ranking::new(&scores, &is_decoy).q_values()) {
            let counts = scores.iter().filter(|&&cut| cut <= score).map(|&cut| count(&scores, &is_decoy, cut, 99.0));
            prop_assert_eq!(q, counts.map(|(targets, decoys)| decoys / targets).fold(1.0, f64::min));
        }
    }

    #[test]
    fn error_probabilities_follow_the_max_min_formula_of_isotonic_regression((scores, is_decoy) in entries()) {
        for (&score, pep) in scores.iter().zip(Ranking::new(&scores, &is_decoy).error_probabilities()) {
            let least_from = |&high: &f64| {
                let counts = scores.iter().filter(|&&low| low <= score).map(|&low| count(&scores, &is_decoy, low, high));
                counts.map(|(targets, decoys)| decoys / targets).fold(1.0, f64::min)
            };
            prop_assert_eq!(pep, scores.iter().filter(|&&high| high >= score).map(least_from).fold(0.0, f64::max));
        }
    }
}

#[test]
fn a_hundred_targets_are_the_fewest_that_reach_one_percent() {
    let accepted = |targets: usize| {
        let scores: Vec<f64> = (0..targets).map(|n| n as f64).collect();
        Ranking::new(&scores, &vec![false; targets]).accepted(0.01)
    };
    assert_eq!((accepted(99), accepted(100)), (None, Some((0.0, 100))));
}
