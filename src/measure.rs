//! What the stream measures for amounts: reporter ions and MS1 features.

use crate::{
    settings::{Quant, QuantMethod},
    spectrum::{Entry, Levels},
    table::{features::Feature, reporters::Reporters},
};

/// Rows of the side parts, in the order in which they were completed.
#[derive(Debug, Default)]
pub struct Measured {
    pub reporters: Vec<Reporters>,
    pub features: Vec<Feature>,
}

impl Measured {
    pub fn append(&mut self, next: Self) {
        self.reporters.extend(next.reporters);
        self.features.extend(next.features);
    }

    pub fn len(&self) -> usize {
        self.reporters.len() + self.features.len()
    }
}

/// Follows one run. The rows that it has given are a function of the entries that it has seen.
pub struct Measurer {}

impl Measurer {
    /// The scans that it needs beside MS2.
    pub fn levels(settings: &Quant) -> Levels {
        let is_on = settings.method != QuantMethod::None;
        Levels { ms1: is_on, ms3: is_on }
    }

    pub fn new(_settings: &Quant) -> Self {
        Self {}
    }

    pub fn push(&mut self, _entry: &Entry, _measured: &mut Measured) {}

    /// Gives the rows that were still open at the run's end.
    pub fn finish(self, _measured: &mut Measured) {}
}
