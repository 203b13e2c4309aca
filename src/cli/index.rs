//! `allpep index`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Outcome, Process, flags::SettingsFlags, usage};
use crate::database::Database;

const EXAMPLES: &str = "\
Examples:
  allpep index --fasta human.fasta --pipeline semi-tryptic -o human.index
  allpep search run.mzML --peptide-index human.index --pipeline semi-tryptic -o results/

A search must give the same enzyme, cleavage, missed cleavages, lengths, modifications and decoys.";

/// Save a database's peptides, so that searches with --peptide-index start at once
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Proteins as FASTA, PEFF or UniProt's XML, gzipped or not
    #[arg(long, value_name = "DB", num_args = 1.., required = true)]
    fasta: Vec<PathBuf>,
    /// The index file to write
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let settings = args.settings.resolve()?;
    if args.output == Path::new("-") {
        return Err(usage("an index is mapped from a file, and cannot go to standard output"));
    }
    let replaced = args.output.canonicalize().ok();
    if replaced.is_some() && args.fasta.iter().any(|fasta| fasta.canonicalize().ok() == replaced) {
        return Err(usage(format!("the index would replace its own FASTA, {}", args.output.display())));
    }
    let mut say = |text| process.console.say(text);
    Database::open(&args.fasta, None, &settings.candidates, process.threads, &mut say)?.save(&args.output)?;
    say(format!("Saved. Search it with --peptide-index {} and the same settings.", args.output.display()));
    Ok(Outcome::Complete)
}
