//! From peptides to protein groups: parsimony, then each group's competition with its own decoy.

use rustc_hash::{FxHashMap, FxHashSet};

pub use super::parsimony::Group;
use super::{Confidence, parsimony::explain};

/// Best first.
pub struct Proteins<'a> {
    pub groups: Vec<Group<'a>>,
    pub confidence: Confidence,
}

impl<'a> Proteins<'a> {
    /// `proteins[n]` hold the nth of `peptides`. A group's score is that of its best unique peptide.
    /// `target_of` names the protein that a decoy was made from. A decoy that it knows none for competes with nothing.
    pub fn new(
        proteins: &[Vec<&'a str>],
        peptides: &Confidence,
        has_decoys: bool,
        target_of: impl Fn(&str) -> Option<String>,
    ) -> Self {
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
        // For each pair of a target and its decoy, whether the decoy won.
        let mut winners: FxHashMap<String, bool> = FxHashMap::default();
        groups.retain(|group| {
            let is_decoy = standing(group).1;
            let pair_of = |&name: &&str| if is_decoy { target_of(name) } else { Some(name.into()) };
            let pairs = Vec::from_iter(group.proteins.iter().filter_map(pair_of));
            let is_beaten = pairs.iter().any(|pair| winners.get(pair) == Some(&!is_decoy));
            if !is_beaten {
                winners.extend(pairs.into_iter().map(|pair| (pair, is_decoy)));
            }
            !is_beaten
        });
        let (scores, is_decoy) = groups.iter().map(standing).unzip();
        Self { groups, confidence: Confidence::new(scores, is_decoy, has_decoys) }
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
        let peptides = Confidence { scores, is_decoy, peps: q_values.clone(), q_values };
        let found = Proteins::new(proteins, &peptides, true, |name| name.strip_prefix("DECOY_").map(String::from));
        found.groups.iter().map(|group| group.proteins.join(" ")).zip(found.confidence.scores).collect()
    }

    #[test]
    fn of_a_target_and_its_decoy_only_the_better_stays() {
        let found = groups(&[vec!["A"], vec!["DECOY_B"], vec!["DECOY_A"], vec!["B"], vec!["DECOY_C"]], 3);
        assert_eq!(found, [("A".into(), 10.0), ("DECOY_B".into(), 9.0), ("DECOY_C".into(), 6.0)]);
    }

    #[test]
    fn a_few_decoys_lose_only_to_their_own_targets() {
        let found = groups(&[vec!["A"], vec!["B"], vec!["DECOY_C"], vec!["DECOY_A"], vec!["odd_B"]], 5);
        assert_eq!(Vec::from_iter(found.iter().map(|group| &group.0)), ["A", "B", "DECOY_C", "odd_B"]);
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
