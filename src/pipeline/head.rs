//! The first part of a run, which is held in memory while it is searched for the run's settings.
//!
//! Chunks are counted in spectra, so no choice depends on threads, on shards, or on how fast the spectra arrive.

use std::ops::Range;

use anyhow::Result;
use futures::{Stream, TryStreamExt};

use super::follower::Step;
use crate::{
    setup::looks::Gaps,
    spectrum::{Entry, Spectrum},
};

pub const CHUNK_SPECTRA: usize = 128;
/// The first part ends at any of these.
const MAX_SPECTRA: usize = 10_000;
const MAX_ENTRIES: usize = 100_000;
const MAX_PEAKS: usize = 8_000_000;

#[derive(Default)]
pub(super) struct Head {
    pub steps: Vec<Step>,
    /// Where each spectrum is among the steps.
    places: Vec<usize>,
    /// For each spectrum.
    pub gaps: Vec<Gaps>,
    peaks: usize,
    pub is_whole: bool,
}

impl Head {
    /// Takes the next chunk, and says which spectra are in it.
    pub async fn grow(&mut self, steps: &mut (impl Stream<Item = Result<Step>> + Unpin)) -> Result<Range<usize>> {
        let from = self.len();
        while !self.is_whole && self.len() < from + CHUNK_SPECTRA {
            let step = steps.try_next().await?;
            if let Some(Step { entry: Some(Entry::Spectrum(spectrum)), .. }) = &step {
                self.places.push(self.steps.len());
                self.gaps.push(Gaps::of(spectrum));
                self.peaks += spectrum.peaks.len();
            }
            self.is_whole = step.is_none()
                || self.len() >= MAX_SPECTRA
                || self.peaks >= MAX_PEAKS
                || self.steps.len() >= MAX_ENTRIES;
            self.steps.extend(step);
        }
        Ok(from..self.len())
    }

    /// The number of its spectra.
    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn spectrum(&self, number: usize) -> &Spectrum {
        match &self.steps[self.places[number]].entry {
            Some(Entry::Spectrum(spectrum)) => spectrum,
            _ => unreachable!("only spectra have places"),
        }
    }

    pub fn spectra(&self, numbers: Range<usize>) -> impl ExactSizeIterator<Item = &Spectrum> {
        numbers.map(|number| self.spectrum(number))
    }
}
