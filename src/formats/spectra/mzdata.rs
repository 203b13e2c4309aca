//! mzData 1.05, alone or inside PRIDE XML.

use super::{
    Kind,
    arrays::{Arrays, Content, Encoding, Number},
    centroid::Shape,
    draft::Draft,
    method, mzml,
    xml::{self, Dialect, Tag, vital_integer, vital_number},
};
use crate::formats::text::{integer, number};

pub const KIND: Kind = Kind {
    name: "mzData",
    recognises: |head| xml::opens(head, &["mzData"]),
    read: xml::read::<MzData>,
    can_be_followed: false,
};

#[derive(Default)]
struct MzData {
    stated_peaks: Option<i64>,
    precursors: u64,
    array: Option<(Content, Encoding)>,
    arrays: Arrays,
}

impl Dialect for MzData {
    const SPECTRUM: &str = "spectrum";
    const LIST: &str = "spectrumList";
    const DOCUMENT: &str = "mzData";
    const INNER: &[&str] = &["spectrumDesc"];

    fn begin(&mut self, tag: &Tag, draft: &mut Draft) {
        self.arrays.clear();
        (self.stated_peaks, self.precursors) = (None, 0);
        draft.id = tag.get("id").unwrap_or_default().into_owned();
        draft.scan = integer(&draft.id);
    }

    fn open(&mut self, tag: &Tag, parent: &str, draft: &mut Draft) -> bool {
        match (parent, tag.name) {
            (_, "spectrumInstrument") => draft.ms_level = vital_integer(tag.get("msLevel"), "msLevel", draft),
            (_, "acqSpecification") => match tag.get("spectrumType").as_deref() {
                Some("discrete") => draft.shape = Shape::Centroids,
                Some("continuous") => draft.shape = Shape::Profile,
                _ => {}
            },
            (_, "precursor") => {
                self.precursors += 1;
                draft.add_parent(&tag.get("spectrumRef").filter(|id| id != "0").unwrap_or_default());
            }
            ("ionSelection", "cvParam") if self.precursors > 1 => take_later_term(tag, draft),
            ("spectrumInstrument" | "ionSelection" | "activation", "cvParam") if self.precursors <= 1 => {
                take_term(tag, parent, draft)
            }
            ("mzArrayBinary" | "intenArrayBinary", "data") if draft.wants_peaks() => {
                let content = if parent == "mzArrayBinary" { Content::Mz } else { Content::Intensity };
                let number = tag.get("precision").and_then(|bits| Number::float(&bits));
                let big_endian = tag.get("endian").as_deref() == Some("big");
                self.array = Some((content, Encoding { number, big_endian, ..Encoding::default() }));
                // Writers disagree on whether `length` counts values or bytes, so it only tells that there are some.
                self.stated_peaks = tag.get("length").and_then(|length| integer(&length));
                return true;
            }
            _ => {}
        }
        false
    }

    fn text(&mut self, text: &[u8], draft: &mut Draft) {
        if let Some((content, encoding)) = self.array {
            self.stated_peaks = self.stated_peaks.filter(|_| text.trim_ascii().is_empty());
            self.arrays.add(content, encoding, text, draft);
        }
    }

    fn end(&mut self, draft: &mut Draft) {
        // PRIDE has level 0 where the submitter gave none.
        draft.ms_level = draft.ms_level.filter(|&level| level > 0).or((self.precursors == 0).then_some(1));
        if self.array.take().is_none() && draft.wants_peaks() {
            draft.damage(draft.line, "the spectrum has no arrays");
        }
        self.arrays.finish(self.stated_peaks, draft);
    }
}

/// A term of a precursor after the first. Its charge follows its m/z.
fn take_later_term(term: &Tag, draft: &mut Draft) {
    let value = term.get("value").unwrap_or_default();
    match term.get("accession").unwrap_or_default().rsplit(':').next() {
        Some("1000040" | "1000744") => draft.add_precursor(number(&value).unwrap_or_default(), None),
        Some("1000041") => {
            if let Some(last) = draft.acquisition.precursors.pop_if(|last| last.charge.is_none()) {
                draft.add_precursor(last.mz, integer(&value));
            }
        }
        _ => {}
    }
}

/// Files use mzData's own vocabulary (`PSI:`) or its successor (`MS:`), which kept most numbers.
fn take_term(term: &Tag, parent: &str, draft: &mut Draft) {
    let accession = term.get("accession").unwrap_or_default();
    let value = term.get("value").unwrap_or_default();
    match (parent, accession.strip_prefix("PSI:").or(accession.strip_prefix("MS:")).unwrap_or_default()) {
        ("ionSelection", "1000040" | "1000744") => {
            draft.precursor_mz = draft.precursor_mz.or(vital_number(Some(value), "the precursor's m/z", draft));
        }
        ("ionSelection", "1000041" | "1000633") => draft.add_charges(&value),
        ("activation", "1000044") => draft.acquisition.activation = method::activation(&value),
        ("activation", _) => {
            draft.acquisition.activation = method::activation_of_term(&accession).or(draft.acquisition.activation);
        }
        (_, "1000037") => draft.negative_mode = value.eq_ignore_ascii_case("negative") || value == "-",
        (_, "1000129") => draft.negative_mode = true,
        (_, "1000038") => draft.retention_time_s = number(&value).map(|minutes| minutes * 60.0),
        (_, "1000039") => draft.retention_time_s = number(&value),
        (_, "1000016" | "1000894") => draft.retention_time_s = mzml::time_s(term),
        _ => {}
    }
}
