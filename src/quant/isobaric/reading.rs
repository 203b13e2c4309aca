//! Gives a run's raw reporter peaks their channels.

use crate::{
    measure::labels::{Kit, Tally, WIDE_DA, between},
    quant::{impurities::Mixing, robust::median_of},
    spectrum::Peak,
    table::reporters::Reporters,
};

/// Just under half the distance between a reporter's N and C forms.
pub const NARROW_DA: f64 = 0.003;
const UNIT_RESOLUTION_DA: f64 = 0.35;

/// The reporters of one MS2 spectrum, by channel. Zero where there is no peak.
pub struct Reading {
    pub spectrum_index: u64,
    pub purity: Option<f32>,
    pub is_from_ms3: bool,
    pub intensities: Vec<f32>,
    pub corrected: Vec<f32>,
}

/// Puts a run's rows in the file's order, with one for a scan that is in two parts, and counts those with a label.
pub fn order(rows: &mut Vec<Reporters>) -> Tally {
    rows.sort_by_key(|row| row.scan_index);
    rows.dedup_by_key(|row| row.scan_index);
    let mut tally = Tally::default();
    rows.iter().for_each(|row| tally.add(&row.peaks));
    tally
}

pub fn tallest(peaks: &[Peak], mz: f64, reach_da: f64) -> Option<&Peak> {
    between(peaks, mz - reach_da, mz + reach_da).iter().max_by(|a, b| a.intensity.total_cmp(&b.intensity))
}

/// How far the run's reporters lie from their places, by TMT's 126, which has no neighbour. Zero if it is not in use.
pub fn offset_da(rows: &[Reporters], kit: &Kit) -> f64 {
    let sharp = || rows.iter().filter(|row| row.is_unit_resolution != Some(true) && row.peaks.len() > 2);
    let mz = kit.channels[0].mz;
    let errors = Vec::from_iter(sharp().filter_map(|row| Some((tallest(&row.peaks, mz, WIDE_DA)?.mz - mz) as f32)));
    let is_in_use = kit.reagent.is_tmt() && 4 * errors.len() >= sharp().count();
    median_of(errors).filter(|_| is_in_use).map_or(0.0, f64::from)
}

/// In the order of the spectra, with a warning if reporters are lacking or have been lost.
pub fn read(mut rows: Vec<Reporters>, kit: &Kit, mixing: Option<&Mixing>) -> (Vec<Reading>, Option<String>) {
    let is_sharp = order(&mut rows).is_labelled();
    let offset_da = offset_da(&rows, kit);
    let is_unit_spaced = kit.is_unit_spaced();
    let sharp_da = if is_unit_spaced { WIDE_DA } else { NARROW_DA.min(kit.least_gap_da() / 2.0) };
    let reading = |row: &Reporters| {
        let is_blunt = row.is_unit_resolution.unwrap_or(!is_sharp && is_unit_spaced);
        let reach_da = if is_blunt { UNIT_RESOLUTION_DA } else { sharp_da };
        let peaks = if is_blunt && !is_unit_spaced { &[][..] } else { &row.peaks };
        let each = |reduce: fn(f32, f32) -> f32| {
            let near = |mz: f64| between(peaks, mz + offset_da - reach_da, mz + offset_da + reach_da).iter();
            Vec::from_iter(kit.channels.iter().map(|it| near(it.mz).map(|peak| peak.intensity).fold(0.0, reduce)))
        };
        let intensities = each(f32::max);
        // The sheet of a unit-spaced kit counts an impurity to the channel of its nominal mass, though a good instrument
        // shows it as a peak of its own.
        let unmixed = |mixing: &Mixing| mixing.unmix(&each(if is_unit_spaced { |a, b| a + b } else { f32::max }));
        let corrected = mixing.map_or_else(|| intensities.clone(), unmixed);
        Some(Reading {
            spectrum_index: row.spectrum_index?,
            purity: row.purity,
            is_from_ms3: row.is_ms3(),
            intensities,
            corrected,
        })
    };
    let (ms3, ms2): (Vec<_>, Vec<_>) = rows.iter().filter_map(reading).partition(|reading| reading.is_from_ms3);
    let is_full = |reading: &&Reading| reading.intensities.iter().filter(|&&it| it > 0.0).count() >= 2;
    let [full_ms3, full_ms2] = [&ms3, &ms2].map(|readings| readings.iter().filter(is_full).count());
    // MS2 and MS3 ratios differ, so a run uses one kind. With a real-time search, only a few MS2 scans get an MS3.
    let mut readings = if full_ms3 > 0 && 20 * full_ms3 >= full_ms2 { ms3 } else { ms2 };
    let total = |reading: &Reading| reading.intensities.iter().sum::<f32>();
    readings.sort_by(|a, b| a.spectrum_index.cmp(&b.spectrum_index).then(total(b).total_cmp(&total(a))));
    readings.dedup_by_key(|reading| reading.spectrum_index);

    let orphans = rows.iter().filter(|row| row.spectrum_index.is_none()).count();
    let warning = if orphans > 0 {
        Some(format!("{orphans} MS3 scans are left out, since their MS2 is not in the file."))
    } else if 20 * (full_ms2 + full_ms3) >= readings.len().max(1) {
        None
    } else if !is_unit_spaced && rows.iter().any(|row| row.is_unit_resolution == Some(true)) {
        Some(format!("an ion trap cannot tell the channels of {} apart.", kit.method))
    } else {
        Some(format!("hardly any spectrum has the reporters of {}.", kit.method))
    };
    (readings, warning)
}
