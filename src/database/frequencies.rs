//! How common each residue is, in each state of modification, among the candidates.
//!
//! Forms are counted without being listed. A site with k choices is the polynomial 1 + kx, and in the product over a
//! peptide's sites the coefficient of xⁿ is its number of forms with n variable modifications.

use std::collections::BTreeMap;

use super::{
    digest::Digest,
    entry::Entry,
    index::Index,
    masses::{Mass, from_da, residues, to_da},
    variable::{Place, Shift},
};
use crate::{
    candidates::Kind,
    chemistry::{
        composition::{Composition, Residue, normalized},
        mass::ROBINSON,
    },
    settings::Cleavage,
};

/// Robinson's frequencies count as this many peptides, so they decide for a few proteins and vanish in a proteome.
const PRIOR_PEPTIDES: f64 = 100.0;
const PRIOR_INNER_RESIDUES: f64 = 15.0 * PRIOR_PEPTIDES;

/// A composition for each of `Kind::ALL`.
pub fn compositions(digest: &Digest) -> [Composition; 3] {
    let mut tallies: [Tally; 3] = Default::default();
    for &entry in sample(digest).entries().iter().filter(|entry| entry.is_first_with(0)) {
        tallies[entry.kind() as usize].add(digest, entry);
    }
    Kind::ALL.map(|kind| tallies[kind as usize].composition(digest, kind))
}

/// The targets' peptides that begin at evenly spaced places: enough to know a frequency to a few percent.
fn sample(digest: &Digest) -> Index {
    let starts = match (digest.settings.enzyme.is_specific(), digest.settings.cleavage) {
        (true, Cleavage::Full) => 200_000,
        (true, Cleavage::Semi) => 60_000,
        (false, _) => 10_000,
    };
    let end = digest.proteins.targets_end();
    let mut occurrences = Vec::new();
    digest.peptides_from((1..end).step_by((end / starts).max(1)), |occurrence| occurrences.push(occurrence));
    Index::of(digest, &occurrences)
}

/// A peptide's number of forms with 0, 1, 2... variable modifications.
#[derive(Clone, Copy)]
struct Forms([f64; 9]);

impl Forms {
    const PLAIN: Self = Self([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);

    fn with_site(mut self, choices: usize) -> Self {
        if choices > 0 {
            (1..self.0.len()).rev().for_each(|n| self.0[n] += choices as f64 * self.0[n - 1]);
        }
        self
    }

    fn without_site(mut self, choices: usize) -> Self {
        if choices > 0 {
            (1..self.0.len()).for_each(|n| self.0[n] -= choices as f64 * self.0[n - 1]);
        }
        self
    }

    /// Those that leave room for `placed` more.
    fn count(&self, most: u8, placed: usize) -> f64 {
        self.0[..(usize::from(most) + 1).saturating_sub(placed)].iter().sum()
    }
}

/// The number of forms that have each letter with each mass.
type Counts = BTreeMap<(u8, Mass), f64>;

#[derive(Default)]
struct Tally {
    first: Counts,
    last: Counts,
    /// By letter: plain, and with any one of its shifts.
    inner: [[f64; 2]; 26],
    peptides: f64,
    forms: f64,
}

fn fitting(digest: &Digest, place: Place, letter: u8, ends_protein: bool) -> impl Iterator<Item = &Shift> + Clone {
    digest.variable.shifts.iter().filter(move |shift| shift.place == place && shift.fits(letter, ends_protein))
}

/// No shift, and each of these: the number placed, and their mass.
fn states<'a>(shifts: impl Iterator<Item = &'a Shift>) -> impl Iterator<Item = (usize, f64)> {
    std::iter::once((0, 0.0)).chain(shifts.map(|shift| (1, shift.da)))
}

impl Tally {
    fn add(&mut self, digest: &Digest, entry: Entry) {
        let (span, masses, most) = (entry.span(), &digest.masses, digest.settings.max_mods);
        let letters = &digest.proteins.text[span.start..span.start + span.len];
        let own = |letter| fitting(digest, Place::Residue, letter, false);
        let (first, last, shifted) = (letters[0], letters[span.len - 1], masses.shifted_ends(&digest.proteins, span));
        let n = fitting(digest, Place::N, first, entry.ends().n);
        let c = fitting(digest, Place::C, last, entry.ends().c);
        let of_termini = Forms::PLAIN.with_site(n.clone().count()).with_site(c.clone().count());
        let all = letters.iter().fold(of_termini, |forms, &letter| forms.with_site(own(letter).count()));
        self.peptides += 1.0;
        self.forms += all.count(most, 0);

        for &letter in &letters[1..span.len - 1] {
            let rest = all.without_site(own(letter).count());
            let counts = &mut self.inner[usize::from(letter - b'A')];
            *counts = [counts[0] + rest.count(most, 0), counts[1] + rest.count(most, 1)];
        }
        for (counts, letter, fixed_da, terminal) in [
            (&mut self.first, first, masses.n.shift_da(first, shifted.n), n),
            (&mut self.last, last, masses.c.shift_da(last, shifted.c), c),
        ] {
            let rest = all.without_site(own(letter).count()).without_site(terminal.clone().count());
            for (on_residue, residue_da) in states(own(letter)) {
                for (on_terminus, terminus_da) in states(terminal.clone()) {
                    let mass = from_da(masses.residue_da.of(letter) + fixed_da + residue_da + terminus_da);
                    *counts.entry((letter, mass)).or_default() += rest.count(most, on_residue + on_terminus);
                }
            }
        }
    }

    fn composition(&self, digest: &Digest, kind: Kind) -> Composition {
        let mut inner = Counts::new();
        for letter in residues() {
            for (placed, shift_da) in states(fitting(digest, Place::Residue, letter, false)) {
                let mass = from_da(digest.masses.residue_da.of(letter) + shift_da);
                inner.insert((letter, mass), self.inner[usize::from(letter - b'A')][placed]);
            }
        }
        let settings = &digest.settings;
        let enzyme = match kind {
            Kind::Full => settings.enzyme,
            Kind::OnlyN => settings.enzyme.only_n(),
            Kind::OnlyC => settings.enzyme.only_c(),
        };
        let variable = if settings.max_mods == 0 { &[][..] } else { &settings.variable_mods };
        let prior = Composition::robinson(enzyme, &settings.fixed_mods, variable);
        let forms_per_peptide = (self.forms / self.peptides.max(1.0)).max(1.0);
        Composition {
            first: blend(self.first.clone(), &prior.first, PRIOR_PEPTIDES * forms_per_peptide),
            inner: blend(inner, &prior.inner, PRIOR_INNER_RESIDUES * forms_per_peptide),
            last: blend(self.last.clone(), &prior.last, PRIOR_PEPTIDES * forms_per_peptide),
        }
    }
}

/// The standard residues among these counts, with `weight` more from the prior.
fn blend(mut counts: Counts, prior: &[Residue], weight: f64) -> Vec<Residue> {
    for residue in prior {
        // The same shifts, added in another order, can round differently.
        let mass = from_da(residue.mass_da);
        let same = counts.range((residue.letter, mass - 4)..=(residue.letter, mass + 4)).next().map(|(&key, _)| key);
        *counts.entry(same.unwrap_or((residue.letter, mass))).or_default() += weight * residue.frequency;
    }
    counts.retain(|&(letter, _), _| ROBINSON.iter().any(|standard| standard.0 == letter));
    let residue = |((letter, mass), frequency)| Residue { letter, mass_da: to_da(mass), frequency };
    normalized(counts.into_iter().map(residue).collect())
}
