//! Amounts from MS1 features: each accepted ion is located in its own runs, and looked for in the others.
//!
//! The features are read twice, one run at a time: first to align the runs, then to transfer and to write.

mod alignment;
mod envelope;
mod located;
mod rollup;
#[cfg(test)]
mod tests;
mod transfer;

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use arrow_array::{BooleanArray, Float64Array, Int32Array};

use self::{alignment::Atlas, envelope::Features, located::Located};
use super::{
    Job,
    accepted::Accepted,
    account::{Account, RunAccount},
    amounts::{self, Amounts, Column, floats, lists, targets, texts, texts_or_nulls},
    design::{Design, Run},
    runs::RunParts,
    sheet::some_of,
};
use crate::{results::folder::IONS, table::features};

/// An ion's value in one run.
#[derive(Clone, Copy, Debug)]
struct Value {
    intensity: f32,
    time_s: f32,
    /// The rate of wrong peaks at which it is accepted, if it was transferred.
    transfer_q_value: Option<f32>,
}

/// A row of `ions.parquet`: a peptide, a charge, and its value over all FAIMS voltages.
type IonRow = ((usize, u8), Option<Value>);

pub(super) fn quantify(job: &Job, design: Design, parts: &RunParts) -> Result<(Amounts, Account)> {
    let accepted = job.accepted;
    let open = |run: usize| -> Result<(Features, Located)> {
        let features = Features::new(parts.read(&design.runs[run].source, features::rows)?);
        let located = Located::new(&features, &accepted.ions, &accepted.matches[run]);
        Ok((features, located))
    };
    let mut writer = amounts::create(job, IONS, columns(accepted, &Run::default(), &[]))?;
    let mut accounts = vec![RunAccount::default(); design.runs.len()];
    let (mut intensities, mut unaligned) = (vec![Vec::new(); design.runs.len()], Vec::new());
    // A peptide is expected only in the same fraction of another sample.
    for runs in design.runs_by(|run| &run.fraction) {
        let transfers = job.settings.quant.match_between_runs.is_on() && runs.len() > 1;
        let sightings = runs.iter().filter(|_| transfers).map(|&run| Ok(open(run)?.1.sightings()));
        let atlas = Atlas::new(sightings.collect::<Result<_>>()?, accepted.ions.len());
        for (member, run) in runs.into_iter().enumerate() {
            let (features, located) = open(run)?;
            let own = |found: &envelope::Envelope| Value {
                intensity: found.intensity,
                time_s: found.time_s,
                transfer_q_value: None,
            };
            let mut values: BTreeMap<u32, Value> =
                located.envelopes.iter().map(|(&ion, found)| (ion, own(found))).collect();
            let account = &mut accounts[run];
            match atlas.forecast(member, &located.sightings()) {
                Some(forecast) => {
                    let (found, wrong_share) = transfer::transfer(&features, &accepted.ions, &located, &forecast);
                    let decoys = found.iter().filter(|(ion, _)| accepted.peptide_of(*ion).is_decoy).count();
                    account.transferred = found.len() - decoys;
                    account.wrong_peaks = wrong_share * account.transferred as f32;
                    account.false_peptides = decoys.min(account.transferred) as f32;
                    (account.alignment, account.time_spread_s) = (forecast.outline, Some(forecast.time_spread_s));
                    values.extend(found);
                }
                None if transfers => unaligned.push(design.runs[run].title.clone()),
                None => {}
            }
            values.retain(|&ion, _| !accepted.peptide_of(ion).is_decoy);
            let rows = ion_rows(accepted, run, &values, account);
            amounts::write_all(&mut writer, rows.into_iter(), |rows| columns(accepted, &design.runs[run], rows))?;
            intensities[run] = values.into_iter().map(|(ion, value)| (ion, value.intensity)).collect();
        }
    }
    writer.finish()?;
    let (amounts, loadings) = rollup::roll_up(intensities, &design, accepted);
    let mut warnings = Vec::new();
    if !unaligned.is_empty() {
        warnings.push(format!(
            "Nothing was transferred to {}: too few ions are shared with other runs.",
            some_of(&unaligned)
        ));
    }
    let (method, is_short_list) = ("lfq".into(), accepted.is_short_list);
    Ok((amounts, Account { method, design, loadings, is_short_list, labelling: None, runs: accounts, warnings }))
}

/// Adds up the voltages. The strongest gives the time, and says whether the value was transferred.
fn ion_rows(accepted: &Accepted, run: usize, values: &BTreeMap<u32, Value>, account: &mut RunAccount) -> Vec<IonRow> {
    let key = |ion: u32| (accepted.ions[ion as usize].peptide, accepted.ions[ion as usize].charge);
    let identified = accepted.matches[run].iter().filter(|found| !accepted.peptide_of(found.ion).is_decoy);
    let mut rows: BTreeMap<_, Vec<Value>> = identified.clone().map(|found| (key(found.ion), Vec::new())).collect();
    account.identified = rows.len();
    values.iter().for_each(|(&ion, value)| rows.entry(key(ion)).or_default().push(*value));
    let measured = identified.map(|found| key(found.ion)).filter(|key| !rows[key].is_empty());
    account.measured = std::collections::BTreeSet::from_iter(measured).len();
    let summed = |values: &[Value]| {
        let strongest = values.iter().max_by(|a, b| a.intensity.total_cmp(&b.intensity))?;
        Some(Value { intensity: values.iter().map(|value| value.intensity).sum(), ..*strongest })
    };
    rows.into_iter().map(|(key, values)| (key, summed(&values))).collect()
}

fn columns(accepted: &Accepted, run: &Run, rows: &[IonRow]) -> Vec<Column> {
    let peptides = || rows.iter().map(|row| &accepted.peptides[row.0.0]);
    let q_values = || rows.iter().map(|row| row.1?.transfer_q_value);
    vec![
        texts("source", rows.iter().map(|_| &run.source)),
        texts("run", rows.iter().map(|_| &run.name)),
        texts("peptide", peptides().map(|peptide| &peptide.text)),
        texts("sequence", peptides().map(|peptide| &peptide.sequence)),
        ("charge", Arc::new(Int32Array::from_iter_values(rows.iter().map(|row| row.0.1.into()))), false),
        floats("intensity", rows.iter().map(|row| Some(row.1?.intensity))),
        floats("retention_time_s", rows.iter().map(|row| Some(row.1?.time_s))),
        ("transferred", Arc::new(BooleanArray::from(Vec::from_iter(q_values().map(|it| it.is_some())))), false),
        floats("transfer_q_value", q_values()),
        lists("proteins", peptides().map(|peptide| &peptide.proteins)),
        texts_or_nulls("protein_group", peptides().map(|peptide| accepted.group_name(peptide))),
        ("q_value", Arc::new(Float64Array::from_iter_values(peptides().map(|peptide| peptide.q_value))), false),
        targets(rows.len()),
    ]
}
