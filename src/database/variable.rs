//! Variable modifications: the combinations that a peptide can carry, and the ways to place each.

use anyhow::{Result, ensure};

use super::{
    entry::{Entry, HINTED},
    form::Form,
    masses::{ByLetter, Mass, Masses, from_da, residues, to_da},
    proteins::Ends,
};
use crate::{
    chemistry::modification::{self, Modification, Position},
    formats::fasta::Group,
    settings::Candidates,
};

/// Each costs a look-up for every spectrum. Sixteen modifications, five to a peptide, make 20,349.
const MAX_COMBINATIONS: usize = 25_000;
/// What a `Form` has room for.
const MAX_SHIFTS: usize = 16;
const MAX_PLACED: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Residue,
    N,
    C,
}

/// All modifications with one mass and place, so that no form can be made in two ways.
pub struct Shift {
    pub place: Place,
    pub da: f64,
    /// The residues that it fits inside a protein, and at its end.
    fits: ByLetter<[bool; 2]>,
    /// The same for folded letters: an L may stand for an I that it fits.
    may_fit: ByLetter<[bool; 2]>,
}

impl Shift {
    pub fn fits(&self, letter: u8, ends_protein: bool) -> bool {
        self.fits.of(letter)[usize::from(ends_protein)]
    }

    /// A bit for each position that can carry it, in folded letters.
    #[inline]
    fn sites(&self, letters: &[u8], ends: Ends) -> u128 {
        let (last, fits) =
            (letters.len() - 1, |letter, is_end| u128::from(self.may_fit.of(letter)[usize::from(is_end)]));
        match self.place {
            Place::Residue if letters.len() <= 64 => {
                letters.iter().rfold(0u64, |bits, &letter| bits << 1 | u64::from(self.may_fit.of(letter)[0])).into()
            }
            Place::Residue => letters.iter().rfold(0, |bits, &letter| bits << 1 | fits(letter, false)),
            Place::N => fits(letters[0], ends.n),
            Place::C => fits(letters[last], ends.c) << last,
        }
    }
}

/// Shifts that a peptide carries together, wherever they stand.
#[derive(Clone, Default)]
pub struct Combination {
    /// Indices of shifts, rising, each as often as it is carried.
    shifts: Vec<u8>,
    pub mass: Mass,
    /// The hints that an entry needs, as `Variable::hints` makes them.
    pub needs: u8,
}

pub struct Variable {
    pub shifts: Vec<Shift>,
    /// The first is the empty one.
    pub combinations: Vec<Combination>,
    /// Whether a shift fits only one of two residues that are folded into one. Then `place` gives some forms that no
    /// protein can carry, and `fits` finds them out.
    pub tells_folded_apart: bool,
    /// A byte for each shift with hints: 1 where it is of residues, and may fit this one.
    pub hinted: ByLetter<u32>,
}

impl Variable {
    pub fn new(settings: &Candidates, masses: &Masses) -> Result<Self> {
        let shifts = merged(&modification::net(&settings.fixed_mods, &settings.variable_mods), masses);
        let most = usize::from(settings.max_mods);
        ensure!(
            shifts.len() <= MAX_SHIFTS && most <= MAX_PLACED,
            "a search can have at most {MAX_SHIFTS} variable modifications, and a peptide {MAX_PLACED}"
        );
        let mut combinations = vec![Combination::default()];
        for (index, shift) in shifts.iter().enumerate() {
            let mut at = 0;
            while let Some(fewer) = combinations.get(at) {
                at += 1;
                let is_taken = |&other: &u8| shifts[usize::from(other)].place == shift.place;
                if fewer.shifts.len() == most || (shift.place != Place::Residue && fewer.shifts.iter().any(is_taken)) {
                    continue;
                }
                let more = [&fewer.shifts[..], &[index as u8]].concat();
                let needs = hints(|wanted| more.iter().filter(|&&other| usize::from(other) == wanted).count());
                combinations.push(Combination { shifts: more, mass: fewer.mass + from_da(shift.da), needs });
                ensure!(
                    combinations.len() <= MAX_COMBINATIONS,
                    "the variable modifications make more than the limit of {MAX_COMBINATIONS} combinations: \
                     lower --max-mods, or give fewer"
                );
            }
        }
        let differs = |shift: &Shift| residues().any(|l| shift.fits.of(l) != shift.may_fit.of(masses.folded.of(l)));
        let is_site = |shift: &Shift, letter| shift.place == Place::Residue && shift.may_fit.of(letter)[0];
        let byte = |index: usize, letter| u8::from(shifts.get(index).is_some_and(|shift| is_site(shift, letter)));
        let hinted = ByLetter::new(|letter| u32::from_le_bytes(std::array::from_fn(|index| byte(index, letter))));
        Ok(Self { tells_folded_apart: shifts.iter().any(differs), hinted, shifts, combinations })
    }

    /// The masses that a fragment can have of a combination: those of its shifts, and their sum.
    pub fn parts_da(&self, combination: &Combination) -> Vec<f64> {
        let singles = combination.shifts.iter().map(|&index| self.shifts[usize::from(index)].da);
        let mut parts = Vec::from_iter(singles.chain((combination.shifts.len() > 1).then(|| to_da(combination.mass))));
        parts.dedup();
        parts
    }

    /// For each of the first shifts, whether a peptide has one site for it, and whether it has two. `sites` is the sum
    /// of `hinted` over its letters.
    #[inline(always)]
    pub fn hints(&self, letters: &[u8], sites: u32, ends: Ends) -> u8 {
        let mut counts = sites.to_le_bytes();
        for (count, shift) in counts.iter_mut().zip(&self.shifts).filter(|pair| pair.1.place != Place::Residue) {
            *count = u8::from(shift.sites(letters, ends) != 0);
        }
        hints(|index| counts[index].into())
    }

    /// Whether these residues, as a protein has them, can carry a form's modifications.
    pub fn fits(&self, form: Form, residues: &[u8], ends: Ends) -> bool {
        form.placed().all(|(position, index)| {
            let shift = &self.shifts[index];
            shift.fits(residues[position], if shift.place == Place::N { ends.n } else { ends.c })
        })
    }

    /// The ends of its protein that a form's modifications call for.
    fn ends_needed(&self, form: Form, letters: &[u8]) -> Ends {
        let needs = |place| {
            form.placed().any(|(position, index)| {
                self.shifts[index].place == place && !self.shifts[index].may_fit.of(letters[position])[0]
            })
        };
        Ends { n: needs(Place::N), c: needs(Place::C) }
    }

    /// The number of forms that `place` gives, up to `most`. The entry must have the hints that the combination needs.
    #[inline]
    pub fn count(&self, combination: &Combination, entry: Entry, letters: &[u8], most: usize) -> usize {
        let has_one_site = |index: u8| {
            let is_hinted = usize::from(index) < HINTED && self.shifts[usize::from(index)].place == Place::Residue;
            is_hinted && !entry.is_first_with(0b11 << (2 * index))
        };
        match combination.shifts[..] {
            [] => 1,
            [index] if has_one_site(index) => 1,
            _ => {
                let mut forms = 0;
                self.place(combination, entry, letters, &mut |_| {
                    forms += 1;
                    forms < most
                });
                forms
            }
        }
    }

    /// Each way to put a combination on a peptide, until `take` returns false.
    #[inline]
    pub fn place(&self, combination: &Combination, entry: Entry, letters: &[u8], take: &mut impl FnMut(Form) -> bool) {
        let plain = Form::plain(entry.span());
        if combination.shifts.is_empty() {
            take(plain);
            return;
        }
        let mut steps = [Step::default(); MAX_PLACED];
        let mut residue_sites = (0, 0);
        for (at, &index) in combination.shifts.iter().enumerate() {
            let shift = &self.shifts[usize::from(index)];
            let repeats = at > 0 && steps[at - 1].index == index;
            let sites = if repeats { steps[at - 1].sites } else { shift.sites(letters, entry.ends()) };
            if sites == 0 {
                return;
            }
            let on_residue = shift.place == Place::Residue;
            if on_residue {
                residue_sites = (residue_sites.0 | sites, residue_sites.1 + 1);
            }
            steps[at] = Step { index, sites, repeats, on_residue };
        }
        if residue_sites.0.count_ones() < residue_sites.1 {
            return;
        }
        // One protein may begin with the peptide and another end with it, yet none do both.
        let is_split = entry.ends() == Ends { n: true, c: true } && !entry.is_whole_protein();
        let mut take = |form| (is_split && self.ends_needed(form, letters) == entry.ends()) || take(form);
        place_from(&steps[..combination.shifts.len()], plain, 0, 0, &mut take);
    }
}

/// One shift to be placed.
#[derive(Clone, Copy, Default)]
struct Step {
    index: u8,
    sites: u128,
    /// It is the same shift as the one before, and so must stand after it.
    repeats: bool,
    on_residue: bool,
}

fn place_from(steps: &[Step], form: Form, taken: u128, previous: u32, take: &mut impl FnMut(Form) -> bool) -> bool {
    let [step, rest @ ..] = steps else { return take(form) };
    let mut free = if step.on_residue { step.sites & !taken } else { step.sites };
    if step.repeats {
        free &= u128::MAX << previous;
    }
    while free != 0 {
        let position = free.trailing_zeros();
        free &= free - 1;
        let taken = taken | u128::from(step.on_residue) << position;
        if !place_from(rest, form.with(position, step.index), taken, position, take) {
            return false;
        }
    }
    true
}

#[inline]
fn hints(count: impl Fn(usize) -> usize) -> u8 {
    (0..HINTED).fold(0, |bits, index| bits | [0b00, 0b01, 0b11][count(index).min(2)] << (2 * index))
}

fn merged(modifications: &[Modification], masses: &Masses) -> Vec<Shift> {
    let key = |modification: &Modification| match modification.position {
        Position::Anywhere => (Place::Residue, modification.shift_da),
        Position::PeptideN | Position::ProteinN => (Place::N, modification.shift_da),
        Position::PeptideC | Position::ProteinC => (Place::C, modification.shift_da),
    };
    let mut keys: Vec<_> = modifications.iter().map(key).collect();
    keys.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    keys.dedup();
    let shift = |(place, da)| {
        let group = match place {
            Place::Residue => Group::SideChain,
            Place::N => Group::Nterm,
            Place::C => Group::Cterm,
        };
        let fits = |code| {
            let (letter, is_free) = (masses.codes.plain(code), masses.codes.added_da(code, group).is_none());
            let mut fitting = modifications.iter().filter(|m| key(m) == (place, da) && is_free && m.fits(letter));
            let inside = fitting.clone().any(|m| !matches!(m.position, Position::ProteinN | Position::ProteinC));
            [inside, fitting.next().is_some()]
        };
        let fits = ByLetter::new(fits);
        let may_fit = ByLetter::new(|folded| {
            let alike = masses.letters.iter().copied().filter(|&letter| masses.folded.of(letter) == folded);
            [0, 1].map(|end| alike.clone().any(|letter| fits.of(letter)[end]))
        });
        Shift { place, da, fits, may_fit }
    };
    keys.into_iter().map(shift).collect()
}
