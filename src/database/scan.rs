//! Finds peptides by reading through the proteins, for digests whose index would be too large.

use std::sync::OnceLock;

use super::{
    bands::Bands,
    digest::Digest,
    entry::Occurrence,
    masses::{DALTON, Mass},
    proteins::Span,
    sieve::Sieve,
    words::Words,
};

/// Wanted masses are marked in cells of this width.
const CELL: Mass = DALTON / 256;

/// The sieve's time grows with the windows, and that of the walk does not. They take as long at about this many.
const MAX_SIFTED_WINDOWS: usize = 48;

/// What speeds a scan up. Each part is made when it is first needed, so a search with an index pays nothing.
pub struct Scanner {
    pub(super) bands: Bands,
    sieve: OnceLock<Sieve>,
    words: OnceLock<Words>,
}

impl Scanner {
    /// Its lists of stretches may take so many bytes.
    pub fn new(room_bytes: usize) -> Self {
        Self { bands: Bands::new(room_bytes), sieve: OnceLock::new(), words: OnceLock::new() }
    }

    /// Every occurrence with a mass in one of these windows, and a few beside them. None if they are more than `limit`.
    pub fn within(&self, digest: &Digest, windows: &[(Mass, Mass)], limit: usize) -> Option<Vec<Occurrence>> {
        let of_residues = without_termini(digest, windows);
        if of_residues.len() > MAX_SIFTED_WINDOWS {
            return walk(digest, windows, limit);
        }
        let mut found = Vec::new();
        let mut take = |span: Span, sum| {
            let is_inside = span.start > 0 && span.start + span.len < digest.proteins.text.len();
            if is_inside && let Some(kind) = digest.kind_of(span) {
                found.push(Occurrence { span, mass: sum + digest.masses.of_termini(&digest.proteins, span), kind });
            }
            found.len() <= limit
        };
        let rest = self.bands.sift(digest, &of_residues, &mut take)?;
        let is_whole = rest.is_empty() || self.sieve.get_or_init(|| Sieve::new(digest)).sift(digest, &rest, take);
        is_whole.then_some(found)
    }

    /// Every place where the folded letters of a peptide stand, rising.
    pub fn places_of(&self, digest: &Digest, letters: &[u8]) -> Vec<Span> {
        let words = self.words.get_or_init(|| Words::new(&digest.proteins, digest.settings.length.min.into()));
        words.places_of(&digest.proteins, letters)
    }
}

/// What the residues alone may weigh, as windows that do not overlap.
fn without_termini(digest: &Digest, windows: &[(Mass, Mass)]) -> Vec<(Mass, Mass)> {
    let masses = &digest.masses;
    let (of_n, of_c) = (masses.n.distinct(&masses.letters), masses.c.distinct(&masses.letters));
    let termini = of_n.iter().flat_map(|n| of_c.iter().map(move |c| masses.water + n + c));
    let mut all =
        Vec::from_iter(termini.flat_map(|ends| windows.iter().map(move |(low, high)| (low - ends, high - ends))));
    all.sort_unstable();
    all.dedup_by(|next, kept| {
        let overlaps = next.0 <= kept.1;
        if overlaps {
            kept.1 = kept.1.max(next.1);
        }
        overlaps
    });
    all
}

/// What `Scanner::within` gives, found by weighing each stretch of about the right mass.
pub fn walk(digest: &Digest, windows: &[(Mass, Mass)], limit: usize) -> Option<Vec<Occurrence>> {
    let (proteins, masses) = (&digest.proteins, &digest.masses);
    let low = windows.iter().map(|window| window.0).min().unwrap_or(0);
    let high = windows.iter().map(|window| window.1).max().unwrap_or(0);
    let longest = usize::from(digest.settings.length.max);
    let (n, c) = (masses.n.distinct(&masses.letters), masses.c.distinct(&masses.letters));
    let (least, most) =
        ((low - masses.water - n[n.len() - 1] - c[c.len() - 1]).max(1), high - masses.water - n[0] - c[0]);
    if masses.letters.iter().all(|&letter| masses.residue.of(letter) * (longest as Mass) < least) {
        return Some(Vec::new());
    }
    let mut wanted = vec![false; ((high - low) / CELL) as usize + 1];
    for window in windows {
        wanted[((window.0 - low) / CELL) as usize..=((window.1 - low) / CELL) as usize].fill(true);
    }

    let text = &proteins.folded[..];
    let mut found = Vec::new();
    // `sum` weighs `text[start..end]`, the shortest stretch from `start` that is heavy enough.
    let (mut end, mut sum) = (1, 0);
    for start in 1..text.len() {
        while sum < least && end + 1 < text.len() {
            sum += masses.residue.of(text[end]);
            end += 1;
        }
        if sum < least {
            break;
        }
        let (mut span, mut longer) = (Span { start, len: end - start }, sum);
        while longer <= most && span.len <= longest && start + span.len < text.len() {
            let mass = longer + masses.of_termini(proteins, span);
            if mass >= low
                && wanted.get(((mass - low) / CELL) as usize) == Some(&true)
                && let Some(kind) = digest.kind_of(span)
            {
                if found.len() == limit {
                    return None;
                }
                found.push(Occurrence { span, mass, kind });
            }
            longer += masses.residue.of(text[start + span.len]);
            span.len += 1;
        }
        sum -= masses.residue.of(text[start]);
    }
    Some(found)
}
