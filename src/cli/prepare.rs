//! `allpep prepare`, with which the Spark package begins a results folder that its tasks then fill.

use std::path::PathBuf;

use anyhow::Result;

use super::{
    Outcome, Process,
    flags::{DatabaseFlags, SettingsFlags},
    output::start_folder,
};
use crate::{
    quant, search,
    table::writer::{Format, Stamp, TableWriter},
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
    start_folder(&args.output, false, &settings, &stamp, Some(&database))?;
    TableWriter::stdout(Some(Format::Arrow), search::layout(&settings)?.schema(), &stamp)?.finish()?;
    Ok(Outcome::Complete)
}
