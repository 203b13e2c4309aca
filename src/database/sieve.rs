//! A quick way through all stretches of the proteins, to those that weigh what is wanted.
//!
//! A stretch weighs the difference of two running sums. Those are kept to 1/128 Da in 16 bits, so they wrap at 512 Da,
//! and one vector instruction tries 16 starts. Each block of starts also knows what its stretches of each length weigh
//! at least and at most, which leaves about five lengths to try. What passes is weighed exactly. `scan::walk` does the
//! same one stretch at a time.

use std::ops::RangeInclusive;

use fearless_simd::{Level, dispatch};

use super::{
    digest::Digest,
    masses::{DALTON, Mass},
    proteins::Span,
};

/// Finer units let fewer stretches through by rounding, and more by wrapping.
const UNIT_BITS: u32 = DALTON.ilog2() - 7;
/// Smaller blocks leave fewer lengths to try, and take more memory and more time to pass over.
const BLOCK: usize = 512;
/// So many starts are tried at once, and one by one only if any passes.
const LANES: usize = 64;

pub struct Sieve {
    /// The mass of the text before each place, and beyond its end for as far as a block reads.
    sums: Vec<u16>,
    lengths: RangeInclusive<usize>,
    /// For each block and length, whole daltons that no stretch is below, and that none is above.
    bounds: Vec<[i32; 2]>,
}

impl Sieve {
    pub fn new(digest: &Digest) -> Self {
        let (text, length) = (&digest.proteins.folded, digest.settings.length);
        let lengths = usize::from(length.min)..=usize::from(length.max);
        let mass = |at: usize| text.get(at).map_or(0, |&letter| digest.masses.residue.of(letter));
        let running = |places: std::ops::Range<usize>| {
            places.scan(0, |sum: &mut Mass, at| Some(std::mem::replace(sum, sum.wrapping_add(mass(at)))))
        };
        let size = text.len().next_multiple_of(BLOCK) + lengths.end();
        let sums = running(0..size).map(|sum| (sum >> UNIT_BITS) as u16).collect();
        let (mut bounds, mut daltons) = (Vec::new(), Vec::new());
        for first in (0..text.len()).step_by(BLOCK) {
            daltons.clear();
            daltons.extend(running(first..first + BLOCK + lengths.end()).map(|sum| (sum / DALTON) as i32));
            dispatch!(Level::new(), _simd => for len in lengths.clone() {
                let stretches = daltons[len..].iter().zip(&daltons[..BLOCK]).map(|(end, start)| end - start);
                let (least, most) = stretches.fold((i32::MAX, 0), |(least, most), da| (da.min(least), da.max(most)));
                bounds.push([least - 1, most + 1]);
            });
        }
        Self { sums, lengths, bounds }
    }

    /// Hands on each stretch whose residues weigh within one of these windows, which must not overlap, with that
    /// weight. Its ends may be anywhere. It stops, and is false, once `take` is.
    pub fn sift(&self, digest: &Digest, windows: &[(Mass, Mass)], mut take: impl FnMut(Span, Mass) -> bool) -> bool {
        let (text, mut passed) = (&digest.proteins.folded, Vec::new());
        for (block, bounds) in self.bounds.chunks(self.lengths.clone().count()).enumerate() {
            dispatch!(Level::new(), _simd => self.pass(block * BLOCK, bounds, windows, &mut passed));
            for (span, (low, high)) in passed.drain(..) {
                let Some(letters) = text.get(span.start..span.start + span.len) else { continue };
                let mass = letters.iter().map(|&letter| digest.masses.residue.of(letter)).sum();
                if (low..=high).contains(&mass) && !take(span, mass) {
                    return false;
                }
            }
        }
        true
    }

    /// The stretches of one block that may lie in a window, each with that window.
    #[inline(always)]
    fn pass(
        &self,
        first: usize,
        bounds: &[[i32; 2]],
        windows: &[(Mass, Mass)],
        passed: &mut Vec<(Span, (Mass, Mass))>,
    ) {
        for &(low, high) in windows {
            let (low_da, high_da) = (low >> DALTON.ilog2(), high >> DALTON.ilog2());
            let width = ((high >> UNIT_BITS) + 1 - (low >> UNIT_BITS)).min(u16::MAX.into()) as u16;
            let above = |(end, start): (&u16, &u16)| end.wrapping_sub(*start).wrapping_sub((low >> UNIT_BITS) as u16);
            for (len, &[least, most]) in self.lengths.clone().zip(bounds) {
                if high_da < least.into() || low_da > most.into() {
                    continue;
                }
                let [starts, ends] = [first, first + len].map(|at| self.sums[at..at + BLOCK].as_chunks::<LANES>().0);
                for (chunk, (ends, starts)) in ends.iter().zip(starts).enumerate() {
                    if ends.iter().zip(starts).map(above).fold(u16::MAX, u16::min) <= width {
                        let lanes = ends.iter().zip(starts).map(above).enumerate().filter(|lane| lane.1 <= width);
                        let span = |lane| Span { start: first + chunk * LANES + lane, len };
                        passed.extend(lanes.map(|(lane, _)| (span(lane), (low, high))));
                    }
                }
            }
        }
    }
}
