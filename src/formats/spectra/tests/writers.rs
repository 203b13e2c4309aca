//! Random spectra, and a plain writer for each format.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use fastrand::Rng;

use crate::chemistry::mass::PROTON;

#[derive(Clone, Debug)]
pub struct Sample {
    pub scan: i64,
    pub time_s: f64,
    pub mz: f64,
    pub charge: u8,
    pub peaks: Vec<(f64, f64)>,
}

/// All values are exact in 32 bits, so every format can hold them.
pub fn samples(count: i64, random: &mut Rng) -> Vec<Sample> {
    let sample = |scan| {
        let mut mz = 100.0;
        let peaks = (0..random.usize(6..30)).map(|_| {
            mz += f64::from(random.u32(64..4000)) / 64.0;
            (mz, f64::from(random.u32(50..100_000)) / 4.0)
        });
        let peaks = peaks.collect();
        let mz = f64::from(random.u32(400 * 64..1200 * 64)) / 64.0;
        Sample { scan, time_s: 7.5 * scan as f64, mz, charge: random.u8(1..5), peaks }
    };
    (1..=count).map(sample).collect()
}

/// A format's text above, for and below its spectra.
pub struct Writer {
    pub name: &'static str,
    pub head: &'static str,
    pub spectrum: fn(&Sample) -> String,
    pub tail: &'static str,
}

impl Writer {
    pub fn write(&self, samples: &[Sample]) -> String {
        format!("{}{}{}", self.head, samples.iter().map(self.spectrum).collect::<String>(), self.tail)
    }
}

pub const ALL: [Writer; 7] = [MZML, MZXML, MZDATA, MGF, MS2, DTA, PKL];

pub const MGF: Writer = Writer {
    name: "MGF",
    head: "COM=a run\n",
    spectrum: |s @ Sample { scan, time_s, mz, charge, .. }| {
        let keys = format!("TITLE=scan={scan}\nRTINSECONDS={time_s}\nPEPMASS={mz}\nCHARGE={charge}+");
        format!("BEGIN IONS\n{keys}\n{}END IONS\n", lines(s))
    },
    tail: "",
};

pub const MS2: Writer = Writer {
    name: "MS2",
    head: "H\tExtractor\ttests\n",
    spectrum: |s @ Sample { scan, time_s, mz, charge, .. }| {
        let minutes = time_s / 60.0;
        format!("S\t{scan}\t{scan}\t{mz:.6}\nI\tRTime\t{minutes}\nZ\t{charge}\t{:.2}\n{}", mh_da(s), lines(s))
    },
    tail: "",
};

pub const DTA: Writer =
    Writer { name: "DTA", head: "", spectrum: |s| format!("{} {}\n{}\n", mh_da(s), s.charge, lines(s)), tail: "" };

pub const PKL: Writer =
    Writer { name: "PKL", head: "", spectrum: |s| format!("{} 900.5 {}\n{}\n", s.mz, s.charge, lines(s)), tail: "" };

pub const MZML: Writer = Writer {
    name: "mzML",
    head: r#"<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<referenceableParamGroupList count="1"><referenceableParamGroup id="mz">
<cvParam cvRef="MS" accession="MS:1000514" name="m/z array" value=""/>
</referenceableParamGroup></referenceableParamGroupList>
<run id="run"><spectrumList>
"#,
    spectrum: |s| {
        let mz = zlib(&s.peaks.iter().flat_map(|peak| peak.0.to_le_bytes()).collect::<Vec<_>>());
        let intensity: Vec<_> = s.peaks.iter().flat_map(|peak| (peak.1 as f32).to_le_bytes()).collect();
        mzml_spectrum(s, (&[1000523, 1000574], &mz), (&[1000521, 1000576], &intensity))
    },
    tail: "</spectrumList></run></mzML>\n",
};

pub fn term(accession: u32, value: impl std::fmt::Display) -> String {
    format!(r#"<cvParam cvRef="MS" accession="MS:{accession}" name="term" value="{value}"/>"#)
}

/// Each array is its terms and its bytes.
pub fn mzml_spectrum(s: &Sample, mz: (&[u32], &[u8]), intensity: (&[u32], &[u8])) -> String {
    let array = |content: &str, (terms, bytes): (&[u32], &[u8])| {
        let terms: String = terms.iter().map(|&accession| term(accession, "")).collect();
        format!("<binaryDataArray>{terms}{content}<binary>{}</binary></binaryDataArray>\n", base64(bytes))
    };
    let time = term(1000016, s.time_s / 60.0).replace("/>", r#" unitAccession="UO:0000031" unitName="minute"/>"#);
    [
        format!("<spectrum id=\"scan={}\" defaultArrayLength=\"{}\">\n", s.scan, s.peaks.len()),
        format!("{}{}\n<scanList><scan>{time}</scan></scanList>\n", term(1000511, 2), term(1000127, "")),
        format!("<precursorList><precursor><isolationWindow>{}</isolationWindow>\n", term(1000827, s.mz + 0.5)),
        format!("<selectedIonList><selectedIon>{}{}</selectedIon>", term(1000744, s.mz), term(1000041, s.charge)),
        "</selectedIonList></precursor></precursorList>\n<binaryDataArrayList>\n".to_owned(),
        array(r#"<referenceableParamGroupRef ref="mz"/>"#, mz),
        array(&term(1000515, ""), intensity),
        "</binaryDataArrayList>\n</spectrum>\n".to_owned(),
    ]
    .concat()
}

pub const MZXML: Writer = Writer {
    name: "mzXML",
    head: "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>\n<mzXML>\n<msRun>\n",
    spectrum: |Sample { scan, time_s, mz, charge, peaks }| {
        let values = peaks.iter().flat_map(|peak| [peak.0, peak.1]);
        let (encoding, bytes) = if scan % 2 == 0 {
            (r#"precision="64" compressionType="zlib""#, zlib(&values.flat_map(f64::to_be_bytes).collect::<Vec<_>>()))
        } else {
            (r#"precision="32""#, values.flat_map(|value| (value as f32).to_be_bytes()).collect())
        };
        let (count, data) = (peaks.len(), base64(&bytes));
        format!(
            "<scan num=\"{scan}\" msLevel=\"2\"\n peaksCount=\"{count}\" retentionTime=\"PT{time_s}S\">\n\
             <precursorMz precursorCharge=\"{charge}\">{mz}</precursorMz>\n\
             <peaks {encoding} byteOrder=\"network\" pairOrder=\"m/z-int\">{data}</peaks>\n</scan>\n"
        )
    },
    tail: "</msRun>\n</mzXML>\n",
};

pub const MZDATA: Writer = Writer {
    name: "mzData",
    head: "<mzData version=\"1.05\">\n<spectrumList>\n",
    spectrum: |Sample { scan, time_s, mz, charge, peaks }| {
        let mzs = base64(&peaks.iter().flat_map(|peak| peak.0.to_le_bytes()).collect::<Vec<_>>());
        let heights = base64(&peaks.iter().flat_map(|peak| (peak.1 as f32).to_be_bytes()).collect::<Vec<_>>());
        let (time, ion) = (term(1000038, time_s / 60.0), term(1000040, mz) + &term(1000041, charge));
        let text = format!(
            "<spectrum id=\"{scan}\"><spectrumDesc><spectrumSettings>\n\
             <spectrumInstrument msLevel=\"2\">{time}</spectrumInstrument></spectrumSettings>\n\
             <precursorList><precursor><ionSelection>{ion}</ionSelection></precursor></precursorList></spectrumDesc>\n\
             <mzArrayBinary><data precision=\"64\" endian=\"little\">{mzs}</data></mzArrayBinary>\n\
             <intenArrayBinary><data precision=\"32\" endian=\"big\">{heights}</data></intenArrayBinary>\n</spectrum>\n"
        );
        text.replace("MS:", "PSI:")
    },
    tail: "</spectrumList>\n</mzData>\n",
};

fn lines(sample: &Sample) -> String {
    sample.peaks.iter().map(|(mz, intensity)| format!("{mz:?} {intensity:?}\n")).collect()
}

fn mh_da(sample: &Sample) -> f64 {
    (sample.mz - PROTON) * f64::from(sample.charge) + PROTON
}

fn base64(bytes: &[u8]) -> String {
    BASE64_STANDARD.encode(bytes)
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
