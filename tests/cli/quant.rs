//! From runs to amounts, on made-up experiments whose true ratios are known.

#[path = "../../examples/synthesize/mzml.rs"]
pub mod mzml;
#[path = "../../examples/synthesize/study.rs"]
mod study;

mod isobaric;
mod label_free;

use std::collections::BTreeMap;

use crate::{
    harness::{Scratch, sorted},
    sample,
};

const SETTINGS: &str = "--fasta db.fasta --pipeline high-res";

/// log2 of each amount, by the protein's position in the FASTA and then by sample.
fn amounts(scratch: &Scratch, folder: &str) -> BTreeMap<usize, BTreeMap<String, f64>> {
    let (table, mut amounts) = (scratch.parquet(&format!("{folder}/protein_quant.parquet")), BTreeMap::new());
    for ((protein, sample), intensity) in
        table.texts("proteins").iter().zip(table.texts("sample")).zip(table.numbers("intensity"))
    {
        assert_ne!(intensity, 0.0);
        let by_sample: &mut BTreeMap<_, _> = amounts.entry(protein[3..].parse::<usize>().unwrap() - 1).or_default();
        by_sample.insert(sample, intensity.log2());
    }
    amounts
}

/// The rows of `export --format msstats`, by column, after a check of the rules that both of its forms have.
fn msstats(scratch: &Scratch, required: &[&str], key: &[&str]) -> Vec<BTreeMap<String, String>> {
    let text = scratch.expect(0, "export out --format msstats").stdout;
    let rows: Vec<BTreeMap<String, String>> =
        csv::Reader::from_reader(&text[..]).deserialize().map(Result::unwrap).collect();
    assert!(required.iter().all(|name| rows[0].contains_key(*name)), "{:?}", rows[0]);
    assert!(rows.iter().all(|row| row["Intensity"] == "NA" || row["Intensity"].parse::<f64>().unwrap() > 0.0));
    let mut keys = sorted(rows.iter().map(|row| Vec::from_iter(key.iter().map(|name| row[*name].as_str())).join(" ")));
    keys.dedup();
    assert_eq!(keys.len(), rows.len(), "a feature has one row in a run");
    let mut owners = BTreeMap::new();
    assert!(
        rows.iter()
            .all(|row| *owners.entry(&row["PeptideSequence"]).or_insert(&row["ProteinName"]) == &row["ProteinName"])
    );
    rows
}

#[test]
fn what_cannot_be_quantified_is_refused_before_the_search() {
    let scratch = Scratch::new(20);
    scratch.write("other.csv", "run,sample\nother.raw,a\n");
    scratch.write("plex.csv", "run,channel\nrun,126\nrun,134N\n");
    scratch.write("lot.csv", "tag,-1,+1\n126,0,7.5\n");
    let refusals = [
        ("--quant lfq", "run.mgf has none, as it is in the MGF format"),
        ("--quant auto --samples other.csv", "other.csv has no row for run.mgf"),
        ("--quant tmt6 --samples plex.csv", "plex.csv, line 3: tmt6 has no channel 134N"),
        ("--quant tmt6 --impurities lot.csv", "lot.csv has no row for channel 127, 128"),
        ("--quant none --samples other.csv", "switched off"),
    ];
    for (flags, words) in refusals {
        assert_ne!(scratch.run(&format!("search run.mgf {SETTINGS} {flags} -o out")).says(words).status, 0);
        assert!(!scratch.path("out").exists());
    }
    scratch
        .expect(0, &format!("search run.mgf {SETTINGS} --quant auto -o out"))
        .says("No amounts: the runs have neither");
    assert!(!scratch.path("out/protein_quant.parquet").exists());
}
