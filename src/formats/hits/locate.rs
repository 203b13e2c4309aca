//! Finds the spectrum that each query means.
//!
//! Engines number spectra in ways that their files do not declare: by scan, or by position from 0 or from 1. The
//! precursors tell which. For each run, the numbering that makes most of them agree is taken for all its queries.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Locator, Query};
use crate::{
    formats::spectra::{Entries, run_name},
    spectrum::{Entry, Spectrum},
};

/// The same precursor, after rounding.
const SAME_MZ: f64 = 0.02;
/// An engine may have moved the precursor to another peak in the isolation window.
const NEAR_MZ: f64 = 5.0;
/// A title or number that more spectra or queries share than this names none of them.
const MAX_NAMESAKES: usize = 1000;

/// A spectrum without its peaks.
#[derive(Clone, Debug, Default)]
struct Label {
    index: u64,
    id: String,
    scan: Option<i64>,
    /// None for a spectrum that cannot be searched.
    precursor_mz: Option<f64>,
}

pub struct SpectrumFile {
    path: String,
    /// The file's name without its extensions.
    run: String,
    labels: Vec<Label>,
}

/// A file, by its place in the list, and a spectrum's index in it.
pub type Place = (usize, u64);

/// The most trusted first.
#[derive(Clone, Copy, PartialEq)]
enum Numbering {
    Index,
    Scan,
    /// The query's scan is a position, counted from this number.
    Position(i64),
    /// The same from 1, among the spectra that can be searched.
    Searchable,
}

/// A query, a spectrum's index, and how far their precursors lie apart, if both are known.
type Pair = (usize, u64, Option<f64>);

/// The queries of one run, by what they say of their spectra.
#[derive(Default)]
struct Group<'a> {
    size: usize,
    by_id: FxHashMap<&'a str, Vec<usize>>,
    by_index: FxHashMap<u64, Vec<usize>>,
    by_scan: FxHashMap<i64, Vec<usize>>,
}

/// For each query, the spectrum that it means, if one does.
pub fn assign(queries: &[Query], files: &[SpectrumFile]) -> Vec<Option<Place>> {
    let mut groups: BTreeMap<&str, Group> = BTreeMap::new();
    for (at, query) in queries.iter().enumerate() {
        groups.entry(&query.locator.source).or_default().add(at, &query.locator);
    }
    // A name may hold for several files, as `a.2` does for `a` and `a.2`. The closest wins.
    let named: Vec<Vec<usize>> = (groups.keys())
        .map(|source| {
            let fits: Vec<usize> = files.iter().map(|file| file.fit(source)).collect();
            let best = fits.iter().copied().max().unwrap_or(0).max(1);
            (0..files.len()).filter(|&file| fits[file] == best).collect()
        })
        .collect();
    let unclaimed: Vec<usize> = (0..files.len()).filter(|file| !named.iter().flatten().any(|to| to == file)).collect();
    let mut places = vec![None; queries.len()];
    for (group, named) in groups.values().zip(&named) {
        let is_certain = named.len() == 1 || (groups.len() == 1 && files.len() == 1);
        let tried = if named.is_empty() { &unclaimed } else { named };
        let mut found: Vec<_> =
            tried.iter().map(|&file| (file, group.pairs(queries, &files[file], is_certain))).collect();
        found.sort_by_key(|(_, pairs)| std::cmp::Reverse(agreement(pairs)));
        for (file, pairs) in found {
            pairs.into_iter().for_each(|(query, index, _)| _ = places[query].get_or_insert((file, index)));
        }
    }
    places
}

/// Takes out the spectra that a result file holds, as one run, and gives each query's place in it.
pub fn take_spectra(queries: &mut [Query]) -> (Vec<Entry>, Vec<Option<Place>>) {
    let mut held: BTreeMap<u64, Entry> = BTreeMap::new();
    let mut place = |entry: Entry| {
        let index = entry.index();
        match (held.get_mut(&index), entry) {
            // A spectrum is written again for each charge that it was tried at.
            (Some(Entry::Spectrum(known)), Entry::Spectrum(again)) => {
                known.charges.extend(again.charges);
                known.charges.sort_unstable();
                known.charges.dedup();
            }
            (Some(Entry::Skipped(_)), _) => {}
            (_, entry) => drop(held.insert(index, entry)),
        }
        (0, index)
    };
    let places = queries.iter_mut().map(|query| query.spectrum.take().map(&mut place)).collect();
    (held.into_values().collect(), places)
}

/// How many pairs have the same precursor, and how many a near or unknown one.
fn agreement(pairs: &[Pair]) -> (usize, usize) {
    let same = pairs.iter().filter(|pair| pair.2.is_some_and(|apart| apart <= SAME_MZ)).count();
    (same, pairs.iter().filter(|pair| pair.2.is_none_or(|apart| apart <= NEAR_MZ)).count())
}

fn plain_id(id: &str) -> &str {
    id.trim().trim_end_matches(".dta")
}

impl SpectrumFile {
    pub fn new(path: &str, entries: Entries) -> Self {
        let label = |entry| match entry {
            Entry::Spectrum(Spectrum { index, id, scan, precursor_mz, .. }) => {
                Label { index, id, scan, precursor_mz: Some(precursor_mz) }
            }
            Entry::Scan(scan) => Label { index: scan.index, id: scan.id, ..Label::default() },
            Entry::Skipped(skipped) => Label { index: skipped.index, id: skipped.id, ..Label::default() },
        };
        Self { path: path.into(), run: run_name(path), labels: entries.map(label).collect() }
    }

    /// How well a result file's word for its spectra fits this file; 0 for not at all.
    fn fit(&self, source: &str) -> usize {
        let name = source.rsplit(['/', '\\']).next().unwrap_or(source).to_lowercase();
        match name.strip_prefix(&self.run.to_lowercase()) {
            _ if source == self.path => usize::MAX,
            Some(rest) if rest.is_empty() || rest.starts_with('.') => self.run.len(),
            _ => 0,
        }
    }
}

impl<'a> Group<'a> {
    fn add(&mut self, at: usize, locator: &'a Locator) {
        self.size += 1;
        for id in locator.ids.iter().map(|id| plain_id(id)).filter(|id| !id.is_empty()) {
            self.by_id.entry(id).or_default().push(at);
        }
        locator.index.into_iter().for_each(|index| self.by_index.entry(index).or_default().push(at));
        locator.scan.into_iter().for_each(|scan| self.by_scan.entry(scan).or_default().push(at));
    }

    /// The pairs to believe in this file, the most trusted first. `is_certain` says that it is the group's own file.
    fn pairs(&self, queries: &[Query], file: &SpectrumFile, is_certain: bool) -> Vec<Pair> {
        let pair = |query: usize, label: &Label| {
            let apart = queries[query].locator.precursor_mz.zip(label.precursor_mz).map(|(a, b)| (a - b).abs());
            (query, label.index, apart)
        };
        let numbered = |numbering| {
            let (mut pairs, mut searchable) = (Vec::new(), 0);
            for label in &file.labels {
                searchable += i64::from(label.precursor_mz.is_some());
                let found = match numbering {
                    Numbering::Index => self.by_index.get(&label.index),
                    Numbering::Scan => label.scan.and_then(|scan| self.by_scan.get(&scan)),
                    Numbering::Position(first) => self.by_scan.get(&(label.index as i64 + first)),
                    Numbering::Searchable => self.by_scan.get(&searchable),
                };
                pairs.extend(found.into_iter().flatten().map(|&query| pair(query, label)));
                // Every spectrum may bear one scan number.
                if pairs.len() > MAX_NAMESAKES * self.size {
                    return Vec::new();
                }
            }
            // Only a precursor can show that a scan number is really a position.
            pairs.retain(|pair| pair.2.is_some() || matches!(numbering, Numbering::Index | Numbering::Scan));
            pairs
        };
        let numberings =
            [Numbering::Index, Numbering::Scan, Numbering::Position(1), Numbering::Searchable, Numbering::Position(0)];
        let mut by_number = numberings.map(numbered);
        by_number.sort_by_key(|pairs| std::cmp::Reverse(agreement(pairs)));
        let [best, others @ ..] = by_number;

        let mut titles: FxHashMap<&str, Vec<&Label>> = FxHashMap::default();
        file.labels.iter().for_each(|label| titles.entry(plain_id(&label.id)).or_default().push(label));
        if let [only] = &file.labels[..] {
            // A DTA file is known by its name.
            titles.entry(&file.run).or_insert(vec![only]);
        }
        let (mut by_title, mut by_shared_title) = (Vec::new(), Vec::new());
        for (title, labels) in titles.iter().filter(|(_, labels)| labels.len() <= MAX_NAMESAKES) {
            let pairs = if labels.len() == 1 { &mut by_title } else { &mut by_shared_title };
            for &query in self.by_id.get(title).into_iter().flatten() {
                pairs.extend(labels.iter().map(|label| pair(query, label)));
            }
        }
        by_shared_title.retain(|pair| pair.2.is_some());

        // The rows of a list have no precursor to check, and each may use another column.
        let unchecked = others.into_iter().flatten().filter(|pair| queries[pair.0].locator.precursor_mz.is_none());
        let mut believed = Vec::new();
        for mut pairs in [by_title, best, unchecked.collect(), by_shared_title] {
            let (same, near) = agreement(&pairs);
            // In another run's file a few precursors agree by chance, and then no pair is believed.
            if 2 * if is_certain { near } else { same } > pairs.len() {
                pairs.retain(|pair| pair.2.is_none_or(|apart| apart <= NEAR_MZ));
            } else {
                pairs.retain(|pair| is_certain && pair.2.is_some_and(|apart| apart <= SAME_MZ));
            }
            pairs.sort_by(|a, b| a.2.unwrap_or(0.0).total_cmp(&b.2.unwrap_or(0.0)).then(a.1.cmp(&b.1)));
            believed.extend(pairs);
        }
        believed
    }
}

#[cfg(test)]
mod tests;
