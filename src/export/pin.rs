//! Percolator input: a row of features for each match. Our own rescoring stays out, since it has seen the labels.

use std::io::{Result, Write};

use super::search::Search;
use crate::{
    matched::{DETAILS, Hit},
    table::text::could_be_formula,
};

/// Higher charges share the last column.
const CHARGE_COLUMNS: u8 = 5;
/// Readers keep one match for each scan and mass. The last digit sets apart peptides that were isolated at one mass.
const APART_DA: f64 = 1e-6;
/// The rarer kinds of match. Each that a search has is a feature, so that a model can learn how far to trust it.
const KINDS: [Kind; 3] = [
    ("is_coisolated", |hit| hit.precursor > 0),
    ("is_shifted", |hit| hit.shift.is_some()),
    ("is_variant", |hit| hit.variant.is_some()),
];

type Kind = (&'static str, fn(&Hit) -> bool);

pub fn write(output: &mut dyn Write, search: &Search) -> Result<()> {
    // The file and the scan together tell spectra apart. Readers that know no FileName still take a single run.
    let names_files = search.runs().nth(1).is_some();
    let kinds = Vec::from_iter(KINDS.into_iter().filter(|kind| search.hits.iter().any(kind.1)));
    write!(output, "SpecId\tLabel\tScanNr\tExpMass\tCalcMass{}", if names_files { "\tFileName" } else { "" })?;
    for (name, _) in features(search, &kinds, &search.hits[0]) {
        write!(output, "\t{name}")?;
    }
    writeln!(output, "\tPeptide\tProteins")?;
    for (number, hits) in search.runs().enumerate() {
        for hit in hits {
            let (label, scan) = (if hit.is_decoy { -1 } else { 1 }, hit.scan_or_position());
            let id = format!(
                "{}_{number}_{}_{scan}_{}_{}",
                hit.run,
                hit.spectrum_index,
                hit.charge,
                u32::from(hit.precursor) + 1
            );
            write!(
                output,
                "{}\t{label}\t{scan}\t{:.6}\t{:.6}",
                cell(&id),
                hit.precursor_mass_da() + f64::from(hit.precursor) * APART_DA,
                hit.peptide_mass_da
            )?;
            if names_files {
                write!(output, "\t{}", cell(&hit.source))?;
            }
            for (_, value) in features(search, &kinds, hit) {
                // Always with a decimal point: mokapot 0.10 fails on a column of integers under NumPy 2.
                write!(output, "\t{:?}", if value.is_finite() { value as f32 } else { 0.0 })?;
            }
            write!(output, "\t{}", peptide(hit))?;
            for (protein, _) in &hit.proteins {
                write!(output, "\t{}", cell(protein))?;
            }
            writeln!(output, "{}", if hit.proteins.is_empty() { "\tunknown" } else { "" })?;
        }
    }
    Ok(())
}

/// The model is linear, so probabilities go in as logarithms, errors also as distances, and charges one to a column.
fn features(search: &Search, kinds: &[Kind], hit: &Hit) -> Vec<(String, f64)> {
    let mut features = Vec::new();
    for (name, value) in search.score_names.iter().zip(&hit.scores) {
        if name.ends_with("_score") {
            features.push((name.clone(), value.unwrap_or(0.0)));
        } else if name.ends_with("_pvalue") || name.ends_with("combined_evalue") || name == "engine_evalue" {
            let significance = value.map_or(0.0, |value| -value.max(f64::MIN_POSITIVE).log10());
            features.push((format!("neg_log10_{name}"), significance));
        }
    }
    features.extend(DETAILS.map(|name| (name.into(), hit.detail(name))));
    features
        .extend(["mass_error_ppm", "fragment_error_da"].map(|name| (format!("abs_{name}"), hit.detail(name).abs())));
    features.push(("length".into(), hit.peptide.residues.len() as f64));
    let is_charge = |charge| f64::from(hit.charge.min(CHARGE_COLUMNS) == charge);
    features.extend((1..=CHARGE_COLUMNS).map(|charge| (format!("charge_{charge}"), is_charge(charge))));
    features.extend(kinds.iter().map(|&(name, holds)| (name.into(), f64::from(holds(hit)))));
    features
}

/// As in `K.n[42.0106]PEC[57.0215]K.A`.
fn peptide(hit: &Hit) -> String {
    let shift =
        |mark: &str, shift_da: f64| if shift_da == 0.0 { String::new() } else { format!("{mark}[{shift_da:.4}]") };
    let residues = hit.peptide.residues.iter().zip(&hit.peptide.shifts_da);
    let residues: String =
        residues.map(|(&letter, &shift_da)| format!("{}{}", letter as char, shift("", shift_da))).collect();
    let (nterm, cterm) = (shift("n", hit.peptide.nterm_da), shift("c", hit.peptide.cterm_da));
    format!("{}.{nterm}{residues}{cterm}.{}", hit.flanks[0], hit.flanks[1])
}

/// Any white space may end a field for these readers, and the format has no quoting.
pub fn cell(text: &str) -> String {
    let cell = text.replace(|letter: char| letter.is_whitespace() || letter.is_control(), "_");
    if could_be_formula(&cell) { format!("'{cell}") } else { cell }
}
