//! How much a spectrum speaks for a fragment of a given mass, at full precision.
//!
//! The measure is that of `scoring::odds`: a matched ion multiplies the likelihood by 1 + odds · g · φ / ρ. An ion
//! without a peak costs nothing, since rival placements have equally many. The loss of water or CO counts only beside
//! its parent ion: alone it looks like a phosphopeptide's loss of phosphoric acid.

use crate::{
    chemistry::{
        mass::{AMMONIA, CARBON_MONOXIDE, PROTON, WATER, mz_of, neutral_da},
        tolerance::Tolerance,
    },
    scoring::{View, ion::Ion, peaks},
    settings::Scoring,
    spectrum::{Activation, Peak, Spectrum},
};

/// Fragments with more charges are too rare to pay for their chance matches.
const MAX_FRAGMENT_CHARGE: u8 = 3;
/// The half-width over which ρ is taken, and the share of each dalton that fragments crowd into at high resolution.
const NEARBY_DA: f64 = 75.0;
const CROWDED_SHARE: f32 = 0.25;
/// How often an ion's loss of water or CO shows beside it, and the rank up to which such peaks are equally common.
const COMPANION: (f32, f32) = (0.2, 60.0);
/// The share of fragments that would show a neutral loss if their residue always gave one. A higher share makes a
/// missing loss speak more for a residue that has none, such as phosphotyrosine.
const SEEN_SHARE: f32 = 0.3;

/// The end of the peptide that a fragment holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    N,
    C,
}

/// What collisions take off a modified residue, and the odds that a fragment shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub da: f64,
    pub odds: f32,
}

#[derive(Clone, Copy)]
struct Series {
    /// Its neutral mass less that of its residues.
    offset_da: f64,
    charge: f64,
    odds: f32,
    /// The rank up to which its peaks are about equally common.
    knee: f32,
    companions_da: &'static [f64],
    /// How readily it shows a modification's loss. Electrons leave modifications whole.
    lability: f32,
}

struct Ranked {
    mz: f64,
    reach_da: f64,
    rank: f32,
    /// The inverse of the chance that a given peak lies within reach of a given m/z here.
    rarity: f32,
}

pub struct Ions {
    peaks: Vec<Ranked>,
    /// For each whole m/z, the first peak that reaches it or lies above.
    firsts: Vec<u32>,
    /// By end.
    series: [Vec<Series>; 2],
    steepness: f32,
}

impl Ions {
    /// `losses_da` are those that the precursor may show beside water and ammonia.
    pub fn new(spectrum: &Spectrum, charge: u8, tolerance: Tolerance, losses_da: &[f64]) -> Self {
        let (prepared, activation) =
            (peaks::prepare(spectrum, tolerance, true, charge), spectrum.acquisition.activation);
        let view = View::new(&prepared, spectrum.precursor_mz, charge, &Scoring::default(), tolerance);
        let view = View { activation: activation.unwrap_or_default(), ..view };
        let mut peaks = peaks::without_reduced_precursors(&view).into_owned();
        let mass_da = neutral_da(spectrum.precursor_mz, charge);
        for lost_da in losses_da.iter().flat_map(|&da| [da, da + WATER]).chain([0.0, WATER, AMMONIA]) {
            // At high resolution an envelope has been moved to one charge.
            for mz in [mz_of(mass_da - lost_da, charge), mz_of(mass_da - lost_da, 1)] {
                peaks.retain(|peak| (peak.mz - mz).abs() > tolerance.da_at(mz));
            }
        }
        let peaks = ranked(&peaks, tolerance);
        let mut firsts = Vec::new();
        for (at, peak) in peaks.iter().enumerate() {
            firsts.resize(firsts.len().max((peak.mz + peak.reach_da) as usize + 1), at as u32);
        }
        let series = [End::N, End::C].map(|end| series(end, view.activation, charge));
        Self { peaks, firsts, series, steepness: if tolerance.is_unit_resolution() { 2.0 } else { 3.5 } }
    }

    /// Each peak's m/z, and its rank by intensity from 0.
    pub fn ranks(&self) -> impl Iterator<Item = (f64, usize)> {
        self.peaks.iter().map(|peak| (peak.mz, peak.rank as usize))
    }

    /// What the singly charged ions of this end weigh beyond their residues, without losses.
    pub fn offsets_da(&self, end: End) -> impl Iterator<Item = f64> {
        self.series[end as usize].iter().filter(|series| series.charge == 1.0).map(|series| series.offset_da)
    }

    /// The logarithm of the likelihood ratio for a fragment whose residues weigh this much, and may lose these.
    #[inline]
    pub fn evidence(&self, end: End, residues_da: f64, losses: &[Loss]) -> f32 {
        let mut ratio = 1.0;
        for series in &self.series[end as usize] {
            let mz = |lost_da: f64| (residues_da + series.offset_da - lost_da) / series.charge + PROTON;
            let own = self.surprise(mz(0.0), series.knee);
            if own > 0.0 {
                let (shows, knee) = COMPANION;
                let beside = series.companions_da.iter().map(|&da| 1.0 - shows + shows * self.surprise(mz(da), knee));
                ratio *= 1.0 + f64::from(series.odds * own * beside.product::<f32>());
            }
            for loss in losses {
                let odds = loss.odds * series.lability;
                ratio *= f64::from((1.0 + odds * self.surprise(mz(loss.da), series.knee)) / (1.0 + odds * SEEN_SHARE));
            }
        }
        if ratio == 1.0 { 0.0 } else { ratio.ln() as f32 }
    }

    /// g · φ / ρ of the peak that fits this m/z best, or 0.
    #[inline]
    fn surprise(&self, mz: f64, knee: f32) -> f32 {
        let Some(&first) = self.firsts.get(mz as usize) else { return 0.0 };
        let (mut best, count) = (0.0f32, self.peaks.len() as f32);
        for peak in self.peaks[first as usize..].iter().take_while(|peak| peak.mz - peak.reach_da <= mz) {
            if mz <= peak.mz + peak.reach_da {
                let error = ((peak.mz - mz) / peak.reach_da) as f32;
                let of_rank = knee * (knee + count) / count / (peak.rank + knee).powi(2);
                best = best.max(of_rank * peak.rarity * (-self.steepness * error * error).exp());
            }
        }
        best
    }
}

fn ranked(peaks: &[Peak], tolerance: Tolerance) -> Vec<Ranked> {
    let (Some(first), Some(last)) = (peaks.first(), peaks.last()) else { return Vec::new() };
    let overall = 1.0 / (last.mz - first.mz + 2.0 * NEARBY_DA);
    let crowding = if tolerance.is_unit_resolution() { 1.0 } else { CROWDED_SHARE };
    let below = |mz: f64| peaks.partition_point(|peak| peak.mz < mz) as f64;
    let rate = |peak: &Peak| {
        let nearby = (below(peak.mz + NEARBY_DA) - below(peak.mz - NEARBY_DA)) / (peaks.len() as f64 * 2.0 * NEARBY_DA);
        let reach_da = tolerance.da_at(peak.mz);
        Ranked { mz: peak.mz, reach_da, rank: 0.0, rarity: crowding / (0.5 * (overall + nearby) * reach_da) as f32 }
    };
    let (mut ranked, mut order) = (Vec::from_iter(peaks.iter().map(rate)), Vec::from_iter(0..peaks.len()));
    order.sort_by(|&a, &b| peaks[b].intensity.total_cmp(&peaks[a].intensity));
    order.into_iter().enumerate().for_each(|(rank, at)| ranked[at].rank = rank as f32);
    ranked
}

/// The odds are round figures. They decide how often the best placement is right, and `calibration` makes its
/// probability true.
fn series(end: End, activation: Activation, precursor_charge: u8) -> Vec<Series> {
    let single = |ion: Ion, odds, knee, companions_da, lability| Series {
        offset_da: ion.offset_da,
        charge: 1.0,
        odds,
        knee,
        companions_da,
        lability,
    };
    let mut singles = Vec::new();
    if activation != Activation::Etd {
        singles.push(match end {
            End::N => single(Ion::B, 0.7, 40.0, &[WATER, CARBON_MONOXIDE], 0.8),
            End::C => single(Ion::Y, 2.3, 20.0, &[WATER], 1.0),
        });
    }
    if matches!(activation, Activation::Etd | Activation::Ethcd) {
        match end {
            End::N => singles.push(single(Ion::C, 1.5, 30.0, &[Ion::C.offset_da - Ion::C_RADICAL.offset_da], 0.0)),
            End::C => singles.extend([single(Ion::Z, 1.5, 30.0, &[], 0.0), single(Ion::Z_EVEN, 0.4, 40.0, &[], 0.0)]),
        }
    }
    let mut all = singles.clone();
    for charge in 2..=precursor_charge.saturating_sub(1).clamp(2, MAX_FRAGMENT_CHARGE).min(precursor_charge) {
        let rarer = if charge < precursor_charge { 0.2 / f32::from(charge - 1) } else { 0.06 };
        all.extend(singles.iter().map(|&single| Series {
            charge: charge.into(),
            odds: rarer * single.odds,
            companions_da: &[],
            lability: rarer * single.lability,
            ..single
        }));
    }
    all
}
