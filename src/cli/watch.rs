//! `allpep watch`.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;

use super::{
    Outcome, Process,
    flags::{DatabaseFlags, SettingsFlags},
    interrupt,
    output::TableFlags,
    usage,
};
use crate::{
    formats::spectra::convert::{self, Converter},
    pipeline::{Pipeline, writer::Writer},
    quant,
    s3::Address,
    setup::digests::Peptides,
    table::writer::{Format, Stamp},
    watch::{self, Options, Store, Voice, Watch},
};

const EXAMPLES: &str = "\
Examples:
  allpep watch /mnt/instrument --fasta human.fasta -o results/
  allpep watch incoming --fasta human.fasta --pipeline high-res -o results/ --exit-when-idle 5s
  allpep watch incoming --fasta human.fasta -o - --format tsv

The same command goes on where it stopped, however it was stopped.";

/// Search the runs in a directory as they appear and grow
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "allpep watch <DIR> --fasta <DB>... -o <FOLDER|-> [OPTIONS]")]
pub struct Args {
    /// Where runs arrive. Subfolders count too
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    #[command(flatten)]
    database: DatabaseFlags,
    /// A results folder, or - for a stream on standard output, which cannot be resumed
    #[arg(long, short, value_name = "FOLDER|-")]
    output: PathBuf,
    /// The format of the stream [default: arrow]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// A run that has no closing tag ends when its file has not grown for this long
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration)]
    end_run_after: Duration,
    /// Exit once all is searched and no file has changed for this long, as in 5s
    #[arg(long, value_name = "TIME", value_parser = duration)]
    exit_when_idle: Option<Duration>,
    /// End a converter that has written nothing for this long [default: 30m]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    end_converter_after: Option<Duration>,
    /// Discard the results in the folder, and search every run again
    #[arg(long)]
    force: bool,
    /// Fail at the first damaged spectrum
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let (settings, console) = (args.settings.resolve()?, &process.console);
    if [&args.directory, &args.output].iter().any(|path| Address::of(path).is_some()) {
        return Err(usage("a watch needs folders on a file system: only `search` takes runs and results in S3"));
    }
    let output = TableFlags { output: Some(args.output), format: args.format };
    let folder = output.folder()?;
    if folder.is_none() && output.path().is_some() {
        return Err(usage("a watch writes to a folder, as in `-o results/`, or to standard output with `-o -`"));
    }
    let mut converter = settings.reader.convert.as_deref().map(Converter::new).transpose().map_err(usage)?;
    if let Some(converter) = &mut converter {
        converter.patience = args.end_converter_after.unwrap_or(convert::PATIENCE);
    }
    watch::check_directory(&args.directory)?;
    let database = args.database.open(&settings, process)?;
    let stamp = Stamp { settings: settings.to_toml(), fasta: database.fasta(), ..Stamp::default() };
    quant::check(&settings, &[])?;
    let peptides = Peptides::of(database.clone(), &settings, process.threads);
    let mut pipeline = Pipeline::new(settings, process.threads)?;
    pipeline.has_side_parts = folder.is_some();
    let store = match folder {
        Some(folder) => Store::folder(folder, &pipeline, stamp, &database, args.force)?,
        None => Store::stream(Writer::new(&pipeline, output.create(pipeline.layout.schema(), &stamp)?, None, true)),
    };
    console.say(format!("Watching {}.", args.directory.display()));
    if folder.is_some() {
        console.show_progress(None);
    }
    let (speaker, screen) = (console.clone(), console.clone());
    let voice =
        Voice { say: Box::new(move |text| speaker.say(text)), show: Box::new(move |text| screen.progress(0, || text)) };
    let Args { directory, exit_when_idle, strict, .. } = args;
    let run_idle = args.end_run_after.min(exit_when_idle.unwrap_or(Duration::MAX));
    let watch = Watch::new(
        Options { directory, run_idle, exit_when_idle, strict, converter },
        pipeline,
        peptides,
        store,
        voice,
    )?;
    let has_damage = process.block_on(async { watch.run(interrupt::listen()?).await })?;
    console.hide_progress();
    Ok(if has_damage { Outcome::Damaged } else { Outcome::Complete })
}

fn duration(text: &str) -> Result<Duration, String> {
    let year = Duration::from_secs(366 * 24 * 3600);
    let parsed = humantime::parse_duration(text).ok().filter(|time| *time <= year);
    parsed.ok_or_else(|| format!("`{text}` is no time of up to a year: write it as in 500ms, 5s or 10m"))
}
