//! The input of MSstats, or of MSstatsTMT where the amounts are from reporters.
//!
//! Both want intensities that are neither normalised nor logarithms, only peptides of one protein, one row for each
//! feature in each run (and channel), and `NA` for what is missing.

use std::{collections::BTreeMap, io::Write};

use anyhow::{Context, Result};
use arrow_array::{Array, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray};

use crate::{
    quant::{
        accepted::each_batch,
        account::Account,
        amounts::cell,
        design::{Design, Sample},
    },
    results::folder::{Folder, IONS, REPORTERS},
    table::reader::column,
};

const LABEL_FREE: &str = "ProteinName,PeptideSequence,PrecursorCharge,FragmentIon,ProductCharge,IsotopeLabelType,\
                          Condition,BioReplicate,Run,Fraction,Intensity";
const LABELLED: &str =
    "ProteinName,PeptideSequence,Charge,PSM,Mixture,TechRepMixture,Run,Channel,Condition,BioReplicate,Intensity";

/// A protein group, a peptide and a charge.
type Feature = (String, String, i32);
/// Intensities by run or by channel, with NaN for what is missing.
type Values = Vec<f32>;

pub fn write(output: &mut dyn Write, folder: &Folder) -> Result<()> {
    let shown = folder.path().display();
    let account =
        Account::read(folder.path())?.with_context(|| format!("{shown} has no amounts: search with --quant"))?;
    match account.labelling {
        Some(_) => labelled(output, folder, &account.design),
        None => label_free(output, folder, &account.design),
    }
}

fn label_free(output: &mut dyn Write, folder: &Folder, design: &Design) -> Result<()> {
    let mut features: BTreeMap<Feature, Values> = BTreeMap::new();
    each_batch(&folder.path().join(IONS), &["source", "protein_group", "peptide", "charge", "intensity"], |batch| {
        each_value(batch, design, "intensity", |_, run, feature, intensity| {
            features.entry(feature).or_insert_with(|| vec![f32::NAN; design.runs.len()])[run] = intensity;
        })
    })?;
    writeln!(output, "{LABEL_FREE}")?;
    let fractions = design.runs_by(|run| &run.fraction);
    for ((protein, peptide, charge), values) in &features {
        // A feature is not missing from a fraction in which it never elutes.
        for (fraction, runs) in (1..).zip(&fractions).filter(|(_, runs)| runs.iter().any(|&run| !values[run].is_nan()))
        {
            for &at in runs {
                let (run, intensity) = (&design.runs[at], number(values[at]));
                let [condition, subject] = annotation(run.samples[0].map(|sample| &design.samples[sample]), false);
                let [protein, peptide, run] = [protein, peptide, &run.title].map(|text| quoted(text));
                writeln!(
                    output,
                    "{protein},{peptide},{charge},NA,NA,L,{condition},{subject},{run},{fraction},{intensity}"
                )?;
            }
        }
    }
    Ok(())
}

/// As in MSstatsTMT's own converters, a `Run` is all the fractions of one injection of a plex, and a feature's row in
/// it is that of its strongest spectrum.
fn labelled(output: &mut dyn Write, folder: &Folder, design: &Design) -> Result<()> {
    let mut injections = vec![(0, 0); design.runs.len()];
    for (mixture, runs) in (1..).zip(design.plexes()) {
        for (place, &run) in runs.iter().enumerate() {
            let repeats =
                runs[..place].iter().filter(|&&other| design.runs[other].fraction == design.runs[run].fraction);
            injections[run] = (mixture, repeats.count() + 1);
        }
    }
    let mut best: BTreeMap<((usize, usize), Feature), (usize, Values)> = BTreeMap::new();
    let (mut values, mut spectrum) = (Values::new(), None);
    let columns = ["source", "spectrum_index", "protein_group", "peptide", "charge", "corrected_intensity"];
    each_batch(&folder.path().join(REPORTERS), &columns, |batch| {
        let indexes = column::<Int64Array>(batch, "spectrum_index")?;
        each_value(batch, design, "corrected_intensity", |row, run, feature, intensity| {
            if spectrum.replace((run, indexes.value(row))) != spectrum {
                values.clear();
            }
            values.push(intensity);
            let total = |values: &Values| values.iter().filter(|value| !value.is_nan()).sum::<f32>();
            if values.len() == design.channels.len() && total(&values) > 0.0 {
                let kept = best.entry((injections[run], feature)).or_default();
                if total(&values) > total(&kept.1) {
                    *kept = (run, values.clone());
                }
            }
        })
    })?;
    writeln!(output, "{LABELLED}")?;
    for (((mixture, repeat), (protein, peptide, charge)), (run, values)) in &best {
        let [protein, psm, peptide] = [protein, &format!("{peptide}_{charge}"), peptide].map(|text| quoted(text));
        for ((channel, sample), &value) in design.channels.iter().zip(&design.runs[*run].samples).zip(values) {
            let [condition, subject] = annotation(sample.map(|sample| &design.samples[sample]), true);
            let (run, intensity) = (format!("Mixture{mixture},{repeat},Mixture{mixture}_{repeat}"), number(value));
            writeln!(output, "{protein},{peptide},{charge},{psm},{run},{channel},{condition},{subject},{intensity}")?;
        }
    }
    Ok(())
}

/// Gives the row, the run, the feature and the intensity of each row that is of one protein group.
fn each_value(
    batch: &RecordBatch,
    design: &Design,
    name: &str,
    mut take: impl FnMut(usize, usize, Feature, f32),
) -> Result<()> {
    let text = |name| column::<StringArray>(batch, name);
    let (sources, groups, peptides) = (text("source")?, text("protein_group")?, text("peptide")?);
    let (charges, intensities) = (column::<Int32Array>(batch, "charge")?, column::<Float64Array>(batch, name)?);
    let runs: BTreeMap<&str, usize> = design.runs.iter().map(|run| run.source.as_str()).zip(0..).collect();
    for (row, intensity) in intensities.iter().enumerate().filter(|(row, _)| groups.is_valid(*row)) {
        let run =
            *runs.get(sources.value(row)).context("it is older or newer than the other tables: summarize again")?;
        let feature = (groups.value(row).into(), peptides.value(row).into(), charges.value(row));
        take(row, run, feature, intensity.map_or(f32::NAN, |intensity| intensity as f32));
    }
    Ok(())
}

/// `Condition` and `BioReplicate`. A sample without a condition is one of its own.
fn annotation(sample: Option<&Sample>, is_labelled: bool) -> [String; 2] {
    match sample {
        None => ["Empty"; 2],
        Some(sample) if sample.is_reference && is_labelled => ["Norm"; 2],
        Some(sample) => [&sample.condition, &sample.subject].map(|text| text.as_deref().unwrap_or(&sample.name)),
    }
    .map(quoted)
}

fn quoted(text: &str) -> String {
    let text = cell(text);
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn number(value: f32) -> String {
    if value.is_nan() { "NA".into() } else { value.to_string() }
}
