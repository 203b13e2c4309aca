//! Finds the decoys that a FASTA brings, by their marks and by their sequences, and whether they can give a true FDR.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::reversal::{self, MIN_TELLING_RESIDUES, Twin};
use crate::formats::fasta::{self, Mark, Protein};

/// Common marks on this share of all entries are no accident, even where nothing else shows them to be decoys.
const MIN_DECOY_SHARE: f64 = 0.25;
/// Joined databases may use several marks, each on a smaller share.
const MIN_MARK_SHARE: f64 = 0.02;
/// So many accessions with a word such as `random` are decoys; fewer may be proteins with unlucky names.
const MIN_TELLING_MARKS: usize = 10;
/// Decoys that are fewer or more than the targets by this share make the FDR wrong by as much. It leaves room for a
/// list of contaminants that was added without decoys.
const MAX_IMBALANCE: f64 = 0.05;
/// With this share of all entries in doubt, the user is asked for the mark.
const MIN_DOUBTFUL_SHARE: f64 = 0.1;

#[derive(Default)]
pub struct Parted {
    pub targets: Vec<Protein>,
    /// Each with its target's accession, where that is known.
    pub decoys: Vec<(Protein, Option<String>)>,
    /// How the decoys are known, in words.
    pub known_by: String,
    /// Targets that are reversals of each other, where nothing says which was first. 0 if they are few.
    pub reversals: usize,
    /// Targets that are shuffles of each other. 0 if they are few.
    pub shuffles: usize,
}

impl Parted {
    /// Whether the decoys stand for the targets one to one, in residues and in accessions.
    pub fn is_balanced(&self) -> bool {
        let size = |proteins: Vec<&Protein>| {
            let accessions = FxHashSet::from_iter(proteins.iter().map(|protein| &protein.accession));
            [proteins.iter().map(|protein| protein.sequence.len()).sum(), accessions.len()].map(|n: usize| n as f64)
        };
        let decoys = size(self.decoys.iter().map(|decoy| &decoy.0).collect());
        let targets = size(self.targets.iter().collect());
        decoys.into_iter().zip(targets).all(|(decoys, targets)| (decoys / targets - 1.0).abs() <= MAX_IMBALANCE)
    }
}

struct Sorter<'a> {
    proteins: &'a [Protein],
    twins: Vec<Vec<Twin>>,
    accessions: FxHashSet<&'a str>,
    /// For each decoy, what its target's accession may be.
    decoys: Vec<Option<String>>,
    known_by: BTreeSet<String>,
}

/// Parts sorted proteins. A `mark` that is given stands in for the common ones.
pub fn part(proteins: Vec<Protein>, mark: Option<&str>) -> Parted {
    let mut sorter = Sorter {
        twins: reversal::twins(&proteins),
        accessions: proteins.iter().map(|protein| protein.accession.as_str()).collect(),
        decoys: vec![None; proteins.len()],
        known_by: BTreeSet::new(),
        proteins: &proteins,
    };
    match mark {
        Some(mark) => sorter.by_given_mark(mark),
        None => sorter.by_common_marks(),
    }
    sorter.by_sequences();
    if sorter.decoys.iter().all(Option::is_some) {
        // Someone who searches nothing but shuffled or reversed proteins wants to see their matches.
        return Parted { targets: proteins, ..Parted::default() };
    }
    let mut parted = Parted {
        known_by: Vec::from_iter(sorter.known_by.iter().cloned()).join(" and "),
        reversals: sorter.doubtful(true),
        shuffles: sorter.doubtful(false),
        ..Parted::default()
    };
    let pairs = sorter.pairs();
    for (mut protein, pair) in proteins.into_iter().zip(pairs) {
        match pair {
            None => parted.targets.push(protein),
            Some(target) => {
                if target.as_ref() == Some(&protein.accession) {
                    protein.accession.insert_str(0, super::DECOY_PREFIX);
                }
                parted.decoys.push((protein, target));
            }
        }
    }
    parted.decoys.sort_unstable();
    parted
}

impl Sorter<'_> {
    fn by_given_mark(&mut self, mark: &str) {
        self.decoys = self.proteins.iter().map(|protein| fasta::without_mark(&protein.accession, mark)).collect();
        self.known_by.extend(self.decoys.iter().flatten().next().map(|_| format!("the mark {mark}")));
    }

    fn by_common_marks(&mut self) {
        let mut bearers: BTreeMap<_, Vec<(usize, Mark)>> = BTreeMap::new();
        for (at, protein) in self.proteins.iter().enumerate() {
            if let Some(mark) = fasta::marks(&protein.accession).next() {
                bearers.entry((mark.is_prefix, mark.word)).or_default().push((at, mark));
            }
        }
        let share = |count: usize| count as f64 / self.proteins.len() as f64;
        let widespread = bearers.values().map(Vec::len).filter(|&count| share(count) >= MIN_MARK_SHARE).sum();
        for marked in bearers.into_values() {
            let has_target = |(at, mark): &&(usize, Mark)| {
                self.accessions.contains(mark.removed().as_str()) || !self.twins[*at].is_empty()
            };
            if (share(marked.len()) >= MIN_MARK_SHARE && share(widespread) >= MIN_DECOY_SHARE)
                || (marked.len() >= MIN_TELLING_MARKS && marked[0].1.is_telling())
                || 2 * marked.iter().filter(has_target).count() > marked.len()
            {
                self.known_by.insert(marked[0].1.to_string());
                marked.into_iter().for_each(|(at, mark)| self.decoys[at] = Some(mark.removed()));
            }
        }
    }

    /// Finds reversals of targets, and then whatever else bears the mark that they are seen to have.
    fn by_sequences(&mut self) {
        let (mut found, mut marks) = (Vec::new(), FxHashMap::<&str, usize>::default());
        for (at, protein) in self.proteins.iter().enumerate().filter(|&(at, _)| self.decoys[at].is_none()) {
            let twins = self.twins[at].iter().filter(|twin| twin.is_reversal && self.decoys[twin.at].is_none());
            let mut others = twins.map(|twin| &self.proteins[twin.at]);
            let named = others.clone().find_map(|other| Some((other, added(&other.accession, &protein.accession)?)));
            if let Some((_, mark)) = named {
                *marks.entry(mark).or_default() += 1;
            }
            let target = named.map(|named| named.0).or_else(|| others.find(|other| came_first(other, protein)));
            found.extend(target.map(|target| (at, target.accession.clone())));
        }
        let Some(count) = Some(found.len()).filter(|&count| count > 0) else { return };
        found.into_iter().for_each(|(at, target)| self.decoys[at] = Some(target));
        let Some((mark, _)) = marks.into_iter().find(|&(_, bearers)| 2 * bearers > count) else {
            self.known_by.insert("reversed sequences".into());
            return;
        };
        self.known_by.insert(format!("reversed sequences under the mark {mark}"));
        for (decoy, protein) in self.decoys.iter_mut().zip(self.proteins).filter(|_| count >= MIN_TELLING_MARKS) {
            let rest = protein.accession.replacen(mark, "", 1);
            if decoy.is_none() && rest != protein.accession && self.accessions.contains(rest.as_str()) {
                *decoy = Some(rest);
            }
        }
    }

    /// The targets with a twin of this kind among the targets, if they are many.
    fn doubtful(&self, is_reversal: bool) -> usize {
        let is_doubtful = |&at: &usize| {
            self.decoys[at].is_none()
                && self.proteins[at].sequence.len() >= MIN_TELLING_RESIDUES
                && self.twins[at].iter().any(|twin| twin.is_reversal == is_reversal && self.decoys[twin.at].is_none())
        };
        let count = (0..self.proteins.len()).filter(is_doubtful).count();
        if count as f64 >= MIN_DOUBTFUL_SHARE * self.proteins.len() as f64 { count } else { 0 }
    }

    /// None for a target. For a decoy, the target that its accession names, or else the one with its residues.
    fn pairs(&self) -> Vec<Option<Option<String>>> {
        let accession = |at: usize| self.decoys[at].is_none().then_some(&self.proteins[at].accession);
        let targets = FxHashSet::from_iter((0..self.proteins.len()).filter_map(accession));
        let pair = |(named, twins): (&Option<String>, &Vec<Twin>)| {
            let by_residues = || twins.iter().find_map(|twin| accession(twin.at));
            Some(targets.get(named.as_ref()?).copied().or_else(by_residues).cloned())
        };
        self.decoys.iter().zip(&self.twins).map(pair).collect()
    }
}

/// What was put into one accession to make the other. Digits alone are a serial number, not a mark.
fn added<'a>(plain: &str, marked: &'a str) -> Option<&'a str> {
    let size = marked.len().checked_sub(plain.len())?;
    let same_end = plain.bytes().rev().zip(marked.bytes().rev()).take_while(|(a, b)| a == b).count();
    let at = plain.len() - same_end;
    let mark = marked.get(at..at + size).filter(|_| marked.as_bytes()[..at] == plain.as_bytes()[..at])?;
    mark.contains(|c: char| !c.is_ascii_digit()).then_some(mark)
}

/// Of two proteins that are each other's reversal, and whose accessions do not say, whether the first is the real one.
fn came_first(one: &Protein, other: &Protein) -> bool {
    let is_marked =
        |protein: &Protein| fasta::says_decoy(&protein.accession) || fasta::says_decoy(&protein.description);
    let doubt = |protein| (is_marked(protein), !protein.sequence.starts_with(b"M"));
    one.sequence.len() >= MIN_TELLING_RESIDUES
        && added(&other.accession, &one.accession).is_none()
        && doubt(one) < doubt(other)
}
