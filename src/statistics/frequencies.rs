//! The paper's residue frequencies: each spectrum's candidates give them.

use std::collections::BTreeMap;

use crate::{
    candidates::Spelling,
    chemistry::{
        composition::{Composition, Residue, normalized},
        mass::fold_leucine,
    },
};

/// With fewer candidates than this, Robinson's frequencies stand. This figure and the next are the paper's.
const FEWEST_CANDIDATES: u64 = 2000;
/// Only the commonest modified residues enter the null.
const MODIFIED_RESIDUES: usize = 10;
const MICRO: f64 = 1e6;

/// How often each letter stands at a place with each mass, in microdaltons.
type Seen = BTreeMap<(u8, i64), u64>;

/// The residues of a spectrum's candidates.
#[derive(Clone, Debug, Default)]
pub struct Observed {
    candidates: u64,
    /// First, inner and last residues.
    places: [Seen; 3],
}

impl Observed {
    pub fn add(&mut self, spelling: &Spelling) {
        self.candidates += 1;
        for (position, (&letter, mass_da)) in spelling.letters.iter().zip(&spelling.masses_da).enumerate() {
            let place = usize::from(position > 0) + usize::from(position + 1 == spelling.letters.len());
            *self.places[place].entry((letter, (mass_da * MICRO).round() as i64)).or_default() += 1;
        }
    }

    /// `plain` holds Robinson's frequencies of the residues without variable modifications.
    pub fn composition(&self, plain: &Composition) -> Composition {
        Composition {
            first: self.residues(&self.places[0], &plain.first),
            inner: self.residues(&self.places[1], &plain.inner),
            last: self.residues(&self.places[2], &plain.last),
        }
    }

    /// A residue B and its modified forms share its frequency as n(B) + 1 to n(B₁) to n(B₂) and so on.
    fn residues(&self, seen: &Seen, plain: &[Residue]) -> Vec<Residue> {
        let is_plain = |&(letter, mass): &(u8, i64)| {
            plain.iter().any(|r| fold_leucine(r.letter) == letter && (r.mass_da - mass as f64 / MICRO).abs() < 1e-4)
        };
        let (unmodified, mut modified): (Vec<_>, Vec<_>) = seen.iter().partition(|(form, _)| is_plain(form));
        modified.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        modified.truncate(MODIFIED_RESIDUES);
        let residues = plain.iter().flat_map(|residue| {
            let letter = fold_leucine(residue.letter);
            let own = unmodified.iter().filter(|(form, _)| form.0 == letter).map(|(_, n)| **n).sum::<u64>() + 1;
            let forms = modified.iter().filter(move |(form, _)| form.0 == letter);
            let all = (own + forms.clone().map(|(_, count)| **count).sum::<u64>()) as f64;
            // Spellings do not tell I from L, so the two keep Robinson's proportion.
            let alike: f64 = plain.iter().filter(|r| fold_leucine(r.letter) == letter).map(|r| r.frequency).sum();
            let whole = residue.frequency * if self.candidates < FEWEST_CANDIDATES { 1.0 } else { all / alike };
            let forms = forms.map(|(form, count)| (form.1 as f64 / MICRO, **count)).chain([(residue.mass_da, own)]);
            forms.map(move |(mass_da, count)| Residue { mass_da, frequency: whole * count as f64 / all, ..*residue })
        });
        normalized(residues.collect())
    }
}
