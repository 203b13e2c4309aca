//! Writes made-up scans of any level as mzML.

use base64::{Engine, prelude::BASE64_STANDARD};

#[derive(Clone, Default)]
pub struct Scan {
    pub level: u8,
    pub time_s: f64,
    /// m/z and intensity.
    pub peaks: Vec<(f64, f64)>,
    /// m/z and charge.
    pub precursor: Option<(f64, u8)>,
    /// The position of the scan that the precursor was picked from.
    pub parent: Option<usize>,
}

fn term(accession: &str, name: &str, value: impl ToString) -> String {
    format!(r#"<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{}"/>"#, value.to_string())
}

fn array(values: impl Iterator<Item = f64>, kind: String) -> String {
    let data = BASE64_STANDARD.encode(Vec::from_iter(values.flat_map(|value| (value as f32).to_le_bytes())));
    let form = term("1000521", "32-bit float", "") + &term("1000576", "no compression", "");
    format!(r#"<binaryDataArray encodedLength="{}">{form}{kind}<binary>{data}</binary></binaryDataArray>"#, data.len())
}

fn spectrum((index, scan): (usize, &Scan)) -> String {
    let mut peaks = scan.peaks.clone();
    peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let kind = term("1000511", "ms level", scan.level) + &term("1000127", "centroid spectrum", "");
    let time = term("1000016", "scan start time", format!("{:.2}", scan.time_s))
        .replace("/>", r#" unitCvRef="UO" unitAccession="UO:0000010" unitName="second"/>"#);
    let precursor = scan.precursor.map_or(String::new(), |(mz, charge)| {
        let parent = scan.parent.map_or(String::new(), |parent| format!(r#" spectrumRef="scan={}""#, parent + 1));
        let ion = term("1000744", "selected ion m/z", format!("{mz:.5}")) + &term("1000041", "charge state", charge);
        let activation = term("1000422", "beam-type collision-induced dissociation", "");
        format!(
            r#"<precursorList count="1"><precursor{parent}><selectedIonList count="1"><selectedIon>{ion}</selectedIon></selectedIonList><activation>{activation}</activation></precursor></precursorList>"#
        )
    });
    let mzs = array(peaks.iter().map(|peak| peak.0), term("1000514", "m/z array", ""));
    let heights = array(peaks.iter().map(|peak| peak.1.ceil()), term("1000515", "intensity array", ""));
    format!(
        r#"<spectrum index="{index}" id="scan={}" defaultArrayLength="{}">{kind}<scanList count="1"><scan>{time}</scan></scanList>{precursor}<binaryDataArrayList count="2">{mzs}{heights}</binaryDataArrayList></spectrum>
"#,
        index + 1,
        peaks.len()
    )
}

pub fn mzml(scans: &[Scan]) -> String {
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<!-- Synthetic spectra from examples/synthesize. No instrument measured them. -->
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="synthetic"><spectrumList count="{}">
{}</spectrumList></run></mzML>
"#,
        scans.len(),
        String::from_iter(scans.iter().enumerate().map(spectrum))
    )
}
