//! A spectrum as a table of weights by fragment mass, for a first look at many candidates.

/// Masses are summed in these.
const TICKS_PER_DA: f64 = 4096.0;
/// A bin is 1/64 Da. Finer ones would let fewer peptides pass by chance, and the table would leave the cache.
const BIN_BITS: u32 = 6;
/// 2048 Da holds nearly any fragment that is looked at. A heavier one wraps around, which saves a branch.
const BINS: usize = 1 << 17;
/// One peptide in so many passes, but no fewer than these: plain ones, and modified ones, which have several forms each.
/// More would find a few more of the weakest matches, and scoring takes time in proportion.
const ONE_IN: usize = 16;
const FEWEST: [usize; 2] = [64, 32];

pub struct Prefilter {
    /// For prefixes and for suffixes, by the mass of their residues.
    weights: Box<[[u8; BINS]; 2]>,
    /// At most so many peptides pass for each charge, stratum and set of variable modifications, each with its decoy.
    most: usize,
    /// Whether peptides with variable modifications are wanted at all.
    pub with_modified: bool,
}

impl Prefilter {
    /// Prefixes and suffixes of two residues up to these are looked at. Longer b ions are seldom seen.
    pub const LONGEST: [usize; 2] = [4, 9];

    pub fn new(most: usize, with_modified: bool) -> Self {
        Self { weights: vec![[0; BINS]; 2].into_boxed_slice().try_into().expect("there are two"), most, with_modified }
    }

    /// How many pass, of so many.
    pub fn kept(&self, peptides: usize, are_modified: bool) -> usize {
        (peptides / ONE_IN).max(FEWEST[usize::from(are_modified)]).min(self.most)
    }

    pub fn ticks(mass_da: f64) -> u32 {
        (mass_da * TICKS_PER_DA + 0.5) as u32
    }

    /// What to add, with wrapping, for a shift of either sign.
    pub fn shift_ticks(shift_da: f64) -> u32 {
        (shift_da * TICKS_PER_DA).round() as i32 as u32
    }

    /// Raises the weight of the prefixes (side 0) or suffixes (1) whose residues have about this mass.
    pub fn add(&mut self, side: usize, residues_da: f64, reach_da: f64, weight: u8) {
        let [low, high] =
            [residues_da - reach_da, residues_da + reach_da].map(|da| (Self::ticks(da) >> BIN_BITS) as usize);
        self.weights[side].get_mut(low..=high).into_iter().flatten().for_each(|old| *old = weight.max(*old));
    }

    #[inline(always)]
    pub fn weight(&self, side: usize, ticks: u32) -> u32 {
        self.weights[side][(ticks >> BIN_BITS) as usize % BINS].into()
    }
}
