//! Reads protein sequences from FASTA, and with their annotations from PEFF and UniProt's XML.
//!
//! A database that is half read gives wrong answers that look right, so damage here is an error, not a skipped entry.

mod annotation;
mod decoy;
mod header;
mod known;
mod peff;
mod uniprot;

use std::{io::BufRead, path::Path};

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashSet;

use self::peff::Peff;
use super::text::{self, Lines, excerpt};
pub use annotation::{Annotation, Change, Group};
pub use decoy::{Mark, looks_like_decoy, marks, says_decoy, unmarked, without_mark};

/// Longer than any title or notice above the first header. A file that goes on without one is something else.
const MAX_PREAMBLE_LINES: usize = 20;
const MAX_ACCESSION_BYTES: usize = 4096;
/// A shorter sequence could be all A, C, G and T by chance.
const MIN_GENE_LETTERS: usize = 30;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Protein {
    /// The first word of the header.
    pub accession: String,
    /// Upper-case letters, and `*` where translation stopped inside the entry. Never empty.
    pub sequence: Vec<u8>,
    /// Empty where the file gives none, as `gene` is.
    pub description: String,
    pub gene: String,
    /// Rising, and each within the sequence.
    pub annotations: Vec<Annotation>,
}

impl Protein {
    pub fn new(accession: impl Into<String>, sequence: impl Into<Vec<u8>>) -> Self {
        Self { accession: accession.into(), sequence: sequence.into(), ..Self::default() }
    }
}

/// Every protein of a file, in its order. Errors and warnings name the file.
pub fn read(path: &Path, warn: &mut dyn FnMut(String)) -> Result<Vec<Protein>> {
    let mut warn = |message| warn(format!("{}: {message}", path.display()));
    parse(text::open(path)?, &mut warn).with_context(|| format!("cannot read proteins from {}", path.display()))
}

fn parse(mut text: impl BufRead, warn: &mut dyn FnMut(String)) -> Result<Vec<Protein>> {
    let is_xml = text.fill_buf()?.trim_ascii_start().starts_with(b"<");
    review(if is_xml { uniprot::parse(text, warn)? } else { entries(Lines::new(text), warn)? }, warn)
}

fn entries(mut lines: Lines<impl BufRead>, warn: &mut dyn FnMut(String)) -> Result<Vec<Protein>> {
    let mut peff = pass_preamble(&mut lines, warn)?;
    let (mut proteins, mut sequence, mut unnamed, mut unread) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    // The last header with its line, until its sequence has ended.
    let mut open: Option<(u64, String)> = None;
    loop {
        lines.take_while(|text| take_plain_line(text, &mut sequence));
        let number = lines.number() + 1;
        let next = match lines.next_line()? {
            None => None,
            Some(line) => match take_line(line, &mut sequence).with_context(|| format!("line {number}"))? {
                None => continue,
                Some(header) if line.trim_start().starts_with('"') => Some((number, header::unquoted(header))),
                Some(header) => Some((number, header.to_owned())),
            },
        };
        if let Some((number, header)) = std::mem::replace(&mut open, next) {
            let stops = sequence.iter().rev().take_while(|&&letter| letter == b'*').count();
            let mut protein =
                Protein { sequence: sequence[..sequence.len() - stops].to_vec(), ..header::parse(&header) };
            ensure!(
                protein.accession.len() <= MAX_ACCESSION_BYTES,
                "line {number}: the header's first word is longer than the limit of {MAX_ACCESSION_BYTES} bytes"
            );
            if protein.accession.is_empty() {
                protein.accession = format!("unnamed_{}", proteins.len() + 1);
                unnamed.push(protein.accession.clone());
            }
            match &mut peff {
                Some(peff) => {
                    peff.annotate(&mut protein, &header, sequence.len()).with_context(|| format!("line {number}"))?
                }
                None => unread.extend(peff::next_key(&header).map(|_| protein.accession.clone())),
            }
            proteins.push(protein);
        }
        sequence.clear();
        if open.is_none() {
            break;
        }
    }
    warn_of(unnamed.iter(), "headers without a name, named by their position", warn);
    warn_of(unread.iter(), "headers with PEFF's keys, not read since the file does not begin with `# PEFF 1.0`", warn);
    peff.inspect(|peff| peff.warn(proteins.len(), warn));
    Ok(proteins)
}

/// Reads up to the first header, and finds out whether the file is PEFF.
fn pass_preamble(lines: &mut Lines<impl BufRead>, warn: &mut dyn FnMut(String)) -> Result<Option<Peff>> {
    let (mut passed, mut peff) = (Vec::new(), None::<Peff>);
    loop {
        let number = lines.number() + 1;
        let Some(line) = lines.next_line()? else { break };
        let line = line.trim().trim_start_matches('"');
        if line.starts_with('>') {
            lines.put_back();
            warn_of(passed.iter(), "lines above the first header, left out", warn);
            return Ok(peff);
        }
        match (line.strip_prefix('#'), &mut peff) {
            (Some(comment), Some(peff)) => peff.take_comment(comment),
            (Some(comment), None) => peff = Peff::opened_by(comment).with_context(|| format!("line {number}"))?,
            (None, _) if line.is_empty() || line.starts_with(';') => {}
            (None, _) => {
                passed.push(line.to_owned());
                if line.starts_with('<') || passed.len() > MAX_PREAMBLE_LINES {
                    break;
                }
            }
        }
    }
    match passed.first() {
        Some(line) if line.starts_with('<') => bail!("{}", uniprot::NOT_UNIPROT),
        Some(line) => bail!("it is not FASTA: it starts with {}, not with a `>` header", excerpt(line)),
        None => bail!("it is empty"),
    }
}

/// The fast path: a whole line of nothing but capitals.
fn take_plain_line(text: &[u8], sequence: &mut Vec<u8>) -> Option<usize> {
    let line = &text[..memchr::memchr(b'\n', text)?];
    // A fold has no early exit, and so is vectorised.
    line.iter().fold(true, |plain, byte| plain & byte.is_ascii_uppercase()).then(|| {
        sequence.extend_from_slice(line);
        line.len() + 1
    })
}

/// Takes the residues of any line, and returns its header. Files joined with `cat` can have both on one line.
fn take_line<'a>(line: &'a str, sequence: &mut Vec<u8>) -> Result<Option<&'a str>> {
    for (at, letter) in line.char_indices() {
        match letter {
            '>' => return Ok(Some(&line[at + 1..])),
            ';' | '#' => break,
            'A'..='Z' | 'a'..='z' | '*' => sequence.push(letter.to_ascii_uppercase() as u8),
            // Position numbers, alignment gaps, and what a spreadsheet puts around a cell.
            '0'..='9' | '-' | '.' | '"' | '\u{200b}' => {}
            ',' if line[at..].bytes().all(|byte| byte == b',') => break,
            _ if letter.is_whitespace() => {}
            _ => bail!("{letter:?} is not an amino acid, in {}", excerpt(line)),
        }
    }
    Ok(None)
}

/// The checks that need every entry.
fn review(mut proteins: Vec<Protein>, warn: &mut dyn FnMut(String)) -> Result<Vec<Protein>> {
    let empty: Vec<_> = proteins.extract_if(.., |protein| protein.sequence.is_empty()).collect();
    ensure!(!proteins.is_empty(), "it has headers but no sequence");
    warn_of(empty.iter().map(|protein| &protein.accession), "entries without a sequence, left out", warn);

    let genes: Vec<_> = proteins.iter().filter(|protein| is_gene(&protein.sequence)).collect();
    let gene_letters: usize = genes.iter().map(|gene| gene.sequence.len()).sum();
    let letters: usize = proteins.iter().map(|protein| protein.sequence.len()).sum();
    ensure!(gene_letters * 10 < letters * 9, "it holds nucleotide sequences, not proteins; translate them first");
    warn_of(genes.iter().map(|gene| &gene.accession), "entries that look like nucleotides, read as proteins", warn);

    let mut seen = FxHashSet::default();
    let repeats = proteins.iter().map(|protein| &protein.accession).filter(|&accession| !seen.insert(accession));
    warn_of(repeats, "entries that repeat an accession, all kept", warn);
    Ok(proteins)
}

fn is_gene(sequence: &[u8]) -> bool {
    // One letter in twenty may be an ambiguity code.
    let mut others = sequence.iter().filter(|letter| !matches!(letter, b'A' | b'C' | b'G' | b'T' | b'U' | b'N'));
    sequence.len() >= MIN_GENE_LETTERS
        && others.nth(sequence.len() / 20).is_none()
        && b"ACG".iter().all(|base| sequence.contains(base))
}

/// One warning for all cases of a kind.
fn warn_of<'a>(mut cases: impl Iterator<Item = &'a String>, kind: &str, warn: &mut dyn FnMut(String)) {
    if let Some(first) = cases.next() {
        warn(format!("{kind}: {} (the first is {})", 1 + cases.count(), excerpt(first)));
    }
}

#[cfg(test)]
mod tests;
