//! Annotated databases, and those that bring decoys.

use crate::{
    harness::{SEARCH, Scratch},
    modifications::assert_calibrated,
};

/// The sample's proteins as PEFF, with a wrong residue in each of the first spectra's peptides and the right one as a
/// variant. It returns those spectra, each with its peptide and the variant's name.
fn write_peff(scratch: &Scratch) -> Vec<(usize, String, String)> {
    let (mut proteins, mut hidden) = (scratch.sample.proteins.clone(), Vec::new());
    let mut keys = vec![String::new(); proteins.len()];
    for (index, scan) in scratch.sample.scans.iter().enumerate() {
        let mut places = proteins.iter().enumerate().filter(|(number, _)| keys[*number].is_empty());
        let Some((number, start)) = places.find_map(|(number, protein)| Some((number, protein.find(&scan.sequence)?)))
        else {
            continue;
        };
        // Every other one is the last residue, so that the variant makes a cleavage site.
        let at = start + if index % 2 == 0 { 3 } else { scan.sequence.len() - 1 };
        let right = proteins[number][at..=at].to_owned();
        let wrong = if right == "W" { "F" } else { "W" };
        proteins[number].replace_range(at..=at, wrong);
        keys[number] = format!(r" \VariantSimple=({}|{right})", at + 1);
        hidden.push((index, scan.sequence.clone(), format!("db:P{number}:{wrong}{}{right}", at + 1)));
    }
    let entries =
        proteins.iter().zip(keys).enumerate().map(|(n, (protein, keys))| format!(">db:P{n}{keys}\n{protein}\n"));
    scratch.write("db.peff", format!("# PEFF 1.0\n# //\n{}", String::from_iter(entries)));
    hidden
}

#[test]
fn hidden_peptides_come_back_as_variants_from_the_file_and_from_its_index() {
    let scratch = Scratch::new(20);
    let hidden = write_peff(&scratch);
    let table = scratch.table("search run.mgf --fasta db.peff --pipeline high-res --top 1");
    let (indices, sequences, variants) =
        (table.numbers("spectrum_index"), table.texts("sequence"), table.texts("variant"));
    assert!(hidden.len() >= 10);
    for (index, sequence, variant) in hidden {
        let row = indices.iter().position(|&found| found == index as f64).unwrap();
        assert_eq!((&sequences[row], &variants[row]), (&sequence, &variant));
    }
    scratch.expect(0, "index --fasta db.peff --pipeline high-res -o db.index").says("annotations");
    let indexed = scratch.table("search run.mgf --peptide-index db.index --fasta db.peff --pipeline high-res --top 1");
    assert_eq!(indexed.rows(), table.rows());
}

#[test]
fn false_hits_among_many_variants_are_as_many_as_their_evalues_say() {
    let scratch = Scratch::new(100);
    let entry = |(number, protein): (usize, &String)| {
        let variants = (1..protein.len()).step_by(3).map(|at| format!("({at}|{})", &"ADEFGKNSTVY"[at % 11..][..1]));
        format!(">db:P{number} \\VariantSimple={}\n{protein}\n", String::from_iter(variants))
    };
    let entries = String::from_iter(scratch.sample.proteins.iter().enumerate().map(entry));
    scratch.write("db.peff", format!("# PEFF 1.0\n# //\n{entries}"));
    let flags = "run.mgf --fasta db.peff --pipeline high-res --precursor-tolerance 3Da";
    assert_calibrated(&scratch.table(&format!("calibrate {flags}")));
}

#[test]
fn decoys_for_some_proteins_give_the_rows_of_none() {
    let scratch = Scratch::new(10);
    let plain = scratch.table(SEARCH).rows();
    let decoy = |(at, protein): (usize, &String)| {
        format!(">mirror.SYN{:03}\n{}\n", at + 1, String::from_iter(protein.chars().rev()))
    };
    let decoys = String::from_iter(scratch.sample.proteins.iter().enumerate().step_by(3).map(decoy));
    scratch.write("db.fasta", scratch.sample.fasta() + &decoys);
    scratch.expect(0, &format!("{SEARCH} --quiet -o rows.tsv")).says("mirror.").says("left out");
    assert_eq!(scratch.table(SEARCH).rows(), plain);
}
