//! `allpep watch` always ends with the rows of a plain search.

mod arrival;
mod operator;
mod restart;
mod vendor;

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::Write,
};

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::{
    harness::{Scratch, Table, sorted, wait_until},
    sample::Scan,
};

const SETTINGS: &str = "--fasta db.fasta --pipeline high-res --top 2";
const WATCH: &str = "watch in -o out --fasta db.fasta --pipeline high-res --top 2";
const ONCE: &str = "watch in -o out --fasta db.fasta --pipeline high-res --top 2 --exit-when-idle 300ms";

/// A scratch folder with an empty `in/`, and the sorted rows of a plain search of its run.
fn bench(spectra: usize) -> (Scratch, Vec<String>) {
    let scratch = Scratch::new(spectra);
    fs::create_dir(scratch.path("in")).unwrap();
    let rows = plain(&scratch, "run.mgf");
    (scratch, rows)
}

fn plain(scratch: &Scratch, name: &str) -> Vec<String> {
    let rows = sorted(scratch.table(&format!("search {name} {SETTINGS}")).rows());
    assert!(!rows.is_empty());
    rows
}

fn append(scratch: &Scratch, name: &str, bytes: impl AsRef<[u8]>) {
    File::options().create(true).append(true).open(scratch.path(name)).unwrap().write_all(bytes.as_ref()).unwrap();
}

/// The visible Parquet files of a folder, sorted.
fn parts(scratch: &Scratch, folder: &str) -> Vec<String> {
    let names = fs::read_dir(scratch.path(folder)).into_iter().flatten().map(|entry| entry.unwrap().file_name());
    let names = names.map(|name| name.into_string().unwrap()).filter(|name| name.ends_with(".parquet"));
    sorted(names.map(|name| format!("{folder}/{name}")))
}

/// The sorted rows of each source in a results folder that is not being merged.
fn written(scratch: &Scratch, folder: &str) -> BTreeMap<String, Vec<String>> {
    by_source(parts(scratch, &format!("{folder}/matches")).iter().map(|part| scratch.parquet(part)))
}

fn by_source(tables: impl IntoIterator<Item = Table>) -> BTreeMap<String, Vec<String>> {
    let mut runs = BTreeMap::<_, Vec<_>>::new();
    for (source, row) in tables.into_iter().flat_map(|table| table.texts("source").into_iter().zip(table.rows())) {
        runs.entry(source).or_default().push(row);
    }
    runs.into_iter().map(|(source, rows)| (source, sorted(rows))).collect()
}

fn only(source: &str, rows: &[String]) -> BTreeMap<String, Vec<String>> {
    [(source.to_owned(), rows.to_vec())].into()
}

/// The newest run of this source in `_status.json`.
fn status(scratch: &Scratch, source: &str) -> serde_json::Value {
    let text = fs::read(scratch.path("out/_status.json")).unwrap_or(b"{}".into());
    let status: serde_json::Value = serde_json::from_slice(&text).unwrap();
    let mut runs = status["runs"].as_array().into_iter().flatten();
    runs.rfind(|run| run["source"] == source).cloned().unwrap_or_default()
}

fn wait_for_state(scratch: &Scratch, source: &str, state: &str) {
    wait_until(&format!("{source} is {state}"), || status(scratch, source)["state"] == state);
}

fn wait_for_spectra(scratch: &Scratch, source: &str, count: u64) {
    wait_until(&format!("{source} has {count} spectra"), || status(scratch, source)["spectra"].as_u64() >= Some(count));
}

fn mgf(scans: &[Scan]) -> String {
    scans.iter().map(Scan::mgf).collect()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn mzml(scans: &[Scan]) -> String {
    let term = |number: u32, name: &str, value: &dyn ToString| {
        format!(r#"<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{}"/>"#, value.to_string())
    };
    let array = |number, name, values: Vec<f64>| {
        let text = BASE64_STANDARD.encode(Vec::from_iter(values.into_iter().flat_map(f64::to_le_bytes)));
        let terms = [(1000523, "64-bit float"), (1000576, "no compression"), (number, name)];
        let terms = terms.map(|(number, name)| term(number, name, &"")).concat();
        format!(
            "<binaryDataArray encodedLength=\"{}\">{terms}\n<binary>{text}</binary></binaryDataArray>\n",
            text.len()
        )
    };
    let spectrum = |scan: &Scan| {
        format!(
            "<spectrum index=\"{}\" id=\"scan={}\" defaultArrayLength=\"{}\">\n{}{}\n\
             <precursorList count=\"1\"><precursor><selectedIonList count=\"1\"><selectedIon>{}{}</selectedIon>\
             </selectedIonList></precursor></precursorList>\n\
             <binaryDataArrayList count=\"2\">\n{}{}</binaryDataArrayList>\n</spectrum>\n",
            scan.number - 1,
            scan.number,
            scan.peaks.len(),
            term(1000511, "ms level", &2),
            term(1000127, "centroid spectrum", &""),
            term(1000744, "selected ion m/z", &scan.precursor_mz),
            term(1000041, "charge state", &scan.charge),
            array(1000514, "m/z array", scan.peaks.iter().map(|peak| peak.0).collect()),
            array(1000515, "intensity array", scan.peaks.iter().map(|peak| peak.1).collect()),
        )
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<indexedmzML>\n<mzML version=\"1.1.0\">\n<run id=\"r\">\n\
         <spectrumList count=\"{}\">\n{}</spectrumList>\n</run>\n</mzML>\n\
         <indexListOffset>0</indexListOffset>\n</indexedmzML>\n",
        scans.len(),
        String::from_iter(scans.iter().map(spectrum))
    )
}
