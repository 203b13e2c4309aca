//! What PEFF and UniProt's XML say of a protein beyond its sequence: variants, modifications and processed ends.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Protein, excerpt};
use crate::chemistry::{mass::residue_da, unimod};

/// Each costs about 200 bytes and a few peptides, so this bounds an entry at a few megabytes.
pub const MAX_ANNOTATIONS: usize = 20_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Annotation {
    /// The residues that it changes, from 0 and without `end`. They are none for a processed end.
    pub start: u32,
    pub end: u32,
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Change {
    /// Other residues, or none. Translation stops at a `*`.
    Replace(Box<str>),
    /// A Unimod accession. On a terminus, it says that the protein begins or ends with this residue.
    Modify(Group, u32),
    /// A processed protein begins here,
    Begin,
    /// or ends here.
    End,
}

/// The part of a residue that a modification is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Group {
    SideChain,
    Nterm,
    Cterm,
}

impl Annotation {
    pub fn residues(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// As in `A123T`, `R50*`, `K5_L7del`, `K5_L7delinsAG`, `S15+Phospho`, `start25` or `end54`.
    pub fn label(&self, sequence: &[u8]) -> String {
        let residue = |at: u32| format!("{}{}", sequence[at as usize].max(b'*') as char, at + 1);
        let stretch = || match self.end - self.start {
            1 => residue(self.start),
            _ => format!("{}_{}", residue(self.start), residue(self.end - 1)),
        };
        match &self.change {
            Change::Replace(new) if new.len() == 1 && self.end - self.start == 1 => format!("{}{new}", stretch()),
            Change::Replace(new) => format!("{}del{}{new}", stretch(), if new.is_empty() { "" } else { "ins" }),
            &Change::Modify(_, accession) => {
                format!("{}+{}", stretch(), unimod::by_accession(accession).map_or("", |entry| entry.name))
            }
            Change::Begin => format!("start{}", self.start + 1),
            Change::End => format!("end{}", self.end),
        }
    }

    /// Whether it lies within a sequence of this length, and covers as many residues as its kind must.
    pub fn is_sound(&self, length: usize) -> bool {
        let size = self.residues().len();
        self.start <= self.end
            && self.end as usize <= length
            && match &self.change {
                Change::Replace(new) => {
                    size > 0 && new.bytes().all(|letter| letter.is_ascii_uppercase() || letter == b'*')
                }
                Change::Modify(..) => size == 1,
                Change::Begin | Change::End => size == 0,
            }
    }
}

/// Gathers the annotations of one entry after another, and counts those that cannot be searched.
#[derive(Default)]
pub struct Annotator {
    found: Vec<Annotation>,
    /// Each with its number of cases, and the first.
    unknown: (usize, String),
    crowded: (usize, String),
}

impl Annotator {
    /// Positions count from 1, and both are included.
    pub fn replace(&mut self, first: u32, last: u32, new: &str) {
        let change = Change::Replace(new.to_ascii_uppercase().into());
        self.found.push(Annotation { start: first - 1, end: last, change });
    }

    pub fn modify(&mut self, position: u32, group: Group, accession: u32) {
        self.found.push(Annotation { start: position - 1, end: position, change: Change::Modify(group, accession) });
    }

    /// A cut after this many residues. Both sides of it may be found.
    pub fn cut(&mut self, after: u32) {
        self.found.extend([Change::Begin, Change::End].map(|change| Annotation { start: after, end: after, change }));
    }

    pub fn leave_out(&mut self, what: &str) {
        count(&mut self.unknown, what);
    }

    /// Gives the protein what was gathered since the last one, less what changes nothing.
    pub fn finish(&mut self, protein: &mut Protein) {
        let (sequence, mut found) = (&protein.sequence, std::mem::take(&mut self.found));
        let is_idle = |annotation: &Annotation| match &annotation.change {
            Change::Replace(new) => sequence.get(annotation.residues()) == Some(new.as_bytes()),
            Change::Modify(..) => false,
            Change::Begin | Change::End => annotation.start == 0 || annotation.start as usize >= sequence.len(),
        };
        found.retain(|annotation| !is_idle(annotation));
        let has_mass = |annotation: &Annotation| match annotation.change {
            Change::Modify(..) => residue_da(sequence[annotation.start as usize]).is_some(),
            _ => true,
        };
        for odd in found.extract_if(.., |annotation| !annotation.is_sound(sequence.len()) || !has_mass(annotation)) {
            count(&mut self.unknown, &format!("{} at {}", protein.accession, odd.end));
        }
        found.sort_unstable();
        found.dedup();
        if found.len() > MAX_ANNOTATIONS {
            count(&mut self.crowded, &protein.accession);
            found.truncate(MAX_ANNOTATIONS);
        }
        found.shrink_to_fit();
        protein.annotations = found;
    }

    pub fn warn(&self, warn: &mut dyn FnMut(String)) {
        let crowded = format!("entries of which only the first {MAX_ANNOTATIONS} annotations, the limit, are searched");
        let kinds = [(&self.unknown, "annotations without a known mass or place, left out"), (&self.crowded, &crowded)];
        for ((cases, first), kind) in kinds.into_iter().filter(|kind| kind.0.0 > 0) {
            warn(format!("{kind}: {cases} (the first is {})", excerpt(first)));
        }
    }
}

fn count((cases, first): &mut (usize, String), case: &str) {
    if *cases == 0 {
        case.clone_into(first);
    }
    *cases += 1;
}
