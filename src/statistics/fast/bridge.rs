//! The sites of the paths to one end, laid out by nominal mass.
//!
//! The sweep always runs over rows of nominal mass. On a fine grid, a path that is in a row is on one of its cells
//! with some probability. But two cells that are one or two residues apart are crossed together far more often than
//! that says, and a ladder of such cells makes the tail. So *links* put the true weights between sites in place of the
//! nominal ones.

use std::ops::Range;

use super::backdrop::{Backdrop, RAREST, bonds};
use crate::{
    scoring::evidence::{Evidence, Lanes},
    statistics::model::Model,
};

/// What an earlier site or station hands on, for a gap of one residue and for a gap of two.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: u32,
    pub weights: [f32; 2],
}

pub struct Site {
    /// The probability of this cell, over that of its row.
    pub share: f32,
    pub evidence: Lanes,
    pub links: Range<usize>,
}

/// A row that has sites.
pub struct Station {
    pub row: u32,
    pub sites: Range<usize>,
    pub links: Range<usize>,
}

#[derive(Default)]
pub struct Bridge {
    pub end: u32,
    pub end_row: u32,
    /// In rising mass. The unit grid has none.
    pub sites: Vec<Site>,
    pub stations: Vec<Station>,
    pub links: Vec<Link>,
}

impl Bridge {
    pub fn new(model: &Model, evidence: &Evidence, backdrop: &Backdrop, end: u32) -> Self {
        let (fine, nominal, end_row) = (&model.paths, model.nominal(), model.row(end));
        let (total, nominal_total) = (fine.total(end) as f32, nominal.total(end_row) as f32);
        let mut bridge = Self { end, end_row, ..Self::default() };
        let mut cells = bonds(&backdrop.sites, end);
        cells.retain(|&cell| {
            fine.through(cell, end) > RAREST * total && nominal.through(model.row(cell), end_row) > 0.0
        });
        bridge.sites.reserve(cells.len());
        bridge.links.reserve(8 * cells.len());
        // The sweep closes a path with the nominal suffixes, where it should take the fine ones.
        let outlook =
            |&cell: &u32| fine.suffixes[(end - cell) as usize] / nominal.suffixes[(end_row - model.row(cell)) as usize];
        let outlooks: Vec<f32> = cells.iter().map(outlook).collect();
        // The sites that are one or two residues before the station's, by nominal mass.
        let mut near: Vec<(u32, u32)> = Vec::new();
        for same_row in cells.chunk_by(|&a, &b| model.row(a) == model.row(b)) {
            let (row, first_site, first_link) = (model.row(same_row[0]), bridge.sites.len(), bridge.links.len());
            near.clear();
            for (from, station) in bridge.stations.iter().enumerate().rev() {
                let Some(&weights) = nominal.one_or_two.get((row - station.row) as usize) else { break };
                if weights[0] + weights[1] > 0.0 {
                    bridge.links.push(Link { from: from as u32, weights });
                    near.extend(station.sites.clone().map(|site| (site as u32, cells[site])));
                }
            }
            let links = first_link..bridge.links.len();
            for (to, &cell) in (first_site..).zip(same_row) {
                let first_link = bridge.links.len();
                for &(from, before) in &near {
                    let weights = fine.one_or_two.get((cell - before) as usize);
                    if let Some(weights) = weights.filter(|weights| weights[0] + weights[1] > 0.0) {
                        let factor = outlooks[to] / outlooks[from as usize];
                        bridge.links.push(Link { from, weights: [weights[0] * factor, weights[1] * factor] });
                    }
                }
                let share = fine.through(cell, end) / total * nominal_total / nominal.through(row, end_row);
                let [b, y] = evidence.at(cell, end);
                let evidence = std::array::from_fn(|lane| b[lane] + y[lane]);
                bridge.sites.push(Site { share, evidence, links: first_link..bridge.links.len() });
            }
            bridge.stations.push(Station { row, sites: first_site..bridge.sites.len(), links });
        }
        bridge
    }
}
