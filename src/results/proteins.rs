//! From peptides to protein groups: parsimony, then each group's competition with its own decoy.

use std::{cmp::Reverse, path::Path, sync::Arc};

use anyhow::Result;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    fdr::Confidence,
    parsimony::{Group, explain},
    peptides::Peptides,
};
use crate::table::writer::{Format, Stamp, TableWriter};

const MAX_MARK_BYTES: usize = 16;

/// Best first.
pub struct Proteins<'a> {
    groups: Vec<Group<'a>>,
    pub confidence: Confidence,
}

impl<'a> Proteins<'a> {
    /// `proteins[n]` hold the nth of `peptides`. A group's score is that of its best unique peptide.
    pub fn new(proteins: &[Vec<&'a str>], peptides: &Confidence, has_decoys: bool) -> Self {
        let mut groups = Vec::new();
        for is_decoy in [false, true] {
            let side = (0..proteins.len()).filter(|&peptide| peptides.is_decoy[peptide] == is_decoy);
            // Confident peptides come first, so that a chance match cannot split a group or choose among isoforms.
            let strong = explain(proteins, side.clone().filter(|&peptide| peptides.passes(peptide)));
            let found: FxHashSet<&str> = strong.iter().flat_map(|group| group.proteins.iter().copied()).collect();
            let unexplained = side.filter(|&peptide| !proteins[peptide].iter().any(|name| found.contains(name)));
            groups.extend(explain(proteins, unexplained));
            groups.extend(strong);
        }
        let standing = |group: &Group| (peptides.scores[group.unique[0]], peptides.is_decoy[group.unique[0]]);
        // A tie between a target and its decoy goes to the decoy.
        groups.sort_unstable_by(|a, b| {
            let (first, second) = (standing(a), standing(b));
            second.0.total_cmp(&first.0).then(second.1.cmp(&first.1)).then(a.unique[0].cmp(&b.unique[0]))
        });
        let names = |is_decoy| groups.iter().filter(move |g| standing(g).1 == is_decoy).flat_map(|g| &g.proteins);
        let mark = Mark::between(&names(false).copied().collect(), names(true).copied());
        let mut winners: FxHashSet<(&str, bool)> = FxHashSet::default();
        groups.retain(|group| {
            let is_decoy = standing(group).1;
            let targets = group.proteins.iter().map(|&name| if is_decoy { mark.strip(name) } else { name });
            let is_beaten = targets.clone().any(|name| winners.contains(&(name, !is_decoy)));
            if !is_beaten {
                winners.extend(targets.map(|name| (name, is_decoy)));
            }
            !is_beaten
        });
        let (scores, is_decoy) = groups.iter().map(standing).unzip();
        Self { groups, confidence: Confidence::new(scores, is_decoy, has_decoys) }
    }

    /// `names` has the peptide of each match.
    pub fn save(&self, path: &Path, peptides: &Peptides, names: &[&str], stamp: &Stamp) -> Result<()> {
        let mut proteins = ListBuilder::new(StringBuilder::new());
        self.groups.iter().for_each(|group| proteins.append_value(group.proteins.iter().map(Some)));
        let counts = |count: &dyn Fn(&Group) -> i64| -> ArrayRef {
            Arc::new(Int64Array::from_iter_values(self.groups.iter().map(count)))
        };
        let confident = |among: &[usize]| among.iter().filter(|&&at| peptides.confidence.passes(at)).count() as i64;
        let best = self.groups.iter().map(|group| names[peptides.rows[group.unique[0]]]);
        let columns: [(&str, ArrayRef); 8] = [
            ("proteins", Arc::new(proteins.finish())),
            ("is_decoy", Arc::new(BooleanArray::from(self.confidence.is_decoy.clone()))),
            ("score", Arc::new(Float64Array::from(self.confidence.scores.clone()))),
            ("q_value", Arc::new(Float64Array::from(self.confidence.q_values.clone()))),
            ("peptides", counts(&|group| confident(&group.peptides))),
            ("unique_peptides", counts(&|group| confident(&group.unique))),
            ("spectra", counts(&|group| group.peptides.iter().map(|&at| peptides.spectra[at]).sum())),
            ("best_peptide", Arc::new(StringArray::from_iter_values(best))),
        ];
        let batch = RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, false)))?;
        let mut writer = TableWriter::create(path, Format::Parquet, batch.schema(), stamp)?;
        writer.write(&batch)?;
        writer.finish()
    }
}

/// What a decoy's accession has before or after that of its target.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Mark<'a> {
    prefix: &'a str,
    suffix: &'a str,
}

impl<'a> Mark<'a> {
    /// The mark that pairs the most decoys with targets. The matches do not say which one their FASTA used.
    fn between(targets: &FxHashSet<&str>, decoys: impl Iterator<Item = &'a str>) -> Self {
        let mut pairs: FxHashMap<Self, usize> = FxHashMap::default();
        for (head, tail) in decoys.flat_map(|name| (1..name.len()).filter_map(|at| name.split_at_checked(at))) {
            if head.len() <= MAX_MARK_BYTES && targets.contains(tail) {
                *pairs.entry(Self { prefix: head, suffix: "" }).or_default() += 1;
            }
            if tail.len() <= MAX_MARK_BYTES && targets.contains(head) {
                *pairs.entry(Self { prefix: "", suffix: tail }).or_default() += 1;
            }
        }
        pairs.into_iter().max_by_key(|&(mark, count)| (count, Reverse(mark))).map_or(Self::default(), |best| best.0)
    }

    fn strip<'b>(&self, decoy: &'b str) -> &'b str {
        decoy.strip_prefix(self.prefix).and_then(|rest| rest.strip_suffix(self.suffix)).unwrap_or(decoy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The groups of these peptides, given best first, of which the first `confident` pass.
    fn groups(proteins: &[Vec<&'static str>], confident: usize) -> Vec<(String, f64)> {
        let scores: Vec<f64> = (0..proteins.len()).map(|at| 10.0 - at as f64).collect();
        let is_decoy = proteins.iter().map(|names| names[0].contains('_')).collect();
        let q_values: Vec<f64> = (0..proteins.len()).map(|at| if at < confident { 0.0 } else { 1.0 }).collect();
        let found = Proteins::new(proteins, &Confidence { scores, is_decoy, peps: q_values.clone(), q_values }, true);
        found.groups.iter().map(|group| group.proteins.join(" ")).zip(found.confidence.scores).collect()
    }

    #[test]
    fn of_a_target_and_its_decoy_only_the_better_stays() {
        let found = groups(&[vec!["A"], vec!["DECOY_B"], vec!["DECOY_A"], vec!["B"], vec!["DECOY_C"]], 3);
        assert_eq!(found, [("A".into(), 10.0), ("DECOY_B".into(), 9.0), ("DECOY_C".into(), 6.0)]);
    }

    #[test]
    fn decoys_are_paired_under_any_prefix_or_suffix() {
        for [a, b] in [["rev_A", "rev_B"], ["A_REVERSED", "B_REVERSED"]] {
            let found = groups(&[vec!["A"], vec![b], vec![a], vec!["B"]], 4);
            assert_eq!(found, [("A".into(), 10.0), (b.into(), 9.0)]);
        }
    }

    #[test]
    fn a_weak_peptide_does_not_split_a_group() {
        assert_eq!(groups(&[vec!["A", "B"], vec!["B"]], 1), [("A B".into(), 10.0)]);
    }

    #[test]
    fn a_shared_peptide_lends_its_score_to_no_group() {
        assert_eq!(groups(&[vec!["A", "B"], vec!["A"], vec!["B"]], 3), [("A".into(), 9.0), ("B".into(), 8.0)]);
    }
}
