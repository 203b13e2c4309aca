//! Finds a peptide in the proteins without reading them all, where there is no index of peptides.
//!
//! Every few places of the text are listed by the short word that stands there. A peptide is long enough to hold one
//! listed word wherever it stands.

use super::proteins::{Proteins, Span};

/// Longer words have fewer places each, but must be listed at more places.
const WORD: usize = 5;

pub struct Words {
    size: usize,
    stride: usize,
    /// Where the places of each hash begin, and the last ones end. Its length less one is a power of two.
    starts: Vec<u32>,
    places: Vec<u32>,
}

fn hash(word: &[u8], hashes: usize) -> usize {
    let number = word.iter().fold(0, |number, &letter| number << 8 | u64::from(letter));
    (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (hashes - 1)
}

impl Words {
    /// For peptides of at least this many residues.
    pub fn new(proteins: &Proteins, shortest: usize) -> Self {
        let (size, text) = (WORD.min(shortest), &proteins.folded);
        let stride = shortest - size + 1;
        let hashes = (text.len() / stride / 16).next_power_of_two();
        let words = || text.windows(size).enumerate().step_by(stride).map(|(at, word)| (at, hash(word, hashes)));
        let mut starts = vec![0; hashes + 1];
        words().for_each(|(_, hash)| starts[hash] += 1);
        (1..=hashes).for_each(|hash| starts[hash] += starts[hash - 1]);
        let mut places = vec![0; starts[hashes] as usize];
        for (at, hash) in words() {
            starts[hash] -= 1;
            places[starts[hash] as usize] = at as u32;
        }
        Self { size, stride, starts, places }
    }

    /// Every place where these folded letters stand, rising, overlapping ones too. They must not be too few.
    pub fn places_of(&self, proteins: &Proteins, letters: &[u8]) -> Vec<Span> {
        let mut found = Vec::new();
        for (offset, word) in letters.windows(self.size).take(self.stride).enumerate() {
            let hash = hash(word, self.starts.len() - 1);
            let listed = &self.places[self.starts[hash] as usize..self.starts[hash + 1] as usize];
            let starts = listed.iter().filter_map(|&at| (at as usize).checked_sub(offset));
            found.extend(starts.filter(|&start| proteins.folded[start..].starts_with(letters)));
        }
        found.sort_unstable();
        found.into_iter().map(|start| Span { start, len: letters.len() }).collect()
    }
}
