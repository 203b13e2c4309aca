//! The last stage: P-values for the candidates that could be reported, their combinations, and the rows.

use super::{Engine, Filtered, Generated, Prepared, Scored, nulls::Nulls, shortlist};
use crate::{
    candidates::{Candidate, Count, Description, Kind, Spelling},
    scoring::{
        Form,
        evidence::{COMBINED, Sums},
        fragments,
    },
    statistics::{
        fast::Scratch,
        fisher,
        null::{Answer, Question},
    },
    table::row::{Match, Score, SpectrumRows},
};

/// The best few of each charge and kind are ranked, so that the next sequence is known even where one row is asked for.
const SHORTLIST: usize = 5;
/// A peptide's own weight and length enter its P, so E does not quite rise as the score falls. The hunt for good
/// E-values ends at one that is this many times too high.
const MARGIN: f64 = 1.5;
/// The share of a semi-specific search's false hits that each kind of peptide is allowed.
const KIND_SHARES: [f64; 3] = [0.5, 0.25, 0.25];

struct Combiner<'a> {
    engine: &'a Engine,
    filtered: &'a Filtered,
    candidates: &'a [Candidate],
    sums: &'a [Sums],
    nulls: Nulls,
    scratch: Scratch,
    /// For each kind: N, and the logarithm of the factor on its P-values.
    kinds: [(Option<u64>, f64); 3],
}

/// A candidate that could be reported.
struct Contender {
    position: usize,
    spelling: Spelling,
    end: u32,
    ln_weight: f64,
}

impl Engine {
    pub fn combine(&self, scored: Scored) -> SpectrumRows {
        let Scored { generated: Generated { prepared: Prepared { filtered, nulls }, candidates, count }, sums } =
            scored;
        let kinds = kinds(&candidates, count, self.settings.combiner.count_by_cleavage);
        let (candidates, sums, scratch) = (&candidates, &sums, Scratch::default());
        let matches = Combiner { engine: self, filtered: &filtered, candidates, sums, nulls, scratch, kinds }.matches();
        let spectrum = filtered.spectrum;
        let (index, id, scan) = (spectrum.index, spectrum.id, spectrum.scan);
        let (retention_time_s, precursor_mz) = (spectrum.retention_time_s, spectrum.precursor_mz);
        SpectrumRows { index, id, scan, retention_time_s, precursor_mz, matches }
    }
}

/// Half-specific peptides are many and seldom right. Weighting each kind's P by its numbers over its share favours the
/// specific ones, and leaves the expected number of false hits at E or better equal to E.
fn kinds(candidates: &[Candidate], count: Count, as_in_paper: bool) -> [(Option<u64>, f64); 3] {
    let mut counts = [0u64; 3];
    candidates.iter().for_each(|candidate| counts[candidate.kind as usize] += 1);
    let all = candidates.len() as u64;
    let shares: f64 = (0..3).filter(|&kind| counts[kind] > 0).map(|kind| KIND_SHARES[kind]).sum();
    Kind::ALL.map(|kind| {
        let (listed, factor) = match kind {
            Kind::Full | Kind::OnlyN if as_in_paper => (all - counts[Kind::OnlyC as usize], 1.0),
            Kind::OnlyC if as_in_paper => (all, 1.0),
            _ => (all, counts[kind as usize] as f64 / all as f64 * shares / KIND_SHARES[kind as usize]),
        };
        match count {
            Count::All => (Some(listed), factor.ln()),
            Count::Half => (Some(listed.div_ceil(2)), factor.ln()),
            Count::Given(given) => (Some(given), 0.0),
            Count::Unknown => (None, 0.0),
        }
    })
}

impl Combiner<'_> {
    fn matches(mut self) -> Vec<Match> {
        let settings = &self.engine.settings.combiner;
        let (mut shortlist, mut hunted) = (Vec::new(), Vec::new());
        for (charge, kind) in self.filtered.charges.iter().flat_map(|&charge| Kind::ALL.map(|kind| (charge, kind))) {
            if self.kinds[kind as usize].1.is_finite() {
                shortlist.extend(self.best((charge, kind), COMBINED, settings.top.max(SHORTLIST)));
                if settings.keep_evalue > 0.0 {
                    for lane in (0..self.engine.filter.scorers.len()).chain([COMBINED]) {
                        // Fisher's combination can be good where no single E-value is, but not where all are above 1.
                        self.hunt((charge, kind), lane, settings.keep_evalue.max(1.0), &mut hunted);
                    }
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
        let mut matches = Vec::new();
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
        matches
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

    /// The positions of the best candidates of one charge and kind.
    fn best(&self, group: (u8, Kind), lane: usize, count: usize) -> Vec<usize> {
        let form = self.form(lane);
        let members =
            self.candidates.iter().zip(self.sums).enumerate().filter(|(_, (c, _))| (c.charge, c.kind) == group);
        let scored = members.map(|(position, (_, sums))| (position, form.score(sums.tally(lane))));
        shortlist::best(scored, count, |position| self.fingerprint(position))
    }

    /// Adds the candidates of one charge and kind to which this lane gives `evalue` or better.
    fn hunt(&mut self, group: (u8, Kind), lane: usize, evalue: f64, found: &mut Vec<usize>) {
        let Some(count) = self.kinds[group.1 as usize].0 else { return };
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
        Answer { ln_p: (answer.ln_p + self.kinds[candidate.kind as usize].1).min(0.0), ..answer }
    }

    fn row(&mut self, contender: &Contender, combined_ln_p: f64, contenders: &[Contender]) -> Match {
        let (engine, candidate) = (self.engine, &self.candidates[contender.position]);
        let (count, pvalue) = (self.kinds[candidate.kind as usize].0, |ln_p: f64| ln_p.exp().max(1e-300));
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
        let Description { peptide, origin, engine: mut theirs } = engine.generator.describe(candidate.key);
        if let Some(theirs) = &mut theirs {
            theirs.combined_evalue =
                theirs.evalue.zip(evalue(combined_ln_p)).map(|(a, b)| fisher::combine_evalues(&[a, b]));
        }
        let rivals = contenders.iter().filter(|rival| {
            self.candidates[rival.position].charge == candidate.charge
                && rival.spelling.letters != contender.spelling.letters
        });
        let best_rival = rivals.map(|rival| self.combined(rival)).reduce(f64::max);
        let error_da = candidate.error_da(self.filtered.spectrum.precursor_mz);
        let fragment_charge = engine.settings.scorer.fragment_charge(candidate.charge);
        let tolerance = engine.tolerances.fragment_tolerance;
        Match {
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
            ),
            engine: theirs,
        }
    }
}
