//! The scores, in one spectrum, of all possible peptides with a shift on one residue.
//!
//! Such a peptide is an ordinary prefix, an ordinary suffix, and between them a gap: one residue and the shift. So it
//! can have any mass, even one that no string of residues has, and the two halves are independent:
//!
//! Σ weight · exp(θ · score) = Σ over p and s of A(p) · B(s) · g(end − p − s),
//!
//! where A sums over the prefixes of mass p, B over the suffixes of mass s, and g is the chance that a residue and an
//! allowed shift fill the gap. A saddle point gives the tail, as for plain peptides.

mod half;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::half::{Half, Weights, add_times};
use super::curve::Curve;
use crate::{
    scoring::{
        Form,
        evidence::{Evidence, HITS, Lanes},
    },
    statistics::{
        model::{COARSE_DA, Model},
        null::{Answer, Question},
    },
};

/// A b and a y ion can meet at one bond, so tilts are measured in this many times the largest evidence of one side.
const HEADROOM: f32 = 1.5;
/// Both halves are rounded to coarse rows. A narrower gap could be none, and would count one bond twice.
const NARROWEST_GAP_DA: f64 = 1.5 * COARSE_DA;

pub struct ShiftedNull {
    model: Arc<Model>,
    halves: [Half; 2],
    /// For each lane, the evidence that the tilts are measured in.
    units: Lanes,
    /// g, by the coarse rows of both halves together. It is 0 before the first and after the last.
    gaps: (usize, Vec<f64>),
    /// Each with the weight of all paths.
    curves: [Option<(Curve, f64)>; 8],
}

impl ShiftedNull {
    /// For paths to `end`, with a shift between the two masses of any of these spans.
    pub fn new(model: Arc<Model>, evidence: &Evidence, end: u32, spans_da: &[(f64, f64)]) -> Self {
        let Evidence { lowest, highest, per_bond, .. } = evidence;
        let largest = |lane: usize| (HEADROOM * highest[lane].max(-lowest[lane])).max(per_bond[lane].abs()).max(1e-30);
        let units = std::array::from_fn(|lane| if lane == HITS { 2.0 } else { largest(lane) });
        let end_da = model.grid.mass_da(end);
        let gap = |row: usize| {
            let middle_da = end_da - row as f64 * COARSE_DA;
            let (from_da, to_da) = ((middle_da - COARSE_DA / 2.0).max(NARROWEST_GAP_DA), middle_da + COARSE_DA / 2.0);
            let filled = model.alphabet().inner.iter().map(|step| {
                let residue_da = model.grid.mass_da(step.cells);
                let overlap = |(low, high): &(f64, f64)| to_da.min(residue_da + high) - from_da.max(residue_da + low);
                step.weight * spans_da.iter().map(|span| overlap(span).max(0.0)).sum::<f64>() / COARSE_DA
            });
            filled.sum()
        };
        let mut gaps: Vec<f64> = (0..=(end_da / COARSE_DA) as usize).map(gap).collect();
        let first = gaps.iter().take_while(|&&gap| gap == 0.0).count();
        gaps.drain(..first);
        let halves = [false, true].map(|is_suffix| Half::new(&model, evidence, end, is_suffix, &units));
        Self { model, halves, units, gaps: (first, gaps), curves: Default::default() }
    }

    /// P is that of the lane's plain sum, whatever the scorer makes of it, and for Hyperscore that of its ions' number.
    pub fn ask(&mut self, evidence: &Evidence, question: Question) -> Answer {
        let Question { lane, form, tally, ln_weight, .. } = question;
        let (lane, sum) = match form {
            Form::Factorial => (HITS, f64::from(tally.b + tally.y) - 0.5),
            _ => (lane, tally.sum),
        };
        let (curve, total) = self.curves[lane].take().unwrap_or_else(|| {
            let totals = self.totals(evidence, lane);
            let lowest = if evidence.lowest[lane] >= 0.0 && evidence.per_bond[lane] >= 0.0 { 0.0 } else { f64::MIN };
            (Curve::new(totals.map(|total| (total / totals[0]).ln()), self.units[lane].into(), lowest), totals[0])
        });
        // The peptide itself is among those that score as well. Where no path fits at all, P is 1.
        let ln_p = if total > 0.0 { curve.ln_p(sum).max(ln_weight - total.max(1.0).ln()) } else { 0.0 };
        self.curves[lane] = Some((curve, total));
        Answer { ln_p: ln_p.min(0.0), exact: None }
    }

    /// Σ weight · exp(θ · score) over all paths.
    fn totals(&self, evidence: &Evidence, lane: usize) -> Weights {
        let sweep = |half: &Half| half.sweep(&self.model, evidence, lane, self.units[lane]);
        let ([prefixes, suffixes], (first, gaps)) = (self.halves.each_ref().map(sweep), &self.gaps);
        let mut totals = [0.0; 8];
        for (row, prefix) in prefixes.iter().enumerate() {
            let (mut rest, gaps) = ([0.0; 8], gaps.iter().skip(row.saturating_sub(*first)));
            for (suffix, &gap) in suffixes.iter().skip(first.saturating_sub(row)).zip(gaps) {
                add_times(&mut rest, suffix, gap);
            }
            (0..8).for_each(|tilt| totals[tilt] += prefix[tilt] * rest[tilt]);
        }
        totals
    }
}
