//! Follows a run's entries in order as they are parsed, for all that needs scans other than the spectrum itself.
//!
//! Survey and MS3 scans end here, so no later stage holds their peaks.

use crate::{
    formats::spectra::Entries,
    measure::{Measured, Measurer},
    settings::Settings,
    spectrum::{Entry, Levels, Reason, Skipped},
    survey::Surveys,
};

/// One step of a run.
pub(super) struct Step {
    /// None for the run's end. Never a `Scan`.
    pub entry: Option<Entry>,
    /// The rows that this step completed.
    pub measured: Measured,
}

pub(super) struct Follower {
    pub levels: Levels,
    measurer: Option<Measurer>,
    surveys: Option<Surveys>,
    recalibrates: bool,
}

pub(super) type Steps = Box<dyn Iterator<Item = Step> + Send>;

impl Follower {
    pub fn new(settings: &Settings, measures: bool) -> Self {
        let recalibrates = settings.setup.recalibrate.is_on();
        let surveys = (recalibrates || settings.precursors.coisolated.is_on()).then(Surveys::default);
        let mut levels = if measures { Measurer::levels(&settings.quant) } else { Levels::default() };
        let measurer = (levels != Levels::default()).then(|| Measurer::new(&settings.quant));
        levels.ms1 |= surveys.is_some();
        Self { levels, measurer, surveys, recalibrates }
    }

    pub fn follow(mut self, entries: Entries) -> Steps {
        Box::new(entries.map(Some).chain([None]).map(move |entry| self.step(entry)))
    }

    fn step(&mut self, entry: Option<Entry>) -> Step {
        let mut measured = Measured::default();
        let Some(entry) = entry else {
            self.measurer.take().into_iter().for_each(|measurer| measurer.finish(&mut measured));
            return Step { entry, measured };
        };
        // Damage may only be where a growing file ends for now, so nothing must hang on it.
        let is_damaged = matches!(&entry, Entry::Skipped(skipped) if skipped.reason == Reason::Damaged);
        if let Some(measurer) = self.measurer.as_mut().filter(|_| !is_damaged) {
            measurer.push(&entry, &mut measured);
        }
        let entry = match (entry, &mut self.surveys) {
            (Entry::Scan(mut scan), Some(surveys)) if scan.level == 1 => {
                let (index, id, detail) = (scan.index, std::mem::take(&mut scan.id), std::mem::take(&mut scan.detail));
                surveys.push(scan);
                Entry::Skipped(Skipped { index, id, reason: Reason::NotMs2, detail })
            }
            (Entry::Scan(scan), _) => Entry::Skipped(scan.skipped()),
            (Entry::Spectrum(mut spectrum), Some(surveys)) => {
                spectrum.survey = spectrum.survey.take().or_else(|| surveys.around(&spectrum));
                spectrum.drift = self.recalibrates.then(|| surveys.drift());
                Entry::Spectrum(spectrum)
            }
            (other, _) => other,
        };
        Step { entry: Some(entry), measured }
    }
}
