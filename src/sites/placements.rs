//! Scores every placement of a peptide's variable modifications in one spectrum.

use rustc_hash::FxHashMap;

use super::{
    calibration::{SHARPNESS, Shares},
    ions::{End, Ions, Loss},
    layout::{Layout, Mark},
};

/// Decoy residues are thinned to make no more placements than this. More cost time and add little to the calibration.
const MOST_WITH_DECOYS: f64 = 600.0;
/// Scores this close are equal, but for rounding.
const TIE: f32 = 1e-3;

/// What a spectrum says of one peptide.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub best: Vec<Mark>,
    /// The best placement's share of the likelihood.
    pub whole: Shares,
    /// For each of its marks, the share of the placements that have it.
    pub marks: Vec<Shares>,
    /// The share of the true placements among those that may use decoy residues.
    pub on_target: Shares,
}

/// Weighs the placements. Of equally good ones, that which the search reported is the best.
pub fn weigh(layout: &Layout, ions: &Ions, with_decoys: bool) -> Verdict {
    let wide = if with_decoys { &layout.with_decoy_residues(MOST_WITH_DECOYS) } else { layout };
    let (mut scorer, mut marks, mut scores) = (Scorer::new(wide, ions), Vec::new(), Vec::new());
    wide.for_each_placement(&mut |placement| {
        marks.extend_from_slice(placement);
        scores.push(scorer.score(placement));
    });
    let all = || marks.chunks(layout.marks.len()).zip(scores.iter().copied());
    let allowed = || all().filter(|(placement, _)| layout.allows(placement));
    let reported = (&layout.marks[..], scorer.score(&layout.marks) + TIE);
    let best = allowed().fold(reported, |best, other| if other.1 > best.1 { other } else { best }).0;
    Verdict {
        whole: shares(allowed(), |placement| placement == best),
        marks: best.iter().map(|mark| shares(allowed(), |placement| placement.contains(mark))).collect(),
        on_target: shares(all(), |placement| layout.allows(placement)),
        best: best.to_vec(),
    }
}

/// Σ exp(β · score) over the chosen placements, over that of all, for each β.
fn shares<'a>(scored: impl Iterator<Item = (&'a [Mark], f32)> + Clone, is_chosen: impl Fn(&[Mark]) -> bool) -> Shares {
    let top = scored.clone().fold(f32::MIN, |top, (_, score)| top.max(score));
    let mut sums = [(0.0, 0.0); SHARPNESS.len()];
    for (placement, score) in scored {
        let counts = f64::from(u8::from(is_chosen(placement)));
        for ((chosen, all), sharpness) in sums.iter_mut().zip(SHARPNESS) {
            let weight = f64::from((sharpness * (score - top)).exp());
            (*chosen, *all) = (*chosen + counts * weight, *all + weight);
        }
    }
    sums.map(|(chosen, all)| (chosen / all) as f32)
}

/// Placements share most of their fragments, so each is looked up in the spectrum once.
pub struct Scorer<'a> {
    layout: &'a Layout,
    ions: &'a Ions,
    /// The mass before each bond, and last that of all residues.
    prefixes_da: Vec<f64>,
    /// By end, bond and a sum that tells how many marks of each kind the fragment has, and which can be lost.
    known: FxHashMap<(End, usize, u128), f32>,
}

impl<'a> Scorer<'a> {
    pub fn new(layout: &'a Layout, ions: &'a Ions) -> Self {
        let mut prefixes_da = layout.masses_da();
        (1..prefixes_da.len()).for_each(|at| prefixes_da[at] += prefixes_da[at - 1]);
        Self { layout, ions, prefixes_da, known: FxHashMap::default() }
    }

    /// The logarithm of the placement's likelihood, but for a constant.
    pub fn score(&mut self, marks: &[Mark]) -> f32 {
        let bonds = 0..self.prefixes_da.len() - 1;
        let of_bond = |bond: usize| {
            let (before, after) = marks.split_at(marks.partition_point(|mark| usize::from(mark.slot) <= bond + 1));
            self.fragment(End::N, bond, before) + self.fragment(End::C, bond, after)
        };
        bonds.map(of_bond).sum()
    }

    fn fragment(&mut self, end: End, bond: usize, marks: &[Mark]) -> f32 {
        let kind = |mark: &Mark| &self.layout.carried[usize::from(mark.kind)];
        let loss = |mark: &Mark| kind(mark).loss.as_ref().filter(|loss| loss.1.contains(&mark.slot)).map(|loss| loss.0);
        // A search has at most sixteen kinds, and a peptide eight marks.
        let code = |mark: &Mark| (1 + 16 * u128::from(loss(mark).is_some())) << (8 * (mark.kind % 16));
        *self.known.entry((end, bond, marks.iter().map(code).fold(0, u128::wrapping_add))).or_insert_with(|| {
            let (before_da, all_da) = (self.prefixes_da[bond], self.prefixes_da[self.prefixes_da.len() - 1]);
            let bare_da = if end == End::N { before_da } else { all_da - before_da };
            let mut losses: Vec<Loss> = marks.iter().filter_map(loss).collect();
            losses.sort_by(|a, b| a.da.total_cmp(&b.da));
            losses.dedup();
            self.ions.evidence(end, bare_da + marks.iter().map(|mark| kind(mark).da).sum::<f64>(), &losses)
        })
    }
}
