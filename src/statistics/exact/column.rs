//! The histograms of the paths to one cell, and their sum over the steps that lead to another.
//!
//! A column's strips lie in one block, each padded with zeros to whole vectors. So adding one to another needs no
//! allocation and no loop for a remainder.

use crate::statistics::alphabet::Step;

/// The bins that are added at once.
const VECTOR: usize = 2;

/// What else than the sum a score depends on: nothing, the number of bonds, or the numbers of b and y ions.
type State = [u16; 2];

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

/// A strip whose bins begin `at` this place in its column.
#[derive(Clone, Copy)]
struct Head {
    state: State,
    lowest: i32,
    at: u32,
    len: u32,
    best: f64,
}

#[derive(Default)]
pub struct Column {
    /// In rising state.
    heads: Vec<Head>,
    bins: Vec<[f64; 2]>,
    highest: State,
}

/// The sums that one state has in any source, and where its bins will begin.
#[derive(Clone, Copy)]
struct Extent {
    lowest: i32,
    top: i32,
    at: u32,
    best: f64,
}

/// Memory that one merge after another can use.
#[derive(Default)]
pub struct Merger(Vec<Extent>);

impl Column {
    /// The empty path.
    pub fn start() -> Self {
        let mut bins = vec![[0.0; 2]; VECTOR];
        bins[0] = [1.0; 2];
        Self { heads: vec![Head { state: [0, 0], lowest: 0, at: 0, len: 1, best: 0.0 }], bins, highest: [0, 0] }
    }

    /// Gives every path one more bond.
    #[inline(always)]
    pub fn advance(&mut self, state: State, quanta: i32, evidence: f64) {
        let plus = |own: State| [own[0] + state[0], own[1] + state[1]];
        self.highest = plus(self.highest);
        for head in &mut self.heads {
            (head.state, head.lowest, head.best) = (plus(head.state), head.lowest + quanta, head.best + evidence);
        }
    }

    pub fn strips(&self) -> Vec<Strip> {
        let strip = |&Head { state, lowest, at, len, best }: &Head| {
            let bins = self.bins[at as usize..][..len as usize].to_vec();
            Strip { state, lowest, bins, best }
        };
        self.heads.iter().map(strip).collect()
    }
}

impl Merger {
    /// Overwrites `to` with the sum of the sources, state by state.
    #[inline(always)]
    pub fn merge(&mut self, sources: &[(&Step, &Column)], to: &mut Column) {
        to.highest = [0, 1].map(|part| sources.iter().map(|(_, from)| from.highest[part]).max().unwrap_or(0));
        let [rows, width] = to.highest.map(|highest| usize::from(highest) + 1);
        let place = |state: State| usize::from(state[0]) * width + usize::from(state[1]);
        let extents = &mut self.0;
        extents.clear();
        extents.resize(rows * width, Extent { lowest: i32::MAX, top: i32::MIN, at: 0, best: f64::MIN });
        for (_, from) in sources {
            for head in &from.heads {
                let extent = &mut extents[place(head.state)];
                extent.lowest = extent.lowest.min(head.lowest);
                extent.top = extent.top.max(head.lowest + head.len as i32);
                extent.best = if head.best > extent.best { head.best } else { extent.best };
            }
        }

        to.heads.clear();
        let mut size = 0;
        for (place, extent) in extents.iter_mut().enumerate().filter(|(_, extent)| extent.lowest < extent.top) {
            let (state, len) = ([(place / width) as u16, (place % width) as u16], (extent.top - extent.lowest) as u32);
            to.heads.push(Head { state, lowest: extent.lowest, at: size, len, best: extent.best });
            (extent.at, size) = (size, size + len + VECTOR as u32 - 1);
        }
        to.bins.clear();
        to.bins.resize(size as usize, [0.0; 2]);

        for (step, from) in sources {
            let factors: [f64; 2 * VECTOR] = std::array::from_fn(|at| [step.weight, f64::from(step.residues)][at % 2]);
            for head in &from.heads {
                let (extent, len) = (&extents[place(head.state)], (head.len as usize).next_multiple_of(VECTOR));
                let sums = &mut to.bins[extent.at as usize + (head.lowest - extent.lowest) as usize..][..len];
                let values = from.bins[head.at as usize..][..len].as_flattened().as_chunks::<{ 2 * VECTOR }>().0;
                for (sums, values) in sums.as_flattened_mut().as_chunks_mut::<{ 2 * VECTOR }>().0.iter_mut().zip(values)
                {
                    *sums = std::array::from_fn(|at| sums[at] + factors[at] * values[at]);
                }
            }
        }
    }
}
