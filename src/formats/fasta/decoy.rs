//! Finds out whether a database brings its own decoys, and how their accessions are marked.

use std::{collections::BTreeMap, fmt};

use super::Protein;

#[rustfmt::skip]
const WORDS: [&str; 13] = [
    "decoy", "rev", "reverse", "reversed", "xxx", "random", "randomized", "rnd", "shuffle", "shuffled", "shuf",
    "scrambled", "dec",
];
/// Decoys are made for every target. Far fewer marked entries are proteins with unlucky names, or too few for an FDR.
const MIN_DECOY_SHARE: f64 = 0.25;
/// Joined databases may use several marks, each on a smaller share.
const MIN_MARK_SHARE: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Side {
    Prefix,
    Suffix,
}

/// The words that mark a database's decoys, at the start or end of an accession or of one of its `|` fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecoyMark {
    /// Each with its spelling in the file.
    words: BTreeMap<(Side, &'static str), String>,
}

impl DecoyMark {
    pub fn marks(&self, accession: &str) -> bool {
        marks_in(accession).any(|(word, _)| self.words.contains_key(&word))
    }
}

impl fmt::Display for DecoyMark {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let described = self.words.iter().map(|((side, _), spelling)| match side {
            Side::Prefix => format!("prefix {spelling}"),
            Side::Suffix => format!("suffix {spelling}"),
        });
        formatter.write_str(&described.collect::<Vec<_>>().join(" and "))
    }
}

/// The mark of these proteins' own decoys, if they have any.
pub fn decoy_mark(proteins: &[Protein]) -> Option<DecoyMark> {
    let mut found = BTreeMap::new();
    for (word, spelling) in proteins.iter().filter_map(|protein| marks_in(&protein.accession).next()) {
        found.entry(word).or_insert((0, spelling)).0 += 1;
    }
    let share = |count: usize| count as f64 / proteins.len() as f64;
    found.retain(|_, (count, _)| share(*count) >= MIN_MARK_SHARE);
    let marked = found.values().map(|(count, _)| count).sum();
    let words = found.into_iter().map(|(word, (_, spelling))| (word, spelling.to_owned())).collect();
    (share(marked) >= MIN_DECOY_SHARE).then_some(DecoyMark { words })
}

/// Whether one accession bears any common mark, for where the rest of its database cannot be seen.
pub fn looks_like_decoy(accession: &str) -> bool {
    marks_in(accession).next().is_some()
}

fn marks_in(accession: &str) -> impl Iterator<Item = ((Side, &'static str), &str)> {
    let is_separator = |c: char| !c.is_alphanumeric();
    accession.split('|').enumerate().flat_map(move |(position, field)| {
        // UniProt's entry names are PROTEIN_SPECIES, and REV_HV1H2 is a real protein.
        let is_entry_name = position >= 2 && field.matches('_').count() == 1;
        let start = field.trim_start_matches(is_separator);
        let first = start.split(is_separator).next().unwrap_or_default();
        let prefix = &field[..field.len() - start[first.len()..].trim_start_matches(is_separator).len()];
        let end = field.trim_end_matches(is_separator);
        let last = end.rsplit(is_separator).next().unwrap_or_default();
        let suffix = &field[end[..end.len() - last.len()].trim_end_matches(is_separator).len()..];
        // Some tools number their decoys, as in Random_12 or DECOY12, but REV1 is a gene.
        let unnumbered = first.trim_end_matches(|c: char| c.is_ascii_digit());
        let first = if unnumbered.len() > 4 { unnumbered } else { first };
        let ends = [(Side::Prefix, first, prefix), (Side::Suffix, last, suffix)];
        ends.into_iter().filter_map(move |(side, word, spelling)| {
            let word = *WORDS.iter().find(|known| known.eq_ignore_ascii_case(word))?;
            let is_protein_name = is_entry_name && side == Side::Prefix && word.len() <= 4;
            (!is_protein_name).then_some(((side, word), spelling))
        })
    })
}
