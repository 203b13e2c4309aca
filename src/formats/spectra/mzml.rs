//! mzML 1.0 and 1.1, with or without an index, which is not needed.

mod header;

use self::header::Header;
use super::{
    Kind,
    arrays::{Arrays, Compression, Content, Encoding, Number, Numpress},
    centroid::Shape,
    draft::Draft,
    fields, method,
    xml::{self, Dialect, Tag, vital_integer, vital_number},
};
use crate::formats::text::{excerpt, integer, number};

pub const KIND: Kind = Kind {
    name: "mzML",
    recognises: |head| xml::opens(head, &["mzML", "indexedmzML"]),
    read: xml::read::<MzMl>,
    can_be_followed: true,
};

#[derive(Default)]
struct MzMl {
    header: Header,
    spectrum: Facts,
    arrays: Arrays,
}

/// What is known of a spectrum but has no place in its draft yet.
#[derive(Default)]
struct Facts {
    stated_peaks: Option<i64>,
    /// What the kind of spectrum implies, should its level be missing.
    implied_level: Option<i64>,
    title_scan: Option<i64>,
    /// The scan number that a peak list had before it was converted.
    listed_scan: Option<i64>,
    instrument: Option<String>,
    precursors: u64,
    /// Of the last precursor.
    selected_ions: u64,
    is_in_products: bool,
    isolation_mz: Option<f64>,
    /// How far the isolation window reaches below and above its target.
    offsets_mz: (Option<f64>, Option<f64>),
    /// The m/z and charge of the precursor that is being read, if it is not the first.
    later: (Option<f64>, Option<i64>),
    possible_charges: Vec<i64>,
    array: Array,
}

#[derive(Default)]
struct Array {
    content: Option<Content>,
    encoding: Encoding,
    unknown_compression: Option<String>,
}

impl Dialect for MzMl {
    const SPECTRUM: &str = "spectrum";
    const LIST: &str = "spectrumList";
    const DOCUMENT: &str = "mzML";
    const INNER: &[&str] = &["scanList"];

    fn header(&mut self, tag: &Tag) {
        self.header.take(tag);
    }

    fn begin(&mut self, tag: &Tag, draft: &mut Draft) {
        self.arrays.clear();
        draft.id = tag.get("id").unwrap_or_default().into_owned();
        // mzML 1.0 has the scan number in an attribute of its own.
        draft.scan = tag.get("nativeID").and_then(|id| id.parse().ok().or_else(|| fields::scan_in(&id)));
        let stated_peaks = vital_integer(tag.get("defaultArrayLength"), "defaultArrayLength", draft);
        self.spectrum = Facts { stated_peaks, ..Facts::default() };
    }

    fn open(&mut self, tag: &Tag, parent: &str, draft: &mut Draft) -> bool {
        let facts = &mut self.spectrum;
        match tag.name {
            "cvParam" => facts.take_term(tag, parent, draft),
            "referenceableParamGroupRef" => {
                let id = tag.get("ref").unwrap_or_default();
                let Some(terms) = self.header.groups.get(&*id) else {
                    draft.damage(draft.line, format_args!("the parameter group {} is not defined", excerpt(&*id)));
                    return false;
                };
                for attributes in terms {
                    facts.take_term(&Tag { name: "cvParam", closes_itself: true, attributes }, parent, draft);
                }
            }
            // OpenMS keeps the filter this way.
            "userParam"
                if (facts.precursors == 0 || parent == "spectrum")
                    && tag.get("name").is_some_and(|name| name == "filter string") =>
            {
                method::take_filter(&tag.get("value").unwrap_or_default(), draft);
            }
            "scan" if facts.instrument.is_none() => {
                facts.instrument = tag.get("instrumentConfigurationRef").map(Into::into);
            }
            "precursor" => {
                facts.list_later(draft);
                (facts.precursors, facts.selected_ions) = (facts.precursors + 1, 0);
                draft.add_parent(&tag.get("spectrumRef").unwrap_or_default());
            }
            "selectedIon" => {
                if facts.selected_ions > 0 {
                    facts.list_later(draft);
                }
                facts.selected_ions += 1;
            }
            "product" => facts.is_in_products = true,
            "binaryDataArray" => {
                facts.array = Array::default();
                // An array's own length overrides the spectrum's, and then only the two arrays are compared.
                facts.stated_peaks = facts.stated_peaks.filter(|_| tag.get("arrayLength").is_none());
            }
            "binary" => {
                draft.ms_level = draft.ms_level.or(facts.level());
                return facts.array.content.is_some() && draft.wants_peaks();
            }
            _ => {}
        }
        false
    }

    fn text(&mut self, text: &[u8], draft: &mut Draft) {
        let Array { content, encoding, unknown_compression } = &self.spectrum.array;
        if let Some(name) = unknown_compression {
            draft.damage(draft.line, format_args!("{name} cannot be read; convert the file with `msconvert --zlib`"));
        } else if let Some(content) = content {
            self.arrays.add(*content, *encoding, text, draft);
        }
    }

    fn end(&mut self, draft: &mut Draft) {
        let facts = &mut self.spectrum;
        draft.ms_level = draft.ms_level.or(facts.level());
        draft.scan = draft.scan.or_else(|| fields::scan_in(&draft.id)).or(facts.listed_scan).or(facts.title_scan);
        draft.precursor_mz = draft.precursor_mz.filter(|&mz| mz != 0.0).or(facts.isolation_mz).or(draft.precursor_mz);
        if draft.charges.iter().all(|&charge| charge == 0) {
            draft.charges = std::mem::take(&mut facts.possible_charges);
        }
        facts.list_later(draft);
        let acquisition = &mut draft.acquisition;
        acquisition.analyser = acquisition.analyser.or_else(|| self.header.analyser(facts.instrument.as_deref()));
        if let (Some(target), (Some(below), Some(above))) =
            (facts.isolation_mz.or(draft.precursor_mz), facts.offsets_mz)
        {
            acquisition.isolation = Some((target - below.abs(), target + above));
        }
        self.arrays.finish(facts.stated_peaks, draft);
    }
}

impl Facts {
    fn level(&self) -> Option<i64> {
        self.implied_level.or((self.precursors == 0).then_some(1))
    }

    fn list_later(&mut self, draft: &mut Draft) {
        if let (Some(mz), charge) = std::mem::take(&mut self.later) {
            draft.add_precursor(mz, charge);
        }
    }

    /// Terms go by their accessions in the PSI-MS vocabulary, since their names have changed over the years.
    fn take_term(&mut self, term: &Tag, parent: &str, draft: &mut Draft) {
        let accession = term.get("accession").unwrap_or_default();
        let value = || term.get("value");
        let stated = || number(&value()?);
        let is_first_ion = self.precursors <= 1 && self.selected_ions <= 1;
        match (parent, &*accession) {
            ("binaryDataArray", accession) => self.array.take_term(accession, term),
            ("selectedIon" | "ionSelection", "MS:1000744" | "MS:1000040") if is_first_ion => {
                draft.precursor_mz = vital_number(value(), "the selected ion's m/z", draft);
            }
            ("isolationWindow", "MS:1000827" | "MS:1000040") if self.precursors == 1 => {
                self.isolation_mz = self.isolation_mz.or(vital_number(value(), "the isolation target", draft));
            }
            ("selectedIon" | "ionSelection", "MS:1000744" | "MS:1000040") | ("isolationWindow", "MS:1000827")
                if self.precursors > 0 && !self.is_in_products =>
            {
                self.later.0 = stated().filter(|&mz| mz > 0.0).or(self.later.0);
            }
            ("isolationWindow", "MS:1000828") if self.precursors == 1 => {
                self.offsets_mz.0 = self.offsets_mz.0.or(stated())
            }
            ("isolationWindow", "MS:1000829") if self.precursors == 1 => {
                self.offsets_mz.1 = self.offsets_mz.1.or(stated())
            }
            // mzML 1.0 has the whole width.
            ("isolationWindow", "MS:1000023") if self.precursors == 1 => {
                let half = stated().map(|width| width / 2.0);
                self.offsets_mz = (half, half);
            }
            ("activation", accession) if self.precursors <= 1 => {
                if let Some(step) = method::activation_of_term(accession) {
                    draft.acquisition.activation = method::then(draft.acquisition.activation, step);
                }
            }
            (_, "MS:1000041") if is_first_ion => draft.add_charges(&value().unwrap_or_default()),
            (_, "MS:1000041") => self.later.1 = value().and_then(|charge| integer(&charge)),
            (_, "MS:1002815")
                if is_first_ion && (parent == "selectedIon" || draft.acquisition.ion_mobility.is_none()) =>
            {
                draft.acquisition.ion_mobility = stated();
            }
            (_, "MS:1001581") => draft.acquisition.faims_cv = draft.acquisition.faims_cv.or(stated()),
            (_, "MS:1000512") => method::take_filter(&value().unwrap_or_default(), draft),
            (_, "MS:1000797") => self.listed_scan = value().and_then(|scans| fields::leading_integer(&scans)),
            (_, "MS:1000633") if is_first_ion => {
                let charge = vital_integer(value(), "the possible charge", draft);
                fields::add_distinct(&mut self.possible_charges, charge);
            }
            (_, "MS:1000511") if self.precursors == 0 => draft.ms_level = vital_integer(value(), "the MS level", draft),
            (_, "MS:1000579") => self.implied_level = Some(1),
            (_, "MS:1000580") => self.implied_level = Some(2),
            (_, "MS:1000127") => draft.shape = Shape::Centroids,
            // Some peak pickers add their term and leave this one.
            (_, "MS:1000128") if draft.shape == Shape::Unstated => draft.shape = Shape::Profile,
            (_, "MS:1000129") => draft.negative_mode = true,
            (_, "MS:1000016") => draft.retention_time_s = draft.retention_time_s.or_else(|| time_s(term)),
            (_, "MS:1000796") => self.title_scan = value().and_then(|title| fields::scan_in(&title)),
            _ => {}
        }
    }
}

impl Array {
    fn take_term(&mut self, accession: &str, term: &Tag) {
        let encoding = &mut self.encoding;
        encoding.compression = match accession {
            // Truncation (MS:1003088) only zeroes low bits before zlib.
            "MS:1000574" | "MS:1002746" | "MS:1002747" | "MS:1002748" | "MS:1003088" => Compression::Zlib,
            "MS:1003780" | "MS:1003783" | "MS:1003784" | "MS:1003785" => Compression::Zstd,
            "MS:1003781" => Compression::ShuffledZstd,
            _ => encoding.compression,
        };
        match accession {
            "MS:1000514" => self.content = Some(Content::Mz),
            "MS:1000515" => self.content = Some(Content::Intensity),
            "MS:1000521" => encoding.number = Some(Number::Float32),
            "MS:1000523" => encoding.number = Some(Number::Float64),
            "MS:1000519" => encoding.number = Some(Number::Integer32),
            "MS:1000522" => encoding.number = Some(Number::Integer64),
            "MS:1002312" | "MS:1002746" | "MS:1003783" => encoding.numpress = Some(Numpress::Linear),
            "MS:1002313" | "MS:1002747" | "MS:1003784" => encoding.numpress = Some(Numpress::Integer),
            "MS:1002314" | "MS:1002748" | "MS:1003785" => encoding.numpress = Some(Numpress::Logged),
            "MS:1000574" | "MS:1000576" | "MS:1003088" | "MS:1003780" | "MS:1003781" => {}
            _ => {
                if let Some(name) = term.get("name").filter(|name| name.contains("compression")) {
                    self.unknown_compression = Some(excerpt(&*name));
                }
            }
        }
    }
}

/// A time without a unit is not guessed at.
pub fn time_s(term: &Tag) -> Option<f64> {
    let unit_s = ["unitAccession", "unitName"].iter().find_map(|key| match &*term.get(key)? {
        "UO:0000028" | "millisecond" => Some(1e-3),
        "UO:0000010" | "MS:1000039" | "second" => Some(1.0),
        "UO:0000031" | "MS:1000038" | "minute" => Some(60.0),
        "UO:0000032" | "hour" => Some(3600.0),
        _ => None,
    })?;
    Some(number(&term.get("value")?)? * unit_s)
}
