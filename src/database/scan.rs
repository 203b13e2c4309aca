//! Finds peptides by reading through the proteins, for digests whose index would be too large.

use super::{
    digest::Digest,
    entry::Occurrence,
    masses::{DALTON, Mass},
    proteins::{Proteins, Span},
};

/// Wanted masses are marked in cells of this width.
const CELL: Mass = DALTON / 256;

/// Every occurrence with a mass in one of these windows, and a few beside them. None if they are more than `limit`.
pub fn within(digest: &Digest, windows: &[(Mass, Mass)], limit: usize) -> Option<Vec<Occurrence>> {
    let (proteins, masses) = (&digest.proteins, &digest.masses);
    let low = windows.iter().map(|window| window.0).min().unwrap_or(0);
    let high = windows.iter().map(|window| window.1).max().unwrap_or(0);
    let longest = usize::from(digest.settings.length.max);
    let (n, c) = (masses.n.bounds(&masses.letters), masses.c.bounds(&masses.letters));
    let (least, most) = ((low - masses.water - n.1 - c.1).max(1), high - masses.water - n.0 - c.0);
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

/// Every place where these letters stand, overlapping ones too.
pub fn places_of(proteins: &Proteins, letters: &[u8]) -> impl Iterator<Item = Span> {
    let finder = memchr::memmem::Finder::new(letters);
    let after = move |from: usize| finder.find(&proteins.folded[from..]).map(|at| from + at);
    std::iter::successors(after(0), move |&at| after(at + 1)).map(|start| Span { start, len: letters.len() })
}
