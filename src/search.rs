//! The search of one spectrum, as the pure functions that the pipeline's stages run.

mod combine;
mod filter;
pub mod histogram;
mod nulls;
mod shortlist;

use std::sync::{Arc, OnceLock};

use anyhow::Result;
use fearless_simd::{Level, dispatch};

pub use self::filter::{Filtered, MAX_PRECURSOR_DA};
use self::{filter::Filter, nulls::Nulls};
use crate::{
    candidates::{Found, Generator, Kind, Query, Traces},
    chemistry::mass::neutral_da,
    scoring::{self, evidence::Sums},
    settings::{Frequencies, Settings, Statistics, Tolerances},
    spectrum::{Reason, Skipped, Spectrum},
    statistics::model::Model,
    table::columns::Layout,
};

/// Enough candidates for the cache misses on their proteins to overlap, and few enough for their paths to stay cached.
const TRACED_TOGETHER: usize = 128;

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
    filter: Filter,
    /// For each kind of peptide.
    models: [OnceLock<Arc<Model>>; 3],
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

impl Generated {
    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.found.candidates.len()
    }
}

impl Engine {
    pub fn new(settings: &Settings, tolerances: &Tolerances, generator: Arc<dyn Generator>) -> Result<Self> {
        Ok(Self {
            filter: Filter::new(settings, tolerances.fragment_tolerance, generator.composition(Kind::Full))?,
            settings: settings.clone(),
            tolerances: tolerances.clone(),
            generator,
            models: Default::default(),
        })
    }

    pub fn filter(&self, spectrum: Spectrum) -> Result<Filtered, Skipped> {
        let charges = self.filter.charges(&spectrum)?;
        let query = Query { spectrum: &spectrum, charges: &charges, tolerances: &self.tolerances };
        if !self.generator.may_have_candidates(&query) {
            return Err(without_candidates(&spectrum));
        }
        Ok(self.filter.run(spectrum, &charges))
    }

    pub fn build_histograms(&self, filtered: Filtered) -> Prepared {
        Prepared { nulls: Nulls::likeliest(self, &filtered), filtered }
    }

    pub fn generate(&self, mut prepared: Prepared) -> Result<Generated, Skipped> {
        let Filtered { spectrum, charges, .. } = &prepared.filtered;
        let query = Query { spectrum, charges, tolerances: &self.tolerances };
        let mut found = self.generator.candidates(&query).map_err(|why| spectrum.skipped(Reason::Unsupported, why))?;
        if found.candidates.is_empty() {
            return Err(without_candidates(spectrum));
        }
        // A list may name any peptide and any charge.
        found.candidates.retain(|candidate| {
            candidate.mass_da.max(neutral_da(spectrum.precursor_mz, candidate.charge)) <= MAX_PRECURSOR_DA + 100.0
        });
        if found.candidates.is_empty() {
            return Err(spectrum.skipped(Reason::Unsupported, format!("its peptides are above {MAX_PRECURSOR_DA} Da")));
        }
        for same_charge in found.candidates.chunk_by(|a, b| a.charge == b.charge) {
            self.filter.add_charge(&mut prepared.filtered, same_charge[0].charge);
        }
        Ok(Generated { prepared, found })
    }

    pub fn score(&self, mut generated: Generated) -> Scored {
        let Generated { prepared: Prepared { filtered, nulls }, found: Found { candidates, .. } } = &mut generated;
        let (mut sums, mut traces) = (Vec::with_capacity(candidates.len()), Traces::default());
        for chunk in candidates.chunk_by(|a, b| a.charge == b.charge).flat_map(|same| same.chunks(TRACED_TOGETHER)) {
            self.generator.trace(chunk, self.filter.grid, &mut traces);
            let evidence = filtered.evidence(chunk[0].charge);
            dispatch!(Level::new(), simd => for path in traces.paths() {
                sums.push(evidence.along(simd, path));
            });
        }
        if self.settings.histogram.frequencies == Frequencies::Candidates {
            *nulls = Nulls::with_frequencies_of(self, candidates);
        }
        Scored { generated, sums }
    }
}

fn without_candidates(spectrum: &Spectrum) -> Skipped {
    spectrum.skipped(Reason::NoCandidates, "no peptide to try".into())
}
