//! Divides a window of mass into groups of ends, of which a few stand for all.
//!
//! The tail depends on where paths end. Most of all, b and y evidence meet at the true mass, which makes the tail there
//! heavy. So the groups where much evidence meets stand for themselves, and an ordinary one for the rest.

use std::{ops::RangeInclusive, sync::Arc};

use super::{fast::Backdrop, model::Model};
use crate::{chemistry::mass::ISOTOPE, scoring::evidence::Evidence};

// The constants here trade sweeps against matches. `Null::ask` bounds the error of small P-values whatever they are.

/// Ends within twice the fragment tolerance, or this if it is less, are one group. Narrower groups take longer to
/// compare, and wider ones blur the true mass with its neighbours.
const NEAR_DA: f64 = 0.05;
/// Ends whose mass defect is this near that of the backdrop's end share it. Others pay for their own.
const DEFECT_DA: f64 = 0.04;
/// Ends further from the precursor than this stand for no others. Comparing takes time in proportion.
const REACH_DA: f64 = 8.0;
/// A group with less than this share of the heaviest one's weight is not compared, which saves most of a wide
/// window's time. A true peptide of so rare a mass gets a cautious P.
const LEAST_SHARE: f64 = 0.01;
/// The backdrop is made at the nearest group with at least this share: at a rare mass it would fit no other.
const BACKDROP_SHARE: f64 = 0.1;
/// A group stands for itself if more of its evidence meets than this, and than this many times the usual. Lower bars
/// cost sweeps, and higher ones make the P of a true peptide cautious.
const HIGH_OVERLAP: (f32, f32) = (0.1, 1.3);
/// So many at most do: the true mass seldom spans more.
const MOST_ALONE: usize = 2;
/// Among so few ordinary groups, the one nearest to the precursor stands for all, since most peptides will end there.
const FEW: usize = 4;
/// On the unit grid, where a sweep is cheap, every end of a window with no more than this stands for itself.
const MOST_ROWS: usize = 8;

/// The masses that a spectrum's candidates may have under one charge.
#[derive(Clone, Debug)]
pub struct Window {
    pub centre_da: f64,
    /// Neutral masses, one range for each isotope error.
    pub ranges_da: Vec<RangeInclusive<f64>>,
    pub fragment_tolerance_da: f64,
}

/// Neighbouring ends.
#[derive(Clone)]
pub struct Group {
    pub cells: RangeInclusive<u32>,
    /// The one whose tail is taken for all.
    pub end: u32,
    /// That of all paths to these ends.
    pub weight: f64,
    /// The weight of the groups that this one stands for, its own included; 0 if another stands for it.
    pub stands_for: f64,
    pub backdrop: Option<Arc<Backdrop>>,
}

impl Window {
    /// The cells where its paths end, rising, each with the weight of those paths.
    fn ends(&self, model: &Model) -> Vec<(u32, f64)> {
        let cells = |range: &RangeInclusive<f64>| model.grid.end(*range.start())..=model.grid.end(*range.end());
        let weighed = |end: u32| Some((end, model.weight_to(end)?));
        let mut ends: Vec<_> = self.ranges_da.iter().flat_map(cells).filter_map(weighed).collect();
        ends.sort_unstable_by_key(|end| end.0);
        ends.dedup_by_key(|end| end.0);
        if ends.is_empty() {
            ends.extend(model.reachable_end(model.grid.end(self.centre_da)).and_then(weighed));
        }
        ends
    }

    /// Its groups, the nearest to the precursor first.
    pub fn groups(&self, model: &Model, evidence: &Evidence) -> Vec<Group> {
        let (grid, mut groups) = (model.grid, self.divide(model));
        let centre = grid.end(self.centre_da);
        groups.sort_by_key(|group| group.end.abs_diff(centre));
        let (count, weight) = (groups.len(), groups.iter().map(|group| group.weight).sum());
        let near = groups.partition_point(|group| group.end.abs_diff(centre) <= grid.cells(REACH_DA));
        let near = &mut groups[..near.max(1).min(count)];
        let heaviest = near.iter().fold(0.0, |top, group| group.weight.max(top));
        let Some(base) = near.iter().find(|group| group.weight >= BACKDROP_SHARE * heaviest).map(|group| group.end)
        else {
            return groups;
        };
        let backdrop = Arc::new(Backdrop::new(model, evidence, base));
        for group in &mut *near {
            let isotopes = grid.mass_da(group.end.abs_diff(base)) / ISOTOPE;
            if grid.is_unit() || (isotopes - isotopes.round()).abs() * ISOTOPE < DEFECT_DA {
                group.backdrop = Some(backdrop.clone());
            }
        }
        if count == 1 || (grid.is_unit() && count <= MOST_ROWS) {
            groups.iter_mut().for_each(|group| group.stands_for = group.weight);
        } else {
            let compared = near.iter().enumerate().filter(|(_, group)| group.weight >= LEAST_SHARE * heaviest);
            let overlaps = compared.map(|(at, group)| (at, backdrop.overlap(evidence, group.end))).collect();
            elect(&mut groups, overlaps, weight);
        }
        groups
    }

    /// Groups of neighbouring ends, laid out so that the precursor and each of its isotopes is in the middle of one.
    fn divide(&self, model: &Model) -> Vec<Group> {
        let grid = model.grid;
        let centre = f64::from(grid.end(self.centre_da));
        let width = f64::from(grid.cells((2.0 * self.fragment_tolerance_da).min(NEAR_DA)) | 1);
        let isotope = if grid.is_unit() { 1.0 } else { ISOTOPE / grid.cell_da };
        let middle = |end: u32| {
            let anchor = centre + (((f64::from(end) - centre) / isotope).round() * isotope).round();
            anchor + ((f64::from(end) - anchor) / width).round() * width
        };
        let ends: Vec<_> = self.ends(model).into_iter().map(|(end, weight)| (end, weight, middle(end))).collect();
        let groups = ends.chunk_by(|a, b| a.2 == b.2).map(|ends| {
            // Light peptides fall on few cells, so the middle one may hold next to none.
            let merit =
                |&(end, weight, middle): &(u32, f64, f64)| weight * if f64::from(end) == middle { 4.0 } else { 1.0 };
            let end = ends.iter().max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(&ends[0]).0;
            let weight = ends.iter().map(|end| end.1).sum();
            Group { cells: ends[0].0..=ends[ends.len() - 1].0, end, weight, stands_for: 0.0, backdrop: None }
        });
        groups.collect()
    }
}

/// Of the groups with these overlaps, those where much evidence meets stand for themselves, and an ordinary one for the
/// rest of `weight`.
fn elect(groups: &mut [Group], mut overlaps: Vec<(usize, f32)>, mut weight: f64) {
    overlaps.sort_by(|a, b| b.1.total_cmp(&a.1));
    let bar = HIGH_OVERLAP.0.max(HIGH_OVERLAP.1 * overlaps[overlaps.len() / 2].1);
    let (high, ordinary) = overlaps.split_at(overlaps.partition_point(|group| group.1 > bar));
    for &(alone, _) in high.iter().take(MOST_ALONE) {
        groups[alone].stands_for = groups[alone].weight;
        weight -= groups[alone].weight;
    }
    let heaviest = ordinary.iter().fold(0.0, |top, &(at, _)| groups[at].weight.max(top));
    let likely: Vec<usize> = ordinary.iter().map(|at| at.0).filter(|&at| groups[at].weight >= 0.5 * heaviest).collect();
    if let Some(&chosen) = if likely.len() > FEW { likely.get(likely.len() / 2) } else { likely.iter().min() } {
        groups[chosen].stands_for = weight;
    }
}
