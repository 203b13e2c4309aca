//! What an mzML file defines above its spectra, for them to refer to.

use rustc_hash::FxHashMap;

use crate::{
    formats::spectra::{
        method::{self, Listed},
        xml::Tag,
    },
    spectrum::Analyser,
};

/// Files have a handful of shared groups and instruments, each with a handful of terms.
const MAX_KEPT_BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct Header {
    /// The terms of each `referenceableParamGroup`, as they are written.
    pub groups: FxHashMap<String, Vec<String>>,
    open_group: Option<String>,
    instruments: FxHashMap<String, Listed>,
    open_instrument: Option<String>,
    default_instrument: String,
    kept_bytes: usize,
}

impl Header {
    pub fn take(&mut self, tag: &Tag) {
        if self.kept_bytes < MAX_KEPT_BYTES {
            self.take_group(tag);
            self.take_instrument(tag);
        }
    }

    /// That of the named instrument configuration, or else of the run's own.
    pub fn analyser(&self, instrument: Option<&str>) -> Option<Analyser> {
        self.instruments.get(instrument.unwrap_or(&self.default_instrument))?.only()
    }

    fn take_group(&mut self, tag: &Tag) {
        if tag.name != "cvParam" && tag.name != "userParam" {
            self.open_group = tag.get("id").filter(|_| tag.name == "referenceableParamGroup").map(Into::into);
        }
        let Some(id) = &self.open_group else { return };
        self.kept_bytes += size_of::<(String, Vec<String>)>() + id.len() + tag.attributes.len();
        let terms = self.groups.entry(id.clone()).or_default();
        match tag.name {
            "cvParam" => terms.push(tag.attributes.to_owned()),
            "userParam" => {}
            _ => terms.clear(),
        }
    }

    fn take_instrument(&mut self, tag: &Tag) {
        match tag.name {
            "instrumentConfiguration" => {
                let id = tag.get("id").unwrap_or_default().into_owned();
                self.kept_bytes += size_of::<(String, Listed)>() + id.len();
                self.instruments.insert(id.clone(), Listed::default());
                self.open_instrument = Some(id);
            }
            "cvParam" => {
                if let Some(listed) = self.open_instrument.as_ref().and_then(|id| self.instruments.get_mut(id)) {
                    listed.add(method::analyser_of_term(&tag.get("accession").unwrap_or_default()));
                }
            }
            "run" => {
                self.open_instrument = None;
                self.default_instrument = tag.get("defaultInstrumentConfigurationRef").unwrap_or_default().into_owned();
            }
            _ => {}
        }
    }
}
