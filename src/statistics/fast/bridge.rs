//! The cells with evidence that paths to one end can cross, laid out by nominal mass.
//!
//! The sweep always runs over rows of nominal mass. On a fine grid, a path that is in a row is on one of its cells
//! with some probability, and for weak evidence that is all we need to know. But two cells that are one or two
//! residues apart are crossed together far more often than that, and a ladder of such cells makes the tail. So the
//! strongest cells become *sites*, and *links* put the true weights between them in place of the nominal ones.

use std::ops::Range;

use crate::{
    scoring::evidence::{COMBINED, Evidence, Lanes},
    statistics::model::Model,
};

const MAX_SITES: usize = 256;
/// Cells that fewer of the paths cross are left out.
const RAREST: f32 = 1e-7;

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub cell: u32,
    pub row: u32,
    /// The probability of this cell, over that of its row.
    pub share: f32,
    /// Of the ions that Hyperscore matches here, those that are b ions.
    pub b: u8,
    pub is_site: bool,
    pub evidence: Lanes,
}

/// What an earlier site or station hands on, for a gap of one residue and for a gap of two.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: u32,
    pub weights: [f32; 2],
}

pub struct Site {
    pub share: f32,
    pub links: Range<usize>,
}

/// A row that has sites.
pub struct Station {
    pub row: u32,
    pub sites: Range<usize>,
    pub links: Range<usize>,
}

pub struct Bridge {
    pub end: u32,
    pub end_row: u32,
    pub is_unit: bool,
    pub per_bond: Lanes,
    /// In rising mass.
    pub crossings: Vec<Crossing>,
    pub sites: Vec<Site>,
    pub stations: Vec<Station>,
    pub links: Vec<Link>,
}

impl Bridge {
    pub fn new(model: &Model, evidence: &Evidence, end: u32) -> Self {
        let mut bridge = Self {
            end,
            end_row: model.row(end),
            is_unit: model.grid.is_unit(),
            per_bond: evidence.per_bond,
            crossings: crossings(model, evidence, end),
            sites: Vec::new(),
            stations: Vec::new(),
            links: Vec::new(),
        };
        if !bridge.is_unit {
            bridge.choose_sites();
            bridge.link(model);
        }
        bridge
    }

    fn choose_sites(&mut self) {
        let mut strengths: Vec<f32> = self.crossings.iter().map(|crossing| crossing.evidence[COMBINED]).collect();
        let is_crowded = strengths.len() > MAX_SITES;
        let bar = if is_crowded { *strengths.select_nth_unstable_by(MAX_SITES, |a, b| b.total_cmp(a)).1 } else { 0.0 };
        self.crossings.iter_mut().for_each(|crossing| crossing.is_site = crossing.evidence[COMBINED] > bar);
    }

    fn link(&mut self, model: &Model) {
        let (fine, nominal) = (&model.paths, model.nominal());
        let sites: Vec<&Crossing> = self.crossings.iter().filter(|crossing| crossing.is_site).collect();
        let cells: Vec<u32> = sites.iter().map(|site| site.cell).collect();
        // The sweep closes a path with the nominal suffixes, where it should take the fine ones.
        let outlooks: Vec<f32> = (sites.iter())
            .map(|s| fine.suffixes[(self.end - s.cell) as usize] / nominal.suffixes[(self.end_row - s.row) as usize])
            .collect();
        for same_row in sites.chunk_by(|a, b| a.row == b.row) {
            let (row, first_site, first_link) = (same_row[0].row, self.sites.len(), self.links.len());
            for (from, station) in self.stations.iter().enumerate().rev() {
                let Some(&weights) = nominal.one_or_two.get((row - station.row) as usize) else { break };
                if weights != [0.0; 2] {
                    self.links.push(Link { from: from as u32, weights });
                }
            }
            let links = first_link..self.links.len();
            for (to, site) in (first_site..).zip(same_row) {
                let first_link = self.links.len();
                for nominal_link in links.clone() {
                    for from in self.stations[self.links[nominal_link].from as usize].sites.clone() {
                        let weights = fine.one_or_two.get((site.cell - cells[from]) as usize);
                        if let Some(weights) = weights.filter(|weights| weights[0] + weights[1] > 0.0) {
                            let weights = weights.map(|weight| weight * outlooks[to] / outlooks[from]);
                            self.links.push(Link { from: from as u32, weights });
                        }
                    }
                }
                self.sites.push(Site { share: site.share, links: first_link..self.links.len() });
            }
            self.stations.push(Station { row, sites: first_site..self.sites.len(), links });
        }
    }
}

fn crossings(model: &Model, evidence: &Evidence, end: u32) -> Vec<Crossing> {
    let (nominal, end_row) = (model.nominal(), model.row(end));
    let (total, nominal_total) = (model.paths.total(end) as f32, nominal.total(end_row) as f32);
    let cells = evidence.occupied(end);
    let mut crossings = Vec::with_capacity(cells.len());
    for cell in cells {
        let through = model.paths.through(cell, end);
        if through > RAREST * total {
            let row = model.row(cell);
            let share = through / total * nominal_total / nominal.through(row, end_row);
            let [b, y] = evidence.at(cell, end);
            let evidence = std::array::from_fn(|lane| b[lane] + y[lane]);
            if share.is_finite() {
                let b = b[crate::scoring::evidence::HITS] as u8;
                crossings.push(Crossing { cell, row, share, b, is_site: false, evidence });
            }
        }
    }
    crossings
}
