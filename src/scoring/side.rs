//! The evidence for the fragments of one terminus, by the cell of their residues' mass.

/// One number for each scorer, then the combined evidence, then the number of ions that Hyperscore matches.
pub type Lanes = [f32; 8];

/// The lane of the combined evidence. Each scorer's lane is its position among those of the search.
pub const COMBINED: usize = 6;
/// The lane that counts the ions that Hyperscore matches.
pub const HITS: usize = 7;
const BLOCK: usize = 16;

/// On a fine grid nearly all cells are empty, so a cell leads through a block and a slot to its values. Block 0 and
/// slot 0 are empty, which spares look-ups a branch.
#[derive(Clone, Debug)]
pub struct Side {
    cells: u32,
    /// These three are empty on the unit grid, where a cell is its own slot.
    blocks: Vec<u32>,
    slots: Vec<[u32; BLOCK]>,
    /// The cell of each slot.
    owners: Vec<u32>,
    values: Vec<Lanes>,
}

impl Side {
    pub fn dense(cells: u32) -> Self {
        Self {
            cells,
            blocks: Vec::new(),
            slots: Vec::new(),
            owners: Vec::new(),
            values: vec![[0.0; 8]; cells as usize + 1],
        }
    }

    pub fn sparse(cells: u32) -> Self {
        let (mut slots, mut owners, mut values) =
            (Vec::with_capacity(2048), Vec::with_capacity(8192), Vec::with_capacity(8192));
        owners.push(0);
        slots.push([0; BLOCK]);
        values.push([0.0; 8]);
        Self { cells, blocks: vec![0; cells as usize / BLOCK + 1], slots, owners, values }
    }

    /// Cells from this one on hold nothing.
    pub fn cells(&self) -> u32 {
        self.cells
    }

    #[inline(always)]
    pub fn at(&self, cell: u32) -> &Lanes {
        let cell = cell.min(self.cells) as usize;
        if self.blocks.is_empty() {
            &self.values[cell]
        } else {
            &self.values[self.slots[self.blocks[cell / BLOCK] as usize][cell % BLOCK] as usize]
        }
    }

    /// The cell must lie below `cells`.
    #[inline(always)]
    pub fn at_mut(&mut self, cell: u32) -> &mut Lanes {
        let cell = cell as usize;
        if self.blocks.is_empty() {
            return &mut self.values[cell];
        }
        let block = &mut self.blocks[cell / BLOCK];
        if *block == 0 {
            *block = self.slots.len() as u32;
            self.slots.push([0; BLOCK]);
        }
        let slot = &mut self.slots[*block as usize][cell % BLOCK];
        if *slot == 0 {
            *slot = self.values.len() as u32;
            self.owners.push(cell as u32);
            self.values.push([0.0; 8]);
        }
        &mut self.values[*slot as usize]
    }

    /// The values of every cell that may hold evidence: by cell on the unit grid, and else in no order.
    pub fn values_mut(&mut self) -> &mut [Lanes] {
        if self.blocks.is_empty() { &mut self.values[..self.cells as usize] } else { &mut self.values[1..] }
    }

    /// The same, each with its cell.
    #[inline(always)]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (u32, &Lanes)> {
        let values = self.values.iter().take(if self.blocks.is_empty() { self.cells as usize } else { usize::MAX });
        values.enumerate().map(|(slot, values)| (self.owners.get(slot).copied().unwrap_or(slot as u32), values))
    }
}
