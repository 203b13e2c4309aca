//! The nulls of one spectrum: one for each charge and kind of peptide, made when first needed.

use std::sync::Arc;

use super::{Engine, Filtered, MAX_PRECURSOR_DA};
use crate::{
    candidates::{Candidate, Class, Kind, Spelling},
    chemistry::{
        composition::Composition,
        mass::{ISOTOPE, neutral_da},
    },
    scoring::{
        evidence::{COMBINED, Evidence},
        grid::RESIDUE_DA,
    },
    settings::Frequencies,
    statistics::{
        fast::{Scratch, shifted::ShiftedNull},
        frequencies::Observed,
        model::Model,
        null::{Answer, Null, Question},
        strata::Window,
    },
};

/// A charge and a kind. A listed or co-isolated peptide may lie outside the precursor's window, and has one around its own mass.
type Key = (u8, Kind, Option<f64>);

#[derive(Default)]
pub struct Nulls {
    /// For each kind, where the spectrum's own candidates give the frequencies.
    own_models: [Option<Arc<Model>>; 3],
    /// Whether the candidates have no one precursor.
    has_own_masses: bool,
    nulls: Vec<(Key, Null)>,
    /// By charge and isotope error.
    shifted: Vec<((u8, i8), ShiftedNull)>,
}

impl Nulls {
    /// The combined score's tail for the enzyme's own peptides.
    pub fn likeliest(engine: &Engine, filtered: &Filtered) -> Self {
        let (mut nulls, mut scratch) = (Self::default(), Scratch::default());
        if engine.settings.histogram.frequencies != Frequencies::Candidates {
            for &charge in &filtered.charges {
                let null = nulls.null(engine, filtered, (charge, Kind::Full, None));
                null.prepare(filtered.evidence(charge), COMBINED, &mut scratch);
            }
        }
        nulls
    }

    /// Each candidate is judged among the peptides of its own mass.
    pub fn of_own_masses() -> Self {
        Self { has_own_masses: true, ..Self::default() }
    }

    pub fn with_frequencies_of(engine: &Engine, candidates: &[Candidate]) -> Self {
        let (mut observed, mut spelling) = (Observed::default(), Spelling::default());
        for candidate in candidates {
            engine.generator.spell(candidate.key, &mut spelling);
            observed.add(&spelling);
        }
        let heaviest_da = candidates.iter().fold(0.0, |top, candidate| candidate.mass_da.max(top)) + 200.0;
        let own_models = Kind::ALL.map(|kind| {
            let model =
                || Model::new(&observed.composition(&engine.robinson(kind, false)), engine.filter.grid, heaviest_da);
            candidates.iter().any(|candidate| candidate.kind == kind).then(|| Arc::new(model()))
        });
        Self { own_models, ..Self::default() }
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
        let measured_da = neutral_da(filtered.spectrum.precursor_mz, candidate.charge);
        let off_da = candidate.error_da(filtered.spectrum.precursor_mz);
        let is_inside = !self.has_own_masses
            && engine.tolerances.isotope_errors.contains(&candidate.isotope_error)
            && off_da.abs() <= 1.01 * engine.tolerances.precursor_tolerance.da_at(measured_da);
        // A labile shift leaves an ordinary path, which ends outside the window.
        if candidate.class == Class::Shifted && is_inside {
            let evidence = filtered.evidence(candidate.charge);
            return self.shifted(engine, evidence, candidate, measured_da).ask(evidence, question);
        }
        let key = (candidate.charge, candidate.kind, (!is_inside).then_some(candidate.mass_da));
        self.null(engine, filtered, key).ask(filtered.evidence(candidate.charge), question, scratch)
    }

    fn shifted(&mut self, engine: &Engine, evidence: &Evidence, of: &Candidate, measured_da: f64) -> &mut ShiftedNull {
        let key = (of.charge, of.isotope_error);
        let position = self.shifted.iter().position(|(other, _)| *other == key).unwrap_or_else(|| {
            let (settings, mass_da) = (&engine.settings, measured_da - f64::from(of.isotope_error) * ISOTOPE);
            let mut spans_da =
                settings.precursors.shifts.spans_da(engine.tolerances.precursor_tolerance.da_at(mass_da));
            // A larger shift would leave too short a peptide.
            let most_da = mass_da - f64::from(settings.candidates.length.min) * RESIDUE_DA;
            spans_da.iter_mut().for_each(|(low, high)| *high = high.min(most_da.max(*low + RESIDUE_DA)));
            let (model, end) = (self.model(engine, Kind::Full).clone(), engine.filter.grid.end(mass_da));
            self.shifted.push((key, ShiftedNull::new(model, evidence, end, &spans_da)));
            self.shifted.len() - 1
        });
        &mut self.shifted[position].1
    }

    fn null(&mut self, engine: &Engine, filtered: &Filtered, key: Key) -> &mut Null {
        let position = self.nulls.iter().position(|(other, _)| *other == key).unwrap_or_else(|| {
            let ((charge, kind, own_da), tolerances) = (key, &engine.tolerances);
            let centre_da = own_da.unwrap_or_else(|| neutral_da(filtered.spectrum.precursor_mz, charge));
            let width_da = tolerances.precursor_tolerance.da_at(centre_da);
            let errors = if own_da.is_some() { &[0][..] } else { &tolerances.isotope_errors };
            let middles = errors.iter().map(|&error| centre_da - f64::from(error) * ISOTOPE);
            let ranges_da = middles.map(|middle| middle - width_da..=middle + width_da).collect();
            let window =
                Window { centre_da, ranges_da, fragment_tolerance_da: tolerances.fragment_tolerance.da_at(1000.0) };
            let model = self.model(engine, kind).clone();
            self.nulls.push((key, Null::new(model, filtered.evidence(charge), &window, &engine.settings.histogram)));
            self.nulls.len() - 1
        });
        &mut self.nulls[position].1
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
            Kind::OnlyN => settings.enzyme.only_n(),
            Kind::OnlyC => settings.enzyme.only_c(),
        };
        Composition::robinson(enzyme, &settings.fixed_mods, if with_variable { &settings.variable_mods } else { &[] })
    }
}
