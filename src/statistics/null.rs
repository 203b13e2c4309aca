//! The scores, in one spectrum, of all possible peptides within a window of mass.

use std::sync::Arc;

use super::{
    count::count_paths,
    exact::Histogram,
    fast::{Backdrop, Scratch, Tails},
    model::Model,
    strata::{Group, Window},
};
use crate::{
    scoring::{Form, Tally, evidence::Evidence},
    settings::{self, Statistics},
};

/// Under this P, a peptide's own end is looked at even where another stands for it. In a sparse spectrum it may reach
/// peaks that no other does.
const STRIKING: f64 = 1e-4;
/// With no more matched ions than this, a striking score may hang on the very cell where the peptide ends.
const FEW_IONS: u32 = 3;

pub struct Null {
    model: Arc<Model>,
    statistics: Statistics,
    /// The window's groups, and after them copies that take their tail from another end.
    parts: Vec<(Group, Option<Method>)>,
    total_weight: f64,
    /// No P-value is lower.
    floor: f64,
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
    /// From histograms: the best possible score, and the number of peptides at or above this one.
    pub exact: Option<(f64, f64)>,
}

impl Null {
    pub fn new(model: Arc<Model>, evidence: &Evidence, window: &Window, settings: &settings::Histogram) -> Self {
        let groups = window.groups(&model, evidence);
        let count = |group: &Group| count_paths(model.alphabet(), group.cells.clone()).peptides;
        Self {
            statistics: settings.statistics,
            total_weight: groups.iter().map(|group| group.stands_for).sum(),
            floor: if settings.floor { groups.iter().map(count).sum::<f64>().recip() } else { 0.0 },
            parts: groups.into_iter().map(|group| (group, None)).collect(),
            model,
        }
    }

    /// Works out the tail of a lane's plain sum, ahead of any question.
    pub fn prepare(&mut self, evidence: &Evidence, lane: usize, scratch: &mut Scratch) {
        for part in 0..self.parts.len() {
            if self.parts[part].0.stands_for > 0.0
                && let (model, Method::Fast(tails)) = self.method(part, evidence)
            {
                tails.curve(model, evidence, lane, scratch);
            }
        }
    }

    pub fn ask(&mut self, evidence: &Evidence, question: Question, scratch: &mut Scratch) -> Answer {
        let (mut weight, mut best, mut above) = (0.0, question.form.score(question.tally), 0.0);
        for part in 0..self.parts.len() {
            let Group { end, stands_for, .. } = self.parts[part].0;
            if stands_for > 0.0 {
                let (pvalue, exact) = self.tail(part, evidence, question, scratch);
                weight += stands_for * pvalue;
                if let Some((own_best, count)) = exact {
                    (best, above) = (best.max(own_best), above + count * stands_for / self.model.paths.total(end));
                }
            }
        }
        if weight < STRIKING * self.total_weight
            && let Some(own) = self.own_part(question)
        {
            weight = weight.max(self.parts[own].0.weight * self.tail(own, evidence, question, scratch).0);
        }
        // The peptide itself is among those that score as well. Where no other has such a mass, P is 1.
        let pvalue = (weight.max(question.ln_weight.exp()) / self.total_weight).max(self.floor).min(1.0);
        Answer { ln_p: pvalue.ln(), exact: (self.statistics == Statistics::Exact).then_some((best, above.max(1.0))) }
    }

    /// The part that speaks for the group where a peptide ends.
    fn own_part(&mut self, Question { end, tally, .. }: Question) -> Option<usize> {
        let own = self.parts.iter().position(|(group, _)| group.cells.contains(&end))?;
        if tally.b + tally.y > FEW_IONS || !self.model.is_reachable(end) {
            return Some(own);
        }
        self.parts.iter().position(|(group, _)| group.end == end).or_else(|| {
            self.parts.push((Group { end, stands_for: 0.0, backdrop: None, ..self.parts[own].0.clone() }, None));
            Some(self.parts.len() - 1)
        })
    }

    /// P among the paths to one part's end, and from a histogram their best score and their number at or above.
    fn tail(
        &mut self,
        part: usize,
        evidence: &Evidence,
        question: Question,
        scratch: &mut Scratch,
    ) -> (f64, Option<(f64, f64)>) {
        let (Question { lane, form, tally, .. }, end) = (question, self.parts[part].0.end);
        match self.method(part, evidence) {
            (model, Method::Fast(tails)) => (tails.ln_p(model, evidence, (lane, form), tally, scratch).exp(), None),
            (model, Method::Exact(histograms)) => {
                let histogram =
                    histograms[lane].get_or_insert_with(|| Histogram::new(model, evidence, lane, form, end));
                let tail = histogram.tail(form.score(tally));
                (tail.weight, Some((histogram.best_possible(), tail.count)))
            }
        }
    }

    fn method(&mut self, part: usize, evidence: &Evidence) -> (&Model, &mut Method) {
        let (model, (group, method)) = (&*self.model, &mut self.parts[part]);
        let new = || match self.statistics {
            Statistics::Exact => Method::Exact(Box::default()),
            Statistics::Fast => {
                let backdrop =
                    group.backdrop.take().unwrap_or_else(|| Backdrop::new(model, evidence, group.end).into());
                Method::Fast(Box::new(Tails::new(model, evidence, backdrop, group.end)))
            }
        };
        (model, method.get_or_insert_with(new))
    }
}
