//! From a precursor to its candidates: one window of the index for each combination of variable modifications.

use super::{
    Database, Decoying,
    entry::{Entry, Occurrence, Step},
    form::Form,
    index::Index,
    masses::{DALTON, Mass, from_da, to_da},
    variable::Combination,
};
use crate::{
    candidates::{Candidate, Class, Query},
    chemistry::{
        mass::{ISOTOPE, neutral_da},
        tolerance::Tolerance,
    },
};

/// The most forms of one peptide that may fit one precursor. Four shifts on forty sites make 91,390.
pub const MAX_FORMS: usize = 100_000;
/// The most candidates of one spectrum, which take 320 MB.
const MAX_CANDIDATES: usize = 10_000_000;
/// Heavier than any peptide, and far from overflow.
const MAX_DA: f64 = 1e7;
/// So many entries are sifted together, without a branch.
const BATCH: usize = 64;

/// A spectrum's precursor at one charge.
pub struct Precursor {
    charge: u8,
    tolerance: Tolerance,
    /// Each isotope error with the peptide mass that it implies. The smallest error is first, and wins a tie.
    readings: Vec<(i8, f64)>,
    /// Ranges that hold every mass that fits, rising and well apart.
    windows: Vec<(Mass, Mass)>,
}

impl Precursor {
    pub fn new(query: &Query, charge: u8) -> Self {
        let tolerance = query.tolerances.precursor_tolerance;
        let measured_da = neutral_da(query.spectrum.precursor_mz, charge);
        let errors = query.tolerances.isotope_errors.iter();
        let mut readings: Vec<_> = errors.map(|&error| (error, measured_da - f64::from(error) * ISOTOPE)).collect();
        // A tolerance in ppm is taken of the peptide's mass, as the reported error is.
        let window = |&(_, da): &(i8, f64)| match tolerance {
            Tolerance::Ppm(ppm) => (da / (1.0 + ppm * 1e-6), da / (1.0 - ppm * 1e-6).max(1e-6)),
            Tolerance::Da(width) => (da - width, da + width),
        };
        let bound = |da: f64| from_da(da.clamp(0.0, MAX_DA));
        let mut windows: Vec<_> =
            readings.iter().map(window).map(|(low, high)| (bound(low - 1e-6), bound(high + 1e-6))).collect();
        windows.sort_unstable();
        windows.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + DALTON / 100;
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        readings.sort_by_key(|&(error, _)| (error.unsigned_abs(), error < 0));
        Self { charge, tolerance, readings, windows }
    }

    /// The isotope error that fits a peptide of this mass best, if any fits.
    #[inline]
    fn isotope_error(&self, mass_da: f64) -> Option<i8> {
        let misses = self.readings.iter().map(|&(error, da)| (error, (da - mass_da).abs()));
        let (error, miss) = misses.reduce(|best, other| if other.1 < best.1 { other } else { best })?;
        (miss <= self.tolerance.da_at(mass_da)).then_some(error)
    }

    /// Where the peptides lie that fit once they carry this combination.
    pub fn windows_for(&self, combination: &Combination) -> impl Iterator<Item = (Mass, Mass)> {
        self.windows.iter().map(|(low, high)| (low - combination.mass, high - combination.mass))
    }
}

pub fn may_have_candidates(database: &Database, query: &Query) -> bool {
    let Some(index) = &database.index else { return true };
    query.charges.iter().map(|&charge| Precursor::new(query, charge)).any(|precursor| {
        database.digest.variable.combinations.iter().any(|combination| {
            let windows = precursor.windows_for(combination);
            let mut entries = windows.flat_map(|(low, high)| index.between(Step::of(low), Step::of(high)));
            entries.any(|entry| entry.is_first_with(combination.needs))
        })
    })
}

pub fn candidates(database: &Database, query: &Query) -> Result<Vec<Candidate>, String> {
    let combinations = &database.digest.variable.combinations;
    let mut found = Vec::new();
    for &charge in query.charges {
        let precursor = Precursor::new(query, charge);
        let scanned;
        let index = match &database.index {
            Some(index) => index,
            None => {
                scanned = Index::of(&database.digest, &scan(database, &precursor, combinations)?);
                &scanned
            }
        };
        for combination in combinations {
            for (low, high) in precursor.windows_for(combination) {
                add(
                    database,
                    index,
                    &precursor,
                    combination,
                    index.between(Step::of(low), Step::of(high)),
                    &mut found,
                )?;
            }
        }
    }
    Ok(found)
}

/// The stretches of the proteins that may fit with any of these combinations.
pub fn scan(
    database: &Database,
    precursor: &Precursor,
    combinations: &[Combination],
) -> Result<Vec<Occurrence>, String> {
    let windows: Vec<_> = combinations.iter().flat_map(|shifts| precursor.windows_for(shifts)).collect();
    database.scanner.within(&database.digest, &windows, MAX_CANDIDATES).ok_or_else(too_many)
}

/// Adds the forms of these entries that carry this combination and fit.
pub fn add(
    database: &Database,
    index: &Index,
    precursor: &Precursor,
    combination: &Combination,
    entries: &[Entry],
    found: &mut Vec<Candidate>,
) -> Result<(), String> {
    let before = found.len();
    gather(database, precursor, combination, entries, found)?;
    if database.digest.variable.tells_folded_apart {
        let is_homeless = |form: Form| database.places(form, Some(index)).is_empty();
        found.extract_if(before.., |candidate| is_homeless(candidate.key.into())).for_each(drop);
    }
    Ok(())
}

fn gather(
    database: &Database,
    precursor: &Precursor,
    combination: &Combination,
    entries: &[Entry],
    found: &mut Vec<Candidate>,
) -> Result<(), String> {
    let digest = &database.digest;
    for entries in entries.chunks(BATCH) {
        let (mut batch, mut size) = ([entries[0]; BATCH], 0);
        for &entry in entries {
            batch[size] = entry;
            size += usize::from(entry.is_first_with(combination.needs));
        }
        found.reserve(2 * size);
        for &entry in digest.proteins.fetching(&batch[..size], |entry| entry.span()) {
            let mass_da = to_da(digest.masses.of(&digest.proteins, entry.span()) + combination.mass);
            let Some(isotope_error) = precursor.isotope_error(mass_da) else { continue };
            let (charge, kind) = (precursor.charge, entry.kind());
            let class = if digest.proteins.is_variant(entry.span().start) { Class::Variant } else { Class::Plain };
            let candidate = |form: Form| Candidate { key: form.into(), mass_da, charge, isotope_error, kind, class };
            let has_decoy = database.decoying == Decoying::Generated && entry.has_decoy();
            let letters = digest.proteins.letters(entry.span());
            let mut forms = 0;
            digest.variable.place(combination, entry, letters, &mut |form| {
                found.push(candidate(form));
                if has_decoy {
                    found.push(candidate(form.reversed()));
                }
                forms += 1;
                forms <= MAX_FORMS
            });
            if forms > MAX_FORMS {
                return Err(format!("a peptide fits in more than the limit of {MAX_FORMS} forms: lower --max-mods"));
            }
            if found.len() > MAX_CANDIDATES {
                return Err(too_many());
            }
        }
    }
    Ok(())
}

fn too_many() -> String {
    format!("more than the limit of {MAX_CANDIDATES} candidates: narrow the precursor tolerance, or lower --max-mods")
}
