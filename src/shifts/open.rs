//! The candidates of an open search: the database's own, and a shortlist of peptides that need a shift.

use std::{ops::Range, sync::Arc};

use anyhow::Result;

use super::{
    explain::{Account, Explainer, position},
    index::{BYTES_PER_RESIDUE, Clue, Index},
    reading::{Change, Reading, Variable},
};
use crate::{
    candidates::{Candidate, Class, Description, Found, Generator, Key, Kind, Query, Spelling, Traces},
    chemistry::{
        composition::Composition,
        mass::{ISOTOPE, WATER, neutral_da},
    },
    database::{Database, open::Bare},
    scoring::grid::Grid,
    settings::{Settings, Shifts},
    sites::{
        ions::{End, Ions},
        layout::{Rules, shift_at},
    },
    table::row::Shift,
};

/// So many peptides of the index's choice are looked at closely, for each charge. Five times as many find another 0.5%.
const SHORTLIST: usize = 40;
/// The index is asked for this many of the strongest peaks, and for the first few as doubly charged ions too. Its time
/// grows with them; twice as many find another 0.5%.
const PEAKS: (usize, usize) = (45, 12);
/// The share of the fragment tolerance that the index allows. The bins add to it.
const REACH: f64 = 0.6;
/// Only a peptide's best account is listed, and its placements share most of their ions. So it is worth fewer chances
/// than it has residues and isotopes. Set with `allpep calibrate`: a higher figure makes false hits rarer than promised.
const CHANCES_PER_PEPTIDE: u64 = 12;

pub struct Open {
    database: Arc<Database>,
    /// In rising mass.
    peptides: Vec<Bare>,
    index: Index,
    shifts: Shifts,
    rules: Rules,
    max_mods: u8,
}

impl Open {
    pub fn new(database: Arc<Database>, settings: &Settings, threads: usize) -> Result<Self> {
        let peptides = database.bare_peptides(BYTES_PER_RESIDUE)?;
        let index = Index::build(peptides.len(), |at, spelling| database.spell(peptides[at].key(), spelling), threads);
        let (rules, max_mods) = (Rules::new(&settings.candidates), settings.candidates.max_mods);
        Ok(Self { database, peptides, index, shifts: settings.precursors.shifts.clone(), rules, max_mods })
    }

    /// Adds the shifted candidates of one charge, and returns the number of chances that they are the best of.
    fn add_shifted(&self, query: &Query, charge: u8, candidates: &mut Vec<Candidate>) -> u64 {
        let (tolerances, measured_da) = (query.tolerances, neutral_da(query.spectrum.precursor_mz, charge));
        let ions = Ions::new(query.spectrum, charge, tolerances.fragment_tolerance, &[]);
        let explainer = Explainer {
            database: &self.database,
            rules: &self.rules,
            max_mods: self.max_mods,
            shifts: &self.shifts,
            ions: &ions,
            measured_da,
            tolerance_da: tolerances.precursor_tolerance.da_at(measured_da),
            isotope_errors: &tolerances.isotope_errors,
        };
        let gains_da = Vec::from_iter(self.rules.variable_da().filter(|_| self.max_mods > 0).chain([0.0]));
        let stretches = self.stretches(&explainer, &gains_da);
        let shortlist = self.index.best(&stretches, &self.clues(query, charge, &ions), SHORTLIST);
        let (mut spelling, mut cut) = (Spelling::default(), Vec::new());
        let explain = |at: usize| explainer.explain(at as u32, self.peptides[at], &mut spelling);
        let accounts = Vec::from_iter(shortlist.into_iter().map(explain));
        let top = accounts.iter().fold(f32::MIN, |top, account| top.max(account.0));
        for (score, account) in accounts {
            let Some(Account { reading, isotope_error, mass_da }) = account else { continue };
            // Each labile one needs a null at its own mass.
            if matches!(reading.change, Change::Labile(_)) && score < top {
                continue;
            }
            let key = reading.key();
            let candidate = Candidate { key, mass_da, charge, isotope_error, kind: Kind::Full, class: Class::Shifted };
            if let Change::Cut(_) = reading.change {
                self.spell(key, &mut spelling);
                cut.push((spelling.letters.clone(), self.peptides[reading.peptide as usize].place(), candidate));
            } else {
                candidates.push(candidate);
            }
        }
        // Peptides that overlap have cuts in common.
        cut.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        cut.dedup_by(|a, b| a.0 == b.0);
        candidates.extend(cut.into_iter().map(|cut| cut.2));
        let peptides: usize = self.stretches(&explainer, &[0.0]).iter().map(Range::len).sum();
        peptides as u64 * CHANCES_PER_PEPTIDE
    }

    /// The peptides that a shift brings to the precursor once they have gained one of these masses: rising and apart.
    fn stretches(&self, precursor: &Explainer, gains_da: &[f64]) -> Vec<Range<usize>> {
        let spans_da = self.shifts.spans_da(precursor.tolerance_da);
        let below = |mass_da: f64| self.peptides.partition_point(|bare| f64::from(bare.mass_da) < mass_da);
        let mut stretches = Vec::new();
        for &error in precursor.isotope_errors {
            for mass_da in gains_da.iter().map(|gain_da| precursor.measured_da - f64::from(error) * ISOTOPE - gain_da) {
                stretches.extend(spans_da.iter().map(|(low, high)| below(mass_da - high)..below(mass_da - low)));
            }
        }
        stretches.sort_by_key(|stretch| stretch.start);
        stretches.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        stretches
    }

    /// A peak may be a fragment without the shift. Or it has the shift, and the rest of the precursor has none.
    fn clues(&self, query: &Query, charge: u8, ions: &Ions) -> Vec<Clue> {
        let residues_da = neutral_da(query.spectrum.precursor_mz, charge) - WATER;
        let mut clues = Vec::new();
        for (mz, rank) in ions.ranks().filter(|peak| peak.1 < PEAKS.0) {
            // From 7 for the strongest peak down to 4, about as their evidence falls.
            let weight = (2.0 * (400.0 / (rank as f64 + 12.0)).ln()).round() as u8;
            let is_double = charge > 2 && rank < PEAKS.1;
            for (charge, weight) in [(1, weight)].into_iter().chain(is_double.then_some((2, weight / 2))) {
                let reach_da = REACH * f64::from(charge) * query.tolerances.fragment_tolerance.da_at(mz);
                for (end, other) in [(End::N, End::C), (End::C, End::N)] {
                    for own_da in ions.offsets_da(end).map(|offset_da| neutral_da(mz, charge) - offset_da) {
                        clues.push(Clue::new(end, own_da, reach_da, weight));
                        clues.push(Clue::new(other, residues_da - own_da, reach_da, weight));
                    }
                }
            }
        }
        clues
    }

    /// The slot and the mass of each variable modification of a reading with these letters.
    fn variable<'a>(&'a self, reading: Reading, letters: &'a [u8]) -> impl Iterator<Item = (u8, f64)> + 'a {
        reading.variable.into_iter().flatten().filter_map(|Variable { slot, choice }| {
            Some((slot, self.rules.allowed(letters, slot.into(), false).nth(choice.into())?.shift_da))
        })
    }
}

impl Generator for Open {
    fn candidates(&self, query: &Query) -> Result<Found, String> {
        let mut found = self.database.candidates(query)?;
        let plain = found.candidates.len();
        let chances = query.charges.iter().map(|&charge| self.add_shifted(query, charge, &mut found.candidates));
        found.pruned[Class::Shifted as usize][Kind::Full as usize] =
            chances.sum::<u64>().saturating_sub((found.candidates.len() - plain) as u64);
        Ok(found)
    }

    fn spell(&self, key: Key, spelling: &mut Spelling) {
        let Some(reading) = Reading::of(key) else { return self.database.spell(key, spelling) };
        let bare = self.peptides[reading.peptide as usize];
        match reading.change {
            Change::Cut(cut) => self.database.spell_cut(bare, cut, spelling),
            _ => self.database.spell(bare.key(), spelling),
        }
        let Spelling { letters, masses_da } = spelling;
        self.variable(reading, letters).for_each(|(slot, da)| masses_da[position(slot, letters.len())] += da);
        if let Change::Placed(da, at) = reading.change {
            masses_da[usize::from(at)] += da;
        }
    }

    fn trace(&self, candidates: &[Candidate], grid: Grid, traces: &mut Traces) {
        if candidates.iter().all(|candidate| candidate.class != Class::Shifted) {
            return self.database.trace(candidates, grid, traces);
        }
        let mut spelling = Spelling::default();
        let paths = Vec::from_iter(candidates.iter().map(|candidate| {
            self.spell(candidate.key, &mut spelling);
            Vec::from_iter(grid.path(&spelling.masses_da))
        }));
        traces.lay_out(paths.iter().map(Vec::len)).zip(&paths).for_each(|(room, path)| room.copy_from_slice(path));
    }

    fn describe(&self, key: Key) -> Description {
        let Some(reading) = Reading::of(key) else { return self.database.describe(key) };
        let (bare, mut spelling) = (self.peptides[reading.peptide as usize], Spelling::default());
        let mut description = match reading.change {
            Change::Cut(cut) => self.database.describe_cut(bare, cut),
            _ => self.database.describe(bare.key()),
        };
        self.spell(key, &mut spelling);
        for (slot, da) in self.variable(reading, &spelling.letters) {
            *shift_at(&mut description.peptide, slot.into()) += da;
        }
        description.shift = match reading.change {
            Change::Placed(da, at) => {
                description.peptide.shifts_da[usize::from(at)] += da;
                Some(Shift { da, position: Some(at + 1) })
            }
            Change::Labile(da) => Some(Shift { da, position: None }),
            Change::None | Change::Cut(_) => None,
        };
        description
    }

    fn composition(&self, kind: Kind) -> &Composition {
        self.database.composition(kind)
    }
}
