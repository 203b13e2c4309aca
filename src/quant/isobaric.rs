//! Amounts from reporter ions: sums over each plex's spectra, weighted by purity, normalised and joined.

mod joining;
mod kits;
mod reading;

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use arrow_array::{Int32Array, Int64Array};
use rustc_hash::FxHashMap;

pub(super) use self::kits::find_kit;
use self::{joining::Plex, reading::Reading};
use super::{
    Job,
    accepted::{Accepted, Match},
    account::{Account, Labelling},
    amounts::{self, Amounts, Column, floats, texts, texts_or_nulls},
    design::{Design, Run},
    profile::{Row, loadings},
    runs::RunParts,
};
use crate::{
    chemistry::peptide::Peptide,
    measure::labels::{Kit, Reagent},
    results::folder::REPORTERS,
    table::reporters,
};

/// A spectrum counts by this power of its purity: at 90% two thirds, at 50% a sixteenth. A higher power undoes more of
/// the flattening of ratios by co-isolated peptides, and rests each protein on fewer ions.
const PURITY_POWER: i32 = 4;
/// So that a protein whose spectra are all impure still has a value.
const MIN_WEIGHT: f32 = 0.01;

/// Sums by channel, for each group or peptide that has any.
type Sums = BTreeMap<usize, Vec<f32>>;

pub(super) fn quantify(job: &Job, kit: &Kit, design: Design, parts: &RunParts) -> Result<(Amounts, Account)> {
    let accepted = job.accepted;
    let mixing = job.stated.impurities.as_ref().map(|sheet| sheet.mixing(kit)).transpose()?;
    let mut labelling = Labelling { is_corrected: mixing.is_some(), ..Labelling::default() };
    let mut writer = amounts::create(job, REPORTERS, columns(accepted, &design, &Run::default(), &[]))?;
    let (mut plexes, mut warnings) = (Vec::new(), Vec::new());
    for runs in design.plexes() {
        let samples = design.runs[runs[0]].samples.clone();
        let (mut proteins, mut peptides) = (Sums::new(), Sums::new());
        for at in runs {
            let run = &design.runs[at];
            let (readings, warning) = reading::read(parts.read(&run.source, reporters::rows)?, kit, mixing.as_ref());
            warnings.extend(warning.map(|warning| format!("{}: {warning}", run.source)));
            let is_own = |found: &&Match| !found.is_coisolated && !accepted.peptide_of(found.ion).is_decoy;
            let ions: FxHashMap<u64, u32> =
                accepted.matches[at].iter().filter(is_own).map(|it| (it.spectrum_index, it.ion)).collect();
            let ion_of = |reading: &Reading| ions.get(&reading.spectrum_index).copied();
            labelling.spectra[0] += ions.len();
            for (reading, ion) in readings.iter().filter_map(|reading| Some((reading, ion_of(reading)?))) {
                count(&mut labelling, reading, &samples);
                add(&mut peptides, accepted.ions[ion as usize].peptide, reading);
                accepted.peptide_of(ion).group.inspect(|&group| add(&mut proteins, group, reading));
            }
            let cells =
                readings.iter().flat_map(|it| (0..kit.channels.len()).map(move |channel| (it, ion_of(it), channel)));
            amounts::write_all(&mut writer, cells, |cells| columns(accepted, &design, run, cells))?;
        }
        plexes.push(normalised(samples, proteins, peptides));
    }
    writer.finish()?;
    count_labelled_sites(job, &mut labelling);
    let (amounts, loadings, warning) = joining::join(&plexes, &design, accepted.groups.len(), accepted.peptides.len());
    warnings.extend(warning);
    let (method, is_short_list) = (kit.method.to_string(), accepted.is_short_list);
    Ok((
        amounts,
        Account { method, design, loadings, is_short_list, labelling: Some(labelling), runs: Vec::new(), warnings },
    ))
}

fn add(sums: &mut Sums, at: usize, reading: &Reading) {
    let weight = reading.purity.map_or(1.0, |purity| purity.powi(PURITY_POWER).max(MIN_WEIGHT));
    let sum = sums.entry(at).or_insert_with(|| vec![0.0; reading.corrected.len()]);
    sum.iter_mut().zip(&reading.corrected).for_each(|(sum, intensity)| *sum += weight * intensity);
}

/// Divides each channel by its loading, which is found among the proteins so that no single one can sway it.
fn normalised(samples: Vec<Option<usize>>, proteins: Sums, peptides: Sums) -> Plex {
    let row = |sums: &Vec<f32>| {
        Row::from_iter((0..).zip(sums.iter().copied()).filter(|&(at, sum)| sum > 0.0 && samples[at as usize].is_some()))
    };
    let loadings = loadings(&Vec::from_iter(proteins.values().map(row)), samples.len());
    let divided = |sums: Sums| {
        let divide = |sums| row(&sums).into_iter().map(|(at, sum)| (at, sum / loadings[at as usize])).collect();
        Vec::from_iter(sums.into_iter().map(|(at, sums)| (at, divide(sums))))
    };
    Plex { proteins: divided(proteins), peptides: divided(peptides), loadings, samples }
}

fn count(labelling: &mut Labelling, reading: &Reading, samples: &[Option<usize>]) {
    let seen = || reading.intensities.iter().zip(samples).filter(|pair| pair.1.is_some()).map(|pair| *pair.0 > 0.0);
    labelling.spectra[1] += usize::from(seen().any(|is_seen| is_seen));
    labelling.spectra[2] += usize::from(seen().all(|is_seen| is_seen));
    labelling.is_from_ms3 |= reading.is_from_ms3;
    if let Some(purity) = reading.purity {
        let bins = labelling.purities.len();
        labelling.purities[((purity * bins as f32) as usize).min(bins - 1)] += 1;
    }
}

/// Only a search in which the label is a variable modification can find a site without it.
fn count_labelled_sites(job: &Job, labelling: &mut Labelling) {
    let is_label = |shift_da: f64| Reagent::ALL.iter().any(|reagent| (reagent.mass_da() - shift_da).abs() < 0.01);
    let labels = || job.settings.candidates.variable_mods.iter().filter(|it| is_label(it.shift_da));
    labelling.termini = labels().any(|label| label.residues.is_empty()).then_some([0, 0]);
    labelling.lysines = labels().any(|label| label.residues.contains(&b'K')).then_some([0, 0]);
    let tally = |counts: &mut Option<[usize; 2]>, shift_da: f64| {
        // A site that carries something else, such as an acetyl, was never open to the label.
        if let Some([labelled, all]) = counts.as_mut().filter(|_| shift_da == 0.0 || is_label(shift_da)) {
            (*labelled, *all) = (*labelled + usize::from(shift_da != 0.0), *all + 1);
        }
    };
    let found = job.accepted.matches.iter().flatten().map(|found| job.accepted.peptide_of(found.ion));
    let is_measured = labels().next().is_some();
    for peptide in found.filter(|it| is_measured && !it.is_decoy).filter_map(|it| it.text.parse::<Peptide>().ok()) {
        tally(&mut labelling.termini, peptide.nterm_da);
        let lysines = peptide.residues.iter().zip(&peptide.shifts_da).filter(|residue| *residue.0 == b'K');
        lysines.for_each(|(_, &shift_da)| tally(&mut labelling.lysines, shift_da));
    }
}

/// Each cell is a spectrum's reading, its accepted ion, and a channel.
fn columns(accepted: &Accepted, design: &Design, run: &Run, cells: &[(&Reading, Option<u32>, usize)]) -> Vec<Column> {
    let present = |intensity: f32| (intensity > 0.0).then_some(intensity);
    let peptides = || cells.iter().map(|cell| cell.1.map(|ion| accepted.peptide_of(ion)));
    let charges = cells.iter().map(|cell| cell.1.map(|ion| i32::from(accepted.ions[ion as usize].charge)));
    let indexes = cells.iter().map(|cell| cell.0.spectrum_index as i64);
    let levels = cells.iter().map(|cell| 2 + i32::from(cell.0.is_from_ms3));
    vec![
        texts("source", cells.iter().map(|_| &run.source)),
        texts("run", cells.iter().map(|_| &run.name)),
        ("spectrum_index", Arc::new(Int64Array::from_iter_values(indexes)), false),
        texts("channel", cells.iter().map(|cell| &design.channels[cell.2])),
        texts_or_nulls("sample", cells.iter().map(|cell| run.samples[cell.2].map(|at| &design.samples[at].name))),
        floats("intensity", cells.iter().map(|cell| present(cell.0.intensities[cell.2]))),
        floats("corrected_intensity", cells.iter().map(|cell| present(cell.0.corrected[cell.2]))),
        floats("purity", cells.iter().map(|cell| cell.0.purity)),
        ("ms_level", Arc::new(Int32Array::from_iter_values(levels)), false),
        texts_or_nulls("peptide", peptides().map(|peptide| Some(&peptide?.text))),
        ("charge", Arc::new(Int32Array::from_iter(charges)), true),
        texts_or_nulls("protein_group", peptides().map(|peptide| accepted.group_name(peptide?))),
    ]
}
