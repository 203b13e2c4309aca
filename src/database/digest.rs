//! Which stretches of the proteins are peptides.

use super::{
    entry::Occurrence,
    masses::{ByLetter, Mass, Masses},
    modified::Codes,
    pieces,
    proteins::{END, Proteins, Span},
    variable::Variable,
};
use crate::{
    candidates::Kind,
    chemistry::modification,
    formats::fasta::Group,
    settings::{Candidates, Cleavage},
};

/// The proteins, with the rules that cut and weigh them.
pub struct Digest {
    pub proteins: Proteins,
    pub settings: Candidates,
    pub masses: Masses,
    pub variable: Variable,
    /// For each residue, a bit for each residue before which the enzyme cuts it off.
    sites: ByLetter<u32>,
    /// Each residue's own bit in those.
    bits: ByLetter<u32>,
}

/// The few cleavage sites at which the peptides from one start can end. The next start mostly has the same.
#[derive(Default)]
struct Ahead {
    start: usize,
    /// Each with the mass of the residues up to it, of which `behind` lies before the start.
    sites: Vec<(usize, Mass)>,
    behind: Mass,
}

impl Ahead {
    /// The enzyme must not cut before `start`.
    #[inline]
    fn move_to(&mut self, digest: &Digest, start: usize) {
        let text = &digest.proteins.text;
        let passed = digest.masses.residue.of(text[start - 1]);
        if std::mem::replace(&mut self.start, start) + 1 == start && passed != 0 {
            self.behind += passed;
            return;
        }
        self.behind = 0;
        self.sites.clear();
        let mut sum = 0;
        for (end, pair) in (start + 1..).zip(text[start..].windows(2)) {
            let residue = digest.masses.residue.of(pair[0]);
            if residue == 0 || self.sites.len() > digest.settings.missed_cleavages.into() {
                break;
            }
            sum += residue;
            if digest.cuts(pair[0], pair[1]) || pair[1] == END {
                self.sites.push((end, sum));
            }
        }
    }
}

impl Digest {
    pub fn new(proteins: Proteins, settings: &Candidates) -> anyhow::Result<Self> {
        modification::check(&settings.fixed_mods, &settings.variable_mods).map_err(anyhow::Error::msg)?;
        let masses = Masses::new(&modification::fixed_once(&settings.fixed_mods), Codes::new(&proteins, settings)?);
        let variable = Variable::new(settings, &masses)?;
        // A protease no longer knows a lysine or arginine whose side chain is modified.
        let seen = |code| match (masses.codes.plain(code), masses.codes.added_da(code, Group::SideChain)) {
            (b'K' | b'R', Some(_)) => b'X',
            (letter, _) => letter,
        };
        let bits = ByLetter::new(|right| if seen(right).is_ascii_uppercase() { 1 << (seen(right) - b'A') } else { 0 });
        let sites = ByLetter::new(|left| {
            let rights = (b'A'..=b'Z').filter(|&right| settings.enzyme.cuts(seen(left), right));
            rights.fold(0, |sites, right| sites | bits.of(right))
        });
        let mut digest = Self { proteins, settings: settings.clone(), masses, variable, sites, bits };
        let (pieces, text) = pieces::lay_out(&digest)?;
        digest.proteins.pieces = pieces;
        digest.proteins.text.extend(text);
        digest.proteins.fold(&digest.masses.folded);
        Ok(digest)
    }

    #[inline]
    pub fn cuts(&self, left: u8, right: u8) -> bool {
        self.sites.of(left) & self.bits.of(right) != 0
    }

    /// The kind of a peptide, from which of its ends are explained, if the search wants it.
    #[inline]
    fn kind(&self, n: bool, c: bool) -> Option<Kind> {
        match (n, c) {
            (true, true) => Some(Kind::Full),
            _ if !self.settings.enzyme.is_specific() => Some(Kind::Full),
            _ if self.settings.cleavage == Cleavage::Full => None,
            (true, false) => Some(Kind::OnlyN),
            (false, true) => Some(Kind::OnlyC),
            (false, false) => None,
        }
    }

    /// Every peptide that begins at one of these places.
    #[inline]
    pub fn peptides_from(&self, starts: impl Iterator<Item = usize>, mut take: impl FnMut(Occurrence)) {
        let text = &self.proteins.text[..];
        let (shortest, longest) = (usize::from(self.settings.length.min), usize::from(self.settings.length.max));
        let by_n = [false, true].map(|n| [false, true].map(|c| self.kind(n, c)));
        let mut ahead = Ahead::default();
        for start in starts {
            let by_c = by_n[usize::from(self.cuts(text[start - 1], text[start]) || self.proteins.begins_at(start))];
            if by_c[1].is_none() {
                continue;
            }
            let Some(shortest) = self.proteins.shortest_from(start).map(|len| len.max(shortest)) else { continue };
            if by_c == [None, Some(Kind::OnlyC)] {
                ahead.move_to(self, start);
                for &(end, sum) in
                    ahead.sites.iter().filter(|site| (start + shortest..=start + longest).contains(&site.0))
                {
                    let span = Span { start, len: end - start };
                    let mass = sum - ahead.behind + self.masses.of_termini(&self.proteins, span);
                    take(Occurrence { span, mass, kind: Kind::OnlyC });
                }
                continue;
            }
            let (mut sum, mut missed) = (0, 0);
            for (len, pair) in (1..=longest).zip(text[start..].windows(2)) {
                let residue = self.masses.residue.of(pair[0]);
                if residue == 0 || missed > self.settings.missed_cleavages {
                    break;
                }
                sum += residue;
                let cut = self.cuts(pair[0], pair[1]);
                if let Some(kind) = by_c[usize::from(cut || pair[1] == END)].filter(|_| len >= shortest) {
                    let span = Span { start, len };
                    take(Occurrence { span, mass: sum + self.masses.of_termini(&self.proteins, span), kind });
                }
                missed += u8::from(cut);
            }
        }
    }

    /// The kind of this stretch, if it is a peptide.
    pub fn kind_of(&self, span: Span) -> Option<Kind> {
        let lengths = usize::from(self.settings.length.min)..=usize::from(self.settings.length.max);
        let is_sound = lengths.contains(&span.len)
            && span.len >= self.proteins.shortest_from(span.start)?
            && self.proteins.letters(span).iter().all(|&letter| self.masses.residue.of(letter) != 0);
        if !is_sound || !self.settings.enzyme.is_specific() {
            return is_sound.then_some(Kind::Full);
        }
        let (text, end, ends) = (&self.proteins.text, span.start + span.len, self.proteins.ends(span));
        let n = ends.n || self.cuts(text[span.start - 1], text[span.start]);
        let kind = self.kind(n, ends.c || self.cuts(text[end - 1], text[end]))?;
        (self.missed_cleavages(span) <= self.settings.missed_cleavages).then_some(kind)
    }

    pub fn missed_cleavages(&self, span: Span) -> u8 {
        let letters = &self.proteins.text[span.start..span.start + span.len];
        letters.windows(2).filter(|pair| self.cuts(pair[0], pair[1])).count() as u8
    }
}
