//! `allpep histogram`.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Result, bail};
use arrow_array::{ArrayRef, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray};

use super::{Outcome, Process, flags::SettingsFlags, output::TableFlags, usage};
use crate::{
    chemistry::tolerance::Tolerance,
    formats::spectra,
    plot::{Color, Mark, Plot, Scale, Series},
    search::{
        self,
        histogram::{Distribution, Histograms},
    },
    spectrum::{Entry, Reason},
    statistics::exact::Bin,
    table::{staged::StagedFile, writer::Stamp},
};

const EXAMPLES: &str = "\
Examples:
  allpep histogram run.mzML --scan 2210 --scorer xcorr --pipeline high-res --plot xcorr.svg
  allpep histogram one.dta --scorer hyperscore --pipeline paper -o bins.tsv";

/// Write the score histogram of all possible peptides for a spectrum
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file of spectra, or - for standard input
    spectra: PathBuf,
    /// raid, kscore, hyperscore, xcorr or odds
    #[arg(long, value_name = "NAME")]
    scorer: String,
    /// The spectrum's position in the file, from 0 [default: every spectrum]
    #[arg(long, value_name = "N", conflicts_with = "scan")]
    index: Option<u64>,
    /// The spectrum's scan number
    #[arg(long, value_name = "N")]
    scan: Option<i64>,
    /// Also draw the first spectrum's histogram
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(mut args: Args, process: &Process) -> Result<Outcome> {
    let (console, source) = (&process.console, args.spectra.display());
    let mut settings = args.settings.resolve()?;
    settings.scorer.scorers = vec![args.scorer.clone()];
    let scorer = search::layout(&settings).map_err(usage)?.scorers[0];
    let tolerance = settings.filter.fragment_tolerance.given().unwrap_or_else(|| {
        console.say("With no matches to measure it on, the fragment tolerance is 0.5Da. --fragment-tolerance sets it.");
        Tolerance::Da(0.5)
    });
    let histograms = Histograms::new(&settings, tolerance)?;
    let stamp = Stamp { settings: settings.to_toml(), ..Stamp::default() };
    let mut writer = args.table.create(batch(0, scorer, &[])?.schema(), &stamp)?;
    let (is_one, mut found, mut outcome) = (args.index.is_some() || args.scan.is_some(), 0, Outcome::Complete);
    for entry in spectra::open(&args.spectra)? {
        let index = entry.index();
        let scan = if let Entry::Spectrum(spectrum) = &entry { spectrum.scan } else { None };
        if args.index.is_some_and(|wanted| wanted != index) || (args.scan.is_some() && args.scan != scan) {
            continue;
        }
        let distributions = match entry {
            Entry::Spectrum(spectrum) => histograms.of(spectrum),
            Entry::Scan(scan) => Err(scan.skipped()),
            Entry::Skipped(skipped) => Err(skipped),
        };
        match distributions {
            Ok(distributions) => {
                for Distribution { charge, best_possible, bins, .. } in &distributions {
                    let count: f64 = bins.iter().map(|(bin, _)| bin.count).sum();
                    console.say(format!(
                        "Spectrum {index}, charge {charge}: {count:.3e} peptides, best possible {scorer} {best_possible:.4}"
                    ));
                }
                writer.write(&batch(index, scorer, &distributions)?)?;
                if let Some(path) = args.plot.take() {
                    StagedFile::write(&path, plot(index, scorer, &distributions).to_svg().as_bytes())?;
                }
                found += 1;
            }
            Err(skipped) if is_one => bail!("{source}: spectrum {index} has no histogram: {}", skipped.detail),
            Err(skipped) if skipped.reason == Reason::NotMs2 => {}
            Err(skipped) => {
                console.warn(format!("{source}: spectrum {index} has no histogram: {}", skipped.detail));
                outcome = if skipped.reason == Reason::Damaged { Outcome::Damaged } else { outcome };
            }
        }
        if is_one {
            break;
        }
    }
    if found == 0 {
        bail!("{source} has no such spectrum");
    }
    writer.finish()?;
    Ok(outcome)
}

fn batch(index: u64, scorer: &str, distributions: &[Distribution]) -> Result<RecordBatch> {
    let rows = || distributions.iter().flat_map(|whole| whole.bins.iter().map(move |(bin, tail)| (whole, bin, *tail)));
    let floats = |value: fn(&Distribution, &Bin, f64) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(rows().map(|(whole, bin, tail)| value(whole, bin, tail))))
    };
    Ok(RecordBatch::try_from_iter([
        ("spectrum_index", Arc::new(Int64Array::from_iter_values(rows().map(|_| index as i64))) as ArrayRef),
        ("charge", Arc::new(Int32Array::from_iter_values(rows().map(|row| row.0.charge.into())))),
        ("mass", floats(|whole, _, _| whole.mass_da)),
        ("scorer", Arc::new(rows().map(|_| Some(scorer)).collect::<StringArray>())),
        ("score", floats(|_, bin, _| bin.score)),
        ("count", floats(|_, bin, _| bin.count)),
        ("weight", floats(|_, bin, _| bin.weight)),
        ("pvalue", floats(|_, _, tail| tail)),
        ("best_possible", floats(|whole, _, _| whole.best_possible)),
    ])?)
}

fn plot(index: u64, scorer: &str, distributions: &[Distribution]) -> Plot {
    let series = distributions.iter().enumerate().flat_map(|(position, Distribution { charge, bins, .. })| {
        let (weights, tails) = (bins.iter().map(|b| (b.0.score, b.0.weight)), bins.iter().map(|b| (b.0.score, b.1)));
        [
            Series::new(&format!("{charge}+, in the bin"), Mark::Points, Color::nth(2 * position), weights),
            Series::new(&format!("{charge}+, at or above (P)"), Mark::Line, Color::nth(2 * position + 1), tails),
        ]
    });
    Plot::fit((scorer, Scale::Linear), ("share of all possible peptides", Scale::Log), series.collect())
        .with_title(&format!("Spectrum {index}"))
}
