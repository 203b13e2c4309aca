//! The scores of all possible peptides in one spectrum. Each mass at which paths end has a null of its own, since
//! that decides where b and y evidence meet.

use std::sync::Arc;

use super::{
    count::count_paths,
    exact::Histogram,
    fast::{Backdrop, Scratch, Tails},
    model::Model,
};
use crate::{
    chemistry::{mass::ISOTOPE, tolerance::Tolerance},
    scoring::{Form, Tally, evidence::Evidence},
    settings::{self, Statistics},
};

/// Where less of the strongest evidence meets than this, it makes no difference to the tail where exactly paths end.
const LITTLE_OVERLAP: f32 = 0.1;
/// Such ends share a null if their mass defects differ by less than this.
const DEFECT_DA: f64 = 0.08;

/// The nulls whose ends lie within some daltons of one mass.
pub struct Family {
    model: Arc<Model>,
    settings: settings::Histogram,
    centre: u32,
    /// The ends within a fragment tolerance to either side of one, in cells.
    width: i64,
    backdrop: Option<Arc<Backdrop>>,
    /// Each under the end that it was asked for. None where no path ends near.
    nulls: Vec<(u32, Option<Null>)>,
}

struct Null {
    end: u32,
    method: Method,
    /// No P-value is lower.
    ln_floor: f64,
    ln_total_weight: f64,
}

enum Method {
    Fast(Box<Tails>),
    Exact(Box<[Option<Histogram>; 8]>),
}

/// One peptide's score.
#[derive(Clone, Copy, Debug)]
pub struct Question {
    pub lane: usize,
    pub form: Form,
    pub tally: Tally,
    /// The end and the weight of the peptide's own path.
    pub end: u32,
    pub ln_weight: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Answer {
    pub ln_p: f64,
    /// From a histogram: the best possible score, and the number of peptides at or above this one.
    pub exact: Option<(f64, f64)>,
}

impl Family {
    pub fn new(model: Arc<Model>, centre_da: f64, tolerance: Tolerance, settings: &settings::Histogram) -> Self {
        let (centre, width) = (model.grid.end(centre_da), (model.grid.cells(2.0 * tolerance.da_at(1000.0)) | 1).into());
        Self { model, settings: settings.clone(), centre, width, backdrop: None, nulls: Vec::new() }
    }

    /// Works out the tail of a lane's plain sum at the central mass, ahead of any question.
    pub fn prepare(&mut self, evidence: &Evidence, lane: usize, scratch: &mut Scratch) {
        if let (model, Some(Null { method: Method::Fast(tails), .. })) = self.null(evidence, self.centre) {
            tails.curve(model, evidence, lane, scratch);
        }
    }

    pub fn ask(&mut self, evidence: &Evidence, question: Question, scratch: &mut Scratch) -> Answer {
        let Question { lane, form, tally, end, ln_weight } = question;
        // Where nothing else has such a mass, there is nothing to beat.
        let (model, Some(null)) = self.null(evidence, end) else { return Answer::default() };
        let (ln_p, exact) = match &mut null.method {
            Method::Fast(tails) => (tails.ln_p(model, evidence, (lane, form), tally, scratch), None),
            Method::Exact(histograms) => {
                let histogram =
                    histograms[lane].get_or_insert_with(|| Histogram::new(model, evidence, lane, form, null.end));
                let tail = histogram.tail(form.score(tally));
                (tail.weight.ln(), Some((histogram.best_possible().max(tail.score), tail.count.max(1.0))))
            }
        };
        // The peptide itself is among those that score as well.
        Answer { ln_p: ln_p.max(ln_weight - null.ln_total_weight).max(null.ln_floor).min(0.0), exact }
    }

    fn null(&mut self, evidence: &Evidence, end: u32) -> (&Model, Option<&mut Null>) {
        if self.settings.statistics == Statistics::Fast && self.backdrop.is_none() {
            let centre = self.model.reachable_end(self.centre);
            self.backdrop = centre.map(|centre| Arc::new(Backdrop::new(&self.model, evidence, centre)));
        }
        let (model, end) = (&*self.model, self.shared_end(evidence, end));
        let position = self.nulls.iter().position(|null| null.0 == end).unwrap_or(self.nulls.len());
        if position == self.nulls.len() {
            let null = model.reachable_end(end).map(|end| Null {
                end,
                method: match self.backdrop.clone() {
                    Some(backdrop) => Method::Fast(Box::new(Tails::new(model, evidence, backdrop, end))),
                    None => Method::Exact(Box::default()),
                },
                ln_floor: if self.settings.floor {
                    -count_paths(model.alphabet(), end..=end).peptides.ln()
                } else {
                    f64::MIN
                },
                ln_total_weight: model.paths.total(end).ln(),
            });
            self.nulls.push((end, null));
        }
        (model, self.nulls[position].1.as_mut())
    }

    /// The end whose null stands for this one's, on the fast path at high resolution.
    fn shared_end(&self, evidence: &Evidence, end: u32) -> u32 {
        let grid = self.model.grid;
        let Some(backdrop) = self.backdrop.as_ref().filter(|_| !grid.is_unit()) else { return end };
        let (centre, width) = (i64::from(self.centre), self.width);
        let cell = |at: i64| at.max(0) as u32;
        let is_plain = |at: i64| backdrop.overlap(evidence, cell(at)) < LITTLE_OVERLAP;
        let isotope_cells = ISOTOPE / grid.cell_da;
        let isotope =
            centre + (((i64::from(end) - centre) as f64 / isotope_cells).round() * isotope_cells).round() as i64;
        let defect = (i64::from(end) - isotope + width / 2).div_euclid(width) * width;
        if !is_plain(isotope + defect) {
            return cell(isotope + defect);
        }
        let band = (DEFECT_DA / grid.cell_da / width as f64).max(1.0) * width as f64;
        let shared = centre + ((defect as f64 / (2.0 * band)).round() * 2.0 * band) as i64;
        let mut others = [0.0, -3.0, 3.0].into_iter().map(|isotopes| shared + (isotopes * isotope_cells) as i64);
        cell(others.find(|&other| is_plain(other)).unwrap_or(isotope + defect))
    }
}
