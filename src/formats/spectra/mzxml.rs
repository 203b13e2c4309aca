//! mzXML 1 to 3.2, in which a survey scan's element may hold the scans that follow it.

use super::{
    Kind,
    arrays::{Arrays, Content, Encoding, Number},
    centroid::Shape,
    draft::Draft,
    fields,
    xml::{self, Dialect, Tag, vital_integer, vital_number},
};
use crate::formats::text::{excerpt, integer};

pub const KIND: Kind = Kind {
    name: "mzXML",
    recognises: |head| xml::opens(head, &["mzXML", "msRun"]),
    read: xml::read::<MzXml>,
    can_be_followed: false,
};

#[derive(Default)]
struct MzXml {
    stated_peaks: Option<i64>,
    has_precursor: bool,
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

    fn begin(&mut self, tag: &Tag, draft: &mut Draft) {
        self.arrays.clear();
        self.has_precursor = false;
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
            "precursorMz" if !std::mem::replace(&mut self.has_precursor, true) => {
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
            None => draft.precursor_mz = vital_number(Some(String::from_utf8_lossy(text)), "precursorMz", draft),
        }
    }

    fn end(&mut self, draft: &mut Draft) {
        draft.ms_level = draft.ms_level.or((!self.has_precursor).then_some(1));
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
    let zlib = match tag.get("compressionType").as_deref() {
        None | Some("none" | "") => false,
        Some("zlib") => true,
        Some(other) => return unknown("compressionType", other),
    };
    let big_endian = match tag.get("byteOrder").as_deref() {
        None | Some("network" | "big") => true,
        Some("little") => false,
        Some(other) => return unknown("byteOrder", other),
    };
    let number = Number::float(tag.get("precision").as_deref().unwrap_or("32"));
    Ok(Some((content, Encoding { number, big_endian, zlib, numpress: None })))
}
