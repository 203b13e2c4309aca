//! The last stage: turns searched spectra into Arrow, and writes the matches table and those beside it.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result};

use super::{Pipeline, Searched};
use crate::table::{
    Part,
    columns::Layout,
    writer::{Format, Stamp, TableWriter},
};

/// Encoding costs much the same for a few rows as for this many, so a file's rows are gathered first.
const GATHERED_ROWS: usize = 2048;

pub struct Writer {
    pipeline: Pipeline,
    /// None while they are away being written to, and after a failure.
    tables: Option<Tables>,
    /// Whether a reader is waiting for each row, and may keep us waiting in turn.
    is_piped: bool,
    gathered: Option<Searched>,
    gathered_rows: usize,
}

struct Tables {
    /// The matches come last, so that they never show without the rest.
    open: Vec<(Part, TableWriter)>,
    /// Side parts that are begun at their first row.
    waiting: Vec<(Part, PathBuf, Stamp)>,
}

impl Writer {
    pub fn new(pipeline: &Pipeline, matches: TableWriter, skipped: Option<TableWriter>, is_piped: bool) -> Self {
        let tables = skipped.map(|skipped| (Part::Skipped, skipped)).into_iter().chain([(Part::Matches, matches)]);
        let tables = Some(Tables { open: tables.collect(), waiting: Vec::new() });
        Self { pipeline: pipeline.clone(), tables, is_piped, gathered: None, gathered_rows: 0 }
    }

    /// Also writes the side parts for which there are rows, each where `path` says.
    pub fn with_side_parts(mut self, stamp: &Stamp, path: impl Fn(Part) -> PathBuf) -> Self {
        let parts = [Part::Spectra, Part::Reporters, Part::Features].map(|part| (part, path(part), stamp.clone()));
        self.tables.iter_mut().for_each(|tables| tables.waiting = parts.to_vec());
        self
    }

    pub async fn write(&mut self, batch: Searched) -> Result<()> {
        if self.gathered.as_ref().is_some_and(|gathered| !Arc::ptr_eq(&gathered.run, &batch.run)) {
            self.flush().await?;
        }
        self.gathered_rows += batch.skipped.len()
            + batch.measured.len()
            + batch.spectra.iter().map(|one| one.matches.len()).sum::<usize>();
        match &mut self.gathered {
            Some(gathered) => gathered.append(batch),
            None => self.gathered = Some(batch),
        }
        if self.is_piped || self.gathered_rows >= GATHERED_ROWS { self.flush().await } else { Ok(()) }
    }

    /// Completes the files with the rows that have been given, however few.
    pub async fn finish(mut self) -> Result<()> {
        self.flush().await?;
        let tables = self.take_tables()?;
        self.away(|| tables.open.into_iter().try_for_each(|(_, writer)| writer.finish())).await
    }

    async fn flush(&mut self) -> Result<()> {
        let Some(batch) = self.gathered.take() else { return Ok(()) };
        let (mut tables, layout) = (self.take_tables()?, self.pipeline.layout.clone());
        self.gathered_rows = 0;
        self.tables = Some(self.away(move || tables.write(&batch, &layout).map(|()| tables)).await?);
        Ok(())
    }

    fn take_tables(&mut self) -> Result<Tables> {
        self.tables.take().context("an earlier write failed")
    }

    /// A full pipe must not hold up a worker.
    async fn away<T: Send + 'static>(&mut self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        if self.is_piped { tokio::task::spawn_blocking(work).await? } else { self.pipeline.workers.run(work).await }
    }
}

impl Tables {
    fn write(&mut self, batch: &Searched, layout: &Layout) -> Result<()> {
        for (part, path, stamp) in std::mem::take(&mut self.waiting) {
            let rows = batch.table(part, layout);
            match rows.num_rows() {
                0 => self.waiting.push((part, path, stamp)),
                _ => self.open.insert(0, (part, TableWriter::create(&path, Format::Parquet, rows.schema(), &stamp)?)),
            }
        }
        for (part, writer) in &mut self.open {
            // Spark rewrites the matches without their metadata, and then only the others say how a run was searched.
            writer.record(&batch.run.source, &batch.run.choice);
            writer.write(&batch.table(*part, layout))?;
        }
        Ok(())
    }
}
