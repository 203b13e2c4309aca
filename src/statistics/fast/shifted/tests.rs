//! The null of shifted peptides against random ones.

use super::*;
use crate::{
    chemistry::composition::Residue,
    scoring::evidence::COMBINED,
    statistics::tests::{Case, TOLERANCES},
};

const SPAN_DA: (f64, f64) = (-100.0, 300.0);

/// The combined scores of random peptides with a shift, best first, one for each placement.
fn random_scores(case: &Case, end_da: f64, count: usize) -> Vec<f64> {
    let (mut random, mut scores) = (fastrand::Rng::with_seed(1), Vec::new());
    let mut draw = |residues: &[Residue]| {
        let mut left = random.f64();
        let is_drawn = |residue: &&Residue| {
            left -= residue.frequency;
            left < 0.0
        };
        residues.iter().find(is_drawn).unwrap_or(&residues[0]).mass_da
    };
    while scores.len() < count {
        let mut masses_da = vec![draw(&case.composition.first), draw(&case.composition.last)];
        while end_da - masses_da.iter().sum::<f64>() >= SPAN_DA.0 {
            let shift_da = end_da - masses_da.iter().sum::<f64>();
            for at in (0..masses_da.len()).filter(|&at| shift_da <= SPAN_DA.1 && masses_da[at] + shift_da > 24.0) {
                let mut shifted_da = masses_da.clone();
                shifted_da[at] += shift_da;
                scores.push(case.tally(&shifted_da, COMBINED).sum);
            }
            masses_da.insert(masses_da.len() - 1, draw(&case.composition.inner));
        }
    }
    scores.sort_by(|a, b| b.total_cmp(a));
    scores
}

#[test]
fn the_tail_is_that_of_random_shifted_peptides_at_any_mass_defect() {
    for (tolerance, off_da) in [(TOLERANCES[0], 0.0), (TOLERANCES[1], 0.0), (TOLERANCES[1], 0.47)] {
        let case = Case::new("LVNELTEFAK", 2, tolerance, false, 3);
        let end_da = case.model.grid.mass_da(case.end) + off_da;
        let (scores, end) = (random_scores(&case, end_da, 600_000), case.model.grid.cells(end_da));
        let tally = case.tally(&[100.0, 100.0], COMBINED);
        let mut null = ShiftedNull::new(Arc::new(case.model), &case.evidence, end, &[SPAN_DA]);
        for share in [1e-2, 1e-3, 2e-4] {
            let tally = crate::scoring::Tally { sum: scores[(share * scores.len() as f64) as usize], ..tally };
            let question = Question { lane: COMBINED, form: Form::Sum, tally, end, ln_weight: -100.0 };
            let ratio = null.ask(&case.evidence, question).ln_p.exp() / share;
            assert!((0.5..2.0).contains(&ratio), "{tolerance}, {off_da} Da off: {ratio} times {share}");
        }
    }
}

#[test]
fn sites_and_rows_give_the_sums_of_the_plain_sweep() {
    for seed in 0..3 {
        let case = Case::new("LVNELTEFAK", 2, TOLERANCES[1], false, seed);
        let null = ShiftedNull::new(Arc::new(case.model), &case.evidence, case.end, &[SPAN_DA]);
        for half in &null.halves {
            let (model, unit) = (&null.model, null.units[COMBINED]);
            let [fast, plain] = [Half::sweep, Half::cell_by_cell].map(|sweep| {
                let mut sums = [0.0; 8];
                sweep(half, model, &case.evidence, COMBINED, unit)
                    .iter()
                    .for_each(|row| add_times(&mut sums, row, 1.0));
                sums.map(f64::ln)
            });
            // The highest tilts lean on ladders of weak cells, which rows do not follow.
            for (tilt, share) in [0.05, 0.05, 0.05, 0.05, 0.05, 0.15, 0.15, 0.15].into_iter().enumerate() {
                let allowed = 0.15 + share * plain[tilt].abs();
                assert!((fast[tilt] - plain[tilt]).abs() < allowed, "seed {seed}: {fast:?} for {plain:?}");
            }
        }
    }
}
