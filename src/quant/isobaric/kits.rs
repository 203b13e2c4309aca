//! Tells from the reporters which kit the runs were labelled with.

use anyhow::Result;

use super::reading::{NARROW_DA, offset_da, order, tallest};
use crate::{
    measure::labels::{CARBON_13_DA, Kit, WIDE_DA, shown},
    quant::{channels::smallest_kit, runs::RunParts},
    settings::QuantMethod,
    table::reporters::{self, Reporters},
};

/// A channel is in use if so many of the labelled spectra show it,
const MIN_SHARE_OF_SPECTRA: f64 = 0.3;
/// and it has more than this of the intensity of its neighbours, whose impurities it might be.
const MAX_IMPURITY: f64 = 0.15;

type Runs = Vec<(String, String)>;

/// The smallest kit with every channel that any run uses, and the runs that are labelled.
pub fn find_kit(parts: &RunParts, runs: &[(String, String)]) -> Result<Option<(Kit, Runs)>> {
    let mut labelled = Vec::new();
    for run in runs {
        let mut rows = parts.read(&run.0, reporters::rows)?;
        if order(&mut rows).is_labelled() {
            labelled.push((run, channels_in_use(rows)));
        }
    }
    labelled.retain(|run| !run.1.is_empty());
    let is_tmt = |names: &[String]| names[0].as_str() >= "126";
    let is_mostly_tmt = 2 * labelled.iter().filter(|run| is_tmt(&run.1)).count() >= labelled.len();
    labelled.retain(|run| is_tmt(&run.1) == is_mostly_tmt);
    let kit = smallest_kit(labelled.iter().flat_map(|run| &run.1).map(String::as_str)).filter(|_| !labelled.is_empty());
    Ok(kit.map(|kit| (kit, labelled.into_iter().map(|run| run.0.clone()).collect())))
}

fn channels_in_use(mut rows: Vec<Reporters>) -> Vec<String> {
    rows.retain(|row| row.is_unit_resolution != Some(true) && shown(&row.peaks).is_some());
    let tmt_rows = rows.iter().filter(|row| shown(&row.peaks).is_some_and(|reagent| reagent.is_tmt())).count();
    // One peak can stray between two windows that are 3 mDa apart, so only a count of peaks shows deuterium.
    let crowded = rows.iter().filter(|row| row.peaks.iter().filter(|peak| peak.mz > 126.0).count() > 26).count();
    let (method, reach_da) = match () {
        () if 2 * tmt_rows < rows.len() => (QuantMethod::Itraq8, WIDE_DA),
        () if crowded as f64 >= MIN_SHARE_OF_SPECTRA * rows.len() as f64 => (QuantMethod::Tmt35, NARROW_DA / 2.1),
        () => (QuantMethod::Tmt18, NARROW_DA),
    };
    let Some(kit) = Kit::of(method) else { return Vec::new() };
    let offset_da = offset_da(&rows, &kit);
    let heights = |mz: f64| rows.iter().filter_map(move |row| tallest(&row.peaks, mz + offset_da, reach_da));
    let total = |mz: f64| heights(mz).map(|peak| f64::from(peak.intensity)).sum::<f64>();
    let totals = Vec::from_iter(kit.channels.iter().map(|channel| (channel.mz, total(channel.mz))));
    let is_in_use = |mz: f64| {
        let beside = totals.iter().filter(|other| (other.0 - mz).abs() < CARBON_13_DA + WIDE_DA).map(|other| other.1);
        heights(mz).count() as f64 >= MIN_SHARE_OF_SPECTRA * rows.len() as f64
            && total(mz) > MAX_IMPURITY * beside.fold(0.0, f64::max)
    };
    let mut names = Vec::from_iter(kit.channels.iter().filter(|it| is_in_use(it.mz)).map(|it| it.name.clone()));
    // The first lots of the 6-plex had 127C and 129C, where today's have 127N and 129N.
    if names == ["126", "127C", "128C", "129C", "130C", "131N"] {
        names.iter_mut().for_each(|name| name.truncate(3));
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectrum::Peak;

    #[test]
    fn every_kit_is_known_by_its_reporters_despite_impurities_and_an_offset() {
        for kit in Kit::all() {
            let own = kit.channels.iter().map(|channel| Peak { mz: channel.mz + 0.002, intensity: 100.0 });
            let impure = own.clone().map(|peak| Peak { mz: peak.mz + CARBON_13_DA, intensity: 8.0 });
            let mut peaks = Vec::from_iter(own.chain(impure));
            peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
            peaks.dedup_by(|later, kept| {
                let is_same = later.mz - kept.mz < 1e-3;
                kept.intensity += if is_same { later.intensity } else { 0.0 };
                is_same
            });
            let row =
                Reporters { scan_index: 0, spectrum_index: Some(0), purity: None, is_unit_resolution: None, peaks };
            let names = channels_in_use(vec![row]);
            assert_eq!(smallest_kit(names.iter().map(String::as_str)).map(|found| found.method), Some(kit.method));
        }
    }
}
