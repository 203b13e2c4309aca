//! The matches that amounts are taken for, with their peptides and protein groups, from the summary tables.

use std::path::Path;

use anyhow::{Context, Result};
use arrow_array::{
    Array, BooleanArray, Float64Array, Int32Array, Int64Array, ListArray, RecordBatch, StringArray, cast::AsArray,
};
use rustc_hash::FxHashMap;

use crate::{
    chemistry::mass::mz_of,
    results::folder::{COISOLATED, PEPTIDES, PROTEINS, PSMS},
    table::reader::{TableReader, column},
};

pub const FDR: f64 = 0.01;
const MATCH_COLUMNS: [&str; 12] = [
    "source",
    "spectrum_index",
    "retention_time_s",
    "charge",
    "peptide",
    "is_decoy",
    "peptide_mass",
    "mass_error_ppm",
    "faims_cv",
    "shift_da",
    "combined_evalue",
    "q_value",
];

#[derive(Default)]
pub struct Accepted {
    /// Targets, best first.
    pub groups: Vec<Group>,
    /// Decoys too, as they show how many are false.
    pub peptides: Vec<Peptide>,
    pub ions: Vec<Ion>,
    /// For each run.
    pub matches: Vec<Vec<Match>>,
    /// Whether the peptides or the groups were too few to be held to 1% FDR.
    pub is_short_list: bool,
}

pub struct Group {
    pub proteins: Vec<String>,
    pub q_value: f64,
    pub gene: String,
    pub description: String,
}

pub struct Peptide {
    pub text: String,
    pub sequence: String,
    pub proteins: Vec<String>,
    pub q_value: f64,
    pub is_decoy: bool,
    /// None if it is in several groups, or in none.
    pub group: Option<usize>,
}

/// A peptide at one charge and one FAIMS voltage.
pub struct Ion {
    pub peptide: usize,
    pub charge: u8,
    pub faims_cv: Option<f32>,
    pub mz: f64,
}

pub struct Match {
    pub spectrum_index: u64,
    pub ion: u32,
    /// NaN if the file has none.
    pub time_s: f32,
    pub error_ppm: f32,
    pub is_coisolated: bool,
}

impl Accepted {
    /// Matches, peptides and groups are each held to 1% FDR. A level at which nothing can be, for want of a hundred
    /// targets, is not held; and matches then go by their E-values. `runs` has each one's source and name.
    pub fn read(folder: &Path, runs: &[(String, String)]) -> Result<Self> {
        let mut accepted = Self { matches: runs.iter().map(|_| Vec::new()).collect(), ..Self::default() };
        accepted.read_groups(&folder.join(PROTEINS))?;
        accepted.read_peptides(&folder.join(PEPTIDES))?;
        let Self { peptides, ions, matches, .. } = &mut accepted;
        let peptide_at: FxHashMap<_, _> = peptides.iter().map(|it| (it.text.as_str(), it.is_decoy)).zip(0..).collect();
        let run_at: FxHashMap<&str, usize> = runs.iter().map(|run| run.0.as_str()).zip(0..).collect();
        let mut ion_at = FxHashMap::default();
        let limit = if passes_any(&folder.join(PSMS))? {
            ("q_value", FDR)
        } else {
            ("combined_evalue", evalue_limit(&folder.join(PSMS))?)
        };
        for (name, is_coisolated) in [(PSMS, false), (COISOLATED, true)] {
            if is_coisolated && (limit.0 != "q_value" || !folder.join(name).exists()) {
                continue;
            }
            each_batch(&folder.join(name), &MATCH_COLUMNS, |batch| {
                let (sources, texts) =
                    (column::<StringArray>(batch, "source")?, column::<StringArray>(batch, "peptide")?);
                let (indexes, charges) =
                    (column::<Int64Array>(batch, "spectrum_index")?, column::<Int32Array>(batch, "charge")?);
                let is_decoy = column::<BooleanArray>(batch, "is_decoy")?;
                let [badness, times, masses, errors, voltages, shifts] =
                    [limit.0, "retention_time_s", "peptide_mass", "mass_error_ppm", "faims_cv", "shift_da"]
                        .map(|name| numbers(batch, name));
                // An unexplained mass names no ion that another run could be searched for.
                for row in (0..batch.num_rows()).filter(|&row| badness[row] <= limit.1 && shifts[row].is_nan()) {
                    let Some(&peptide) = peptide_at.get(&(texts.value(row), is_decoy.value(row))) else { continue };
                    let Some(&run) = run_at.get(sources.value(row)) else { continue };
                    let charge = charges.value(row).clamp(1, 255) as u8;
                    let faims_cv = Some(voltages[row] as f32).filter(|volts| !volts.is_nan());
                    let ion = *ion_at.entry((peptide, charge, faims_cv.map(f32::to_bits))).or_insert_with(|| {
                        ions.push(Ion { peptide, charge, faims_cv, mz: mz_of(masses[row], charge) });
                        ions.len() as u32 - 1
                    });
                    let (spectrum_index, time_s, error_ppm) =
                        (indexes.value(row) as u64, times[row] as f32, errors[row] as f32);
                    matches[run].push(Match { spectrum_index, ion, time_s, error_ppm, is_coisolated });
                }
                Ok(())
            })?;
        }
        Ok(accepted)
    }

    pub fn peptide_of(&self, ion: u32) -> &Peptide {
        &self.peptides[self.ions[ion as usize].peptide]
    }

    /// The accessions of the one group that holds the peptide, with `;` between them.
    pub fn group_name(&self, peptide: &Peptide) -> Option<String> {
        peptide.group.map(|group| self.groups[group].proteins.join(";"))
    }

    fn q_limit(&mut self, path: &Path) -> Result<f64> {
        let is_held = passes_any(path)?;
        self.is_short_list |= !is_held;
        Ok(if is_held { FDR } else { 1.0 })
    }

    fn read_groups(&mut self, path: &Path) -> Result<()> {
        let limit = self.q_limit(path)?;
        each_batch(path, &["proteins", "is_decoy", "q_value", "gene", "description"], |batch| {
            let (q_values, is_decoy) = (numbers(batch, "q_value"), column::<BooleanArray>(batch, "is_decoy")?);
            let text = |name, row| column::<StringArray>(batch, name).map_or("", |texts| texts.value(row)).to_owned();
            for row in (0..batch.num_rows()).filter(|&row| q_values[row] <= limit && !is_decoy.value(row)) {
                let (gene, description) = (text("gene", row), text("description", row));
                self.groups.push(Group { proteins: proteins(batch, row)?, q_value: q_values[row], gene, description });
            }
            Ok(())
        })
    }

    fn read_peptides(&mut self, path: &Path) -> Result<()> {
        let limit = self.q_limit(path)?;
        let members =
            self.groups.iter().zip(0..).flat_map(|(group, at)| group.proteins.iter().map(move |it| (it.as_str(), at)));
        let group_at: FxHashMap<&str, usize> = members.collect();
        each_batch(path, &["peptide", "sequence", "proteins", "is_decoy", "q_value"], |batch| {
            let (q_values, is_decoy) = (numbers(batch, "q_value"), column::<BooleanArray>(batch, "is_decoy")?);
            let (texts, sequences) =
                (column::<StringArray>(batch, "peptide")?, column::<StringArray>(batch, "sequence")?);
            for row in (0..batch.num_rows()).filter(|&row| q_values[row] <= limit) {
                let (proteins, is_decoy) = (proteins(batch, row)?, is_decoy.value(row));
                let mut groups = proteins.iter().filter_map(|protein| group_at.get(protein.as_str()).copied());
                let group = groups.next().filter(|&first| !is_decoy && groups.all(|other| other == first));
                let (text, sequence) = (texts.value(row).into(), sequences.value(row).into());
                self.peptides.push(Peptide { text, sequence, proteins, q_value: q_values[row], is_decoy, group });
            }
            Ok(())
        })
    }
}

/// The table's name is added to any error.
pub fn each_batch(path: &Path, columns: &[&str], mut take: impl FnMut(&RecordBatch) -> Result<()>) -> Result<()> {
    let mut batches = TableReader::open(path)?.batches(Some(columns))?;
    batches.try_for_each(|batch| take(&batch?).with_context(|| format!("cannot read {}", path.display())))
}

/// NaN for a null, and for a column that an older table lacks.
fn numbers(batch: &RecordBatch, name: &str) -> Vec<f64> {
    let found =
        column::<Float64Array>(batch, name).map(|values| values.iter().map(|it| it.unwrap_or(f64::NAN)).collect());
    found.unwrap_or_else(|_| vec![f64::NAN; batch.num_rows()])
}

fn proteins(batch: &RecordBatch, row: usize) -> Result<Vec<String>> {
    let list = column::<ListArray>(batch, "proteins")?.value(row);
    let names = list.as_string_opt::<i32>().context("the column `proteins` holds no text")?;
    Ok((0..names.len()).map(|at| names.value(at).into()).collect())
}

fn passes_any(path: &Path) -> Result<bool> {
    let mut passes = false;
    each_batch(path, &["q_value"], |batch| {
        passes |= numbers(batch, "q_value").iter().any(|&q_value| q_value <= FDR);
        Ok(())
    })?;
    Ok(passes)
}

/// Benjamini and Hochberg's limit. An E-value bounds the chance that a spectrum has so good a match by luck.
fn evalue_limit(path: &Path) -> Result<f64> {
    let mut evalues = Vec::new();
    each_batch(path, &["combined_evalue"], |batch| {
        evalues.extend(numbers(batch, "combined_evalue").into_iter().filter(|evalue| !evalue.is_nan()));
        Ok(())
    })?;
    evalues.sort_by(f64::total_cmp);
    let passes = |&(at, evalue): &(usize, &f64)| evalue * evalues.len() as f64 <= FDR * (at + 1) as f64;
    Ok(evalues.iter().enumerate().rfind(passes).map_or(-1.0, |last| *last.1))
}
