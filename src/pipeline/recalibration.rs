//! Gives each spectrum the drift of its time, from the matches of a few spectra before it.
//!
//! One spectrum in eight is a *pilot*, and is searched ahead with wider tolerances. Every shard searches the same
//! pilots, and a spectrum's drift comes from a fixed set of earlier ones, so it depends on nothing but the run.

use std::{collections::VecDeque, sync::Arc};

use anyhow::Result;
use futures::{FutureExt, Stream, TryStreamExt, future::BoxFuture, stream};

use super::{Pipeline, follower::Step};
use crate::{
    chemistry::tolerance::Tolerance,
    drift::{Drift, Errors, Tracker},
    search::Engine,
    settings::{Choice, Settings, Tolerances},
    setup::{digests::Peptides, evidence::Evidence, tolerances::spans_isotopes},
    spectrum::{Entry, Spectrum},
};

/// The strongest of each so many spectra is a pilot. Fewer would follow a drift more closely, at the cost of one more
/// search for each pilot.
const BLOCK_SPECTRA: usize = 8;
/// So many pilots are under way at once, and a spectrum's drift lags by as many. It caps the cores that a run can use
/// at about this many times `BLOCK_SPECTRA`.
const PILOTS_IN_FLIGHT: usize = 4;
/// The least that a pilot's precursor tolerance is. A jump up to this size is followed even without survey scans.
const PILOT_PPM: f64 = 50.0;
/// A pilot's fragments are looked for this far from where the drift puts them.
const PILOT_REACH_DA: f64 = 0.05;

pub(super) struct Recalibrator {
    pipeline: Pipeline,
    engine: Arc<Engine>,
    /// Whether precursors, and fragments, are accurate enough to have a drift in ppm.
    follows: [bool; 2],
    tracker: Tracker,
    /// How many spectra the block has, and its strongest with that one's intensity.
    block: (usize, Option<(f64, Spectrum)>),
    /// The drift that the tracker added to this block.
    added: Drift,
    pilots: VecDeque<BoxFuture<'static, Result<Option<Errors>>>>,
}

impl Recalibrator {
    /// None if there is nothing to follow.
    pub async fn new(
        pipeline: &Pipeline,
        settings: &Settings,
        choice: &Choice,
        peptides: &Peptides,
    ) -> Result<Option<Self>> {
        let follows = [!spans_isotopes(choice.precursor_tolerance), !choice.fragment_tolerance.is_unit_resolution()];
        let Some(start) = choice.drift.filter(|_| follows != [false; 2]) else { return Ok(None) };
        let is_narrow = choice.precursor_tolerance.da_at(1000.0) < Tolerance::Ppm(PILOT_PPM).da_at(1000.0);
        let precursor_tolerance = if is_narrow { Tolerance::Ppm(PILOT_PPM) } else { choice.precursor_tolerance };
        let tolerances = Tolerances { precursor_tolerance, isotope_errors: vec![0], ..choice.tolerances.clone() };
        let mut settings = settings.clone();
        // The scorer that finds the most by itself costs a third of all five.
        settings.scorer.scorers = vec!["odds".into()];
        let engine = pipeline.scout(&settings, Choice { tolerances, ..choice.clone() }, peptides).await?;
        let (pipeline, tracker) = (pipeline.clone(), Tracker::new(start));
        Ok(Some(Self { pipeline, engine, follows, tracker, block: (0, None), added: start, pilots: VecDeque::new() }))
    }

    pub fn apply(
        this: Option<Self>,
        steps: impl Stream<Item = Result<Step>> + Unpin,
    ) -> impl Stream<Item = Result<Step>> {
        stream::try_unfold((this, steps), |(mut this, mut steps)| async move {
            let Some(mut step) = steps.try_next().await? else { return Ok(None) };
            if let Some(Entry::Spectrum(spectrum)) = &mut step.entry {
                match &mut this {
                    Some(this) => this.correct(spectrum).await?,
                    None => spectrum.drift = None,
                }
            }
            Ok(Some((step, (this, steps))))
        })
    }

    async fn correct(&mut self, spectrum: &mut Spectrum) -> Result<()> {
        if self.block.0 == BLOCK_SPECTRA {
            self.send_pilot();
            if self.pilots.len() > PILOTS_IN_FLIGHT
                && let Some(pilot) = self.pilots.pop_front()
            {
                pilot.await?.iter().for_each(|errors| self.tracker.add(errors));
                self.added = self.tracker.drift();
            }
        }
        // What it has so far is the drift that the survey scans show.
        spectrum.drift = Some(self.added.plus(spectrum.drift.unwrap_or_default()));
        let intensity = spectrum.peaks.iter().map(|peak| f64::from(peak.intensity)).sum();
        if self.block.1.as_ref().is_none_or(|strongest| intensity > strongest.0) {
            self.block.1 = Some((intensity, spectrum.clone()));
        }
        self.block.0 += 1;
        Ok(())
    }

    fn send_pilot(&mut self) {
        let (pilot, engine, added, follows) =
            (std::mem::take(&mut self.block).1, self.engine.clone(), self.added, self.follows);
        let search = move || {
            let found = Evidence::of(&engine, Vec::from_iter(pilot.map(|pilot| pilot.1)), PILOT_REACH_DA);
            Ok(found.matches.first().map(|observed| {
                let mut errors = observed.errors();
                let kinds = [(&mut errors.precursor, added.precursor), (&mut errors.fragments, added.fragments)];
                for ((errors, line), is_followed) in kinds.into_iter().zip(follows) {
                    errors.retain(|_| is_followed);
                    errors.iter_mut().for_each(|(mz, ppm)| *ppm += line.ppm_at(*mz));
                }
                errors
            }))
        };
        self.pilots.push_back(self.pipeline.workers.run_first(search).boxed());
    }
}
