//! Counts hits that are known to be false against the number that their E-values promise.

use std::{fmt, sync::Arc};

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};

use crate::{
    plot::{Color, Mark, Plot, Scale, Series},
    table::row::Match,
};

/// Hits are counted at each of these or better.
pub const EVALUES: [f64; 9] = [1.0, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001];
/// With fewer hits expected, a ratio is mostly chance, and the summary leaves it out.
const MIN_EXPECTED: f64 = 5.0;

pub struct Calibration {
    /// Each scorer and both combinations, with its false hits at each of `EVALUES`.
    hits: Vec<(&'static str, [u64; EVALUES.len()])>,
    searches: u64,
}

impl Calibration {
    pub fn new(scorers: &[&'static str]) -> Self {
        let names = scorers.iter().chain(&["fisher", "combined"]);
        Self { hits: names.map(|&name| (name, [0; EVALUES.len()])).collect(), searches: 0 }
    }

    /// Counts one search of one spectrum. Every false hit with any E-value of `EVALUES[0]` or better must be there.
    pub fn add(&mut self, false_hits: &[Match]) {
        self.searches += 1;
        for hit in false_hits {
            let evalue = |pvalue: f64| Some(hit.candidates? as f64 * pvalue);
            let of_scorers = hit.scores.iter().map(|score| evalue(score.pvalue));
            let evalues = of_scorers.chain([hit.fisher_evalue, evalue(hit.combined_pvalue)]);
            for ((_, counts), evalue) in self.hits.iter_mut().zip(evalues) {
                for (count, cut) in counts.iter_mut().zip(EVALUES) {
                    *count += u64::from(evalue.is_some_and(|evalue| evalue <= cut));
                }
            }
        }
    }

    pub fn searches(&self) -> u64 {
        self.searches
    }

    fn expected(&self, evalue: f64) -> f64 {
        // Dividing by a whole number keeps 0.1 × 3 from being written as 0.30000000000000004.
        (evalue * 1e4).round() * self.searches as f64 / 1e4
    }

    pub fn table(&self) -> RecordBatch {
        let rows = || self.hits.iter().flat_map(|(name, counts)| EVALUES.iter().zip(counts).map(move |n| (name, n)));
        let columns: [(&str, ArrayRef); 4] = [
            ("scorer", Arc::new(StringArray::from(Vec::from_iter(rows().map(|(&name, _)| name))))),
            ("evalue", Arc::new(Float64Array::from_iter_values(rows().map(|(_, (&evalue, _))| evalue)))),
            ("expected", Arc::new(Float64Array::from_iter_values(rows().map(|(_, (&cut, _))| self.expected(cut))))),
            ("observed", Arc::new(Int64Array::from_iter_values(rows().map(|(_, (_, &count))| count as i64)))),
        ];
        RecordBatch::try_from_iter(columns).expect("the columns are equally long")
    }

    pub fn plot(&self) -> Plot {
        let tested = || EVALUES.into_iter().take_while(|&evalue| evalue > 0.1 || self.expected(evalue) >= 1.0);
        let guide = |name, factor: f64| Series::new(name, Mark::Dashed, Color::Grey, tested().map(|e| (e, e * factor)));
        let mut series = vec![guide("within 2×", 2.0), guide("", 0.5)];
        series.extend(self.hits.iter().enumerate().map(|(position, (name, counts))| {
            let per_spectrum = counts.iter().map(|&count| count as f64 / self.searches as f64);
            Series::new(name, Mark::Line, Color::nth(position), tested().zip(per_spectrum))
        }));
        Plot::fit(("E-value", Scale::Log), ("False hits per spectrum", Scale::Log), series)
            .with_title("False hits in shuffled proteins")
    }
}

/// Observed over expected at each power of ten.
impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_shown = |&at: &usize| at == 0 || self.expected(EVALUES[at]) >= MIN_EXPECTED;
        let shown: Vec<usize> = (0..EVALUES.len()).step_by(2).filter(is_shown).collect();
        write!(f, "False hits observed over those expected, where 1 is true:\n  {:<12}", "E-value")?;
        shown.iter().try_for_each(|&at| write!(f, "{:>9}", EVALUES[at]))?;
        write!(f, "\n  {:<12}", "expected")?;
        shown.iter().try_for_each(|&at| write!(f, "{:>9.0}", self.expected(EVALUES[at])))?;
        for (name, counts) in &self.hits {
            write!(f, "\n  {name:<12}")?;
            shown.iter().try_for_each(|&at| write!(f, "{:>9.2}", counts[at] as f64 / self.expected(EVALUES[at])))?;
            if *name == "fisher" {
                write!(f, "  (takes the scorers as independent, which they are not)")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::row::Score;

    #[test]
    fn a_hit_counts_at_its_evalue_and_all_above() {
        let hit = Match {
            candidates: Some(100),
            scores: vec![Score { pvalue: 2e-4, ..Score::default() }],
            fisher_evalue: Some(0.3),
            combined_pvalue: 0.5,
            ..Match::default()
        };
        let mut calibration = Calibration::new(&["xcorr"]);
        [&[hit.clone(), hit][..], &[], &[]].into_iter().for_each(|hits| calibration.add(hits));
        let expected =
            [("xcorr", [2, 2, 2, 2, 0, 0, 0, 0, 0]), ("fisher", [2, 2, 0, 0, 0, 0, 0, 0, 0]), ("combined", [0; 9])];
        assert_eq!(calibration.hits, expected);
        assert_eq!(calibration.expected(0.1), 0.3);
    }
}
