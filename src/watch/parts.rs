//! One run's files in the results folder, and the order of steps that makes each row appear exactly once.
//!
//! A part is named for the entries that it covers, as in `000007-run.000000120-000000245.parquet`. The rename of a
//! matches part commits those entries, so its side parts go first. A merge writes the part that covers all, and then
//! removes the others. Whatever a crash leaves is therefore either past the last commit or covered by another part.

use std::{
    fs, io,
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use arrow_array::RecordBatch;

use super::record::{Progress, Record};
use crate::{
    results::{
        self,
        folder::{Folder, RUN_RECORD},
    },
    table::{
        self,
        reader::TableReader,
        staged::StagedFile,
        writer::{Format, Stamp, TableWriter},
    },
};

const PROGRESS_KEY: &str = "allpep.watch";
/// The parts of what more bytes would change: damage at the end of a file, and measurements that were still open.
const END: &str = "end";
const REPLACED: &str = "replaced";

pub struct Parts {
    folder: Folder,
    name: String,
    stamp: Stamp,
}

/// A part, with the entries that it covers.
type Part = (Range<u64>, PathBuf);
/// One for each table.
type Tables<T> = [T; table::Part::ALL.len()];

impl Parts {
    pub fn new(folder: &Folder, record: &Record, stamp: &Stamp) -> Self {
        let tolerances = record.tolerances.iter().map(|chosen| (record.source.clone(), chosen.clone())).collect();
        Self { folder: folder.clone(), name: record.name(), stamp: Stamp { tolerances, ..stamp.clone() } }
    }

    pub fn save(&self, record: &Record) -> Result<()> {
        let home = self.home();
        fs::create_dir_all(&home).with_context(|| format!("cannot create {}", home.display()))?;
        StagedFile::write(&home.join(RUN_RECORD), &serde_json::to_vec_pretty(record)?)?;
        // The run's folder must outlast a power cut if its parts do.
        for parent in home.ancestors().skip(1).take(2) {
            fs::File::open(parent).and_then(|parent| parent.sync_all()).ok();
        }
        Ok(())
    }

    /// `tables` are in the order of `table::Part::ALL`, which begins with the matches.
    pub fn commit(&self, from: u64, tables: &Tables<RecordBatch>, progress: &Progress) -> Result<()> {
        let paths = self.paths(&label(from..progress.next_index));
        for (path, rows) in paths.iter().zip(tables).skip(1).filter(|(_, rows)| rows.num_rows() > 0) {
            self.write(path, rows, progress)?;
        }
        self.write(&paths[0], &tables[0], progress)
    }

    /// Removes what was never committed and what a merge left behind, and says how far the commits go.
    pub fn recover(&self) -> Result<Option<Progress>> {
        let lists = self.list()?;
        let last = lists[0].iter().max_by_key(|part| (part.0.end, part.0.end - part.0.start));
        let next_index = last.map_or(0, |last| last.0.end);
        for parts in &lists {
            // A merged part always starts at 0, so it is the only kind that can cover another.
            let merged = parts.iter().filter(|part| part.0.start == 0 && part.0.end <= next_index);
            let merged = 0..merged.map(|part| part.0.end).max().unwrap_or(0);
            for (range, path) in parts {
                if range.end > next_index || (range.end <= merged.end && *range != merged) {
                    remove(path)?;
                }
            }
        }
        self.remove_end()?;
        let Some((_, last)) = last else { return Ok(None) };
        let progress = serde_json::from_str(TableReader::open(last)?.metadata(PROGRESS_KEY).unwrap_or_default());
        progress.with_context(|| format!("{} is not a part that a watch wrote", last.display()))
    }

    /// Makes one part of the run's many, and adds the rows of its end.
    pub fn close(&self, progress: &Progress, last_rows: &[(table::Part, RecordBatch)]) -> Result<()> {
        let whole = self.paths(&label(0..progress.next_index));
        for (parts, whole) in self.list()?.iter().zip(whole).rev() {
            let Some((_, last)) = parts.last().filter(|_| parts[0].1 != whole) else { continue };
            // An older allpep may have begun the run, with fewer columns.
            let schema = table::reader::loosened(TableReader::open(last)?.schema());
            let mut writer = TableWriter::create(&whole, Format::Parquet, schema.clone(), &self.stamp)?;
            for (_, part) in parts {
                TableReader::open(part)?
                    .batches(None)?
                    .try_for_each(|batch| writer.write(&table::reader::conform(&batch?, &schema)?))?;
            }
            finish(writer, progress)?;
            parts.iter().try_for_each(|part| remove(&part.1))?;
        }
        let mut last_rows = last_rows.iter().filter(|(_, rows)| rows.num_rows() > 0);
        last_rows.try_for_each(|(part, rows)| self.write(&self.paths(END)[*part as usize], rows, progress))
    }

    /// The parts of a run that has been closed.
    pub fn closed(&self, progress: &Progress) -> results::Parts {
        let mut parts = results::Parts::none(&self.folder);
        for paths in [self.paths(&label(0..progress.next_index)), self.paths(END)] {
            for (part, path) in table::Part::ALL.into_iter().zip(paths) {
                parts.add(part, path.exists().then_some(path));
            }
        }
        parts
    }

    fn remove_end(&self) -> Result<()> {
        self.paths(END).iter().try_for_each(|path| remove(path))
    }

    /// Moves the parts into a results folder of their own, and says where that is.
    pub fn set_aside(&self) -> Result<PathBuf> {
        let aside = self.home().join(REPLACED);
        for (_, path) in self.list()?.into_iter().flatten() {
            let target = aside.join(path.strip_prefix(self.folder.path())?);
            let moved = target.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::rename(&path, &target));
            moved.with_context(|| format!("cannot move {} to {}", path.display(), aside.display()))?;
        }
        self.remove_end().map(|()| aside)
    }

    fn home(&self) -> PathBuf {
        self.folder.path().join(Folder::run_tables(&self.name))
    }

    fn paths(&self, label: &str) -> Tables<PathBuf> {
        table::Part::ALL.map(|part| self.folder.part(part, &format!("{}.{label}", self.name)))
    }

    /// The run's parts of each table, in order.
    fn list(&self) -> Result<Tables<Vec<Part>>> {
        let ours = |path: PathBuf| {
            let label = path.file_stem()?.to_str()?.strip_prefix(&self.name)?.strip_prefix('.')?;
            let (start, end) = label.split_once('-')?;
            Some((start.parse().ok()?..end.parse().ok()?, path))
        };
        let mut lists = Tables::<Vec<Part>>::default();
        for part in table::Part::ALL {
            lists[part as usize].extend(self.folder.parts(part)?.into_iter().filter_map(ours));
        }
        Ok(lists)
    }

    fn write(&self, path: &Path, batch: &RecordBatch, progress: &Progress) -> Result<()> {
        let mut writer = TableWriter::create(path, Format::Parquet, batch.schema(), &self.stamp)?;
        writer.write(batch)?;
        finish(writer, progress)
    }
}

fn finish(mut writer: TableWriter, progress: &Progress) -> Result<()> {
    writer.note(PROGRESS_KEY, serde_json::to_string(progress)?);
    writer.finish()
}

fn label(entries: Range<u64>) -> String {
    format!("{:09}-{:09}", entries.start, entries.end)
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.with_context(|| format!("cannot remove {}", path.display())),
    }
}
