//! What a search finds, where it puts it, and how it ends on bad input.

use std::fs::{self, File};

use crate::{
    harness::{SEARCH, Scratch, Table, sorted},
    sample::{ORBITRAP, Sample},
};

#[test]
fn the_shipped_example_is_what_the_generator_makes() {
    let sample = Sample::new(1, 500, ORBITRAP);
    assert!(sample.mgf() == include_str!("../../examples/data/synthetic.mgf"));
    assert!(sample.fasta() == include_str!("../../examples/data/synthetic.fasta"));
}

#[test]
fn one_command_finds_the_planted_peptides() {
    let scratch = Scratch::new(500);
    scratch.expect(0, "search run.mgf --fasta db.fasta -o results/").says("Read 500 spectra").says("At 1% FDR");
    let psms = scratch.parquet("results/psms.parquet");
    let (indices, sequences) = (psms.numbers("spectrum_index"), psms.texts("sequence"));
    let (q_values, decoys) = (psms.numbers("q_value"), psms.numbers("is_decoy"));
    let accepted = Vec::from_iter((0..psms.len()).filter(|&row| q_values[row] <= 0.01 && decoys[row] == 0.0));
    let right = accepted.iter().filter(|&&row| scratch.sample.scans[indices[row] as usize].sequence == sequences[row]);
    let (right, planted) = (right.count(), scratch.sample.scans.iter().filter(|scan| !scan.is_foreign).count());
    assert!(right * 100 >= planted * 95, "{right} of {planted}");
    assert!(right * 100 >= accepted.len() * 97, "{right} of {}", accepted.len());
    assert!(scratch.read("results/report.html").contains("SYN001"));
}

#[test]
fn threads_and_protein_order_change_no_row() {
    let scratch = Scratch::new(150);
    let search = "search run.mgf --fasta db.fasta";
    let rows = scratch.table(&format!("{search} --threads 1"));
    assert!(rows.numbers("spectrum_index").is_sorted() && rows.len() > 100);
    assert_eq!(scratch.table(&format!("{search} --threads 4")), rows);
    let proteins = scratch.sample.proteins.len();
    let entries = scratch.read("db.fasta");
    let backwards = Vec::from_iter(entries.rsplit('>').take(proteins).map(|entry| format!(">{entry}")));
    scratch.write("db.fasta", backwards.concat());
    assert_eq!(scratch.table(search).rows(), rows.rows());
}

#[test]
fn shards_add_up_to_the_whole_even_with_automatic_tolerances() {
    let scratch = Scratch::new(150);
    let search = "search run.mgf --fasta db.fasta";
    let shards = [1, 2, 3].map(|number| scratch.table(&format!("{search} --shard {number}/3")).rows());
    assert!(shards.iter().all(|rows| rows.len() >= 30));
    assert_eq!(sorted(shards.concat()), sorted(scratch.table(search).rows()));
    scratch.expect(2, &format!("{search} --shard 0/3")).says("counted from 1");
}

#[test]
fn every_format_holds_the_same_rows() {
    let scratch = Scratch::new(40);
    let piped = scratch.table(SEARCH);
    for output in ["x.parquet", "x.arrow", "x.tsv", "x.txt --format tsv", "folder"] {
        assert!(scratch.expect(0, &format!("{SEARCH} -o {output}")).stdout.is_empty());
    }
    assert_eq!(scratch.parquet("x.parquet").rows(), piped.rows());
    assert_eq!(scratch.parquet("folder/matches/part-00000.parquet").rows(), piped.rows());
    let arrow = arrow_ipc::reader::FileReader::try_new(File::open(scratch.path("x.arrow")).unwrap(), None).unwrap();
    assert_eq!(Vec::from_iter(arrow.flat_map(|batch| Table(batch.unwrap()).rows())), piped.rows());
    let tsv = scratch.read("x.tsv");
    assert_eq!(tsv.lines().count(), 1 + piped.len());
    assert_eq!(scratch.read("x.txt"), tsv);
    assert_eq!(scratch.expect(0, &format!("{SEARCH} -o - --format tsv")).stdout, tsv.as_bytes());
}

#[test]
fn runs_come_in_the_order_given() {
    let scratch = Scratch::new(30);
    scratch.write("sub/a.mgf", scratch.sample.mgf());
    let both = scratch.table("search sub/a.mgf run.mgf --fasta db.fasta --pipeline high-res");
    let one = scratch.table(SEARCH).rows();
    assert_eq!(both.rows(), [one.clone(), one.clone()].concat());
    assert_eq!(both.texts("source"), [vec!["sub/a.mgf"; one.len()], vec!["run.mgf"; one.len()]].concat());
    assert_eq!(both.texts("run")[0], "a");
    scratch.expect(2, "search run.mgf ./run.mgf --fasta db.fasta").says("given twice");
}

/// A scratch folder whose spectrum 20 has no precursor, and the rows that its run had before.
fn damaged() -> (Scratch, Table) {
    let scratch = Scratch::new(40);
    let sound = scratch.table(SEARCH);
    let precursor = format!("PEPMASS={:.5}\n", scratch.sample.scans[20].precursor_mz);
    scratch.write("run.mgf", scratch.sample.mgf().replace(&precursor, ""));
    (scratch, sound)
}

fn rows_where(table: &Table, index: impl Fn(f64) -> bool) -> Vec<String> {
    table.rows().into_iter().zip(table.numbers("spectrum_index")).filter(|row| index(row.1)).map(|row| row.0).collect()
}

#[test]
fn damage_costs_one_spectrum_and_is_named_even_when_quiet() {
    let (scratch, sound) = damaged();
    let finished = scratch.expect(3, &format!("{SEARCH} -o x.parquet --skipped skipped.parquet --quiet"));
    assert_eq!(finished.says("run.mgf: spectrum 20 is damaged").says("PEPMASS").stderr.lines().count(), 1);
    assert_eq!(scratch.parquet("x.parquet").rows(), rows_where(&sound, |index| index != 20.0));
    let skipped = scratch.parquet("skipped.parquet");
    let at = skipped.texts("reason").iter().position(|reason| reason == "damaged").unwrap();
    assert_eq!(skipped.numbers("spectrum_index")[at], 20.0);
    let mut accounted = sorted([skipped, scratch.parquet("x.parquet")].map(|it| it.texts("spectrum_index")).concat());
    accounted.dedup();
    assert_eq!(accounted.len(), 40);
}

#[test]
fn strict_fails_at_the_first_damage_and_keeps_the_rows_before_it() {
    let (scratch, sound) = damaged();
    scratch.expect(1, &format!("{SEARCH} -o x.parquet --strict")).says("error: run.mgf: spectrum 20 is damaged");
    assert_eq!(scratch.parquet("x.parquet").rows(), rows_where(&sound, |index| index < 20.0));
}

#[test]
fn results_are_replaced_only_with_force_and_never_for_unreadable_input() {
    let scratch = Scratch::new(20);
    scratch.expect(0, &format!("{SEARCH} -o results/"));
    scratch.expect(1, &format!("{SEARCH} -o results/")).says("--force");
    scratch.write("page.mzML", "<html><body>Not found</body></html>");
    for name in ["page.mzML", "missing.mgf"] {
        scratch.expect(1, &format!("search run.mgf {name} --fasta db.fasta -o results/ --force")).says(name);
    }
    scratch.expect(1, "search run.mgf --fasta missing.fasta -o results/ --force").says("missing.fasta");
    assert!(scratch.parquet("results/psms.parquet").len() > 10);
    scratch.expect(0, &format!("{SEARCH} -o results/ --force --top 2"));
    assert!(scratch.read("results/pipeline.toml").contains("top = 2"));
}

#[test]
fn summarize_rebuilds_the_tables_from_the_matches() {
    let scratch = Scratch::new(60);
    scratch.expect(0, &format!("{SEARCH} -o results/"));
    let psms = scratch.parquet("results/psms.parquet");
    fs::remove_file(scratch.path("results/psms.parquet")).unwrap();
    scratch.expect(0, "summarize results");
    assert_eq!(scratch.parquet("results/psms.parquet").rows(), psms.rows());
    scratch.expect(1, "summarize .").says("not a results folder");
}

#[test]
fn a_wrong_fasta_gets_a_warning_whatever_the_output() {
    let scratch = Scratch::new(100);
    assert!(!scratch.expect(0, SEARCH).stderr.contains("warning"));
    scratch.write("db.fasta", Sample::new(2, 0, ORBITRAP).fasta());
    for output in ["-", "x.parquet", "results/"] {
        scratch.expect(0, &format!("{SEARCH} -o {output} --quiet")).says("a FASTA of another organism");
    }
}
