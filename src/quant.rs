//! From reporters and MS1 features to amounts of ions, peptides and proteins.
//!
//! `accepted` reads the matches that count, and `design` says which sample each run or channel holds. Then `isobaric`
//! or `lfq` makes the `amounts`, reading the stream's parts one run at a time.

pub mod accepted;
pub mod account;
pub mod amounts;
mod channels;
pub mod design;
mod impurities;
mod isobaric;
mod lfq;
mod profile;
pub mod robust;
mod runs;
mod samples;
mod sheet;

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};

use self::{accepted::Accepted, design::Design, impurities::Impurities, runs::RunParts, samples::SampleTable};
use crate::{
    formats::{spectra, text},
    measure::labels::Kit,
    results::{
        Parts,
        folder::{self, Folder},
    },
    s3::Address,
    settings::{QuantMethod, Settings},
    summary::Summary,
    table::{Part, reader::TableReader, staged::StagedFile, writer::Stamp},
};

const TABLES: [&str; 5] =
    [folder::REPORTERS, folder::IONS, folder::PEPTIDE_QUANT, folder::PROTEIN_QUANT, folder::PROTEIN_QUANT_WIDE];
/// The formats that hold fragment spectra alone.
const PEAK_LISTS: [&str; 4] = ["mgf", "ms2", "dta", "pkl"];

/// What the user has said of the experiment.
struct Stated {
    samples: Option<SampleTable>,
    impurities: Option<Impurities>,
    /// From the method, or else from the channels of those two.
    kit: Option<Kit>,
    is_label_free: bool,
}

/// What both methods start from, and where their tables go.
struct Job<'a> {
    settings: &'a Settings,
    stated: &'a Stated,
    accepted: &'a Accepted,
    out: &'a Path,
    stamp: &'a Stamp,
}

/// Refuses, before the search starts, what could not be quantified as the settings ask.
pub fn check(settings: &Settings, sources: &[&str]) -> Result<()> {
    let quant = &settings.quant;
    if quant.method == QuantMethod::None {
        let is_unused = quant.samples.is_some() || quant.impurities.is_some();
        ensure!(!is_unused, "--samples and --impurities serve amounts, which are switched off: add --quant auto");
        return Ok(());
    }
    let stated = Stated::read(quant.method, quant.samples.clone(), quant.impurities.clone())?;
    if let Some(table) = &stated.samples {
        let runs = Vec::from_iter(sources.iter().map(|source| (source.to_string(), spectra::run_name(source))));
        let unlisted = Design::new(&runs, stated.kit.as_ref(), Some(table))?.unlisted;
        ensure!(unlisted.is_empty(), "{} has no row for {}", table.name, sheet::some_of(&unlisted));
    }
    for source in sources.iter().filter(|_| quant.method == QuantMethod::Lfq) {
        if let Some(format) = peak_list_format(Path::new(source)) {
            bail!(
                "--quant lfq needs MS1 scans, and {source} has none, as it is in the {format} format: search the mzML or raw file"
            );
        }
    }
    Ok(())
}

/// Copies the files that the settings name into the folder, so that a summary needs nothing else.
pub fn keep_inputs(settings: &Settings, folder: &Folder) -> Result<()> {
    for (given, name) in [(&settings.quant.samples, folder::SAMPLES), (&settings.quant.impurities, folder::IMPURITIES)]
    {
        if let Some(path) = given {
            StagedFile::write(&folder.path().join(name), text::read_to_string(path)?.as_bytes())?;
        }
    }
    Ok(())
}

/// Writes the tables of amounts into `out`, and removes those of an earlier summary that no longer apply.
pub fn write(parts: &Parts, out: &Path, summary: &mut Summary) -> Result<()> {
    let written = write_tables(parts, out, summary)?;
    for path in TABLES.iter().filter(|name| !written.contains(name)).map(|name| out.join(name)) {
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            removed => removed.with_context(|| format!("cannot remove {}", path.display()))?,
        }
    }
    Ok(())
}

fn write_tables(parts: &Parts, out: &Path, summary: &mut Summary) -> Result<Vec<&'static str>> {
    let stamp = TableReader::open(&out.join(folder::PSMS))?.stamp().clone();
    if parts.of(Part::Reporters).is_empty()
        && parts.of(Part::Features).is_empty()
        && !stamp.settings.contains("[quant]")
    {
        return Ok(Vec::new());
    }
    let settings = Settings::from_toml(&stamp.settings).context("cannot read the search's settings")?;
    if settings.quant.method == QuantMethod::None {
        return Ok(Vec::new());
    }
    let kept = |name| Some(parts.folder.path().join(name)).filter(|path| path.exists());
    let stated = Stated::read(settings.quant.method, kept(folder::SAMPLES), kept(folder::IMPURITIES))?;
    let (reporters, features) =
        (RunParts::index(parts.of(Part::Reporters))?, RunParts::index(parts.of(Part::Features))?);
    let all = Vec::from_iter(summary.runs.iter().map(|run| (run.source.clone(), run.run.clone())));
    let (kit, runs) = match &stated.kit {
        Some(kit) => (Some(kit.clone()), all.clone()),
        None if stated.is_label_free => (None, features.among(&all)),
        None => match isobaric::find_kit(&reporters, &all)? {
            Some((kit, runs)) if 2 * runs.len() >= all.len() || features.among(&all).is_empty() => (Some(kit), runs),
            _ => (None, features.among(&all)),
        },
    };
    if runs.is_empty() {
        let sought = if stated.is_label_free { "no" } else { "neither high-resolution reporter ions nor" };
        let said = if stated.is_label_free { &mut summary.warnings } else { &mut summary.notes };
        said.push(format!("No amounts: the runs have {sought} high-resolution MS1 scans. An MGF never has MS1 scans."));
        return Ok(Vec::new());
    }
    let design = Design::new(&runs, kit.as_ref(), stated.samples.as_ref())?;
    let lacking = Vec::from_iter(all.iter().filter(|run| !runs.contains(run)).map(|run| run.0.clone()));
    if !lacking.is_empty() {
        let needed = if kit.is_some() { "reporter ions" } else { "high-resolution MS1 scans" };
        summary.warnings.push(format!("No amounts for {}, for lack of {needed}.", sheet::some_of(&lacking)));
    }
    if !design.unlisted.is_empty() {
        let unlisted = sheet::some_of(&design.unlisted);
        summary
            .warnings
            .push(format!("The table of samples has no row for {unlisted}: these are named by their runs."));
    }
    let accepted = Accepted::read(out, &runs)?;
    let job = Job { settings: &settings, stated: &stated, accepted: &accepted, out, stamp: &stamp };
    let (amounts, account, own_table) = match &kit {
        Some(kit) => isobaric::quantify(&job, kit, design, &reporters).map(|it| (it.0, it.1, folder::REPORTERS))?,
        None => lfq::quantify(&job, design, &features).map(|it| (it.0, it.1, folder::IONS))?,
    };
    amounts.save(&job, &account)?;
    summary.notes.push(account.sentence(amounts.protein_count()));
    summary.warnings.extend(account.warnings);
    Ok(vec![own_table, folder::PEPTIDE_QUANT, folder::PROTEIN_QUANT, folder::PROTEIN_QUANT_WIDE])
}

impl Stated {
    fn read(method: QuantMethod, samples: Option<PathBuf>, impurities: Option<PathBuf>) -> Result<Self> {
        let samples = samples.as_deref().map(SampleTable::read).transpose()?;
        let impurities = impurities.as_deref().map(Impurities::read).transpose()?;
        let given = Kit::of(method);
        let is_auto = method == QuantMethod::Auto;
        let kit = match (&samples, &impurities) {
            (Some(table), _) if is_auto => table.kit()?,
            (None, Some(sheet)) if is_auto => Some(sheet.kit()?),
            _ => given.clone(),
        };
        if let Some(table) = &samples {
            table.check_channels(kit.as_ref(), given.is_some())?;
        }
        if let Some(sheet) = &impurities {
            sheet.mixing(
                kit.as_ref().context("--impurities corrects reporter ions, and these samples have no label")?,
            )?;
        }
        let is_label_free = kit.is_none() && (!is_auto || samples.is_some());
        Ok(Self { samples, impurities, kit, is_label_free })
    }
}

/// Told by the file's first bytes. A pipe is left alone, since it could not be read again.
fn peak_list_format(path: &Path) -> Option<String> {
    const HEAD_BYTES: u64 = 1 << 16;
    let file = (path.is_file() || Address::of(path).is_some()).then(|| text::open_bytes(path).ok())??;
    let name = spectra::sniff(&text::peek(file, HEAD_BYTES).ok()?.0)?.name();
    PEAK_LISTS.iter().any(|list| list.eq_ignore_ascii_case(name)).then(|| name.to_uppercase())
}
