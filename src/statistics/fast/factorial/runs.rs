//! The runs of cells where Hyperscore matches a peak, and how often paths cross two of them together.

use std::ops::Range;

use crate::{
    scoring::evidence::{Evidence, HITS},
    statistics::{
        fast::{
            backdrop::{RAREST, RAREST_OF_FEW, bonds},
            pick::pick,
        },
        paths::Paths,
    },
};

/// With fewer likely cells than this, the rare ones are kept too. Time grows with the number of all cells.
const FEW_CELLS: usize = 96;

/// A cell with the weight of the prefixes that reach it, and that of its suffixes as a share of all paths.
type Cell = (u32, f32, f32);

/// Neighbouring cells that match the same peaks.
pub struct Run {
    cells: Range<usize>,
    pub probability: f32,
    pub b: usize,
    pub y: usize,
    pub intensity: f32,
    /// The runs before this number are so far off that to cross one says nothing of this one.
    pub distant: usize,
    /// Its place in `Runs::links`.
    pub links: Range<usize>,
}

pub struct Runs {
    /// In rising mass.
    pub runs: Vec<Run>,
    /// A nearer run, with the probability that a path through it goes on through the later one.
    pub links: Vec<(usize, f32)>,
}

impl Runs {
    #[inline(always)]
    pub fn new(paths: &Paths, evidence: &Evidence, end: u32, lane: usize) -> Self {
        let (per_total, hits) = (1.0 / paths.total(end) as f32, evidence.sides.each_ref().map(|side| &side.hits[..]));
        let weigh =
            |cell: u32| (cell, paths.prefixes[cell as usize], paths.suffixes[(end - cell) as usize] * per_total);
        let mut cells: Vec<Cell> = bonds(hits, end).into_iter().map(weigh).collect();
        let likely = cells.iter().filter(|&&(_, before, after)| before * after > RAREST).count();
        let rarest = if likely < FEW_CELLS { RAREST_OF_FEW } else { RAREST };
        cells.retain(|&(_, before, after)| before * after > rarest);
        let mut runs: Vec<Run> = Vec::with_capacity(cells.len());
        for (at, &(cell, before, after)) in cells.iter().enumerate() {
            let [b, y] = evidence.at(cell, end);
            let (b, y, intensity) = (b[HITS] as u8 as usize, y[HITS] as u8 as usize, b[lane] + y[lane]);
            let (probability, is_next) = (before * after, at > 0 && cells[at - 1].0 + 1 == cell);
            match runs.last_mut().filter(|run| is_next && (run.b, run.y, run.intensity) == (b, y, intensity)) {
                Some(run) => (run.cells.end, run.probability) = (at + 1, run.probability + probability),
                None => runs.push(Run { cells: at..at + 1, probability, b, y, intensity, distant: 0, links: 0..0 }),
            }
        }
        let links = link(paths, &cells, &mut runs);
        Self { runs, links }
    }
}

#[inline(always)]
fn link(paths: &Paths, cells: &[Cell], runs: &mut [Run]) -> Vec<(usize, f32)> {
    let span = |run: &Run| (cells[run.cells.start].0 as usize, cells[run.cells.end - 1].0 as usize);
    let spans: Vec<_> = runs.iter().map(span).collect();
    let (mut links, mut distant) = (Vec::with_capacity(16 * runs.len()), 0);
    for (number, &(first, last)) in spans.iter().enumerate() {
        while distant < number && last - spans[distant].0 >= paths.gaps.len() {
            distant += 1;
        }
        let (own, earlier_links) = (&cells[runs[number].cells.clone()], links.len());
        let has_gap = |&(from_first, from_last): &(usize, usize)| {
            let (narrowest, widest) = (first - from_last, last - from_first);
            usize::from(paths.to_next_gap[narrowest]) <= widest - narrowest
        };
        pick(&spans[distant..number], has_gap, |at| {
            let (from, mut both) = (&runs[distant + at], 0.0);
            for &(cell, before, _) in &cells[from.cells.clone()] {
                both +=
                    before * own.iter().map(|&(to, _, after)| paths.gaps[(to - cell) as usize] * after).sum::<f32>();
            }
            links.push((distant + at, both / from.probability));
        });
        (runs[number].distant, runs[number].links) = (distant, earlier_links..links.len());
    }
    links
}
