//! The scores of all possible peptides that end at one mass, in one spectrum.

use super::{
    count::count_paths,
    exact::Histogram,
    fast::{Scratch, Tails},
    model::Model,
};
use crate::{
    scoring::{Form, Tally, evidence::Evidence},
    settings::{self, Statistics},
};

pub struct Null {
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

/// One peptide's score, as a question to a null.
#[derive(Clone, Copy, Debug)]
pub struct Question {
    pub lane: usize,
    pub form: Form,
    pub tally: Tally,
    /// The weight of the peptide's own path.
    pub ln_weight: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Answer {
    pub ln_p: f64,
    /// From a histogram: the best possible score, and the number of peptides at or above this one.
    pub exact: Option<(f64, f64)>,
}

impl Null {
    /// Some path must end at `end`: see `Model::reachable_end`.
    pub fn new(model: &Model, evidence: &Evidence, end: u32, settings: &settings::Histogram) -> Self {
        let method = match settings.statistics {
            Statistics::Fast => Method::Fast(Box::new(Tails::new(model, evidence, end))),
            Statistics::Exact => Method::Exact(Box::default()),
        };
        let ln_floor = if settings.floor { -count_paths(model.alphabet(), end..=end).peptides.ln() } else { f64::MIN };
        Self { end, method, ln_floor, ln_total_weight: model.paths.total(end).ln() }
    }

    /// Works out the tail of a lane's plain sum ahead of any question.
    pub fn prepare(&mut self, model: &Model, lane: usize, scratch: &mut Scratch) {
        if let Method::Fast(tails) = &mut self.method {
            tails.curve(model, lane, scratch);
        }
    }

    pub fn ask(&mut self, model: &Model, evidence: &Evidence, question: Question, scratch: &mut Scratch) -> Answer {
        let Question { lane, form, tally, ln_weight } = question;
        let (ln_p, exact) = match &mut self.method {
            Method::Fast(tails) => (tails.ln_p(model, lane, form, tally, scratch), None),
            Method::Exact(histograms) => {
                let histogram =
                    histograms[lane].get_or_insert_with(|| Histogram::new(model, evidence, lane, form, self.end));
                let tail = histogram.tail(form.score(tally));
                (tail.weight.ln(), Some((histogram.best_possible().max(tail.score), tail.count.max(1.0))))
            }
        };
        // The peptide itself is among those that score as well.
        Answer { ln_p: ln_p.max(ln_weight - self.ln_total_weight).max(self.ln_floor).min(0.0), exact }
    }
}
