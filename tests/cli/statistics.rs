//! `count`, `histogram`, and exact statistics in a search.

use crate::harness::Scratch;

const LOW_RES: &str = "search run.mgf --fasta db.fasta --pipeline low-res --precursor-tolerance 0.1Da";

#[test]
fn count_finds_the_peptides_that_can_be_listed_by_hand() {
    let scratch = Scratch::new(1);
    let count = |flags: &str| String::from_utf8(scratch.expect(0, &format!("count {flags}")).stdout).unwrap();
    let row = |flags: &str| count(flags).strip_prefix("peptides\tmin_length\tmax_length\n").unwrap().to_owned();
    // GGK and NK, and with no enzyme also GKG, KGG and KN.
    assert_eq!(row("--mass 260.1485 --tolerance 5ppm"), "2\t2\t3\n");
    assert_eq!(row("--mass 260.1485 --tolerance 5ppm --enzyme none"), "5\t2\t3\n");
    assert_eq!(row("--mass 260.1485 --tolerance 5ppm --exclude G"), "1\t2\t2\n");
    // Oxidised MK.
    assert_eq!(row("--mass 293.1409 --tolerance 5ppm"), "1\t2\t2\n");
    assert_eq!(row("--mass 293.1409 --tolerance 5ppm --variable-mod none"), "0\t\t\n");
    scratch.expect(2, "count --mass 1e9").says("between 0 and");
    scratch.expect(2, "count --mass 500 --exclude B").says("`B` is no residue");
}

#[test]
fn a_histogram_holds_as_many_peptides_as_count_finds() {
    let scratch = Scratch::new(3);
    for scorer in ["raid", "kscore", "hyperscore", "xcorr", "odds"] {
        let bins =
            scratch.table(&format!("histogram run.mgf --index 1 --scorer {scorer} --pipeline low-res --plot p.svg"));
        let counted = scratch.expect(0, &format!("count --mass {} --tolerance 0.5Da", bins.numbers("mass")[0])).stdout;
        let counted: f64 = String::from_utf8(counted).unwrap().split_whitespace().nth(3).unwrap().parse().unwrap();
        assert!((bins.numbers("count").iter().sum::<f64>() / counted - 1.0).abs() < 0.01, "{scorer}");
        assert!((bins.numbers("weight").iter().sum::<f64>() - 1.0).abs() < 1e-9, "{scorer}");
        assert!(bins.numbers("pvalue").is_sorted_by(|a, b| a >= b) && bins.numbers("score").is_sorted());
        assert!(scratch.read("p.svg").contains(scorer));
    }
    scratch.expect(1, "histogram run.mgf --index 99 --scorer xcorr").says("no such spectrum");
    scratch.expect(2, "histogram run.mgf --scorer mascot").says("unknown scorer");
}

#[test]
fn exact_statistics_agree_with_fast_ones_and_bound_the_score() {
    let scratch = Scratch::new(8);
    let [fast, exact] = ["fast", "exact"].map(|how| scratch.table(&format!("{LOW_RES} --top 1 --statistics {how}")));
    assert!(fast.len() > 3 && fast.texts("peptide") == exact.texts("peptide"));
    for scorer in ["raid", "kscore", "hyperscore", "xcorr", "odds"] {
        let column = |name: &str| exact.numbers(&format!("{scorer}_{name}"));
        for (row, fast) in fast.numbers(&format!("{scorer}_pvalue")).into_iter().enumerate() {
            let right = column("pvalue")[row].log10();
            assert!((fast.log10() - right).abs() < 0.5 + 0.15 * right.abs(), "{scorer}: {fast} is not 1e{right}");
            assert!(column("best_possible")[row] >= column("score")[row] && column("peptides_above")[row] >= 1.0);
        }
    }
}

#[test]
fn the_papers_preset_takes_a_smaller_n_for_a_correct_n_terminus() {
    let scratch = Scratch::new(12);
    let search = "search run.mgf --fasta db.fasta --statistics fast --top 20";
    let paper = scratch.table(&format!("{search} --pipeline paper"));
    let ours = scratch.table(&format!("{search} --pipeline low-res --cleavage semi"));
    let (indexes, counts) = (paper.numbers("spectrum_index"), paper.numbers("candidates"));
    let all = |index: f64| {
        ours.numbers("candidates")[ours.numbers("spectrum_index").iter().position(|&i| i == index).unwrap()]
    };
    for (row, termini) in paper.numbers("enzymatic_termini").into_iter().enumerate() {
        assert!(if termini == 2.0 { counts[row] < all(indexes[row]) } else { counts[row] <= all(indexes[row]) });
    }
    assert!((0..paper.len()).any(|row| counts[row] == all(indexes[row])));
}
