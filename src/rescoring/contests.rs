//! The rows that compete for each precursor, and which of them win under a given score.

use std::{collections::BTreeMap, ops::Range};

use anyhow::Result;
use arrow_array::{Array, BooleanArray, Int32Array, RecordBatch};
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    chemistry::mass::fold_leucine,
    fdr::{
        CONFIDENT, Rates,
        classes::{Class, ClassRates, Kind, Origin},
    },
    results::gathered::Gathered,
    summary::Step,
    table::{reader::column, row::STRONG_EVALUE},
};

/// A precursor's first few rows may be reordered, if their E-values are within this many powers of ten of the best.
/// Each costs a prediction, and those further down hardly ever win.
const CONTENDERS: usize = 3;
const REACH_LOG10: f64 = 2.0;
/// Peptides that their E-value alone accepts at this FDR show what a true match looks like.
const ANCHOR_FDR: f64 = 0.03;

/// The rows of a batch that may contend. `narrow` has the last word.
pub fn may_contend(batch: &RecordBatch, may_reorder: bool) -> Result<BooleanArray> {
    let (ranks, precursors) = (column::<Int32Array>(batch, "rank")?, column::<Int32Array>(batch, "precursor")?);
    let last = if may_reorder { CONTENDERS as i32 } else { 1 };
    let may = |row| ranks.value(row) <= last || (precursors.is_valid(row) && precursors.value(row) > 0);
    Ok(BooleanArray::from(Vec::from_iter((0..batch.num_rows()).map(may))))
}

/// Leaves the contenders of each precursor.
pub fn narrow(matches: &mut Gathered, may_reorder: bool) -> Result<()> {
    let (significance, most) = (&significance(matches)?.0, if may_reorder { CONTENDERS } else { 1 });
    let contenders = |Contest { rows, .. }| {
        let least = significance[rows.start] - REACH_LOG10;
        rows.take(most).filter(move |&row| significance[row] >= least)
    };
    matches.retain(by_precursor(matches)?.into_iter().flat_map(contenders));
    Ok(())
}

pub(super) struct Contest {
    /// The first is the *leader*, which has the best E-value.
    pub rows: Range<usize>,
    pub opens_spectrum: bool,
}

/// All lists but the first have an entry for each row.
pub(super) struct Contests<'a> {
    pub all: Vec<Contest>,
    pub sources: Vec<&'a str>,
    pub peptides: Vec<&'a str>,
    pub sequences: Vec<&'a str>,
    masses_da: Vec<f64>,
    pub classes: Vec<Class>,
    pub is_decoy: Vec<bool>,
    pub is_leader: Vec<bool>,
    /// An *anchor* is a leader whose E-value is among the best of its class. It may be a decoy.
    pub is_anchor: Vec<bool>,
    /// -log10 E, and the name of its column.
    pub significance: Vec<f64>,
    pub basis: &'static str,
}

impl<'a> Contests<'a> {
    pub fn new(matches: &'a Gathered) -> Result<Self> {
        let (all, (significance, basis)) = (by_precursor(matches)?, significance(matches)?);
        let mut is_leader = vec![false; matches.len()];
        all.iter().for_each(|contest| is_leader[contest.rows.start] = true);
        let mut contests = Self {
            all,
            sources: matches.texts("source")?,
            peptides: matches.texts("peptide")?,
            sequences: matches.texts("sequence")?,
            masses_da: matches.numbers("peptide_mass")?,
            classes: classes(matches)?,
            is_decoy: matches.flags("is_decoy")?,
            is_leader,
            is_anchor: vec![false; matches.len()],
            significance,
            basis,
        };
        for rows in contests.by_class(contests.all.iter().map(|contest| contest.rows.start)).into_values() {
            let best = contests.best_of_each(&contests.significance, rows.iter().copied());
            let cut = contests.rates(&contests.significance, &best).accepted(ANCHOR_FDR);
            let cut = cut.map_or(-STRONG_EVALUE.log10(), |(score, _)| score);
            rows.into_iter().for_each(|row| contests.is_anchor[row] = contests.significance[row] >= cut);
        }
        Ok(contests)
    }

    /// Such a precursor is the first of its spectrum where the selected one has no candidate.
    pub fn is_coisolated(&self, row: usize) -> bool {
        self.classes[row].origin != Origin::Selected
    }

    /// Matches of one origin and kind are alike, whichever table they go to.
    pub fn by_class(&self, rows: impl IntoIterator<Item = usize>) -> BTreeMap<Class, Vec<usize>> {
        let mut classes: BTreeMap<Class, Vec<usize>> = BTreeMap::new();
        for row in rows {
            classes.entry(Class { is_further: false, ..self.classes[row] }).or_default().push(row);
        }
        classes
    }

    /// Of the leaders of the selected or of the co-isolated precursors, the best of each peptide.
    pub fn examples(&self, of_coisolated: bool) -> Vec<usize> {
        let leaders = self.all.iter().map(|contest| contest.rows.start);
        self.best_of_each(&self.significance, leaders.filter(|&row| self.is_coisolated(row) == of_coisolated))
    }

    /// Of these rows, the best of each peptide, in rising order. Repeats would count one piece of evidence many times.
    pub fn best_of_each(&self, scores: &[f64], rows: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut best: FxHashMap<(&str, i64), usize> = FxHashMap::default();
        for row in rows {
            let key = match self.classes[row].kind {
                // As in the table of peptides.
                Kind::Shifted => (self.sequences[row], (10.0 * self.masses_da[row]).round() as i64),
                _ => (self.peptides[row], 0),
            };
            let best = best.entry(key).or_insert(row);
            if scores[row] > scores[*best] {
                *best = row;
            }
        }
        let mut rows: Vec<usize> = best.into_values().collect();
        rows.sort_unstable();
        rows
    }

    /// At most `most` of these rows, picked by their peptides alone.
    pub fn sample(&self, mut rows: Vec<usize>, most: usize) -> Vec<usize> {
        if rows.len() > most {
            rows.sort_by_cached_key(|&row| xxh3_64(self.peptides[row].as_bytes()));
            rows.truncate(most);
            rows.sort_unstable();
        }
        rows
    }

    /// By composition, so that a peptide's repeats, its modified forms and its reversed decoy all share a fold.
    pub fn fold(&self, row: usize, folds: usize) -> usize {
        let letters = self.sequences[row].bytes();
        let sum = letters.fold(0_u64, |sum, letter| sum.wrapping_add(xxh3_64(&[fold_leucine(letter)])));
        (xxh3_64(&sum.to_le_bytes()) % folds as u64) as usize
    }

    pub fn choose(&self, scores: &[f64], may_reorder: bool) -> Vec<usize> {
        self.choose_where(scores, [may_reorder; 2])
    }

    /// The winner of each contest, where those of selected and those of co-isolated precursors may or may not be reordered.
    /// A sequence that has won in a spectrum cannot win there again, so a further precursor may be left without a row.
    pub fn choose_where(&self, scores: &[f64], may_reorder: [bool; 2]) -> Vec<usize> {
        let (mut chosen, mut earlier) = (Vec::with_capacity(self.all.len()), 0);
        let letters = |row: usize| self.sequences[row].bytes().map(fold_leucine);
        for Contest { rows, opens_spectrum } in &self.all {
            if *opens_spectrum {
                earlier = chosen.len();
            }
            let mut new =
                rows.clone().filter(|&row| chosen[earlier..].iter().all(|&won| letters(won).ne(letters(row))));
            let winner = match may_reorder[usize::from(self.is_coisolated(rows.start))] {
                true => new.reduce(|best, row| if scores[row] > scores[best] { row } else { best }),
                false => new.next(),
            };
            chosen.extend(winner);
        }
        chosen
    }

    pub fn rates(&self, scores: &[f64], rows: &[usize]) -> Rates {
        Rates::new(rows.iter().map(|&row| (scores[row], self.is_decoy[row])))
    }

    /// The targets among the winners, and their peptides, that these scores would call confident.
    pub fn step(&self, name: &str, scores: &[f64], winners: &[usize], with_coisolated: bool) -> Step {
        let rows = Vec::from_iter(winners.iter().copied().filter(|&row| with_coisolated || !self.is_coisolated(row)));
        let confident = |rows: &[usize], class: &dyn Fn(usize) -> Class| {
            let rates = ClassRates::new(rows.iter().map(|&row| (class(row), scores[row], self.is_decoy[row])), true);
            rows.iter().filter(|&&row| !self.is_decoy[row] && rates.of(class(row), scores[row]).0 <= CONFIDENT).count()
        };
        let of_peptide = |row: usize| Class { kind: self.classes[row].kind, ..Class::default() };
        let peptides = confident(&self.best_of_each(scores, rows.iter().copied()), &of_peptide);
        Step { name: name.into(), matches: confident(&rows, &|row| self.classes[row]), peptides: Some(peptides) }
    }
}

fn by_precursor(matches: &Gathered) -> Result<Vec<Contest>> {
    let (sources, indices) = (matches.texts("source")?, matches.numbers("spectrum_index")?);
    let (precursors, mut all) = (matches.numbers("precursor")?, Vec::<Contest>::new());
    for row in 0..matches.len() {
        let opens_spectrum = row == 0 || (indices[row - 1], sources[row - 1]) != (indices[row], sources[row]);
        match all.last_mut() {
            Some(last) if !opens_spectrum && precursors[row - 1].max(0.0) == precursors[row].max(0.0) => {
                last.rows.end += 1
            }
            _ => all.push(Contest { rows: row..row + 1, opens_spectrum }),
        }
    }
    Ok(all)
}

fn classes(matches: &Gathered) -> Result<Vec<Class>> {
    let (precursors, origins) = (matches.numbers("precursor")?, matches.texts("precursor_origin")?);
    let (is_shifted, is_variant) = (matches.filled("shift_da")?, matches.filled("variant")?);
    let class = |row: usize| Class {
        is_further: precursors[row] > 0.0,
        origin: match origins[row] {
            "envelope" => Origin::Envelope,
            "window" => Origin::Window,
            _ => Origin::Selected,
        },
        kind: match (is_shifted[row], is_variant[row]) {
            (true, _) => Kind::Shifted,
            (false, true) => Kind::Variant,
            (false, false) => Kind::Plain,
        },
    };
    Ok((0..matches.len()).map(class).collect())
}

/// -log10 E, and the name of its column. Where N is unknown, the largest known N stands in, or else 1.
fn significance(matches: &Gathered) -> Result<(Vec<f64>, &'static str)> {
    let (evalues, pvalues) = (matches.numbers("combined_evalue")?, matches.numbers("combined_pvalue")?);
    let most = matches.numbers("candidates")?.into_iter().fold(1.0, f64::max);
    let score = |(&evalue, pvalue): (&f64, f64)| {
        let evalue = if evalue.is_nan() { most * pvalue.min(1.0) } else { evalue };
        0.0 - evalue.clamp(f64::MIN_POSITIVE, f64::MAX).log10()
    };
    let has_evalues = evalues.is_empty() || evalues.iter().any(|evalue| !evalue.is_nan());
    Ok((
        evalues.iter().zip(pvalues).map(score).collect(),
        if has_evalues { "combined_evalue" } else { "combined_pvalue" },
    ))
}
