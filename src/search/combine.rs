//! P-values for the candidates that could be reported, their combinations, and the rows.

use super::{
    Combined, Engine, Filtered, Generated, Prepared, Scored,
    nulls::Nulls,
    priors::{Priors, priors},
    shortlist,
};
use crate::{
    candidates::{Candidate, Class, Description, Found, Kind, Spelling},
    scoring::{
        Form, Tally,
        evidence::{COMBINED, Sums},
        fragments,
    },
    statistics::{
        fast::Scratch,
        fisher,
        null::{Answer, Question},
    },
    table::row::{self, Match, Precursor, STRONG_EVALUE, Score, Shift},
};

/// The best few of each charge and kind are ranked, so that the next sequence is known even where one row is asked for.
const SHORTLIST: usize = 5;
/// A peptide's own weight and length enter its P, so E does not quite rise as the score falls. The hunt for good
/// E-values ends at one that is this many times too high.
const MARGIN: f64 = 1.5;
/// For a further precursor: how many groups are asked; how near the best a rival must be, as a share of its lead over
/// the shortlist's last; and the least evidence and the least lead, in units of the strongest peak's. Each trades nulls
/// for weak matches: that lead saves about half of the nulls, and loses one accepted match in a hundred.
const ASKED_GROUPS: usize = 2;
const NEAR_TIE: f64 = 0.25;
const FEW_PEAKS: f32 = 1.0;
const LEAST_LEAD: f32 = 0.65;
/// The points of a spectrum's null that are kept for drawing it.
const TAIL_POINTS: u8 = 12;

/// Candidates that are ranked among themselves first.
type Group = (u8, Class, Kind);

pub(super) struct Combiner<'a> {
    engine: &'a Engine,
    filtered: &'a Filtered,
    candidates: &'a [Candidate],
    sums: &'a [Sums],
    nulls: Nulls,
    scratch: Scratch,
    priors: Priors,
}

/// A candidate that could be reported.
struct Contender {
    position: usize,
    spelling: Spelling,
    end: u32,
    ln_weight: f64,
}

impl Engine {
    pub fn combine(&self, scored: Scored) -> Combined {
        let Scored { generated: Generated { prepared: Prepared { filtered, nulls }, found }, sums } = scored;
        let (matches, tail) =
            Combiner::new(self.suited_to(&filtered.spectrum), &filtered, &found, &sums, nulls).matches();
        let Filtered { spectrum, measured_mz, envelopes, charges, .. } = filtered;
        Combined {
            spectrum,
            measured_mz,
            envelopes,
            charges,
            candidates: found.candidates.len() + found.pruned.iter().flatten().sum::<u64>() as usize,
            matches,
            tail,
        }
    }
}

impl<'a> Combiner<'a> {
    pub fn new(engine: &'a Engine, filtered: &'a Filtered, found: &'a Found, sums: &'a [Sums], nulls: Nulls) -> Self {
        let priors = priors(found, engine.settings.combiner.count_by_cleavage);
        Self { engine, filtered, candidates: &found.candidates, sums, nulls, scratch: Scratch::default(), priors }
    }

    fn groups(&self) -> Vec<Group> {
        let strata = Class::ALL.into_iter().flat_map(|class| Kind::ALL.map(|kind| (class, kind)));
        let strata = strata.filter(|&(class, kind)| self.priors[class as usize][kind as usize].1.is_finite());
        strata
            .flat_map(|(class, kind)| self.filtered.charges.iter().map(move |&charge| (charge, class, kind)))
            .collect()
    }

    /// Where candidates differ in mass, each needs a null of its own, which costs as much as a thousand of them. So only
    /// the leaders of the two groups that stand out most are asked. If one has this E-value or better it gets a row, and
    /// so do rivals that nearly tie with it, up to `rows` in all.
    pub fn winners(mut self, evalue: f64, rows: usize) -> Vec<Match> {
        let score = |position: usize| f64::from(self.sums[position].lanes[COMBINED]);
        let leading = |group| {
            let best = self.best(group, COMBINED, SHORTLIST);
            let lead = score(*best.first()?) - score(*best.last()?);
            // A group of a few has no others to stand out from.
            Some((if best.len() < SHORTLIST { f64::MAX } else { lead }, group, best))
        };
        let mut groups = Vec::from_iter(self.groups().into_iter().filter_map(leading));
        groups.retain(|(lead, group, best)| {
            let least_lead = LEAST_LEAD * self.filtered.evidence(group.0).highest[COMBINED];
            *lead >= least_lead.into() && self.has_ions(best[0])
        });
        groups.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut winner: Option<(f64, f64, Vec<usize>)> = None;
        for (lead, group, best) in groups.into_iter().take(ASKED_GROUPS) {
            let ln_p = self.ask(&self.contender(best[0]), COMBINED).ln_p;
            let own = self.priors[group.1 as usize][group.2 as usize].0.unwrap_or(1) as f64 * ln_p.exp();
            if own <= evalue && winner.as_ref().is_none_or(|winner| ln_p < winner.0) {
                winner = Some((ln_p, lead, best));
            }
            if own <= STRONG_EVALUE {
                break;
            }
        }
        let Some((ln_p, lead, best)) = winner else { return Vec::new() };
        let contenders = Vec::from_iter(best.into_iter().map(|position| self.contender(position)));
        let mut matches = vec![self.row(&contenders[0], ln_p, &contenders)];
        let bar = self.combined(&contenders[0]) - NEAR_TIE * lead;
        for rival in contenders.iter().take(rows).skip(1) {
            if self.combined(rival) >= bar && lead < f64::MAX {
                let ln_p = self.ask(rival, COMBINED).ln_p;
                matches.push(self.row(rival, ln_p, &contenders));
            }
        }
        matches.sort_by(|a, b| a.combined_pvalue.total_cmp(&b.combined_pvalue));
        matches
    }

    /// Whether a candidate scores above what its bonds cost with no peak at all, by as much as a few peaks give.
    fn has_ions(&self, position: usize) -> bool {
        let (evidence, sums) = (self.filtered.evidence(self.candidates[position].charge), &self.sums[position]);
        let unmatched = evidence.per_bond[COMBINED] * f32::from(sums.length - 1);
        sums.lanes[COMBINED] - unmatched >= FEW_PEAKS * evidence.highest[COMBINED]
    }

    /// The rows, and the tail of the null that the first was judged by.
    fn matches(mut self) -> (Vec<Match>, Vec<(f32, f32)>) {
        let settings = &self.engine.settings.combiner;
        let (mut shortlist, mut hunted) = (Vec::new(), Vec::new());
        for group in self.groups() {
            shortlist.extend(self.best(group, COMBINED, settings.top.max(SHORTLIST)));
            if settings.keep_evalue > 0.0 {
                for lane in (0..self.engine.filter.scorers.len()).chain([COMBINED]) {
                    // Fisher's combination can be good where no single E-value is, but not where all are above 1.
                    self.hunt(group, lane, settings.keep_evalue.max(1.0), &mut hunted);
                }
            }
        }
        shortlist.extend(&hunted);
        shortlist.sort_unstable();
        shortlist.dedup();
        let contenders: Vec<Contender> = shortlist.into_iter().map(|position| self.contender(position)).collect();
        let mut ranked: Vec<_> = contenders.iter().map(|c| (self.ask(c, COMBINED).ln_p, c)).collect();
        ranked.sort_by(|(p, a), (q, b)| {
            let tie = |c: &Contender| (self.fingerprint(c.position), self.candidates[c.position].charge);
            p.total_cmp(q).then(self.combined(b).total_cmp(&self.combined(a))).then_with(|| tie(a).cmp(&tie(b)))
        });
        let (mut matches, first) = (Vec::new(), ranked.first().map(|first| first.1));
        for (rank, (ln_p, contender)) in ranked.into_iter().enumerate() {
            if rank < settings.top || hunted.contains(&contender.position) {
                let row = self.row(contender, ln_p, &contenders);
                let pvalues = row.scores.iter().map(|score| score.pvalue).chain([row.combined_pvalue]);
                let mut evalues = pvalues.filter_map(|p| Some(row.candidates? as f64 * p)).chain(row.fisher_evalue);
                if rank < settings.top || evalues.any(|evalue| evalue <= settings.keep_evalue) {
                    matches.push(row);
                }
            }
        }
        (matches, first.map_or_else(Vec::new, |first| self.tail(first)))
    }

    /// Combined scores from a little below the usual up to this candidate's, each with log10 P.
    fn tail(&mut self, best: &Contender) -> Vec<(f32, f32)> {
        let (candidate, tally) = (&self.candidates[best.position], self.sums[best.position].tally(COMBINED));
        let per_bond = self.filtered.evidence(candidate.charge).per_bond[COMBINED];
        let unmatched = f64::from(per_bond) * f64::from(tally.length - 1);
        let points = (1..=TAIL_POINTS).map(|point| {
            let sum = unmatched + (tally.sum - unmatched) * f64::from(point) / f64::from(TAIL_POINTS);
            let (tally, end, ln_weight) = (Tally { sum, ..tally }, best.end, best.ln_weight);
            let question = Question { lane: COMBINED, form: Form::Sum, tally, end, ln_weight };
            let answer = self.nulls.ask(self.engine, self.filtered, candidate, question, &mut self.scratch);
            (sum as f32, (answer.ln_p / std::f64::consts::LN_10) as f32)
        });
        if tally.sum > unmatched { points.collect() } else { Vec::new() }
    }

    fn form(&self, lane: usize) -> Form {
        self.engine.filter.scorers.get(lane).map_or(Form::Sum, |scorer| scorer.form)
    }

    fn combined(&self, contender: &Contender) -> f64 {
        self.sums[contender.position].lanes[COMBINED].into()
    }

    fn fingerprint(&self, position: usize) -> u64 {
        shortlist::fingerprint(&*self.engine.generator, self.candidates[position].key)
    }

    /// The positions of the best candidates of one group.
    fn best(&self, group: Group, lane: usize, count: usize) -> Vec<usize> {
        let form = self.form(lane);
        let members = self
            .candidates
            .iter()
            .zip(self.sums)
            .enumerate()
            .filter(|(_, (c, _))| (c.charge, c.class, c.kind) == group);
        let scored = members.map(|(position, (_, sums))| (position, form.score(sums.tally(lane))));
        shortlist::best(scored, count, |position| self.fingerprint(position))
    }

    /// Adds the candidates of one group to which this lane gives `evalue` or better.
    fn hunt(&mut self, group: Group, lane: usize, evalue: f64, found: &mut Vec<usize>) {
        let Some(count) = self.priors[group.1 as usize][group.2 as usize].0 else { return };
        let mut seen = 0;
        loop {
            let best = self.best(group, lane, 8 + 4 * seen);
            for &position in &best[seen..] {
                if count as f64 * self.ask(&self.contender(position), lane).ln_p.exp() > MARGIN * evalue {
                    return;
                }
                found.push(position);
            }
            if best.len() == seen {
                return;
            }
            seen = best.len();
        }
    }

    fn contender(&self, position: usize) -> Contender {
        let (candidate, mut spelling) = (&self.candidates[position], Spelling::default());
        self.engine.generator.spell(candidate.key, &mut spelling);
        let path: Vec<u32> = spelling.masses_da.iter().map(|&mass_da| self.engine.filter.grid.cells(mass_da)).collect();
        Contender {
            position,
            spelling,
            end: path.iter().sum(),
            ln_weight: self.nulls.model(self.engine, candidate.kind).alphabet().ln_weight(&path),
        }
    }

    fn ask(&mut self, contender: &Contender, lane: usize) -> Answer {
        let (candidate, sums) = (&self.candidates[contender.position], &self.sums[contender.position]);
        let question = Question {
            lane,
            form: self.form(lane),
            tally: sums.tally(lane),
            end: contender.end,
            ln_weight: contender.ln_weight,
        };
        let answer = self.nulls.ask(self.engine, self.filtered, candidate, question, &mut self.scratch);
        Answer {
            ln_p: (answer.ln_p + self.priors[candidate.class as usize][candidate.kind as usize].1).min(0.0),
            ..answer
        }
    }

    fn row(&mut self, contender: &Contender, combined_ln_p: f64, contenders: &[Contender]) -> Match {
        let (engine, candidate) = (self.engine, &self.candidates[contender.position]);
        let (count, pvalue) =
            (self.priors[candidate.class as usize][candidate.kind as usize].0, |ln_p: f64| ln_p.exp().max(1e-300));
        let (mut scores, mut of_paper) = (Vec::with_capacity(engine.filter.scorers.len()), Vec::new());
        // A search with none of the paper's scorers combines the ones that it has.
        let has_papers = engine.filter.scorers.iter().any(|scorer| scorer.is_in_paper);
        for (lane, scorer) in engine.filter.scorers.iter().enumerate() {
            let Answer { ln_p, exact } = self.ask(contender, lane);
            let score = scorer.form.score(self.sums[contender.position].tally(lane));
            scores.push(Score { score, pvalue: pvalue(ln_p), exact });
            of_paper.extend((scorer.is_in_paper || !has_papers).then_some(ln_p));
        }
        let evalue = |ln_p: f64| Some(count? as f64 * pvalue(ln_p));
        let evalues: Option<Vec<f64>> = of_paper.iter().map(|&ln_p| evalue(ln_p)).collect();
        let Description { peptide, origin, shift, engine: mut theirs } = engine.generator.describe(candidate.key);
        if let Some(theirs) = &mut theirs {
            theirs.combined_evalue =
                theirs.evalue.zip(evalue(combined_ln_p)).map(|(a, b)| fisher::combine_evalues(&[a, b]));
        }
        let rivals = contenders.iter().filter(|rival| {
            self.candidates[rival.position].charge == candidate.charge
                && rival.spelling.letters != contender.spelling.letters
        });
        let best_rival = rivals.map(|rival| self.combined(rival)).reduce(f64::max);
        let error_da = candidate.error_da(self.filtered.spectrum.precursor_mz) - Shift::labile_da(shift);
        let found = if candidate.class == Class::Unseen { row::Found::Window } else { row::Found::Selected };
        let fragment_charge = engine.settings.scorer.fragment_charge(candidate.charge);
        let tolerance = engine.tolerances.fragment_tolerance;
        Match {
            precursor: Precursor { found, ..Precursor::default() },
            charge: candidate.charge,
            peptide,
            origin,
            mass_error_ppm: error_da / candidate.mass_da * 1e6,
            isotope_error: candidate.isotope_error,
            candidates: count,
            scores,
            fisher_pvalue: pvalue(fisher::combine_ln_p(&of_paper)),
            fisher_evalue: evalues.map(|evalues| fisher::combine_evalues(&evalues)),
            combined_score: self.combined(contender),
            combined_pvalue: pvalue(combined_ln_p),
            combined_gap: best_rival.map_or(0.0, |rival| self.combined(contender) - rival),
            fragments: fragments::annotate(
                &self.filtered.peaks,
                &contender.spelling.masses_da,
                fragment_charge,
                tolerance,
                self.filtered.spectrum.acquisition.activation.unwrap_or_default(),
            ),
            shift,
            engine: theirs,
        }
    }
}
