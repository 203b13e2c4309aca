//! `allpep index`, and searches of what it saves.

use crate::harness::Scratch;

const SEARCH: &str = "search run.mgf --fasta db.fasta --pipeline low-res";
const INDEXED: &str = "search run.mgf --peptide-index db.index --pipeline low-res";

#[test]
fn a_saved_index_gives_the_rows_of_its_fasta() {
    let scratch = Scratch::new(10);
    for flags in ["", "--cleavage semi --variable-mod STY:Phospho --decoys none"] {
        scratch.expect(0, &format!("index --fasta db.fasta -o db.index {flags}"));
        let plain = scratch.table(&format!("{SEARCH} {flags}")).rows();
        assert!(plain.len() >= 10);
        assert_eq!(scratch.table(&format!("{INDEXED} {flags}")).rows(), plain);
        assert_eq!(scratch.table(&format!("{INDEXED} --fasta db.fasta {flags}")).rows(), plain);
    }
}

#[test]
fn an_index_of_other_proteins_or_settings_is_refused() {
    let scratch = Scratch::new(1);
    scratch.expect(0, "index --fasta db.fasta -o db.index");
    scratch.write("more.fasta", ">extra\nPEPTIDEK\n");
    scratch.expect(1, &format!("{INDEXED} --fasta db.fasta more.fasta")).says("db.index").says("other proteins");
    scratch.expect(1, &format!("{INDEXED} --enzyme lys-c")).says("--enzyme is trypsin in the index and lys-c here");
    scratch.expect(1, "search run.mgf --peptide-index db.fasta").says("not a peptide index");
}

#[test]
fn an_index_never_replaces_its_fasta() {
    let scratch = Scratch::new(1);
    scratch.expect(2, "index --fasta db.fasta -o ./db.fasta").says("its own FASTA");
    assert_eq!(scratch.read("db.fasta"), scratch.sample.fasta());
}

#[test]
fn results_name_the_fasta_that_an_index_was_made_from() {
    let scratch = Scratch::new(1);
    scratch.expect(0, "index --fasta db.fasta -o db.index");
    assert_eq!(scratch.table(INDEXED).0.schema().metadata()["allpep.fasta"], r#"["db.fasta"]"#);
}

#[test]
fn entries_that_are_left_out_are_reported_even_when_quiet() {
    let scratch = Scratch::new(1);
    scratch.write("more.fasta", ">hollow\n>extra\nPEPTIDEK\n");
    scratch.expect(0, "index --fasta more.fasta -o db.index --quiet").says("warning: more.fasta").says("hollow");
}
