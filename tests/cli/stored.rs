//! What earlier releases stored must open whole. Each folder in `tests/stored` holds the files of one set of format
//! versions, and is never made again: a release that changes a format adds a folder.

use std::{fs, path::Path};

use crate::harness::{Scratch, Table};

const WATCH: &str = "watch incoming --fasta db.fasta --pipeline pipeline.toml -o watched/ --exit-when-idle 1s";

fn each_release(check: impl Fn(&Scratch)) {
    let releases = Vec::from_iter(fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored")).unwrap());
    assert!(!releases.is_empty());
    for release in releases {
        let scratch = Scratch::new(0);
        copy(&release.unwrap().path(), &scratch.path(""));
        check(&scratch);
    }
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// The columns that no corrected score changes.
fn identities(table: &Table) -> [Vec<String>; 4] {
    ["spectrum_index", "peptide", "proteins", "candidates"].map(|name| table.texts(name))
}

#[test]
fn a_stored_pipeline_keeps_every_setting() {
    each_release(|scratch| {
        let printed = String::from_utf8(scratch.expect(0, "pipeline pipeline.toml").stdout).unwrap();
        for line in scratch.read("pipeline.toml").lines().filter(|line| !line.starts_with("version")) {
            assert!(printed.lines().any(|other| other == line), "{line}");
        }
    });
}

#[test]
fn a_stored_index_gives_the_rows_of_its_fasta() {
    each_release(|scratch| {
        let search = |proteins| scratch.table(&format!("search incoming/run.mgf --pipeline pipeline.toml {proteins}"));
        let plain = search("--fasta db.fasta").rows();
        assert!(!plain.is_empty());
        assert_eq!(search("--peptide-index db.index --fasta db.fasta").rows(), plain);
    });
}

#[test]
fn stored_results_are_exported_and_summarized_again() {
    each_release(|scratch| {
        let stored = scratch.parquet("watched/psms.parquet");
        for format in ["pin", "mzid", "pepxml"] {
            let text = String::from_utf8(scratch.expect(0, &format!("export watched --format {format}")).stdout);
            assert!(text.unwrap().contains(&stored.texts("proteins")[0]), "{format}");
        }
        scratch.expect(0, "summarize watched");
        assert_eq!(identities(&scratch.parquet("watched/psms.parquet")), identities(&stored));
    });
}

#[test]
fn a_stored_watch_goes_on_where_it_stopped() {
    each_release(|scratch| {
        let stored = scratch.parquet("watched/psms.parquet").len();
        scratch.write("incoming/run.mgf", scratch.read("incoming/run.mgf").repeat(2));
        scratch.expect(0, WATCH).says("going on from spectrum");
        let whole = scratch.table("search incoming/run.mgf --fasta db.fasta --pipeline pipeline.toml --top 1");
        assert_eq!(whole.len(), 2 * stored);
        assert_eq!(identities(&scratch.parquet("watched/psms.parquet")), identities(&whole));
    });
}
