//! Where a candidate comes from: its proteins, its flanks, and the annotation that it needs.

use super::{DECOY_PREFIX, Database, digest::Digest, entry::Step, form::Form, index::Index, proteins::Span};
use crate::{
    candidates::{Description, Kind},
    table::row::Origin,
};

impl Database {
    pub(super) fn description(&self, form: Form) -> Description {
        let (proteins, places) = (&self.digest.proteins, self.places(form, self.index.as_ref()));
        let first = places.first().map_or(form.span(), |place| place.0);
        let prefix = if form.is_reversed() { DECOY_PREFIX } else { "" };
        let mut located: Vec<_> = places.iter().map(|(span, _)| proteins.locate(span.start)).collect();
        located.dedup_by_key(|(accession, _)| *accession);
        let variants = places.iter().filter_map(|(span, _)| Some(format!("{prefix}{}", proteins.variant(span.start)?)));
        let mut variants = Vec::from_iter(variants);
        variants.dedup();
        let origin = Origin {
            proteins: located.into_iter().map(|(accession, at)| ([prefix, accession].concat(), at)).collect(),
            is_decoy: form.is_reversed() || first.start >= proteins.decoys_start(),
            flanks: proteins.flanks(first).map(|code| self.digest.masses.codes.plain(code)),
            missed_cleavages: self.digest.missed_cleavages(first),
            enzymatic_termini: if places.iter().any(|place| place.1 == Kind::Full) { 2 } else { 1 },
            variant: (!variants.is_empty()).then(|| variants.join(";")),
        };
        Description { peptide: form.peptide(&self.digest, first.start), origin, shift: None, engine: None }
    }

    /// Every place that gives this form, rising, with its kind there. A target's places in decoys or pieces
    /// do not count.
    pub(super) fn places(&self, form: Form, index: Option<&Index>) -> Vec<(Span, Kind)> {
        let Digest { proteins, masses, variable, .. } = &self.digest;
        let (first, letters) = (form.span(), proteins.letters(form.span()));
        let spans: Vec<Span> = match index {
            Some(index) => {
                let step = Step::of(masses.of(proteins, first));
                let from_first = index.between(step, step).iter().skip_while(|entry| entry.span() != first);
                let repeats = from_first.skip(1).take_while(|entry| !entry.is_first_with(0));
                std::iter::once(first).chain(repeats.map(|entry| entry.span())).collect()
            }
            None => self.scanner.places_of(&self.digest, letters),
        };
        let traits = |span: Span| (span.start < proteins.targets_end(), masses.shifted_ends(proteins, span));
        let fitting = spans.into_iter().filter(|&span| {
            traits(span) == traits(first) && variable.fits(form, &proteins.text[span.start..], proteins.ends(span))
        });
        fitting.filter_map(|span| Some((span, self.digest.kind_of(span)?))).collect()
    }
}
