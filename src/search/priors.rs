//! Shares out the false hits that an E-value allows among the classes and kinds of a spectrum's candidates.

use crate::candidates::{Class, Count, Found, Kind};

/// The share of a semi-specific search's false hits that each kind of peptide is allowed.
const KIND_SHARES: [f64; 3] = [0.5, 0.25, 0.25];
/// The same for each class. A larger share finds more of that class, and raises the others' E-values in proportion:
/// these cost a plain peptide at most a factor of 1.35. Unseen precursors compete only with further envelopes.
const CLASS_SHARES: [f64; Class::ALL.len()] = [1.0, 0.1, 0.25, 0.5];

/// For each class and kind: N, and the logarithm of the factor on its P-values, which is -∞ where there are none.
pub type Priors = [[(Option<u64>, f64); 3]; Class::ALL.len()];

/// Half-specific, variant and shifted peptides are many and seldom right. Weighting each one's P by the numbers of its
/// like over their share favours the likely ones, and leaves the expected number of false hits at E or better equal to E.
pub fn priors(found: &Found, as_in_paper: bool) -> Priors {
    let mut counts = found.pruned;
    found.candidates.iter().for_each(|candidate| counts[candidate.class as usize][candidate.kind as usize] += 1);
    let all: u64 = counts.iter().flatten().sum();
    let share = |class: usize, kind: usize| CLASS_SHARES[class] * KIND_SHARES[kind];
    let shares: f64 =
        (0..3 * counts.len()).filter(|at| counts[at / 3][at % 3] > 0).map(|at| share(at / 3, at % 3)).sum();
    let only_c: u64 = counts.iter().map(|kinds| kinds[Kind::OnlyC as usize]).sum();
    Class::ALL.map(|class| {
        Kind::ALL.map(|kind| {
            let count = counts[class as usize][kind as usize];
            let (listed, factor) = match kind {
                Kind::Full | Kind::OnlyN if as_in_paper => (all - only_c, 1.0),
                Kind::OnlyC if as_in_paper => (all, 1.0),
                _ => (all, count as f64 / all as f64 * shares / share(class as usize, kind as usize)),
            };
            match found.count {
                _ if count == 0 => (None, f64::NEG_INFINITY),
                Count::All => (Some(listed), factor.ln()),
                Count::Half => (Some(listed.div_ceil(2)), factor.ln()),
                Count::Given(given) => (Some(given), 0.0),
                Count::Unknown => (None, 0.0),
            }
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::candidates::{Candidate, Key};

    #[test]
    fn the_false_hits_that_all_classes_allow_add_up_to_the_evalue() {
        let counts =
            [(Class::Plain, Kind::Full, 40), (Class::Plain, Kind::OnlyN, 700), (Class::Shifted, Kind::Full, 9)];
        let one = |class, kind| Candidate { key: Key(0, 0), mass_da: 0.0, charge: 2, isotope_error: 0, kind, class };
        let candidates = counts.iter().flat_map(|&(class, kind, count)| vec![one(class, kind); count]).collect();
        let priors =
            priors(&Found { candidates, count: Count::All, pruned: [[0; 3], [0; 3], [99_991, 0, 0], [0; 3]] }, false);
        // A candidate has E ≤ 1 with the probability 1 / (N · factor).
        let allowed = counts.map(|(class, kind, count)| {
            let (all, ln_factor) = priors[class as usize][kind as usize];
            let count = if class == Class::Shifted { 100_000 } else { count };
            count as f64 / (all.unwrap() as f64 * ln_factor.exp())
        });
        assert!((allowed.iter().sum::<f64>() - 1.0).abs() < 1e-9 && allowed[0] > allowed[1], "{allowed:?}");
    }
}
