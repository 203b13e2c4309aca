//! Protein inference: a small set of protein groups that explains a set of peptides. It never sees what is a decoy.

use std::{cmp::Reverse, collections::BinaryHeap};

use rustc_hash::FxHashMap;

/// Proteins that hold the very same peptides.
#[derive(Debug, PartialEq)]
pub struct Group<'a> {
    /// In rising order.
    pub proteins: Vec<&'a str>,
    /// In rising order, so best first.
    pub peptides: Vec<usize>,
    /// Those of its peptides that no other chosen group holds. There is at least one.
    pub unique: Vec<usize>,
}

/// Explains the peptides numbered in `wanted`, in rising order, where `proteins[n]` hold peptide n and a lower number
/// is a better peptide. The group that explains the most of what is left is taken first; a group that later ones make
/// needless is dropped.
pub fn explain<'a>(proteins: &[Vec<&'a str>], wanted: impl Iterator<Item = usize>) -> Vec<Group<'a>> {
    let mut groups: Vec<Option<Group>> = indistinguishable(proteins, wanted).into_iter().map(Some).collect();
    // How many chosen groups hold each peptide.
    let mut holders = vec![0_u32; proteins.len()];
    let size = |group: &Option<Group>| group.as_ref().map_or(0, |group| group.peptides.len());
    let mut queue: BinaryHeap<_> = groups.iter().enumerate().map(|(at, group)| (size(group), Reverse(at))).collect();
    let mut chosen = Vec::new();
    // A group's gain can only fall, so it is counted again only when it reaches the front.
    while let Some((claimed, Reverse(at))) = queue.pop() {
        let peptides = groups[at].iter().flat_map(|group| &group.peptides);
        let gain = peptides.clone().filter(|&&peptide| holders[peptide] == 0).count();
        if gain == claimed {
            peptides.for_each(|&peptide| holders[peptide] += 1);
            chosen.extend(groups[at].take());
        } else if gain > 0 {
            queue.push((gain, Reverse(at)));
        }
    }
    chosen.reverse();
    chosen.retain(|group| {
        let is_needed = group.peptides.iter().any(|&peptide| holders[peptide] == 1);
        if !is_needed {
            group.peptides.iter().for_each(|&peptide| holders[peptide] -= 1);
        }
        is_needed
    });
    for group in &mut chosen {
        group.unique = group.peptides.iter().copied().filter(|&peptide| holders[peptide] == 1).collect();
    }
    chosen
}

/// In the order of their peptides, so that of two equal gains the one with better peptides wins.
fn indistinguishable<'a>(proteins: &[Vec<&'a str>], wanted: impl Iterator<Item = usize>) -> Vec<Group<'a>> {
    let mut held: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for peptide in wanted {
        for protein in &proteins[peptide] {
            let peptides = held.entry(protein).or_default();
            if peptides.last() != Some(&peptide) {
                peptides.push(peptide);
            }
        }
    }
    let mut held: Vec<(Vec<usize>, &str)> = held.into_iter().map(|(protein, peptides)| (peptides, protein)).collect();
    held.sort_unstable();
    let group = |same: &[(Vec<usize>, &'a str)]| Group {
        proteins: same.iter().map(|protein| protein.1).collect(),
        peptides: same[0].0.clone(),
        unique: Vec::new(),
    };
    held.chunk_by(|a, b| a.0 == b.0).map(group).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const NAMES: [&str; 6] = ["A", "B", "C", "D", "E", "F"];

    fn names(proteins: &[Vec<&'static str>]) -> Vec<String> {
        let mut names: Vec<_> = explain(proteins, 0..proteins.len()).iter().map(|g| g.proteins.concat()).collect();
        names.sort();
        names
    }

    #[test]
    fn equal_proteins_share_a_group_and_a_subset_is_left_out() {
        assert_eq!(names(&[vec!["A", "B", "C"], vec!["A", "B"], vec!["D"]]), ["AB", "D"]);
    }

    #[test]
    fn a_large_protein_that_others_make_needless_is_left_out() {
        let proteins = [vec!["A", "B"], vec!["A", "B"], vec!["A", "C"], vec!["A", "C"], vec!["B"], vec!["C"]];
        assert_eq!(names(&proteins), ["B", "C"]);
    }

    proptest! {
        #[test]
        fn every_peptide_is_explained_and_no_group_is_needless(
            proteins in prop::collection::vec(prop::sample::subsequence(NAMES.to_vec(), 1..4), 0..12)
        ) {
            let groups = explain(&proteins, 0..proteins.len());
            let holders = |peptide: usize| groups.iter().filter(|g| proteins[peptide].contains(&g.proteins[0])).count();
            let held_by = |name| Vec::from_iter((0..proteins.len()).filter(|&peptide| proteins[peptide].contains(&name)));
            prop_assert!((0..proteins.len()).all(|peptide| holders(peptide) > 0));
            for group in &groups {
                let same = Vec::from_iter(NAMES.into_iter().filter(|&name| held_by(name) == group.peptides));
                prop_assert_eq!(&group.proteins, &same);
                let unique = Vec::from_iter(group.peptides.iter().copied().filter(|&peptide| holders(peptide) == 1));
                prop_assert!(!unique.is_empty() && group.unique == unique);
            }
        }
    }
}
