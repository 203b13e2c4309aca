//! Follows a run's entries in order as they are parsed, for all that needs scans other than the spectrum itself.
//!
//! Survey and MS3 scans end here, so no later stage holds their peaks.

use crate::{
    formats::spectra::Entries,
    measure::{Measured, Measurer},
    spectrum::{Entry, Levels, Reason},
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
    pub measurer: Option<Measurer>,
}

pub(super) type Steps = Box<dyn Iterator<Item = Step> + Send>;

impl Follower {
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
        let entry = match entry {
            Entry::Scan(scan) => Entry::Skipped(scan.skipped()),
            other => other,
        };
        Step { entry: Some(entry), measured }
    }
}
