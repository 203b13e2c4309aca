//! Finds the likeliest way in which one peptide accounts for a spectrum whose precursor it does not weigh.
//!
//! A fragment's evidence depends only on its own mass, so one pass over the bonds scores a shift on every residue.
//! Simpler accounts come first: a plain candidate, another isotope, or another cut of the protein.

use super::reading::{Change, Reading, Variable};
use crate::{
    candidates::{Generator, Spelling},
    chemistry::{
        mass::{ISOTOPE, WATER},
        modification::MIN_RESIDUE_DA,
        unimod::{self, Site},
    },
    database::{Database, open::Bare},
    settings::Shifts,
    sites::{
        ions::{End, Ions},
        layout::Rules,
    },
};

// What each account gains or pays beside its evidence, of which a good ion gives about 5. These decide only between the
// accounts of one peptide: the larger, the more ions it takes to overrule what is usual.
const SIMPLE: f32 = 8.0;
const USUAL_SITE: f32 = 3.0;
const LISTED_SITE: f32 = 1.0;
const ISOTOPE_ERROR: f32 = -3.0;
const VARIABLE: f32 = -5.0;
const LABILE: f32 = -5.0;

/// A precursor may have been picked at these isotopes, even where the search does not try them.
const ISOTOPES: std::ops::RangeInclusive<i8> = -1..=3;
/// A precursor may be this many tolerances off with no modification at all.
const MISMEASURED: f64 = 3.0;
/// Halfway between an isotope's spacing and a deamidation.
const NEARER_DEAMIDATION_DA: f64 = 0.0097;
/// With more places for variable modifications than this, a shifted peptide is tried with one at most.
const MAX_PAIRED: usize = 8;
/// Unimod is too crowded for a less certain mass to tell a site.
const MAX_NAMED_DA: f64 = 0.02;

/// A spectrum under one charge.
pub struct Explainer<'a> {
    pub database: &'a Database,
    pub rules: &'a Rules,
    pub max_mods: u8,
    pub shifts: &'a Shifts,
    pub ions: &'a Ions,
    pub measured_da: f64,
    pub tolerance_da: f64,
    pub isotope_errors: &'a [i8],
}

#[derive(Clone, Copy, Debug)]
pub struct Account {
    pub reading: Reading,
    pub isotope_error: i8,
    /// With the shift, unless that is labile.
    pub mass_da: f64,
}

/// The best so far. An account is None if the database lists it by itself.
struct Best(f32, Option<Account>);

impl Best {
    fn offer(&mut self, score: f32, account: Option<Account>) {
        if score > self.0 {
            *self = Self(score, account);
        }
    }
}

/// The residue that a slot's mass is counted with.
pub fn position(slot: u8, length: usize) -> usize {
    usize::from(slot).clamp(1, length) - 1
}

impl Explainer<'_> {
    /// The best account's score, and the account unless there is none or it is a plain candidate.
    pub fn explain(&self, peptide: u32, bare: Bare, spelling: &mut Spelling) -> (f32, Option<Account>) {
        self.database.spell(bare.key(), spelling);
        let (Spelling { letters, masses_da }, mut best) = (spelling, Best(f32::MIN, None));
        let reading = |variable| Reading { peptide, variable, change: Change::None };
        self.try_cuts(reading([None; 2]), bare, letters, masses_da.iter().sum::<f64>() + WATER, &mut best);
        self.try_form(reading([None; 2]), letters, masses_da, &mut best);

        let mut options = Vec::new();
        for slot in (0..letters.len() as u8 + 2).filter(|_| self.max_mods > 0) {
            let allowed = self.rules.allowed(letters, slot.into(), false).zip(0..16);
            options.extend(allowed.map(|(one, choice)| (Variable { slot, choice }, one.shift_da)));
        }
        let are_paired = self.max_mods > 1 && options.len() <= MAX_PAIRED;
        for (at, first) in options.iter().enumerate() {
            let seconds = options[at..].iter().filter(|second| are_paired && second.0.slot != first.0.slot);
            for second in [None].into_iter().chain(seconds.map(Some)) {
                let (both, mut masses_da) = ([Some(first), second], masses_da.clone());
                both.iter().flatten().for_each(|(one, da)| masses_da[position(one.slot, letters.len())] += da);
                self.try_form(reading(both.map(|one| Some(one?.0))), letters, &masses_da, &mut best);
            }
        }
        (best.0, best.1)
    }

    fn try_cuts(&self, reading: Reading, bare: Bare, letters: &[u8], bare_da: f64, best: &mut Best) {
        for &isotope_error in self.isotope_errors {
            let missing_da = self.measured_da - f64::from(isotope_error) * ISOTOPE - bare_da;
            self.database.cuts(bare, letters, missing_da.abs() + self.tolerance_da, |cut, gain_da| {
                if (gain_da - missing_da).abs() <= self.tolerance_da {
                    let mut spelling = Spelling::default();
                    self.database.spell_cut(bare, cut, &mut spelling);
                    let reading = Reading { change: Change::Cut(cut), ..reading };
                    let account = Account { reading, isotope_error, mass_da: bare_da + gain_da };
                    let score = total(&self.bonds(&spelling.masses_da, 0.0)) + SIMPLE + price(isotope_error);
                    best.offer(score, (!self.database.has_cut(bare, cut)).then_some(account));
                }
            });
        }
    }

    /// The accounts of the peptide with some variable modifications, which are in `masses_da`.
    fn try_form(&self, reading: Reading, letters: &[u8], masses_da: &[f64], best: &mut Best) {
        let form_da = masses_da.iter().sum::<f64>() + WATER;
        let missing_da = |isotope_error: i8| self.measured_da - f64::from(isotope_error) * ISOTOPE - form_da;
        let unshifted = std::cell::LazyCell::new(|| self.bonds(masses_da, 0.0));
        let paid = VARIABLE * reading.variable.iter().flatten().count() as f32;

        let isotopes = self.isotope_errors.iter().copied().chain(ISOTOPES);
        let fitting = isotopes.filter(|&error| missing_da(error).abs() <= MISMEASURED * self.tolerance_da);
        let is_within = |error: i8| missing_da(error).abs() <= self.tolerance_da;
        let is_plain = |error: i8| self.isotope_errors.contains(&error) && is_within(error);
        let badness = |&error: &i8| (!is_plain(error), missing_da(error).abs().to_bits());
        if let Some(isotope_error) = fitting.min_by_key(badness) {
            let is_plain = is_plain(isotope_error);
            let account = Account { reading, isotope_error, mass_da: form_da };
            best.offer(total(&unshifted) + SIMPLE + if is_plain { 0.0 } else { paid }, (!is_plain).then_some(account));
            // The fragments of a heavier isotope are heavier too, and would pass for those of a shift.
            let inwards_da = -f64::from(isotope_error.signum()) * missing_da(isotope_error);
            if is_within(isotope_error) && inwards_da < NEARER_DEAMIDATION_DA {
                return;
            }
        }
        for &isotope_error in self.isotope_errors {
            let Some(shift_da) = self.allowed(missing_da(isotope_error)) else { continue };
            let (paid, shifted) = (paid + price(isotope_error), self.bonds(masses_da, shift_da));
            let mut offer = |score: f32, change: Change| {
                let mass_da = if let Change::Placed(..) = change { form_da + shift_da } else { form_da };
                let account = Account { reading: Reading { change, ..reading }, isotope_error, mass_da };
                best.offer(score + paid, Some(account));
            };
            let named = unimod::near(shift_da, self.tolerance_da.min(MAX_NAMED_DA));
            // On the first residue, the shift is in every N-terminal fragment and in no other.
            let mut score: f32 = shifted.iter().zip(&*unshifted).map(|(with, without)| with[0] + without[1]).sum();
            for (at, &letter) in letters.iter().enumerate() {
                if masses_da[at].min(self.database.residue_da(letter)) + shift_da >= MIN_RESIDUE_DA {
                    let site = Site { letter: Some(letter), is_first: at == 0, is_last: at + 1 == letters.len() };
                    offer(score + favour(named, site), Change::Placed(shift_da, at as u8));
                }
                if let Some((with, without)) = shifted.get(at).zip(unshifted.get(at)) {
                    score += (without[0] - with[0]) + (with[1] - without[1]);
                }
            }
            offer(total(&unshifted) + LABILE, Change::Labile(shift_da));
        }
    }

    /// The shift that the search takes this missing mass for.
    fn allowed(&self, missing_da: f64) -> Option<f64> {
        match self.shifts {
            Shifts::None => None,
            Shifts::Range(low, high) => {
                ((low..=high).contains(&&missing_da) && missing_da.abs() > self.tolerance_da).then_some(missing_da)
            }
            Shifts::List(listed) => {
                let near = listed.iter().copied().filter(|da| (da - missing_da).abs() <= self.tolerance_da);
                near.min_by(|a, b| (a - missing_da).abs().total_cmp(&(b - missing_da).abs()))
            }
        }
    }

    /// For each bond, the evidence for the fragment of either end, if that is heavier by `shift_da`.
    fn bonds(&self, masses_da: &[f64], shift_da: f64) -> Vec<[f32; 2]> {
        let (all_da, mut before_da) = (masses_da.iter().sum::<f64>(), 0.0);
        let bonds = masses_da[..masses_da.len() - 1].iter().map(|mass_da| {
            before_da += mass_da;
            [(End::N, before_da), (End::C, all_da - before_da)]
                .map(|(end, da)| self.ions.evidence(end, da + shift_da, &[]))
        });
        bonds.collect()
    }
}

fn total(bonds: &[[f32; 2]]) -> f32 {
    bonds.iter().flatten().sum()
}

fn price(isotope_error: i8) -> f32 {
    if isotope_error == 0 { 0.0 } else { ISOTOPE_ERROR }
}

/// What a site gains from the entries of Unimod that have the shift's mass.
fn favour(named: &[unimod::Entry], site: Site) -> f32 {
    let of = |entry: &unimod::Entry| match (entry.is_common(), entry.is_usual_at(site)) {
        (true, true) => USUAL_SITE,
        (true, false) => LISTED_SITE,
        (false, _) => LISTED_SITE / 2.0,
    };
    named.iter().filter(|entry| entry.fits(site)).map(of).fold(0.0, f32::max)
}
