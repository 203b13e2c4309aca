//! From peptides to protein groups: parsimony, then each group's competition with its own decoy.

use std::{path::Path, sync::Arc};

use anyhow::Result;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Confidence;
use super::{
    parsimony::{Group, explain},
    peptides::Peptides,
};
use crate::table::writer::{Format, Stamp, TableWriter};

/// Joined databases may mark their decoys in several ways, each on a share of them.
const MIN_MARK_SHARE: f64 = 0.1;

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
        let [targets, decoys] = [false, true].map(|is_decoy| {
            let side = groups.iter().filter(|group| standing(group).1 == is_decoy);
            Vec::from_iter(side.flat_map(|group| group.proteins.iter().copied()))
        });
        let marks = decoy_marks(&targets, &decoys);
        let pair_of = |accession| Vec::from_iter(words(accession).filter(|word| !marks.contains(word)));
        // For each pair of a target and its decoy, whether the decoy won.
        let mut winners: FxHashMap<Vec<&str>, bool> = FxHashMap::default();
        groups.retain(|group| {
            let (is_decoy, pairs) = (standing(group).1, Vec::from_iter(group.proteins.iter().copied().map(pair_of)));
            let is_beaten = pairs.iter().any(|pair| winners.get(pair) == Some(&!is_decoy));
            if !is_beaten {
                winners.extend(pairs.into_iter().map(|pair| (pair, is_decoy)));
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

fn words(accession: &str) -> impl Iterator<Item = &str> {
    accession.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// The words that many decoys' accessions have and hardly any target's: the matches do not say how their FASTA marked
/// its decoys. Without them, a decoy's accession is that of its target.
fn decoy_marks<'a>(targets: &[&'a str], decoys: &[&'a str]) -> Vec<&'a str> {
    let mut shares: FxHashMap<&str, [f64; 2]> = FxHashMap::default();
    for (side, accessions) in [targets, decoys].into_iter().enumerate() {
        for word in accessions.iter().flat_map(|accession| words(accession)) {
            shares.entry(word).or_default()[side] += 1.0 / accessions.len() as f64;
        }
    }
    let is_mark = |[of_targets, of_decoys]: [f64; 2]| of_decoys >= MIN_MARK_SHARE && of_targets < of_decoys / 10.0;
    shares.into_iter().filter(|word| is_mark(word.1)).map(|word| word.0).collect()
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
        for [a, b] in [["rev_sp|A", "rev_sp|B"], ["sp|A_REVERSED", "sp|B_REVERSED"], ["sp|XXX_A", "sp|XXX_B"]] {
            let found = groups(&[vec!["sp|A"], vec![b], vec![a], vec!["sp|B"]], 4);
            assert_eq!(found, [("sp|A".into(), 10.0), (b.into(), 9.0)]);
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
