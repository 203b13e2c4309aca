//! The isotope envelopes among a survey scan's peaks.

use std::ops::RangeInclusive;

use super::{between, strongest_near};
use crate::{
    chemistry::mass::{ISOTOPE, neutral_da},
    spectrum::Peak,
};

/// An average peptide has one heavy isotope for each this many daltons.
const DA_PER_ISOTOPE: f64 = 1800.0;
const ISOTOPES: usize = 5;
/// How far an isotope may lie from where the first peak puts it. Peaks of one scan share most of their error.
const SPACING_PPM: f64 = 12.0;
/// Singly charged ions are seldom peptides of a digest, and more highly charged ones break into too many fragments.
const CHARGES: RangeInclusive<u8> = 2..=5;
/// A lower fit would offer more envelopes that overlap others, and more that are chance. Each costs one more look-up.
const LEAST_FIT: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    /// Of the monoisotopic peak.
    pub mz: f64,
    pub charge: u8,
    /// The isotopes' intensities up to the first that is missing.
    heights: [f64; ISOTOPES],
    /// The cosine between its isotopes, with the place before the first, and those of an average peptide.
    pub fit: f64,
}

impl Envelope {
    /// The one that begins at this peak.
    pub fn at(peaks: &[Peak], first: &Peak, charge: u8) -> Self {
        let (mz, mut heights) = (first.mz, [0.0; ISOTOPES]);
        let height = |isotope: f64| {
            let found = strongest_near(peaks, mz + isotope * ISOTOPE / f64::from(charge), mz * SPACING_PPM * 1e-6);
            found.map(|peak| f64::from(peak.intensity))
        };
        heights[0] = first.intensity.into();
        for (isotope, own) in heights.iter_mut().enumerate().skip(1) {
            let Some(found) = height(isotope as f64) else { break };
            *own = found;
        }
        // The number of heavy isotopes follows Poisson's law.
        let (mean, mut expected) = (neutral_da(mz, charge) / DA_PER_ISOTOPE, [1.0; ISOTOPES]);
        (1..ISOTOPES).for_each(|isotope| expected[isotope] = expected[isotope - 1] * mean / isotope as f64);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let squares = dot(&heights, &heights) + height(-1.0).unwrap_or(0.0).powi(2);
        Self { mz, charge, heights, fit: dot(&heights, &expected) / (squares * dot(&expected, &expected)).sqrt() }
    }

    pub fn intensity(&self) -> f64 {
        self.heights.iter().sum()
    }

    /// Its intensity between two m/z.
    pub fn within(&self, (low, high): (f64, f64)) -> f64 {
        self.peaks().filter(|peak| (low..=high).contains(&peak.0)).map(|peak| peak.1).sum()
    }

    /// Which of its isotopes lies at this m/z, from 0.
    pub fn isotope_at(&self, mz: f64) -> Option<usize> {
        self.peaks().position(|peak| (peak.0 - mz).abs() <= 2.0 * mz * SPACING_PPM * 1e-6)
    }

    fn peaks(&self) -> impl Iterator<Item = (f64, f64)> {
        let mzs = (0..ISOTOPES).map(|isotope| self.mz + isotope as f64 * ISOTOPE / f64::from(self.charge));
        mzs.zip(self.heights).take_while(|peak| peak.1 > 0.0)
    }
}

/// Those of two peaks or more that reach into the window, the strongest there first. They may share peaks.
pub fn within(peaks: &[Peak], window: (f64, f64)) -> Vec<Envelope> {
    let firsts = between(peaks, window.0 - 2.0, window.1).iter();
    let all = firsts.flat_map(|first| CHARGES.map(move |charge| Envelope::at(peaks, first, charge)));
    let mut found =
        Vec::from_iter(all.filter(|it| it.heights[1] > 0.0 && it.fit >= LEAST_FIT && it.within(window) > 0.0));
    found.sort_by(|a, b| b.within(window).total_cmp(&a.within(window)));
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectrum::Peaks;

    #[test]
    fn two_interleaved_peptides_are_found_at_their_monoisotopic_peaks() {
        // Angiotensin I and the insulin A chain, with their isotopes by formula.
        let two = [1.0, 0.75, 0.30, 0.09].into_iter().zip(0..).map(|(h, n)| (648.846 + 0.5017 * f64::from(n), h));
        let three = [0.38, 0.47, 0.37, 0.22].into_iter().zip(0..).map(|(h, n)| (649.011 + 0.3345 * f64::from(n), h));
        let peaks = two.chain(three).chain([(648.5, 0.2)]).map(|(mz, intensity)| Peak { mz, intensity });
        let found = within(&Peaks::new(peaks.collect()).unwrap(), (648.3, 650.3));
        assert_eq!(Vec::from_iter(found.iter().take(2).map(|it| (it.mz, it.charge))), [(648.846, 2), (649.011, 3)]);
        assert!(found[0].fit > 0.99 && (found[0].within((648.3, 650.3)) - 2.05).abs() < 1e-6);
        assert_eq!((found[0].isotope_at(649.35), found[0].isotope_at(649.0)), (Some(1), None));
    }
}
