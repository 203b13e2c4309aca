//! Each match's stored peaks against the intensities that are predicted for it.
//!
//! The network is adapted to a run's anchors once for each fold, and a match is judged by the one that saw no peptide of
//! its fold. The peaks are read twice, as a stream: first those of the anchors, then all.

use std::collections::BTreeMap;

use anyhow::Result;

use super::{cohorts::Cohorts, contests::Contests};
use crate::{
    chemistry::{peptide::Peptide, tolerance::Tolerance},
    prediction::{
        agreement::{Agreement, Errors, Observed},
        intensity::{Example, Intensities, Precursor, Style},
    },
    results::{
        gathered::Gathered,
        pooled::{Block, Pooled},
    },
    spectrum::Activation,
    table::{spectra, writer::Stamp},
};

/// Each costs one adaptation. With three, each still sees two thirds of the examples.
const FOLDS: usize = 3;
/// More would not be seen in the steps that an adaptation takes.
const MAX_EXAMPLES: usize = 3000;
/// A leader with this -log10 E hides its peaks from the spectrum's further precursors.
const CLAIMING: f64 = 1.0;

/// Where the peaks are, and the stamp that has each run's tolerance.
pub struct Spectra<'a> {
    pub parts: &'a Pooled<'a>,
    pub stamp: &'a Stamp,
    /// That of spectra that state none.
    pub activation: Activation,
}

struct Rows<'a> {
    contests: &'a Contests<'a>,
    spectra: &'a Spectra<'a>,
    indices: Vec<f64>,
    charges: Vec<f64>,
    mz: Vec<f64>,
    analysers: Vec<&'a str>,
}

/// For each row. None where its spectrum was not stored, or its main ions are not b and y.
pub fn agreements(
    matches: &Gathered,
    contests: &Contests,
    cohorts: &Cohorts,
    spectra: &Spectra,
) -> Result<Vec<Option<Agreement>>> {
    let (indices, charges) = (matches.numbers("spectrum_index")?, matches.numbers("charge")?);
    let (activations, analysers) = (matches.texts("activation")?, matches.texts("analyser")?);
    let all = Rows { contests, spectra, indices, charges, mz: matches.numbers("precursor_mz")?, analysers };
    let mut agreements = vec![None; matches.len()];
    for cohort in &cohorts.0 {
        let mut kinds: BTreeMap<(&str, &str), Vec<usize>> = BTreeMap::new();
        cohort.rows.iter().for_each(|&row| kinds.entry((activations[row], all.analysers[row])).or_default().push(row));
        for ((activation, _), rows) in kinds {
            let Some(style) = Style::of(activation.parse().unwrap_or(spectra.activation)) else { continue };
            let anchors = cohort.anchors.iter().copied().filter(|row| rows.binary_search(row).is_ok());
            let (models, errors) = all.adapt(style, &contests.sample(anchors.collect(), MAX_EXAMPLES))?;
            all.each_spectrum(&rows, |rows, mut observed| {
                let mut claimed = Vec::new();
                for &row in rows {
                    if contests.is_leader[row] {
                        observed.claim(&std::mem::take(&mut claimed));
                    }
                    let Some(precursor) = all.precursor(row) else { continue };
                    let (sightings, model) = (observed.sightings(&precursor), &models[contests.fold(row, FOLDS)]);
                    agreements[row] =
                        Some(observed.agreement(&precursor, &sightings, &model.roots(&precursor), errors));
                    if contests.is_leader[row] && contests.significance[row] >= CLAIMING {
                        claimed = sightings;
                    }
                }
            })?;
        }
    }
    Ok(agreements)
}

impl Rows<'_> {
    fn precursor(&self, row: usize) -> Option<Precursor> {
        Some(Precursor::new(&self.contests.peptides[row].parse::<Peptide>().ok()?, self.charges[row] as u8))
    }

    /// A model for each fold, and the fragments' errors.
    fn adapt(&self, style: Style, anchors: &[usize]) -> Result<(Vec<Intensities>, Option<Errors>)> {
        let mut seen: BTreeMap<usize, (Example, Vec<f32>)> = BTreeMap::new();
        self.each_spectrum(anchors, |rows, observed| {
            if let Some(precursor) = self.precursor(rows[0]) {
                let sightings = observed.sightings(&precursor);
                let errors_da = observed.errors_da(&precursor, &sightings);
                seen.extend(observed.example(precursor, &sightings).map(|example| (rows[0], (example, errors_da))));
            }
        })?;
        let model = |fold| {
            let others = seen.iter().filter(|(row, _)| self.contests.fold(**row, FOLDS) != fold);
            Intensities::adapted(style, &Vec::from_iter(others.map(|(_, (example, _))| example)))
        };
        Ok(((0..FOLDS).map(model).collect(), Errors::of(seen.values().flat_map(|one| one.1.clone()).collect())))
    }

    /// Visits the stored spectra of these rising rows, in no set order and perhaps twice, each with its own rows.
    fn each_spectrum(&self, rows: &[usize], mut visit: impl FnMut(&[usize], Observed)) -> Result<()> {
        let (sources, index) = (&self.contests.sources, |row: usize| self.indices[row] as i64);
        for run in rows.chunk_by(|&a, &b| sources[a] == sources[b]) {
            let (source, Some(tolerance)) = (sources[run[0]], self.tolerance(run[0])) else { continue };
            self.spectra.parts.visit(
                &Block::around(source, index(run[0])..=index(run[run.len() - 1])),
                |batch, _| {
                    spectra::each_row(&batch, |stored| {
                        let own = &run[run.partition_point(|&row| index(row) < stored.index as i64)..];
                        let own = &own[..own.iter().take_while(|&&row| index(row) == stored.index as i64).count()];
                        if stored.source == source && !own.is_empty() {
                            visit(own, Observed::new(stored.mz, stored.intensities, self.mz[own[0]], tolerance));
                        }
                        Ok(())
                    })
                },
            )?;
        }
        Ok(())
    }

    fn tolerance(&self, row: usize) -> Option<Tolerance> {
        Some(self.spectra.stamp.tolerances.get(self.contests.sources[row])?.fragment_for(Some(self.analysers[row])))
    }
}
