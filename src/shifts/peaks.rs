//! The peaks of the histogram of shifts, each with its residues and its name in Unimod.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

use anyhow::Result;
use arrow_array::{
    ArrayRef, Float64Array, Int32Array, Int64Array, ListArray, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
    types::Int64Type,
};

use crate::{
    chemistry::unimod::{self, Entry, Site},
    plot::quantile,
    sites::confident,
    table::writer::{Format, Stamp, TableWriter},
};

/// A peak's half-width is this share of the precursor tolerance at a usual mass. Wider peaks merge acetyl and
/// trimethyl, and narrower ones split a large peak.
const WIDTH: (f64, f64) = (0.4, 1500.0);
const NARROWEST_DA: f64 = 0.005;
/// No summit is nearer than this many half-widths to a taller one, in whose tail it would lie.
const APART: f64 = 2.5;
/// A name must fit the site of this share of a peak's matches. Ions seldom tell neighbours apart, so it cannot be all.
const NAMED_SHARE: f64 = 0.3;

/// A confident target with a shift.
#[derive(Clone, Debug)]
pub struct Shifted {
    pub da: f64,
    pub sequence: String,
    /// None for a labile one.
    pub site: Option<Site>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Peak {
    /// The median.
    pub da: f64,
    pub entry: Option<&'static Entry>,
    /// Commonest first, each with its matches.
    pub residues: Vec<(u8, usize)>,
    pub spectra: usize,
    pub peptides: usize,
    /// Matches with the shift on their first residue, on their last, and on none.
    pub first: usize,
    pub last: usize,
    pub labile: usize,
}

/// The peaks of a folder's summary tables, tallest first.
pub fn read(folder: &Path, stamp: &Stamp) -> Result<Vec<Peak>> {
    let mut matches = Vec::new();
    confident::for_each(folder, |row| {
        if let Some((da, sequence)) = row.number("shift_da").zip(row.text("sequence")).filter(|_| !row.is_decoy()) {
            let site = row.whole("shift_position").map(|position| Site {
                letter: sequence.as_bytes().get((position as usize).wrapping_sub(1)).copied(),
                is_first: position == 1,
                is_last: position as usize == sequence.len(),
            });
            matches.push(Shifted { da, sequence: sequence.into(), site });
        }
    })?;
    let widths_da = stamp.tolerances.values().map(|run| WIDTH.0 * run.precursor_tolerance.da_at(WIDTH.1));
    Ok(find(matches, widths_da.fold(NARROWEST_DA, f64::max)))
}

/// The densest places become summits, and each match goes to the nearest.
fn find(mut matches: Vec<Shifted>, width_da: f64) -> Vec<Peak> {
    matches.sort_by(|a, b| a.da.total_cmp(&b.da));
    let masses_da = Vec::from_iter(matches.iter().map(|one| one.da));
    let around = |da: f64, reach_da: f64| {
        masses_da.partition_point(|&other| other < da - reach_da)
            ..masses_da.partition_point(|&other| other <= da + reach_da)
    };
    let (mut order, mut summits_da) = (Vec::from_iter(0..matches.len()), Vec::new());
    order.sort_by_cached_key(|&at| Reverse(around(masses_da[at], width_da).len()));
    let mut is_taken = vec![false; matches.len()];
    for at in order {
        if !is_taken[at] {
            let near = around(masses_da[at], width_da).filter(|&other| !is_taken[other]).map(|other| masses_da[other]);
            let summit_da = quantile(&Vec::from_iter(near), 0.5).unwrap_or(masses_da[at]);
            is_taken[around(summit_da, APART * width_da)].fill(true);
            summits_da.push(summit_da);
        }
    }
    summits_da.sort_by(f64::total_cmp);
    let valleys_da = Vec::from_iter(summits_da.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0));
    let summit = |one: &Shifted| valleys_da.partition_point(|&valley_da| valley_da < one.da);
    let mut peaks = Vec::from_iter(matches.chunk_by(|a, b| summit(a) == summit(b)).map(|own| Peak::of(own, width_da)));
    peaks.sort_by_key(|peak| Reverse(peak.spectra));
    peaks
}

fn commonest_first<T: Ord>(items: impl Iterator<Item = T>) -> Vec<(T, usize)> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0) += 1);
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|count| Reverse(count.1));
    counts
}

impl Peak {
    fn of(matches: &[Shifted], width_da: f64) -> Self {
        let da = quantile(&Vec::from_iter(matches.iter().map(|one| one.da)), 0.5).unwrap_or_default();
        let sites = || matches.iter().filter_map(|one| one.site);
        let names = matches.iter().filter_map(|one| match one.site {
            Some(site) => Some(unimod::by_mass_at(da, width_da, site)?.name),
            None => Some(unimod::by_mass(da, width_da)?.0),
        });
        let named = commonest_first(names).into_iter().find(|name| name.1 as f64 >= NAMED_SHARE * matches.len() as f64);
        Self {
            da,
            entry: named.and_then(|name| unimod::by_name(name.0)),
            residues: commonest_first(sites().filter_map(|site| site.letter)),
            spectra: matches.len(),
            peptides: BTreeSet::from_iter(matches.iter().map(|one| &one.sequence)).len(),
            first: sites().filter(|site| site.is_first).count(),
            last: sites().filter(|site| site.is_last).count(),
            labile: matches.len() - sites().count(),
        }
    }
}

pub fn save(peaks: &[Peak], path: &Path, stamp: &Stamp) -> Result<()> {
    let counts = |of: fn(&Peak) -> usize| -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(peaks.iter().map(|peak| of(peak) as i64)))
    };
    let mut residues = ListBuilder::new(StringBuilder::new());
    for peak in peaks {
        residues.append_value(peak.residues.iter().map(|residue| Some(char::from(residue.0).to_string())));
    }
    let on_each = peaks.iter().map(|peak| Some(peak.residues.iter().map(|residue| Some(residue.1 as i64))));
    let entries = || peaks.iter().map(|peak| peak.entry);
    let columns: [(&str, ArrayRef, bool); 10] = [
        ("shift_da", Arc::new(Float64Array::from_iter_values(peaks.iter().map(|peak| peak.da))), false),
        ("name", Arc::new(StringArray::from_iter(entries().map(|entry| Some(entry?.name)))), true),
        ("unimod", Arc::new(Int32Array::from_iter(entries().map(|entry| Some(entry?.accession as i32)))), true),
        ("residues", Arc::new(residues.finish()), false),
        ("residue_spectra", Arc::new(ListArray::from_iter_primitive::<Int64Type, _, _>(on_each)), false),
        ("spectra", counts(|peak| peak.spectra), false),
        ("peptides", counts(|peak| peak.peptides), false),
        ("first_residue_spectra", counts(|peak| peak.first), false),
        ("last_residue_spectra", counts(|peak| peak.last), false),
        ("labile_spectra", counts(|peak| peak.labile), false),
    ];
    let batch = RecordBatch::try_from_iter_with_nullable(columns)?;
    let mut writer = TableWriter::create(path, Format::Parquet, batch.schema(), stamp)?;
    writer.write(&batch)?;
    writer.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_masses_stay_apart_and_a_name_needs_its_residue() {
        let (mut random, mut matches) = (fastrand::Rng::with_seed(1), Vec::new());
        let planted = [(42.0106, "KKKA", 200), (42.0470, "K", 60), (15.9949, "A", 30), (79.9663, "G", 10)];
        for (da, letters, count) in planted {
            matches.extend(letters.bytes().cycle().take(count).map(|letter| Shifted {
                da: da + 0.012 * (random.f64() - random.f64()),
                sequence: format!("PEP{}", letter as char),
                site: Some(Site::residue(letter)),
            }));
        }
        let peaks = find(matches, 0.008);
        let names = Vec::from_iter(peaks.iter().map(|peak| (peak.entry.map(|entry| entry.name), peak.spectra)));
        assert_eq!(names, [(Some("Acetyl"), 200), (Some("Trimethyl"), 60), (Some("Ala->Ser"), 30), (None, 10)]);
        assert_eq!((&peaks[0].residues[..], peaks[0].peptides), (&[(b'K', 150), (b'A', 50)][..], 2));
        assert!(peaks.iter().zip(planted).all(|(peak, planted)| (peak.da - planted.0).abs() < 0.004));
    }
}
