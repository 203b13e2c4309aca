//! The search of one spectrum, as the pure functions that the pipeline's stages run.

mod coisolated;
mod combine;
mod filter;
pub mod histogram;
pub mod ions;
mod nulls;
mod precursor;
mod prefilter;
mod priors;
mod rows;
mod shortlist;

use std::sync::{Arc, OnceLock};

use anyhow::Result;
use fearless_simd::{Level, dispatch};

pub use self::filter::{Filtered, MAX_PRECURSOR_DA};
use self::{filter::Filter, nulls::Nulls};
use crate::{
    candidates::{Candidate, Found, Generator, Kind, Query, Traces},
    chemistry::mass::neutral_da,
    scoring::{self, evidence::Sums},
    settings::{Choice, Frequencies, Settings, Statistics, Tolerances},
    spectrum::{Reason, Skipped, Spectrum},
    statistics::model::Model,
    survey::{
        self,
        envelopes::{self, Envelope},
    },
    table::{columns::Layout, row::Match},
};

/// Enough candidates for the cache misses on their proteins to overlap, and few enough for their paths to stay cached.
const TRACED_TOGETHER: usize = 128;

/// At most so many peptides pass the prefilter. More would find a few more of the weakest matches. A search for strong
/// ones alone needs fewer.
const PREFILTERED: usize = 512;
const PREFILTERED_STRONG: usize = 128;

/// The columns that these settings give.
pub fn layout(settings: &Settings) -> Result<Layout> {
    let scorers = scoring::select(&settings.scorer.scorers)?.iter().map(|scorer| scorer.name).collect();
    Ok(Layout { scorers, exact: settings.histogram.statistics == Statistics::Exact, engine: false })
}

/// All that the spectra of one run share.
pub struct Engine {
    settings: Settings,
    tolerances: Tolerances,
    generator: Arc<dyn Generator>,
    /// For further precursors, which take no shifts.
    plain: Arc<dyn Generator>,
    filter: Filter,
    /// How many of the selected precursor's peptides pass the prefilter. None scores them all.
    prefiltered: Option<usize>,
    /// For each kind of peptide.
    models: [OnceLock<Arc<Model>>; 3],
    /// The engine for the spectra of a second analyser, made when the first of them comes.
    second: Option<(Choice, OnceLock<Box<Engine>>)>,
}

/// A spectrum with the score distributions that it is likeliest to need.
pub struct Prepared {
    filtered: Filtered,
    nulls: Nulls,
}

/// A spectrum with its candidates.
pub struct Generated {
    prepared: Prepared,
    found: Found,
}

/// A spectrum with the evidence along each candidate.
pub struct Scored {
    generated: Generated,
    sums: Vec<Sums>,
}

/// A spectrum with its matches.
pub struct Combined {
    /// Recalibrated.
    pub spectrum: Spectrum,
    measured_mz: f64,
    envelopes: Vec<Envelope>,
    /// Those that the selected precursor was tried with, and the number of its candidates.
    charges: Vec<u8>,
    pub candidates: usize,
    pub matches: Vec<Match>,
    tail: Vec<(f32, f32)>,
}

impl Generated {
    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.found.candidates.len()
    }
}

impl Engine {
    /// The keys of `plain` must be those of `generator`.
    pub fn new(
        settings: &Settings,
        choice: &Choice,
        generator: Arc<dyn Generator>,
        plain: Arc<dyn Generator>,
    ) -> Result<Self> {
        let is_prefiltered = prefilter::is_wanted(settings, choice.fragment_tolerance);
        Ok(Self {
            filter: Filter::new(settings, choice.fragment_tolerance, generator.composition(Kind::Full))?,
            settings: settings.clone(),
            tolerances: choice.tolerances.clone(),
            generator,
            plain,
            prefiltered: is_prefiltered.then_some(PREFILTERED),
            models: Default::default(),
            second: choice.second_fragment_tolerance.map(|_| (choice.clone(), OnceLock::new())),
        })
    }

    /// A quicker one, which may miss all but strong matches.
    pub fn for_strong_matches(self) -> Self {
        Self { prefiltered: Some(PREFILTERED_STRONG), ..self }
    }

    fn suited_to(&self, spectrum: &Spectrum) -> &Self {
        let second = self.second.as_ref().filter(|second| second.0.is_second(spectrum.acquisition.analyser));
        let Some((choice, engine)) = second else { return self };
        engine.get_or_init(|| {
            let fragment_tolerance = choice.second_fragment_tolerance.unwrap_or(choice.fragment_tolerance);
            let choice = Tolerances { fragment_tolerance, ..self.tolerances.clone() }.into();
            let engine = Self::new(&self.settings, &choice, self.generator.clone(), self.plain.clone());
            Box::new(engine.expect("these settings made the first engine"))
        })
    }

    /// Every step for the selected precursor, on one thread.
    pub fn search(&self, spectrum: Spectrum) -> Result<Combined, Skipped> {
        let generated = self.generate(self.build_histograms(self.filter(spectrum)?))?;
        Ok(self.combine(self.score(generated)))
    }

    pub fn filter(&self, mut spectrum: Spectrum) -> Result<Filtered, Skipped> {
        let (engine, measured_mz) = (self.suited_to(&spectrum), spectrum.precursor_mz);
        precursor::recalibrate(&mut spectrum);
        let survey = spectrum.survey.as_ref().filter(|_| self.settings.precursors.coisolated.is_on());
        let envelopes = survey.map_or_else(Vec::new, |peaks| envelopes::within(peaks, survey::window(&spectrum)));
        let mut charges = engine.filter.charges(&spectrum)?;
        if spectrum.charges.is_empty()
            && let Some((envelope, _)) = precursor::selected(&spectrum, &envelopes)
            && neutral_da(spectrum.precursor_mz, envelope.charge) <= MAX_PRECURSOR_DA
        {
            charges = vec![envelope.charge];
        }
        let query = Query { spectrum: &spectrum, charges: &charges, tolerances: &engine.tolerances };
        if self.needs_candidates() && !self.generator.may_have_candidates(&query) {
            return Err(without_candidates(&spectrum));
        }
        let mut filtered = engine.filter.run(spectrum, &charges);
        (filtered.measured_mz, filtered.envelopes) = (measured_mz, envelopes);
        Ok(filtered)
    }

    /// Otherwise a further precursor may have some.
    fn needs_candidates(&self) -> bool {
        !self.settings.precursors.coisolated.is_on()
    }

    pub fn build_histograms(&self, filtered: Filtered) -> Prepared {
        Prepared { nulls: Nulls::likeliest(self.suited_to(&filtered.spectrum), &filtered), filtered }
    }

    pub fn generate(&self, mut prepared: Prepared) -> Result<Generated, Skipped> {
        let Filtered { spectrum, charges, envelopes, .. } = &prepared.filtered;
        let engine = self.suited_to(spectrum);
        let query =
            Query { spectrum, charges, tolerances: &precursor::tolerances(&engine.tolerances, spectrum, envelopes) };
        let found = match engine.prefiltered {
            Some(kept) => self.generator.prefiltered(&query, &engine.prefilter(&prepared.filtered, kept)),
            None => self.generator.candidates(&query),
        };
        let mut found = found.map_err(|why| spectrum.skipped(Reason::Unsupported, why))?;
        let had_any = !found.candidates.is_empty();
        if !had_any && self.needs_candidates() {
            return Err(without_candidates(spectrum));
        }
        // A list may name any peptide and any charge.
        found.candidates.retain(|candidate| {
            candidate.mass_da.max(neutral_da(spectrum.precursor_mz, candidate.charge)) <= MAX_PRECURSOR_DA + 100.0
        });
        if had_any && found.candidates.is_empty() {
            return Err(spectrum.skipped(Reason::Unsupported, format!("its peptides are above {MAX_PRECURSOR_DA} Da")));
        }
        for same_charge in found.candidates.chunk_by(|a, b| a.charge == b.charge) {
            engine.filter.add_charge(&mut prepared.filtered, same_charge[0].charge);
        }
        Ok(Generated { prepared, found })
    }

    pub fn score(&self, mut generated: Generated) -> Scored {
        let Generated { prepared: Prepared { filtered, nulls }, found: Found { candidates, .. } } = &mut generated;
        let engine = self.suited_to(&filtered.spectrum);
        let sums = engine.sums(filtered, candidates);
        if self.settings.histogram.frequencies == Frequencies::Candidates {
            *nulls = Nulls::with_frequencies_of(engine, candidates);
        }
        Scored { generated, sums }
    }

    /// The evidence along each candidate.
    fn sums(&self, filtered: &Filtered, candidates: &[Candidate]) -> Vec<Sums> {
        let (mut sums, mut traces) = (Vec::with_capacity(candidates.len()), Traces::default());
        for chunk in candidates.chunk_by(|a, b| a.charge == b.charge).flat_map(|same| same.chunks(TRACED_TOGETHER)) {
            self.generator.trace(chunk, self.filter.grid, &mut traces);
            let evidence = filtered.evidence(chunk[0].charge);
            dispatch!(Level::new(), simd => for path in traces.paths() {
                sums.push(evidence.along(simd, path));
            });
        }
        sums
    }
}

fn without_candidates(spectrum: &Spectrum) -> Skipped {
    spectrum.skipped(Reason::NoCandidates, "no peptide to try".into())
}
