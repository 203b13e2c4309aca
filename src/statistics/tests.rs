//! The statistics against brute force.

use std::sync::Arc;

use proptest::prelude::*;

use super::{
    alphabet::Alphabet,
    count::count,
    exact::Histogram,
    fast::{Backdrop, Scratch, Tails},
    frequencies::Observed,
    model::Model,
    null::{Null, Question},
    strata::Window,
};
use crate::{
    candidates::Spelling,
    chemistry::{
        composition::{Composition, Residue},
        enzyme::TRYPSIN,
        mass::{PROTON, WATER, residue_da},
        tolerance::Tolerance,
    },
    scoring::{
        Form, SCORERS, Tally,
        evidence::{COMBINED, Evidence, HITS},
        grid::Grid,
        tests::{evidence_of, masses_of, spectrum_of, with_peaks},
    },
};

pub const TOLERANCES: [Tolerance; 2] = [Tolerance::Da(0.5), Tolerance::Da(0.02)];

/// A peptide's spectrum, with all possible peptides of its mass.
pub struct Case {
    pub composition: Composition,
    pub model: Model,
    pub evidence: Evidence,
    pub end: u32,
}

impl Case {
    pub fn new(peptide: &str, charge: u8, tolerance: Tolerance, is_modified: bool, seed: u64) -> Self {
        let mods = ["M+15.994915", "ST+79.966331", "nterm+42.010565"].map(|text| text.parse().unwrap());
        let composition = Composition::robinson(TRYPSIN, &[], if is_modified { &mods } else { &[] });
        let grid = Grid::for_tolerance(tolerance, &composition);
        let masses = masses_of(peptide);
        let evidence = evidence_of(&spectrum_of(&masses, charge, seed), grid, tolerance, seed.is_multiple_of(2));
        let end = masses.iter().map(|&mass| grid.cells(mass)).sum();
        Self { model: Model::new(&composition, grid, grid.mass_da(end) + 10.0), composition, evidence, end }
    }

    /// Every peptide that ends at `end`, with its share of the weight.
    pub fn peptides(&self) -> Vec<(Vec<f64>, f64)> {
        let cells = |mass: f64| f64::from(self.model.grid.cells(mass));
        let mut all = enumerate(&self.composition, &cells, self.end.into(), self.end.into());
        let total: f64 = all.iter().map(|peptide| peptide.1).sum();
        all.iter_mut().for_each(|peptide| peptide.1 /= total);
        all
    }

    pub fn tails(&self) -> Tails {
        Tails::new(&self.model, &self.evidence, Backdrop::new(&self.model, &self.evidence, self.end).into(), self.end)
    }

    pub fn tally(&self, masses: &[f64], lane: usize) -> Tally {
        self.evidence.along_one(masses).tally(lane)
    }
}

/// Every peptide whose residues' sizes add up to between `low` and `high`, with its weight.
fn enumerate(composition: &Composition, size: &dyn Fn(f64) -> f64, low: f64, high: f64) -> Vec<(Vec<f64>, f64)> {
    let grown = |(masses, weight, sum): &(Vec<f64>, f64, f64), residue: &Residue| {
        ([masses, &[residue.mass_da][..]].concat(), weight * residue.frequency, sum + size(residue.mass_da))
    };
    let shortest_last = composition.last.iter().map(|residue| size(residue.mass_da)).fold(f64::MAX, f64::min);
    let mut open: Vec<_> = composition.first.iter().map(|residue| grown(&(Vec::new(), 1.0, 0.0), residue)).collect();
    let mut whole = Vec::new();
    while let Some(prefix) = open.pop() {
        let closes = |residue: &&Residue| (low..=high).contains(&(prefix.2 + size(residue.mass_da)));
        whole.extend(composition.last.iter().filter(closes).map(|r| grown(&prefix, r)).map(|p| (p.0, p.1)));
        let fits = |residue: &&Residue| prefix.2 + size(residue.mass_da) + shortest_last <= high;
        open.extend(composition.inner.iter().filter(fits).map(|residue| grown(&prefix, residue)));
    }
    whole
}

fn lanes() -> impl Iterator<Item = (usize, Form)> {
    SCORERS.iter().map(|scorer| scorer.form).enumerate().chain([(COMBINED, Form::Sum)])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn histograms_hold_what_enumeration_finds(
        peptide in "[GASPVTLNDEM]{4}[KR]", charge in 1u8..4, resolution in 0..2usize, is_modified: bool, seed: u64,
    ) {
        let case = Case::new(&peptide, charge, TOLERANCES[resolution], is_modified, seed);
        let peptides = case.peptides();
        for (lane, form) in lanes() {
            let histogram = Histogram::new(&case.model, &case.evidence, lane, form, case.end);
            let rounded = |masses: &[f64]| {
                let (mut cell, mut quanta, mut b, mut y) = (0, 0, 0.0, 0.0);
                for &mass in &masses[..masses.len() - 1] {
                    cell += case.model.grid.cells(mass);
                    let [prefix, suffix] = case.evidence.at(cell, case.end);
                    let parts = [prefix[lane], suffix[lane], case.evidence.per_bond[lane]];
                    quanta += histogram.rounding.quanta(parts.map(f64::from).iter().sum());
                    (b, y) = (b + prefix[HITS], y + suffix[HITS]);
                }
                let sum = f64::from(quanta) * histogram.rounding.quantum;
                form.score(Tally { sum, length: masses.len() as u32, b: b as u32, y: y as u32 })
            };
            let scores: Vec<f64> = peptides.iter().map(|peptide| rounded(&peptide.0)).collect();
            let bins = histogram.bins();
            prop_assert_eq!(bins.iter().map(|bin| bin.count).sum::<f64>(), peptides.len() as f64);
            for same in bins.chunk_by(|a, b| a.score == b.score) {
                let members = || peptides.iter().zip(&scores).filter(|(_, score)| **score == same[0].score);
                prop_assert_eq!(same.iter().map(|bin| bin.count).sum::<f64>(), members().count() as f64);
                let weight: f64 = members().map(|(peptide, _)| peptide.1).sum();
                prop_assert!((same.iter().map(|bin| bin.weight).sum::<f64>() / weight - 1.0).abs() < 1e-9);
            }
            let best = peptides.iter().map(|peptide| form.score(case.tally(&peptide.0, lane))).fold(f64::MIN, f64::max);
            prop_assert!((histogram.best_possible() - best).abs() <= 1e-4 * best.abs().max(1.0));
        }
    }

    #[test]
    fn counts_are_those_of_enumeration(mass in 150.0..520.0f64, width in 0.001..3.0f64, is_tryptic: bool) {
        let enzyme = if is_tryptic { TRYPSIN } else { "none".parse().unwrap() };
        let composition = Composition::robinson(enzyme, &[], &["M+15.994915".parse().unwrap()]);
        // A peptide within rounding of an edge may fall on either side.
        let [inner, outer] = [-3e-4, 3e-4].map(|off| {
            enumerate(&composition, &|mass| mass, mass - WATER - width - off, mass - WATER + width + off)
        });
        let census = count(&composition, mass, width);
        prop_assert!((inner.len() as f64..=outer.len() as f64).contains(&census.peptides));
        if inner.len() == outer.len() {
            let lengths = || inner.iter().map(|peptide| peptide.0.len() as u16);
            prop_assert_eq!(census.lengths, lengths().min().zip(lengths().max()));
        }
    }
}

/// The median and the worst of |log10 (found / right)|.
fn misses(mut ln_ratios: Vec<f64>) -> (f64, f64) {
    assert!(ln_ratios.len() >= 6, "only {} values", ln_ratios.len());
    ln_ratios.iter_mut().for_each(|ratio| *ratio = ratio.abs() / std::f64::consts::LN_10);
    ln_ratios.sort_by(f64::total_cmp);
    (ln_ratios[ln_ratios.len() / 2], ln_ratios[ln_ratios.len() - 1])
}

#[test]
fn pvalues_are_the_share_of_enumerated_peptides_that_score_as_well() {
    for tolerance in TOLERANCES {
        let cases =
            [("GASVLEK", 1), ("ADGTPVR", 2), ("SLGENAK", 3)].map(|(p, seed)| Case::new(p, 2, tolerance, false, seed));
        let peptides = cases.each_ref().map(Case::peptides);
        for (lane, form) in lanes() {
            let (mut fast, mut exact) = (Vec::new(), Vec::new());
            for (case, peptides) in cases.iter().zip(&peptides) {
                let mut scored: Vec<_> = peptides.iter().map(|p| (case.tally(&p.0, lane), p.1)).collect();
                scored.sort_by(|a, b| form.score(b.0).total_cmp(&form.score(a.0)));
                let histogram = Histogram::new(&case.model, &case.evidence, lane, form, case.end);
                let mut tails = case.tails();
                for share in [0.1, 0.03, 0.01] {
                    let mut above = 0.0;
                    let tally = scored.iter().find(|p| (above += p.1, above >= share).1).unwrap().0;
                    let right: f64 = scored.iter().filter(|p| form.score(p.0) >= form.score(tally)).map(|p| p.1).sum();
                    fast.push(
                        tails.ln_p(&case.model, &case.evidence, (lane, form), tally, &mut Scratch::default())
                            - right.ln(),
                    );
                    exact.push((histogram.tail(form.score(tally)).weight / right).ln());
                }
            }
            let (fast, exact) = (misses(fast), misses(exact));
            assert!(fast.0 < 0.15 && fast.1 < 0.45, "fast, lane {lane} at {tolerance}: {fast:?}");
            assert!(exact.0 < 0.1 && exact.1 < 0.31, "exact, lane {lane} at {tolerance}: {exact:?}");
        }
    }
}

#[test]
fn fast_tails_follow_the_histograms_of_long_peptides() {
    for tolerance in TOLERANCES {
        let cases =
            [("LVNELTEFAK", 2, 1), ("HLVDEPQNLLK", 3, 2)].map(|(p, z, seed)| Case::new(p, z, tolerance, false, seed));
        for (lane, form) in lanes() {
            for case in &cases {
                let histogram = Histogram::new(&case.model, &case.evidence, lane, form, case.end);
                let mut tails = case.tails();
                let bins = histogram.bins();
                for share in [1e-2, 1e-4, 1e-6] {
                    let mut above = 0.0;
                    let score = bins.iter().rev().find(|bin| (above += bin.weight, above >= share).1).unwrap().score;
                    let unit = Tally { sum: 1.0, length: 10, b: 1, y: 0 };
                    let sum =
                        if let Form::Factorial = form { 10f64.powf(score / 4.0) } else { score / form.score(unit) };
                    let fast = tails.ln_p(
                        &case.model,
                        &case.evidence,
                        (lane, form),
                        Tally { sum, ..unit },
                        &mut Scratch::default(),
                    );
                    let (fast, right) = (fast / std::f64::consts::LN_10, histogram.tail(score).weight.log10());
                    assert!(
                        (fast - right).abs() < (-0.1 * right).max(0.4),
                        "lane {lane}, {tolerance}: {fast} for {right}"
                    );
                }
            }
        }
    }
}

#[test]
fn hyperscore_keeps_its_tail_where_random_peptides_match_many_ions() {
    let case = Case::new("LVNELTEFAKHLVDEPQNLLK", 4, TOLERANCES[0], false, 5);
    let histogram = Histogram::new(&case.model, &case.evidence, 2, Form::Factorial, case.end);
    for score in [18.0, 22.0, 28.0] {
        let tally = Tally { sum: 10f64.powf(score / 4.0), length: 21, b: 1, y: 0 };
        let fast = case.tails().ln_p(&case.model, &case.evidence, (2, Form::Factorial), tally, &mut Scratch::default());
        let right = histogram.tail(score).weight;
        assert!((0.7..1.4).contains(&(fast.exp() / right)), "{score}: {} for {right}", fast.exp());
    }
}

#[test]
fn a_lone_peak_that_only_some_ends_reach_is_no_striking_match() {
    let (tolerance, masses) = (TOLERANCES[1], masses_of("GASVLEK"));
    let mut case = Case::new("GASVLEK", 2, tolerance, false, 1);
    let (grid, sum_da) = (case.model.grid, masses.iter().sum::<f64>());
    let model = Arc::new(Model::new(&case.composition, grid, sum_da + 10.0));
    let cells = |mass: f64| f64::from(grid.cells(mass));
    for step in -4..=4 {
        // The peak is at the last b ion, and the precursor lies to the other side.
        let (off_da, last_b) = (0.004 * f64::from(step), sum_da - masses[6] + PROTON);
        case.evidence = evidence_of(&with_peaks(&masses, 2, vec![(last_b + off_da, 50.0)]), grid, tolerance, false);
        let centre_da = sum_da + WATER - off_da;
        let range = centre_da - 0.03..=centre_da + 0.03;
        let all = enumerate(&case.composition, &cells, grid.end(*range.start()).into(), grid.end(*range.end()).into());
        let window = Window { centre_da, ranges_da: vec![range], fragment_tolerance_da: 0.02 };
        let (form, tally) = (Form::Factorial, case.tally(&masses, 2));
        let as_good = all.iter().filter(|peptide| form.score(case.tally(&peptide.0, 2)) >= form.score(tally));
        let right = as_good.map(|peptide| peptide.1).sum::<f64>() / all.iter().map(|peptide| peptide.1).sum::<f64>();
        let question = Question { lane: 2, form, tally, end: case.end, ln_weight: f64::MIN };
        let mut null = Null::new(model.clone(), &case.evidence, &window, &<_>::default());
        let found = null.ask(&case.evidence, question, &mut Scratch::default()).ln_p.exp();
        assert!(found > 0.1 * right, "{off_da}: {found} for {right}");
    }
}

#[test]
fn a_count_at_ten_thousand_daltons_grows_as_the_lighter_ones_do() {
    let composition = Composition::robinson(TRYPSIN, &[], &[]);
    let at = |cell: u32| super::count::count_paths(&Alphabet::new(&composition, Grid::UNIT), cell..=cell).peptides.ln();
    // Counts grow as exp(k · mass), where Σ exp(−k · residue) = 1.
    let k = (at(10_000) - at(9_000)) / 1000.0;
    let sum: f64 = composition.inner.iter().map(|r| (-k * f64::from(Grid::UNIT.cells(r.mass_da))).exp()).sum();
    assert!((sum - 1.0).abs() < 1e-6, "{sum}");
}

#[test]
fn modified_residues_share_their_residues_frequency_with_a_pseudocount() {
    let plain = Composition::robinson(TRYPSIN, &[], &[]);
    let spelling = |shift: f64| {
        let mut masses_da = masses_of("AMK");
        masses_da[1] += shift;
        Spelling { letters: b"AMK".to_vec(), masses_da }
    };
    let frequency = |composition: &Composition, letter: u8, shift: f64| {
        let is_it = |r: &&Residue| (r.mass_da - residue_da(letter).unwrap() - shift).abs() < 1e-3;
        composition.inner.iter().find(is_it).unwrap().frequency
    };
    let mut observed = Observed::default();
    [0.0, 0.0, 16.0].map(spelling).iter().for_each(|spelling| observed.add(spelling));
    let (few, robinson) = (observed.composition(&plain), frequency(&plain, b'M', 0.0));
    assert!((frequency(&few, b'M', 0.0) / robinson - 0.75).abs() < 1e-9);
    assert!((frequency(&few, b'M', 16.0) / robinson - 0.25).abs() < 1e-9);
    // From 2,000 candidates on their own residues count: here M 2,002 times, and one each for the 19 letters.
    (0..2000).for_each(|_| observed.add(&spelling(0.0)));
    assert!((frequency(&observed.composition(&plain), b'M', 0.0) - 2003.0 / 2022.0).abs() < 1e-9);
}
