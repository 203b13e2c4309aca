//! The nulls of one spectrum: one for each charge, kind of peptide and end of the path, made when first needed.

use std::sync::Arc;

use super::{Engine, Filtered, MAX_PRECURSOR_DA};
use crate::{
    candidates::{Candidate, Kind},
    chemistry::{composition::Composition, enzyme::Enzyme, mass::neutral_da},
    scoring::evidence::COMBINED,
    settings::Frequencies,
    statistics::{
        fast::Scratch,
        frequencies::Observed,
        model::Model,
        null::{Answer, Family, Question},
    },
};

/// Ends share a family with the nearest mass that is a multiple of this away from the precursor's.
const FAMILY_DA: f64 = 16.0;

#[derive(Default)]
pub struct Nulls {
    /// For each kind, where the spectrum's own candidates give the frequencies.
    own_models: [Option<Arc<Model>>; 3],
    /// By charge, kind and distance from the precursor.
    families: Vec<((u8, Kind, i32), Family)>,
}

impl Nulls {
    /// The combined score's tail for paths that end at the precursor's mass.
    pub fn likeliest(engine: &Engine, filtered: &Filtered) -> Self {
        let mut nulls = Self::default();
        if engine.settings.histogram.frequencies != Frequencies::Candidates {
            for &charge in &filtered.charges {
                let family = nulls.family(engine, filtered, (charge, Kind::Full, 0));
                family.prepare(filtered.evidence(charge), COMBINED, &mut Scratch::default());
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
        Self { own_models, families: Vec::new() }
    }

    pub fn model<'a>(&'a self, engine: &'a Engine, kind: Kind) -> &'a Arc<Model> {
        self.own_models[kind as usize].as_ref().unwrap_or_else(|| engine.model(kind))
    }

    pub fn ask(
        &mut self,
        engine: &Engine,
        filtered: &Filtered,
        candidate: &Candidate,
        question: Question,
        scratch: &mut Scratch,
    ) -> Answer {
        let off_da = candidate.mass_da - neutral_da(filtered.spectrum.precursor_mz, candidate.charge);
        let key = (candidate.charge, candidate.kind, (off_da / FAMILY_DA).round() as i32);
        self.family(engine, filtered, key).ask(filtered.evidence(candidate.charge), question, scratch)
    }

    fn family(&mut self, engine: &Engine, filtered: &Filtered, key: (u8, Kind, i32)) -> &mut Family {
        let position = self.families.iter().position(|(other, _)| *other == key).unwrap_or_else(|| {
            let (charge, kind, steps) = key;
            let centre_da = neutral_da(filtered.spectrum.precursor_mz, charge) + f64::from(steps) * FAMILY_DA;
            let (model, tolerance) = (self.model(engine, kind).clone(), engine.tolerances.fragment_tolerance);
            self.families.push((key, Family::new(model, centre_da, tolerance, &engine.settings.histogram)));
            self.families.len() - 1
        });
        &mut self.families[position].1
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
}
