//! Co-isolated matches, variants and shifts, each under an FDR of its own.

use fastrand::Rng;

use super::{simulation::hit, *};
use crate::{
    results::folder::COISOLATED,
    table::row::{Found, Match, Precursor},
};

fn further(rng: &mut Rng, number: u8, found: Found, is_true: bool) -> Match {
    Match { precursor: Precursor { number, found, ..Precursor::default() }, ..hit(rng, is_true) }
}

/// The q-values of one table, with those of the rows that lack this text in this column set to 1.
fn only(table: &RecordBatch, name: &str, text: &str) -> Vec<f64> {
    let texts = column::<StringArray>(table, name).unwrap().iter();
    texts.zip(numbers(table, "q_value")).map(|(found, q)| if found == Some(text) { q } else { 1.0 }).collect()
}

#[test]
fn each_class_alone_has_a_true_fdr_and_first_matches_lose_nothing() {
    let mut counts = [[0.0; 2]; 4];
    for seed in 0..12 {
        let (mut all, rng) = (spectra(seed, 1000, 500), &mut Rng::with_seed(100 + seed));
        let alone = summarized(&all).2.confident;
        for spectrum in &mut all {
            let truths = [5, 40].map(|one_in| rng.u8(..one_in) == 0);
            spectrum.matches.extend(
                [(1, Found::Envelope, truths[0]), (1, Found::Envelope, false), (2, Found::Window, truths[1])]
                    .map(|(number, found, is_true)| further(rng, number, found, is_true)),
            );
        }
        let (_scratch, folder, summary) = summarized(&all);
        let [psms, others, peptides] = [PSMS, COISOLATED, PEPTIDES].map(|name| table(&folder, name));
        assert_eq!((psms.num_rows(), others.num_rows(), peptides.num_rows()), (1000, 2000, 3000));
        assert_eq!(summary.confident.psms, alone.psms);
        assert!(summary.confident.peptides > alone.peptides);
        let found = [
            accepted(&others, &only(&others, "precursor_origin", "envelope")),
            accepted(&others, &only(&others, "precursor_origin", "window")),
            accepted(&psms, &numbers(&psms, "q_value")),
            accepted(&peptides, &numbers(&peptides, "q_value")),
        ];
        counts = std::array::from_fn(|at| [0, 1].map(|side| counts[at][side] + found[at][side]));
    }
    for [right, wrong] in counts {
        assert!(right > 150.0 && wrong < 0.05 * (right + wrong) + 2.0 * (0.1 * right).sqrt(), "{counts:?}");
    }
}

#[test]
fn a_few_good_variants_pass_and_false_ones_do_not_hide_among_plain_matches() {
    let (mut right, mut wrong) = (0.0, 0.0);
    for seed in 0..10 {
        let mut all = spectra(seed, 800, 400);
        all[388..650].iter_mut().for_each(|spectrum| spectrum.matches[0].origin.variant = Some("P1:A1T".into()));
        let (_scratch, folder, _) = summarized(&all);
        let psms = table(&folder, PSMS);
        let found = accepted(&psms, &only(&psms, "variant", "P1:A1T"));
        (right, wrong) = (right + found[0], wrong + found[1]);
    }
    // With the extra decoy, none of a dozen could reach 5%.
    assert!(right >= 60.0 && wrong <= 8.0, "{right} true of 120, and {wrong} false");
}

#[test]
fn a_further_precursor_does_not_repeat_the_first_sequence() {
    let (mut all, rng) = (spectra(1, 2, 2), &mut Rng::with_seed(1));
    for (spectrum, text) in all.iter_mut().zip(["PEPTLDEK", "PEPTVDEK"]) {
        spectrum.matches[0].peptide = "PEPTIDEK".parse().unwrap();
        spectrum.matches.push(Match { peptide: text.parse().unwrap(), ..further(rng, 1, Found::Envelope, true) });
    }
    let (_scratch, folder, _) = summarized(&all);
    let others = table(&folder, COISOLATED);
    assert_eq!(Vec::from_iter(column::<StringArray>(&others, "peptide").unwrap().iter().flatten()), ["PEPTVDEK"]);
}

#[test]
fn a_first_precursor_from_the_window_does_not_hide_among_selected_ones() {
    let mut all = spectra(1, 2300, 2000);
    let from_window = all[2000..].iter_mut().flat_map(|spectrum| &mut spectrum.matches);
    from_window.for_each(|hit| hit.precursor.found = Found::Window);
    let (_scratch, folder, _) = summarized(&all);
    let psms = table(&folder, PSMS);
    assert_eq!((psms.num_rows(), table(&folder, COISOLATED).num_rows()), (2300, 0));
    assert_eq!(accepted(&psms, &only(&psms, "precursor_origin", "window")), [0.0; 2]);
}
