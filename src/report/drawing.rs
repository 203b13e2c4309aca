//! What a page needs to draw a match: its peaks, its ions and the tail of its null. `spectrum.js` unpacks it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use arrow_array::{BooleanArray, Float64Array, Int64Array, StringArray};
use base64::{Engine, prelude::BASE64_STANDARD};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::FDR;
use crate::{
    chemistry::tolerance::Tolerance,
    matched::{
        Hit, Matched,
        ions::{self, Ion},
    },
    prediction::{self, Fragment},
    results::folder::PEPTIDES,
    table::{
        reader::{TableReader, column},
        spectra::{self, Stored},
    },
};

/// Each takes about 1.2 kB of the page. More would let more peptides be opened, and slow the page and the summary.
pub const MAX_SPECTRA: usize = 10_000;
/// Where fewer peptides pass, the best of the others fill up to this many: a failed run needs a look most of all.
const MIN_SPECTRA: usize = 200;
/// The report keeps this many of the strongest peaks, and any weaker one that an ion explains.
const REPORT_PEAKS: usize = 60;
/// One byte names a peak, and its highest value stands for none.
pub const ALL_PEAKS: usize = u8::MAX as usize;

#[derive(Serialize)]
pub struct Drawing {
    /// The peptide as the tables have it, and with its modifications at their likeliest sites.
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    placed: Option<String>,
    run: String,
    index: i64,
    scan: Option<i64>,
    charge: u8,
    activation: &'static str,
    /// Precursor m/z, its error in ppm, retention time in minutes, log10 of the E-value, q-value, combined score,
    /// log10 of its P-value, and the number of candidates.
    numbers: [Option<f32>; 8],
    /// Whatever else is to be said of it, each with its label.
    facts: Vec<(&'static str, String)>,
    /// Its width, and `ppm` or `Da`.
    tolerance: (f64, &'static str),
    /// In Base64, little-endian. A peak is its m/z as 4 bytes, and the square root of its relative intensity as 1.
    peaks: String,
    /// An ion is its m/z as 4 bytes, and then a byte each: series, number, charge (+128 with a loss of H₃PO₄), peak,
    /// and the square root of its predicted relative intensity.
    ions: String,
    /// A point is a combined score and log10 of the share of all possible peptides that reach it, as 4 bytes each.
    tail: String,
}

/// The best match of each accepted peptide. If they are too many, the `preferred` peptides go first.
pub fn of_best_peptides(folder: &Path, parts: &[PathBuf], preferred: &FxHashSet<&str>) -> Result<Vec<Drawing>> {
    if parts.is_empty() {
        return Ok(Vec::new());
    }
    let (mut first, mut rest) = (Vec::new(), Vec::new());
    let columns = ["peptide", "source", "spectrum_index", "is_decoy", "q_value"];
    for batch in TableReader::open(&folder.join(PEPTIDES))?.batches(Some(&columns))? {
        let batch = batch?;
        let (peptides, sources) = (column::<StringArray>(&batch, "peptide")?, column::<StringArray>(&batch, "source")?);
        let (indices, q_values) =
            (column::<Int64Array>(&batch, "spectrum_index")?, column::<Float64Array>(&batch, "q_value")?);
        let is_decoy = column::<BooleanArray>(&batch, "is_decoy")?;
        for row in (0..batch.num_rows()).filter(|&row| !is_decoy.value(row)) {
            let (is_accepted, taken) = (q_values.value(row) <= FDR, first.len() + rest.len());
            let list = if is_accepted && preferred.contains(peptides.value(row)) { &mut first } else { &mut rest };
            if list.len() < MAX_SPECTRA && (is_accepted || taken < MIN_SPECTRA) {
                list.push((peptides.value(row).to_owned(), (sources.value(row).to_owned(), indices.value(row))));
            }
        }
    }
    let best: FxHashMap<_, _> = first.into_iter().chain(rest).take(MAX_SPECTRA).collect();
    let matched = Matched::read(folder, |key| {
        best.get(key.peptide)
            .is_some_and(|(source, index)| (source.as_str(), *index) == (key.source, key.spectrum_index))
    })?;
    Ok(of(&matched, parts, REPORT_PEAKS)?.into_iter().flatten().collect())
}

/// One for each hit, or None where the parts lack its spectrum. `strongest` peaks are kept beside the explained ones.
pub fn of(matched: &Matched, parts: &[PathBuf], strongest: usize) -> Result<Vec<Option<Drawing>>> {
    let mut drawings = Vec::from_iter(matched.hits.iter().map(|_| None));
    spectra::for_each(parts, |stored| {
        for at in matched.of_spectrum(stored.source, stored.index) {
            drawings[at] = Some(Drawing::new(matched, &matched.hits[at], &stored, strongest));
        }
        Ok(())
    })?;
    Ok(drawings)
}

impl Drawing {
    fn new(matched: &Matched, hit: &Hit, stored: &Stored, strongest: usize) -> Self {
        let tolerance = matched.fragment_tolerance(hit);
        let ions =
            ions::annotate(&hit.peptide, (hit.charge, hit.activation), (stored.mz, stored.intensities), tolerance);
        let kept = kept_peaks(stored, &ions, strongest);
        let top = stored.intensities.iter().copied().fold(0.0, f32::max);
        let peak =
            |&at: &usize| stored.mz[at].to_le_bytes().into_iter().chain([root_byte(stored.intensities[at] / top)]);
        let ion = |(ion, predicted): (&Ion, f32)| {
            let peak = ion.peak.and_then(|peak| kept.binary_search(&peak).ok()).unwrap_or(ALL_PEAKS);
            let charge = ion.charge | if ion.lost_phosphoric_acid { 128 } else { 0 };
            let rest = [ion.series as u8, ion.number as u8, charge, peak as u8, root_byte(predicted)];
            (ion.mz as f32).to_le_bytes().into_iter().chain(rest)
        };
        let shown =
            ions.iter().zip(predicted(hit, &ions)).filter(|(ion, predicted)| ion.peak.is_some() || *predicted >= 0.01);
        // The stored tail is that of the selected precursor's mass.
        let tail = stored.tail_scores.iter().zip(stored.tail_log10_p).filter(|_| hit.precursor == 0);
        let score = |wanted: &str| matched.scores(hit).find(|score| score.0 == wanted).map(|score| score.1);
        let numbers = [
            Some(hit.precursor_mz),
            Some(hit.detail("mass_error_ppm")),
            hit.retention_time_s.map(|time_s| time_s / 60.0),
            hit.evalue.map(f64::log10),
            Some(hit.q_value),
            score("combined_score"),
            score("combined_pvalue").map(f64::log10),
            hit.candidates.map(|count| count as f64),
        ];
        Self {
            name: hit.name.clone(),
            placed: Some(hit.peptide.to_string()).filter(|placed| *placed != hit.name),
            run: hit.run.clone(),
            index: hit.spectrum_index,
            scan: hit.scan,
            charge: hit.charge,
            activation: hit.activation.name(),
            numbers: numbers.map(|number| number.map(|number| number as f32)),
            facts: facts(hit),
            tolerance: match tolerance {
                Tolerance::Ppm(ppm) => (ppm, "ppm"),
                Tolerance::Da(da) => (da, "Da"),
            },
            peaks: packed(kept.iter().flat_map(peak)),
            ions: packed(shown.flat_map(ion)),
            tail: packed(tail.flat_map(|(score, log10_p)| [score, log10_p].map(|value| value.to_le_bytes())).flatten()),
        }
    }
}

/// For each ion, its intensity beside that of the strongest. All are 0 where the model does not know the activation.
fn predicted(hit: &Hit, ions: &[Ion]) -> Vec<f32> {
    let fragments = prediction::fragments(&hit.peptide, hit.charge, hit.activation).unwrap_or_default();
    let intensity = |ion: &Ion| {
        let is_it = |one: &&Fragment| (one.number, one.series, one.charge) == (ion.number, ion.series, ion.charge);
        fragments.iter().find(is_it).filter(|_| !ion.lost_phosphoric_acid).map_or(0.0, |one| one.intensity)
    };
    ions.iter().map(intensity).collect()
}

/// The places of the explained peaks and of the strongest, rising.
fn kept_peaks(stored: &Stored, ions: &[Ion], strongest: usize) -> Vec<usize> {
    let mut kept = Vec::from_iter(0..stored.mz.len().min(stored.intensities.len()));
    if kept.len() > strongest {
        kept.select_nth_unstable_by(strongest, |&a, &b| {
            stored.intensities[b].total_cmp(&stored.intensities[a]).then(a.cmp(&b))
        });
        kept.truncate(strongest);
    }
    kept.extend(ions.iter().filter_map(|ion| ion.peak));
    kept.sort_unstable();
    kept.dedup();
    kept.truncate(ALL_PEAKS);
    kept
}

fn facts(hit: &Hit) -> Vec<(&'static str, String)> {
    let shift = |(shift_da, position): (f64, Option<usize>)| match position {
        Some(position) => format!("{shift_da:+.4} Da on residue {position}"),
        None => format!("{shift_da:+.4} Da, on no residue"),
    };
    let all = [
        ("Kind", hit.is_decoy.then(|| "decoy".into())),
        ("Precursor", (hit.precursor > 0).then(|| "co-isolated".into())),
        ("Site probability", hit.sites.as_ref().map(|sites| format!("{:.3}", sites.probability))),
        ("Unexplained mass", hit.shift.map(shift)),
        ("Variant", hit.variant.clone()),
    ];
    all.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

/// A square root spends the byte's steps on the weak peaks.
fn root_byte(share: f32) -> u8 {
    (255.0 * share.sqrt()).round() as u8
}

fn packed(bytes: impl Iterator<Item = u8>) -> String {
    BASE64_STANDARD.encode(Vec::from_iter(bytes))
}
