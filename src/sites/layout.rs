//! Takes a peptide's variable modifications off it, and lists the ways to put them back.

use super::ions::Loss;
use crate::{
    chemistry::{
        modification::{self, Modification, Position},
        peptide::Peptide,
        unimod::{self, Site},
    },
    settings::Candidates,
};

/// A peptide's text gives masses to four places.
const SAME_DA: f64 = 2e-4;
/// People give the masses of known modifications to two places or more.
const NAMED_DA: f64 = 0.005;

/// A modification's mass, the residues that it is labile on, and its loss.
const LOSSES: [(f64, &[u8], Loss); 6] = [
    (79.966331, b"STHDC", Loss { da: 97.976896, odds: 0.35 }), // Phosphoric acid
    (15.994915, b"M", Loss { da: 63.998285, odds: 0.1 }),      // Methanesulfenic acid
    (0.984016, b"R", Loss { da: 43.005814, odds: 0.35 }),      // Isocyanic acid, from citrulline
    (42.046950, b"K", Loss { da: 59.073499, odds: 0.1 }),      // Trimethylamine
    (79.956815, b"STY", Loss { da: 79.956815, odds: 2.0 }),    // Sulfur trioxide
    (203.079373, b"ST", Loss { da: 203.079373, odds: 2.0 }),   // A whole O-linked HexNAc
];

/// The modifications of a search.
pub struct Rules {
    fixed: Vec<Modification>,
    /// Each with the mass that it adds to the fixed ones.
    variable: Vec<Modification>,
}

/// One variable modification in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    /// 0 for the N-terminus, then the residues from 1, then the C-terminus.
    pub slot: u8,
    /// Its place in `Layout::carried`.
    pub kind: u8,
}

/// The variable modifications of one mass on a peptide.
#[derive(Clone, Debug)]
pub struct Carried {
    pub da: f64,
    pub count: usize,
    /// The slots that they may take, rising.
    pub slots: Vec<u8>,
    /// Its loss, and the slots that give it.
    pub loss: Option<(Loss, Vec<u8>)>,
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// Without its variable modifications.
    bare: Peptide,
    pub carried: Vec<Carried>,
    /// Where the peptide had them, rising.
    pub marks: Vec<Mark>,
}

/// The shift in a slot.
pub fn shift_at(peptide: &mut Peptide, slot: usize) -> &mut f64 {
    match slot.checked_sub(1) {
        None => &mut peptide.nterm_da,
        Some(position) => peptide.shifts_da.get_mut(position).unwrap_or(&mut peptide.cterm_da),
    }
}

impl Rules {
    pub fn new(settings: &Candidates) -> Self {
        let variable = modification::net(&settings.fixed_mods, &settings.variable_mods);
        Self { fixed: modification::fixed_once(&settings.fixed_mods), variable }
    }

    /// The masses of the variable modifications.
    pub fn variable_da(&self) -> impl Iterator<Item = f64> {
        self.variable.iter().map(|variable| variable.shift_da)
    }

    /// Whether a variable modification may leave a residue with no shift at all.
    pub fn can_undo(&self) -> bool {
        self.variable_da().any(|da| da < 0.0)
    }

    /// Those that fit a slot of these residues. A modification of the protein's end needs `ends_protein`.
    fn fitting<'a>(
        list: &'a [Modification],
        residues: &[u8],
        slot: usize,
        ends_protein: bool,
    ) -> impl Iterator<Item = &'a Modification> + use<'a> {
        let (letter, is_last) = (residues[slot.clamp(1, residues.len()) - 1], slot > residues.len());
        list.iter().filter(move |modification| {
            let is_there = match modification.position {
                Position::Anywhere => slot > 0 && !is_last,
                Position::PeptideN => slot == 0,
                Position::ProteinN => slot == 0 && ends_protein,
                Position::PeptideC => is_last,
                Position::ProteinC => is_last && ends_protein,
            };
            is_there && modification.fits(letter)
        })
    }

    /// The variable modifications that a slot of these residues may take.
    pub fn allowed(&self, residues: &[u8], slot: usize, ends_protein: bool) -> impl Iterator<Item = &Modification> {
        Self::fitting(&self.variable, residues, slot, ends_protein)
    }

    /// What the variable modification of this mass is called in a slot: Unimod's name, or else its mass.
    pub fn name(&self, residues: &[u8], slot: usize, da: f64) -> String {
        let letter = Some(residues[slot.clamp(1, residues.len()) - 1]);
        let site = Site { letter, is_first: slot == 0, is_last: slot > residues.len() };
        let given = self.allowed(residues, slot, true).find(|one| (one.shift_da - da).abs() < SAME_DA);
        let name = given.and_then(|given| given.name).or_else(|| Some(unimod::by_mass_at(da, NAMED_DA, site)?.name));
        name.map_or_else(|| format!("{da:+.4}"), String::from)
    }

    /// None if it has no variable modification. A mass that the rules do not explain stays, and keeps its slot.
    pub fn lay_out(&self, peptide: &Peptide) -> Option<Layout> {
        let (residues, mut bare) = (&peptide.residues[..], peptide.clone());
        let (mut found, mut open) = (Vec::new(), Vec::new());
        for slot in 0..residues.len() + 2 {
            let shift_da = shift_at(&mut bare, slot);
            let fixed_da = [false, true].map(|ends| {
                Self::fitting(&self.fixed, residues, slot, ends).fold(0.0, |sum, fixed| sum + fixed.shift_da)
            });
            let leaves = |da: f64| fixed_da.into_iter().find(|fixed_da| (*shift_da - da - fixed_da).abs() < SAME_DA);
            if let Some(left_da) = leaves(0.0) {
                *shift_da = left_da;
                open.push(slot as u8);
            } else if let Some((da, left_da)) =
                self.allowed(residues, slot, true).find_map(|one| Some((one.shift_da, leaves(one.shift_da)?)))
            {
                *shift_da = left_da;
                open.push(slot as u8);
                found.push((slot as u8, da));
            }
        }
        let (mut carried, mut marks): (Vec<Carried>, _) = Default::default();
        for &(slot, da) in &found {
            let is_same = |other_da: f64| (other_da - da).abs() < SAME_DA;
            let kind = carried.iter().position(|kind| is_same(kind.da)).unwrap_or_else(|| {
                // The protein's end is known to be there only if the modification is.
                let is_there = |slot: u8| found.iter().any(|&(at, other_da)| at == slot && is_same(other_da));
                let fits =
                    |&slot: &u8| self.allowed(residues, slot.into(), is_there(slot)).any(|m| is_same(m.shift_da));
                let slots: Vec<u8> = open.iter().copied().filter(fits).collect();
                carried.push(Carried { da, count: 0, loss: loss_of(da, residues, &slots), slots });
                carried.len() - 1
            });
            carried[kind].count += 1;
            Vec::push(&mut marks, Mark { slot, kind: kind as u8 });
        }
        (!found.is_empty()).then_some(Layout { bare, carried, marks })
    }
}

fn loss_of(da: f64, residues: &[u8], slots: &[u8]) -> Option<(Loss, Vec<u8>)> {
    let (_, letters, loss) = LOSSES.iter().find(|known| (known.0 - da).abs() < NAMED_DA)?;
    let is_labile = |slot: &u8| residues.get(usize::from(*slot).wrapping_sub(1)).is_some_and(|l| letters.contains(l));
    let labile: Vec<u8> = slots.iter().copied().filter(is_labile).collect();
    (!labile.is_empty()).then_some((*loss, labile))
}

impl Layout {
    /// The residues without the variable modifications, with each terminus's shift in the residue at that end.
    pub fn masses_da(&self) -> Vec<f64> {
        let mut masses_da: Vec<f64> = self.bare.residue_masses().collect();
        masses_da[0] += self.bare.nterm_da;
        masses_da[self.bare.residues.len() - 1] += self.bare.cterm_da;
        masses_da
    }

    pub fn peptide(&self, marks: &[Mark]) -> Peptide {
        let mut peptide = self.bare.clone();
        for mark in marks {
            *shift_at(&mut peptide, mark.slot.into()) += self.carried[usize::from(mark.kind)].da;
        }
        peptide
    }

    /// The number of placements, or more where two kinds compete for a slot.
    pub fn most_placements(&self) -> f64 {
        let choose = |n: usize, k: usize| (0..k).map(|taken| (n - taken) as f64 / (k - taken) as f64).product::<f64>();
        self.carried.iter().map(|kind| choose(kind.slots.len(), kind.count)).product::<f64>().round()
    }

    /// The same, where modifications may also sit on residues that cannot carry them: on every one but the last if that
    /// makes at most `most` placements, else on every second, and so on.
    pub fn with_decoy_residues(&self, most: f64) -> Self {
        let inner = 1..self.bare.residues.len() as u8;
        let widened = inner.clone().map(|stride| {
            let mut wide = self.clone();
            for kind in &mut wide.carried {
                let others = inner.clone().filter(|slot| !kind.slots.contains(slot));
                let decoys: Vec<u8> = others.step_by(stride.into()).collect();
                kind.loss.iter_mut().for_each(|(_, labile)| labile.extend(&decoys));
                kind.slots.extend(decoys);
                kind.slots.sort_unstable();
            }
            wide
        });
        widened.into_iter().find(|wide| wide.most_placements() <= most).unwrap_or_else(|| self.clone())
    }

    pub fn allows(&self, marks: &[Mark]) -> bool {
        marks.iter().all(|mark| self.carried[usize::from(mark.kind)].slots.contains(&mark.slot))
    }

    /// Visits every placement, with its marks in rising order.
    pub fn for_each_placement(&self, visit: &mut impl FnMut(&[Mark])) {
        let mut left: Vec<usize> = self.carried.iter().map(|kind| kind.count).collect();
        self.place_from(0, &mut left, &mut Vec::new(), visit);
    }

    fn place_from(&self, first: u8, left: &mut [usize], marks: &mut Vec<Mark>, visit: &mut impl FnMut(&[Mark])) {
        if marks.len() == self.marks.len() {
            return visit(marks);
        }
        let ahead = |kind: usize| &self.carried[kind].slots[self.carried[kind].slots.partition_point(|&s| s < first)..];
        if (0..left.len()).any(|kind| ahead(kind).len() < left[kind]) {
            return;
        }
        for kind in 0..left.len() {
            for &slot in ahead(kind).iter().take(if left[kind] > 0 { usize::MAX } else { 0 }) {
                left[kind] -= 1;
                marks.push(Mark { slot, kind: kind as u8 });
                self.place_from(slot + 1, left, marks, visit);
                marks.pop();
                left[kind] += 1;
            }
        }
    }
}
