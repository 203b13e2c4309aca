//! The flags that several commands share: the settings, and the proteins to search.

use std::{
    path::{Path, PathBuf},
    str::FromStr,
    sync::Arc,
};

use anyhow::{Context, Result};

use super::{Process, copy::copy_if_pipe, usage};
use crate::{
    chemistry::{enzyme::Enzyme, modification::Modification, tolerance::Tolerance},
    database::Database,
    formats::text,
    s3::Address,
    search,
    settings::{Auto, Charges, Cleavage, Decoys, Findable, Lengths, QuantMethod, Settings, Shifts, Statistics, Switch},
    spectrum::Activation,
};

/// A pipeline, and the flags that override it.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Settings")]
pub struct SettingsFlags {
    /// A TOML file, or a preset: auto, high-res, hla, low-res, open, paper, phospho, semi-tryptic, tmt [default: auto]
    #[arg(long, value_name = "NAME|FILE")]
    pub pipeline: Option<PathBuf>,
    /// As in 20ppm or 3Da [default: auto, from the spectra]
    #[arg(long, value_name = "WIDTH", value_parser = auto_or(Tolerance::from_str))]
    precursor_tolerance: Option<Auto<Tolerance>>,
    /// Which isotope peaks may have been picked, as in 0,1 [default: auto]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = auto_or(isotope_errors))]
    isotope_errors: Option<Auto<Vec<i8>>>,
    /// As in 0.02Da, 20ppm or 0.5Da [default: auto]
    #[arg(long, value_name = "WIDTH", value_parser = auto_or(Tolerance::from_str))]
    fragment_tolerance: Option<Auto<Tolerance>>,
    /// As in trypsin, lys-c, trypsin,glu-c or none [default: found from each run]
    #[arg(long, value_name = "NAME")]
    enzyme: Option<Enzyme>,
    /// Whether the enzyme made both ends of a peptide, or at least one [default: full]
    #[arg(long, value_name = "full|semi")]
    cleavage: Option<Cleavage>,
    /// The most sites that a peptide may span [default: 2]
    #[arg(long, value_name = "N")]
    missed_cleavages: Option<u8>,
    /// The fewest and most residues [default: 7-40]
    #[arg(long, value_name = "MIN-MAX")]
    length: Option<Lengths>,
    /// As in C+57.021464, nterm+229.162932 or none. Repeatable [default: label and alkylation found from each run]
    #[arg(long, value_name = "MOD", value_parser = modification)]
    fixed_mod: Vec<Option<Modification>>,
    /// As in STY+79.966331, protein-nterm:Acetyl or none. Repeatable; replaces the default, M+15.994915
    #[arg(long, value_name = "MOD", value_parser = modification)]
    variable_mod: Vec<Option<Modification>>,
    /// The most variable modifications on one peptide [default: 2]
    #[arg(long, value_name = "N")]
    max_mods: Option<u8>,
    /// Any of raid, kscore, hyperscore, xcorr and odds [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    scorers: Option<Vec<String>>,
    /// auto uses the FASTA's own decoys if it has them, and makes them if not [default: auto]
    #[arg(long, value_name = "auto|none")]
    decoys: Option<Decoys>,
    /// What marks the accessions of the FASTA's own decoys, if it is none of the usual marks
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    decoy_mark: Option<String>,
    /// Tried where a spectrum states none, as in 2-5 [default: auto, 1 or else 2-3]
    #[arg(long, value_name = "MIN-MAX", value_parser = auto_or(Charges::from_str))]
    charges: Option<Auto<Charges>>,
    /// That of spectra that state none: HCD, CID, ETD, ECD or EThcD [default: auto, b and y ions]
    #[arg(long, value_name = "NAME", value_parser = auto_or(Activation::from_str))]
    activation: Option<Auto<Activation>>,
    /// Also identify the other peptides in the isolation window [default: on]
    #[arg(long, value_name = "on|off")]
    coisolated: Option<Switch>,
    /// Follow the drift of the masses through each run, and take it off [default: on]
    #[arg(long, value_name = "on|off")]
    recalibrate: Option<Switch>,
    /// Rescore with predicted fragment intensities and retention times [default: on]
    #[arg(long, value_name = "on|off")]
    predictions: Option<Switch>,
    /// Unexplained precursor masses: a range as in -150..500, or a list as in Phospho,GG,+14.0157 [default: none]
    #[arg(long, value_name = "RANGE|LIST", allow_hyphen_values = true)]
    shifts: Option<Shifts>,
    /// auto, none, lfq, tmt6, tmt10, tmt11, tmt16, tmt18, tmt32, tmt35, itraq4 or itraq8 [default: auto]
    #[arg(long, value_name = "METHOD")]
    quant: Option<QuantMethod>,
    /// SDRF, or a table of run, channel, sample, condition and fraction
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
    /// The label's isotope impurities, from the maker's sheet
    #[arg(long, value_name = "FILE")]
    impurities: Option<PathBuf>,
    /// Give a peptide an amount in runs that did not identify it [default: on]
    #[arg(long, value_name = "on|off")]
    match_between_runs: Option<Switch>,
    /// Makes an mzML of each file that cannot be read, as in 'tool {input} {output}'. Run without a shell
    #[arg(long, value_name = "COMMAND")]
    convert: Option<String>,
    /// Rows for each spectrum [default: 5]
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    /// Also keep each peptide to which any scorer, or a combination, gives this E-value or better
    #[arg(long, value_name = "E")]
    keep_evalue: Option<f64>,
    /// exact takes every P-value from the full histogram, and is slow [default: fast]
    #[arg(long, value_name = "fast|exact")]
    statistics: Option<Statistics>,
}

impl SettingsFlags {
    /// The checked settings. Anything wrong with them is an error of usage.
    pub fn resolve(&self) -> Result<Settings> {
        self.apply().map_err(usage)
    }

    fn apply(&self) -> Result<Settings> {
        fn set<T: Clone>(setting: &mut T, flag: &Option<T>) {
            if let Some(value) = flag {
                setting.clone_from(value);
            }
        }
        let lower = |names: &Vec<String>| names.iter().map(|name| name.trim().to_ascii_lowercase()).collect();

        let mut settings = load(self.pipeline.as_deref())?;
        let candidates = &mut settings.candidates;
        set(&mut candidates.precursor_tolerance, &self.precursor_tolerance);
        set(&mut candidates.isotope_errors, &self.isotope_errors);
        set(&mut candidates.enzyme, &self.enzyme);
        set(&mut candidates.cleavage, &self.cleavage);
        set(&mut candidates.missed_cleavages, &self.missed_cleavages);
        set(&mut candidates.length, &self.length);
        set(&mut candidates.fixed_mods, &given_mods(&self.fixed_mod));
        set(&mut candidates.variable_mods, &given_mods(&self.variable_mod));
        set(&mut candidates.max_mods, &self.max_mods);
        set(&mut candidates.decoys, &self.decoys);
        set(&mut candidates.decoy_mark, &self.decoy_mark.clone().map(Some));
        set(&mut settings.reader.convert, &self.convert.clone().map(Some));
        set(&mut settings.setup.recalibrate, &self.recalibrate);
        set(&mut settings.precursors.coisolated, &self.coisolated);
        set(&mut settings.precursors.shifts, &self.shifts);
        set(&mut settings.filter.charges, &self.charges);
        set(&mut settings.filter.activation, &self.activation);
        set(&mut settings.rescoring.predictions, &self.predictions);
        set(&mut settings.quant.method, &self.quant);
        set(&mut settings.quant.samples, &self.samples.clone().map(Some));
        set(&mut settings.quant.impurities, &self.impurities.clone().map(Some));
        set(&mut settings.quant.match_between_runs, &self.match_between_runs);
        settings.setup.find.retain(|findable| match findable {
            Findable::Label | Findable::Alkylation => self.fixed_mod.is_empty(),
            Findable::Enzyme => self.enzyme.is_none(),
        });
        set(&mut settings.filter.fragment_tolerance, &self.fragment_tolerance);
        set(&mut settings.histogram.statistics, &self.statistics);
        set(&mut settings.scorer.scorers, &self.scorers.as_ref().map(lower));
        set(&mut settings.combiner.top, &self.top);
        set(&mut settings.combiner.keep_evalue, &self.keep_evalue);
        settings.check()?;
        search::layout(&settings)?;
        Ok(settings)
    }
}

/// A preset's name always means the preset; `./tmt` is a file of that name.
pub fn load(name: Option<&Path>) -> Result<Settings> {
    let Some(name) = name else { return Ok(Settings::auto()) };
    let preset = Settings::preset(&name.to_string_lossy());
    if preset.is_ok() || !(name.exists() || name.extension().is_some() || name.components().count() > 1) {
        return preset;
    }
    let text = text::read_to_string(name)?;
    anyhow::ensure!(!text.trim().is_empty(), "the pipeline file {} is empty", name.display());
    Settings::from_toml(&text).with_context(|| name.display().to_string())
}

fn auto_or<T>(parse: fn(&str) -> Result<T, String>) -> impl Fn(&str) -> Result<Auto<T>, String> + Clone {
    move |text| if text.trim().eq_ignore_ascii_case("auto") { Ok(Auto::Auto) } else { parse(text).map(Auto::Given) }
}

fn isotope_errors(text: &str) -> Result<Vec<i8>, String> {
    let parsed: Result<Vec<i8>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    let mut errors = parsed.map_err(|_| format!("`{text}` is no list of isotope errors: write it as in 0,1"))?;
    errors.sort_unstable();
    errors.dedup();
    Ok(errors)
}

pub fn modification(text: &str) -> Result<Option<Modification>, String> {
    if text.trim().eq_ignore_ascii_case("none") { Ok(None) } else { text.parse().map(Some) }
}

/// What a repeated modification flag puts in place of its default, if it was given at all.
pub fn given_mods(flags: &[Option<Modification>]) -> Option<Vec<Modification>> {
    (!flags.is_empty()).then(|| flags.iter().flatten().cloned().collect())
}

/// The proteins to search.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct DatabaseFlags {
    /// Protein sequences, gzipped or not
    #[arg(long, value_name = "DB", num_args = 1.., required_unless_present = "peptide_index")]
    pub fasta: Vec<PathBuf>,
    /// Peptides that `allpep index` saved. With --fasta too, the index is checked against it
    #[arg(long, value_name = "FILE")]
    pub peptide_index: Option<PathBuf>,
}

impl DatabaseFlags {
    pub fn open(&self, settings: &Settings, process: &Process) -> Result<Arc<Database>> {
        let mut say = |text| process.console.say(text);
        let index = self.peptide_index.as_deref();
        // An index is mapped into memory, which needs a file.
        let copy = index.filter(|path| Address::of(path).is_some()).map(copy_if_pipe).transpose()?.flatten();
        let index = copy.as_ref().map(|copy| copy.path()).or(index);
        Ok(Arc::new(Database::open(&self.fasta, index, &settings.candidates, process.threads, &mut say)?))
    }

    pub fn are_given(&self) -> bool {
        !self.fasta.is_empty() || self.peptide_index.is_some()
    }
}
