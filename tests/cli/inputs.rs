//! Batches with files that cannot be read, instruments' own files, and converters.

#[path = "../../src/formats/spectra/vendor/tests/raw_writer.rs"]
#[allow(dead_code, reason = "the reader's own tests use the rest")]
pub mod raw_writer;

use self::raw_writer::RawScan;
use crate::harness::{SEARCH, Scratch, Table};

const SETTINGS: &str = "--fasta db.fasta --pipeline high-res";

/// The scratch folder's run as a Thermo file.
pub fn raw(scratch: &Scratch) -> Vec<u8> {
    let scan = |scan: &crate::sample::Scan| RawScan {
        time_s: scan.retention_time_s,
        precursor: Some((scan.precursor_mz, scan.charge)),
        peaks: scan.peaks.clone(),
    };
    raw_writer::raw(&Vec::from_iter(scratch.sample.scans.iter().map(scan)))
}

/// Writes a pipeline whose converter copies `run.mgf`, unless the file to convert says `fail`, `hang` or `nothing`.
#[cfg(unix)]
pub fn write_converter(scratch: &Scratch) {
    let script = "echo to standard output\ncase $(cat \"$1\") in\n  fail) echo no licence >&2; exit 7;;\n  \
                  hang) echo $$ > pid; exec sleep 600;;\n  nothing) ;;\n  *) cp run.mgf \"$2\";;\nesac\n";
    scratch.write("convert.sh", script);
    let plain = String::from_utf8(scratch.expect(0, "pipeline high-res").stdout).unwrap().replace("[reader]", "");
    scratch.write("convert.toml", plain + "\n[reader]\nconvert = 'sh convert.sh {input} {output}'\n");
}

#[test]
fn an_empty_file_costs_only_itself_but_a_missing_or_foreign_one_stops_the_batch() {
    let scratch = Scratch::new(20);
    scratch.write("blank.mgf", "");
    scratch.write("page.mzML", "<html>");
    let finished = scratch.expect(3, &format!("search blank.mgf run.mgf {SETTINGS} --skipped lost.parquet"));
    finished.says("blank.mgf: spectrum 0 is damaged: it is empty");
    assert_eq!(Table::from_stream(&finished.stdout[..]).rows(), scratch.table(SEARCH).rows());
    assert!(scratch.parquet("lost.parquet").texts("source").contains(&"blank.mgf".to_owned()));
    scratch.expect(1, &format!("search blank.mgf {SETTINGS}")).says("blank.mgf");
    scratch.expect(1, &format!("search run.mgf page.mzML {SETTINGS}")).says("page.mzML");
    scratch.expect(1, &format!("search run.mgf absent.mgf {SETTINGS}")).says("absent.mgf");
}

#[test]
fn a_thermo_file_gives_the_planted_peptides_and_a_cut_one_points_to_a_converter() {
    let scratch = Scratch::new(40);
    scratch.write("a.raw", raw(&scratch));
    let rows = scratch.table(&format!("search a.raw {SETTINGS} --top 1"));
    let planted = Vec::from_iter(scratch.sample.scans.iter().filter(|scan| !scan.is_foreign));
    let found = planted.iter().filter(|scan| rows.texts("sequence").contains(&scan.sequence)).count();
    assert!(10 * found >= 9 * planted.len() && rows.texts("run")[0] == "a" && rows.numbers("faims_cv")[0] == -45.0);
    scratch.write("a.raw", &raw(&scratch)[..5000]);
    scratch.expect(1, &format!("search a.raw {SETTINGS}")).says("a.raw").says("cut short").says("--convert");
}

#[cfg(unix)]
#[test]
fn a_converter_gets_any_name_as_a_name_and_its_failure_costs_one_run() {
    let scratch = Scratch::new(20);
    write_converter(&scratch);
    let awkward = "$(touch${IFS}x);{output}'.wiff";
    [(awkward, "good"), ("b.wiff", "fail"), ("c.wiff", "nothing")]
        .iter()
        .for_each(|(name, text)| scratch.write(name, text));
    let search = |files: &str| format!("search {files} --fasta db.fasta --pipeline convert.toml");
    let finished = scratch.expect(3, &search(&format!("b.wiff {awkward} c.wiff")));
    finished.says("b.wiff: spectrum 0 is damaged: the converter sh failed").says("no licence").says("made no spectra");
    let rows = Table::from_stream(&finished.stdout[..]);
    assert_eq!(rows.rows(), scratch.table(SEARCH).rows());
    assert!(rows.texts("source")[0] == awkward && !scratch.path("x").exists());
    scratch.expect(1, &search("b.wiff")).says("cannot convert b.wiff");
}
