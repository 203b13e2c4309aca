//! The few peptides of a wide window that a spectrum speaks for, and the number of all.
//!
//! Scoring a candidate in full takes a key, a path and two look-ups of eight lanes for each bond, and a scanned one must
//! first be told from its repeats. Here each peptide only adds up a byte for each of a few fragments, with its decoy in
//! the same pass, and the best go on. The twin in the tests weighs every candidate's spelling.

use std::cmp::Reverse;

use super::{
    Database, Decoying,
    entry::{Entry, Occurrence, Step},
    index::Index,
    lookup::{self, Precursor},
    masses::{ByLetter, to_da},
    proteins::Span,
    variable::Combination,
};
use crate::candidates::{Candidate, Counts, Prefilter, Query};

/// So many entries are fetched from memory together.
const BATCH: usize = 64;
/// How many candidates a peptide stands for, with its forms and without its repeats, is taken from about this many
/// peptides. N is then right within a few percent; each of them costs as much as one that passes.
const SAMPLED: usize = 96;

/// Weighs peptides for one spectrum.
struct Scales<'a> {
    database: &'a Database,
    prefilter: &'a Prefilter,
    /// In ticks: inner residues, and the first and the last with their termini.
    steps: ByLetter<u32>,
    ends: [ByLetter<u32>; 2],
}

/// A peptide's weight, and a hash of its residues.
type Weighed = (u32, u32);

/// The candidates that pass, and the numbers of those that do not.
pub fn candidates(
    database: &Database,
    query: &Query,
    prefilter: &Prefilter,
) -> Result<(Vec<Candidate>, Counts), String> {
    let (digest, scales) = (&database.digest, Scales::new(database, prefilter));
    let combinations =
        &digest.variable.combinations[..if prefilter.with_modified { digest.variable.combinations.len() } else { 1 }];
    let (mut found, mut pruned) = (Vec::new(), Counts::default());
    for precursor in query.charges.iter().map(|&charge| Precursor::new(query, charge)) {
        let scanned = database.index.is_none().then(|| lookup::scan(database, &precursor, combinations)).transpose()?;
        for combination in combinations {
            let add = |index: &Index, entries: &[Entry], found: &mut Vec<_>| {
                lookup::add(database, index, &precursor, combination, entries, found)
            };
            let windows = Vec::from_iter(precursor.windows_for(combination));
            if let Some(index) = &database.index {
                let entries = windows.iter().flat_map(|&(low, high)| index.between(Step::of(low), Step::of(high)));
                let entries = Vec::from_iter(entries.copied().filter(|entry| entry.is_first_with(combination.needs)));
                scales.pass(
                    &entries,
                    |entry| entry.span(),
                    combination,
                    (&mut found, &mut pruned),
                    |some, to| add(index, some, to),
                )?;
            } else {
                let fits = |one: &Occurrence| windows.iter().any(|&(low, high)| (low..=high).contains(&one.mass));
                let occurrences = Vec::from_iter(scanned.iter().flatten().copied().filter(fits));
                let add = |some: &[Occurrence], to: &mut Vec<_>| {
                    let index = Index::of(digest, some);
                    add(&index, index.entries(), to)
                };
                scales.pass(&occurrences, |one| one.span, combination, (&mut found, &mut pruned), add)?;
            }
        }
    }
    Ok((found, pruned))
}

impl<'a> Scales<'a> {
    fn new(database: &'a Database, prefilter: &'a Prefilter) -> Self {
        let masses = &database.digest.masses;
        let ticks = |more_da: &dyn Fn(u8) -> f64| {
            ByLetter::only(&masses.letters, |letter| Prefilter::ticks(masses.residue_da.of(letter) + more_da(letter)))
        };
        let ends = [&masses.n, &masses.c].map(|end| ticks(&|letter| to_da(end.shift(letter, false))));
        Self { database, prefilter, steps: ticks(&|_| 0.0), ends }
    }

    /// Adds the candidates of the heaviest of these peptides, and counts those of the rest.
    fn pass<T: Copy>(
        &self,
        peptides: &[T],
        span: impl Fn(&T) -> Span,
        combination: &Combination,
        (found, pruned): (&mut Vec<Candidate>, &mut Counts),
        add: impl Fn(&[T], &mut Vec<Candidate>) -> Result<(), String>,
    ) -> Result<(), String> {
        let (proteins, kept) = (&self.database.digest.proteins, self.prefilter.kept);
        if peptides.len() <= kept + SAMPLED {
            return add(peptides, found);
        }
        let shift = (combination.mass != 0).then(|| Prefilter::shift_ticks(to_da(combination.mass)));
        let mut weighed = Vec::with_capacity(peptides.len());
        for batch in peptides.chunks(BATCH) {
            proteins.warm(batch.iter().map(&span));
            weighed.extend(batch.iter().map(|peptide| self.weigh(proteins.letters(span(peptide)), shift)));
        }
        // All that tie with the first to fail go with it, so the order of the proteins does not matter.
        let mut weights = Vec::from_iter(weighed.iter().map(|one| Reverse(one.0)));
        let bar = weights.select_nth_unstable(kept).1.0;
        let those = |is_wanted: &dyn Fn(&Weighed) -> bool| {
            Vec::from_iter(peptides.iter().zip(&weighed).filter(|(_, one)| is_wanted(one)).map(|(peptide, _)| *peptide))
        };
        let passed = those(&|one| one.0 > bar);
        add(&passed, found)?;

        // A peptide's repeats have one hash, so they are sampled together.
        let (failed, mut sampled) = (peptides.len() - passed.len(), Vec::new());
        let sample = those(&|one| one.0 <= bar && one.1 as usize % failed < SAMPLED);
        add(&sample, &mut sampled)?;
        let mut counts = Counts::default();
        sampled.iter().for_each(|candidate| counts[candidate.class as usize][candidate.kind as usize] += 1);
        for (all, count) in pruned.iter_mut().flatten().zip(counts.into_iter().flatten()) {
            *all += count * failed as u64 / sample.len().max(1) as u64;
        }
        Ok(())
    }

    /// The better weight of a peptide and of its decoy, so that the two pass together. Where it carries a shift, each
    /// fragment counts with it or without.
    #[inline(always)]
    fn weigh(&self, letters: &[u8], shift: Option<u32>) -> Weighed {
        let [first, inner @ .., last] = letters else { return (0, 0) };
        let weight = |side: usize, ticks: u32| match shift {
            None => self.prefilter.weight(side, ticks),
            Some(shift) => {
                self.prefilter.weight(side, ticks).max(self.prefilter.weight(side, ticks.wrapping_add(shift)))
            }
        };
        let (n, c) = (self.ends[0].of(*first), self.ends[1].of(*last));
        // The decoy has the inner residues in reverse.
        let (mut forwards, mut backwards, mut target, mut decoy) = (0, 0, 0, 0);
        for (at, (&ahead, &behind)) in inner.iter().zip(inner.iter().rev()).take(Prefilter::LONGEST[1] - 1).enumerate()
        {
            (forwards, backwards) = (forwards + self.steps.of(ahead), backwards + self.steps.of(behind));
            (target, decoy) = (target + weight(1, c + backwards), decoy + weight(1, c + forwards));
            if at < Prefilter::LONGEST[0] - 1 {
                (target, decoy) = (target + weight(0, n + forwards), decoy + weight(0, n + backwards));
            }
        }
        let ends =
            u64::from(n + self.steps.of(inner.first().copied().unwrap_or(*first)) * 3) << 32 | u64::from(c + backwards);
        let hash = ((ends ^ u64::from(forwards) << 16).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
        (if self.database.decoying == Decoying::Generated { target.max(decoy) } else { target }, hash)
    }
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
        let mut residues = |_| Vec::from_iter((0..400).map(|_| ROBINSON[rng.usize(..20)].0));
        // Half of the proteins are there twice.
        let sequences = Vec::from_iter((0..400).map(&mut residues));
        let proteins = Vec::from_iter((0..600).map(|at| Protein::new(format!("P{at}"), sequences[at % 400].clone())));
        let settings = Candidates { fixed_mods: vec!["nterm+229.162932".parse().unwrap()], ..Candidates::default() };
        let mut prefilter = Prefilter::new(40, true);
        (0..600).for_each(|at| prefilter.add(at % 2, 200.0 + 1100.0 * rng.f64(), 0.2, rng.u8(1..200)));
        let width = Tolerance::Da(100.0);
        let tolerances = &Tolerances { precursor_tolerance: width, isotope_errors: vec![0], fragment_tolerance: width };
        let query =
            Query { spectrum: &Spectrum { precursor_mz: 900.0, ..Spectrum::default() }, charges: &[2], tolerances };

        for budget in [usize::MAX, 0] {
            let database = Database::build_within(proteins.clone(), &settings, 1, budget).unwrap();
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
            let (mut all, passed) =
                (database.candidates(&query).unwrap().candidates, database.prefiltered(&query, &prefilter).unwrap());
            let counted = passed.candidates.len() as u64 + passed.pruned.iter().flatten().sum::<u64>();
            assert!(passed.candidates.len() < all.len() / 10, "{} of {}", passed.candidates.len(), all.len());
            assert!((counted as f64 / all.len() as f64 - 1.0).abs() < 0.15, "{counted} for {}", all.len());
            all.sort_by_key(|candidate| std::cmp::Reverse(weight(candidate.key)));
            assert!(all[..5].iter().all(|wanted| passed.candidates.iter().any(|one| one.key == wanted.key)));
            let decoys = passed.candidates.iter().filter(|one| database.describe(one.key).origin.is_decoy).count();
            assert_eq!(2 * decoys, passed.candidates.len());
        }
    }
}
