//! The sweep that carries a histogram of summed evidence from cell to cell.

use std::collections::VecDeque;

use fearless_simd::{Level, dispatch};

use super::column::{Column, Merger, Strip};
use crate::{
    scoring::{
        Form,
        evidence::{Evidence, HITS},
    },
    statistics::{alphabet::Step, model::Model},
};

/// The largest evidence spans this many bins. Time and memory grow in proportion, and the rounding of a score falls so.
const BINS: f64 = 32.0;

#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub quantum: f64,
    keeps_hits: bool,
}

impl Rounding {
    /// One bond's evidence in quanta.
    pub fn quanta(self, evidence: f64) -> i32 {
        let quanta = (evidence / self.quantum).round() as i32;
        // The logarithm of a weak match must not become that of none.
        if self.keeps_hits && evidence > 0.0 { quanta.max(1) } else { quanta }
    }
}

pub struct Lattice<'a> {
    model: &'a Model,
    evidence: &'a Evidence,
    lane: usize,
    form: Form,
    end: u32,
    pub rounding: Rounding,
}

impl<'a> Lattice<'a> {
    pub fn new(model: &'a Model, evidence: &'a Evidence, lane: usize, form: Form, end: u32) -> Self {
        let keeps_hits = matches!(form, Form::Factorial);
        let mut lattice = Self { model, evidence, lane, form, end, rounding: Rounding { quantum: 1.0, keeps_hits } };
        let largest = lattice.cells().map(|cell| lattice.bond(cell).0.abs()).fold(0.0, f64::max);
        let quantum = if largest > 0.0 { largest / BINS } else { 1.0 };
        // What all empty cells hold must not be rounded, or the error would add up.
        let per_bond = f64::from(evidence.per_bond[lane].abs());
        lattice.rounding.quantum = if per_bond > quantum { per_bond / (per_bond / quantum).round() } else { quantum };
        lattice
    }

    /// Those that any path crosses.
    fn cells(&self) -> impl Iterator<Item = u32> {
        let (paths, end) = (&self.model.paths, self.end);
        (1..end).filter(move |&cell| paths.prefixes[cell as usize] > 0.0 && paths.suffixes[(end - cell) as usize] > 0.0)
    }

    /// What a bond at this cell adds to the sum and to the state.
    #[inline(always)]
    fn bond(&self, cell: u32) -> (f64, [u16; 2]) {
        let [b, y] = self.evidence.at(cell, self.end);
        let state = match self.form {
            Form::Sum => [0, 0],
            Form::MeanPerIon | Form::Scaled(_) => [1, 0],
            Form::Factorial => [b[HITS] as u16, y[HITS] as u16],
        };
        (f64::from(b[self.lane]) + f64::from(y[self.lane]) + f64::from(self.evidence.per_bond[self.lane]), state)
    }

    /// The strips of whole peptides.
    pub fn sweep(&self) -> Vec<Strip> {
        dispatch!(Level::new(), _simd => self.run())
    }

    #[inline(always)]
    fn run(&self) -> Vec<Strip> {
        let alphabet = self.model.alphabet();
        let (start, mut merger) = (Column::start(), Merger::default());
        let mut recent = Recent { numbers: vec![u32::MAX; self.end as usize], ..Recent::default() };
        for cell in self.cells() {
            let mut column = recent.retire_below(cell.saturating_sub(alphabet.longest()));
            let first = alphabet.first.iter().filter(|step| step.cells == cell).map(|step| (step, &start));
            merger.merge(&Vec::from_iter(first.chain(recent.sources(&alphabet.inner, cell))), &mut column);
            let (evidence, state) = self.bond(cell);
            column.advance(state, self.rounding.quanta(evidence), evidence);
            recent.push(cell, column);
        }
        let mut whole = Column::default();
        merger.merge(&Vec::from_iter(recent.sources(&alphabet.last, self.end)), &mut whole);
        whole.strips()
    }
}

/// The cells that a step can still start from, rising.
#[derive(Default)]
struct Recent {
    columns: VecDeque<(u32, Column)>,
    /// How many have left, and for each cell how many came before it.
    retired: u32,
    numbers: Vec<u32>,
}

impl Recent {
    fn push(&mut self, cell: u32, column: Column) {
        self.numbers[cell as usize] = self.retired + self.columns.len() as u32;
        self.columns.push_back((cell, column));
    }

    /// Gives the memory of one that left, for the next.
    fn retire_below(&mut self, cell: u32) -> Column {
        let count = self.columns.iter().take_while(|(own, _)| *own < cell).count();
        self.retired += count as u32;
        self.columns.drain(..count).next().map(|(_, column)| column).unwrap_or_default()
    }

    /// Each step that leads to `cell`, with the column that it starts from.
    fn sources<'a>(&'a self, steps: &'a [Step], cell: u32) -> impl Iterator<Item = (&'a Step, &'a Column)> {
        steps.iter().filter_map(move |step| {
            let number = self.numbers[cell.checked_sub(step.cells)? as usize].checked_sub(self.retired)?;
            Some((step, &self.columns.get(number as usize)?.1))
        })
    }
}
