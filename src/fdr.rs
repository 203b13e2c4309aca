//! Target-decoy competition: q-values and posterior error probabilities for a list of scores.

mod parsimony;
pub mod peptides;
pub mod proteins;

/// The FDR at which a match, peptide or protein group is called confident.
pub const CONFIDENT: f64 = 0.01;

/// The entries that share one score. No threshold can part them.
struct Tie {
    score: f64,
    targets: usize,
    decoys: usize,
}

/// Scores in falling order. Higher is better.
pub struct Ranking {
    ties: Vec<Tie>,
    /// For each entry, its place in `ties`.
    places: Vec<u32>,
}

impl Ranking {
    pub fn new(scores: &[f64], is_decoy: &[bool]) -> Self {
        let mut order: Vec<(f64, usize)> = scores.iter().copied().zip(0..).collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut ties, mut places) = (Vec::new(), vec![0; scores.len()]);
        for tie in order.chunk_by(|a, b| a.0 == b.0) {
            tie.iter().for_each(|entry| places[entry.1] = ties.len() as u32);
            let decoys = tie.iter().filter(|entry| is_decoy[entry.1]).count();
            ties.push(Tie { score: tie[0].0, targets: tie.len() - decoys, decoys });
        }
        Self { ties, places }
    }

    /// The targets at or above each tie, and their FDR: (decoys + 1) / targets.
    fn thresholds(&self) -> impl Iterator<Item = (&Tie, usize, f64)> {
        self.ties.iter().scan((0, 0), |(targets, decoys), tie| {
            (*targets, *decoys) = (*targets + tie.targets, *decoys + tie.decoys);
            Some((tie, *targets, (*decoys + 1) as f64 / *targets as f64))
        })
    }

    /// For each entry, the lowest FDR of any threshold that accepts it, at most 1.
    pub fn q_values(&self) -> Vec<f64> {
        let mut q_values: Vec<f64> = self.thresholds().map(|(_, _, fdr)| fdr).collect();
        let mut lowest: f64 = 1.0;
        for q in q_values.iter_mut().rev() {
            lowest = lowest.min(*q);
            *q = lowest;
        }
        self.places.iter().map(|&place| q_values[place as usize]).collect()
    }

    /// The lowest score that is accepted at this FDR, with the number of targets, if any is.
    pub fn accepted(&self, fdr: f64) -> Option<(f64, usize)> {
        self.thresholds().filter(|threshold| threshold.2 <= fdr).last().map(|(tie, targets, _)| (tie.score, targets))
    }

    /// For each entry, the decoys for each target near its score, at most 1: an isotonic regression, by pooling
    /// neighbours that break the order. The q-value's extra decoy stands at the top, so that no estimate is 0.
    pub fn error_probabilities(&self) -> Vec<f64> {
        struct Pool {
            ties: usize,
            targets: usize,
            decoys: usize,
        }
        let mut pools: Vec<Pool> = Vec::new();
        for (at, tie) in self.ties.iter().enumerate() {
            let mut pool = Pool { ties: 1, targets: tie.targets, decoys: tie.decoys + usize::from(at == 0) };
            while let Some(above) = pools.pop_if(|above| above.decoys * pool.targets >= pool.decoys * above.targets) {
                pool.ties += above.ties;
                pool.targets += above.targets;
                pool.decoys += above.decoys;
            }
            pools.push(pool);
        }
        let spread = |pool: &Pool| std::iter::repeat_n((pool.decoys as f64 / pool.targets as f64).min(1.0), pool.ties);
        let by_tie: Vec<f64> = pools.iter().flat_map(spread).collect();
        self.places.iter().map(|&place| by_tie[place as usize]).collect()
    }
}

/// Scores with their error rates.
pub struct Confidence {
    pub scores: Vec<f64>,
    pub is_decoy: Vec<bool>,
    pub q_values: Vec<f64>,
    pub peps: Vec<f64>,
}

impl Confidence {
    /// If no decoys were searched, their absence says nothing, and every rate is 1.
    pub fn new(scores: Vec<f64>, is_decoy: Vec<bool>, has_decoys: bool) -> Self {
        let (q_values, peps) = if has_decoys {
            let ranking = Ranking::new(&scores, &is_decoy);
            (ranking.q_values(), ranking.error_probabilities())
        } else {
            (vec![1.0; scores.len()], vec![1.0; scores.len()])
        };
        Self { scores, is_decoy, q_values, peps }
    }

    /// Whether this entry, target or decoy, is within the confident FDR.
    pub fn passes(&self, at: usize) -> bool {
        self.q_values[at] <= CONFIDENT
    }

    pub fn confident_targets(&self, entries: impl IntoIterator<Item = usize>) -> usize {
        entries.into_iter().filter(|&at| self.passes(at) && !self.is_decoy[at]).count()
    }

    /// The values of the column `score`, `q_value` or `pep`.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        match name {
            "score" => Some(&self.scores),
            "q_value" => Some(&self.q_values),
            "pep" => Some(&self.peps),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests;
