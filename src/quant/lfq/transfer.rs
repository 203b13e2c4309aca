//! Gives an ion a peak in a run that did not identify it, at a stated rate of wrong peaks.
//!
//! Each ion is looked for at its forecast time and, by the same score, at a few wrong times nearby. Its best envelope
//! of all wins. If the ion is absent, each of the times is as likely to win as any other, so the wins of wrong times
//! tell how many wins of the right time are chance.

use super::{
    Value,
    alignment::{Forecast, Sighting},
    envelope::{Envelope, Features},
    located::Located,
};
use crate::quant::{accepted::Ion, robust::spread};

/// The share of wrong peaks among each run's transfers. With the false peptides that are passed on, it comes to about 1%.
const MAX_WRONG_SHARE: f32 = 0.005;
/// An envelope that fits worse is mostly another ion's, and without a spectrum nothing speaks for it.
const MAX_MISFIT: f32 = 0.7;
/// With n wrong times, 200 / n transfers can show that share. More of them cost time, and lie further off.
const WRONG_TIMES: usize = 4;
/// Half the window, in spreads of the forecast time, and at least in peak widths.
const REACH_SPREADS: f32 = 6.0;
const REACH_WIDTHS: f32 = 1.5;
/// Floors under the spreads, which keep a few lucky ions from making the score too sharp. That of the level is wide,
/// as an amount that differs between samples must still be found.
const MIN_TIME_SPREAD_WIDTHS: f32 = 0.1;
const MIN_LEVEL_SPREAD: f32 = 1.5;
const MIN_SHAPE_SPREAD: f32 = 0.05;

/// How the run's own identifications scatter.
struct Spreads {
    time_s: f32,
    ppm: f32,
    level: f32,
    misfit: f32,
    lag: f32,
}

/// The best envelope of one ion.
struct Win {
    ion: u32,
    envelope: Envelope,
    score: f32,
    /// Zero at the right time. At a wrong one, one over the ion's number of wrong times.
    chance: f32,
}

/// The accepted transfers, and the share of them that is estimated to be of wrong peaks.
pub(super) fn transfer(
    features: &Features,
    ions: &[Ion],
    located: &Located,
    forecast: &Forecast,
) -> (Vec<(u32, Value)>, f32) {
    let own = || located.envelopes.values();
    let width_s = crate::quant::robust::median_of(own().map(|found| found.width_s)).unwrap_or(0.0);
    let spreads = Spreads {
        time_s: forecast.time_spread_s.max(MIN_TIME_SPREAD_WIDTHS * width_s),
        ppm: located.spread_ppm,
        level: forecast.level_spread.max(MIN_LEVEL_SPREAD),
        misfit: spread(own().map(|found| found.misfit)).unwrap_or(0.0).max(MIN_SHAPE_SPREAD),
        lag: spread(own().filter_map(|found| found.lag)).unwrap_or(0.0).max(MIN_SHAPE_SPREAD),
    };
    let reach_s = (REACH_SPREADS * spreads.time_s).max(REACH_WIDTHS * width_s);
    let (first_s, last_s) =
        own().fold((f32::MAX, f32::MIN), |(first, last), it| (first.min(it.time_s), last.max(it.time_s)));
    let mut is_taken = vec![false; features.len()];
    own().flat_map(|found| found.members).flatten().for_each(|at| is_taken[at as usize] = true);

    let contest = |expected: &Sighting| {
        // A spectrum can come from a shoulder or the tail. The main peak then replaces it, if it is taller.
        let floor = match located.envelopes.get(&expected.ion) {
            Some(own) if (own.time_s - expected.time_s).abs() <= 3.0 * spreads.time_s => return None,
            own => own.map_or(0.0, |own| own.intensity),
        };
        let steps = (1..=WRONG_TIMES).flat_map(|step| [step as f32, -(step as f32)]);
        let wrong_s =
            steps.map(|step| expected.time_s + 2.0 * reach_s * step).filter(|it| (first_s..=last_s).contains(it));
        let wrong_s = Vec::from_iter(wrong_s.take(WRONG_TIMES));
        let chance = (!wrong_s.is_empty()).then(|| 1.0 / wrong_s.len() as f32)?;
        let wins = |(time_s, chance): (f32, f32)| {
            let (centre_ppm, reach_ppm) = (located.drift.at(time_s), located.reach_ppm());
            let errors_ppm = centre_ppm - reach_ppm..centre_ppm + reach_ppm;
            let found =
                features.envelopes(&ions[expected.ion as usize], errors_ppm, |it| (it.time_s - time_s).abs() < reach_s);
            let free = found.into_iter().filter(|it| {
                it.misfit <= MAX_MISFIT
                    && it.intensity > floor
                    && it.members[0].is_some_and(|at| !is_taken[at as usize])
            });
            let score =
                |it: &Envelope| spreads.score(it, it.time_s - time_s, it.error_ppm - centre_ppm, expected.level);
            Vec::from_iter(free.map(|envelope| Win { ion: expected.ion, score: score(&envelope), envelope, chance }))
        };
        let times = [(expected.time_s, 0.0)].into_iter().chain(wrong_s.iter().map(|&time_s| (time_s, chance)));
        times.flat_map(wins).max_by(|a, b| a.score.total_cmp(&b.score))
    };
    let mut wins = Vec::from_iter(forecast.expected.iter().filter_map(contest));
    wins.sort_by(|a, b| b.score.total_cmp(&a.score).then(b.chance.total_cmp(&a.chance)));
    // A peak goes to the ion that fits it best. A wrong time takes none, as no value comes of it.
    wins.retain(|win| {
        let is_free = win.envelope.members[0].is_some_and(|at| !is_taken[at as usize]);
        if is_free && win.chance == 0.0 {
            win.envelope.members.iter().flatten().for_each(|&at| is_taken[at as usize] = true);
        }
        is_free
    });
    let accepted =
        wins.iter().zip(q_values(&wins)).filter(|(win, q_value)| win.chance == 0.0 && *q_value <= MAX_WRONG_SHARE);
    let value = |(win, q_value): (&Win, f32)| {
        (
            win.ion,
            Value { intensity: win.envelope.intensity, time_s: win.envelope.time_s, transfer_q_value: Some(q_value) },
        )
    };
    let values = Vec::from_iter(accepted.map(value));
    let wrong_share = values.last().and_then(|last| last.1.transfer_q_value).unwrap_or(0.0);
    (values, wrong_share)
}

impl Spreads {
    /// The log-likelihood of the deviations, each under Student's t with three degrees of freedom: its heavy tails let
    /// an envelope through that is odd in one way only.
    fn score(&self, found: &Envelope, late_s: f32, error_ppm: f32, expected_level: f32) -> f32 {
        let deviations = [
            late_s / self.time_s,
            error_ppm / self.ppm,
            (found.intensity.log2() - expected_level) / self.level,
            found.misfit / self.misfit,
            found.lag.unwrap_or(0.5) / self.lag,
        ];
        deviations.iter().map(|deviation| -2.0 * (deviation * deviation / 3.0).ln_1p()).sum()
    }
}

/// For wins that are best first, the lowest rate of wrong peaks at which each is accepted. One wrong win is added, as
/// the next might be one.
fn q_values(wins: &[Win]) -> Vec<f32> {
    let (mut right, mut chance) = (0.0, 1.0 / WRONG_TIMES as f32);
    let rate = |win: &Win| {
        (right, chance) = (right + f32::from(win.chance == 0.0), chance + win.chance);
        chance / right
    };
    let mut rates = Vec::from_iter(wins.iter().map(rate));
    (1..rates.len()).rev().for_each(|at| rates[at - 1] = rates[at - 1].min(rates[at]));
    rates
}
