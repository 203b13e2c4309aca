//! `allpep summarize`.

use std::path::PathBuf;

use anyhow::Result;

use super::{Outcome, Process};
use crate::{results::folder::Folder, summarize::summarize};

/// Rebuild a results folder's q-values, peptides, proteins and report from its matches, with one FDR over all runs
#[derive(clap::Args)]
pub struct Args {
    /// A folder with matches/*.parquet
    folder: PathBuf,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    process.console.say(summarize(&Folder::open(&args.folder)?)?);
    Ok(Outcome::Complete)
}
