//! What the model knows of a match. Nothing here sees whether it is a decoy, or which proteins hold its peptide.
//!
//! Most features are log-ratios of densities: among the run's best matches, and among the rest. Every good match
//! informs those, so the model itself has only a few corrections left to learn, and a small run is enough.

use std::f64::consts::LN_10;

use anyhow::Result;

use super::{
    cohorts::{
        Cohorts,
        Like::{AnyPeptide, ItsClass},
    },
    contests::Contests,
    fragments::{self, Spectra},
    retention::{self, Elution},
};
use crate::{
    fdr::classes::{Class, Kind, Origin},
    prediction::agreement::Agreement,
    results::gathered::Gathered,
};

/// The mean and standard deviation of a weight, for evidence that the E-value has not seen at all,
const INDEPENDENT: (f64, f64) = (1.0, 0.3);
/// for evidence that it has seen in part,
const OVERLAPPING: (f64, f64) = (0.5, 0.3);
/// and for a number near 1 in size that may or may not tell anything new.
const UNKNOWN: (f64, f64) = (0.0, 0.3);
/// The same for -log10 E; for belonging to a class; and for what the predicted intensities' log-likelihood ratio adds to
/// -ln E, with which it should share the say about evenly.
const SIGNIFICANCE: (f64, f64) = (2.0, 0.7);
const CLASS: (f64, f64) = (0.0, 2.0);
const SECOND_OPINION: (f64, f64) = (0.4, 0.15);

const RETENTION_ERROR: &str = "retention_error";

pub struct Feature {
    pub name: String,
    /// Finite, one for each match.
    pub values: Vec<f32>,
    /// The mean and standard deviation of its weight before any example is seen.
    pub expected_weight: f64,
    pub doubt: f64,
}

impl Feature {
    fn new(name: &str, values: impl IntoIterator<Item = f64>, (expected_weight, doubt): (f64, f64)) -> Self {
        let values =
            values.into_iter().map(|value| value as f32).map(|value| if value.is_finite() { value } else { 0.0 });
        Self { name: name.into(), values: values.collect(), expected_weight, doubt }
    }

    pub fn deviation(&self, rows: &[usize]) -> f64 {
        let values = || rows.iter().map(|&row| f64::from(self.values[row]));
        let mean = values().sum::<f64>() / rows.len() as f64;
        (values().map(|value| (value - mean).powi(2)).sum::<f64>() / rows.len() as f64).sqrt()
    }
}

/// -log10 E first, and then the class, since true matches are rarer in some.
pub fn of_evalues(contests: &Contests) -> Vec<Feature> {
    let class =
        |name, is_it: fn(&Class) -> bool| Feature::new(name, contests.classes.iter().map(|c| is_it(c).into()), CLASS);
    vec![
        Feature::new("combined_evalue", contests.significance.iter().copied(), SIGNIFICANCE),
        class("window", |class| class.origin == Origin::Window),
        class("variant", |class| class.kind == Kind::Variant),
        class("shifted", |class| class.kind == Kind::Shifted),
    ]
}

pub fn of(matches: &Gathered, contests: &Contests, cohorts: &Cohorts) -> Result<Vec<Feature>> {
    let (peptides, sequences, column) = (&contests.peptides, &contests.sequences, |name: &str| matches.numbers(name));
    let (mz, times_s, charges) = (column("precursor_mz")?, column("retention_time_s")?, column("charge")?);
    // Without times, the order of the spectra is the best guess at theirs.
    let clock =
        Vec::from_iter(times_s.iter().zip(column("spectrum_index")?).map(|(&s, at)| if s.is_nan() { at } else { s }));
    let mut features = of_evalues(contests);

    let mut weigh = |name, values: Vec<f64>, like, prior| {
        if values.iter().any(|value| value.is_finite()) {
            features.push(Feature::new(name, cohorts.evidence(&values, like), prior));
        }
    };
    weigh("precursor_error", precursor_errors(matches, contests, cohorts, &mz, &clock)?, ItsClass, INDEPENDENT);
    let retention = cohorts.each(|cohort| retention::errors(peptides, &times_s, &cohort.anchors, &cohort.rows));
    weigh(RETENTION_ERROR, retention, AnyPeptide, INDEPENDENT);
    let (mobilities, masses_da) = (column("ion_mobility")?, column("peptide_mass")?);
    let mobility =
        cohorts.each(|cohort| retention::mobility_errors(peptides, [&mobilities, &masses_da, &charges], cohort));
    weigh("mobility_error", mobility, AnyPeptide, INDEPENDENT);
    weigh("isotope_error", column("isotope_error")?, ItsClass, INDEPENDENT);
    for name in ["missed_cleavages", "enzymatic_termini"] {
        weigh(name, column(name)?, AnyPeptide, INDEPENDENT);
    }
    for name in ["isotope_fit", "precursor_share"] {
        weigh(name, column(name)?, ItsClass, OVERLAPPING);
    }
    weigh("isolation_offset", isolation_offsets(contests, &mz), ItsClass, INDEPENDENT);
    weigh("length", sequences.iter().map(|sequence| sequence.len() as f64).collect(), ItsClass, OVERLAPPING);
    let basic = |sequence: &str| sequence.bytes().filter(|letter| b"HKR".contains(letter)).count() as f64;
    let mobile = sequences.iter().zip(&charges).map(|(sequence, charge)| charge - basic(sequence));
    weigh("mobile_protons", mobile.collect(), AnyPeptide, OVERLAPPING);
    weigh("fragment_error", cohorts.recentred(&column("fragment_error_ppm")?, &mz, &clock), ItsClass, OVERLAPPING);
    weigh("fragment_error_spread", column("fragment_error_spread_da")?, ItsClass, OVERLAPPING);
    for name in ["charge", "matched_intensity", "combined_gap", "precursor_intensity"] {
        weigh(name, column(name)?, ItsClass, UNKNOWN);
    }
    for name in ["matched_b", "matched_y", "longest_series"] {
        let shares = column(name)?.into_iter().zip(sequences).map(|(bonds, s)| bonds / (s.len() as f64 - 1.0));
        weigh(name, shares.collect(), ItsClass, UNKNOWN);
    }

    let combined = column("combined_pvalue")?;
    for scorer in matches.names().filter_map(|name| name.strip_suffix("_pvalue")) {
        if !["combined", "fisher"].contains(&scorer) {
            let pvalues = column(&format!("{scorer}_pvalue"))?;
            let leads = pvalues.iter().zip(&combined).map(|(own, combined)| (combined / own).log10());
            features.push(Feature::new(scorer, leads, UNKNOWN));
        }
    }
    Ok(features)
}

/// How far the m/z of a precursor that was not selected lies from that of the one that was.
fn isolation_offsets(contests: &Contests, mz: &[f64]) -> Vec<f64> {
    let (mut offsets, mut selected_mz) = (vec![f64::NAN; mz.len()], f64::NAN);
    for contest in &contests.all {
        let leader = contest.rows.start;
        if contest.opens_spectrum {
            selected_mz = if contests.is_coisolated(leader) { f64::NAN } else { mz[leader] };
        } else {
            contest.rows.clone().for_each(|row| offsets[row] = mz[row] - selected_mz);
        }
    }
    offsets
}

/// Recentred from the raw errors or from those that the stream corrected, whichever end up tighter. An unexplained mass
/// absorbs any error, and a match from the whole window has no measured mass, so those have none.
fn precursor_errors(
    matches: &Gathered,
    contests: &Contests,
    cohorts: &Cohorts,
    mz: &[f64],
    clock: &[f64],
) -> Result<Vec<f64>> {
    let (mut errors, corrections) = (matches.numbers("mass_error_ppm")?, matches.numbers("mass_correction_ppm")?);
    errors
        .iter_mut()
        .zip(&contests.classes)
        .filter(|row| row.1.kind == Kind::Shifted || row.1.origin == Origin::Window)
        .for_each(|row| *row.0 = f64::NAN);
    let from_raw = cohorts.recentred(&errors, mz, clock);
    if corrections.iter().all(|correction| correction.is_nan()) {
        return Ok(from_raw);
    }
    errors
        .iter_mut()
        .zip(corrections)
        .filter(|row| row.1.is_finite())
        .for_each(|(error, correction)| *error -= correction);
    let from_corrected = cohorts.recentred(&errors, mz, clock);
    Ok(if cohorts.spread(&from_corrected) < cohorts.spread(&from_raw) { from_corrected } else { from_raw })
}

/// What the predictions say of each match.
pub struct Predicted {
    agreements: Vec<Option<Agreement>>,
    elutions: Vec<Option<Elution>>,
}

impl Predicted {
    pub fn of(matches: &Gathered, contests: &Contests, cohorts: &Cohorts, spectra: &Spectra) -> Result<Self> {
        let times_s = matches.numbers("retention_time_s")?;
        Ok(Self {
            agreements: fragments::agreements(matches, contests, cohorts, spectra)?,
            elutions: cohorts.each(|cohort| retention::predicted(contests, &times_s, cohort)),
        })
    }

    /// The predicted retention takes the place of that from composition alone.
    pub fn add_to(
        &self,
        features: &mut Vec<Feature>,
        matches: &Gathered,
        contests: &Contests,
        cohorts: &Cohorts,
    ) -> Result<()> {
        let errors =
            Vec::from_iter(self.elutions.iter().map(|elution| elution.map_or(f64::NAN, |elution| elution.error)));
        features.retain(|feature| feature.name != RETENTION_ERROR);
        features.push(Feature::new("predicted_retention", cohorts.evidence(&errors, AnyPeptide), INDEPENDENT));
        let column =
            |value: fn(Agreement) -> f64| Vec::from_iter(self.agreements.iter().map(|one| one.map_or(f64::NAN, value)));
        let similarities = cohorts.evidence(&column(|agreement| agreement.similarity), ItsClass);
        features.push(Feature::new("spectral_similarity", similarities, OVERLAPPING));
        // The ratio is to N as 1 / P is.
        let (ln_ratios, candidates) = (column(|agreement| agreement.ln_ratio), matches.numbers("candidates")?);
        let lead = |row: usize| ln_ratios[row] - candidates[row].max(1.0).ln() - LN_10 * contests.significance[row];
        features.push(Feature::new("predicted_intensities", (0..matches.len()).map(lead), SECOND_OPINION));
        Ok(())
    }

    /// A row's similarity and predicted time, with NaN for none.
    pub fn shown(&self, row: usize) -> [f32; 2] {
        let values = [self.agreements[row].map(|one| one.similarity), self.elutions[row].map(|one| one.time_s)];
        values.map(|value| value.unwrap_or(f64::NAN) as f32)
    }
}
