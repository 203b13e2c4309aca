//! The words that mark a decoy's accession, and the accession without them.

use std::{fmt, ops::Range};

#[rustfmt::skip]
const WORDS: [&str; 13] = [
    "decoy", "rev", "reverse", "reversed", "xxx", "random", "randomized", "rnd", "shuffle", "shuffled", "shuf",
    "scrambled", "dec",
];

/// A common word for a decoy, at the start or end of an accession or of one of its `|` fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark<'a> {
    /// In small letters.
    pub word: &'static str,
    pub is_prefix: bool,
    accession: &'a str,
    /// With its separators.
    bytes: Range<usize>,
}

impl Mark<'_> {
    /// The accession without it.
    pub fn removed(&self) -> String {
        let rest = [&self.accession[..self.bytes.start], &self.accession[self.bytes.end..]].concat();
        // A mark can be a whole field, as in `rev|sp|P1`.
        if self.bytes.start == 0 { rest.trim_start_matches('|') } else { rest.trim_end_matches('|') }.to_owned()
    }

    /// False for words that begin proteins' names too: Rev, DEC1, reverse transcriptase.
    pub fn is_telling(&self) -> bool {
        !self.is_prefix || (self.word.len() > 4 && self.word != "reverse")
    }
}

impl fmt::Display for Mark<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", if self.is_prefix { "prefix" } else { "suffix" }, &self.accession[self.bytes.clone()])
    }
}

/// Whether one accession bears any common mark, for where the rest of its database cannot be seen.
pub fn looks_like_decoy(accession: &str) -> bool {
    marks(accession).next().is_some()
}

/// The accession of a decoy's target, if the decoy's bears a common mark.
pub fn unmarked(accession: &str) -> Option<String> {
    marks(accession).next().map(|mark| mark.removed())
}

/// The same for a mark that the user names, at the start or end of the accession or of one of its `|` fields.
pub fn without_mark(accession: &str, mark: &str) -> Option<String> {
    // `>Reverse >sp|P1|A` has been read as `Reverse_sp|P1|A`.
    let mark = mark.trim_start_matches('>').replace(" >", "_").replace(' ', "_");
    let cuts = accession.match_indices(&mark).map(|(at, _)| (&accession[..at], &accession[at + mark.len()..]));
    let mut at_edge = cuts
        .filter(|(left, right)| left.is_empty() || right.is_empty() || left.ends_with('|') || right.starts_with('|'));
    at_edge.next().filter(|_| !mark.is_empty()).map(|(left, right)| [left, right].concat())
}

/// Whether a description has a word for a decoy.
pub fn says_decoy(description: &str) -> bool {
    description.split(|c: char| !c.is_alphanumeric()).any(|word| known(word).is_some())
}

/// Whether a header's first word only marks the accession that is its second, as in `>REVERSED sp|P1|A`.
pub(super) fn stands_before(first: &str, second: &str) -> bool {
    let is_accession = second.contains(|c: char| c == '|' || c.is_ascii_digit());
    known(first.trim_matches(|c: char| !c.is_alphanumeric())).is_some_and(|word| word.len() > 4) && is_accession
}

fn known(word: &str) -> Option<&'static str> {
    WORDS.iter().copied().find(|known| known.eq_ignore_ascii_case(word))
}

pub fn marks(accession: &str) -> impl Iterator<Item = Mark<'_>> {
    let is_separator = |c: char| !c.is_alphanumeric();
    let mut next_at = 0;
    accession.split('|').enumerate().flat_map(move |(position, field)| {
        let (at, end_at) = (next_at, next_at + field.len());
        next_at = end_at + 1;
        // UniProt's entry names are PROTEIN_SPECIES, and REV_HV1H2 is a real protein.
        let is_entry_name = position >= 2 && field.matches('_').count() == 1;
        let start = field.trim_start_matches(is_separator);
        let first = start.split(is_separator).next().unwrap_or_default();
        let prefix = at..end_at - start[first.len()..].trim_start_matches(is_separator).len();
        let end = field.trim_end_matches(is_separator);
        let last = end.rsplit(is_separator).next().unwrap_or_default();
        let suffix = at + end[..end.len() - last.len()].trim_end_matches(is_separator).len()..end_at;
        // A word that is all of its field is no suffix to anything.
        let last = if suffix.start == at && position == 0 { "" } else { last };
        // Some tools number their decoys, as in Random_12 or DECOY12, but REV1 is a gene.
        let unnumbered = first.trim_end_matches(|c: char| c.is_ascii_digit());
        let first = if unnumbered.len() > 4 { unnumbered } else { first };
        [(true, first, prefix), (false, last, suffix)].into_iter().filter_map(move |(is_prefix, word, bytes)| {
            let word = known(word)?;
            let is_protein_name = is_entry_name && is_prefix && word.len() <= 4;
            (!is_protein_name).then_some(Mark { word, is_prefix, accession, bytes })
        })
    })
}
