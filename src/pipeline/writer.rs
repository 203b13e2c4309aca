//! The last stage: turns searched spectra into Arrow, and writes the matches table and the skipped table.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::{Pipeline, Searched};
use crate::table::{columns::Layout, writer::TableWriter};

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
    matches: TableWriter,
    skipped: Option<TableWriter>,
}

impl Writer {
    pub fn new(pipeline: &Pipeline, matches: TableWriter, skipped: Option<TableWriter>, is_piped: bool) -> Self {
        let tables = Some(Tables { matches, skipped });
        Self { pipeline: pipeline.clone(), tables, is_piped, gathered: None, gathered_rows: 0 }
    }

    pub async fn write(&mut self, batch: Searched) -> Result<()> {
        if self.gathered.as_ref().is_some_and(|gathered| !Arc::ptr_eq(&gathered.run, &batch.run)) {
            self.flush().await?;
        }
        self.gathered_rows += batch.skipped.len() + batch.spectra.iter().map(|one| one.matches.len()).sum::<usize>();
        match &mut self.gathered {
            Some(gathered) => gathered.append(batch),
            None => self.gathered = Some(batch),
        }
        if self.is_piped || self.gathered_rows >= GATHERED_ROWS { self.flush().await } else { Ok(()) }
    }

    /// Completes the files with the rows that have been given, however few.
    pub async fn finish(mut self) -> Result<()> {
        self.flush().await?;
        let Tables { matches, skipped } = self.take_tables()?;
        self.away(|| matches.finish().and_then(|()| skipped.map_or(Ok(()), TableWriter::finish))).await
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
        self.matches.record(&batch.run.source, &batch.run.tolerances);
        // Spark rewrites the matches without their metadata, and then only this table says how a run was searched.
        self.skipped.iter_mut().for_each(|skipped| skipped.record(&batch.run.source, &batch.run.tolerances));
        self.matches.write(&batch.matches_table(layout))?;
        self.skipped.as_mut().map_or(Ok(()), |skipped| skipped.write(&batch.skipped_table()))
    }
}
