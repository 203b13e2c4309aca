//! `allpep export`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Outcome, Process};
use crate::{
    export::{self, Format},
    results::{folder::Folder, mirror},
};

const EXAMPLES: &str = "\
Examples:
  allpep export results/ --format pin -o matches.pin
  allpep export results/ --format mzid | gzip > matches.mzid.gz
  allpep export results/ --format library -o library.tsv";

/// Write a results folder's matches or amounts in a format that other tools read
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A folder with psms.parquet
    folder: PathBuf,
    /// What to write
    #[arg(long, ignore_case = true)]
    format: Format,
    /// [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let file = args.output.as_deref().filter(|path| *path != Path::new("-"));
    if let Some(note) = mirror::reading(&args.folder, |path| export::write(&Folder::open(path)?, args.format, file))? {
        process.console.warn(note);
    }
    Ok(Outcome::Complete)
}
