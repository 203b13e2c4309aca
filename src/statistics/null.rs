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

/// Under this P at an ordinary end, the very cell where the peptide ends gets a sweep too. A higher bar costs more
/// sweeps, and a lower one leaves larger P-values too small at tight tolerances.
const STRIKING: f64 = 1e-4;
/// The ends that an ordinary one stands for can have tails a hundred times heavier, and chance hits gather at those. So
/// a peptide's own end counts for at least this share of the window. However heavy they are, their false hits then
/// exceed the promise by no more than its inverse. A larger share tightens that bound, and costs the true matches whose
/// end seemed ordinary.
const OWN_SHARE: f64 = 0.25;

pub struct Null {
    model: Arc<Model>,
    statistics: Statistics,
    /// The window's groups, and after them copies that take their tail from another end.
    parts: Vec<(Group, Option<Method>)>,
    /// The part that stands for others, or else the nearest that stands for itself.
    ordinary: usize,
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
        let alone = groups.iter().position(|group| group.stands_for > 0.0);
        Self {
            statistics: settings.statistics,
            ordinary: groups.iter().position(|group| group.stands_for > group.weight).or(alone).unwrap_or(0),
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

    /// P = Σ over parts of share · tail. The answer does not depend on earlier questions.
    pub fn ask(&mut self, evidence: &Evidence, question: Question, scratch: &mut Scratch) -> Answer {
        let (mut weight, mut best, mut above) = (0.0, question.form.score(question.tally), 0.0);
        let usual = (!self.parts.is_empty()).then(|| self.tail(self.ordinary, evidence, question, scratch));
        let own = usual.filter(|usual| usual.0 < STRIKING).and_then(|_| self.own_parts(question.end));
        let mut voices: Vec<(usize, f64)> =
            self.parts.iter().map(|(group, _)| group.stands_for).enumerate().filter(|voice| voice.1 > 0.0).collect();
        if let Some((group, cell)) = own {
            // The peptide's own cell takes over its group, and from a part that stands for others some more.
            let own = &self.parts[group].0;
            let stand_in = if own.stands_for > 0.0 { group } else { self.ordinary };
            let taken = own.weight.max(OWN_SHARE * self.total_weight).min(self.parts[stand_in].0.stands_for);
            if cell != stand_in {
                voices.iter_mut().filter(|voice| voice.0 == stand_in).for_each(|voice| voice.1 -= taken);
                voices.retain(|voice| voice.1 > 0.0);
                voices.push((cell, taken));
            }
        }
        for (part, stands_for) in voices {
            let known = usual.filter(|_| part == self.ordinary);
            let (pvalue, exact) = known.unwrap_or_else(|| self.tail(part, evidence, question, scratch));
            weight += stands_for * pvalue;
            if let Some((own_best, count)) = exact {
                let total = self.model.paths.total(self.parts[part].0.end);
                (best, above) = (best.max(own_best), above + count * stands_for / total);
            }
        }
        // The peptide itself is among those that score as well. Where no other has such a mass, P is 1.
        let pvalue = (weight.max(question.ln_weight.exp()) / self.total_weight).max(self.floor).min(1.0);
        Answer { ln_p: pvalue.ln(), exact: (self.statistics == Statistics::Exact).then_some((best, above.max(1.0))) }
    }

    /// The part of the group where a peptide ends, and that of its very cell.
    fn own_parts(&mut self, end: u32) -> Option<(usize, usize)> {
        let group = self.parts.iter().position(|(group, _)| group.cells.contains(&end))?;
        let known = self.parts.iter().position(|(group, _)| group.end == end);
        if known.is_none() && self.model.weight_to(end).is_some() {
            self.parts.push((Group { end, stands_for: 0.0, ..self.parts[group].0.clone() }, None));
            return Some((group, self.parts.len() - 1));
        }
        Some((group, known.unwrap_or(group)))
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
                    group.backdrop.clone().unwrap_or_else(|| Backdrop::new(model, evidence, group.end).into());
                Method::Fast(Box::new(Tails::new(model, evidence, backdrop, group.end)))
            }
        };
        (model, method.get_or_insert_with(new))
    }
}
