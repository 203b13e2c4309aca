//! Puts runs on one scale of time and intensity, and forecasts where each ion should be in each run.
//!
//! Runs are joined one by one to what the earlier ones have mapped, so the work is linear in their number.

use crate::quant::robust::{Curve, median_of, spread};

/// A run that shares fewer ions with the others is not aligned.
const MIN_SHARED_IONS: usize = 10;
/// The strongest sightings of an ion that are kept. More would hardly sharpen a forecast.
const MAX_DONORS: usize = 7;
/// Sightings within so many of the runs' spreads in time are of one peak.
const SAME_PEAK_SPREADS: f32 = 5.0;
/// The knots of each run's curve that the report draws.
const OUTLINE_KNOTS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub ion: u32,
    pub time_s: f32,
    /// log2 of the intensity.
    pub level: f32,
}

/// For each ion, its strongest sightings on the common scale, each with its run.
pub struct Atlas {
    donors: Vec<Vec<(usize, Sighting)>>,
    same_peak_s: f32,
}

/// Where the other runs put each ion in one run.
pub struct Forecast {
    pub expected: Vec<Sighting>,
    /// How far off the forecast is for the ions that the run identified itself.
    pub time_spread_s: f32,
    pub level_spread: f32,
    pub outline: Vec<(f32, f32)>,
}

/// From one scale to another.
struct Mapping {
    delay_s: Curve,
    gain: f32,
    time_spread_s: f32,
    level_spread: f32,
}

impl Mapping {
    fn fit(pairs: &[(Sighting, Sighting)]) -> Option<Self> {
        let delay_s = Curve::fit(pairs.iter().map(|(from, to)| (from.time_s, to.time_s - from.time_s)).collect());
        let gain = median_of(pairs.iter().map(|(from, to)| to.level - from.level))?;
        let time_spread_s = spread(pairs.iter().map(|(from, to)| to.time_s - from.time_s - delay_s.at(from.time_s)))?;
        let level_spread = spread(pairs.iter().map(|(from, to)| to.level - from.level - gain))?;
        (pairs.len() >= MIN_SHARED_IONS).then_some(Self { delay_s, gain, time_spread_s, level_spread })
    }

    fn apply(&self, from: &Sighting) -> Sighting {
        Sighting { ion: from.ion, time_s: from.time_s + self.delay_s.at(from.time_s), level: from.level + self.gain }
    }
}

impl Atlas {
    /// The run with the most sightings sets the scale. One that shares too little waits for the others.
    pub fn new(runs: Vec<Vec<Sighting>>, ions: usize) -> Self {
        let mut atlas = Self { donors: vec![Vec::new(); if runs.is_empty() { 0 } else { ions }], same_peak_s: 0.0 };
        let mut waiting = Vec::from_iter(runs.into_iter().enumerate());
        waiting.sort_by_key(|(_, sightings)| std::cmp::Reverse(sightings.len()));
        let (mut spreads_s, mut is_first) = (Vec::new(), true);
        for _sweep in 0..2 {
            waiting.retain(|(run, sightings)| {
                let mapping = Mapping::fit(&Vec::from_iter(
                    sightings.iter().filter_map(|own| Some((*own, atlas.expect(own.ion, *run)?))),
                ));
                if mapping.is_none() && !std::mem::take(&mut is_first) {
                    return true;
                }
                for own in sightings {
                    let donors = &mut atlas.donors[own.ion as usize];
                    let common = mapping.as_ref().map_or(*own, |mapping| mapping.apply(own));
                    donors.insert(donors.partition_point(|donor| donor.1.level >= common.level), (*run, common));
                    donors.truncate(MAX_DONORS);
                }
                spreads_s.extend(mapping.map(|mapping| mapping.time_spread_s));
                atlas.same_peak_s = SAME_PEAK_SPREADS * median_of(spreads_s.iter().copied()).unwrap_or(0.0);
                false
            });
        }
        atlas
    }

    /// None if the run shares too few ions with the others. Nothing of an ion's forecast comes from its own sighting,
    /// so the spreads are those that a transfer will have.
    pub fn forecast(&self, run: usize, own: &[Sighting]) -> Option<Forecast> {
        let mapping =
            Mapping::fit(&Vec::from_iter(own.iter().filter_map(|own| Some((self.expect(own.ion, run)?, *own)))))?;
        let common = (0..self.donors.len() as u32).filter_map(|ion| self.expect(ion, run));
        Some(Forecast {
            expected: common.map(|sighting| mapping.apply(&sighting)).collect(),
            time_spread_s: mapping.time_spread_s,
            level_spread: mapping.level_spread,
            outline: mapping.delay_s.outline(OUTLINE_KNOTS),
        })
    }

    /// The mean of the other runs' sightings of the ion's main peak: that with the most support, by number and height.
    fn expect(&self, ion: u32, run: usize) -> Option<Sighting> {
        let others =
            || self.donors.get(ion as usize).into_iter().flatten().filter(|donor| donor.0 != run).map(|donor| donor.1);
        let beside =
            |centre: Sighting| others().filter(move |other| (other.time_s - centre.time_s).abs() <= self.same_peak_s);
        let support = |centre: Sighting| beside(centre).map(|other| (other.level / 2.0).exp2()).sum::<f32>();
        let (_, centre) = others().map(|it| (support(it), it)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mean = |get: fn(Sighting) -> f32| beside(centre).map(get).sum::<f32>() / beside(centre).count() as f32;
        Some(Sighting { ion, time_s: mean(|it| it.time_s), level: mean(|it| it.level) })
    }
}
