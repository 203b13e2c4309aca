//! The composition is that of the candidates.

use std::collections::BTreeMap;

use super::{plain::all_forms, *};
use crate::chemistry::composition::Residue;

fn random_proteins(count: usize, letters: &[u8]) -> Vec<Protein> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sequence = || Vec::from_iter((0..100).map(|_| letters[random.usize(..letters.len())]));
    (0..count).map(|number| Protein::new(format!("p{number}"), sequence())).collect()
}

/// The largest difference in the share of any one mass.
fn distance(residues: &[Residue], masses_da: &[f64]) -> f64 {
    let mut differences = BTreeMap::new();
    let counted = masses_da.iter().map(|&da| (da, -1.0 / masses_da.len() as f64));
    for (da, share) in residues.iter().map(|residue| (residue.mass_da, residue.frequency)).chain(counted) {
        *differences.entry((da * 1e3).round() as i64).or_insert(0.0) += share;
    }
    differences.into_values().map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn frequencies_are_those_of_the_listed_forms_of_each_kind() {
    let settings = Candidates {
        cleavage: Cleavage::Semi,
        length: Lengths { min: 9, max: 9 },
        fixed_mods: modifications(&["C+57.021464", "nterm+229.162932"]),
        variable_mods: modifications(&["SK+79.966331", "S+14.01565", "nterm-Q-17.026549", "protein-cterm-0.984016"]),
        decoys: Decoys::None,
        ..Candidates::default()
    };
    let proteins = random_proteins(550, b"AACDEGILKKRQS");
    let (forms, database) = (all_forms(&proteins, &settings), Database::build(proteins, &settings, 2).unwrap());
    for kind in Kind::ALL {
        let forms: Vec<_> = forms.iter().filter(|form| form.kind == kind).map(|f| masses_da(&f.peptide)).collect();
        let Composition { first, inner, last } = database.composition(kind);
        for (residues, positions) in [(first, 0..1), (inner, 1..8), (last, 8..9)] {
            let masses: Vec<_> = forms.iter().flat_map(|masses| &masses[positions.clone()]).copied().collect();
            let distance = distance(residues, &masses);
            // The prior is a twentieth of the fully specific peptides, and a hundredth of the others.
            assert!(distance < if kind == Kind::Full { 0.02 } else { 0.01 }, "{kind:?} at {positions:?}: {distance}");
        }
    }
}

#[test]
fn one_small_protein_has_nearly_robinsons_frequencies() {
    let settings = Candidates { variable_mods: Vec::new(), ..Candidates::default() };
    let database = Database::build(named(&[("a", "WWWWUWWWK")]), &settings, 1).unwrap();
    let Composition { inner, last, .. } = database.composition(Kind::Full);
    assert_eq!(inner.len(), 20);
    for (residue, (letter, per_mille)) in inner.iter().zip(ROBINSON) {
        assert!(residue.letter == letter && (residue.frequency - per_mille / 1000.0).abs() < 0.005, "{residue:?}");
    }
    assert_eq!(last.iter().map(|residue| residue.letter).collect::<Vec<_>>(), b"KR");
}

#[test]
fn the_fastas_own_decoys_do_not_shape_the_composition() {
    let targets = random_proteins(2, b"ADEK");
    let both = [targets.clone(), named(&[("rev_p0", &"WWWWWWWWWK".repeat(10)), ("rev_p1", &"HHHHHHHHHR".repeat(10))])]
        .concat();
    let [alone, joined] = [targets, both].map(|all| Database::build(all, &Candidates::default(), 1).unwrap());
    assert_eq!(alone.composition(Kind::Full), joined.composition(Kind::Full));
}
