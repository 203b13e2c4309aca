//! What a page shows of a protein: its gene and description, and where its accepted peptides lie in its sequence.

use std::path::Path;

use anyhow::Result;
use arrow_array::{Array, BooleanArray, Float64Array, Int64Array, ListArray, StringArray, cast::AsArray};
use memchr::memmem;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::FDR;
use crate::{
    chemistry::mass::fold_leucine,
    results::folder::{CATALOGUE, Folder, PEPTIDES},
    table::{
        proteins,
        reader::{TableReader, column},
        row::STRONG_EVALUE,
    },
};

/// A repeat can hold one peptide thousands of times.
const MAX_PLACES: usize = 100;

#[derive(Default, Serialize)]
pub struct Coverage {
    pub accession: String,
    pub gene: String,
    pub description: String,
    sequence: String,
    /// Too few peptides were found for any to pass the FDR, so those with a confident match stand in.
    is_small_search: bool,
    /// Each accepted peptide, best first, with its length and the places from 1 at which it starts. A variant has none.
    peptides: Vec<(String, usize, Vec<usize>)>,
}

impl Coverage {
    /// One for each accession, or None where `folder` has no such protein. The peptides are those of `tables`.
    pub fn read(folder: &Folder, tables: &Path, accessions: &[&str]) -> Result<Vec<Option<Self>>> {
        let is_small_search = !has_accepted_peptide(tables)?;
        let mut found: FxHashMap<&str, Option<(Self, Vec<u8>)>> = accessions.iter().map(|&name| (name, None)).collect();
        proteins::read(&folder.path().join(CATALOGUE), |protein| {
            if let Some(slot @ None) = found.get_mut(protein.accession) {
                let [accession, gene, description, sequence] =
                    [protein.accession, protein.gene, protein.description, protein.sequence].map(String::from);
                *slot = Some((
                    Self { accession, gene, description, sequence, is_small_search, peptides: Vec::new() },
                    folded(protein.sequence),
                ));
            }
        })?;
        let columns = ["peptide", "sequence", "proteins", "is_decoy", "q_value", "spectra", "combined_evalue"];
        for batch in TableReader::open(&tables.join(PEPTIDES))?.batches(Some(&columns))? {
            let batch = batch?;
            let (peptides, sequences) =
                (column::<StringArray>(&batch, "peptide")?, column::<StringArray>(&batch, "sequence")?);
            let (lists, q_values) =
                (column::<ListArray>(&batch, "proteins")?, column::<Float64Array>(&batch, "q_value")?);
            let is_decoy = column::<BooleanArray>(&batch, "is_decoy")?;
            let (spectra, evalues) =
                (column::<Int64Array>(&batch, "spectra")?, column::<Float64Array>(&batch, "combined_evalue")?);
            let is_strong =
                |row| spectra.value(row) > 0 || (evalues.is_valid(row) && evalues.value(row) <= STRONG_EVALUE);
            let counts = |row| if is_small_search { is_strong(row) } else { q_values.value(row) <= FDR };
            for row in (0..batch.num_rows()).filter(|&row| counts(row) && !is_decoy.value(row)) {
                let (names, sought) = (lists.value(row), folded(sequences.value(row)));
                for name in names.as_string_opt::<i32>().into_iter().flatten().flatten() {
                    if let Some(Some((protein, residues))) = found.get_mut(name) {
                        protein.peptides.push((peptides.value(row).into(), sought.len(), places(residues, &sought)));
                    }
                }
            }
        }
        Ok(accessions.iter().map(|name| Some(found.get_mut(name)?.take()?.0)).collect())
    }

    /// The share of its residues that lie in an accepted peptide.
    pub fn share(&self) -> f64 {
        let mut is_covered = vec![false; self.sequence.len()];
        for (_, length, starts) in &self.peptides {
            starts.iter().for_each(|start| is_covered[start - 1..][..*length].fill(true));
        }
        is_covered.iter().filter(|&&is_covered| is_covered).count() as f64 / is_covered.len().max(1) as f64
    }

    pub fn peptides(&self) -> impl Iterator<Item = &str> {
        self.peptides.iter().map(|peptide| peptide.0.as_str())
    }

    /// About what it adds to a page.
    pub fn bytes(&self) -> usize {
        let peptides = self.peptides.iter().map(|(name, _, starts)| name.len() + 10 + 5 * starts.len());
        80 + self.accession.len() + self.description.len() + self.sequence.len() + peptides.sum::<usize>()
    }
}

/// It takes a hundred targets to show an FDR of 1%, and a digest of one protein has fewer.
fn has_accepted_peptide(tables: &Path) -> Result<bool> {
    for batch in TableReader::open(&tables.join(PEPTIDES))?.batches(Some(&["q_value"]))? {
        if column::<Float64Array>(&batch?, "q_value")?.values().iter().any(|&q_value| q_value <= FDR) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn folded(sequence: &str) -> Vec<u8> {
    sequence.bytes().map(fold_leucine).collect()
}

/// From 1. They may overlap.
fn places(protein: &[u8], peptide: &[u8]) -> Vec<usize> {
    let next = |&after: &usize| Some(after + 1 + memmem::find(protein.get(after..)?, peptide)?);
    std::iter::successors(next(&0), next).take(MAX_PLACES).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peptide_covers_every_place_that_holds_it() {
        let sequence = "MAKAKALRGG";
        let peptide = |text: &str| (text.into(), text.len(), places(&folded(sequence), &folded(text)));
        let protein = Coverage {
            sequence: sequence.into(),
            peptides: ["AKA", "AIR", "WW"].map(peptide).into(),
            ..Default::default()
        };
        assert_eq!(
            Vec::from_iter(protein.peptides.iter().map(|peptide| peptide.2.clone())),
            [vec![2, 4], vec![6], vec![]]
        );
        assert_eq!(protein.share(), 0.7);
    }
}
