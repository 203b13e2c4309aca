//! The log-odds score: how much likelier the peaks are if the peptide made them than if chance did.
//!
//! An ion shows with a probability π that depends on its type. If it does, its peak's rank by intensity follows
//! g(rank), and its error follows a bell curve φ. Chance puts a peak of that rank there with the density ρ of the
//! spectrum's peaks nearby. So every ion costs ln(1 − π), and a matched one adds ln(1 + π/(1 − π) · g · φ / ρ).
//! The few constants are round figures; there is no trained table. They bear on how many peptides are found, and
//! never on whether a P-value is true.

use super::{
    Form, Scorer, View,
    canvas::{Canvas, Shape},
    ion::Ion,
    keep_strongest,
};
use crate::{
    chemistry::mass::{AMMONIA, CARBON_MONOXIDE, ISOTOPE, WATER},
    spectrum::{Activation, Peak},
};

pub const SCORER: Scorer = Scorer { name: "odds", form: Form::Sum, is_in_paper: false, share: 8.0, paint };

/// For each dalton of the precursor. Weak peaks have low odds and do no harm, so this trades only time against the last
/// few ions.
const PEAKS_PER_DA: f64 = 0.12;
/// The half-width over which ρ is taken. A narrower one follows the crowded parts of a spectrum, and is noisier.
const NEARBY_DA: f64 = 75.0;
/// At high resolution, peaks and fragments crowd into this share of each dalton. A larger one makes each match count
/// for more against the cost of a missing ion.
const CROWDED_SHARE: f32 = 0.25;

/// An ion type, its π, and the rank up to which its peaks are about equally common.
type Series = (Ion, f32, f32);

fn series(view: &View) -> Vec<Series> {
    match view.activation {
        Activation::Hcd | Activation::Cid => after_collisions(view),
        Activation::Etd => after_electrons(view).chain([(Ion::Y, 0.3, 60.0), (Ion::A_RADICAL, 0.2, 60.0)]).collect(),
        Activation::Ethcd => {
            // The two ways share the ions, so each is rarer.
            let both = after_collisions(view).into_iter().chain(after_electrons(view));
            both.map(|(ion, shows, knee)| (ion, 0.7 * shows, knee)).collect()
        }
    }
}

fn after_electrons(view: &View) -> impl Iterator<Item = Series> {
    // With one charge left, it mostly stays on the basic C-terminus, and z takes a hydrogen from c more often than not.
    let [c, c_radical, z, z_even] = if view.charge <= 2 { [0.4, 0.3, 0.4, 0.6] } else { [0.6, 0.15, 0.6, 0.2] };
    let mut series = vec![(Ion::C, c, 30.0), (Ion::C_RADICAL, c_radical, 40.0), (Ion::Z, z, 30.0)];
    if view.tolerance.is_unit_resolution() {
        // An isotope shows about half as often as its ion. That of z• is one peak with z that took a hydrogen.
        let z_even = z_even + (1.0 - z_even) * 0.5 * z;
        let isotopes =
            [(Ion::C, c), (Ion::Z_EVEN, z_even)].map(|(ion, shows)| (ion.losing(-ISOTOPE), 0.5 * shows, 60.0));
        series.extend(isotopes.into_iter().chain([(Ion::Z_EVEN, z_even, 30.0)]));
    } else {
        series.push((Ion::Z_EVEN, z_even, 30.0));
    }
    for charge in 2..=view.fragment_charge {
        // An electron has taken one of the precursor's charges, and the other fragment mostly keeps one.
        let shows = if charge + 1 < view.charge { 0.3 } else { 0.1 };
        series.extend([(Ion::Z.charged(charge), shows, 40.0), (Ion::C.charged(charge), shows, 40.0)]);
    }
    series.into_iter()
}

fn after_collisions(view: &View) -> Vec<Series> {
    let mut series = vec![
        (Ion::Y, 0.7, 20.0),
        (Ion::B, 0.5, 40.0),
        (Ion::B.losing(WATER), 0.2, 60.0),
        (Ion::B.losing(AMMONIA), 0.15, 60.0),
        (Ion::B.losing(CARBON_MONOXIDE), 0.1, 60.0),
        (Ion::Y.losing(WATER), 0.1, 60.0),
        (Ion::Y.losing(AMMONIA), 0.1, 60.0),
    ];
    if view.tolerance.is_unit_resolution() {
        series.extend([(Ion::Y.losing(-ISOTOPE), 0.3, 40.0), (Ion::B.losing(-ISOTOPE), 0.2, 60.0)]);
    }
    if view.charge == 2 {
        series.push((Ion::Y.charged(2), 0.1, 20.0));
    }
    for charge in 2..=view.fragment_charge {
        let rarer = 1.0 / f32::from(charge - 1);
        series.extend([(Ion::Y.charged(charge), 0.4 * rarer, 20.0), (Ion::B.charged(charge), 0.2 * rarer, 40.0)]);
    }
    series
}

fn paint(view: &View, canvas: &mut Canvas) {
    let mass_da = view.precursor_mz * f64::from(view.charge);
    let is_precursor = |mz: f64| {
        let lost_da = (view.precursor_mz - mz) * f64::from(view.charge);
        [0.0, AMMONIA, WATER].iter().any(|loss_da| (lost_da - loss_da).abs() < 2.0 * view.unit_da())
    };
    let mut peaks = view.peaks.to_vec();
    peaks.retain(|peak| peak.mz < mass_da && !is_precursor(peak.mz));
    keep_strongest(&mut peaks, (PEAKS_PER_DA * mass_da) as usize);
    let marks = canvas.marks(&peaks, |mz| view.tolerance.da_at(mz));
    let (ranks, densities) = (ranks(&peaks), densities(&peaks));
    // The tolerance is 2.6 standard deviations of the bell curve, but one on the unit grid, where cells hide the error.
    let (crowding, steepness) = if view.tolerance.is_unit_resolution() { (1.0, 0.5) } else { (CROWDED_SHARE, 3.5) };
    let count = peaks.len() as f32;
    let mut odds = vec![0.0; peaks.len()];
    for (ion, shows, knee) in series(view) {
        // g(rank) = c / (rank + knee)², which adds up to 1 over all ranks.
        let scale = shows / (1.0 - shows) * crowding * knee * (knee + count) / count;
        for (position, odds) in odds.iter_mut().enumerate() {
            // The bell curve's area is about its reach.
            let chance = densities[position] * marks[position].reach_da as f32;
            *odds = (1.0 + scale / ((ranks[position] + knee).powi(2) * chance)).ln();
        }
        canvas.add(ion, &marks, &odds, Shape::Parabola(steepness));
        canvas.per_bond += (1.0 - shows).ln();
    }
}

/// Each peak's rank by intensity, from 0.
fn ranks(peaks: &[Peak]) -> Vec<f32> {
    let mut order: Vec<u64> = (0..).zip(peaks).map(|(at, p)| u64::from(!p.intensity.to_bits()) << 32 | at).collect();
    order.sort_unstable();
    let mut ranks = vec![0.0; peaks.len()];
    order.iter().enumerate().for_each(|(rank, &key)| ranks[key as u32 as usize] = rank as f32);
    ranks
}

/// The share of all peaks for each dalton around each peak, drawn halfway to that of the whole spectrum.
fn densities(peaks: &[Peak]) -> Vec<f32> {
    let (Some(first), Some(last)) = (peaks.first(), peaks.last()) else { return Vec::new() };
    let overall = 1.0 / (last.mz - first.mz + 2.0 * NEARBY_DA);
    let (mut low, mut high) = (0, 0);
    let densities = peaks.iter().map(|peak| {
        low += peaks[low..].iter().take_while(|other| other.mz < peak.mz - NEARBY_DA).count();
        high += peaks[high..].iter().take_while(|other| other.mz <= peak.mz + NEARBY_DA).count();
        (0.5 * (overall + (high - low) as f64 / (peaks.len() as f64 * 2.0 * NEARBY_DA))) as f32
    });
    densities.collect()
}
