//! P-values without histograms.
//!
//! In place of a histogram, a sweep keeps Σ weight · exp(θ · score) for eight tilts θ in one vector. That gives the
//! score's cumulant function, and a saddle point turns it into a tail. Hyperscore is not additive, and has a sweep of
//! its own over the few cells that hold its peaks.

mod backdrop;
mod bridge;
mod curve;
mod factorial;
mod sweep;
#[cfg(test)]
mod tests;
mod tilts;

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

pub use self::{backdrop::Backdrop, sweep::Scratch};
use self::{
    backdrop::STRETCH,
    bridge::Bridge,
    curve::Curve,
    factorial::Counts,
    sweep::Sweep,
    tilts::{POWERS, Tilted, level},
};
use super::model::Model;
use crate::scoring::{Form, Tally, evidence::Evidence};

/// A mean score this near another takes that one's sweep, and makes up the difference at its own length.
const NEAR_SCORE: f64 = 0.15;

/// The tails of the paths to one end. Each is worked out when it is first needed.
pub struct Tails {
    backdrop: Arc<Backdrop>,
    bridge: Bridge,
    /// Each row's place among the factors, for each lane.
    rows: Vec<[u16; 8]>,
    curves: [Option<Curve>; 8],
    /// For the scorer that takes a mean: scores, each with the curve of its toll.
    tolled: Vec<(f64, Curve)>,
    counts: Option<Counts>,
}

impl Tails {
    /// The backdrop must be that of an end within some daltons of this one.
    pub fn new(model: &Model, evidence: &Evidence, backdrop: Arc<Backdrop>, end: u32) -> Self {
        let (bridge, per_unit) = (Bridge::new(model, evidence, &backdrop, end), backdrop.units.map(f32::recip));
        let mut rows = vec![[0; 8]; bridge.end_row as usize + Sweep::BLOCK];
        if model.grid.is_unit() {
            dispatch!(Level::new(), _simd => for (cell, row) in (0..end).zip(&mut rows) {
                let [b, y] = evidence.at(cell, end);
                for lane in 0..8 {
                    row[lane] = level((b[lane] + y[lane]) * per_unit[lane]);
                }
            });
        } else {
            let last = backdrop.factors[0].len() - 1;
            rows.chunks_mut(STRETCH).enumerate().for_each(|(stretch, rows)| rows.fill([stretch.min(last) as u16; 8]));
        }
        Self { backdrop, bridge, rows, curves: <_>::default(), tolled: Vec::new(), counts: None }
    }

    pub fn ln_p(
        &mut self,
        model: &Model,
        evidence: &Evidence,
        (lane, form): (usize, Form),
        tally: Tally,
        scratch: &mut Scratch,
    ) -> f64 {
        let score = form.score(tally);
        match form {
            Form::Sum => self.curve(model, evidence, lane, scratch).ln_p(score),
            // The factor varies by about 1% over the likely lengths.
            Form::Scaled(factor) => {
                let typical = factor(model.typical_length(self.bridge.end).into());
                self.curve(model, evidence, lane, scratch).ln_p(score / typical)
            }
            Form::MeanPerIon | Form::Factorial if score <= 0.0 => 0.0,
            // The mean reaches the score exactly when the sum reaches 0 with twice the score taken off at each bond.
            Form::MeanPerIon => {
                let near = self.tolled.iter().position(|(other, _)| (score / other - 1.0).abs() < NEAR_SCORE);
                if near.is_none() {
                    self.tolled.push((score, self.tolled_curve(model, evidence, lane, 2.0 * score, scratch)));
                }
                let (other, curve) = &self.tolled[near.unwrap_or(self.tolled.len() - 1)];
                curve.ln_p(2.0 * (score - other) * f64::from(tally.length - 1))
            }
            Form::Factorial => {
                let size = Counts::size_for(score);
                self.counts.take_if(|counts| counts.size() < size);
                let new = || Counts::new(model, evidence, &self.backdrop, self.bridge.end, lane, size);
                self.counts.get_or_insert_with(new).ln_p(score)
            }
        }
    }

    /// The tail of a lane's plain sum.
    pub fn curve(&mut self, model: &Model, evidence: &Evidence, lane: usize, scratch: &mut Scratch) -> &Curve {
        let curve = self.curves[lane].take().unwrap_or_else(|| self.tolled_curve(model, evidence, lane, 0.0, scratch));
        self.curves[lane].insert(curve)
    }

    /// The tail of a lane's sum, with `toll` taken off at every bond.
    fn tolled_curve(&self, model: &Model, evidence: &Evidence, lane: usize, toll: f64, scratch: &mut Scratch) -> Curve {
        let per_bond = f64::from(evidence.per_bond[lane]) - toll;
        let ln_totals = self.sweep(model, lane, per_bond).ln_totals(scratch);
        let lowest = if self.backdrop.lowest[lane] >= 0.0 && per_bond >= 0.0 { 0.0 } else { f64::MIN };
        Curve::new(ln_totals.map(|ln_total| ln_total - ln_totals[0]), self.backdrop.units[lane].into(), lowest)
    }

    fn sweep<'a>(&'a self, model: &'a Model, lane: usize, per_bond: f64) -> Sweep<'a> {
        let (bridge, per_unit) = (&self.bridge, self.backdrop.units[lane].recip());
        Sweep {
            alphabet: &model.nominal().alphabet,
            bridge,
            rows: &self.rows,
            lane,
            factors: if model.grid.is_unit() { &POWERS } else { &self.backdrop.factors[lane] },
            sites: bridge.sites.iter().map(|site| level(site.evidence[lane] * per_unit)).collect(),
            bond: Tilted::exp((per_bond * f64::from(per_unit)).max(-1.0)),
        }
    }
}
