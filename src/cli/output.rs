//! Where tables go, and the one loop that takes a search's rows there.

use std::{
    io::{self, IsTerminal},
    path::{self, Path, PathBuf},
    pin::pin,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use anyhow::{Result, anyhow, bail};
use arrow_schema::SchemaRef;
use futures::{FutureExt, StreamExt};

use super::{Outcome, Process, interrupt, tally::Tally, usage};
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
            let (writer, folder) =
                self.open(mirror.as_ref().map(Mirror::path).or(named), pipeline, &stamp, database.as_deref())?;
            // Once the inputs are searched, its memory is free for the summary.
            drop(database);
            let is_piped = self.is_piped();
            let stuck = interrupted.clone().then(|()| tokio::time::sleep(PIPE_PATIENCE));
            tokio::select! {
                written = self.write(pipeline, inputs, writer, &mut tally, interrupted) => written.map(|()| folder),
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

    fn open(
        &self,
        folder: Option<&Path>,
        pipeline: &Pipeline,
        stamp: &Stamp,
        database: Option<&Database>,
    ) -> Result<(Writer, Option<Folder>)> {
        let skipped = |path: &Path| {
            let mut writer = TableWriter::create(path, format_of(path)?, table::skipped::schema(), stamp)?;
            self.flaws.iter().try_for_each(|rows| writer.write(rows)).map(|()| writer)
        };
        let Some(path) = folder else {
            if self.skipped.is_some() && self.skipped == self.table.output {
                return Err(usage("--skipped and --output name the same file"));
            }
            let skipped = self.skipped.as_deref().map(skipped).transpose()?;
            let matches = self.table.create(pipeline.layout.schema(), stamp)?;
            let mut writer = Writer::new(pipeline, matches, skipped, self.is_piped());
            if let Some(directory) = &self.side_parts {
                writer =
                    writer.with_side_parts(stamp, |part| directory.join(format!("{}.parquet", part.folder_name())));
            }
            return Ok((writer, None));
        };
        if self.skipped.is_some() {
            return Err(usage("a results folder has its own skipped.parquet: leave out --skipped"));
        }
        let folder = start_folder(path, self.force, &pipeline.settings, stamp, database)?;
        let path = |part| folder.part(part, "part-00000");
        let matches = TableWriter::create(&path(Part::Matches), Format::Parquet, pipeline.layout.schema(), stamp)?;
        let writer = Writer::new(pipeline, matches, Some(skipped(&path(Part::Skipped))?), false);
        Ok((writer.with_side_parts(stamp, path), Some(folder)))
    }

    /// Whatever stops the search, the rows before it are left as a valid table.
    async fn write(
        &self,
        pipeline: &Pipeline,
        inputs: Vec<Input>,
        mut writer: Writer,
        tally: &mut Tally,
        interrupted: impl Future<Output = ()>,
    ) -> Result<()> {
        let files: Option<Vec<_>> = inputs.iter().map(|input| input.spectra.bytes.clone()).collect();
        if self.table.path().is_some() || !io::stdout().is_terminal() {
            tally.console.show_progress(files.as_ref().map(|files| files.iter().map(|file| file.0).sum()));
        }
        let (mut batches, mut interrupted) = (pipeline.search(inputs), pin!(interrupted));
        let stopped = loop {
            let next = tokio::select! {
                biased;
                () = &mut interrupted => Some(Err(anyhow!("interrupted"))),
                next = batches.next() => next,
            };
            let mut batch = match next {
                None => return writer.finish().await,
                Some(Ok(batch)) => batch,
                Some(Err(error)) => break error,
            };
            let counted = tally.add(&mut batch);
            tally.show_progress(|| files.iter().flatten().map(|file| file.1.load(Relaxed)).sum());
            writer.write(batch).await?;
            if let Err(error) = counted {
                break error;
            }
        };
        drop(batches);
        // With nothing to keep, an earlier file of the same name is worth more than an empty one.
        if tally.entries() > 0 || self.is_piped() {
            writer.finish().await?;
            tally.console.say(format!("The output is incomplete. {tally}"));
        }
        Err(stopped)
    }
}
