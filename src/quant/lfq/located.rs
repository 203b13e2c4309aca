//! Finds the envelope of each ion that was identified in a run, at the time of its spectra.

use std::collections::BTreeMap;

use super::{
    alignment::Sighting,
    envelope::{Envelope, Features},
};
use crate::quant::{
    accepted::{Ion, Match},
    robust::{Curve, median_of, spread},
};

/// How far from the matches' usual error an envelope is looked for before the features' own errors are known.
const FIRST_REACH_PPM: f32 = 25.0;
/// After that the reach is so many spreads, within these limits.
const REACH_SPREADS: f32 = 5.0;
const REACH_PPM: (f32, f32) = (8.0, FIRST_REACH_PPM);
/// No instrument is better, so a smaller spread is the luck of a few ions.
const MIN_SPREAD_PPM: f32 = 0.3;
/// Envelopes that fit this well show the run's errors.
const GOOD_MISFIT: f32 = 0.3;
/// A peak with no second isotope has a misfit of about 0.6, and one that is another ion's second isotope 0.8.
const MAX_MISFIT: f32 = 0.85;
/// A spectrum may be taken this many widths outside the part of a peak that shows above the noise.
const MARGIN_WIDTHS: f32 = 0.5;

pub struct Located {
    pub envelopes: BTreeMap<u32, Envelope>,
    /// The features' error in ppm at each time, and its spread.
    pub drift: Curve,
    pub spread_ppm: f32,
}

impl Located {
    pub fn new(features: &Features, ions: &[Ion], matches: &[Match]) -> Self {
        let usual_ppm = median_of(matches.iter().map(|found| found.error_ppm)).unwrap_or(0.0);
        // A stated precursor is far off where it is only the middle of the isolation window.
        let usual_ppm = if usual_ppm.abs() < 4.0 * FIRST_REACH_PPM { usual_ppm } else { 0.0 };
        let best = |found: &Match, centre_ppm: f32, reach_ppm: f32| {
            let envelopes =
                features.envelopes(&ions[found.ion as usize], centre_ppm - reach_ppm..centre_ppm + reach_ppm, |it| {
                    let margin_s = MARGIN_WIDTHS * it.width_s;
                    (it.start_s - margin_s..=it.end_s + margin_s).contains(&found.time_s)
                });
            let merit = |it: &Envelope| {
                let outside = (it.start_s - found.time_s).max(found.time_s - it.end_s).max(0.0) / it.width_s;
                0.1 * it.intensity.ln() - it.misfit - ((it.error_ppm - centre_ppm) / reach_ppm).powi(2) - outside
            };
            envelopes.into_iter().filter(|it| it.misfit <= MAX_MISFIT).max_by(|a, b| merit(a).total_cmp(&merit(b)))
        };
        let first = matches.iter().filter_map(|found| best(found, usual_ppm, FIRST_REACH_PPM));
        let errors = Vec::from_iter(first.filter(|it| it.misfit <= GOOD_MISFIT).map(|it| (it.time_s, it.error_ppm)));
        let drift = Curve::fit(errors.clone());
        let spread_ppm = spread(errors.iter().map(|&(time_s, ppm)| ppm - drift.at(time_s))).unwrap_or(FIRST_REACH_PPM);
        let mut located = Self { envelopes: BTreeMap::new(), drift, spread_ppm: spread_ppm.max(MIN_SPREAD_PPM) };
        for found in matches {
            let Some(envelope) = best(found, located.drift.at(found.time_s), located.reach_ppm()) else { continue };
            let kept = located.envelopes.entry(found.ion).or_insert(envelope);
            if envelope.intensity > kept.intensity {
                *kept = envelope;
            }
        }
        located
    }

    pub fn reach_ppm(&self) -> f32 {
        (REACH_SPREADS * self.spread_ppm).clamp(REACH_PPM.0, REACH_PPM.1)
    }

    pub fn sightings(&self) -> Vec<Sighting> {
        let sighting =
            |(&ion, found): (&u32, &Envelope)| Sighting { ion, time_s: found.time_s, level: found.intensity.log2() };
        self.envelopes.iter().map(sighting).collect()
    }
}
