//! What the stream measures for amounts: reporter ions and MS1 features.
//!
//! Nothing here knows of peptides. `quant` joins these rows with the matches when a folder is summarized.

mod features;
pub mod labels;
mod reporters;
#[cfg(test)]
mod tests;

use self::{
    features::Tracer,
    labels::{Kit, Tally},
    reporters::Collector,
};
use crate::{
    settings::{Quant, QuantMethod},
    spectrum::{Analyser, Entry, Levels},
    table::{features::Feature, reporters::Reporters},
};

/// FAIMS methods have up to five voltages. The cap keeps memory bounded where a file sweeps the voltage.
const MAX_VOLTAGES: usize = 16;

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
pub struct Measurer {
    collector: Option<Collector>,
    /// One for each FAIMS voltage, the latest used last. None once features are not wanted.
    tracers: Option<Vec<Tracer>>,
    tally: Tally,
}

impl Measurer {
    /// The scans that it needs beside MS2.
    pub fn levels(settings: &Quant) -> Levels {
        let is_on = settings.method != QuantMethod::None;
        Levels { ms1: is_on, ms3: is_on && settings.method != QuantMethod::Lfq }
    }

    /// With `auto` it measures both kinds, until the run is plainly labelled.
    pub fn new(settings: &Quant) -> Self {
        let is_auto = settings.method == QuantMethod::Auto;
        Self {
            collector: (is_auto || Kit::of(settings.method).is_some()).then(Collector::default),
            tracers: (is_auto || settings.method == QuantMethod::Lfq).then(Vec::new),
            tally: Tally::default(),
        }
    }

    pub fn push(&mut self, entry: &Entry, measured: &mut Measured) {
        if let Some(row) = self.collector.as_mut().and_then(|collector| collector.push(entry)) {
            self.tally.add(&row.peaks);
            measured.reporters.push(row);
            if self.tally.is_settled() {
                self.tracers = None;
            }
        }
        let (Entry::Scan(scan), Some(tracers)) = (entry, &mut self.tracers) else { return };
        let is_traceable = scan.level == 1 && scan.acquisition.analyser != Some(Analyser::IonTrap);
        let Some(time_s) = scan.retention_time_s.filter(|_| is_traceable) else { return };
        let faims_cv = scan.acquisition.faims_cv.map(|volts| volts as f32);
        let known = tracers.iter().position(|tracer| tracer.faims_cv == faims_cv);
        let mut tracer = known.map_or_else(|| Tracer::new(faims_cv), |at| tracers.remove(at));
        tracer.push(time_s as f32, &scan.peaks, &mut measured.features);
        tracers.push(tracer);
        if tracers.len() > MAX_VOLTAGES {
            tracers.remove(0).finish(&mut measured.features);
        }
    }

    /// Gives the rows that were still open at the run's end.
    pub fn finish(self, measured: &mut Measured) {
        self.tracers.into_iter().flatten().for_each(|mut tracer| tracer.finish(&mut measured.features));
    }
}
