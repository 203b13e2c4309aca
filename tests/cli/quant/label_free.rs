//! Amounts from MS1 peaks, on the example study.

use std::{fs, io::Read};

use super::{
    study::{RUNS, Study, change},
    *,
};

const FILES: &str = "control-1.mzML control-2.mzML treated-1.mzML treated-2.mzML";
const QUANT: &str = "--fasta db.fasta --pipeline high-res --quant auto --samples samples.csv";

fn bench() -> Scratch {
    let scratch = Scratch::new(0);
    let study = Study::new(&scratch.sample.proteins);
    RUNS.iter().enumerate().for_each(|(at, run)| scratch.write(&format!("{}.mzML", run.0), mzml::mzml(&study.run(at))));
    scratch.write("samples.csv", study::samples());
    scratch
}

fn tables(scratch: &Scratch, folder: &str) -> [Vec<String>; 3] {
    ["ions", "peptide_quant", "protein_quant"]
        .map(|name| sorted(scratch.parquet(&format!("{folder}/{name}.parquet")).rows()))
}

#[test]
fn the_example_files_are_what_the_program_writes() {
    let scratch = bench();
    let stored = |name: &str| fs::read(format!("{}/examples/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    for (name, ..) in RUNS {
        let mut text = String::new();
        flate2::read::GzDecoder::new(&stored(&format!("{name}.mzML.gz"))[..]).read_to_string(&mut text).unwrap();
        assert!(text == scratch.read(&format!("{name}.mzML")));
    }
    assert_eq!(stored("samples.csv"), study::samples().as_bytes());
}

#[test]
fn true_changes_come_out_whatever_was_loaded_and_transfers_fill_the_gaps() {
    let scratch = bench();
    scratch
        .expect(0, &format!("search {FILES} {QUANT} -o out"))
        .says("in 4 samples, from MS1 peaks")
        .says("were transferred");
    let found = amounts(&scratch, "out");
    let is_right = |(&protein, logs): (&usize, &BTreeMap<String, f64>)| {
        let ratio = (logs["treated-1"] + logs["treated-2"] - logs["control-1"] - logs["control-2"]) / 2.0;
        (ratio - change(protein).log2()).abs() < 0.25
    };
    assert!(found.iter().filter(|&protein| is_right(protein)).count() >= 114, "{found:?}");
    let ions = scratch.parquet("out/ions.parquet");
    assert!(ions.numbers("intensity").iter().filter(|it| **it > 0.0).count() as f64 > 0.95 * 4.0 * 240.0);
    let page = scratch.read("out/report.html");
    for title in
        ["Intensities by sample", "Missing values", "Variation within conditions", "Principal components", "Alignment"]
    {
        assert!(page.contains(title), "{title}");
    }

    // The columns that MSstats' manual requires, under DDARawData.
    let required = "ProteinName PeptideSequence PrecursorCharge FragmentIon ProductCharge IsotopeLabelType Condition BioReplicate Run Intensity";
    let rows = msstats(&scratch, &Vec::from_iter(required.split(' ')), &["PeptideSequence", "PrecursorCharge", "Run"]);
    assert!(
        rows.len().is_multiple_of(4)
            && rows.iter().all(|row| row["IsotopeLabelType"] == "L" && row["Run"].starts_with(&row["Condition"]))
    );
    let exported: f64 = rows.iter().filter_map(|row| row["Intensity"].parse::<f64>().ok()).sum();
    let grouped = ions
        .texts("protein_group")
        .into_iter()
        .zip(ions.numbers("intensity"))
        .filter(|it| !it.0.is_empty() && it.1 > 0.0);
    assert!((exported / grouped.map(|it| it.1).sum::<f64>() - 1.0).abs() < 1e-6, "intensities are as measured");

    scratch.expect(0, &format!("search {FILES} {QUANT} --match-between-runs off -o alone"));
    let alone = scratch.parquet("alone/ions.parquet");
    assert!(!alone.numbers("transferred").contains(&1.0) && (alone.len() as f64) < 0.8 * ions.len() as f64);
}

#[test]
fn nothing_is_transferred_between_fractions_and_a_sample_adds_its_own() {
    let scratch = bench();
    scratch.write("samples.csv", "run;sample;fraction\ncontrol-1;=a;1\ncontrol-2;=a;2\n");
    scratch.expect(0, &format!("search control-1.mzML control-2.mzML {QUANT} -o out"));
    let ions = scratch.parquet("out/ions.parquet");
    assert!(!ions.numbers("transferred").contains(&1.0));
    let total = |values: Vec<f64>| values.iter().filter(|value| !value.is_nan()).sum::<f64>();
    let peptides = total(scratch.parquet("out/peptide_quant.parquet").numbers("intensity"));
    assert!((peptides / total(ions.numbers("intensity")) - 1.0).abs() < 1e-5);
    assert!(scratch.read("out/protein_quant.tsv").lines().next().unwrap().ends_with("\t'=a"));
}

#[test]
fn shards_give_the_amounts_of_one_search() {
    let scratch = bench();
    scratch.expect(0, &format!("search {FILES} {QUANT} -o whole"));
    for shard in [1, 2] {
        scratch.expect(0, &format!("search {FILES} {QUANT} --shard {shard}/2 --threads {shard} -o shard{shard}"));
    }
    for parts in fs::read_dir(scratch.path("shard1")).unwrap().map(Result::unwrap).filter(|it| it.path().is_dir()) {
        for part in fs::read_dir(parts.path()).unwrap().map(Result::unwrap) {
            let name = format!("other-{}", part.file_name().display());
            fs::copy(part.path(), scratch.path("shard2").join(parts.file_name()).join(name)).unwrap();
        }
    }
    fs::remove_file(scratch.path("samples.csv")).unwrap();
    scratch.expect(0, "summarize shard2");
    assert_eq!(tables(&scratch, "shard2"), tables(&scratch, "whole"));
}

#[cfg(unix)]
#[test]
fn a_watch_that_is_killed_and_restarted_gives_the_amounts_of_one_search() {
    let scratch = bench();
    scratch.expect(0, &format!("search {FILES} {QUANT} -o whole"));
    let (first, watch) = (scratch.read("control-1.mzML"), format!("watch in {QUANT} -o out"));
    let parts = || fs::read_dir(scratch.path("out/_features")).into_iter().flatten().flatten();
    let committed = || parts().filter(|part| !part.file_name().to_string_lossy().starts_with('.')).count();
    scratch.write("in/control-1.mzML", "");
    let mut file = fs::File::options().append(true).open(scratch.path("in/control-1.mzML")).unwrap();
    for (third, piece) in first.as_bytes().chunks(first.len() / 3 + 1).enumerate() {
        std::io::Write::write_all(&mut file, piece).unwrap();
        if third < 2 {
            let (before, running) = (committed(), scratch.start(&watch));
            crate::harness::wait_until("features are committed", || committed() > before);
            running.signal("KILL");
        }
    }
    FILES.split(' ').skip(1).for_each(|name| scratch.write(&format!("in/{name}"), scratch.read(name)));
    scratch.expect(0, &format!("{watch} --exit-when-idle 300ms"));
    assert_eq!(tables(&scratch, "out"), tables(&scratch, "whole"));
}

#[test]
fn runs_that_a_large_machine_searches_side_by_side_give_the_same_rows_in_the_same_order() {
    let scratch = bench();
    scratch.expect(0, &format!("search {FILES} {QUANT} --threads 1 -o one"));
    scratch.expect(0, &format!("search {FILES} {QUANT} --threads 8 -o many"));
    let rows = |part: &str| scratch.parquet(&format!("{part}.parquet")).rows();
    // A machine runs at most four threads for each core.
    let queues = std::thread::available_parallelism().unwrap().get().min(2);
    let in_parts = Vec::from_iter((0..queues).map(|number| rows(&format!("many/matches/part-0000{number}"))));
    assert_eq!(in_parts.concat(), rows("one/matches/part-00000"));
    assert_eq!(tables(&scratch, "many"), tables(&scratch, "one"));

    let whole = scratch.read("treated-2.mzML");
    scratch.write("treated-2.mzML", &whole[..whole.len() / 2]);
    scratch.expect(1, &format!("search {FILES} {QUANT} --threads 8 --strict -o cut")).says("error: treated-2.mzML");
    scratch.expect(0, "summarize cut");
}
