//! P-values over a whole window of mass, against the histograms of all its ends.

use std::{ops::RangeInclusive, sync::Arc};

use super::{
    exact::Histogram,
    fast::Scratch,
    model::Model,
    null::{Null, Question},
    strata::Window,
    tests::{Case, TOLERANCES},
};
use crate::{
    chemistry::{
        mass::{PROTON, WATER},
        tolerance::Tolerance,
    },
    scoring::{
        Form, Tally,
        evidence::COMBINED,
        tests::{evidence_of, masses_of, with_peaks},
    },
};

const HYPERSCORE: usize = 2;

/// The null of a precursor that was measured 0.01 Da too high, with the cells of its window.
fn null_of(case: &Case, tolerance: Tolerance, width_da: f64) -> (Arc<Model>, Null, RangeInclusive<u32>) {
    let grid = case.model.grid;
    let centre_da = grid.mass_da(case.end) + WATER + 0.01;
    let (low_da, high_da) = (centre_da - width_da, centre_da + width_da);
    let window =
        Window { centre_da, ranges_da: vec![low_da..=high_da], fragment_tolerance_da: tolerance.da_at(1000.0) };
    let model = Arc::new(Model::new(&case.composition, grid, centre_da));
    (model.clone(), Null::new(model, &case.evidence, &window, &<_>::default()), grid.end(low_da)..=grid.end(high_da))
}

/// The share of a window's weight whose P is `pvalue` or less, over `pvalue`: first as it is asked for, and then as if
/// no peptide's own end were known.
fn false_hits(case: &Case, tolerance: Tolerance, pvalue: f64) -> [f64; 2] {
    let ((model, mut null, ends), mut scratch) = (null_of(case, tolerance, 0.03), Scratch::default());
    let (mut hits, mut total) = ([0.0; 2], 0.0);
    for (own, weight) in ends.filter_map(|end| Some((end, model.weight_to(end)?))) {
        let histogram = Histogram::new(&model, &case.evidence, COMBINED, Form::Sum, own);
        for (hits, end) in hits.iter_mut().zip([own, 0]) {
            let is_hit = |&sum: &f64| {
                let (tally, ln_weight) = (Tally { sum, ..Tally::default() }, f64::MIN);
                let question = Question { lane: COMBINED, form: Form::Sum, tally, end, ln_weight };
                null.ask(&case.evidence, question, &mut scratch).ln_p <= pvalue.ln()
            };
            *hits += (0..2000).map(f64::from).find(is_hit).map_or(0.0, |sum| weight * histogram.tail(sum).weight);
        }
        total += weight;
    }
    hits.map(|hits| hits / total / pvalue)
}

#[test]
fn a_tight_tolerance_gives_no_more_false_hits_than_promised() {
    let (tolerance, peptides) = (Tolerance::Da(0.01), ["LVNELTEFAK", "AEFVEVTK", "YLYELAR", "DLGEEHFK"]);
    let mut means = [0.0; 2];
    for (seed, peptide) in (1..).zip(peptides) {
        let ratios = false_hits(&Case::new(peptide, 2, tolerance, false, seed), tolerance, 1e-5);
        means.iter_mut().zip(ratios).for_each(|(mean, ratio)| *mean += ratio / peptides.len() as f64);
    }
    let [found, without_own_end] = means;
    assert!((0.5..1.5).contains(&found) && without_own_end > 2.0, "{means:?}");
}

#[test]
fn no_pvalue_depends_on_the_order_of_the_questions() {
    for tolerance in TOLERANCES {
        let case = Case::new("LVNELTEFAKHLVDEPQNLLK", 4, tolerance, false, 5);
        let question = |number: u32| {
            let hyperscore = Tally { sum: 10f64.powf(f64::from(number)), length: 21, b: 1, y: 0 };
            let combined = Tally { sum: f64::from(10 * number), ..hyperscore };
            let end = case.end + number % 3;
            [(HYPERSCORE, Form::Factorial, hyperscore), (COMBINED, Form::Sum, combined)]
                .map(|(lane, form, tally)| Question { lane, form, tally, end, ln_weight: -200.0 })
        };
        let mut questions: Vec<Question> = (1..20).flat_map(question).collect();
        let answers = |questions: &[Question]| -> Vec<f64> {
            let (mut null, mut scratch) = (null_of(&case, tolerance, 1.2).1, Scratch::default());
            questions.iter().map(|&question| null.ask(&case.evidence, question, &mut scratch).ln_p).collect()
        };
        let mut rising = answers(&questions);
        questions.reverse();
        rising.reverse();
        assert_eq!(answers(&questions), rising, "{tolerance}");
    }
}

#[test]
fn a_lone_peak_at_a_cell_that_few_paths_cross_keeps_their_share() {
    let (tolerance, masses) = (TOLERANCES[1], masses_of("CMCMCLLLLLK"));
    let mut case = Case::new("CMCMCLLLLLK", 2, tolerance, false, 1);
    let b5 = (masses[..5].iter().sum::<f64>() + PROTON, 50.0);
    case.evidence = evidence_of(&with_peaks(&masses, 2, [b5]), case.model.grid, tolerance, false);
    let (paths, cell) = (&case.model.paths, case.model.grid.path(&masses).nth(4).unwrap());
    let crossing = f64::from(paths.through(cell, case.end)) / paths.total(case.end);
    for (lane, form) in [(HYPERSCORE, Form::Factorial), (COMBINED, Form::Sum)] {
        let tally = case.tally(&masses, lane);
        let tally = Tally { sum: tally.sum - 0.2 * tally.sum.abs(), ..tally };
        let found = case.tails().ln_p(&case.model, &case.evidence, (lane, form), tally, &mut Scratch::default()).exp();
        assert!(crossing < 1e-6 && found > 0.1 * crossing, "lane {lane}: {found} for {crossing}");
    }
}
