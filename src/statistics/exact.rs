//! The paper's dynamic programme: the score histogram of all possible peptides that end at one mass.

mod column;
mod lattice;

use self::{
    column::Strip,
    lattice::{Lattice, Rounding},
};
use super::model::Model;
use crate::scoring::{Form, Tally, evidence::Evidence};

/// Peptides with one score, after rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bin {
    pub score: f64,
    pub count: f64,
    /// Their share of all, by residue frequency.
    pub weight: f64,
}

pub struct Histogram {
    form: Form,
    pub(super) rounding: Rounding,
    /// The sums of the evidence, for each length or pair of counts that the score depends on.
    strips: Vec<Strip>,
    total_weight: f64,
}

impl Histogram {
    pub fn new(model: &Model, evidence: &Evidence, lane: usize, form: Form, end: u32) -> Self {
        let lattice = Lattice::new(model, evidence, lane, form, end);
        let strips = lattice.sweep();
        let total_weight = strips.iter().flat_map(|strip| &strip.bins).map(|[weight, _]| weight).sum();
        Self { form, rounding: lattice.rounding, strips, total_weight }
    }

    /// The best score that any peptide could reach, without rounding.
    pub fn best_possible(&self) -> f64 {
        self.strips.iter().map(|strip| self.score(strip, strip.best)).fold(f64::MIN, f64::max)
    }

    /// In rising score.
    pub fn bins(&self) -> Vec<Bin> {
        let bins = self.strips.iter().flat_map(|strip| {
            (strip.lowest..).zip(&strip.bins).map(|(bin, &[weight, count])| Bin {
                score: self.score(strip, f64::from(bin) * self.rounding.quantum),
                count,
                weight: weight / self.total_weight,
            })
        });
        let mut bins: Vec<Bin> = bins.filter(|bin| bin.count > 0.0).collect();
        bins.sort_by(|a, b| a.score.total_cmp(&b.score));
        bins
    }

    /// The weight and the number of the peptides at or above a score. Each bin is spread evenly over the sums that
    /// round to it.
    pub fn tail(&self, score: f64) -> Bin {
        let (mut tail, quantum) = ([0.0; 2], self.rounding.quantum);
        for strip in &self.strips {
            let mut high = self.score(strip, (f64::from(strip.lowest) + strip.bins.len() as f64 - 0.5) * quantum);
            for (above, values) in strip.bins.iter().enumerate().rev() {
                let bin = f64::from(strip.lowest) + above as f64;
                let low = self.score(strip, (bin - 0.5) * quantum);
                // Paths without any evidence have exactly 0.
                let is_whole = low >= score || (bin == 0.0 && score <= 0.0);
                let share = if is_whole { 1.0 } else { ((high - score) / (high - low)).max(0.0) };
                tail = [tail[0] + share * values[0], tail[1] + share * values[1]];
                if !is_whole {
                    break;
                }
                high = low;
            }
        }
        Bin { score, count: tail[1], weight: (tail[0] / self.total_weight).min(1.0) }
    }

    fn score(&self, strip: &Strip, sum: f64) -> f64 {
        let [length_or_b, y] = strip.state.map(u32::from);
        self.form.score(Tally { sum, length: length_or_b + 1, b: length_or_b, y })
    }
}
