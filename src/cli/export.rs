//! `allpep export`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::Outcome;
use crate::{
    export::{self, Format},
    results::folder::Folder,
};

const EXAMPLES: &str = "\
Examples:
  allpep export results/ --format pin -o matches.pin
  allpep export results/ --format mzid | gzip > matches.mzid.gz";

/// Write a results folder's best matches as PIN, mzIdentML or pepXML, for other tools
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

pub fn run(args: Args) -> Result<Outcome> {
    let file = args.output.as_deref().filter(|path| *path != Path::new("-"));
    export::write(&Folder::open(&args.folder)?, args.format, file)?;
    Ok(Outcome::Complete)
}
