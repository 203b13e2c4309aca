//! The columns that say where each match has its variable modifications.

use std::{ops::Range, path::PathBuf, sync::Arc};

use anyhow::{Result, anyhow};
use arrow_array::{ArrayRef, Float64Array, ListArray, StringArray, types::Float64Type};
use arrow_schema::{DataType, Field};

use super::{
    calibration::{Fit, Rates},
    ions::Ions,
    layout::Layout,
    placements::{self, Verdict},
    rulebook::Rulebook,
};
use crate::{
    chemistry::{mass::mz_of, peptide::Peptide, tolerance::Tolerance},
    spectrum::{Acquisition, Peaks, Spectrum},
    table::{
        spectra::{self, Stored},
        writer::Stamp,
    },
};

pub const PEPTIDE: &str = "localized_peptide";
pub const PROBABILITY: &str = "site_probability";
pub const Q_VALUE: &str = "site_q_value";
pub const PROBABILITIES: &str = "site_probabilities";

/// A search refuses a peptide with more forms than this, so only another engine's hit can have them.
const MAX_PLACEMENTS: f64 = 100_000.0;

/// A match whose modifications are to be placed.
pub struct Hit<'a> {
    pub source: &'a str,
    pub spectrum_index: u64,
    pub peptide: &'a str,
    pub charge: u8,
    pub activation: Option<&'a str>,
    pub analyser: Option<&'a str>,
    /// A target within the confident FDR. The rate is that among these.
    pub is_confident: bool,
}

/// One row for each hit. None where it has no variable modification, or its spectrum was not kept.
pub struct Localized(Vec<Option<Box<Placed>>>);

struct Placed {
    peptide: String,
    probability: f64,
    q_value: f64,
    /// Of each modification, from the N-terminus.
    probabilities: Vec<f64>,
}

pub fn fields() -> Vec<Field> {
    let list = DataType::new_list(DataType::Float64, true);
    let types = [
        (PEPTIDE, DataType::Utf8),
        (PROBABILITY, DataType::Float64),
        (Q_VALUE, DataType::Float64),
        (PROBABILITIES, list),
    ];
    types.into_iter().map(|(name, kind)| Field::new(name, kind, true)).collect()
}

/// Reads the spectra only if some hit has more than one placement.
pub fn localize(hits: &[Hit], spectra_parts: &[PathBuf], stamp: &Stamp) -> Result<Localized> {
    let mut rows = Vec::from_iter(hits.iter().map(|_| None));
    let Some(rules) = Rulebook::new(stamp) else { return Ok(Localized(rows)) };
    let mut open = Vec::new();
    for (at, hit) in hits.iter().enumerate() {
        match lay_out(&rules, hit).map(|layout| (layout.most_placements(), layout.marks.len())) {
            Some((1.0, marks)) => {
                let (peptide, probabilities) = (hit.peptide.into(), vec![1.0; marks]);
                rows[at] = Some(Box::new(Placed { peptide, probability: 1.0, q_value: 0.0, probabilities }));
            }
            Some((..=MAX_PLACEMENTS, _)) => open.push(at),
            _ => {}
        }
    }
    let key = |&at: &usize| (hits[at].spectrum_index, hits[at].source);
    open.sort_by_key(key);
    let (mut verdicts, mut fit) = (Vec::from_iter(open.iter().map(|_| None)), Fit::new());
    spectra::for_each(if open.is_empty() { &[] } else { spectra_parts }, |stored| {
        let first = open.partition_point(|at| key(at) < (stored.index, stored.source));
        let own = open[first..].iter().take_while(|at| key(at) == (stored.index, stored.source));
        for (&at, verdict) in own.zip(&mut verdicts[first..]).filter(|(_, verdict)| verdict.is_none()) {
            let (hit, tolerances) = (&hits[at], stamp.tolerances.get(stored.source));
            let Some((layout, tolerances)) = lay_out(&rules, hit).zip(tolerances) else { continue };
            let found = weigh(hit, &layout, &stored, tolerances.fragment_for(hit.analyser))?;
            if hit.is_confident {
                fit.add(&found.on_target);
            }
            *verdict = Some((layout.peptide(&found.best).to_string(), found));
        }
        Ok(())
    })?;

    let calibration = fit.best();
    let weighed = || open.iter().zip(&verdicts).filter_map(|(&at, verdict)| Some((at, verdict.as_ref()?)));
    let confident = weighed().filter(|(at, _)| hits[*at].is_confident);
    let rates = Rates::new(confident.map(|(_, (_, verdict))| calibration.probability(&verdict.whole)).collect());
    for (at, (peptide, verdict)) in weighed() {
        let (peptide, probability) = (peptide.clone(), calibration.probability(&verdict.whole));
        let probabilities = verdict.marks.iter().map(|shares| calibration.probability(shares)).collect();
        rows[at] = Some(Box::new(Placed { peptide, probability, q_value: rates.at(probability), probabilities }));
    }
    Ok(Localized(rows))
}

fn lay_out(rules: &Rulebook, hit: &Hit) -> Option<Layout> {
    let rules = rules.of(hit.source);
    // A variable modification can undo a fixed one, so a peptide without a bracket may have one too.
    if !hit.peptide.contains('[') && !rules.can_undo() {
        return None;
    }
    rules.lay_out(&hit.peptide.parse::<Peptide>().ok()?)
}

fn weigh(hit: &Hit, layout: &Layout, stored: &Stored, tolerance: Tolerance) -> Result<Verdict> {
    let (charge, activation) = (hit.charge.max(1), hit.activation.and_then(|name| name.parse().ok()));
    let damaged =
        |why| anyhow!("the stored peaks of spectrum {} of {} are damaged: {why}", stored.index, stored.source);
    let spectrum = Spectrum {
        precursor_mz: mz_of(layout.peptide(&layout.marks).mass_da(), charge),
        peaks: Peaks::new(stored.peaks()).map_err(damaged)?,
        acquisition: Acquisition { activation, ..Acquisition::default() },
        ..Spectrum::default()
    };
    let losses_da = Vec::from_iter(layout.carried.iter().filter_map(|kind| Some(kind.loss.as_ref()?.0.da)));
    Ok(placements::weigh(layout, &Ions::new(&spectrum, charge, tolerance, &losses_da), hit.is_confident))
}

impl Localized {
    /// A stretch of one of the columns that `fields` names.
    pub fn column(&self, name: &str, stretch: Range<usize>) -> Option<ArrayRef> {
        let rows = self.0.get(stretch)?.iter().map(Option::as_deref);
        Some(match name {
            PEPTIDE => Arc::new(StringArray::from_iter(rows.map(|row| Some(&row?.peptide)))),
            PROBABILITY => Arc::new(Float64Array::from_iter(rows.map(|row| Some(row?.probability)))),
            Q_VALUE => Arc::new(Float64Array::from_iter(rows.map(|row| Some(row?.q_value)))),
            PROBABILITIES => {
                let lists = rows.map(|row| Some(row?.probabilities.iter().copied().map(Some)));
                Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(lists))
            }
            _ => return None,
        })
    }
}
