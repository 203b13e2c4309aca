//! The evidence for the fragments of one terminus, by the cell of their residues' mass.

/// One number for each scorer, then the combined evidence, then the number of ions that Hyperscore matches.
pub type Lanes = [f32; 8];

/// The lane of the combined evidence. Each scorer's lane is its position among those of the search.
pub const COMBINED: usize = 6;
/// The lane that counts the ions that Hyperscore matches.
pub const HITS: usize = 7;

/// Sixty-four cells of a fine grid: a bit for each that has a slot, and the number of such cells before them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Word {
    pub bits: u64,
    pub before: u32,
}

/// On the unit grid a cell is its own slot. On a fine grid nearly all cells are empty and share slot 0, and the others
/// have theirs in rising order.
#[derive(Clone, Debug)]
pub struct Side {
    /// These two are empty on the unit grid.
    pub(super) words: Vec<Word>,
    /// The cell of each slot, rising. The last few slots are empty, and lie past every cell.
    pub cells: Vec<u32>,
    pub values: Vec<Lanes>,
    /// The cells where Hyperscore matches an ion, rising.
    pub hits: Vec<u32>,
}

/// A cell's slot on a fine grid. No branch depends on whether it is empty, since none could be predicted.
#[inline(always)]
pub fn slot(words: &[Word], cell: u32) -> usize {
    let Some(word) = words.get(cell as usize / 64) else { return 0 };
    let up_to = word.bits << (63 - cell % 64);
    ((word.before + up_to.count_ones()) & (up_to as i64 >> 63) as u32) as usize
}

impl Side {
    /// `IS_UNIT` must say which grid this is on.
    #[inline(always)]
    pub fn on<const IS_UNIT: bool>(&self, cell: u32) -> &Lanes {
        self.values.get(if IS_UNIT { cell as usize } else { slot(&self.words, cell) }).unwrap_or(&[0.0; 8])
    }

    #[inline(always)]
    pub fn at(&self, cell: u32) -> &Lanes {
        if self.words.is_empty() { self.on::<true>(cell) } else { self.on::<false>(cell) }
    }
}
