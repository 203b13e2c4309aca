use proptest::prelude::*;

use super::{classes::Kind, *};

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

fn confidence(scores: &[f64], is_decoy: &[bool]) -> Confidence {
    Confidence::new(scores.to_vec(), is_decoy.to_vec(), true)
}

proptest! {
    #[test]
    fn a_q_value_is_the_lowest_fdr_of_any_threshold_at_or_below((scores, is_decoy) in entries()) {
        for (&score, q) in scores.iter().zip(confidence(&scores, &is_decoy).q_values) {
            let counts = scores.iter().filter(|&&cut| cut <= score).map(|&cut| count(&scores, &is_decoy, cut, 99.0));
            prop_assert_eq!(q, counts.map(|(targets, decoys)| decoys / targets).fold(1.0, f64::min));
        }
    }

    #[test]
    fn error_probabilities_follow_the_max_min_formula_of_isotonic_regression((scores, is_decoy) in entries()) {
        for (&score, pep) in scores.iter().zip(confidence(&scores, &is_decoy).peps) {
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
    let accepted = |targets: usize| Rates::new((0..targets).map(|n| (n as f64, false))).accepted(0.01);
    assert_eq!((accepted(99), accepted(100)), (None, Some((0.0, 100))));
}

/// The true and the false variants that pass at 1%, over many runs that each have 2,000 plain matches too.
fn variants_that_pass(true_ones: usize, false_ones: usize) -> [usize; 2] {
    let (mut rng, mut passed) = (fastrand::Rng::with_seed(1), [0, 0]);
    for _ in 0..300 {
        let mut entries = Vec::new();
        for (kind, counts) in [(Kind::Plain, [1800, 200]), (Kind::Variant, [true_ones, false_ones])] {
            let class = Class { kind, ..Class::default() };
            entries.extend((0..counts[0]).map(|_| (class, 4.0 + 40.0 * rng.f64(), false)));
            entries.extend((0..counts[1]).map(|_| (class, -(1.0 - rng.f64()).ln(), rng.bool())));
        }
        let rates = ClassRates::new(entries.iter().copied(), true);
        for (at, &(class, score, is_decoy)) in entries[2000..].iter().enumerate() {
            passed[usize::from(at >= true_ones)] += usize::from(!is_decoy && rates.of(class, score).0 <= CONFIDENT);
        }
    }
    passed
}

#[test]
fn a_small_class_keeps_its_good_matches_at_a_true_fdr() {
    for (true_ones, false_ones) in [(30, 400), (30, 8), (5, 100)] {
        let [right, wrong] = variants_that_pass(true_ones, false_ones);
        let promised = CONFIDENT * (right + wrong) as f64;
        assert!(right > 300 * true_ones * 8 / 10, "{true_ones}, {false_ones}: {right}");
        assert!(wrong as f64 <= promised + 2.0 * promised.sqrt(), "{true_ones}, {false_ones}: {right}, {wrong}");
    }
}

#[test]
fn a_class_of_false_matches_does_not_hide_behind_a_good_one() {
    assert!(variants_that_pass(0, 400)[1] <= 9);
}
