//! Divides a window of mass into groups of ends, of which a few stand for all.
//!
//! The tail depends on where paths end, in two ways. At the true mass b and y evidence meet, which makes the tail
//! heavy. And at high resolution the end's mass defect decides which peaks paths come near. All else changes little.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
    sync::Arc,
};

use super::{fast::Backdrop, model::Model};
use crate::{chemistry::mass::ISOTOPE, scoring::evidence::Evidence};

/// Ends this near each other, or within the fragment tolerance if that is less, are never told apart.
const NEAR_DA: f64 = 0.05;
/// Ends with mass defects this near share a backdrop.
const DEFECT_DA: f64 = 0.08;
/// A mass defect other than the precursor's with less of the weight than this is left out.
const LEAST_SHARE: f64 = 0.04;
/// Ends further from the precursor than this stand for no others.
const REACH_DA: f64 = 8.0;
/// An end has a group of its own if more of its evidence meets than this, and than this many times the usual.
const HIGH_OVERLAP: (f32, f32) = (0.1, 1.3);
const MOST_ALONE: usize = 2;
const FEW: usize = 4;
/// Far out, the mean of many tails is that of the heaviest, which no one end can stand for. So each nominal mass of a
/// window has its own, up to this many,
const MOST_ROWS: usize = 8;
/// unless there are only this many at high resolution.
const SHARING_ROWS: usize = 2;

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
    /// The cells where its paths end, rising.
    fn ends(&self, model: &Model) -> Vec<u32> {
        let cells = |range: &RangeInclusive<f64>| model.grid.end(*range.start())..=model.grid.end(*range.end());
        let mut ends: Vec<u32> = self.ranges_da.iter().flat_map(cells).filter(|&end| model.is_reachable(end)).collect();
        ends.sort_unstable();
        ends.dedup();
        if ends.is_empty() {
            ends.extend(model.reachable_end(model.grid.end(self.centre_da)));
        }
        ends
    }

    pub fn groups(&self, model: &Model, evidence: &Evidence) -> Vec<Group> {
        let mut by_defect = self.by_defect(model);
        let total: f64 = by_defect.values().flatten().map(|group| group.weight).sum();
        let (centre, reach) = (model.grid.end(self.centre_da), model.grid.cells(REACH_DA));
        for (&defect, groups) in &mut by_defect {
            if defect != 0 && groups.iter().map(|group| group.weight).sum::<f64>() < LEAST_SHARE * total {
                continue;
            }
            groups.sort_by_key(|group| group.end.abs_diff(centre));
            let backdrop = Arc::new(Backdrop::new(model, evidence, groups[0].end));
            let near = groups.partition_point(|group| group.end.abs_diff(centre) <= reach).max(1);
            let (near, far) = groups.split_at_mut(near);
            near.iter_mut().for_each(|group| group.backdrop = Some(backdrop.clone()));
            let rows: BTreeSet<u32> = near.iter().map(|group| model.row(group.end)).collect();
            let by_row =
                far.is_empty() && rows.len() <= MOST_ROWS && (model.grid.is_unit() || rows.len() > SHARING_ROWS);
            // Each nominal mass holds its own election, or else the near groups hold one for all.
            let district = |group: &Group| if by_row { model.row(group.end) } else { 0 };
            near.sort_by_key(district);
            for voters in near.chunk_by_mut(|a, b| district(a) == district(b)) {
                let overlap =
                    |group: &Group| if voters.len() > 1 { backdrop.overlap(evidence, group.end) } else { 0.0 };
                let weight = voters.iter().chain(&*far).map(|group| group.weight).sum();
                let overlaps = voters.iter().map(overlap).collect();
                elect(voters, overlaps, weight);
            }
        }
        by_defect.into_values().flatten().collect()
    }

    /// Groups of neighbouring ends, by their mass defect in steps from the precursor's.
    fn by_defect(&self, model: &Model) -> BTreeMap<i32, Vec<Group>> {
        let grid = model.grid;
        let centre = f64::from(grid.end(self.centre_da));
        let width = f64::from(grid.cells((2.0 * self.fragment_tolerance_da).min(NEAR_DA)) | 1);
        let isotope = if grid.is_unit() { 1.0 } else { ISOTOPE / grid.cell_da };
        // The nearest isotope's cell, and the group's distance from it.
        let place = |end: u32| {
            let anchor = centre + (((f64::from(end) - centre) / isotope).round() * isotope).round();
            (anchor, ((f64::from(end) - anchor) / width).round() * width)
        };
        let mut by_defect: BTreeMap<i32, Vec<Group>> = BTreeMap::new();
        for ends in self.ends(model).chunk_by(|&a, &b| place(a) == place(b)) {
            let (anchor, offset) = place(ends[0]);
            // Light peptides fall on few cells, so the middle one may hold next to none.
            let merit = |&end: &u32| model.paths.total(end) * if f64::from(end) == anchor + offset { 4.0 } else { 1.0 };
            let end = ends.iter().copied().max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(ends[0]);
            let weight = ends.iter().map(|&end| model.paths.total(end)).sum();
            let group = Group { cells: ends[0]..=ends[ends.len() - 1], end, weight, stands_for: 0.0, backdrop: None };
            by_defect.entry((offset * grid.cell_da / DEFECT_DA).round() as i32).or_default().push(group);
        }
        by_defect
    }
}

/// The groups where much evidence meets stand for themselves, and an ordinary one for the rest of `weight`.
fn elect(groups: &mut [Group], overlaps: Vec<f32>, mut weight: f64) {
    let mut order: Vec<usize> = (0..groups.len()).collect();
    order.sort_by(|&a, &b| overlaps[b].total_cmp(&overlaps[a]));
    let bar = HIGH_OVERLAP.0.max(HIGH_OVERLAP.1 * overlaps[order[order.len() / 2]]);
    for &alone in order.iter().take(MOST_ALONE).filter(|&&at| overlaps[at] > bar) {
        groups[alone].stands_for = groups[alone].weight;
        weight -= groups[alone].weight;
    }
    order.retain(|&at| overlaps[at] <= bar);
    let heaviest = order.iter().fold(0.0, |top, &at| groups[at].weight.max(top));
    order.retain(|&at| groups[at].weight >= 0.5 * heaviest);
    // The mean of many tails is led by the heavier ones. Among few, the likeliest end is needed anyway.
    if let Some(&chosen) = if order.len() > FEW { order.get(order.len() / 4) } else { order.iter().min() } {
        groups[chosen].stands_for = weight;
    }
}
