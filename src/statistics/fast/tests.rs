//! The vector kernels against their plain twins, and against enumeration.

use fearless_simd::Level;

use super::{
    Backdrop, Course, Scratch, Tails,
    bridge::Bridge,
    rows::Rows,
    tilts::{POWERS, TILTS},
};
use crate::{
    chemistry::{
        composition::{Composition, Residue},
        mass::residue_da,
    },
    scoring::{
        Form,
        evidence::COMBINED,
        grid::Grid,
        tests::{evidence_of_the_worked_example, instruction_sets, masses_of},
    },
    statistics::{
        alphabet::{Alphabet, Step},
        exact::Histogram,
        model::Model,
        tests::{Case, TOLERANCES},
    },
};

/// The weight that these steps bring to a row.
fn stepped(steps: &[Step], rows: &[f64], row: usize) -> f64 {
    steps.iter().filter(|step| step.cells as usize <= row).map(|s| s.weight * rows[row - s.cells as usize]).sum()
}

/// One tilt at a time, in f64, with no blocks and no rescaling.
fn plain_rows(rows: &Rows, alphabet: &Alphabet, (lane, tilt, bond): (usize, usize, f64)) -> f64 {
    let mut sums = Vec::new();
    for row in 0..rows.end {
        let first: f64 = alphabet.first.iter().filter(|step| step.cells as usize == row).map(|step| step.weight).sum();
        let factor = bond * f64::from(POWERS[usize::from(rows.levels[row][lane])].0[tilt]);
        sums.push(factor * (first + stepped(&alphabet.inner, &sums, row)));
    }
    stepped(&alphabet.last, &sums, rows.end)
}

fn plain_hops(bridge: &Bridge, alphabet: &Alphabet, factor: impl Fn(usize) -> f64, at: (usize, usize, f64)) -> f64 {
    let (lane, tilt, bond) = at;
    let [mut left, mut one, mut older, mut long] = [(); 4].map(|()| vec![0.0; bridge.end_row + 1]);
    let (firsts, mut links, mut added, mut total) = (bridge.firsts(alphabet), bridge.links.iter(), Vec::new(), 0.0);
    for row in 1..=bridge.end_row {
        let factor = bond * factor(bridge.stretch(row));
        let short = |[one, two]: [f32; 2]| f64::from(one) + factor * f64::from(two);
        long[row] = stepped(&alphabet.inner, &older, row);
        older[row] = factor * (stepped(&alphabet.inner, &one, row) + long[row]);
        one[row] = factor * (f64::from(*firsts.get(row).unwrap_or(&0.0)) + stepped(&alphabet.inner, &left, row));
        for site in bridge.sites.iter().filter(|site| site.row as usize == row - 1) {
            let (between, to_end) = (f64::from(site.between), f64::from(site.to_end.long));
            let from_afar = f64::from(site.from_start.long) * ((1.0 - between) * long[row - 1] + between * long[row]);
            let own_links = links.by_ref().take(site.links as usize);
            let linked: f64 = own_links.map(|link| short(link.weights) * added[link.from as usize]).sum();
            let gain = bond * (f64::from(POWERS[usize::from(site.levels[lane])].0[tilt]) - 1.0);
            let value = gain * (short(site.from_start.short) + from_afar + linked);
            added.push(value);
            total += value * short(site.to_end.short);
            left[row - 1] += value * to_end * (1.0 - between);
            left[row] += value * to_end * between;
        }
    }
    total + stepped(&alphabet.last, &older, bridge.end_row) / f64::from(bridge.coarse_total)
}

fn plain_ln_total(case: &Case, tails: &Tails, lane: usize, per_bond: f64, tilt: usize) -> f64 {
    let at = (lane, tilt, f64::from(tails.bond(lane, per_bond).0[tilt]));
    let factors = &tails.backdrop.factors[lane];
    let factor = |stretch: usize| f64::from(factors[stretch.min(factors.len() - 1)].0[tilt]);
    match &tails.course {
        Course::Unit(rows) => plain_rows(rows, case.model.alphabet(), at).ln(),
        Course::Fine(bridge) => plain_hops(bridge, &case.model.coarse.alphabet, factor, at).ln(),
    }
}

#[test]
fn every_instruction_set_gives_what_the_plain_sweep_gives() {
    let mut scratch = Scratch::default();
    for tolerance in TOLERANCES {
        // The long one's ladder would overflow f32 many times over.
        for peptide in ["GASVLEK", "LVNELTEFAKHLVDEPQNLLGGSAVDTEFAAPGSLLEDVK", "YLYELAR"] {
            let case = Case::new(peptide, 3, tolerance, true, 7);
            let tails = case.tails();
            for (lane, per_bond) in [(0, -3.0), (0, 0.0), (3, 0.0), (COMBINED, case.evidence.per_bond[COMBINED].into())]
            {
                let plain: [f64; 8] = std::array::from_fn(|tilt| plain_ln_total(&case, &tails, lane, per_bond, tilt));
                for level in instruction_sets() {
                    let found = tails.sweep(level, &case.model, lane, per_bond, &mut scratch);
                    let is_near = found.iter().zip(plain).all(|(a, b)| (a - b).abs() < 1e-3 + 1e-4 * b.abs());
                    assert!(is_near, "{peptide} at {tolerance}, lane {lane}, {level:?}:\n{found:?}\n{plain:?}");
                }
            }
        }
    }
}

#[test]
fn the_sweep_gives_the_cumulants_of_all_enumerated_peptides() {
    // Evidence is rounded to levels. On the fine grid, weak cells and long gaps are averaged too.
    for (tolerance, slack) in TOLERANCES.into_iter().zip([0.01, 0.05]) {
        let case = Case::new("GASVLEK", 2, tolerance, false, 3);
        let tails = case.tails();
        let per_bond = case.evidence.per_bond[COMBINED].into();
        let ln_totals = tails.sweep(Level::new(), &case.model, COMBINED, per_bond, &mut Scratch::default());
        let scored: Vec<_> = case.peptides().iter().map(|p| (case.tally(&p.0, COMBINED).sum, p.1)).collect();
        for (tilt, ln_total) in TILTS.iter().zip(ln_totals) {
            let theta = tilt / f64::from(tails.backdrop.units[COMBINED]);
            let right = scored.iter().map(|(score, weight)| weight * (theta * score).exp()).sum::<f64>().ln();
            assert!((ln_total - ln_totals[0] - right).abs() <= 1e-6 + slack * tilt, "{tolerance}, {tilt}: {right}");
        }
    }
}

#[test]
fn the_worked_example_of_the_method_page_comes_out_as_printed() {
    let residue = |(letter, frequency)| Residue { letter, mass_da: residue_da(letter).unwrap(), frequency };
    let all = [(b'G', 0.5), (b'A', 0.25), (b'Q', 0.25)].map(residue).to_vec();
    let model = Model::new(&Composition { first: all.clone(), inner: all.clone(), last: all }, Grid::UNIT, 300.0);
    let evidence = evidence_of_the_worked_example();
    let scores = ["GQ", "GGA", "QG", "AGG", "GAG"].map(|peptide| evidence.along_one(&masses_of(peptide)).lanes[0]);
    assert_eq!(scores, [1.0, 1.0, 2.0, 2.0, 3.0]);
    assert_eq!(model.weight_to(185), Some(7.0 / 16.0));

    let bins = Histogram::new(&model, &evidence, 0, Form::Sum, 185).bins();
    let bins = Vec::from_iter(bins.iter().map(|bin| (bin.score, bin.count, bin.weight)));
    assert_eq!(bins, [(1.0, 2.0, 3.0 / 7.0), (2.0, 2.0, 3.0 / 7.0), (3.0, 1.0, 1.0 / 7.0)]);

    let tails = Tails::new(&model, &evidence, Backdrop::new(&model, &evidence, 185).into(), 185);
    let ln_totals = tails.sweep(Level::new(), &model, 0, 0.0, &mut Scratch::default());
    assert_eq!(TILTS[2] / f64::from(tails.backdrop.units[0]), 0.5);
    assert!((ln_totals[2] - ln_totals[0] - 0.921).abs() < 5e-4);
}
