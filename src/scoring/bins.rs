//! The steps that XCorr and K-score share: bins, scaling by region, and taking off the local mean.

use super::{
    View,
    canvas::{Bins, Canvas, Shape},
    ion::Ion,
};
use crate::{chemistry::mass::NOMINAL_UNIT, spectrum::Peak};

/// The peaks that `keep` allows, with the square roots of their intensities.
pub fn roots(view: &View, keep: impl Fn(f64) -> bool) -> Vec<Peak> {
    let kept = view.peaks.iter().filter(|peak| keep(peak.mz));
    kept.map(|peak| Peak { mz: peak.mz, intensity: peak.intensity.sqrt() }).collect()
}

/// Cuts the m/z from `low` to the last peak into equal regions, and gives `scale` the peaks of each.
pub fn by_region(peaks: &mut [Peak], low: f64, regions: usize, mut scale: impl FnMut(&mut [Peak])) {
    let Some(high) = peaks.last().map(|peak| peak.mz) else { return };
    let mut rest = peaks;
    for region in 1..regions {
        let edge = low + (high - low) * region as f64 / regions as f64;
        let (inside, above) = rest.split_at_mut(rest.partition_point(|peak| peak.mz < edge));
        scale(inside);
        rest = above;
    }
    scale(rest);
}

/// A filtered spectrum, less the mean of the bins around each.
pub enum Centred {
    Unit(Bins),
    /// At high resolution nearly all bins are empty and the mean is tiny, so only the peaks are lowered.
    Fine(Vec<Peak>),
}

impl Centred {
    /// Takes off the mean of the bins within `radius`, after `scale` has turned the values' sum of squares into a
    /// factor. Values under `lowest` are raised to it.
    pub fn new(view: &View, peaks: &[Peak], radius: usize, lowest: f32, scale: impl Fn(f32) -> f32) -> Self {
        let share = 1.0 / (2 * radius + 1) as f32;
        if !view.tolerance.is_unit_resolution() {
            let factor = scale(peaks.iter().map(|peak| peak.intensity.powi(2)).sum());
            let radius_da = radius as f64 * view.unit_da();
            let (mut low, mut high, mut sum) = (0, 0, 0.0);
            let lowered = peaks.iter().map(|peak| {
                while peaks.get(high).is_some_and(|next| next.mz <= peak.mz + radius_da) {
                    (sum, high) = (sum + peaks[high].intensity, high + 1);
                }
                while peaks[low].mz < peak.mz - radius_da {
                    (sum, low) = (sum - peaks[low].intensity, low + 1);
                }
                Peak { mz: peak.mz, intensity: factor * (peak.intensity - share * sum) }
            });
            return Self::Fine(lowered.filter(|peak| peak.intensity > 0.0).collect());
        }
        // Without flanks, the edge moves off the half masses where doubly charged ions fall.
        let offset = if view.flanks { 0.5 } else { 0.6 };
        let bin = |peak: &Peak| (peak.mz / NOMINAL_UNIT + offset) as usize;
        let count = peaks.last().map_or(0, bin) + radius + 1;
        let mut padded = vec![0.0f32; count + 2 * radius + 1];
        for peak in peaks {
            let value = &mut padded[bin(peak) + radius];
            *value = value.max(peak.intensity);
        }
        let factor = scale(peaks.chunk_by(|a, b| bin(a) == bin(b)).map(|same| super::strongest(same).powi(2)).sum());
        let mut sum: f32 = padded[..=2 * radius].iter().sum();
        let windows = padded.iter().zip(&padded[radius..]).zip(&padded[2 * radius + 1..]);
        let values = windows.map(|((leaving, centre), entering)| {
            let value = (factor * (centre - share * sum)).max(lowest);
            sum += entering - leaving;
            value
        });
        Self::Unit(Bins { values: values.collect(), offset })
    }

    /// Paints the main ions with `weight` and the minor ones with their own, at every fragment charge. With flanks, the
    /// bins beside the main ions count half.
    pub fn paint(self, view: &View, canvas: &mut Canvas, weight: f32, minor: &[(Ion, f32)]) {
        let minor =
            minor.iter().flat_map(|&(ion, own)| ion.up_to(view.fragment_charge).map(move |ion| (ion, own, false)));
        let ions = view.main_ions().map(|ion| (ion, weight, view.flanks)).chain(minor);
        match self {
            Self::Unit(bins) => {
                let wide = view.flanks.then(|| bins.with_flanks());
                for (ion, weight, flanks) in ions {
                    canvas.add_bins(ion, wide.as_ref().filter(|_| flanks).unwrap_or(&bins), weight);
                }
            }
            Self::Fine(peaks) => {
                let narrow = canvas.marks(&peaks, |mz| view.tolerance.da_at(mz));
                let wide = view.flanks.then(|| canvas.marks(&peaks, |mz| 3.0 * view.tolerance.da_at(mz)));
                for (ion, weight, flanks) in ions {
                    let heights: Vec<f32> = peaks.iter().map(|peak| weight * peak.intensity).collect();
                    match wide.as_ref().filter(|_| flanks) {
                        Some(wide) => canvas.add(ion, wide, &heights, Shape::Flanked),
                        None => canvas.add(ion, &narrow, &heights, Shape::Flat),
                    }
                }
            }
        }
    }
}

impl Bins {
    fn with_flanks(&self) -> Self {
        let at = |bin: usize| self.values.get(bin).copied().unwrap_or(0.0);
        let values = (0..=self.values.len()).map(|bin| at(bin) + 0.5 * (at(bin.wrapping_sub(1)) + at(bin + 1)));
        Self { values: values.collect(), offset: self.offset }
    }
}
