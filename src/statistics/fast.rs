//! P-values without histograms.
//!
//! In place of a histogram, a sweep keeps Σ weight · exp(θ · score) for eight tilts θ in one vector. That gives the
//! score's cumulant function, and a saddle point turns it into a tail. The sweep runs over `rows` on the unit grid, and
//! `hops` between the strongest cells on a fine one. Hyperscore is not additive, and has a sweep of its own over the few
//! cells that hold its peaks.

mod backdrop;
mod bridge;
mod curve;
mod factorial;
mod hops;
mod pick;
mod rows;
mod scale;
pub mod shifted;
#[cfg(test)]
mod tests;
mod tilts;

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

pub use self::backdrop::Backdrop;
use self::{bridge::Bridge, curve::Curve, factorial::Counts, rows::Rows, tilts::Tilted};
use super::model::Model;
use crate::scoring::{Form, Tally, evidence::Evidence};

/// Memory that one sweep after another can use.
#[derive(Default)]
pub struct Scratch(Vec<Tilted>);

/// The tails of the paths to one end. Each is worked out when it is first needed.
pub struct Tails {
    end: u32,
    backdrop: Arc<Backdrop>,
    course: Course,
    curves: [Option<Curve>; 8],
    /// For the scorer that takes a mean: rungs, each with the curve of its toll.
    tolled: Vec<(f64, Curve)>,
    counts: Option<Counts>,
}

enum Course {
    Unit(Rows),
    Fine(Bridge),
}

impl Scratch {
    /// So many zeros, and then so many values that must be written before they are read.
    fn rows(&mut self, zeros: usize, more: usize) -> &mut [Tilted] {
        if self.0.len() < zeros + more {
            self.0 = vec![Tilted::default(); zeros + more + more / 16];
        }
        self.0[..zeros].fill(Tilted::default());
        &mut self.0[..zeros + more]
    }
}

impl Tails {
    /// The backdrop must be that of an end within some daltons of this one.
    pub fn new(model: &Model, evidence: &Evidence, backdrop: Arc<Backdrop>, end: u32) -> Self {
        let course = if model.grid.is_unit() {
            Course::Unit(Rows::new(evidence, &backdrop.units.map(f32::recip), end))
        } else {
            Course::Fine(Bridge::new(model, evidence, &backdrop, end))
        };
        Self { end, backdrop, course, curves: <_>::default(), tolled: Vec::new(), counts: None }
    }

    pub fn ln_p(
        &mut self,
        model: &Model,
        evidence: &Evidence,
        (lane, form): (usize, Form),
        tally: Tally,
        scratch: &mut Scratch,
    ) -> f64 {
        let (score, length) = (form.score(tally), model.typical_length(self.end));
        match form {
            Form::Sum => self.curve(model, evidence, lane, scratch).ln_p(score),
            // The factor varies by about 1% over the likely lengths.
            Form::Scaled(factor) => self.curve(model, evidence, lane, scratch).ln_p(score / factor(length)),
            Form::MeanPerIon | Form::Factorial if score <= 0.0 => 0.0,
            // The mean reaches the score exactly when the sum reaches 0 with twice the score taken off at each bond.
            Form::MeanPerIon => {
                // Scores share the sweep of the nearest power of two. The difference is made up at the length that
                // such a toll favours, a residue under the typical one.
                let rung = score.log2().round().exp2();
                let known = self.tolled.iter().position(|(other, _)| *other == rung);
                if known.is_none() {
                    self.tolled.push((rung, self.tolled_curve(model, evidence, lane, 2.0 * rung, scratch)));
                }
                let curve = &self.tolled[known.unwrap_or(self.tolled.len() - 1)].1;
                curve.ln_p(2.0 * (score - rung) * (length - 2.0).max(1.0))
            }
            Form::Factorial => {
                let size = Counts::size_for(score);
                self.counts.take_if(|counts| counts.size() < size);
                self.counts.get_or_insert_with(|| Counts::new(model, evidence, self.end, lane, size)).ln_p(score)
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
        let ln_totals = self.sweep(Level::new(), model, lane, per_bond, scratch);
        let lowest = if evidence.lowest[lane] >= 0.0 && per_bond >= 0.0 { 0.0 } else { f64::MIN };
        Curve::new(ln_totals.map(|ln_total| ln_total - ln_totals[0]), self.backdrop.units[lane].into(), lowest)
    }

    /// The factor of a bond that adds this to a lane's sum.
    fn bond(&self, lane: usize, per_bond: f64) -> Tilted {
        Tilted::exp((per_bond / f64::from(self.backdrop.units[lane])).max(-1.0))
    }

    /// ln Σ weight · exp(θ · score) over all paths, for each tilt, but for a constant.
    fn sweep(&self, level: Level, model: &Model, lane: usize, per_bond: f64, scratch: &mut Scratch) -> [f64; 8] {
        let scoring = (lane, self.bond(lane, per_bond));
        match &self.course {
            Course::Unit(rows) => dispatch!(level, simd => rows.sweep(simd, model.alphabet(), scoring, scratch)),
            Course::Fine(bridge) => {
                let coarse = (&model.coarse.alphabet, &self.backdrop.factors[lane][..]);
                dispatch!(level, simd => bridge.sweep(simd, coarse, scoring, scratch))
            }
        }
    }
}
