//! Annotated variants as pieces of text after the proteins.
//!
//! A piece is one annotation applied to its protein, with as many residues on either side as a peptide can reach. For
//! `A5T` in `MKGGAGKPEKWWR`, with no missed cleavage, it is `XKGGTGKPEKW`: the outer residues are only flanks, and the
//! X says that the protein does not begin there. Its peptides are those that touch the change, so they include the
//! ones that a new or lost cleavage site makes. The index sees any that the proteins give too as repeats. So the cost
//! is linear in the annotations, and a peptide carries one of them.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::{digest::Digest, proteins::END};
use crate::formats::fasta::{Change, Group};

#[derive(Clone, Debug)]
pub struct Piece {
    /// Where it begins in the text.
    pub start: u32,
    /// What the annotation put there. It is empty for a deletion or a processed end.
    pub core: Range<u32>,
    pub protein: u32,
    /// Among those of its protein.
    pub annotation: u32,
}

/// A piece for each annotation, and their text, which is to follow that of the proteins.
pub fn lay_out(digest: &Digest) -> Result<(Vec<Piece>, Vec<u8>)> {
    let (proteins, mut pieces, mut text) = (&digest.proteins, Vec::new(), Vec::new());
    for (protein, number, annotation) in proteins.annotations() {
        let (residues, changed) = (proteins.residues(protein), annotation.residues());
        let (before, after) = (&residues[..changed.start], &residues[changed.end..]);
        let code;
        let (before, core, after): (&[u8], &[u8], &[u8]) = match &annotation.change {
            Change::Begin => (&[], &[], after),
            Change::End => (before, &[], &[]),
            Change::Replace(new) => match new.split_once('*') {
                Some((translated, _)) => (before, translated.as_bytes(), &[]),
                None => (before, new.as_bytes(), after),
            },
            &Change::Modify(group, accession) => {
                code = [digest.masses.codes.code(residues[changed.start], group, accession)];
                match group {
                    Group::SideChain if code == residues[changed] => continue,
                    Group::SideChain => (before, &code, after),
                    Group::Nterm => (&[], &code, after),
                    Group::Cterm => (before, &code, &[]),
                }
            }
        };
        let left = reach(digest, before.windows(2).rev()).min(before.len());
        // A peptide may begin after a methionine that the change has brought to the front.
        let skipped = usize::from(before.is_empty() && core.is_empty() && after.first() == Some(&b'M'));
        let right = (skipped + reach(digest, after[skipped..].windows(2))).min(after.len());
        let here = |text: &Vec<u8>| (proteins.text.len() + text.len()) as u32;
        let start = here(&text);
        text.extend((left < before.len()).then_some(b'X'));
        text.extend(&before[before.len() - left..]);
        let core_start = here(&text);
        text.extend(core);
        pieces.push(Piece { start, core: core_start..here(&text), protein: protein as u32, annotation: number as u32 });
        text.extend(&after[..right]);
        text.push(END);
        let size = proteins.text.len() + text.len();
        ensure!(
            u32::try_from(size).is_ok(),
            "with their annotations, the proteins pass the limit of {} residues",
            u32::MAX
        );
    }
    Ok((pieces, text))
}

/// How many residues from the change a piece must hold: one more than any peptide that touches the change can.
fn reach<'a>(digest: &Digest, bonds: impl Iterator<Item = &'a [u8]>) -> usize {
    let longest = usize::from(digest.settings.length.max);
    let mut sites = bonds.take(longest).enumerate().filter(|(_, pair)| digest.cuts(pair[0], pair[1]));
    1 + sites.nth(digest.settings.missed_cleavages.into()).map_or(longest, |(bond, _)| bond + 1)
}
