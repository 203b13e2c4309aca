//! Rescoring lists and other engines' hits.

use std::io::Write;

use crate::{
    harness::{SEARCH, Scratch, Table, sorted},
    sample::Scan,
};

const RESCORE: &str = "rescore run.mgf --pipeline high-res --candidates";
const PROTON: f64 = 1.007276;

/// The planted peptide as a target and its reverse as a decoy, in Comet's SQT, out of 2,000 of both.
fn sqt(scans: &[Scan]) -> String {
    let query = |Scan { number, sequence, charge, precursor_mz, .. }: &Scan| {
        let mh = (precursor_mz - PROTON) * f64::from(*charge) + PROTON;
        let (body, last) = sequence.split_at(sequence.len() - 1);
        let reversed = body.chars().rev().collect::<String>() + last;
        format!(
            "S\t{number}\t{number}\t{charge}\t0\thost\t{mh}\t1\t1\t2000\n\
             M\t1\t1\t{mh}\t0\t1.5\t2.0E+00\t5\t8\tK.{reversed}.A\tU\nL\tDECOY_P{number}\n\
             M\t2\t2\t{mh}\t0\t1.4\t1.0E-02\t5\t8\tK.{sequence}.A\tU\nL\tP{number}\n"
        )
    };
    "H\tSQTGenerator Comet\nH\tStaticMod C=160.030649\n".to_owned() + &scans.iter().map(query).collect::<String>()
}

fn with_sqt(spectra: usize) -> Scratch {
    let scratch = Scratch::new(spectra);
    scratch.write("comet.sqt", sqt(&scratch.sample.scans));
    scratch
}

#[test]
fn a_searchs_own_matches_get_its_pvalues_and_with_the_fasta_its_evalues() {
    let scratch = Scratch::new(30);
    scratch.expect(0, &format!("{SEARCH} --top 1 -o search.tsv"));
    let searched = scratch.table(&format!("{SEARCH} --top 1"));
    let rescored = scratch.table(&format!("{RESCORE} search.tsv --fasta db.fasta"));
    assert!(searched.len() > 20);
    for column in ["spectrum_index", "peptide", "charge", "isotope_error", "proteins", "is_decoy", "candidates"] {
        assert_eq!(rescored.texts(column), searched.texts(column), "{column}");
    }
    let pairs = rescored.numbers("combined_evalue").into_iter().zip(searched.numbers("combined_evalue"));
    // The list's masses are rounded, which may move an ion to the next cell.
    assert!(pairs.filter(|(again, first)| (again / first).log10().abs() < 0.1).count() * 10 >= searched.len() * 9);
}

#[test]
fn a_bare_list_gives_a_row_for_each_peptide_on_each_spectrum_and_no_evalue() {
    let scratch = Scratch::new(8);
    let planted = Vec::from_iter(scratch.sample.scans.iter().map(|scan| scan.sequence.clone()));
    scratch.write("list.txt", planted.join("\n") + "\nS[Phospho]AMPLEK\n");
    let rows = scratch.table(&format!("{RESCORE} list.txt"));
    assert_eq!(rows.len(), 8 * 9);
    assert_eq!(Vec::from_iter(rows.texts("sequence").into_iter().step_by(9)), planted);
    assert!(rows.texts("peptide").contains(&"S[+79.9663]AMPLEK".into()));
    assert!(rows.numbers("combined_pvalue").iter().all(|p| *p > 0.0 && *p <= 1.0));
    assert!(rows.texts("combined_evalue").concat().is_empty() && rows.0.column_by_name("engine").is_none());
    assert_eq!(scratch.table(&format!("{RESCORE} list.txt --top 2")).len(), 8 * 2);
}

#[test]
fn an_engines_hits_are_ranked_again_and_take_n_from_its_count() {
    let scratch = with_sqt(40);
    let rows = scratch.table(&format!("{RESCORE} comet.sqt"));
    assert_eq!(rows.texts("candidates"), ["1000"; 80]);
    assert_eq!(rows.texts("engine"), ["Comet"; 80]);
    let (decoys, theirs) = (rows.numbers("is_decoy"), rows.numbers("engine_evalue"));
    assert!(decoys.iter().step_by(2).sum::<f64>() <= 2.0);
    for (row, (ours, both)) in
        rows.numbers("combined_evalue").iter().zip(rows.numbers("engine_combined_evalue")).enumerate()
    {
        assert_eq!(theirs[row], if decoys[row] == 1.0 { 2.0 } else { 0.01 });
        // Fisher's formula for two P-values, each of which is 1 - exp(-E).
        let product = (-ours).exp_m1() * (-theirs[row]).exp_m1();
        let expected = -(-product * (1.0 - product.ln())).ln_1p();
        assert!((both / expected - 1.0).abs() < 1e-6, "{both} is not {expected}");
    }
}

#[test]
fn rescoring_writes_a_results_folder_with_or_without_evalues() {
    let scratch = with_sqt(40);
    scratch.expect(0, &format!("{RESCORE} comet.sqt -o results/")).says("80 hits of Comet; 40 are decoys");
    let psms = scratch.parquet("results/psms.parquet");
    assert!(psms.len() == 40 && psms.numbers("q_value").iter().filter(|q| **q <= 0.05).count() >= 35);
    scratch.write("list.txt", &scratch.sample.scans[0].sequence);
    scratch.expect(0, &format!("{RESCORE} list.txt -o listed/"));
    assert_eq!(scratch.parquet("listed/psms.parquet").len(), 40);
}

#[test]
fn hits_that_match_no_spectrum_are_counted_and_another_runs_are_refused() {
    let scratch = with_sqt(12);
    let mgf = scratch.read("run.mgf");
    scratch.write("run.mgf", &mgf[..mgf.match_indices("BEGIN IONS").nth(9).unwrap().0]);
    scratch.expect(0, &format!("{RESCORE} comet.sqt")).says("6 of 24 hits match no spectrum").says("scan 10");
    scratch.write("run.mgf", mgf.replace("PEPMASS=", "PEPMASS=1"));
    scratch.expect(1, &format!("{RESCORE} comet.sqt -o out.tsv")).says("no hit matches a spectrum");
    assert!(!scratch.path("out.tsv").exists());
}

#[test]
fn a_damaged_hit_costs_its_row_and_status_3() {
    let scratch = with_sqt(5);
    scratch.write("comet.sqt", scratch.read("comet.sqt").replacen("\tK.", "\tK.?", 1));
    let finished = scratch.expect(3, &format!("{RESCORE} comet.sqt"));
    assert_eq!(Table::from_stream(finished.says("comet.sqt: line 4: ").stdout.as_slice()).len(), 9);
    scratch.expect(1, &format!("{RESCORE} comet.sqt --strict")).says("comet.sqt: line 4: ");

    scratch.expect(3, &format!("{RESCORE} comet.sqt -o out/"));
    let skipped = scratch.parquet("out/skipped.parquet");
    let row = skipped.texts("source").iter().position(|source| source == "comet.sqt").unwrap();
    assert_eq!([&skipped.texts("spectrum_index")[row], &skipped.texts("reason")[row]], ["-1", "damaged"]);
    assert!(skipped.texts("detail")[row].starts_with("line 4: "));
    assert!(!scratch.read("out/report.html").contains("no spectrum had a match"));
}

#[test]
fn spectra_on_standard_input_or_split_over_files_give_the_same_matches() {
    let scratch = with_sqt(10);
    let whole = scratch.table(&format!("{RESCORE} comet.sqt"));
    let mgf = scratch.read("run.mgf");
    let mut piped = scratch.start("rescore - --pipeline high-res --candidates comet.sqt");
    piped.0.stdin.take().unwrap().write_all(mgf.as_bytes()).unwrap();
    assert_eq!(Table::from_stream(piped.0.stdout.take().unwrap()).rows(), whole.rows());
    piped.expect(0);

    let (first, second) = mgf.split_at(mgf.match_indices("BEGIN IONS").nth(4).unwrap().0);
    scratch.write("a.mgf", first);
    scratch.write("b.mgf", second);
    let split = scratch.table("rescore b.mgf a.mgf --pipeline high-res --candidates comet.sqt");
    assert_eq!(sorted(split.texts("combined_evalue")), sorted(whole.texts("combined_evalue")));
}

#[test]
fn spectra_come_from_the_result_file_where_it_holds_them() {
    let scratch = with_sqt(6);
    let group = |Scan { number, sequence, charge, precursor_mz, peaks, .. }: &Scan| {
        let mh = (precursor_mz - PROTON) * f64::from(*charge) + PROTON;
        let (mzs, heights): (String, String) = peaks.iter().map(|(mz, y)| (format!("{mz} "), format!("{y} "))).unzip();
        let sites = sequence.match_indices('C').map(|(at, _)| format!("<aa at='{}' modified='57.02146'/>", at + 1));
        format!(
            "<group id='{number}' mh='{mh}' z='{charge}' type='model'><protein label='P{number}'>\
             <domain start='1' seq='{sequence}' expect='0.01'>{}</domain></protein><group type='support'>\
             <trace type='tandem mass spectrum'><Xdata><values>{mzs}</values></Xdata>\
             <Ydata><values>{heights}</values></Ydata></trace></group></group>\n",
            sites.collect::<String>()
        )
    };
    scratch
        .write("tandem.xml", format!("<bioml>{}</bioml>", scratch.sample.scans.iter().map(group).collect::<String>()));
    let (held, given) = (
        scratch.table("rescore --pipeline high-res --candidates tandem.xml"),
        scratch.table(&format!("{RESCORE} tandem.xml")),
    );
    assert_eq!((held.texts("run"), held.texts("peptide")), (vec!["tandem".to_owned(); 6], given.texts("peptide")));
    for (held, given) in held.numbers("combined_pvalue").into_iter().zip(given.numbers("combined_pvalue")) {
        assert!((held.log10() - given.log10()).abs() < 1.0, "{held} and {given}");
    }
    scratch.write("tandem.xml", scratch.read("tandem.xml").replacen("<values>", "<values>?", 1));
    scratch.expect(3, "rescore --pipeline high-res --candidates tandem.xml -o held.tsv --skipped skipped.parquet");
    assert_eq!(scratch.parquet("skipped.parquet").texts("reason"), ["damaged"]);
    scratch.expect(2, "rescore --candidates comet.sqt").says("holds no spectra");
    scratch.expect(2, "rescore - --candidates -").says("not both");
}
