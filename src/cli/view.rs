//! `allpep view`.

use std::{
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::{Outcome, usage};
use crate::{
    report::view::{self, Subject},
    results::mirror,
    table::staged::StagedFile,
};

const EXAMPLES: &str = "\
Examples:
  allpep view results/ --peptide LVNELTEFAK -o peptide.html
  allpep view results/ --run monday --scan 20417 -o scan.html
  allpep view results/ --protein 'sp|P02769|ALBU_BOVIN' -o albumin.html";

/// Draw the annotated spectra of a scan, a peptide or a protein, as a page that works offline
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A results folder, or the folder of one run of a watch
    folder: PathBuf,
    #[command(flatten)]
    subject: SubjectFlags,
    /// Only in this run, by its name or its source
    #[arg(long, value_name = "NAME")]
    run: Option<String>,
    /// The page [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
#[command(about = None, long_about = None)]
struct SubjectFlags {
    /// The spectra of a sequence, or of one modified form as the tables write it
    #[arg(long)]
    peptide: Option<String>,
    /// A protein's coverage, and the best spectrum of each of its accepted peptides
    #[arg(long, value_name = "ACCESSION")]
    protein: Option<String>,
    /// A spectrum by its scan number
    #[arg(long, value_name = "N")]
    scan: Option<i64>,
    /// A spectrum by its spectrum_index
    #[arg(long, value_name = "N")]
    spectrum: Option<i64>,
}

pub fn run(args: Args) -> Result<Outcome> {
    if args.output.is_none() && io::stdout().is_terminal() {
        return Err(usage("the page is for a browser: name its file, as in -o view.html"));
    }
    let SubjectFlags { peptide, protein, scan, spectrum } = args.subject;
    let given = [
        peptide.map(Subject::Peptide),
        protein.map(Subject::Protein),
        scan.map(Subject::Scan),
        spectrum.map(Subject::Index),
    ];
    let subject = given.into_iter().flatten().next().expect("the group of flags is required");
    let page = mirror::reading(&args.folder, |path| view::page(path, &subject, args.run.as_deref()))?;
    match args.output.filter(|path| path != Path::new("-")) {
        Some(path) => StagedFile::write(&path, &page)?,
        None => io::stdout().write_all(&page).context("cannot write to standard output")?,
    }
    Ok(Outcome::Complete)
}
