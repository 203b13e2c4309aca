//! `allpep search`.

use std::{collections::HashSet, path::PathBuf};

use anyhow::Result;

use super::{
    Outcome, Process,
    flags::{DatabaseFlags, SettingsFlags},
    output::OutputFlags,
    usage,
};
use crate::{
    pipeline::{Input, Pipeline, Shard, Spectra},
    s3::Address,
    settings::Settings,
    setup::digests::Peptides,
};

const EXAMPLES: &str = "\
Examples:
  allpep search run.mzML --fasta human.fasta -o results/
  allpep search a.mgf b.mgf --fasta yeast.fasta crap.fasta --pipeline low-res -o matches.parquet
  allpep search run.mzML --fasta human.fasta --variable-mod M:Oxidation --variable-mod STY:Phospho -o results/
  allpep search 's3://lab/runs/*.mzML' --fasta s3://lab/human.fasta -o s3://lab/results/
  zcat run.mgf.gz | allpep search - --fasta human.fasta --format tsv | head";

/// Search spectra against a protein database
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "allpep search <SPECTRA>... --fasta <DB>... [-o <OUT>] [OPTIONS]")]
pub struct Args {
    /// Thermo .raw, Bruker .d, or mzML, mzXML, mzData, MGF, MS2, DTA or PKL, gzipped or not; - is standard input
    #[arg(required = true)]
    spectra: Vec<PathBuf>,
    #[command(flatten)]
    database: DatabaseFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// Search only this share of each run's spectra, as in 3/16
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let settings = args.settings.resolve()?;
    let runs = open_all(&expanded(&args.spectra)?, &settings)?;
    let database = args.database.open(&settings, process)?;
    let peptides = Peptides::of(database.clone(), &settings, process.threads);
    let inputs = runs.into_iter().map(move |(source, spectra)| Input::new(source, spectra, peptides.clone())).collect();
    let mut pipeline = Pipeline::new(settings, process.threads)?;
    pipeline.shard = args.shard.unwrap_or(Shard::WHOLE);
    args.output.search(&pipeline, inputs, Some(database), process)
}

/// No shell can expand a `*` in S3.
fn expanded(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let expand = |path: &PathBuf| match Address::of(path) {
        Some(address) => Ok(address.expand()?.iter().map(|run| run.to_string().into()).collect()),
        None => Ok(vec![path.clone()]),
    };
    Ok(paths.iter().map(expand).collect::<Result<Vec<_>>>()?.concat())
}

/// Each path's `source` and spectra.
pub fn open_all(paths: &[PathBuf], settings: &Settings) -> Result<Vec<(String, Spectra)>> {
    let mut seen = HashSet::new();
    if let Some(path) = paths.iter().find(|&path| !seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone()))) {
        return Err(usage(format!("{} is given twice, and its spectra would count double", path.display())));
    }
    Ok(paths.iter().map(|path| path.display().to_string()).zip(Spectra::all(paths, &settings.reader)?).collect())
}
