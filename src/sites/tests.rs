//! Placements against brute force, and their probabilities against a known truth.

use std::collections::BTreeSet;

use super::{
    calibration::{Fit, Rates, SHARPNESS},
    ions::{End, Ions, Loss},
    layout::{Layout, Rules},
    placements::{Scorer, weigh},
};
use crate::{
    chemistry::{mass::PROTON, peptide::Peptide, tolerance::Tolerance},
    scoring::tests::{spectrum_of, with_peaks},
    settings::Candidates,
    spectrum::Activation,
};

const FINE: Tolerance = Tolerance::Da(0.02);

fn layout(peptide: &str) -> Layout {
    let variable = ["STY+79.966331", "M+15.994915", "K:Acetyl", "nterm+42.010565", "S+203.079373"];
    let variable_mods = variable.map(|text| text.parse().unwrap()).into();
    let fixed_mods = ["C+57.021464", "K+229.162932"].map(|text| text.parse().unwrap()).into();
    let rules = Rules::new(&Candidates { variable_mods, fixed_mods, ..Candidates::default() });
    rules.lay_out(&peptide.parse().unwrap()).unwrap()
}

fn placements(layout: &Layout) -> Vec<String> {
    let mut all = Vec::new();
    layout.for_each_placement(&mut |marks| all.push(layout.peptide(marks).to_string()));
    all
}

fn masses_da(peptide: &str) -> Vec<f64> {
    peptide.parse::<Peptide>().unwrap().residue_masses().collect()
}

#[test]
fn a_name_leaves_the_fixed_modification_behind_when_it_moves() {
    let expected = ["AK[+42.0106]C[+57.0215]K[+229.1629]", "AK[+229.1629]C[+57.0215]K[+42.0106]"];
    assert_eq!(placements(&layout(expected[1])), expected);
}

#[test]
fn an_unexplained_mass_keeps_its_residue() {
    assert_eq!(
        placements(&layout("S[+12.3400]T[+79.9663]YR")),
        ["S[+12.3400]T[+79.9663]YR", "S[+12.3400]TY[+79.9663]R"]
    );
}

#[test]
fn every_placement_is_listed_once_where_kinds_compete_for_residues() {
    let found = placements(&layout("S[+79.9663]T[+79.9663]S[+203.0794]AYSR"));
    let (letters, mut expected) = ("STSAYSR", BTreeSet::new());
    for code in 0..3usize.pow(7) {
        let tags = Vec::from_iter((0..7).map(|at| ["", "[+79.9663]", "[+203.0794]"][code / 3usize.pow(at) % 3]));
        let text = String::from_iter(letters.chars().zip(tags).map(|(letter, tag)| format!("{letter}{tag}")));
        let count = |parts: &[&str]| parts.iter().map(|part| text.matches(part).count()).sum::<usize>();
        if count(&["["]) == 3 && count(&["S[+79", "T[+79", "Y[+79"]) == 2 && count(&["S[+203"]) == 1 {
            expected.insert(text);
        }
    }
    assert_eq!((found.len(), BTreeSet::from_iter(found)), (18, expected));
}

#[test]
fn remembered_fragments_give_the_score_of_looking_each_one_up() {
    let text = "S[+79.9663]M[+15.9949]TAY[+79.9663]MSR";
    let (layout, ions) = (layout(text), Ions::new(&spectrum_of(&masses_da(text), 3, 1), 3, Tolerance::Da(0.5), &[]));
    let mut scorer = Scorer::new(&layout, &ions);
    layout.for_each_placement(&mut |marks| {
        let peptide = layout.peptide(marks);
        let fragment = |end: End, part: std::ops::Range<usize>| {
            let has = |letters: &[u8]| {
                part.clone().any(|at| letters.contains(&peptide.residues[at]) && peptide.shifts_da[at] > 0.0)
            };
            let losses = [(&b"M"[..], Loss { da: 63.998285, odds: 0.1 }), (b"ST", Loss { da: 97.976896, odds: 0.35 })];
            let losses = Vec::from_iter(losses.into_iter().filter(|loss| has(loss.0)).map(|loss| loss.1));
            ions.evidence(end, peptide.residue_masses().skip(part.start).take(part.len()).sum(), &losses)
        };
        let plain: f32 = (1..8).map(|bond| fragment(End::N, 0..bond) + fragment(End::C, bond..8)).sum();
        assert!((scorer.score(marks) - plain).abs() < 1e-3, "{peptide}");
    });
}

/// The best placement and its raw share, in a spectrum of noise and of the C-terminal fragments from these residues on.
fn placed(truth: &str, starts: &[usize], offset_da: f64, activation: Activation) -> (String, f32) {
    let masses_da = masses_da(truth);
    let ions = starts.iter().map(|&start| (masses_da[start..].iter().sum::<f64>() + offset_da + PROTON, 100.0));
    let noise = (0..30).map(|at| (150.45 + 23.0 * f64::from(at), 10.0));
    let mut spectrum = with_peaks(&masses_da, 2, ions.chain(noise));
    spectrum.acquisition.activation = Some(activation);
    let layout = layout("AS[+79.9663]GTLEYR");
    let verdict = weigh(&layout, &Ions::new(&spectrum, 2, FINE, &[]), true);
    (layout.peptide(&verdict.best).to_string(), verdict.whole[SHARPNESS.len() - 1])
}

#[test]
fn only_the_ions_between_two_sites_tell_them_apart() {
    let (truth, y_da, z_da) = ("ASGT[+79.9663]LEYR", 18.010565, 1.991841);
    let is_sure = |(peptide, share): (String, f32)| peptide == truth && share > 0.9;
    assert!(is_sure(placed(truth, &[2, 3, 4, 5], y_da, Activation::Hcd)));
    assert!(is_sure(placed(truth, &[2, 3, 4, 5], z_da, Activation::Etd)));
    assert!(!is_sure(placed(truth, &[2, 3, 4, 5], z_da, Activation::Hcd)));
    let (peptide, share) = placed(truth, &[1, 4, 5, 6], y_da, Activation::Hcd);
    assert!(peptide.starts_with("AS[") && (0.5..0.65).contains(&share), "{peptide}: {share}");
}

#[test]
fn the_loss_of_phosphoric_acid_places_a_phosphate_after_collisions_only() {
    let (truth, lost_da) = ("ASGT[+79.9663]LEYR", 18.010565 - 97.976896);
    assert_eq!(placed(truth, &[2, 3], lost_da, Activation::Cid).0, truth);
    assert_eq!(placed(truth, &[2, 3], lost_da, Activation::Etd), ("AS[+79.9663]GTLEYR".into(), 1.0 / 3.0));
}

/// A residue's score is normal, and higher at the true site. The likelihood is exp(β · score) for β = 0.35.
#[test]
fn decoy_residues_find_the_true_sharpness_and_the_rate_holds() {
    let (mut random, mut fit, mut rows) = (fastrand::Rng::with_seed(1), Fit::new(), Vec::new());
    for _ in 0..5000 {
        let mut normal = || (0..12).map(|_| random.f32()).sum::<f32>() - 6.0;
        let scores: [f32; 12] = std::array::from_fn(|at| (normal() + if at == 0 { 2.5 } else { 0.0 }) * 2.5 / 0.35);
        let sum = |among: &[f32], sharpness: f32| among.iter().map(|score| (sharpness * score).exp()).sum::<f32>();
        let best = scores[..3].iter().copied().fold(f32::MIN, f32::max);
        fit.add(&SHARPNESS.map(|sharpness| sum(&scores[..3], sharpness) / sum(&scores, sharpness)));
        rows.push((
            SHARPNESS.map(|sharpness| sum(&[best], sharpness) / sum(&scores[..3], sharpness)),
            best != scores[0],
        ));
    }
    let probabilities = Vec::from_iter(rows.iter().map(|row| fit.best().probability(&row.0)));
    let rates = Rates::new(probabilities.clone());
    for level in [0.01, 0.05] {
        let taken = Vec::from_iter(rows.iter().zip(&probabilities).filter(|row| rates.at(*row.1) <= level));
        let wrong = taken.iter().filter(|row| row.0.1).count() as f64 / taken.len() as f64;
        assert!((0.6 * level..1.4 * level).contains(&wrong), "{wrong} at {level}");
    }
}
