//! `allpep prepare`, with which the Spark package begins a results folder that its tasks then fill.

use std::path::PathBuf;

use anyhow::Result;

use super::{
    Outcome, Process,
    flags::{DatabaseFlags, SettingsFlags},
    output::start_folder,
};
use crate::{
    quant,
    results::{folder::UNFINISHED, mirror::Mirror},
    s3::Address,
    search,
    table::{
        staged::StagedFile,
        writer::{Format, Stamp, TableWriter},
    },
};

/// Begin a results folder for these runs, and write the matches table with no rows to standard output
#[derive(clap::Args)]
pub struct Args {
    spectra: Vec<String>,
    #[command(flatten)]
    database: DatabaseFlags,
    #[arg(long)]
    output: PathBuf,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let settings = args.settings.resolve()?;
    quant::check(&settings, &Vec::from_iter(args.spectra.iter().map(String::as_str)))?;
    let database = args.database.open(&settings, process)?;
    let stamp = Stamp { settings: settings.to_toml(), fasta: database.fasta(), ..Stamp::default() };
    let mirror = Address::of(&args.output).map(|address| Mirror::create(address, false)).transpose()?;
    let path = mirror.as_ref().map_or(args.output.as_path(), Mirror::path);
    start_folder(path, false, &settings, &stamp, Some(&database))?;
    StagedFile::write(&path.join(UNFINISHED), b"The tasks of a search are filling this folder, or were stopped.\n")?;
    mirror.map_or(Ok(()), |mut mirror| mirror.publish())?;
    TableWriter::stdout(Some(Format::Arrow), search::layout(&settings)?.schema(), &stamp)?.finish()?;
    Ok(Outcome::Complete)
}
