//! Tells from sequences alone which proteins were made from others, by reversing or shuffling them.

use crate::formats::fasta::Protein;

/// Shorter sequences can have the same residues by chance, or by design in a peptide library.
pub const MIN_TELLING_RESIDUES: usize = 30;
/// A protein is compared with so many others of its composition. More would only slow a library of permutations.
const MAX_COMPARED: usize = 8;
/// So many words of a sequence are sought in another. More tell short reversals from shuffles better, and take longer.
const PROBES: usize = 24;

/// Another protein with the same residues in another order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Twin {
    pub at: usize,
    pub is_reversal: bool,
}

/// For each protein its twins, in the proteins' order.
pub fn twins(proteins: &[Protein]) -> Vec<Vec<Twin>> {
    let weights: [u64; 256] = std::array::from_fn(|letter| xxhash_rust::xxh3::xxh3_64(&[letter as u8]));
    let composition = |protein: &Protein| {
        protein.sequence.iter().fold(0u64, |sum, &letter| sum.wrapping_add(weights[usize::from(letter)]))
    };
    let mut keyed: Vec<(u64, &[u8], usize)> =
        proteins.iter().enumerate().map(|(at, protein)| (composition(protein), &protein.sequence[..], at)).collect();
    keyed.sort_unstable();
    let mut twins = vec![Vec::new(); proteins.len()];
    for family in keyed.chunk_by(|a, b| a.0 == b.0).filter(|family| family.len() > 1) {
        let copies = Vec::from_iter(family.chunk_by(|a, b| a.1 == b.1).take(MAX_COMPARED));
        for &(_, sequence, at) in family {
            for others in copies.iter().filter(|others| others[0].1 != sequence) {
                let is_reversal = is_reversal(sequence, others[0].1) || is_reversal(others[0].1, sequence);
                twins[at].extend(others.iter().take(MAX_COMPARED).map(|other| Twin { at: other.2, is_reversal }));
            }
            twins[at].sort_unstable_by_key(|twin| twin.at);
        }
    }
    twins
}

/// Whether one is the other read backwards, as a whole or peptide by peptide. Then most of its short words stand in
/// the other backwards, and few forwards. In a shuffle both are rare, and in a repeat both are common.
fn is_reversal(one: &[u8], other: &[u8]) -> bool {
    if one.iter().eq(other.iter().rev()) {
        return true;
    }
    if one.len() < MIN_TELLING_RESIDUES {
        return false;
    }
    // A long protein holds too many words of four by chance.
    let size = if one.len() < 2000 { 4 } else { 5 };
    let (mut backwards, mut forwards) = (0, 0);
    for probe in 0..PROBES {
        let word = &one[probe * (one.len() - size) / (PROBES - 1)..][..size];
        let mut reversed = [0; 5];
        reversed.iter_mut().zip(word.iter().rev()).for_each(|(to, from)| *to = *from);
        if memchr::memmem::find(other, &reversed[..size]).is_some() {
            backwards += 1;
            forwards += usize::from(memchr::memmem::find(other, word).is_some());
        }
    }
    4 * (backwards - forwards) >= PROBES && backwards >= 3 * forwards
}
