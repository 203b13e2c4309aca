//! The nulls of one spectrum: one for each charge, kind of peptide and end of the path, made when first needed.

use std::sync::Arc;

use super::{Engine, Filtered, MAX_PRECURSOR_DA};
use crate::{
    candidates::{Candidate, Kind},
    chemistry::{
        composition::Composition,
        enzyme::Enzyme,
        mass::{ISOTOPE, neutral_da},
    },
    scoring::evidence::COMBINED,
    settings::{Frequencies, Statistics},
    statistics::{
        fast::Scratch,
        frequencies::Observed,
        model::Model,
        null::{Answer, Null, Question},
    },
};

#[derive(Default)]
pub struct Nulls {
    /// For each kind, where the spectrum's own candidates give the frequencies.
    own_models: [Option<Arc<Model>>; 3],
    nulls: Vec<((u8, Kind, u32), Null)>,
}

impl Nulls {
    /// The combined score's tail for paths that end at the precursor's mass.
    pub fn likeliest(engine: &Engine, filtered: &Filtered) -> Self {
        let mut nulls = Self::default();
        if engine.settings.histogram.frequencies != Frequencies::Candidates {
            let (model, mut scratch) = (engine.model(Kind::Full), Scratch::default());
            for &charge in &filtered.charges {
                let end = engine.filter.grid.end(neutral_da(filtered.spectrum.precursor_mz, charge));
                if let Some(null) = nulls.null(engine, filtered, model, (charge, Kind::Full, end)) {
                    null.prepare(model, COMBINED, &mut scratch);
                }
            }
        }
        nulls
    }

    pub fn with_frequencies_of(engine: &Engine, observed: &Observed, candidates: &[Candidate]) -> Self {
        let heaviest_da = candidates.iter().fold(0.0, |top, candidate| candidate.mass_da.max(top)) + 200.0;
        let own_models = Kind::ALL.map(|kind| {
            let model =
                || Model::new(&observed.composition(&engine.robinson(kind, false)), engine.filter.grid, heaviest_da);
            candidates.iter().any(|candidate| candidate.kind == kind).then(|| Arc::new(model()))
        });
        Self { own_models, nulls: Vec::new() }
    }

    pub fn model(&self, engine: &Engine, kind: Kind) -> Arc<Model> {
        self.own_models[kind as usize].as_ref().unwrap_or_else(|| engine.model(kind)).clone()
    }

    /// The P-value of a candidate whose own path ends at `end`.
    pub fn ask(
        &mut self,
        engine: &Engine,
        filtered: &Filtered,
        (candidate, end): (&Candidate, u32),
        question: Question,
        scratch: &mut Scratch,
    ) -> Answer {
        let model = self.model(engine, candidate.kind);
        let key = (candidate.charge, candidate.kind, engine.shared_end(filtered, candidate, end));
        match self.null(engine, filtered, &model, key) {
            Some(null) => null.ask(&model, filtered.evidence(candidate.charge), question, scratch),
            // Nothing else has such a mass, so there is nothing to beat.
            None => Answer::default(),
        }
    }

    fn null(&mut self, engine: &Engine, filtered: &Filtered, model: &Model, key: (u8, Kind, u32)) -> Option<&mut Null> {
        let known = self.nulls.iter().position(|(other, _)| *other == key);
        if known.is_none() {
            let null =
                Null::new(model, filtered.evidence(key.0), model.reachable_end(key.2)?, &engine.settings.histogram);
            self.nulls.push((key, null));
        }
        let position = known.unwrap_or(self.nulls.len() - 1);
        Some(&mut self.nulls[position].1)
    }
}

impl Engine {
    fn model(&self, kind: Kind) -> &Arc<Model> {
        self.models[kind as usize].get_or_init(|| {
            let composition = match self.settings.histogram.frequencies {
                Frequencies::Database => self.generator.composition(kind),
                Frequencies::Robinson | Frequencies::Candidates => &self.robinson(kind, true),
            };
            Arc::new(Model::new(composition, self.filter.grid, MAX_PRECURSOR_DA + 300.0))
        })
    }

    /// The enzyme fixes a residue only at an end that it made.
    fn robinson(&self, kind: Kind, with_variable: bool) -> Composition {
        let settings = &self.settings.candidates;
        let enzyme = match kind {
            Kind::Full => settings.enzyme,
            Kind::OnlyN => Enzyme { after: &[], ..settings.enzyme },
            Kind::OnlyC => Enzyme { before: &[], ..settings.enzyme },
        };
        Composition::robinson(enzyme, &settings.fixed_mods, if with_variable { &settings.variable_mods } else { &[] })
    }

    /// On the fast path, ends within a fragment tolerance of each other share a null.
    fn shared_end(&self, filtered: &Filtered, candidate: &Candidate, end: u32) -> u32 {
        if self.filter.grid.is_unit() || self.settings.histogram.statistics == Statistics::Exact {
            return end;
        }
        let measured_da = neutral_da(filtered.spectrum.precursor_mz, candidate.charge);
        let anchor = i64::from(self.filter.grid.end(measured_da - f64::from(candidate.isotope_error) * ISOTOPE));
        let width = i64::from(self.filter.grid.cells(2.0 * self.tolerances.fragment_tolerance.da_at(1000.0)) | 1);
        (anchor + (i64::from(end) - anchor + width / 2).div_euclid(width) * width).max(0) as u32
    }
}
