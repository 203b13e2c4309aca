//! How well a spectrum's peaks bear out the predicted intensities.
//!
//! The main measure is a likelihood ratio. If the peptide is right, an ion whose predicted intensity is a share u of the
//! strongest is among the r strongest peaks with probability F(r) = (1 − m) · x / (1 + x), where x = (r · u / s)². The
//! scale s is the rank of the peptide's own strongest ion, which is unknown, so the ratio is averaged over several: a weak,
//! co-isolated peptide is expected to show only its best ions. With n peaks, an ion gives 1 − F(n), and if a peak of
//! rank r lies on it, also (F(r + 1) − F(r)) · φ / ρ. Here φ is the density of its mass error, and ρ that of chance peaks.

use super::intensity::{Example, IONS, Precursor};
use crate::chemistry::tolerance::Tolerance;

/// m: the share of even the strongest ions that do not show. Less punishes a wrong peptide and a poor prediction alike.
const MISSING: f32 = 0.05;
const SCALES: [f32; 5] = [2.0, 5.0, 12.0, 30.0, 80.0];
/// Below this lie reporter and immonium ions, which would take the best ranks and tell nothing of a sequence.
const LOWEST_MZ: f32 = 140.0;
/// The half-width over which ρ is taken.
const NEARBY_DA: f32 = 75.0;
/// At high resolution, peaks and fragments crowd into this share of each dalton.
const CROWDED_SHARE: f32 = 0.25;
/// The share of true ions whose error may lie anywhere within the tolerance.
const STRAYS: f32 = 0.2;
/// The errors' scale, in median absolute deviations of the strong peaks': weak peaks are measured worse.
const ERROR_SCALE: f32 = 2.2;

/// The peaks of one spectrum.
pub struct Observed {
    mz: Vec<f32>,
    roots: Vec<f32>,
    /// From 0.
    ranks: Vec<f32>,
    /// ρ, for each dalton.
    densities: Vec<f32>,
    /// Whether an earlier peptide of the spectrum explains it.
    is_claimed: Vec<bool>,
    tolerance: Tolerance,
}

/// What a spectrum holds at an ion's m/z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sighting {
    /// Outside the scan, of too high a charge, or under another ion's peak.
    Hidden,
    Absent,
    Peak(usize),
}

/// The centre and scale of a run's fragment errors, in daltons at m/z 520.
#[derive(Clone, Copy)]
pub struct Errors {
    centre_da: f32,
    scale_da: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Agreement {
    pub ln_ratio: f64,
    /// The cosine between the predicted and the measured square roots of intensity.
    pub similarity: f64,
}

impl Errors {
    /// From `Observed::errors_da` of good matches. None if there are too few to tell.
    pub fn of(mut errors_da: Vec<f32>) -> Option<Self> {
        let middle = Some(errors_da.len() / 2).filter(|&middle| middle >= 25)?;
        let centre_da = *errors_da.select_nth_unstable_by(middle, f32::total_cmp).1;
        errors_da.iter_mut().for_each(|error| *error = (*error - centre_da).abs());
        let scale_da = ERROR_SCALE * *errors_da.select_nth_unstable_by(middle, f32::total_cmp).1;
        Some(Self { centre_da, scale_da: scale_da.max(1e-4) })
    }
}

impl Observed {
    /// `mz` rises. What is left of the selected precursor is no fragment.
    pub fn new(mz: &[f32], intensities: &[f32], precursor_mz: f64, tolerance: Tolerance) -> Self {
        let is_fragment = |&(&mz, &intensity): &(&f32, &f32)| {
            let is_sound = mz.is_finite() && intensity.is_finite() && intensity > 0.0;
            is_sound && mz >= LOWEST_MZ && (f64::from(mz) - precursor_mz).abs() > 2.0 * tolerance.da_at(precursor_mz)
        };
        let peaks = mz.iter().zip(intensities).filter(is_fragment);
        let (mz, roots): (Vec<f32>, Vec<f32>) = peaks.map(|(&mz, intensity)| (mz, intensity.sqrt())).unzip();
        let mut order = Vec::from_iter((0..).zip(&roots).map(|(at, root)| u64::from(!root.to_bits()) << 32 | at));
        order.sort_unstable();
        let mut ranks = vec![0.0; mz.len()];
        order.iter().enumerate().for_each(|(rank, &key)| ranks[key as u32 as usize] = rank as f32);
        let span = mz.last().zip(mz.first()).map_or(0.0, |(last, first)| last - first) + 2.0 * NEARBY_DA;
        let crowding = if tolerance.is_unit_resolution() { 1.0 } else { CROWDED_SHARE };
        let (mut low, mut high) = (0, 0);
        let densities = Vec::from_iter(mz.iter().map(|&here| {
            low += mz[low..].iter().take_while(|&&other| other < here - NEARBY_DA).count();
            high += mz[high..].iter().take_while(|&&other| other <= here + NEARBY_DA).count();
            0.5 * (1.0 / span + high.saturating_sub(low) as f32 / (mz.len() as f32 * 2.0 * NEARBY_DA)) / crowding
        }));
        Self { is_claimed: vec![false; mz.len()], mz, roots, ranks, densities, tolerance }
    }

    /// For each ion, the strongest peak within the tolerance. A peak counts once, and first for an ion of one charge.
    pub fn sightings(&self, precursor: &Precursor) -> Vec<Sighting> {
        let mut sightings = vec![Sighting::Hidden; precursor.mz.len()];
        let (Some(&first), Some(&last)) = (self.mz.first(), self.mz.last()) else { return sightings };
        let mut is_taken = self.is_claimed.clone();
        for ion in [1, 0, 3, 2].into_iter().filter(|&ion| IONS[ion].1 <= precursor.charge) {
            for at in (ion..sightings.len()).step_by(IONS.len()) {
                let (mz, reach) = (precursor.mz[at] as f32, self.tolerance.da_at(precursor.mz[at]) as f32);
                let near = self.mz.partition_point(|&peak| peak < mz - reach)..self.mz.len();
                let near = near.take_while(|&peak| self.mz[peak] <= mz + reach);
                sightings[at] = match near.max_by(|&a, &b| self.roots[a].total_cmp(&self.roots[b])) {
                    Some(peak) if !std::mem::replace(&mut is_taken[peak], true) => Sighting::Peak(peak),
                    None if first < mz && mz < last => Sighting::Absent,
                    _ => Sighting::Hidden,
                };
            }
        }
        sightings
    }

    /// Hides these peaks from the peptides that come after.
    pub fn claim(&mut self, sightings: &[Sighting]) {
        peaks(sightings).for_each(|(_, peak)| self.is_claimed[peak] = true);
    }

    /// None if no ion has a peak.
    pub fn example(&self, precursor: Precursor, sightings: &[Sighting]) -> Option<Example> {
        let sum: f32 = peaks(sightings).map(|(_, peak)| self.roots[peak]).sum();
        let shares = sightings.iter().map(|&sighting| self.root(sighting).map_or(f32::NAN, |root| root / sum));
        (sum > 0.0).then(|| Example { precursor, shares: shares.collect() })
    }

    /// Those of the ions among the stronger half of the peaks.
    pub fn errors_da(&self, precursor: &Precursor, sightings: &[Sighting]) -> Vec<f32> {
        let strong = peaks(sightings).filter(|&(_, peak)| 2.0 * self.ranks[peak] < self.mz.len() as f32);
        strong.map(|(at, peak)| (self.mz[peak] - precursor.mz[at] as f32) / self.growth(peak)).collect()
    }

    /// `roots` are predicted.
    pub fn agreement(
        &self,
        precursor: &Precursor,
        sightings: &[Sighting],
        roots: &[f32],
        errors: Option<Errors>,
    ) -> Agreement {
        let visible = || (0..roots.len()).filter_map(|at| Some((at, self.root(sightings[at])?)));
        let top = visible().map(|(at, _)| roots[at]).fold(0.0, f32::max);
        let scales = SCALES.map(|scale| scale.powi(-2));
        let (mut ratios, mut products) = ([1.0_f64; SCALES.len()], [0.0_f64; 3]);
        for (at, measured) in visible() {
            let (root, measured) = (roots[at] / top, f64::from(measured));
            products = [0, 1, 2]
                .map(|n| products[n] + [measured * measured, measured * f64::from(root), f64::from(root * root)][n]);
            let (rank, density_ratio) = match sightings[at] {
                Sighting::Peak(peak) => (self.ranks[peak], self.density_ratio(peak, precursor.mz[at], errors)),
                _ => (0.0, 0.0),
            };
            let [all, above, with] = [self.mz.len() as f32, rank, rank + 1.0].map(|rank| (rank * root * root).powi(2));
            for (ratio, scale) in ratios.iter_mut().zip(scales) {
                let [all, above, with] = [all, above, with].map(|x| (1.0 - MISSING) * x * scale / (1.0 + x * scale));
                *ratio *= f64::from(1.0 - all + (with - above).max(0.0) * density_ratio);
            }
        }
        let ratio = (ratios.iter().sum::<f64>() / SCALES.len() as f64).clamp(f64::MIN_POSITIVE, f64::MAX);
        let similarity = if products[0] > 0.0 { products[1] / (products[0] * products[2]).sqrt() } else { 0.0 };
        Agreement { ln_ratio: ratio.ln(), similarity }
    }

    fn root(&self, sighting: Sighting) -> Option<f32> {
        match sighting {
            Sighting::Hidden => None,
            Sighting::Absent => Some(0.0),
            Sighting::Peak(peak) => Some(self.roots[peak]),
        }
    }

    /// At high resolution errors grow with m/z, though less than in proportion.
    fn growth(&self, peak: usize) -> f32 {
        if self.tolerance.is_unit_resolution() { 1.0 } else { (self.mz[peak].powi(2) + 300.0 * 300.0).sqrt() / 600.0 }
    }

    /// φ / ρ, where φ is Student's t with four degrees of freedom, over a flat floor.
    fn density_ratio(&self, peak: usize, ion_mz: f64, errors: Option<Errors>) -> f32 {
        let flat = 0.5 / self.tolerance.da_at(ion_mz) as f32;
        let density = errors.map_or(flat, |Errors { centre_da, scale_da }| {
            let growth = self.growth(peak);
            let base = 1.0 + (((self.mz[peak] - ion_mz as f32) / growth - centre_da) / scale_da).powi(2) / 4.0;
            STRAYS * flat + (1.0 - STRAYS) * 0.375 / (base * base * base.sqrt() * scale_da * growth)
        });
        density / self.densities[peak]
    }
}

/// The position of each ion that has a peak, and of that peak.
fn peaks(sightings: &[Sighting]) -> impl Iterator<Item = (usize, usize)> {
    sightings.iter().enumerate().filter_map(|(at, sighting)| match sighting {
        Sighting::Peak(peak) => Some((at, *peak)),
        _ => None,
    })
}
