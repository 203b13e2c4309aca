//! Lists of the stretches in the bands of mass that a scan is often asked for.
//!
//! The sieve reads all proteins for each spectrum. A band's list names only where its stretches start, in four bytes
//! each and in order of mass, and takes as long to make as some tens of scans. So a band is listed once it has been
//! scanned that often, while there is room. Which bands are listed changes the time, and no result.

use std::sync::{
    OnceLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::{
    digest::Digest,
    masses::{DALTON, Mass},
    proteins::Span,
};

/// Each band costs two passes over the proteins. Wider ones need fewer passes, and list more that is not asked for.
const BAND: Mass = 128 * DALTON;
const BANDS: usize = 64;
/// A window's first and last bins hold stretches that do not fit. With finer bins, making the list leaves the cache.
const BIN: Mass = DALTON / 256;
const SCANS_BEFORE_LISTING: usize = 16;

type Window = (Mass, Mass);

pub struct Bands {
    /// For each, how often it was asked for, and its list.
    bands: [(AtomicUsize, OnceLock<List>); BANDS],
    room_bytes: AtomicUsize,
}

struct List {
    /// Where each bin begins among the starts, and the last one ends.
    bins: Vec<u32>,
    starts: Vec<u32>,
}

impl Bands {
    pub fn new(room_bytes: usize) -> Self {
        Self { bands: std::array::from_fn(|_| Default::default()), room_bytes: room_bytes.into() }
    }

    /// Hands on the stretches of the listed parts of these windows, as `Sieve::sift` does, and gives the other parts.
    /// None once `take` is false.
    pub fn sift(
        &self,
        digest: &Digest,
        windows: &[Window],
        mut take: impl FnMut(Span, Mass) -> bool,
    ) -> Option<Vec<Window>> {
        let mut unlisted: Vec<Window> = Vec::new();
        for &(mut low, high) in windows {
            low = low.max(1);
            while low <= high {
                let band = (low / BAND) as usize;
                let top = if band < BANDS { high.min(low | (BAND - 1)) } else { high };
                match (self.list(digest, band), unlisted.last_mut()) {
                    (Some(list), _) => list.sift(digest, (low, top), &mut take).then_some(())?,
                    (None, Some(last)) if last.1 + 1 == low => last.1 = top,
                    (None, _) => unlisted.push((low, top)),
                }
                low = top + 1;
            }
        }
        Some(unlisted)
    }

    /// While one thread makes a list, the others go on scanning.
    fn list(&self, digest: &Digest, band: usize) -> Option<&List> {
        let (asked, list) = self.bands.get(band)?;
        if list.get().is_none() && asked.fetch_add(1, Relaxed) == SCANS_BEFORE_LISTING {
            let reserve =
                |bytes| self.room_bytes.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes)).is_ok();
            let made = List::new(digest, band as Mass * BAND, reserve)?;
            list.get_or_init(|| made);
        }
        list.get()
    }

    #[cfg(test)]
    pub fn listed(&self) -> usize {
        self.bands.iter().filter(|band| band.1.get().is_some()).count()
    }
}

impl List {
    fn new(digest: &Digest, from: Mass, reserve: impl Fn(usize) -> bool) -> Option<Self> {
        let mut bins = vec![0u32; (BAND / BIN) as usize + 1];
        stretches(digest, from, |bin, _| bins[bin] += 1);
        let count: usize = bins.iter().map(|&count| count as usize).sum();
        reserve(count * size_of::<u32>()).then_some(())?;
        (1..bins.len()).for_each(|bin| bins[bin] += bins[bin - 1]);
        let mut starts = bytemuck::allocation::try_zeroed_vec(count).ok()?;
        stretches(digest, from, |bin, start| {
            bins[bin] -= 1;
            starts[bins[bin] as usize] = start as u32;
        });
        Some(Self { bins, starts })
    }

    /// The window must lie within the band.
    fn sift(&self, digest: &Digest, (low, high): Window, take: &mut impl FnMut(Span, Mass) -> bool) -> bool {
        let (proteins, usual) = (&digest.proteins, usize::from(digest.settings.length.min));
        for floor in (low / BIN..=high / BIN).map(|bin| bin * BIN) {
            let bin = (floor % BAND / BIN) as usize;
            let starts = &self.starts[self.bins[bin] as usize..self.bins[bin + 1] as usize];
            for &start in proteins.fetching(starts, |&start| Span { start: start as usize, len: usual }) {
                // Only one length can end in the bin.
                let (mut span, mut mass) = (Span { start: start as usize, len: 0 }, 0);
                while mass < floor.max(1) {
                    mass += digest.masses.residue.of(proteins.folded[span.start + span.len]);
                    span.len += 1;
                }
                if (low..=high).contains(&mass) && !take(span, mass) {
                    return false;
                }
            }
        }
        true
    }
}

/// The bin and the start of each stretch of an allowed length in the band that begins at this mass.
#[inline(always)]
fn stretches(digest: &Digest, from: Mass, mut take: impl FnMut(usize, usize)) {
    let (shortest, longest) = (usize::from(digest.settings.length.min), usize::from(digest.settings.length.max));
    let (weigh, mut first, mut sums) = (|letter: u8| digest.masses.residue.of(letter), 0, Vec::new());
    for run in digest.proteins.folded.split(|&letter| weigh(letter) == 0) {
        sums.clear();
        sums.push(0);
        sums.extend(run.iter().scan(0, |sum: &mut Mass, &letter| {
            *sum += weigh(letter);
            Some(*sum)
        }));
        // Each end has few starts in the band, and each start few ends, so both move on together.
        let mut end = 0;
        for (start, before) in sums.iter().enumerate() {
            let floor = before + from;
            end = end.max(start + shortest);
            while sums.get(end).is_some_and(|&sum| sum < floor) {
                end += 1;
            }
            let ends = sums.get(end..sums.len().min(start + longest + 1)).unwrap_or_default();
            for above in ends.iter().map(|sum| sum - floor).take_while(|&above| above < BAND) {
                take((above / BIN) as usize, first + start);
            }
        }
        first += run.len() + 1;
    }
}
