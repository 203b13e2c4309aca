//! The sweep that carries a histogram of summed evidence from cell to cell.

use std::collections::VecDeque;

use fearless_simd::{Level, dispatch};

use crate::{
    scoring::{
        Form,
        evidence::{Evidence, HITS},
    },
    statistics::{alphabet::Step, model::Model},
};

/// The largest evidence spans this many bins. Time and memory grow in proportion, and the rounding of a score falls so.
const BINS: f64 = 32.0;

/// What else than the sum a score depends on: nothing, the number of bonds, or the numbers of b and y ions.
pub type State = [u16; 2];

/// The paths in one state, by their sum in whole quanta.
#[derive(Clone, Debug)]
pub struct Strip {
    pub state: State,
    pub lowest: i32,
    /// Weight and count.
    pub bins: Vec<[f64; 2]>,
    /// The highest sum among them, without rounding.
    pub best: f64,
}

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
    fn bond(&self, cell: u32) -> (f64, State) {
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
        let longest = alphabet.longest();
        let start = [Strip { state: [0, 0], lowest: 0, bins: vec![[1.0; 2]], best: 0.0 }];
        // The cells that a step can still start from, rising.
        let mut recent: VecDeque<(u32, Vec<Strip>)> = VecDeque::new();
        for cell in self.cells() {
            while recent.front().is_some_and(|front| front.0 + longest < cell) {
                recent.pop_front();
            }
            let first = alphabet.first.iter().filter(|step| step.cells == cell).map(|step| (step, &start[..]));
            let mut strips = merge(first.chain(sources(&recent, &alphabet.inner, cell)).collect());
            let (evidence, state) = self.bond(cell);
            for strip in &mut strips {
                strip.state = [strip.state[0] + state[0], strip.state[1] + state[1]];
                strip.lowest += self.rounding.quanta(evidence);
                strip.best += evidence;
            }
            recent.push_back((cell, strips));
        }
        merge(sources(&recent, &alphabet.last, self.end).collect())
    }
}

/// Each step that leads to `cell`, with the strips that it starts from.
fn sources<'a>(
    recent: &'a VecDeque<(u32, Vec<Strip>)>,
    steps: &'a [Step],
    cell: u32,
) -> impl Iterator<Item = (&'a Step, &'a [Strip])> {
    steps.iter().filter_map(move |step| {
        let found = recent.binary_search_by_key(&cell.checked_sub(step.cells)?, |entry| entry.0).ok()?;
        Some((step, &recent[found].1[..]))
    })
}

/// Adds up strips state by state. Each source's states are in rising order, and so are the result's.
#[inline(always)]
fn merge(mut sources: Vec<(&Step, &[Strip])>) -> Vec<Strip> {
    let (mut merged, mut parts) = (Vec::new(), Vec::new());
    while let Some(state) = sources.iter().filter_map(|source| Some(source.1.first()?.state)).min() {
        let (mut lowest, mut top, mut best) = (i32::MAX, i32::MIN, f64::MIN);
        for (step, strips) in &mut sources {
            if let Some((strip, rest)) = strips.split_first().filter(|(strip, _)| strip.state == state) {
                (lowest, top) = (lowest.min(strip.lowest), top.max(strip.lowest + strip.bins.len() as i32));
                best = best.max(strip.best);
                parts.push(([step.weight, f64::from(step.residues)], strip));
                *strips = rest;
            }
        }
        let mut bins = vec![[0.0; 2]; (top - lowest) as usize];
        for (factors, strip) in parts.drain(..) {
            for (to, from) in bins[(strip.lowest - lowest) as usize..].iter_mut().zip(&strip.bins) {
                *to = [to[0] + factors[0] * from[0], to[1] + factors[1] * from[1]];
            }
        }
        merged.push(Strip { state, lowest, bins, best });
    }
    merged
}
