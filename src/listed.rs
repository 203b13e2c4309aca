//! The candidate generator of `rescore`: the peptides that a list, or another engine, names for each spectrum of a run.

pub mod runs;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{
    candidates::{Candidate, Class, Count, Description, Found, Generator, Key, Kind, Query, Spelling},
    chemistry::{
        composition::Composition,
        enzyme::{self, Enzyme},
        mass::{ISOTOPE, PROTON, fold_leucine, neutral_da},
    },
    formats::hits::{self, Hit},
    settings::Candidates,
    table::row::{EngineScore, Origin},
};

/// A peptide that is this close to the precursor at some charge has that charge, whatever the spectrum file says.
const SAME_ION_DA: f64 = 3.5;
const MAX_INFERRED_CHARGE: f64 = 10.0;

/// What the runs of one list share.
pub struct Context {
    /// None for a flat list.
    engine: Option<String>,
    counts_decoys: bool,
    /// Tried on every spectrum.
    unassigned: Vec<Hit>,
    enzyme: Enzyme,
    /// Counts the qualified peptides where the engine did not, and gives the residues' frequencies.
    database: Option<Arc<dyn Generator>>,
    /// In the order of `Kind::ALL`.
    robinson: [Composition; 3],
}

pub struct Listed {
    context: Arc<Context>,
    /// By the spectrum's index.
    spectra: FxHashMap<u64, Assigned>,
}

#[derive(Default)]
struct Assigned {
    hits: Vec<Hit>,
    /// N, where the engine counted.
    qualified: Option<u64>,
}

/// Stands in a key for the index of a spectrum, where the peptide names none.
const UNASSIGNED: u64 = u64::MAX;

impl Context {
    /// Takes the peptides that name no spectrum out of `hits`.
    fn new(hits: &mut hits::Hits, settings: &Candidates, database: Option<Arc<dyn Generator>>) -> Self {
        let (enzyme, free) = (settings.enzyme, enzyme::NONE);
        let robinson = |enzyme| Composition::robinson(enzyme, &settings.fixed_mods, &settings.variable_mods);
        Self {
            engine: hits.engine.clone(),
            counts_decoys: hits.counts_decoys(),
            unassigned: distinct(std::mem::take(&mut hits.unassigned), false),
            enzyme,
            database,
            robinson: [robinson(enzyme), robinson(free), robinson(free)],
        }
    }

    /// A peptide whose end residue is not the enzyme's is compared with peptides that are as free. The flanks have no
    /// say, since engines give decoys other flanks than targets.
    fn kind(&self, residues: &[u8]) -> Kind {
        let fits = |allowed: &[u8], at: usize| allowed.is_empty() || allowed.contains(&residues[at]);
        match (fits(self.enzyme.first_residues(), 0), fits(self.enzyme.last_residues(), residues.len() - 1)) {
            (true, true) => Kind::Full,
            (true, false) => Kind::OnlyN,
            (false, _) => Kind::OnlyC,
        }
    }

    fn enzymatic_termini(&self, hit: &Hit) -> u8 {
        let residues = &hit.peptide.residues;
        let [before, after] = hit.flanks.unwrap_or(*b"XX");
        // An unknown flank may be any residue, and a protein's first methionine may have been removed.
        let starts = matches!(before, b'-' | b'X')
            || self.enzyme.cuts(before, residues[0])
            || (before == b'M' && hit.proteins.iter().any(|protein| protein.1 == 2));
        let ends = after == b'-'
            || self.enzyme.cuts(residues[residues.len() - 1], after)
            || (after == b'X' && !self.enzyme.before.is_empty());
        if self.enzyme.is_specific() { u8::from(starts) + u8::from(ends) } else { 2 }
    }
}

impl Listed {
    /// Each query comes with the index of its spectrum.
    fn new(context: Arc<Context>, queries: Vec<(u64, hits::Query)>) -> Self {
        let mut gathered: FxHashMap<u64, Vec<hits::Query>> = FxHashMap::default();
        queries.into_iter().for_each(|(index, query)| gathered.entry(index).or_default().push(query));
        let assign = |queries: Vec<hits::Query>| Assigned {
            qualified: qualified(&queries).map(|count| if context.counts_decoys { count.div_ceil(2) } else { count }),
            hits: distinct(queries.into_iter().flat_map(|query| query.hits).collect(), context.engine.is_some()),
        };
        let spectra = gathered.into_iter().map(|(index, queries)| (index, assign(queries))).collect();
        Self { context, spectra }
    }

    /// The most candidates that any spectrum has.
    pub fn most_candidates(&self) -> usize {
        self.context.unassigned.len() + self.spectra.values().map(|one| one.hits.len()).max().unwrap_or(0)
    }

    fn hit(&self, Key(index, at): Key) -> &Hit {
        &(if index == UNASSIGNED { &self.context.unassigned } else { &self.spectra[&index].hits })[at as usize]
    }

    fn candidate(&self, key: Key, query: &Query) -> Candidate {
        let (hit, mz) = (self.hit(key), query.spectrum.precursor_mz);
        let mass_da = hit.peptide.mass_da();
        let charge = hit.charge.unwrap_or_else(|| likeliest_charge(mass_da, query));
        let off = |error: &i8| (neutral_da(mz, charge) - f64::from(*error) * ISOTOPE - mass_da).abs();
        let errors = query.tolerances.isotope_errors.iter().copied();
        let isotope_error = errors.min_by(|a, b| off(a).total_cmp(&off(b))).filter(|error| off(error) <= SAME_ION_DA);
        let kind = self.context.kind(&hit.peptide.residues);
        Candidate { key, mass_da, charge, isotope_error: isotope_error.unwrap_or(0), kind, class: Class::Plain }
    }

    /// N as a search of the database would count it, over the charges that were tried.
    fn count(&self, query: &Query, candidates: &[Candidate]) -> Result<Count, String> {
        let Some(database) = &self.context.database else { return Ok(Count::Unknown) };
        let mut charges: Vec<u8> = candidates.iter().map(|candidate| candidate.charge).collect();
        charges.extend(query.charges);
        charges.sort_unstable();
        charges.dedup();
        let found = database.candidates(&Query { charges: &charges, ..*query })?;
        let count = found.candidates.len() as u64;
        Ok(Count::Given(if found.count == Count::Half { count.div_ceil(2) } else { count }.max(1)))
    }
}

impl Generator for Listed {
    fn candidates(&self, query: &Query) -> Result<Found, String> {
        let (index, assigned) = (query.spectrum.index, self.spectra.get(&query.spectrum.index));
        let keys = |index, hits: usize| (0..hits as u64).map(move |at| Key(index, at));
        let keys = keys(index, assigned.map_or(0, |one| one.hits.len()))
            .chain(keys(UNASSIGNED, self.context.unassigned.len()));
        let candidates: Vec<Candidate> = keys.map(|key| self.candidate(key, query)).collect();
        let count = match assigned.and_then(|one| one.qualified) {
            Some(count) => Count::Given(count),
            None if candidates.is_empty() => Count::Unknown,
            None => self.count(query, &candidates)?,
        };
        Ok(Found { candidates, count, pruned: Default::default() })
    }

    fn spell(&self, key: Key, spelling: &mut Spelling) {
        let peptide = &self.hit(key).peptide;
        spelling.letters.clear();
        spelling.letters.extend(peptide.residues.iter().copied().map(fold_leucine));
        spelling.masses_da.clear();
        spelling.masses_da.extend(peptide.residue_masses());
        spelling.masses_da[0] += peptide.nterm_da;
        spelling.masses_da[peptide.residues.len() - 1] += peptide.cterm_da;
    }

    fn describe(&self, key: Key) -> Description {
        let (hit, context) = (self.hit(key), &self.context);
        let origin = Origin {
            variant: None,
            proteins: hit.proteins.clone(),
            is_decoy: hit.is_decoy(),
            flanks: hit.flanks.unwrap_or(*b"XX"),
            missed_cleavages: context.enzyme.missed_cleavages(&hit.peptide.residues) as u8,
            enzymatic_termini: context.enzymatic_termini(hit),
        };
        let engine = |name| EngineScore { name, score: hit.score, evalue: hit.evalue, combined_evalue: None };
        Description { peptide: hit.peptide.clone(), origin, shift: None, engine: context.engine.clone().map(engine) }
    }

    fn composition(&self, kind: Kind) -> &Composition {
        match &self.context.database {
            // A database of fully specific peptides knows nothing of the other kinds.
            Some(database) if kind == Kind::Full => database.composition(kind),
            _ => &self.context.robinson[kind as usize],
        }
    }
}

/// The engine's counts for one spectrum, added over the charges that it tried. Some converters write 0 for unknown.
fn qualified(queries: &[hits::Query]) -> Option<u64> {
    let mut by_charge: FxHashMap<Option<u8>, u64> = FxHashMap::default();
    for query in queries {
        let count = by_charge.entry(query.hits.first().and_then(|hit| hit.charge)).or_default();
        *count = query.qualified.unwrap_or(0).max(*count);
    }
    Some(by_charge.into_values().fold(0, u64::saturating_add).min(i64::MAX as u64)).filter(|&count| count > 0)
}

/// Each modified peptide once for each charge, with all its proteins. Among an engine's hits I and L are one residue,
/// as in a search; a list keeps each spelling, so that its rows can be joined to the results.
fn distinct(hits: Vec<Hit>, folds_leucine: bool) -> Vec<Hit> {
    let mut named: Vec<_> = (hits.into_iter())
        .map(|hit| {
            let name = hit.peptide.to_string().into_bytes();
            ((if folds_leucine { name.into_iter().map(fold_leucine).collect() } else { name }, hit.charge), hit)
        })
        .collect();
    // Of the same peptide a target comes first, and then the engine's best.
    named.sort_by(|(a_name, a), (b_name, b)| {
        let evalue = |hit: &Hit| hit.evalue.unwrap_or(f64::INFINITY);
        let order = (a_name, a.is_decoy()).cmp(&(b_name, b.is_decoy())).then(evalue(a).total_cmp(&evalue(b)));
        order.then_with(|| a.peptide.residues.cmp(&b.peptide.residues))
    });
    named.dedup_by(|(name, hit), (first_name, first)| {
        if name == first_name && hit.is_decoy() == first.is_decoy() {
            first.proteins.append(&mut hit.proteins);
        }
        name == first_name
    });
    let tidy = |(_, mut hit): (_, Hit)| {
        hit.proteins.sort();
        hit.proteins.dedup_by(|later, first| later.0 == first.0);
        hit
    };
    named.into_iter().map(tidy).collect()
}

/// The charge at which a peptide has the precursor's m/z, or else the closest of those that the spectrum allows.
fn likeliest_charge(mass_da: f64, query: &Query) -> u8 {
    let mz = query.spectrum.precursor_mz;
    let off = |charge: &u8| (neutral_da(mz, *charge) - mass_da).abs();
    let fitting = (mass_da / (mz - PROTON)).round().clamp(1.0, MAX_INFERRED_CHARGE) as u8;
    let closest = query.charges.iter().copied().min_by(|a, b| off(a).total_cmp(&off(b)));
    closest.filter(|_| off(&fitting) > SAME_ION_DA).unwrap_or(fitting)
}
