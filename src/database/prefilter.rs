//! The few peptides of a wide window that a spectrum speaks for, and the number of all.
//!
//! Scoring a candidate in full takes a key, a path and two look-ups of eight lanes for each bond. Here each unmodified
//! peptide only adds up a byte for each of a few fragments, with its decoy in the same pass, and the best go on. The
//! twin in the tests weighs every candidate's spelling.

use super::{
    Database, Decoying,
    entry::{Entry, Step},
    lookup::{self, Precursor},
    masses::{ByLetter, to_da},
};
use crate::candidates::{Candidate, Class, Prefilter, Query};

/// So many entries are fetched from memory together.
const BATCH: usize = 64;

/// The plain candidates under one charge that pass, and how many did not. None where there is no index.
pub fn candidates(
    database: &Database,
    query: &Query,
    prefilter: &Prefilter,
    with_modified: bool,
) -> Option<(Vec<Candidate>, u64)> {
    let (index, digest) = (database.index.as_ref()?, &database.digest);
    let (precursor, proteins, masses) = (Precursor::new(query, query.charges[0]), &digest.proteins, &digest.masses);
    let (unmodified, modified) = digest.variable.combinations.split_first()?;
    let ticks = |da: &dyn Fn(u8) -> f64| ByLetter::only(&masses.letters, |letter| Prefilter::ticks(da(letter)));
    let steps = ticks(&|letter| masses.residue_da.of(letter));
    let ends = [&masses.n, &masses.c]
        .map(|end| ticks(&|letter| masses.residue_da.of(letter) + to_da(end.shift(letter, false))));
    let with_decoys = database.decoying == Decoying::Generated;

    let (mut weighed, mut count) = (Vec::new(), 0);
    let entries = precursor.windows_for(unmodified).map(|(low, high)| index.between(Step::of(low), Step::of(high)));
    for entries in entries.flat_map(|entries| entries.chunks(BATCH)) {
        proteins.warm(entries.iter().map(|entry| entry.span()));
        for &entry in entries.iter().filter(|entry| entry.is_first_with(0) && !proteins.is_variant(entry.span().start))
        {
            let has_decoy = with_decoys && entry.has_decoy();
            let [target, decoy] = weights(proteins.letters(entry.span()), &steps, &ends, prefilter);
            // A peptide and its decoy pass together, on the better of their weights.
            weighed.push((if has_decoy { target.max(decoy) } else { target }, entry));
            count += 1 + u64::from(has_decoy);
        }
    }
    // All that tie with the first to fail go with it, so the order of the proteins does not matter.
    if weighed.len() > prefilter.kept {
        let bar = weighed.select_nth_unstable_by_key(prefilter.kept, |one| std::cmp::Reverse(one.0)).1.0;
        weighed.retain(|one| one.0 > bar);
    }
    let (passed, mut found) = (Vec::<Entry>::from_iter(weighed.into_iter().map(|one| one.1)), Vec::new());
    lookup::add(database, index, &precursor, unmodified, &passed, &mut found).ok()?;
    let pruned = count.saturating_sub(found.len() as u64);
    for combination in modified.iter().filter(|_| with_modified) {
        for (low, high) in precursor.windows_for(combination) {
            lookup::add(
                database,
                index,
                &precursor,
                combination,
                index.between(Step::of(low), Step::of(high)),
                &mut found,
            )
            .ok()?;
        }
    }
    found.retain(|candidate| candidate.class == Class::Plain);
    Some((found, pruned))
}

/// Those of a peptide and of its decoy, which has the inner residues in reverse.
#[inline(always)]
fn weights(letters: &[u8], steps: &ByLetter<u32>, [n, c]: &[ByLetter<u32>; 2], prefilter: &Prefilter) -> [u32; 2] {
    let [first, inner @ .., last] = letters else { return [0; 2] };
    let (n, c, mut forwards, mut backwards, mut weights) = (n.of(*first), c.of(*last), 0, 0, [0; 2]);
    for (at, (&ahead, &behind)) in inner.iter().zip(inner.iter().rev()).take(Prefilter::LONGEST[1] - 1).enumerate() {
        (forwards, backwards) = (forwards + steps.of(ahead), backwards + steps.of(behind));
        weights = [weights[0] + prefilter.weight(1, c + backwards), weights[1] + prefilter.weight(1, c + forwards)];
        if at < Prefilter::LONGEST[0] - 1 {
            weights = [weights[0] + prefilter.weight(0, n + forwards), weights[1] + prefilter.weight(0, n + backwards)];
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use crate::{
        candidates::{Generator, Prefilter, Query, Spelling},
        chemistry::{mass::ROBINSON, tolerance::Tolerance},
        database::Database,
        formats::fasta::Protein,
        settings::{Candidates, Tolerances},
        spectrum::Spectrum,
    };

    #[test]
    fn the_heaviest_peptides_pass_with_their_decoys_and_the_rest_are_counted() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut protein =
            |number| Protein::new(format!("P{number}"), Vec::from_iter((0..400).map(|_| ROBINSON[rng.usize(..20)].0)));
        let fixed_mods = vec!["nterm+229.162932".parse().unwrap()];
        let settings = Candidates { fixed_mods, variable_mods: Vec::new(), ..Candidates::default() };
        let database = Database::build((0..300).map(&mut protein).collect(), &settings, 1).unwrap();
        let mut prefilter = Prefilter::new(20);
        (0..600).for_each(|at| prefilter.add(at % 2, 200.0 + 1100.0 * rng.f64(), 0.2, rng.u8(1..200)));
        let width = Tolerance::Da(20.0);
        let tolerances = &Tolerances { precursor_tolerance: width, isotope_errors: vec![0], fragment_tolerance: width };
        let query =
            Query { spectrum: &Spectrum { precursor_mz: 900.0, ..Spectrum::default() }, charges: &[2], tolerances };

        let weight = |key| {
            let mut spelling = Spelling::default();
            database.spell(key, &mut spelling);
            let ticks = Vec::from_iter(spelling.masses_da.into_iter().map(Prefilter::ticks));
            let sizes = |side: usize| 2..=Prefilter::LONGEST[side].min(ticks.len() - 1);
            let prefixes = sizes(0).map(|size| prefilter.weight(0, ticks[..size].iter().sum()));
            prefixes
                .chain(sizes(1).map(|size| prefilter.weight(1, ticks[ticks.len() - size..].iter().sum())))
                .sum::<u32>()
        };
        let (all, prefiltered) =
            (database.candidates(&query).unwrap(), database.prefiltered(&query, &prefilter, false).unwrap());
        assert!(all.candidates.len() > 500 && (20..=40).contains(&prefiltered.candidates.len()));
        assert!((prefiltered.candidates.len() as u64 + prefiltered.pruned).abs_diff(all.candidates.len() as u64) <= 2);
        let mut best = all.candidates.clone();
        best.sort_by_key(|candidate| std::cmp::Reverse(weight(candidate.key)));
        assert!(best[..10].iter().all(|wanted| prefiltered.candidates.iter().any(|passed| passed.key == wanted.key)));
        let decoys =
            prefiltered.candidates.iter().filter(|passed| database.describe(passed.key).origin.is_decoy).count();
        assert_eq!(2 * decoys, prefiltered.candidates.len());
    }
}
