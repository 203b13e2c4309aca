//! Writes any table of ours, batch by batch, to a file or to standard output.

use std::{
    collections::BTreeMap,
    io::{self, BufWriter, IsTerminal, Write},
    path::Path,
    sync::Arc,
};

use anyhow::{Context, Result};
use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{DataType, Schema, SchemaRef};
use parquet::{
    arrow::{ArrowWriter, arrow_writer::ArrowWriterOptions},
    basic::{Compression, Encoding, ZstdLevel},
    file::{
        metadata::KeyValue,
        properties::{EnabledStatistics, WriterProperties},
    },
    schema::types::ColumnPath,
};

pub use super::stamp::Stamp;
use super::{staged::StagedFile, text};
use crate::settings::Choice;

/// A row group is held in memory until it is full, so these bound the writer's memory.
const ROW_GROUP_ROWS: usize = 32_768;
const ROW_GROUP_BYTES: usize = 8 << 20;
/// The columns by which a query can pass over whole row groups. Statistics on the rest would only cost time.
const FILTERED_COLUMNS: [&str; 7] = ["source", "run", "spectrum_index", "scan", "retention_time_s", "rank", "q_value"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Parquet,
    Arrow,
    Tsv,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        clap::ValueEnum::from_str(path.extension()?.to_str()?, true).ok()
    }
}

type Output = BufWriter<Box<dyn Write + Send>>;

enum Encoder {
    Parquet(ArrowWriter<Output>),
    ArrowFile(FileWriter<Output>),
    ArrowStream(StreamWriter<Output>),
    Tsv(Output),
    Terminal(Output, text::Readable),
}

/// A file appears under its name only at `finish`; dropping the writer before that leaves nothing behind.
pub struct TableWriter {
    encoder: Encoder,
    /// None for standard output.
    staged: Option<StagedFile>,
    name: String,
    stamp: Stamp,
    notes: BTreeMap<String, String>,
}

impl TableWriter {
    pub fn create(path: &Path, format: Format, schema: SchemaRef, stamp: &Stamp) -> Result<Self> {
        let staged = StagedFile::create(path)?;
        let name = path.display().to_string();
        let start = || {
            let output = buffered(staged.file().try_clone()?);
            match format {
                Format::Parquet => parquet(output, schema),
                Format::Arrow => Ok(Encoder::ArrowFile(FileWriter::try_new(output, &stamped(&schema, stamp)?)?)),
                Format::Tsv => tsv(output, &schema),
            }
        };
        let encoder = start().with_context(|| format!("cannot write {name}"))?;
        Ok(Self { encoder, staged: Some(staged), name, stamp: stamp.clone(), notes: BTreeMap::new() })
    }

    /// With no format: a readable table on a terminal, else an Arrow IPC stream. Each batch is flushed.
    pub fn stdout(format: Option<Format>, schema: SchemaRef, stamp: &Stamp) -> Result<Self> {
        let output = buffered(io::stdout());
        let encoder = match format {
            None if io::stdout().is_terminal() => Encoder::Terminal(output, text::Readable::new(&schema)),
            None | Some(Format::Arrow) => {
                Encoder::ArrowStream(StreamWriter::try_new(output, &stamped(&schema, stamp)?)?)
            }
            Some(Format::Parquet) => parquet(output, schema)?,
            Some(Format::Tsv) => tsv(output, &schema)?,
        };
        let name = "to standard output".into();
        let mut writer = Self { encoder, staged: None, name, stamp: stamp.clone(), notes: BTreeMap::new() };
        writer.flush()?;
        Ok(writer)
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        self.encode(batch).with_context(|| format!("cannot write {}", self.name))
    }

    /// Adds a run's tolerances to the Parquet footer.
    pub fn record(&mut self, source: &str, tolerances: &Choice) {
        self.stamp.tolerances.insert(source.into(), tolerances.clone());
    }

    /// Adds any other key to the Parquet footer.
    pub fn note(&mut self, key: &str, value: String) {
        self.notes.insert(key.into(), value);
    }

    pub fn finish(mut self) -> Result<()> {
        self.end().with_context(|| format!("cannot write {}", self.name))?;
        drop(self.encoder);
        self.staged.map_or(Ok(()), StagedFile::commit)
    }

    fn encode(&mut self, batch: &RecordBatch) -> Result<()> {
        match &mut self.encoder {
            Encoder::Parquet(writer) => writer.write(batch)?,
            Encoder::ArrowFile(writer) => writer.write(batch)?,
            Encoder::ArrowStream(writer) => writer.write(batch)?,
            Encoder::Tsv(output) => text::write_tsv(output, batch)?,
            Encoder::Terminal(output, table) => table.write(output, batch)?,
        }
        if self.staged.is_none() { self.flush() } else { Ok(()) }
    }

    fn end(&mut self) -> Result<()> {
        match &mut self.encoder {
            Encoder::Parquet(writer) => {
                for (key, value) in self.stamp.to_metadata()?.into_iter().chain(std::mem::take(&mut self.notes)) {
                    writer.append_key_value_metadata(KeyValue::new(key, value));
                }
                writer.finish()?;
            }
            Encoder::ArrowFile(writer) => writer.finish()?,
            Encoder::ArrowStream(writer) => writer.finish()?,
            Encoder::Tsv(_) | Encoder::Terminal(..) => {}
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        match &mut self.encoder {
            Encoder::Parquet(writer) => writer.sync()?,
            Encoder::ArrowFile(writer) => writer.flush()?,
            Encoder::ArrowStream(writer) => writer.flush()?,
            Encoder::Tsv(output) | Encoder::Terminal(output, _) => output.flush()?,
        }
        Ok(())
    }
}

/// Whether the error only says that whoever read our output has stopped.
pub fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

fn buffered(output: impl Write + Send + 'static) -> Output {
    BufWriter::with_capacity(1 << 16, Box::new(output))
}

fn stamped(schema: &Schema, stamp: &Stamp) -> Result<Schema> {
    let metadata: std::collections::HashMap<_, _> = stamp.to_metadata()?.into_iter().collect();
    Ok(schema.clone().with_metadata(metadata))
}

fn tsv(mut output: Output, schema: &Schema) -> Result<Encoder> {
    text::write_tsv_header(&mut output, schema)?;
    Ok(Encoder::Tsv(output))
}

fn parquet(output: Output, schema: Arc<Schema>) -> Result<Encoder> {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(1)?))
        .set_max_row_group_row_count(Some(ROW_GROUP_ROWS))
        .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
        .set_dictionary_enabled(false)
        .set_encoding(Encoding::PLAIN)
        .set_statistics_enabled(EnabledStatistics::None);
    for field in schema.fields() {
        let column = ColumnPath::from(field.name().as_str());
        if FILTERED_COLUMNS.contains(&field.name().as_str()) {
            properties = properties.set_column_statistics_enabled(column.clone(), EnabledStatistics::Chunk);
        }
        if *field.data_type() == DataType::Utf8 && ["source", "run"].contains(&field.name().as_str()) {
            properties = properties.set_column_dictionary_enabled(column, true);
        }
    }
    // Every type of ours is plain Parquet, so Arrow's copy of the schema would only make each part larger.
    let options = ArrowWriterOptions::new().with_properties(properties.build()).with_skip_arrow_metadata(true);
    Ok(Encoder::Parquet(ArrowWriter::try_new_with_options(output, schema, options)?))
}
