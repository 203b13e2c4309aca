//! The parts of one table taken together, and cut into blocks of spectra that can be read one at a time.
//!
//! The blocks depend on which spectra there are, and not on how they are split into parts or how often they are repeated.

use std::{
    collections::BTreeMap,
    ops::{Range, RangeInclusive},
    path::PathBuf,
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use arrow_array::{BooleanArray, Int64Array, RecordBatch, StringArray};
use arrow_schema::{Schema, SchemaRef};

use crate::table::{
    reader::{TableReader, column, conform, loosened},
    writer::Stamp,
};

/// Blocks begin and end at multiples of this `spectrum_index`.
const STRETCH: i64 = 1024;

/// A source, and the number of a stretch of its spectra.
type Key = (String, i64);

#[derive(Clone, Debug, PartialEq)]
pub struct Block(RangeInclusive<Key>);

impl Block {
    /// The block that holds these spectra of one source, and some on either side.
    pub fn around(source: &str, indices: RangeInclusive<i64>) -> Self {
        let key = |index: &i64| (source.to_owned(), index.div_euclid(STRETCH));
        Self(key(indices.start())..=key(indices.end()))
    }

    fn holds(&self, source: &str, index: i64) -> bool {
        let [first, last] = [self.0.start(), self.0.end()].map(|key| (key.0.as_str(), key.1));
        (first..=last).contains(&(source, index.div_euclid(STRETCH)))
    }
}

#[derive(Default)]
struct Stretch {
    /// A bit for each spectrum that has a row.
    seen: [u64; STRETCH as usize / 64],
    /// The parts that have any, each with the rows from its first to its last.
    places: Vec<(usize, Range<usize>)>,
}

pub struct Pooled<'a> {
    paths: &'a [PathBuf],
    /// Every column of any part.
    pub schema: SchemaRef,
    stretches: BTreeMap<Key, Stretch>,
    /// The parts' stamps together, with the settings of the first that has any.
    pub stamp: Stamp,
    /// Whether another part names other settings.
    pub has_mixed_settings: bool,
}

impl<'a> Pooled<'a> {
    /// `today` has the columns of a table without parts. Those that `is_recent` names are null in parts that lack them.
    pub fn open(paths: &'a [PathBuf], today: &Schema, is_recent: impl Fn(&str) -> bool) -> Result<Self> {
        let (stretches, stamp) = Default::default();
        let mut all = Self { paths, schema: loosened(today), stretches, stamp, has_mixed_settings: false };
        for (at, path) in paths.iter().enumerate() {
            let (reader, place) = (TableReader::open(path)?, || format!("cannot use {}", path.display()));
            let found = loosened(reader.schema());
            if at == 0 {
                all.schema = completed(&found, &all.schema, &is_recent);
            }
            for name in found.fields().iter().chain(all.schema.fields()).map(|field| field.name()) {
                ensure!(
                    is_recent(name)
                        || (found.fields().find(name).is_some() && all.schema.fields().find(name).is_some()),
                    "{}: either it or {} lacks the column `{name}`: the parts of a folder must come from the same settings",
                    place(),
                    paths[0].display()
                );
            }
            all.add_stamp(reader.stamp());
            let mut start = 0;
            for batch in reader.batches(Some(&["source", "spectrum_index"]))? {
                let batch = batch?;
                all.add_keys(&batch, at, start).with_context(place)?;
                start += batch.num_rows();
            }
        }
        Ok(all)
    }

    fn add_stamp(&mut self, stamp: &Stamp) {
        if self.stamp.settings.is_empty() {
            self.stamp.settings.clone_from(&stamp.settings);
        }
        self.has_mixed_settings |= !stamp.settings.is_empty() && stamp.settings != self.stamp.settings;
        for fasta in &stamp.fasta {
            if !self.stamp.fasta.contains(fasta) {
                self.stamp.fasta.push(fasta.clone());
            }
        }
        self.stamp.tolerances.extend(stamp.tolerances.clone());
    }

    fn add_keys(&mut self, batch: &RecordBatch, part: usize, start: usize) -> Result<()> {
        let (sources, indices) = keys(batch)?;
        let key = |row: usize| (sources.value(row), indices.value(row).div_euclid(STRETCH));
        let mut row = 0;
        while row < batch.num_rows() {
            let (first, here) = (row, key(row));
            let stretch = self.stretches.entry((here.0.into(), here.1)).or_default();
            while row < batch.num_rows() && key(row) == here {
                let bit = indices.value(row).rem_euclid(STRETCH) as usize;
                stretch.seen[bit / 64] |= 1 << (bit % 64);
                row += 1;
            }
            match stretch.places.last_mut() {
                Some((last, rows)) if *last == part => rows.end = start + row,
                _ => stretch.places.push((part, start + first..start + row)),
            }
        }
        Ok(())
    }

    /// At least one. Where there are more, each has from a half to twice `spectra`, and only a longer run is cut.
    pub fn blocks(&self, spectra: usize) -> Vec<Block> {
        let size = |stretch: &Stretch| stretch.seen.iter().map(|bits| bits.count_ones() as usize).sum::<usize>();
        let sizes = Vec::from_iter(self.stretches.iter().map(|(key, stretch)| (key, size(stretch))));
        let (mut left, mut blocks) = (sizes.iter().map(|stretch| stretch.1).sum::<usize>(), Vec::new());
        let (mut first, mut held) = (None, 0);
        for run in sizes.chunk_by(|a, b| a.0.0 == b.0.0) {
            let total = run.iter().map(|stretch| stretch.1).sum::<usize>();
            let (pieces, mut done) = (total.div_ceil(spectra), 0);
            for &(key, size) in run {
                let start: &Key = first.get_or_insert(key);
                let ends_a_piece = (done + size) * pieces / total > done * pieces / total;
                (done, held, left) = (done + size, held + size, left - size);
                if left == 0 || (ends_a_piece && 2 * held.min(left) >= spectra) {
                    blocks.push(Block(start.clone()..=key.clone()));
                    (first, held) = (None, 0);
                }
            }
        }
        if blocks.is_empty() { vec![Block::around("", 0..=0)] } else { blocks }
    }

    /// Visits batches with every column, and says which of their rows are in the block.
    pub fn visit(&self, block: &Block, mut visit: impl FnMut(RecordBatch, BooleanArray) -> Result<()>) -> Result<()> {
        for (part, rows) in self.places(block) {
            for batch in TableReader::open(&self.paths[part])?.within(rows).batches(None)? {
                let visited = conform(&batch?, &self.schema).and_then(|batch| {
                    let (sources, indices) = keys(&batch)?;
                    let is_within = BooleanArray::from_binary(sources, indices, |source, at| block.holds(source, at));
                    visit(batch, is_within)
                });
                visited.with_context(|| format!("cannot use {}", self.paths[part].display()))?;
            }
        }
        Ok(())
    }

    /// The parts that have rows in the block.
    pub fn paths(&self, block: &Block) -> Vec<PathBuf> {
        self.places(block).into_keys().map(|part| self.paths[part].clone()).collect()
    }

    fn places(&self, block: &Block) -> BTreeMap<usize, Range<usize>> {
        let mut places: BTreeMap<usize, Range<usize>> = BTreeMap::new();
        for (part, rows) in self.stretches.range(block.0.clone()).flat_map(|(_, stretch)| &stretch.places) {
            let all = places.entry(*part).or_insert(rows.clone());
            *all = all.start.min(rows.start)..all.end.max(rows.end);
        }
        places
    }
}

pub(super) fn keys(batch: &RecordBatch) -> Result<(&StringArray, &Int64Array)> {
    Ok((column(batch, "source")?, column(batch, "spectrum_index")?))
}

/// The columns that were found, with each recent one of today's after the column that it follows today.
fn completed(found: &Schema, today: &Schema, is_recent: impl Fn(&str) -> bool) -> SchemaRef {
    let (mut fields, mut next) = (found.fields().to_vec(), 0);
    for field in today.fields() {
        match fields.iter().position(|other| other.name() == field.name()) {
            Some(at) => next = at + 1,
            None if is_recent(field.name()) => {
                fields.insert(next, field.clone());
                next += 1;
            }
            None => {}
        }
    }
    Arc::new(Schema::new(fields))
}
