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
    lookup::{self, MAX_FORMS, Precursor},
    masses::{ByLetter, to_da},
    proteins::Span,
    variable::Combination,
};
use crate::candidates::{Candidate, Class, Counts, Kind, Prefilter, Query};

/// How many candidates a scanned stretch stands for, with its forms and without its repeats, is taken from about this
/// many. N is then right within a few percent; each of them costs as much as one that passes.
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
    let mut tally = Tally { database, scales, found: Vec::new(), pruned: Counts::default() };
    for precursor in query.charges.iter().map(|&charge| Precursor::new(query, charge)) {
        let scanned = database.index.is_none().then(|| lookup::scan(database, &precursor, combinations)).transpose()?;
        // A peptide's kind is the best of all its places, so with an enzyme its repeats must meet first.
        let merged =
            scanned.as_ref().filter(|_| digest.settings.enzyme.is_specific()).map(|all| Index::of(digest, all));
        for combination in combinations {
            match database.index.as_ref().or(merged.as_ref()) {
                Some(index) => tally.add_indexed(index, &precursor, combination)?,
                None => tally.add_scanned(scanned.as_deref().unwrap_or_default(), &precursor, combination)?,
            }
        }
    }
    Ok((tally.found, tally.pruned))
}

/// The candidates that have passed so far, and the numbers of those that have not.
struct Tally<'a> {
    database: &'a Database,
    scales: Scales<'a>,
    found: Vec<Candidate>,
    pruned: Counts,
}

impl Tally<'_> {
    /// The peptides of each stratum compete among themselves, so the many unlikely ones push out none of the few likely.
    fn add_indexed(&mut self, index: &Index, precursor: &Precursor, combination: &Combination) -> Result<(), String> {
        let (database, digest) = (self.database, &self.database.digest);
        let mut strata: [[Vec<Entry>; Kind::ALL.len()]; 2] = Default::default();
        for (low, high) in precursor.windows_for(combination) {
            let entries = index.between(Step::of(low), Step::of(high)).iter();
            for &entry in entries.filter(|entry| entry.is_first_with(combination.needs)) {
                strata[usize::from(digest.proteins.is_variant(entry.span().start))][entry.kind() as usize].push(entry);
            }
        }
        for (class, kinds) in [Class::Plain, Class::Variant].into_iter().zip(strata) {
            for (kind, mut entries) in kinds.into_iter().enumerate() {
                if let Some((weighed, bar)) = self.scales.weigh_all(&entries, |entry| entry.span(), combination) {
                    let (mut weights, mut count) = (weighed.iter().map(|one| one.0), 0);
                    entries.retain(|&entry| {
                        let passes = weights.next().is_some_and(|weight| weight > bar);
                        if !passes {
                            let forms = digest.variable.count(
                                combination,
                                entry,
                                digest.proteins.letters(entry.span()),
                                MAX_FORMS,
                            );
                            count += forms << u8::from(database.decoying == Decoying::Generated && entry.has_decoy());
                        }
                        passes
                    });
                    self.pruned[class as usize][kind] += count as u64;
                }
                lookup::add(database, index, precursor, combination, &entries, &mut self.found)?;
            }
        }
        Ok(())
    }

    /// Telling stretches from their repeats costs more than weighing them, so those that fail are counted by a sample.
    fn add_scanned(&mut self, all: &[Occurrence], precursor: &Precursor, of: &Combination) -> Result<(), String> {
        let (database, windows) = (self.database, Vec::from_iter(precursor.windows_for(of)));
        let fits = |one: &Occurrence| windows.iter().any(|&(low, high)| (low..=high).contains(&one.mass));
        let add = |some: &[Occurrence], to: &mut Vec<_>| {
            let index = Index::of(&database.digest, some);
            lookup::add(database, &index, precursor, of, index.entries(), to)
        };
        let all = Vec::from_iter(all.iter().copied().filter(fits));
        let weighed = (all.len() > 2 * SAMPLED).then(|| self.scales.weigh_all(&all, |one| one.span, of));
        let Some((weighed, bar)) = weighed.flatten() else { return add(&all, &mut self.found) };
        let those = |is_wanted: &dyn Fn(&Weighed) -> bool| {
            Vec::from_iter(all.iter().zip(&weighed).filter(|(_, one)| is_wanted(one)).map(|(stretch, _)| *stretch))
        };
        let passed = those(&|one| one.0 > bar);
        add(&passed, &mut self.found)?;

        // A peptide's repeats have one hash, so they are sampled together.
        let (failed, mut sampled) = (all.len() - passed.len(), Vec::new());
        let below = (SAMPLED as u64) << u32::BITS;
        let sample = those(&|one| one.0 <= bar && u64::from(one.1) * (failed as u64) < below);
        add(&sample, &mut sampled)?;
        let mut counts = Counts::default();
        sampled.iter().for_each(|candidate| counts[candidate.class as usize][candidate.kind as usize] += 1);
        for (all, count) in self.pruned.iter_mut().flatten().zip(counts.into_iter().flatten()) {
            *all += count * failed as u64 / sample.len().max(1) as u64;
        }
        Ok(())
    }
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

    /// Each peptide's weight, and that which it must exceed to pass. None if they are so few that all do. Those that tie
    /// with the first to fail go with it, so the order of the proteins does not matter.
    fn weigh_all<T>(&self, peptides: &[T], span: impl Fn(&T) -> Span, of: &Combination) -> Option<(Vec<Weighed>, u32)> {
        let (digest, kept) = (&self.database.digest, self.prefilter.kept(peptides.len(), of.mass != 0));
        if peptides.len() <= kept {
            return None;
        }
        let shifts = Vec::from_iter(digest.variable.parts_da(of).into_iter().map(Prefilter::shift_ticks));
        let mut weighed = Vec::with_capacity(peptides.len());
        let letters = digest.proteins.fetching(peptides, &span).map(|peptide| digest.proteins.letters(span(peptide)));
        match shifts[..] {
            [] => weighed.extend(letters.map(|letters| self.weigh(letters, &[]))),
            [shift] => weighed.extend(letters.map(|letters| self.weigh(letters, &[shift]))),
            _ => weighed.extend(letters.map(|letters| self.weigh(letters, &shifts))),
        }
        let mut weights = Vec::from_iter(weighed.iter().map(|one| Reverse(one.0)));
        Some((weighed, weights.select_nth_unstable(kept).1.0))
    }

    /// The better weight of a peptide and of its decoy, so that the two pass together. Each fragment counts with the best
    /// of these shifts, or with none.
    #[inline(always)]
    fn weigh(&self, letters: &[u8], shifts: &[u32]) -> Weighed {
        let [first, inner @ .., last] = letters else { return (0, 0) };
        let (n, c) = (self.ends[0].of(*first), self.ends[1].of(*last));
        // Most peptides are long enough for a loop of fixed length, which is unrolled.
        const STEPS: usize = Prefilter::LONGEST[1] - 1;
        let [forwards, backwards, target, decoy] = match inner.first_chunk::<STEPS>().zip(inner.last_chunk::<STEPS>()) {
            Some((ahead, behind)) => self.climb([ahead, behind], [n, c], shifts),
            None => self.climb([inner, inner], [n, c], shifts),
        };
        let ends =
            u64::from(n + self.steps.of(inner.first().copied().unwrap_or(*first)) * 3) << 32 | u64::from(c + backwards);
        let hash = ((ends ^ u64::from(forwards) << 16).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
        (if self.database.decoying == Decoying::Generated { target.max(decoy) } else { target }, hash)
    }

    /// The masses of so many inner residues from either end, and the weights of the target and of the decoy, which has
    /// them in reverse.
    #[inline(always)]
    fn climb(&self, [ahead, behind]: [&[u8]; 2], [n, c]: [u32; 2], shifts: &[u32]) -> [u32; 4] {
        let [mut forwards, mut backwards, mut target, mut decoy] = [0; 4];
        for at in 0..ahead.len() {
            forwards += self.steps.of(ahead[at]);
            backwards += self.steps.of(behind[behind.len() - 1 - at]);
            target += self.weight(1, c + backwards, shifts);
            decoy += self.weight(1, c + forwards, shifts);
            if at < Prefilter::LONGEST[0] - 1 {
                target += self.weight(0, n + forwards, shifts);
                decoy += self.weight(0, n + backwards, shifts);
            }
        }
        [forwards, backwards, target, decoy]
    }

    #[inline(always)]
    fn weight(&self, side: usize, ticks: u32, shifts: &[u32]) -> u32 {
        let mut best = self.prefilter.weight(side, ticks);
        for &shift in shifts {
            best = best.max(self.prefilter.weight(side, ticks.wrapping_add(shift)));
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use crate::{
        candidates::{Generator, Prefilter, Query, Spelling},
        chemistry::{mass::ROBINSON, tolerance::Tolerance},
        database::Database,
        formats::fasta::Protein,
        settings::{Candidates, Cleavage, Lengths, Tolerances},
        spectrum::Spectrum,
    };

    #[test]
    fn the_heaviest_peptides_pass_with_their_decoys_and_the_rest_are_counted() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut residues = |_| Vec::from_iter((0..400).map(|_| ROBINSON[rng.usize(..20)].0));
        // Half of the proteins are there twice.
        let sequences = Vec::from_iter((0..400).map(&mut residues));
        let proteins = Vec::from_iter((0..600).map(|at| Protein::new(format!("P{at}"), sequences[at % 400].clone())));
        let tryptic = Candidates { fixed_mods: vec!["nterm+229.162932".parse().unwrap()], ..Candidates::default() };
        let variable_mods = ["M+15.994915", "STY+79.966331"].map(|text| text.parse().unwrap()).to_vec();
        let semi = Candidates { cleavage: Cleavage::Semi, variable_mods, ..tryptic.clone() };
        let unspecific =
            Candidates { enzyme: "none".parse().unwrap(), length: Lengths { min: 7, max: 30 }, ..tryptic.clone() };
        let noise = || {
            let (mut prefilter, mut rng) = (Prefilter::new(40, true), fastrand::Rng::with_seed(2));
            (0..600).for_each(|at| prefilter.add(at % 2, 200.0 + 1100.0 * rng.f64(), 0.2, rng.u8(1..200)));
            prefilter
        };
        let prefilter = noise();

        let searches = [(&tryptic, 100.0), (&semi, 10.0), (&unspecific, 3.0)];
        for ((settings, width_da), budget) in searches.into_iter().flat_map(|one| [(one, usize::MAX), (one, 0)]) {
            let (width, spectrum) = (Tolerance::Da(width_da), &Spectrum { precursor_mz: 900.0, ..Spectrum::default() });
            let tolerances =
                &Tolerances { precursor_tolerance: width, isotope_errors: vec![0], fragment_tolerance: width };
            let query = Query { spectrum, charges: &[2], tolerances };
            let database = Database::build_within(proteins.clone(), settings, 1, budget).unwrap();
            let allowed = if budget == 0 && !settings.enzyme.is_specific() { 0.15 } else { 0.001 };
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
            assert!(passed.candidates.len() < all.len() / 5, "{} of {}", passed.candidates.len(), all.len());
            assert!((counted as f64 / all.len() as f64 - 1.0).abs() < allowed, "{counted} for {}", all.len());
            // A modified form passes if the spectrum has its ions, and an unmodified one by its weight alone.
            let is_modified = |key| database.describe(key).peptide.shifts_da.iter().any(|&da| da != 0.0);
            for wanted in all.iter().filter(|one| is_modified(one.key)).step_by(97).take(5) {
                let (mut own, mut spelling) = (noise(), Spelling::default());
                database.spell(wanted.key, &mut spelling);
                for bond in 1..spelling.masses_da.len() {
                    let (prefix, suffix) = spelling.masses_da.split_at(bond);
                    own.add(0, prefix.iter().sum(), 0.02, u8::MAX);
                    own.add(1, suffix.iter().sum(), 0.02, u8::MAX);
                }
                assert!(database.prefiltered(&query, &own).unwrap().candidates.iter().any(|one| one.key == wanted.key));
            }
            all.retain(|one| !is_modified(one.key));
            all.sort_by_key(|candidate| std::cmp::Reverse(weight(candidate.key)));
            assert!(all[..5].iter().all(|wanted| passed.candidates.iter().any(|one| one.key == wanted.key)));
            let decoys = passed.candidates.iter().filter(|one| database.describe(one.key).origin.is_decoy).count();
            assert_eq!(2 * decoys, passed.candidates.len());
        }
    }
}
