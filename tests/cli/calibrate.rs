//! `allpep calibrate`.

use std::io::Write;

use crate::harness::{Scratch, Table};

const CALIBRATE: &str = "calibrate run.mgf --fasta db.fasta --pipeline low-res";

/// The hits expected and observed for a scorer at an E-value.
fn counts(table: &Table, scorer: &str, evalue: f64) -> (f64, f64) {
    let row = table.texts("scorer").iter().zip(table.numbers("evalue")).position(|(s, e)| s == scorer && e == evalue);
    (table.numbers("expected")[row.unwrap()], table.numbers("observed")[row.unwrap()])
}

#[test]
fn false_hits_are_as_many_as_their_evalues_say() {
    let scratch = Scratch::new(60);
    let flags = "--precursor-tolerance 3Da --scorers xcorr,odds --plot plot.svg -o table.parquet";
    scratch.expect(0, &format!("{CALIBRATE} {flags}")).says("60 spectra against 4 shuffles");
    let table = scratch.parquet("table.parquet");
    let mut scorers = table.texts("scorer");
    scorers.dedup();
    assert_eq!(scorers, ["xcorr", "odds", "fisher", "combined"]);
    for scorer in ["xcorr", "odds", "combined"] {
        for evalue in [1.0, 0.1] {
            let (expected, observed) = counts(&table, scorer, evalue);
            assert_eq!(expected, 240.0 * evalue);
            assert!((0.5..=2.0).contains(&(observed / expected)), "{scorer} at {evalue}: {observed} of {expected}");
        }
        assert!(scratch.read("plot.svg").contains(scorer));
    }
}

#[test]
fn a_real_peptide_that_survives_the_shuffle_is_no_false_hit() {
    let scratch = Scratch::new(1);
    let (alanine, proton, water) = (71.03711, 1.00728, 18.01056);
    let ions = (1..10).flat_map(|count| [proton, proton + water].map(|end| f64::from(count) * alanine + end));
    let peaks: String = ions.map(|mz| format!("{mz} 100\n")).collect();
    let precursor = (10.0 * alanine + water) / 2.0 + proton;
    scratch.write("run.mgf", format!("BEGIN IONS\nPEPMASS={precursor}\nCHARGE=2+\n{peaks}END IONS\n"));
    scratch.write("db.fasta", ">p\nAAAAAAAAAA\n");
    assert_eq!(counts(&scratch.table(CALIBRATE), "combined", 1.0), (4.0, 0.0));
}

#[test]
fn neither_the_order_of_proteins_nor_a_pipe_changes_the_table() {
    let scratch = Scratch::new(10);
    let expected = scratch.table(&format!("{CALIBRATE} --shuffles 2 --precursor-tolerance 1Da"));
    let fasta = scratch.read("db.fasta");
    scratch.write("other.fasta", String::from_iter(fasta.rsplit('>').filter(|e| !e.is_empty()).flat_map(|e| [">", e])));
    let mut running = scratch.start(
        "calibrate - --fasta other.fasta --pipeline low-res --shuffles 2 --precursor-tolerance 1Da -t 1 -o t.parquet",
    );
    running.0.stdin.take().unwrap().write_all(scratch.sample.mgf().as_bytes()).unwrap();
    running.expect(0);
    assert!(counts(&expected, "combined", 1.0).1 > 0.0);
    assert_eq!(scratch.parquet("t.parquet").rows(), expected.rows());
}

#[test]
fn tolerances_come_from_the_real_proteins() {
    let scratch = Scratch::new(50);
    let choice = |command: &str| {
        let said = scratch.expect(0, &format!("{command} run.mgf --fasta db.fasta")).stderr;
        Vec::from_iter(said.lines().filter(|line| line.starts_with("run.mgf: ")).map(String::from))
    };
    assert_eq!(choice("search").len(), 2, "its chemistry and its tolerances");
    assert_eq!(choice("calibrate --shuffles 1"), choice("search"));
}

#[test]
fn spectra_without_candidates_are_an_error_and_leave_no_table() {
    let scratch = Scratch::new(3);
    scratch.write("db.fasta", ">p\nGK\n");
    scratch.expect(1, &format!("{CALIBRATE} -o table.tsv")).says("nothing to calibrate");
    assert!(!scratch.path("table.tsv").exists());
}
