//! One run's files in the results folder, and the order of steps that makes each row appear exactly once.
//!
//! A part is named for the entries that it covers, as in `000007-run.000000120-000000245.parquet`. The rename of a
//! matches part commits those entries, so its skipped part goes first. A merge writes the part that covers all, and then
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
        folder::{Folder, RUN_RECORD},
        recent::RunParts,
    },
    table::{
        reader::TableReader,
        staged::StagedFile,
        writer::{Format, Stamp, TableWriter},
    },
};

const PROGRESS_KEY: &str = "allpep.watch";
/// The skipped part that holds damage at the end of a file.
const CUT: &str = "end";
const REPLACED: &str = "replaced";

pub struct Parts {
    folder: Folder,
    name: String,
    stamp: Stamp,
}

/// A part, with the entries that it covers.
type Part = (Range<u64>, PathBuf);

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

    pub fn commit(&self, from: u64, matches: &RecordBatch, skipped: &RecordBatch, progress: &Progress) -> Result<()> {
        let [matches_part, skipped_part] = self.paths(&label(from..progress.next_index));
        if skipped.num_rows() > 0 {
            self.write(&skipped_part, skipped, progress)?;
        }
        self.write(&matches_part, matches, progress)
    }

    /// Removes what was never committed and what a merge left behind, and says how far the commits go.
    pub fn recover(&self) -> Result<Option<Progress>> {
        let [matches, skipped] = self.list()?;
        let last = matches.iter().max_by_key(|part| (part.0.end, part.0.end - part.0.start));
        let next_index = last.map_or(0, |last| last.0.end);
        for parts in [&matches, &skipped] {
            // A merged part always starts at 0, so it is the only kind that can cover another.
            let merged = parts.iter().filter(|part| part.0.start == 0 && part.0.end <= next_index);
            let merged = 0..merged.map(|part| part.0.end).max().unwrap_or(0);
            for (range, path) in parts {
                if range.end > next_index || (range.end <= merged.end && *range != merged) {
                    remove(path)?;
                }
            }
        }
        remove(&self.paths(CUT)[1])?;
        let Some((_, last)) = last else { return Ok(None) };
        let progress = serde_json::from_str(TableReader::open(last)?.metadata(PROGRESS_KEY).unwrap_or_default());
        progress.with_context(|| format!("{} is not a part that a watch wrote", last.display()))
    }

    /// Makes one part of the run's many, and adds the damage at its end.
    pub fn close(&self, progress: &Progress, cut: &RecordBatch) -> Result<()> {
        let whole = self.paths(&label(0..progress.next_index));
        for (parts, whole) in self.list()?.iter().zip(whole).rev() {
            let Some((_, first)) = parts.first().filter(|first| first.1 != whole) else { continue };
            let mut writer =
                TableWriter::create(&whole, Format::Parquet, TableReader::open(first)?.schema().clone(), &self.stamp)?;
            for (_, part) in parts {
                TableReader::open(part)?.batches(None)?.try_for_each(|batch| writer.write(&batch?))?;
            }
            finish(writer, progress)?;
            parts.iter().try_for_each(|part| remove(&part.1))?;
        }
        if cut.num_rows() > 0 { self.write(&self.paths(CUT)[1], cut, progress) } else { Ok(()) }
    }

    /// The parts of a run that has been closed.
    pub fn closed(&self, progress: &Progress) -> RunParts {
        let ([matches, skipped], [_, cut]) = (self.paths(&label(0..progress.next_index)), self.paths(CUT));
        let existing = |paths: Vec<PathBuf>| paths.into_iter().filter(|path| path.exists()).collect();
        RunParts { matches: existing(vec![matches]), skipped: existing(vec![skipped, cut]) }
    }

    /// Moves the parts into a results folder of their own, and says where that is.
    pub fn set_aside(&self) -> Result<PathBuf> {
        let aside = self.home().join(REPLACED);
        for (_, path) in self.list()?.into_iter().flatten() {
            let target = aside.join(path.strip_prefix(self.folder.path())?);
            let moved = target.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::rename(&path, &target));
            moved.with_context(|| format!("cannot move {} to {}", path.display(), aside.display()))?;
        }
        remove(&self.paths(CUT)[1]).map(|()| aside)
    }

    fn home(&self) -> PathBuf {
        self.folder.path().join(Folder::run_tables(&self.name))
    }

    /// A matches part and its skipped part.
    fn paths(&self, label: &str) -> [PathBuf; 2] {
        let name = format!("{}.{label}", self.name);
        [self.folder.matches_part(&name), self.folder.skipped_part(&name)]
    }

    /// The run's matches parts and its skipped parts, in order.
    fn list(&self) -> Result<[Vec<Part>; 2]> {
        let ours = |path: PathBuf| {
            let label = path.file_stem()?.to_str()?.strip_prefix(&self.name)?.strip_prefix('.')?;
            let (start, end) = label.split_once('-')?;
            Some((start.parse().ok()?..end.parse().ok()?, path))
        };
        let lists = [self.folder.matches_parts()?, self.folder.skipped_parts()?];
        Ok(lists.map(|paths| paths.into_iter().filter_map(ours).collect()))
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
