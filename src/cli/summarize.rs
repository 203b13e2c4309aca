//! `allpep summarize`.

use std::path::PathBuf;

use anyhow::Result;

use super::{Outcome, Process};
use crate::{
    results::{folder::Folder, mirror::Mirror},
    s3::Address,
    summarize::summarize,
};

/// Rebuild a results folder's q-values, peptides, proteins and report from its matches, with one FDR over all runs
#[derive(clap::Args)]
pub struct Args {
    /// A folder with matches/*.parquet, here or in S3
    folder: PathBuf,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let summary = match Address::of(&args.folder) {
        None => summarize(&Folder::open(&args.folder)?, process.threads)?,
        Some(address) => {
            let mut mirror = Mirror::to_summarize(address)?;
            let summary =
                summarize(&Folder::open(mirror.path())?, process.threads).map_err(|error| mirror.explain(error))?;
            mirror.publish().map(|()| summary)?
        }
    };
    process.console.say(summary);
    Ok(Outcome::Complete)
}
