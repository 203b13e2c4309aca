//! mzXML 1 to 3.2, in which a survey scan's element may hold the scans that follow it.

use super::{
    Kind,
    arrays::{Arrays, Compression, Content, Encoding, Number},
    centroid::Shape,
    draft::Draft,
    fields,
    method::{self, Listed},
    xml::{self, Dialect, Tag, vital_integer, vital_number},
};
use crate::{
    formats::text::{excerpt, integer, number},
    spectrum::Analyser,
};

pub const KIND: Kind = Kind {
    name: "mzXML",
    recognises: |head| xml::opens(head, &["mzXML", "msRun"]),
    read: xml::read::<MzXml>,
    can_be_followed: false,
};

#[derive(Default)]
struct MzXml {
    stated_peaks: Option<i64>,
    analysers: Listed,
    precursors: u64,
    /// The first precursor's isolation width, and the charge of a later one.
    width_mz: Option<f64>,
    later_charge: Option<i64>,
    /// The array whose text is due. Without one, the text is the precursor's.
    array: Option<(Content, Encoding)>,
    arrays: Arrays,
}

impl Dialect for MzXml {
    const SPECTRUM: &str = "scan";
    const LIST: &str = "msRun";
    const DOCUMENT: &str = "mzXML";
    const INNER: &[&str] = &["precursorMz", "peaks"];
    const NESTS: bool = true;

    fn header(&mut self, tag: &Tag) {
        if tag.name == "msMassAnalyzer" {
            self.analysers.add(method::analyser(&tag.get("value").unwrap_or_default()));
        }
    }

    fn begin(&mut self, tag: &Tag, draft: &mut Draft) {
        self.arrays.clear();
        (self.precursors, self.width_mz) = (0, None);
        // The header of a hybrid names its Orbitrap alone, which need not have taken this scan.
        draft.acquisition.analyser = self.analysers.only().filter(|&analyser| analyser != Analyser::Fourier);
        draft.acquisition.faims_cv = tag.get("compensationVoltage").and_then(|volts| number(&volts));
        method::take_filter(&tag.get("filterLine").unwrap_or_default(), draft);
        draft.scan = tag.get("num").and_then(|scan| integer(&scan));
        draft.id = draft.scan.map(|scan| format!("scan={scan}")).unwrap_or_default();
        self.stated_peaks = vital_integer(tag.get("peaksCount"), "peaksCount", draft);
        draft.ms_level = vital_integer(tag.get("msLevel"), "msLevel", draft);
        draft.retention_time_s = tag.get("retentionTime").and_then(|time| fields::first_time(&time));
        draft.negative_mode = tag.get("polarity").as_deref() == Some("-");
        draft.shape = match tag.get("centroided").as_deref() {
            Some("1" | "true") => Shape::Centroids,
            Some("0" | "false") => Shape::Profile,
            _ => Shape::Unstated,
        };
    }

    fn open(&mut self, tag: &Tag, _parent: &str, draft: &mut Draft) -> bool {
        self.array = None;
        match tag.name {
            "precursorMz" => {
                self.precursors += 1;
                if let Some(scan) = tag.get("precursorScanNum").and_then(|scan| integer(&scan)) {
                    draft.add_parent(&format!("scan={scan}"));
                }
                if self.precursors > 1 {
                    self.later_charge = tag.get("precursorCharge").and_then(|charge| integer(&charge));
                    return true;
                }
                self.width_mz = tag.get("windowWideness").and_then(|width| number(&width));
                draft.acquisition.activation = method::activation(&tag.get("activationMethod").unwrap_or_default());
                let known = tag.get("precursorCharge").filter(|charge| !matches!(&**charge, "" | "0"));
                draft.add_charges(&known.or_else(|| tag.get("possibleCharges")).unwrap_or_default());
                true
            }
            "peaks" if draft.wants_peaks() => {
                self.array = array(tag).unwrap_or_else(|cause| {
                    draft.damage(draft.line, cause);
                    None
                });
                self.array.is_some()
            }
            _ => false,
        }
    }

    fn text(&mut self, text: &[u8], draft: &mut Draft) {
        match self.array {
            Some((content, encoding)) => self.arrays.add(content, encoding, text, draft),
            None if self.precursors > 1 => {
                draft.add_precursor(number(&String::from_utf8_lossy(text)).unwrap_or_default(), self.later_charge);
            }
            None => draft.precursor_mz = vital_number(Some(String::from_utf8_lossy(text)), "precursorMz", draft),
        }
    }

    fn end(&mut self, draft: &mut Draft) {
        draft.ms_level = draft.ms_level.or((self.precursors == 0).then_some(1));
        let window = |(mz, width): (f64, f64)| (mz - width / 2.0, mz + width / 2.0);
        draft.acquisition.isolation = draft.precursor_mz.zip(self.width_mz).map(window);
        self.arrays.finish(self.stated_peaks, draft);
    }
}

/// How a `peaks` element is written, unless it holds something else, such as noise.
fn array(tag: &Tag) -> Result<Option<(Content, Encoding)>, String> {
    let unknown = |name: &str, value: &str| Err(format!("peaks with {name} {} cannot be read", excerpt(value)));
    let content = match tag.get("contentType").or_else(|| tag.get("pairOrder")).as_deref() {
        None | Some("m/z-int") => Content::Pairs,
        Some("m/z") => Content::Mz,
        Some("intensity") => Content::Intensity,
        Some("S/N" | "charge") => return Ok(None),
        Some(other) => return unknown("contentType", other),
    };
    let compression = match tag.get("compressionType").as_deref() {
        None | Some("none" | "") => Compression::None,
        Some("zlib") => Compression::Zlib,
        Some(other) => return unknown("compressionType", other),
    };
    let big_endian = match tag.get("byteOrder").as_deref() {
        None | Some("network" | "big") => true,
        Some("little") => false,
        Some(other) => return unknown("byteOrder", other),
    };
    let number = Number::float(tag.get("precision").as_deref().unwrap_or("32"));
    Ok(Some((content, Encoding { number, big_endian, compression, numpress: None })))
}
