//! Recognises data-independent acquisition (DIA), whose spectra have no one precursor and cannot be searched.
//!
//! A DIA method tiles a range of m/z with isolation windows. Neither width nor repetition tells it apart: dependent
//! acquisition may use wide windows, and a targeted run repeats narrow ones. But only in DIA do windows lie edge to edge.
//! What an entry becomes depends only on the run's entries, and never on how fast they arrive.

use std::collections::{BTreeMap, VecDeque};

use super::Entries;
use crate::spectrum::{Entry, Reason};

/// A run that starts with so many windows, each at the end of the last, is DIA. Even where precursors are taken in
/// the order of their m/z, one such step in thirty is luck, so one run in ten million is mistaken.
const LADDER_WINDOWS: usize = 6;
/// Entries wait while the run's first windows climb such a ladder, but no more than these.
const MAX_HELD: usize = 64;
/// Other schemes show once their windows have come round again, which is looked for in this many spectra.
const MAX_COUNTED: usize = 2048;
const COUNT_EVERY: usize = 16;
/// Methods overlap their windows by up to 1 m/z, and round their edges.
const MAX_OVERLAP_MZ: f64 = 1.05;
const MAX_OVERLAP_SHARE: f64 = 0.3;
const MAX_GAP_MZ: f64 = 0.05;
/// Staggered schemes cover each m/z twice. Windows that lie deeper than this touch by luck.
const MAX_DEPTH: f64 = 2.5;

pub const ADVICE: &str = "the run is data-independent (DIA), so a spectrum has no one precursor; \
                          use a DIA tool, or search the pseudo-spectra that DIA-Umpire makes of it";

/// The lowest and highest m/z.
type Window = (f64, f64);

/// The same entries, in which the spectra of a DIA run are skipped as unsupported.
pub fn refused(entries: Entries) -> Entries {
    Box::new(Recogniser {
        entries: entries.fuse(),
        held: VecDeque::new(),
        ladder: Some(Vec::new()),
        counts: BTreeMap::new(),
        counted: 0,
        is_dia: false,
    })
}

struct Recogniser {
    entries: std::iter::Fuse<Entries>,
    held: VecDeque<Entry>,
    /// The run's first windows, for as long as each lies at the end of the last.
    ladder: Option<Vec<Window>>,
    /// By the window's edges in thousandths.
    counts: BTreeMap<(i64, i64), usize>,
    counted: usize,
    is_dia: bool,
}

impl Iterator for Recogniser {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        while self.held.is_empty() || self.is_climbing() {
            let Some(entry) = self.entries.next() else { break };
            if let Entry::Spectrum(spectrum) = &entry {
                self.see(spectrum.acquisition.isolation);
            }
            self.held.push_back(entry);
        }
        Some(match self.held.pop_front()? {
            Entry::Spectrum(one) if self.is_dia => Entry::Skipped(one.skipped(Reason::Unsupported, ADVICE.into())),
            other => other,
        })
    }
}

impl Recogniser {
    fn is_climbing(&self) -> bool {
        !self.is_dia && self.held.len() < MAX_HELD && self.ladder.as_ref().is_some_and(|ladder| !ladder.is_empty())
    }

    fn see(&mut self, window: Option<Window>) {
        if self.is_dia || self.counted >= MAX_COUNTED {
            return;
        }
        self.counted += 1;
        self.ladder.take_if(|ladder| window.is_none_or(|next| ladder.last().is_some_and(|&last| !abuts(last, next))));
        let Some(window) = window else { return };
        self.ladder.iter_mut().for_each(|ladder| ladder.push(window));
        *self.counts.entry(((window.0 * 1e3).round() as i64, (window.1 * 1e3).round() as i64)).or_default() += 1;
        self.is_dia = self.ladder.as_ref().is_some_and(|ladder| ladder.len() >= LADDER_WINDOWS)
            || (self.counted.is_multiple_of(COUNT_EVERY) && self.has_cycled());
    }

    /// Whether nearly all spectra so far are of repeated windows, and those are tiles.
    fn has_cycled(&self) -> bool {
        let repeated = || self.counts.iter().filter(|&(_, &count)| count > 1);
        let windows = || Vec::from_iter(repeated().map(|(&(low, high), _)| (low as f64 / 1e3, high as f64 / 1e3)));
        10 * repeated().map(|(_, count)| count).sum::<usize>() >= 9 * self.counted && are_tiles(&windows())
    }
}

fn abuts(lower: Window, upper: Window) -> bool {
    let most_mz = MAX_OVERLAP_MZ.min(MAX_OVERLAP_SHARE * (lower.1 - lower.0));
    upper.0 > lower.0 && (-MAX_GAP_MZ..=most_mz).contains(&(lower.1 - upper.0))
}

/// The windows are sorted.
fn are_tiles(windows: &[Window]) -> bool {
    let is_followed = |&&lower: &&Window| {
        let from = windows.partition_point(|upper| upper.0 < lower.1 - MAX_OVERLAP_MZ);
        windows[from..].iter().take_while(|upper| upper.0 <= lower.1 + MAX_GAP_MZ).any(|&upper| abuts(lower, upper))
    };
    let followed = windows.iter().filter(is_followed).count();
    let (mut covered_mz, mut reach_mz) = (0.0, f64::MIN);
    for &(low, high) in windows {
        covered_mz += (high - low.max(reach_mz)).max(0.0);
        reach_mz = reach_mz.max(high);
    }
    let total_mz: f64 = windows.iter().map(|(low, high)| high - low).sum();
    // Nothing follows the top window, of which a staggered scheme has two.
    followed >= 3 && 10 * (followed + 2) >= 9 * windows.len() && total_mz <= MAX_DEPTH * covered_mz
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::spectrum::{Acquisition, Spectrum};

    /// How many spectra of a run with these windows are still searched.
    fn searched(middles: impl IntoIterator<Item = f64>, width_mz: f64) -> usize {
        let spectrum = |(index, mz): (u64, f64)| {
            let isolation = Some((mz - width_mz / 2.0, mz + width_mz / 2.0));
            let acquisition = Acquisition { isolation, ..Acquisition::default() };
            Entry::Spectrum(Spectrum { index, precursor_mz: mz, acquisition, ..Spectrum::default() })
        };
        let run = Vec::from_iter((0..).zip(middles).map(spectrum));
        let entries = Vec::from_iter(refused(Box::new(run.clone().into_iter())));
        assert!(entries.iter().map(Entry::index).eq(run.iter().map(Entry::index)));
        entries.iter().filter(|entry| matches!(entry, Entry::Spectrum(_))).count()
    }

    fn cycles(middles: Vec<f64>) -> impl Iterator<Item = f64> {
        middles.into_iter().cycle().take(3000)
    }

    fn ladder(first_mz: f64, step_mz: f64, count: u32) -> Vec<f64> {
        (0..count).map(|step| first_mz + step_mz * f64::from(step)).collect()
    }

    #[test]
    fn a_ladder_of_windows_loses_every_spectrum_at_any_width() {
        for (step_mz, width_mz, count) in [(25.0, 25.0, 20), (25.0, 26.0, 32), (2.0009, 2.0, 300), (100.0, 100.0, 6)] {
            assert_eq!(searched(cycles(ladder(412.5, step_mz, count)), width_mz), 0);
        }
        assert_eq!(searched(cycles([ladder(404.0, 8.0, 75), ladder(400.0, 8.0, 76)].concat()), 8.0), 0);
    }

    #[test]
    fn tiles_in_another_order_show_by_the_end_of_their_second_cycle() {
        let mut shuffled = ladder(412.5, 25.0, 32);
        Rng::with_seed(1).shuffle(&mut shuffled);
        assert!(searched(cycles(shuffled), 25.0) < 64);
        assert!(searched(cycles(ladder(412.5, 25.0, 32)).skip(29), 25.0) < 64);
    }

    #[test]
    fn wide_windows_and_targets_are_searched() {
        let mut random = Rng::with_seed(2);
        for width_mz in [0.7, 2.0, 4.0, 12.0, 48.0] {
            // The m/z of doubly charged peptides gather at steps of a half.
            let mut peptide = || f64::from(random.u32(800..2000)) * 0.50025 + 0.05 * random.f64();
            let mut dependent = Vec::from_iter((0..3000).map(|_| peptide()));
            assert_eq!(searched(dependent.clone(), width_mz), 3000);
            for targets in [1, 5, 40, 300, 900] {
                let mut list = dependent[..targets].to_vec();
                list.sort_by(f64::total_cmp);
                assert_eq!(searched(cycles(list), width_mz), 3000, "{targets} targets, {width_mz} wide");
            }
            dependent.chunks_mut(40).for_each(|cycle| cycle.sort_by(f64::total_cmp));
            assert_eq!(searched(dependent, width_mz), 3000);
        }
        let light_and_heavy = ladder(450.0, 31.7, 12).into_iter().flat_map(|mz| [mz, mz + 4.007]);
        assert_eq!(searched(cycles(light_and_heavy.collect()), 4.0), 3000);
    }
}
