//! `allpep rescore`: a search whose candidates come from a list, or from another engine's results.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use arrow_array::RecordBatch;
use clap::builder::Resettable;
use tempfile::NamedTempFile;

use super::{
    Outcome, Process,
    console::Console,
    copy::copy_if_pipe,
    flags::{DatabaseFlags, SettingsFlags},
    output::OutputFlags,
    search::open_all,
    usage,
};
use crate::{
    candidates::Generator,
    formats::{
        hits::{
            self, Flaw, Hits,
            locate::{self, Place, SpectrumFile},
        },
        spectra,
    },
    listed::{Listed, runs},
    pipeline::{Input, Pipeline, Spectra},
    search::MAX_PRECURSOR_DA,
    settings::Settings,
    setup::digests::Peptides,
    spectrum::{Reason, Skipped},
    table::{columns::Layout, skipped},
};

const EXAMPLES: &str = "\
Examples:
  allpep rescore run.mzML --candidates comet.pep.xml -o results/
  allpep rescore --candidates F001281.dat -o rescored.parquet
  allpep rescore run.mgf --candidates tandem.xml --fasta human.fasta -o rescored.tsv
  allpep rescore run.mgf --candidates peptides.txt --fragment-tolerance 0.02Da --top 3";

/// Flaws of one kind past this many are only counted.
const FLAWS_SHOWN: usize = 10;

/// Give new P- and E-values to a list of peptides, or to another engine's hits
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "allpep rescore [SPECTRA]... --candidates <FILE> [-o <OUT>] [OPTIONS]")]
#[command(mut_arg("fasta", |arg| arg.required_unless_present(Resettable::Reset).help(
    "The proteins that were searched, to count the qualified peptides where the engine did not"
)))]
#[command(mut_arg("top", |arg| arg.help("Rows for each spectrum [default: one for every candidate]")))]
pub struct Args {
    /// The spectra that were searched; - is standard input [default: those in the result file]
    spectra: Vec<PathBuf>,
    /// A list of peptides, or pepXML, mzIdentML, Mascot .dat, X!Tandem XML, SEQUEST .out or .sqt
    #[arg(long, value_name = "FILE")]
    candidates: PathBuf,
    #[command(flatten)]
    database: DatabaseFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

/// The runs, each with its `source`, and the spectrum of each query among them.
struct Located {
    runs: Vec<(String, Spectra)>,
    places: Vec<Option<Place>>,
    /// Copies of pipes, which must outlast the search.
    copies: Vec<NamedTempFile>,
}

pub fn run(mut args: Args, process: &Process) -> Result<Outcome> {
    let (console, name) = (&process.console, args.candidates.display().to_string());
    let mut settings = args.settings.resolve()?;
    if name == "-" && args.spectra.contains(&args.candidates) {
        return Err(usage("standard input can give the spectra or the candidates, but not both"));
    }
    let given = open_all(&args.spectra, &settings)?;
    let mut hits = hits::open(&args.candidates)?;
    let damage = report_flaws(&hits, &name, args.output.strict, console)?;
    ensure!(hits.count() > 0, "{name} holds no peptide that can be scored");
    let Located { runs, places, copies: _copies } =
        if given.is_empty() { locate_within(&mut hits, &name)? } else { locate_in(&args.spectra, given, &hits)? };
    describe(&hits, &name, &settings, args.database.are_given(), console);

    let database = args.database.are_given().then(|| args.database.open(&settings, process)).transpose()?;
    let (total, engine) = (hits.count(), hits.engine.is_some());
    let counter = database.clone().map(|database| database as Arc<dyn Generator>);
    let flaws = std::mem::take(&mut hits.flaws);
    let dealt = runs::deal(hits, &places, runs.len(), &settings.candidates, counter);
    if let Some((_, first)) = dealt.unmatched.first() {
        let count: usize = dealt.unmatched.iter().map(|query| query.0).sum();
        ensure!(
            count < total,
            "{name}: no hit matches a spectrum; are these the spectra that were searched? See {first}"
        );
        console.warn(format!("{name}: {count} of {total} hits match no spectrum, and give no row. The first: {first}"));
    }
    args.output.flaws = Some(lost_hits(&name, flaws, dealt.unmatched));
    if args.settings.top.is_none() {
        settings.combiner.top = dealt.generators.iter().map(Listed::most_candidates).fold(1, usize::max);
    }
    let input =
        |((source, spectra), listed): ((String, _), _)| Input::new(source, spectra, Peptides::Listed(Arc::new(listed)));
    let inputs = runs.into_iter().zip(dealt.generators).map(input).collect();
    let mut pipeline = Pipeline::new(settings, process.threads)?;
    pipeline.layout = Arc::new(Layout { engine, ..Layout::clone(&pipeline.layout) });
    let outcome = args.output.search(&pipeline, inputs, database, process)?;
    Ok(if damage > 0 { Outcome::Damaged } else { outcome })
}

/// Warns of what could not be used, and returns the number of damaged places.
fn report_flaws(hits: &Hits, name: &str, strict: bool, console: &Console) -> Result<usize> {
    let (damaged, unsupported): (Vec<_>, Vec<_>) = hits.flaws.iter().partition(|flaw| flaw.reason == Reason::Damaged);
    if let Some(first) = damaged.first().filter(|_| strict) {
        bail!("{name}: {}", first.detail);
    }
    for (flaws, kind) in [(&damaged, "damaged places"), (&unsupported, "hits that cannot be scored")] {
        flaws.iter().take(FLAWS_SHOWN).for_each(|flaw| console.warn(format!("{name}: {}", flaw.detail)));
        if flaws.len() > FLAWS_SHOWN {
            console.warn(format!("{name}: there are {} {kind} in all", flaws.len()));
        }
    }
    Ok(damaged.len())
}

/// The skipped table's rows for what a file of hits held in vain. They name no spectrum, so they count down from −1.
fn lost_hits(name: &str, flaws: Vec<Flaw>, unmatched: Vec<(usize, String)>) -> RecordBatch {
    let stray =
        |(_, sought)| Flaw { reason: Reason::Unsupported, detail: format!("{sought}: there is no such spectrum") };
    let flaws = flaws.into_iter().chain(unmatched.into_iter().map(stray)).zip(1_u64..);
    let row = |(Flaw { reason, detail }, place): (_, u64)| Skipped {
        index: place.wrapping_neg(),
        id: String::new(),
        reason,
        detail,
    };
    skipped::batch(name, &spectra::run_name(name), &Vec::from_iter(flaws.map(row)))
}

/// Says what was read, and what in it limits the results.
fn describe(hits: &Hits, name: &str, settings: &Settings, has_database: bool, console: &Console) {
    let what = hits.engine.as_ref().map_or("listed peptides".into(), |engine| format!("hits of {engine}"));
    let told = hits.decoy_example.as_ref().map(|example| format!(", by protein names such as {example}"));
    let decoys = hits.all().filter(|hit| hit.is_decoy()).count();
    console.say(format!("{name}: {} {what}; {decoys} are decoys{}", hits.count(), told.unwrap_or_default()));
    hits.notes.iter().for_each(|note| console.warn(format!("{name}: {note}")));
    let heavy = hits.all().filter(|hit| hit.peptide.mass_da() > MAX_PRECURSOR_DA).count();
    if heavy > 0 {
        console.warn(format!("{name}: {heavy} peptides are above the limit of {MAX_PRECURSOR_DA} Da"));
    }
    for modification in runs::undeclared_mods(hits, &settings.candidates) {
        console.warn(format!(
            "{name}: nearly every site carries {modification}, but the settings lack it. For true P-values, give the \
             search's own modifications with --fixed-mod"
        ));
    }
    if !has_database && !hits.queries.iter().any(|query| query.qualified.is_some_and(|count| count > 0)) {
        console.say(format!("{name} has no count of qualified peptides, so E-values are null: --fasta gives them"));
    }
}

fn locate_within(hits: &mut Hits, name: &str) -> Result<Located> {
    let (held, places) = locate::take_spectra(&mut hits.queries);
    if held.is_empty() {
        return Err(usage(format!(
            "{name} holds no spectra: name their file, as in `rescore run.mzML --candidates {name}`"
        )));
    }
    let spectra = Spectra::ready(move || Ok(Box::new(held.into_iter())));
    Ok(Located { runs: vec![(name.into(), spectra)], places, copies: Vec::new() })
}

/// Hits that name spectra need a first pass over them, since only all the precursors show how they are numbered.
fn locate_in(paths: &[PathBuf], mut runs: Vec<(String, Spectra)>, hits: &Hits) -> Result<Located> {
    let (mut files, mut copies) = (Vec::new(), Vec::new());
    for (path, (source, spectra)) in paths.iter().zip(&mut runs).filter(|_| !hits.queries.is_empty()) {
        let entries = match copy_if_pipe(path)? {
            None => spectra::open(path)?,
            Some(copy) => {
                let entries = spectra::from_reader(copy.reopen()?);
                let entries = entries.with_context(|| format!("cannot read spectra from {source}"))?;
                *spectra = Spectra::at(copy.path(), &Default::default())?;
                copies.push(copy);
                entries
            }
        };
        files.push(SpectrumFile::new(source, entries));
    }
    Ok(Located { runs, places: locate::assign(&hits.queries, &files), copies })
}
