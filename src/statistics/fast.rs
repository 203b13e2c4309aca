//! P-values without histograms.
//!
//! In place of a histogram, a sweep keeps Σ weight · exp(θ · score) for 16 tilts θ in one vector. That gives the
//! score's cumulant function, and a saddle point turns it into a tail. Hyperscore is not additive, and has a sweep of
//! its own over the few cells that hold its peaks.

mod bridge;
mod curve;
mod factorial;
mod sweep;
mod terrain;
#[cfg(test)]
mod tests;
mod tilts;

pub use self::sweep::Scratch;
use self::{bridge::Bridge, curve::Curve, factorial::Counts, terrain::Terrain};
use super::model::Model;
use crate::scoring::{Form, Tally, evidence::Evidence};

/// The tails of one null. Each is worked out when it is first needed.
pub struct Tails {
    bridge: Bridge,
    curves: [Option<Curve>; 8],
    /// For the scorers that need one sweep a score.
    terrains: [Option<Terrain>; 8],
    counts: [Option<Counts>; 8],
}

impl Tails {
    pub fn new(model: &Model, evidence: &Evidence, end: u32) -> Self {
        let bridge = Bridge::new(model, evidence, end);
        Self { bridge, curves: <_>::default(), terrains: <_>::default(), counts: <_>::default() }
    }

    pub fn ln_p(&mut self, model: &Model, lane: usize, form: Form, tally: Tally, scratch: &mut Scratch) -> f64 {
        let bridge = &self.bridge;
        let per_bond = f64::from(bridge.per_bond[lane]);
        let score = form.score(tally);
        match form {
            Form::Sum => self.curve(model, lane, scratch).ln_p(score),
            // The factor varies by about 1% over the likely lengths.
            Form::Scaled(factor) => {
                let typical = factor(model.typical_length(bridge.end).into());
                self.curve(model, lane, scratch).ln_p(score / typical)
            }
            // The mean reaches the score exactly when the sum reaches 0 with twice the score taken off at each bond.
            Form::MeanPerIon => {
                let terrain = self.terrains[lane].get_or_insert_with(|| Terrain::new(bridge, lane));
                if score <= 0.0 { 0.0 } else { terrain.curve(model, bridge, per_bond - 2.0 * score, scratch).ln_p(0.0) }
            }
            Form::Factorial if score <= 0.0 => 0.0,
            Form::Factorial => {
                // The table's size follows from the score alone, so that P does not depend on what was asked before.
                let size = Counts::size_for(score);
                let counts = self.counts[lane].take().filter(|counts| counts.size() == size);
                self.counts[lane].insert(counts.unwrap_or_else(|| Counts::new(model, bridge, lane, size))).ln_p(score)
            }
        }
    }

    /// Works out the tail of a lane's plain sum.
    pub fn curve(&mut self, model: &Model, lane: usize, scratch: &mut Scratch) -> &Curve {
        let bridge = &self.bridge;
        self.curves[lane].get_or_insert_with(|| {
            Terrain::new(bridge, lane).curve(model, bridge, bridge.per_bond[lane].into(), scratch)
        })
    }
}
