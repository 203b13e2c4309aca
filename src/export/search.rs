//! A summarized search, read back from its folder in the form that every export needs.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use arrow_array::{
    Array, BooleanArray, Float64Array, Int32Array, Int64Array, ListArray, RecordBatch, StringArray, cast::AsArray,
    types::Int32Type,
};

use super::modifications::Modifications;
use crate::{
    chemistry::{mass::neutral_da, peptide::Peptide},
    results::folder::{Folder, PROTEINS, PSMS},
    settings::{Candidates, Settings},
    table::{
        reader::{TableReader, column},
        writer::Stamp,
    },
};

pub struct Search {
    pub stamp: Stamp,
    /// None where the tables do not say what was searched for.
    pub candidates: Option<Candidates>,
    pub modifications: Modifications,
    /// The columns of each scorer and combination, such as `xcorr_score` and `combined_evalue`.
    pub score_names: Vec<String>,
    /// Never empty. Those of one source lie together.
    pub hits: Vec<Hit>,
    pub groups: Vec<Group>,
}

pub struct Hit {
    pub source: String,
    pub run: String,
    pub spectrum_index: i64,
    pub spectrum_id: String,
    pub scan: Option<i64>,
    pub retention_time_s: Option<f64>,
    pub precursor_mz: f64,
    pub charge: u8,
    pub peptide: Peptide,
    pub peptide_mass_da: f64,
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

pub struct Group {
    pub proteins: Vec<String>,
    pub is_decoy: bool,
    pub score: f64,
    pub q_value: f64,
}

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
}

impl Search {
    pub fn read(folder: &Folder) -> Result<Self> {
        let (path, shown) = (folder.path().join(PSMS), folder.path().display());
        ensure!(path.exists(), "{shown} has no {PSMS} yet: run `allpep summarize {shown}` first");
        let reader = TableReader::open(&path)?;
        let stamp = reader.stamp().clone();
        let settings = (!stamp.settings.is_empty()).then(|| Settings::from_toml(&stamp.settings)).transpose();
        let candidates = settings.with_context(|| format!("the settings in {}", path.display()))?.map(|s| s.candidates);
        let is_score = |name: &String| ["_score", "_pvalue", "_evalue"].iter().any(|end| name.ends_with(end));
        let score_names: Vec<_> = reader.schema().fields().iter().map(|f| f.name().clone()).filter(is_score).collect();
        let hits = rows(reader, &path, |batch| hits(batch, &score_names))?;
        ensure!(!hits.is_empty(), "{} holds no matches to export", path.display());
        let path = folder.path().join(PROTEINS);
        let groups = rows(TableReader::open(&path)?, &path, groups)?;
        let modifications = Modifications::new(candidates.as_ref(), hits.iter().map(|hit| &hit.peptide));
        Ok(Self { stamp, candidates, modifications, score_names, hits, groups })
    }

    pub fn runs(&self) -> impl Iterator<Item = &[Hit]> {
        self.hits.chunk_by(|a, b| a.source == b.source)
    }

    /// The scores that a hit has, by name.
    pub fn scores<'a>(&'a self, hit: &'a Hit) -> impl Iterator<Item = (&'a str, f64)> {
        self.score_names.iter().zip(&hit.scores).filter_map(|(name, &value)| Some((name.as_str(), value?)))
    }
}

fn rows<T>(reader: TableReader, path: &Path, of: impl Fn(&RecordBatch) -> Result<Vec<T>>) -> Result<Vec<T>> {
    let mut rows = Vec::new();
    for batch in reader.batches(None)? {
        rows.extend(of(&batch?).with_context(|| format!("cannot export {}", path.display()))?);
    }
    Ok(rows)
}

fn hits(batch: &RecordBatch, score_names: &[String]) -> Result<Vec<Hit>> {
    let text = |name| column::<StringArray>(batch, name);
    let long = |name| column::<Int64Array>(batch, name);
    let float = |name: &str| numbers(batch, name);
    let (sources, runs, ids, peptides) = (text("source")?, text("run")?, text("spectrum_id")?, text("peptide")?);
    let flanks = [text("residue_before")?, text("residue_after")?];
    let (indices, scans, candidates) = (long("spectrum_index")?, long("scan")?, long("candidates")?);
    let (times, mz, masses) = (float("retention_time_s")?, float("precursor_mz")?, float("peptide_mass")?);
    let (evalues, score, q_values, peps) =
        (float("combined_evalue")?, float("score")?, float("q_value")?, float("pep")?);
    let (charges, is_decoy) = (column::<Int32Array>(batch, "charge")?, column::<BooleanArray>(batch, "is_decoy")?);
    let (proteins, starts) = (column(batch, "proteins")?, column::<ListArray>(batch, "protein_starts")?);
    let scores: Vec<_> = score_names.iter().map(|name| float(name)).collect::<Result<_>>()?;
    let details: Vec<_> = DETAILS.into_iter().map(float).collect::<Result<_>>()?;
    let hit = |row: usize| {
        let place = || format!("spectrum {} of {}", indices.value(row), sources.value(row));
        let known = |values: &Float64Array| Some(values.value(row)).filter(|x| values.is_valid(row) && !x.is_nan());
        let starts = starts.value(row);
        let starts = starts.as_primitive_opt::<Int32Type>().into_iter().flatten().chain(std::iter::repeat(None));
        let charge = u8::try_from(charges.value(row)).ok().filter(|&charge| charge > 0);
        Ok(Hit {
            source: sources.value(row).into(),
            run: runs.value(row).into(),
            spectrum_index: indices.value(row),
            spectrum_id: ids.value(row).into(),
            scan: scans.is_valid(row).then(|| scans.value(row)),
            retention_time_s: known(&times),
            precursor_mz: mz.value(row),
            charge: charge.with_context(|| format!("{} has the charge {}", place(), charges.value(row)))?,
            peptide: peptides.value(row).parse().map_err(|why| anyhow!("{}: {why}", place()))?,
            peptide_mass_da: masses.value(row),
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
    (0..batch.num_rows()).map(hit).collect()
}

fn is_flank(letter: &char) -> bool {
    letter.is_ascii_uppercase() || *letter == '-'
}

fn groups(batch: &RecordBatch) -> Result<Vec<Group>> {
    let (proteins, is_decoy) = (column(batch, "proteins")?, column::<BooleanArray>(batch, "is_decoy")?);
    let (scores, q_values) = (numbers(batch, "score")?, numbers(batch, "q_value")?);
    let group = |row| Group {
        proteins: names(proteins, row),
        is_decoy: is_decoy.value(row),
        score: scores.value(row),
        q_value: q_values.value(row),
    };
    Ok((0..batch.num_rows()).map(group).collect())
}

fn numbers(batch: &RecordBatch, name: &str) -> Result<Float64Array> {
    match column::<Int32Array>(batch, name) {
        Ok(integers) => Ok(integers.unary(f64::from)),
        Err(_) => column(batch, name).cloned(),
    }
}

fn names(lists: &ListArray, row: usize) -> Vec<String> {
    lists.value(row).as_string_opt::<i32>().into_iter().flatten().flatten().map(String::from).collect()
}
