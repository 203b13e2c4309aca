//! `allpep calibrate`.

use std::{
    io::Write,
    num::NonZeroU16,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, bail, ensure};
use futures::TryStreamExt;
use tempfile::NamedTempFile;

use super::{
    Outcome, Process,
    copy::copy_if_pipe,
    flags::{DatabaseFlags, SettingsFlags},
    interrupt,
    output::TableFlags,
    search::open_all,
    tally::Tally,
};
use crate::{
    calibration::{Calibration, EVALUES},
    database::Database,
    pipeline::{Input, Pipeline, Spectra},
    settings::{Choice, Decoys, Settings, Switch},
    setup::digests::Peptides,
    table::{staged::StagedFile, writer::Stamp},
};

const EXAMPLES: &str = "\
Examples:
  allpep calibrate run.mzML --fasta human.fasta -o calibration.tsv --plot calibration.svg
  allpep calibrate run.mzML --fasta human.fasta --pipeline phospho --shuffles 10

Every hit in shuffled proteins is false, and a true E-value of E is met by E of them in each spectrum. The table counts \
the hits expected and observed at each E-value or better, over all spectra and shuffles.";

/// Check that E-values are true on your own spectra, by searching shuffled proteins
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "allpep calibrate <SPECTRA>... --fasta <DB>... [-o <OUT>] [OPTIONS]")]
pub struct Args {
    /// Spectra in any format that `search` reads; - is standard input
    #[arg(required = true)]
    spectra: Vec<PathBuf>,
    #[command(flatten)]
    database: DatabaseFlags,
    #[command(flatten)]
    table: TableFlags,
    /// Also draw false hits per spectrum against E-value
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// How many times to shuffle the proteins and search. More test smaller E-values
    #[arg(long, value_name = "N", default_value = "4")]
    shuffles: NonZeroU16,
    #[command(flatten)]
    settings: SettingsFlags,
}

/// Spectra that can be read once for each shuffle.
struct Run {
    source: String,
    path: PathBuf,
    /// What came through a pipe.
    copy: Option<NamedTempFile>,
    choice: Option<Choice>,
}

impl Run {
    fn new(source: String, path: &Path) -> Result<Self> {
        Ok(Self { copy: copy_if_pipe(path)?, source, path: path.into(), choice: None })
    }

    fn input(&self, peptides: &Peptides, settings: &Settings) -> Result<Input> {
        let spectra = Spectra::at(self.copy.as_ref().map_or(&self.path, |copy| copy.path()), &settings.reader)?;
        Ok(Input { choice: self.choice.clone(), ..Input::new(&self.source, spectra, peptides.clone()) })
    }
}

pub fn run(args: Args, process: &Process) -> Result<Outcome> {
    let mut settings = args.settings.resolve()?;
    (settings.combiner.top, settings.combiner.keep_evalue) = (1, EVALUES[0]);
    // Each further precursor is a search of its own, and the hits are counted for one a spectrum.
    settings.precursors.coisolated = Switch::Off;
    // A saved index is opened with the decoys that it was made with. Its shuffles have none either way.
    if args.database.peptide_index.is_none() {
        settings.candidates.decoys = Decoys::None;
    }
    let sources = open_all(&args.spectra, &settings)?.into_iter().zip(&args.spectra);
    let mut runs = sources.map(|((source, _), path)| Run::new(source, path)).collect::<Result<Vec<_>>>()?;
    let real = args.database.open(&settings, process)?;
    let stamp = Stamp { settings: settings.to_toml(), fasta: real.fasta(), ..Stamp::default() };
    let pipeline = Pipeline::new(settings, process.threads)?;
    let mut calibration = Calibration::new(&pipeline.layout.scorers);
    let mut writer = args.table.create(calibration.table().schema(), &stamp)?;
    let plot = args.plot.as_deref().map(StagedFile::create).transpose()?;

    let outcome = process.block_on(async {
        tokio::select! {
            () = interrupt::listen()? => bail!("interrupted"),
            outcome = search(&pipeline, &mut runs, &real, args.shuffles.get(), &mut calibration, process) => outcome,
        }
    })?;
    process.console.hide_progress();
    ensure!(calibration.searches() > 0, "no spectrum had a candidate, so there is nothing to calibrate");

    for run in &runs {
        run.choice.iter().for_each(|choice| writer.record(&run.source, choice));
    }
    writer.write(&calibration.table())?;
    writer.finish()?;
    if let Some(plot) = plot {
        plot.file().write_all(calibration.plot().to_svg().as_bytes()).context("cannot write the plot")?;
        plot.commit()?;
    }
    process.console.say(&calibration);
    Ok(outcome)
}

async fn search(
    pipeline: &Pipeline,
    runs: &mut [Run],
    real: &Arc<Database>,
    shuffles: u16,
    calibration: &mut Calibration,
    process: &Process,
) -> Result<Outcome> {
    let console = &process.console;
    // Shuffled proteins have no true matches to take tolerances from, so the real ones decide, as in a search.
    let (settings, peptides) = (&pipeline.settings, Peptides::of(real.clone(), &pipeline.settings, process.threads));
    for run in &mut *runs {
        if let Some(first) = pipeline.search(vec![run.input(&peptides, settings)?]).try_next().await? {
            run.choice = Some(first.run.choice.clone());
        }
    }
    console.show_progress(None);
    let mut tally = Tally::new(console, false);
    for shuffle in 1..=shuffles {
        let (proteins, threads) = (real.clone(), process.threads);
        let shuffled = Arc::new(pipeline.workers.run(move || proteins.shuffled(shuffle.into(), threads)).await?);
        let shuffled = Peptides::of(shuffled, settings, threads);
        let mut batches =
            pipeline.search(runs.iter().map(|run| run.input(&shuffled, settings)).collect::<Result<_>>()?);
        while let Some(mut batch) = batches.try_next().await? {
            if shuffle == 1 {
                tally.add(&mut batch)?;
            }
            let real = real.clone();
            let false_hits = pipeline.workers.run(move || {
                // A real peptide that the shuffle happens to make may be the right answer.
                batch.spectra.iter_mut().for_each(|rows| rows.matches.retain(|hit| !real.holds(&hit.peptide.residues)));
                Ok(batch.spectra)
            });
            false_hits.await?.iter().for_each(|rows| calibration.add(&rows.matches));
            console.progress(0, || format!("shuffle {shuffle} of {shuffles}, {} searches", calibration.searches()));
        }
    }
    let (read, searches) = (tally.entries(), calibration.searches());
    console.say(format!(
        "{read} spectra against {shuffles} shuffles of the proteins: {searches} searches had candidates."
    ));
    Ok(tally.outcome())
}
