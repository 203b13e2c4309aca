//! Takes the tolerances that the settings leave to `auto` from the first part of a run.
//!
//! That part is searched widely, chunk by chunk, until there are enough confident matches. Chunks are counted in
//! spectra, so the choice does not depend on threads, on shards, or on how fast the spectra arrive.

mod evidence;

use std::sync::Arc;

use anyhow::Result;
use futures::{Stream, TryStreamExt, future::try_join_all};

use self::evidence::Evidence;
use super::{Pipeline, follower::Step, reader::BATCH_ENTRIES};
use crate::{
    candidates::Generator,
    search::Engine,
    settings::{Settings, Statistics, Tolerances},
    spectrum::{Entry, Spectrum},
};

const CHUNK_SPECTRA: usize = 128;
const ENOUGH_MATCHES: usize = 200;
/// The first part ends at any of these, since it is held in memory.
const MAX_SPECTRA: usize = 10_000;
const MAX_ENTRIES: usize = 100_000;
const MAX_PEAKS: usize = 8_000_000;
/// It also ends when this many candidates have been scored, which bounds the time of an unspecific search.
const MAX_CANDIDATES: usize = 200_000_000;
/// After this many spectra, only the strongest quarter of each chunk is searched: a run with few matches stays cheap.
const SEARCHED_IN_FULL: usize = 512;

impl Pipeline {
    /// The tolerances for a run, with a sentence on them if any was estimated. The entries taken are left in `head`.
    pub(super) async fn choose_tolerances(
        &self,
        entries: &mut (impl Stream<Item = Result<Step>> + Unpin),
        head: &mut Vec<Step>,
        generator: &Arc<dyn Generator>,
    ) -> Result<(Tolerances, Option<String>)> {
        let wide = evidence::widest(&self.settings);
        if evidence::is_settled(&self.settings) {
            return Ok((Evidence::default().choose(&self.settings), None));
        }
        let (settings, generator) = (survey_settings(&self.settings), generator.clone());
        let engine = Arc::new(self.workers.run(move || Engine::new(&settings, &wide, generator)).await?);
        let (mut evidence, mut spectra, mut peaks, mut is_last) = (Evidence::default(), 0, 0, false);
        while !is_last && evidence.matches() < ENOUGH_MATCHES && evidence.candidates < MAX_CANDIDATES {
            let mut chunk = Vec::new();
            while !is_last && chunk.len() < CHUNK_SPECTRA {
                let entry = entries.try_next().await?;
                if let Some(Step { entry: Some(Entry::Spectrum(spectrum)), .. }) = &entry {
                    (spectra, peaks) = (spectra + 1, peaks + spectrum.peaks.len());
                    chunk.push(spectrum.clone());
                }
                is_last = entry.is_none() || spectra >= MAX_SPECTRA || peaks >= MAX_PEAKS || head.len() >= MAX_ENTRIES;
                head.extend(entry);
            }
            if spectra > SEARCHED_IN_FULL {
                keep_strongest(&mut chunk, CHUNK_SPECTRA / 4);
            }
            let jobs = chunk.chunks(BATCH_ENTRIES).map(|batch| {
                let (engine, batch) = (engine.clone(), batch.to_vec());
                self.workers.run(move || Ok(survey(&engine, batch)))
            });
            try_join_all(jobs).await?.into_iter().for_each(|found| evidence.append(found));
        }
        let chosen = evidence.choose(&self.settings);
        let account = account(&chosen, &evidence, spectra);
        Ok((chosen, Some(account)))
    }
}

/// Only the best match of each spectrum is needed, and no exact P-value.
fn survey_settings(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    settings.histogram.statistics = Statistics::Fast;
    (settings.combiner.top, settings.combiner.keep_evalue) = (1, 0.0);
    settings
}

fn keep_strongest(spectra: &mut Vec<Spectrum>, count: usize) {
    let total = |spectrum: &Spectrum| spectrum.peaks.iter().map(|peak| f64::from(peak.intensity)).sum::<f64>();
    // The bits of numbers that are not negative are in the order of the numbers.
    spectra.sort_by_cached_key(|spectrum| std::cmp::Reverse(total(spectrum).to_bits()));
    spectra.truncate(count);
}

fn survey(engine: &Engine, spectra: Vec<Spectrum>) -> Evidence {
    let mut evidence = Evidence::default();
    for spectrum in spectra {
        let peaks = spectrum.peaks.clone();
        let found = engine.filter(spectrum).and_then(|filtered| engine.generate(engine.build_histograms(filtered)));
        if let Ok(generated) = found {
            evidence.candidates += generated.len();
            evidence.add(&engine.combine(engine.score(generated)), &peaks);
        }
    }
    evidence
}

fn account(chosen: &Tolerances, evidence: &Evidence, spectra: usize) -> String {
    let isotopes = Vec::from_iter(chosen.isotope_errors.iter().map(i8::to_string)).join(",");
    let flags = format!(
        "--precursor-tolerance {} --isotope-errors {isotopes} --fragment-tolerance {}",
        chosen.precursor_tolerance, chosen.fragment_tolerance
    );
    let basis = format!("{} confident matches in the first {spectra} spectra", evidence.matches());
    if evidence.is_telling() {
        let resolution = if chosen.fragment_tolerance.is_unit_resolution() { "unit" } else { "high" };
        format!("chose {flags} ({resolution} resolution), from {basis}")
    } else {
        format!("fell back on {flags}, since {basis} tell too little")
    }
}
