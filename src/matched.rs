//! The matches of a summarized search, read back row by row for the exports and the viewer.

pub mod ions;

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use arrow_array::{
    Array, BooleanArray, Float64Array, Int32Array, Int64Array, ListArray, RecordBatch, StringArray,
    cast::AsArray,
    types::{Float64Type, Int32Type},
};

use crate::{
    chemistry::{mass::neutral_da, peptide::Peptide, tolerance::Tolerance},
    fdr::CONFIDENT,
    results::folder::{COISOLATED, PSMS},
    spectrum::Activation,
    table::{
        reader::{TableReader, column},
        writer::Stamp,
    },
};

pub struct Matched {
    pub stamp: Stamp,
    /// The columns of each scorer and combination, such as `xcorr_score` and `combined_evalue`.
    pub score_names: Vec<String>,
    /// By source, spectrum and precursor.
    pub hits: Vec<Hit>,
}

/// What a row is chosen by, before it is read whole.
pub struct Key<'a> {
    pub source: &'a str,
    pub run: &'a str,
    pub spectrum_index: i64,
    pub scan: Option<i64>,
    pub peptide: &'a str,
    pub sequence: &'a str,
}

pub struct Hit {
    pub source: String,
    pub run: String,
    pub spectrum_index: i64,
    pub spectrum_id: String,
    pub scan: Option<i64>,
    pub retention_time_s: Option<f64>,
    pub activation: Activation,
    analyser: Option<String>,
    pub ion_mobility: Option<f64>,
    pub faims_cv: Option<f64>,
    /// 0 for the selected one.
    pub precursor: u8,
    pub precursor_mz: f64,
    pub charge: u8,
    /// The `peptide` column, by which `peptides.parquet` knows it.
    pub name: String,
    /// With its modifications at their likeliest sites, and its shift if that has a place.
    pub peptide: Peptide,
    pub peptide_mass_da: f64,
    pub sites: Option<Sites>,
    /// An unexplained mass, and its residue from 1.
    pub shift: Option<(f64, Option<usize>)>,
    pub variant: Option<String>,
    /// Each with the peptide's position in it, from 1.
    pub proteins: Vec<(String, Option<i32>)>,
    /// The residues on either side in the first protein.
    pub flanks: [char; 2],
    pub is_decoy: bool,
    pub candidates: Option<i64>,
    /// In the order of `score_names`.
    pub scores: Vec<Option<f64>>,
    pub evalue: Option<f64>,
    pub score: f64,
    pub q_value: f64,
    pub pep: f64,
    /// In the order of `DETAILS`.
    details: [f64; DETAILS.len()],
}

/// How sure the places of a peptide's variable modifications are.
pub struct Sites {
    /// That all are right.
    pub probability: f64,
    pub q_value: Option<f64>,
    /// Of each, from the N-terminus on.
    pub each: Vec<f64>,
}

/// Columns that tell right matches from wrong ones, beside the scores.
pub const DETAILS: [&str; 11] = [
    "combined_gap",
    "mass_error_ppm",
    "isotope_error",
    "missed_cleavages",
    "enzymatic_termini",
    "matched_b",
    "matched_y",
    "longest_series",
    "matched_intensity",
    "fragment_error_da",
    "fragment_error_spread_da",
];

/// Where a table does not say what its runs were searched with: wide enough for any instrument.
const UNKNOWN_TOLERANCE: Tolerance = Tolerance::Da(0.5);

impl Hit {
    /// The value of a column that `DETAILS` lists.
    pub fn detail(&self, name: &str) -> f64 {
        self.details[DETAILS.iter().position(|&detail| detail == name).expect("the name is one of DETAILS")]
    }

    pub fn precursor_mass_da(&self) -> f64 {
        neutral_da(self.precursor_mz, self.charge)
    }

    /// For formats that cannot do without a scan number: where there is none, the position in the file, from 1.
    pub fn scan_or_position(&self) -> i64 {
        self.scan.filter(|&scan| u32::try_from(scan).is_ok()).unwrap_or(self.spectrum_index + 1)
    }

    pub fn is_accepted(&self) -> bool {
        self.q_value <= CONFIDENT && !self.is_decoy
    }
}

impl Matched {
    /// The rows that `keep` accepts, of the selected precursors and of the further ones, from the tables in `folder`.
    pub fn read(folder: &Path, keep: impl Fn(&Key) -> bool) -> Result<Self> {
        let shown = folder.display();
        ensure!(folder.join(PSMS).exists(), "{shown} has no {PSMS} yet: run `allpep summarize {shown}` first");
        let reader = TableReader::open(&folder.join(PSMS))?;
        let is_score = |name: &String| ["_score", "_pvalue", "_evalue"].iter().any(|end| name.ends_with(end));
        let score_names: Vec<_> = reader.schema().fields().iter().map(|f| f.name().clone()).filter(is_score).collect();
        let mut hits = Vec::new();
        for path in [PSMS, COISOLATED].map(|name| folder.join(name)).iter().filter(|path| path.exists()) {
            for batch in TableReader::open(path)?.batches(None)? {
                hits.extend(
                    rows(&batch?, &score_names, &keep).with_context(|| format!("cannot use {}", path.display()))?,
                );
            }
        }
        hits.sort_by(|a, b| {
            (&a.source, a.spectrum_index, a.precursor).cmp(&(&b.source, b.spectrum_index, b.precursor))
        });
        Ok(Self { stamp: reader.stamp().clone(), score_names, hits })
    }

    /// The scores that a hit has, by name.
    pub fn scores<'a>(&'a self, hit: &'a Hit) -> impl Iterator<Item = (&'a str, f64)> {
        self.score_names.iter().zip(&hit.scores).filter_map(|(name, &value)| Some((name.as_str(), value?)))
    }

    pub fn fragment_tolerance(&self, hit: &Hit) -> Tolerance {
        self.stamp
            .tolerances
            .get(&hit.source)
            .map_or(UNKNOWN_TOLERANCE, |run| run.fragment_for(hit.analyser.as_deref()))
    }

    /// The places in `hits` of one spectrum's matches.
    pub fn of_spectrum(&self, source: &str, index: u64) -> std::ops::Range<usize> {
        let order = |hit: &Hit| (hit.source.as_str(), hit.spectrum_index).cmp(&(source, index as i64));
        self.hits.partition_point(|hit| order(hit).is_lt())..self.hits.partition_point(|hit| order(hit).is_le())
    }
}

fn rows(batch: &RecordBatch, score_names: &[String], keep: impl Fn(&Key) -> bool) -> Result<Vec<Hit>> {
    let text = |name| column::<StringArray>(batch, name);
    let long = |name| column::<Int64Array>(batch, name);
    let float = |name: &str| numbers(batch, name);
    let (sources, runs, ids) = (text("source")?, text("run")?, text("spectrum_id")?);
    let (peptides, sequences) = (text("peptide")?, text("sequence")?);
    let flanks = [text("residue_before")?, text("residue_after")?];
    let (indices, scans, candidates) = (long("spectrum_index")?, long("scan")?, long("candidates")?);
    let (times, mz, masses) = (float("retention_time_s")?, float("precursor_mz")?, float("peptide_mass")?);
    let (evalues, score, q_values, peps) =
        (float("combined_evalue")?, float("score")?, float("q_value")?, float("pep")?);
    let (charges, is_decoy) = (column::<Int32Array>(batch, "charge")?, column::<BooleanArray>(batch, "is_decoy")?);
    let (proteins, starts) = (column(batch, "proteins")?, column::<ListArray>(batch, "protein_starts")?);
    let scores: Vec<_> = score_names.iter().map(|name| float(name)).collect::<Result<_>>()?;
    let details: Vec<_> = DETAILS.into_iter().map(float).collect::<Result<_>>()?;
    // Tables of earlier releases lack these.
    let [activations, analysers, localized, variants] =
        ["activation", "analyser", "localized_peptide", "variant"].map(|name| text(name).ok());
    let [mobilities, voltages, precursors, shifts, shift_positions, site_probabilities, site_q_values] =
        ["ion_mobility", "faims_cv", "precursor", "shift_da", "shift_position", "site_probability", "site_q_value"]
            .map(|name| float(name).ok());
    let each_site = column::<ListArray>(batch, "site_probabilities").ok();

    let key = |row: usize| Key {
        source: sources.value(row),
        run: runs.value(row),
        spectrum_index: indices.value(row),
        scan: scans.is_valid(row).then(|| scans.value(row)),
        peptide: peptides.value(row),
        sequence: sequences.value(row),
    };
    let hit = |row: usize| {
        let Key { source, run, spectrum_index, scan, peptide, .. } = key(row);
        let place = || format!("spectrum {spectrum_index} of {source}");
        let known = |values: &Float64Array| Some(values.value(row)).filter(|x| values.is_valid(row) && !x.is_nan());
        let number = |values: &Option<Float64Array>| values.as_ref().and_then(known);
        let [activation, analyser, localized, variant] = [activations, analysers, localized, variants]
            .map(|texts| texts.filter(|all| all.is_valid(row)).map(|all| all.value(row)));
        let starts = starts.value(row);
        let starts = starts.as_primitive_opt::<Int32Type>().into_iter().flatten().chain(std::iter::repeat(None));
        let charge = u8::try_from(charges.value(row)).ok().filter(|&charge| charge > 0);
        let placed: Peptide = localized.unwrap_or(peptide).parse().map_err(|why| anyhow!("{}: {why}", place()))?;
        let position =
            number(&shift_positions).map(|at| at as usize).filter(|at| (1..=placed.residues.len()).contains(at));
        let each =
            || each_site.and_then(|lists| Some(lists.value(row).as_primitive_opt::<Float64Type>()?.values().to_vec()));
        let sites =
            |probability| Sites { probability, q_value: number(&site_q_values), each: each().unwrap_or_default() };
        Ok(Hit {
            source: source.into(),
            run: run.into(),
            spectrum_index,
            spectrum_id: ids.value(row).into(),
            scan,
            retention_time_s: known(&times),
            activation: activation.and_then(|name| name.parse().ok()).unwrap_or_default(),
            analyser: analyser.map(String::from),
            ion_mobility: number(&mobilities),
            faims_cv: number(&voltages),
            precursor: number(&precursors).unwrap_or(0.0) as u8,
            precursor_mz: mz.value(row),
            charge: charge.with_context(|| format!("{} has the charge {}", place(), charges.value(row)))?,
            name: peptide.into(),
            peptide: placed,
            peptide_mass_da: masses.value(row),
            sites: number(&site_probabilities).map(sites),
            shift: number(&shifts).map(|shift_da| (shift_da, position)),
            variant: variant.map(String::from),
            proteins: names(proteins, row).into_iter().zip(starts).collect(),
            flanks: flanks.map(|flanks| flanks.value(row).chars().next().filter(is_flank).unwrap_or('X')),
            is_decoy: is_decoy.value(row),
            candidates: candidates.is_valid(row).then(|| candidates.value(row)),
            scores: scores.iter().map(known).collect(),
            evalue: known(&evalues),
            score: score.value(row),
            q_value: q_values.value(row),
            pep: peps.value(row),
            details: std::array::from_fn(|at| details[at].value(row)),
        })
    };
    (0..batch.num_rows()).filter(|&row| keep(&key(row))).map(hit).collect()
}

fn is_flank(letter: &char) -> bool {
    letter.is_ascii_uppercase() || *letter == '-'
}

/// A column of whole numbers or of floats.
pub fn numbers(batch: &RecordBatch, name: &str) -> Result<Float64Array> {
    match column::<Int32Array>(batch, name) {
        Ok(integers) => Ok(integers.unary(f64::from)),
        Err(_) => column(batch, name).cloned(),
    }
}

/// One row of a column of lists of text.
pub fn names(lists: &ListArray, row: usize) -> Vec<String> {
    lists.value(row).as_string_opt::<i32>().into_iter().flatten().flatten().map(String::from).collect()
}
