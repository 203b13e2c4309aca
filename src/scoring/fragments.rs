//! How a peptide's ions lie in a spectrum, at full precision.

use super::ion::main_ions;
use crate::{
    chemistry::tolerance::Tolerance,
    spectrum::{Activation, Peak},
};

/// How the peptide's main ions lie in the spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fragments {
    /// Bonds with a matched ion that holds the N-terminus (b or c), and with one that holds the C-terminus (y or z).
    pub matched_b: u8,
    pub matched_y: u8,
    /// The most consecutive bonds matched from one terminus.
    pub longest_series: u8,
    /// The share of the spectrum's intensity in matched peaks.
    pub matched_intensity: f64,
    /// Mean and standard deviation of measured less calculated m/z, weighted by the square root of intensity.
    pub error_da: f64,
    pub error_spread_da: f64,
    /// The mean error in ppm.
    pub error_ppm: f64,
}

/// Matches each ion to the strongest peak within the tolerance.
pub fn annotate(
    peaks: &[Peak],
    masses_da: &[f64],
    fragment_charge: u8,
    tolerance: Tolerance,
    activation: Activation,
) -> Fragments {
    let bonds = masses_da.len() - 1;
    let mut matched_peaks = Vec::with_capacity(2 * bonds);
    let (mut weights, mut errors_da, mut squares, mut errors_ppm) = (0.0, 0.0, 0.0, 0.0);
    let mut longest_series = 0;
    let [matched_b, matched_y] = [0, 1].map(|side| {
        let (mut residues_da, mut matched, mut in_a_row) = (0.0, 0u8, 0u8);
        for bond in 0..bonds {
            residues_da += masses_da[if side == 1 { bonds - bond } else { bond }];
            let before = matched_peaks.len();
            for mz in
                main_ions(activation, fragment_charge).filter(|ion| ion.side == side).map(|ion| ion.mz(residues_da))
            {
                let Some(position) = strongest_near(peaks, mz, tolerance.da_at(mz)) else { continue };
                let (weight, error_da) = (f64::from(peaks[position].intensity.sqrt()), peaks[position].mz - mz);
                weights += weight;
                errors_da += weight * error_da;
                squares += weight * error_da * error_da;
                errors_ppm += weight * error_da / mz * 1e6;
                matched_peaks.push(position);
            }
            let is_matched = matched_peaks.len() > before;
            matched = matched.saturating_add(is_matched.into());
            in_a_row = if is_matched { in_a_row.saturating_add(1) } else { 0 };
            longest_series = longest_series.max(in_a_row);
        }
        matched
    });
    if matched_peaks.is_empty() {
        return Fragments::default();
    }
    matched_peaks.sort_unstable();
    matched_peaks.dedup();
    let matched: f32 = matched_peaks.iter().map(|&position| peaks[position].intensity).sum();
    let error_da = errors_da / weights;
    Fragments {
        matched_b,
        matched_y,
        longest_series,
        matched_intensity: (matched / peaks.iter().map(|peak| peak.intensity).sum::<f32>()).into(),
        error_da,
        error_spread_da: (squares / weights - error_da * error_da).max(0.0).sqrt(),
        error_ppm: errors_ppm / weights,
    }
}

fn strongest_near(peaks: &[Peak], mz: f64, reach_da: f64) -> Option<usize> {
    let near = peaks.partition_point(|peak| peak.mz < mz - reach_da)..peaks.len();
    near.take_while(|&position| peaks[position].mz <= mz + reach_da)
        .max_by(|&a, &b| peaks[a].intensity.total_cmp(&peaks[b].intensity))
}
