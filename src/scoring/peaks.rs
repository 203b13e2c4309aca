//! Prepares a spectrum's peaks for all scorers, and tells which charges they allow.

use std::borrow::Cow;

use super::{View, keep_strongest, strongest};
use crate::{
    chemistry::{
        mass::{ISOTOPE, mz_of, neutral_da},
        tolerance::Tolerance,
    },
    spectrum::{Activation, Peak, Spectrum},
};

/// At high resolution the scorers see this many peaks at most. Painting takes time in proportion, and weaker peaks add
/// little evidence but for the longest peptides.
const MAX_FINE_PEAKS: usize = 150;
/// The first isotope peak of a peptide is as high as the monoisotopic one at about this mass.
const EVEN_ISOTOPES_DA: f64 = 1800.0;
/// A precursor that took electrons without breaking sheds side chains. No fragment lies this near it, since that lacks a
/// whole residue.
const SHED_DA: f64 = 57.0;
/// Everything this near the precursor's m/z was isolated with it, and takes electrons too.
const ISOLATED_MZ: f64 = 2.0;

/// The peaks for the scorers, with intensities as shares of the strongest.
pub fn prepare(spectrum: &Spectrum, tolerance: Tolerance, deisotope: bool, highest_charge: u8) -> Vec<Peak> {
    // No fragment is heavier than its precursor.
    let highest_mz = spectrum.precursor_mz * f64::from(highest_charge) + 50.0;
    let peaks = &spectrum.peaks[..spectrum.peaks.partition_point(|peak| peak.mz <= highest_mz)];
    let top = strongest(peaks);
    let shares = peaks.iter().map(|peak| Peak { mz: peak.mz, intensity: (peak.intensity / top).max(1e-12) });
    let mut peaks: Vec<Peak> = shares.collect();
    if !tolerance.is_unit_resolution() {
        if deisotope {
            keep_strongest(&mut peaks, 4 * MAX_FINE_PEAKS);
            fold_envelopes(&mut peaks, tolerance, highest_charge);
        }
        keep_strongest(&mut peaks, MAX_FINE_PEAKS);
    }
    peaks
}

/// Adds each isotope envelope into its first peak, and moves that to where it would be with one charge.
fn fold_envelopes(peaks: &mut Vec<Peak>, tolerance: Tolerance, highest_charge: u8) {
    let mut is_taken = vec![false; peaks.len()];
    let mut folded = Vec::with_capacity(peaks.len());
    for first in 0..peaks.len() {
        if is_taken[first] {
            continue;
        }
        let mut peak = peaks[first];
        // Two peaks of one envelope share most of their error.
        let reach_da = 0.5 * tolerance.da_at(peak.mz).max(0.01);
        for charge in (1..=highest_charge.min(4)).rev() {
            let ratio = (neutral_da(peak.mz, charge) / EVEN_ISOTOPES_DA) as f32;
            let (mut last, mut isotope) = (first, 1.0);
            while let Some(next) = next_isotope(peaks, last, charge, reach_da) {
                if is_taken[next] || peaks[next].intensity > peaks[last].intensity * (0.3 + 2.0 * ratio / isotope) {
                    break;
                }
                is_taken[next] = true;
                peak.intensity += peaks[next].intensity;
                (last, isotope) = (next, isotope + 1.0);
            }
            if last != first {
                peak.mz = mz_of(neutral_da(peak.mz, charge), 1);
                break;
            }
        }
        folded.push(peak);
    }
    folded.sort_by(|a, b| a.mz.total_cmp(&b.mz));
    *peaks = folded;
}

fn next_isotope(peaks: &[Peak], from: usize, charge: u8, reach_da: f64) -> Option<usize> {
    let wanted = peaks[from].mz + ISOTOPE / f64::from(charge);
    let near = (from + 1..peaks.len()).take_while(|&next| peaks[next].mz <= wanted + reach_da);
    near.filter(|&next| peaks[next].mz >= wanted - reach_da)
        .max_by(|&a, &b| peaks[a].intensity.total_cmp(&peaks[b].intensity))
}

/// After ETD or EThcD, the strongest peaks are the precursor with each lower charge, and what that sheds. This drops
/// them. Other spectra stay as they are.
pub fn without_reduced_precursors<'a>(view: &View<'a>) -> Cow<'a, [Peak]> {
    if !takes_electrons(view.activation) {
        return view.peaks.into();
    }
    let charges = f64::from(view.charge);
    let is_precursor = |peak: &Peak| {
        (1..=view.charge).any(|left| {
            // At high resolution envelopes are folded to one charge, and fragments can be told from what remains.
            let sheds = left < view.charge && (left == 1 || view.tolerance.is_unit_resolution());
            let lost_da = view.precursor_mz * charges - peak.mz * f64::from(left);
            -ISOLATED_MZ * charges < lost_da && lost_da < if sheds { SHED_DA } else { ISOLATED_MZ * charges }
        })
    };
    view.peaks.iter().copied().filter(|peak| !is_precursor(peak)).collect()
}

fn takes_electrons(activation: Activation) -> bool {
    matches!(activation, Activation::Etd | Activation::Ethcd)
}

/// The charges that the file names. With none: 1 if hardly any intensity lies above the precursor, else 2 and 3. An
/// electron would leave no charge of one, and breaks higher ones best, so there it is 2 to 4.
pub fn charges(spectrum: &Spectrum) -> Vec<u8> {
    if !spectrum.charges.is_empty() {
        return spectrum.charges.clone();
    }
    if spectrum.acquisition.activation.is_some_and(takes_electrons) {
        return vec![2, 3, 4];
    }
    let sum = |from_mz: f64| -> f64 {
        spectrum.peaks.iter().filter(|peak| peak.mz > from_mz).map(|peak| f64::from(peak.intensity)).sum()
    };
    if sum(spectrum.precursor_mz + 5.0) < 0.05 * sum(0.0) { vec![1] } else { vec![2, 3] }
}
