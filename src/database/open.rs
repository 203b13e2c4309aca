//! What an open search needs of the database: its peptides without variable modifications, and their other cuts.

use anyhow::{Context, Result, ensure};

use super::{Database, Decoying, form::Form, masses::to_da, memory, proteins::Span};
use crate::{
    candidates::{Description, Generator, Key, Kind, Spelling},
    chemistry::mass::fold_leucine,
};

/// A fully specific peptide or its decoy, with fixed modifications only and no annotation.
#[derive(Clone, Copy, Debug)]
pub struct Bare {
    pub mass_da: f32,
    start: u32,
    len: u8,
    is_reversed: bool,
}

/// The residues that a peptide gains from its protein at one end. It loses some if the number is negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    N(i8),
    C(i8),
}

impl Bare {
    pub fn key(self) -> Key {
        self.form().into()
    }

    /// Puts those that differ in their residues in an order.
    pub fn place(self) -> (u32, u8) {
        (self.start, self.len)
    }

    fn form(self) -> Form {
        let form = Form::plain(self.span());
        if self.is_reversed { form.reversed() } else { form }
    }

    fn span(self) -> Span {
        Span { start: self.start as usize, len: self.len.into() }
    }
}

impl Cut {
    /// The gains at the N-terminus and at the C-terminus.
    fn gains(self) -> (isize, isize) {
        match self {
            Self::N(gain) => (gain.into(), 0),
            Self::C(gain) => (0, gain.into()),
        }
    }

    fn of(self, span: Span) -> Span {
        let (n, c) = self.gains();
        Span { start: span.start.saturating_add_signed(-n), len: span.len.saturating_add_signed(n + c) }
    }

    /// Cuts a list with an item for each residue. `gained` has the items of the residues that it gains.
    fn apply<T>(self, items: &mut Vec<T>, gained: impl Iterator<Item = T>) {
        let (n, c) = self.gains();
        let (lost, end) = ((n + c).min(0).unsigned_abs(), items.len());
        items.splice(if n != 0 { 0..lost } else { end - lost..end }, gained);
    }
}

impl Database {
    /// Each one once, in rising mass. The caller is going to keep `bytes_per_residue` for each of their residues.
    pub fn bare_peptides(&self, bytes_per_residue: usize) -> Result<Vec<Bare>> {
        const ADVICE: &str = "search fewer proteins, or with an enzyme, fewer missed cleavages or fewer lengths";
        let index = self.index.as_ref().with_context(|| format!("too many peptides for an open search: {ADVICE}"))?;
        let entries = || {
            let firsts = index.entries().iter().filter(|entry| entry.is_first_with(0) && entry.kind() == Kind::Full);
            firsts.filter(|entry| !self.digest.proteins.is_variant(entry.span().start))
        };
        let with_decoys = self.decoying == Decoying::Generated;
        let (copies, count) = (1 + usize::from(with_decoys), entries().count());
        let residues: usize = entries().map(|entry| entry.span().len).sum();
        let bytes = copies * (count * size_of::<Bare>() + residues * bytes_per_residue);
        ensure!(
            bytes <= memory::budget() && u32::try_from(copies * count).is_ok(),
            "an open search of these proteins needs {} MB, more than half of the free memory: {ADVICE}",
            bytes / 1_000_000
        );
        let mut peptides = Vec::with_capacity(copies * count);
        for entry in entries() {
            let span = entry.span();
            let mass_da = to_da(self.digest.masses.of(&self.digest.proteins, span)) as f32;
            let target = Bare { mass_da, start: span.start as u32, len: span.len as u8, is_reversed: false };
            peptides.push(target);
            peptides.extend((with_decoys && entry.has_decoy()).then_some(Bare { is_reversed: true, ..target }));
        }
        // The index is in order only to its own steps of mass.
        peptides.sort_unstable_by_key(|bare| bare.mass_da.to_bits());
        Ok(peptides)
    }

    /// With its fixed modifications, but not those of a terminus. 0 for a letter without a mass.
    pub fn residue_da(&self, letter: u8) -> f64 {
        self.digest.masses.residue_da.of(letter)
    }

    /// The cuts of a peptide with these letters that gain or lose up to `most_da`, each with the mass that it gains. A
    /// decoy has the neighbours of its target.
    pub fn cuts(&self, bare: Bare, letters: &[u8], most_da: f64, mut take: impl FnMut(Cut, f64)) {
        let (span, text, lengths) = (bare.span(), &self.digest.proteins.folded, self.digest.settings.length);
        let mut walk = |cut: fn(i8) -> Cut, sign: i8, letters: &mut dyn Iterator<Item = &u8>| {
            let mut sum_da = 0.0;
            for (count, &letter) in (1..i8::MAX).zip(letters) {
                sum_da += self.residue_da(letter);
                let length = i16::from(bare.len) + i16::from(sign * count);
                let is_wanted = (lengths.min.max(2).into()..=lengths.max.into()).contains(&length);
                if self.residue_da(letter) == 0.0 || sum_da > most_da || !is_wanted {
                    break;
                }
                take(cut(sign * count), f64::from(sign) * sum_da);
            }
        };
        walk(Cut::N, -1, &mut letters.iter());
        walk(Cut::C, -1, &mut letters.iter().rev());
        walk(Cut::N, 1, &mut text[..span.start].iter().rev());
        walk(Cut::C, 1, &mut text[span.start + span.len..].iter());
    }

    /// Whether the digest has this cut among its own peptides.
    pub fn has_cut(&self, bare: Bare, cut: Cut) -> bool {
        self.digest.kind_of(cut.of(bare.span())).is_some()
    }

    /// The stretch of the text that a cut adds to this one.
    fn gained(span: Span, cut: Cut) -> Span {
        let (n, c) = cut.gains();
        Span { start: if n > 0 { cut.of(span).start } else { span.start + span.len }, len: (n + c).max(0) as usize }
    }

    /// The shifts of the termini move to the new ends.
    pub fn spell_cut(&self, bare: Bare, cut: Cut, spelling: &mut Spelling) {
        self.spell(bare.key(), spelling);
        let Spelling { letters, masses_da } = spelling;
        let termini_da = [0, letters.len() - 1].map(|end| masses_da[end] - self.residue_da(letters[end]));
        cut.apply(letters, self.digest.proteins.letters(Self::gained(bare.span(), cut)).iter().copied());
        *masses_da = letters.iter().map(|&letter| self.residue_da(letter)).collect();
        masses_da[0] += termini_da[0];
        masses_da[letters.len() - 1] += termini_da[1];
    }

    pub fn describe_cut(&self, bare: Bare, cut: Cut) -> Description {
        let (proteins, span) = (&self.digest.proteins, cut.of(bare.span()));
        let gained = |span: Span| {
            let Span { start, len } = Self::gained(span, cut);
            proteins.text.get(start..start + len).unwrap_or_default()
        };
        let (mut description, own) = (self.describe(bare.key()), gained(bare.span()));
        let Description { peptide, origin, .. } = &mut description;
        cut.apply(&mut peptide.residues, own.iter().copied());
        let shift_da = |&letter: &u8| self.digest.masses.shift_da.of(letter);
        cut.apply(&mut peptide.shifts_da, proteins.letters(Self::gained(bare.span(), cut)).iter().map(shift_da));

        let folded = |letters: &[u8]| Vec::from_iter(letters.iter().map(|&letter| fold_leucine(letter)));
        let mut places = self.places(bare.form(), self.index.as_ref());
        places.retain(|place| folded(gained(place.0)) == folded(own));
        origin.proteins.retain(|(name, start)| {
            let mut located = places.iter().map(|place| proteins.locate(place.0.start));
            located.any(|(accession, at)| at == *start && name.ends_with(accession))
        });
        origin.proteins.iter_mut().for_each(|place| place.1 = place.1.saturating_add_signed(-cut.gains().0 as i32));
        (origin.flanks, origin.missed_cleavages) = (proteins.flanks(span), self.digest.missed_cleavages(span));
        let (ends, enzyme) = (proteins.ends(span), &self.digest.settings.enzyme);
        let is_cut = |at: usize| !enzyme.is_specific() || enzyme.cuts(proteins.text[at - 1], proteins.text[at]);
        let is_explained = [ends.n || is_cut(span.start), ends.c || is_cut(span.start + span.len)];
        origin.enzymatic_termini = is_explained.into_iter().map(u8::from).sum();
        description
    }
}
