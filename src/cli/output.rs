//! Where the tables of a search go.

use std::{
    io::{self, IsTerminal},
    path::{self, Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Result, bail};
use arrow_schema::SchemaRef;
use futures::FutureExt;

use super::{
    Outcome, Process, interrupt,
    queues::{self, Queue},
    tally::Tally,
    usage,
};
use crate::{
    database::Database,
    pipeline::{Input, Pipeline, writer::Writer},
    quant,
    results::{folder::Folder, mirror::Mirror},
    s3::Address,
    settings::Settings,
    summarize::summarize,
    table::{
        self, Part,
        writer::{Format, Stamp, TableWriter},
    },
    watch,
};

/// How long an interrupted search waits for a pipe to take its last rows.
const PIPE_PATIENCE: Duration = Duration::from_secs(2);

/// Where one table goes.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct TableFlags {
    /// A .parquet, .arrow or .tsv file [default: standard output]
    #[arg(long, short, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Overrides the extension. A pipe gets Arrow unless told otherwise
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
}

impl TableFlags {
    pub fn create(&self, schema: SchemaRef, stamp: &Stamp) -> Result<TableWriter> {
        let Some(path) = self.path() else { return TableWriter::stdout(self.format, schema, stamp) };
        TableWriter::create(path, self.format.map_or_else(|| format_of(path), Ok)?, schema, stamp)
    }

    /// None for standard output.
    pub fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// The results folder, if that is what the flags name.
    pub fn folder(&self) -> Result<Option<&Path>> {
        let Some(path) = self.path() else { return Ok(None) };
        let is_folder = path.to_string_lossy().ends_with(path::is_separator) || path.is_dir();
        if is_folder && self.format.is_some_and(|format| format != Format::Parquet) {
            return Err(usage("a results folder is always Parquet: leave out --format, or name a file"));
        }
        Ok((is_folder || self.format.or(Format::of(path)).is_none()).then_some(path))
    }
}

fn format_of(path: &Path) -> Result<Format> {
    Format::of(path).ok_or_else(|| usage(format!("{} must end in .parquet, .arrow or .tsv", path.display())))
}

/// A results folder with all that a summary needs but the parts.
pub fn start_folder(
    path: &Path,
    force: bool,
    settings: &Settings,
    stamp: &Stamp,
    database: Option<&Database>,
) -> Result<Folder> {
    watch::check_unwatched(path)?;
    let folder = Folder::create(path, force, &stamp.settings)?;
    quant::keep_inputs(settings, &folder)?;
    if let Some(database) = database {
        database.write_proteins(&folder.catalogue(database.fingerprint()), stamp)?;
    }
    Ok(folder)
}

/// Where the results of a search go.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
#[command(mut_arg("output", |arg| arg.help(
    "A results folder, or a .parquet, .arrow or .tsv file for the matches alone [default: standard output]"
)))]
pub struct OutputFlags {
    #[command(flatten)]
    pub table: TableFlags,
    /// Where the output is not a folder: also write the table of spectra that gave no row
    #[arg(long, value_name = "FILE")]
    skipped: Option<PathBuf>,
    /// Where the output is not a folder: also write the side parts, into this directory. For the Spark package.
    #[arg(long, value_name = "DIR", hide = true)]
    side_parts: Option<PathBuf>,
    /// Replace the results in a folder
    #[arg(long)]
    pub force: bool,
    /// Fail at the first damaged spectrum
    #[arg(long)]
    pub strict: bool,
    /// Rows for the skipped table that belong to no spectrum.
    #[arg(skip)]
    pub flaws: Option<arrow_array::RecordBatch>,
}

impl OutputFlags {
    /// Searches the inputs, writes the results, and says how it went. The database's proteins are recorded in them.
    pub fn search(
        &self,
        pipeline: &Pipeline,
        inputs: Vec<Input>,
        database: Option<Arc<Database>>,
        process: &Process,
    ) -> Result<Outcome> {
        let (console, mut pipeline) = (&process.console, pipeline.clone());
        pipeline.has_side_parts = self.side_parts.is_some() || self.table.folder()?.is_some();
        let pipeline = &pipeline;
        // A cluster's driver has checked for all its tasks.
        if self.side_parts.is_none() {
            quant::check(&pipeline.settings, &Vec::from_iter(inputs.iter().map(|input| input.source.as_str())))?;
        }
        let fasta = database.as_deref().map_or_else(Vec::new, Database::fasta);
        let stamp = Stamp { settings: pipeline.settings.to_toml(), fasta, ..Stamp::default() };
        let mut tally = Tally::new(console, self.strict);
        let named = self.table.folder()?;
        let mut mirror = named.and_then(Address::of).map(|address| Mirror::create(address, self.force)).transpose()?;
        let written = process.block_on(async {
            let interrupted = interrupt::listen()?.shared();
            let bytes = inputs.iter().map(|input| Some(input.spectra.bytes.as_ref()?.0)).sum();
            let path = mirror.as_ref().map(Mirror::path).or(named);
            let folder = path.map(|path| self.start_folder(path, pipeline, &stamp, database.as_deref())).transpose()?;
            let queues = match &folder {
                Some(folder) => self.queues(folder, queues::deal(inputs, process.threads), pipeline, &stamp)?,
                None => vec![Queue { inputs, writer: self.lone_writer(pipeline, &stamp)? }],
            };
            if self.table.path().is_some() || !io::stdout().is_terminal() {
                console.show_progress(bytes);
            }
            // Once the inputs are searched, its memory is free for the summary.
            drop(database);
            let is_piped = self.is_piped();
            let stuck = interrupted.clone().then(|()| tokio::time::sleep(PIPE_PATIENCE));
            tokio::select! {
                written = queues::write(pipeline, queues, &mut tally, is_piped, interrupted) => written.map(|()| folder),
                () = stuck, if is_piped => bail!("interrupted"),
            }
        });
        console.hide_progress();
        // As on a disk, the rows outlast an interruption, and a summary that fails.
        if let Some(mirror) = mirror.as_mut().filter(|mirror| mirror.has_matches()) {
            mirror.publish()?;
        }
        let folder = written?;
        console.say(&tally);
        match folder.zip(named) {
            Some((folder, named)) => {
                console.say(summarize(&folder, process.threads)?);
                mirror.as_mut().map_or(Ok(()), Mirror::publish)?;
                console.say(format!("Results are in {}: open report.html there.", named.display()));
            }
            None => tally.warn_of_poor_runs(),
        }
        Ok(tally.outcome())
    }

    fn is_piped(&self) -> bool {
        self.table.path().is_none_or(|path| path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()))
    }

    fn skipped_writer(&self, path: &Path, stamp: &Stamp) -> Result<TableWriter> {
        let mut writer = TableWriter::create(path, format_of(path)?, table::skipped::schema(), stamp)?;
        self.flaws.iter().try_for_each(|rows| writer.write(rows)).map(|()| writer)
    }

    /// Where the output is not a folder.
    fn lone_writer(&self, pipeline: &Pipeline, stamp: &Stamp) -> Result<Writer> {
        if self.skipped.is_some() && self.skipped == self.table.output {
            return Err(usage("--skipped and --output name the same file"));
        }
        let skipped = self.skipped.as_deref().map(|path| self.skipped_writer(path, stamp)).transpose()?;
        let matches = self.table.create(pipeline.layout.schema(), stamp)?;
        let writer = Writer::new(pipeline, matches, skipped, self.is_piped());
        let Some(directory) = &self.side_parts else { return Ok(writer) };
        Ok(writer.with_side_parts(stamp, |part| directory.join(format!("{}.parquet", part.folder_name()))))
    }

    fn start_folder(
        &self,
        path: &Path,
        pipeline: &Pipeline,
        stamp: &Stamp,
        database: Option<&Database>,
    ) -> Result<Folder> {
        if self.skipped.is_some() {
            return Err(usage("a results folder has its own skipped.parquet: leave out --skipped"));
        }
        start_folder(path, self.force, &pipeline.settings, stamp, database)
    }

    fn queues(
        &self,
        folder: &Folder,
        dealt: Vec<Vec<Input>>,
        pipeline: &Pipeline,
        stamp: &Stamp,
    ) -> Result<Vec<Queue>> {
        let queue = |(number, inputs): (usize, Vec<Input>)| {
            let path = |part| folder.part(part, &format!("part-{number:05}"));
            let matches = TableWriter::create(&path(Part::Matches), Format::Parquet, pipeline.layout.schema(), stamp)?;
            // A row that is in several parts counts once.
            let skipped = self.skipped_writer(&path(Part::Skipped), stamp)?;
            Ok(Queue {
                inputs,
                writer: Writer::new(pipeline, matches, Some(skipped), false).with_side_parts(stamp, path),
            })
        };
        dealt.into_iter().enumerate().map(queue).collect()
    }
}
