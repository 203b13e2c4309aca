//! Blocks of rows that are put aside in a temporary file, and taken up again in the same order.

use std::{
    collections::VecDeque,
    fs::File,
    io::{BufReader, BufWriter, Seek},
    path::Path,
};

use anyhow::{Context, Result};
use arrow_ipc::{reader::StreamReader, writer::StreamWriter};
use arrow_schema::SchemaRef;

use super::gathered::Gathered;

/// A lone block stays in memory.
pub struct Shelf<'a> {
    /// Where the file goes: beside the results, since the system's temporary folder may be in memory.
    folder: &'a Path,
    schema: SchemaRef,
    lone: Option<Gathered>,
    writer: Option<StreamWriter<BufWriter<File>>>,
    /// For each block in the file.
    batch_counts: VecDeque<usize>,
}

impl<'a> Shelf<'a> {
    pub fn new(folder: &'a Path, schema: &SchemaRef, blocks: usize) -> Result<Self> {
        let create = || anyhow::Ok(StreamWriter::try_new(BufWriter::new(tempfile::tempfile_in(folder)?), schema)?);
        let writer = (blocks > 1).then(create).transpose().with_context(|| failure(folder))?;
        Ok(Self { folder, schema: schema.clone(), lone: None, writer, batch_counts: VecDeque::new() })
    }

    pub fn put(&mut self, rows: Gathered) -> Result<()> {
        let Some(writer) = &mut self.writer else {
            self.lone = Some(rows);
            return Ok(());
        };
        let (all, mut count) = (Vec::from_iter(0..rows.len()), 0);
        for batch in rows.batches(&self.schema, &all, |_, _| None) {
            writer.write(&batch?).with_context(|| failure(self.folder))?;
            count += 1;
        }
        self.batch_counts.push_back(count);
        Ok(())
    }

    pub fn take(self) -> Result<impl Iterator<Item = Result<Gathered>>> {
        let Self { folder, schema, lone, writer, batch_counts } = self;
        let reopen = |writer: StreamWriter<BufWriter<File>>| {
            let mut file = writer.into_inner()?.into_inner()?;
            file.rewind()?;
            anyhow::Ok(StreamReader::try_new(BufReader::new(file), None)?)
        };
        let mut batches = writer.map(reopen).transpose().with_context(|| failure(folder))?.into_iter().flatten();
        let blocks = batch_counts.into_iter().map(move |count| {
            let batches = batches.by_ref().take(count).collect::<Result<_, _>>().with_context(|| failure(folder))?;
            Ok(Gathered::in_order(schema.clone(), batches))
        });
        Ok(lone.into_iter().map(Ok).chain(blocks))
    }
}

fn failure(folder: &Path) -> String {
    format!("cannot keep a temporary file in {}", folder.display())
}
