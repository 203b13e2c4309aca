//! How a spectrum's intensity is shared among a peptide's b and y ions, and how a run teaches the network its own way.
//!
//! Each bond is one row of inputs: the residues near it, the composition and the basic residues on either side, its
//! place, and the charge. It gives the logarithm of the square root of each ion's intensity, up to a constant.
//! `training/intensity.py` makes the same inputs.

use std::{borrow::Cow, sync::LazyLock};

use fastrand::Rng;

use super::{
    KINDS, LETTERS, Spelling,
    network::{Input, Layer, Trace, Trainer},
};
use crate::{
    chemistry::{mass::mz_of, peptide::Peptide},
    spectrum::Activation,
};

/// The series and charges of a bond's ions. Lists of ions go bond by bond, in this order.
pub const IONS: [(char, u8); 4] = [('b', 1), ('y', 1), ('b', 2), ('y', 2)];

/// The shape of the inputs, which the weights fix.
const STYLES: usize = 6;
const REACH: usize = 3;
const MAX_SIZE: usize = 16;
const COUNT_SCALE: f32 = 0.25;

/// Adaptation sees each example about twice, a few at a time. Steps cost time in proportion, and on a TMT run five passes
/// in place of two add only 0.007 to the mean cosine. A higher rate forgets more of what a small run cannot show.
const PASSES: usize = 2;
const BATCH: usize = 8;
const STEPS: (usize, usize) = (15, 250);
const RATE: f32 = 0.003;
/// The style to start from is chosen on this many examples.
const STYLE_EXAMPLES: usize = 50;

static SHIPPED: LazyLock<Vec<Layer>> = LazyLock::new(|| Layer::all_in(include_bytes!("weights/intensity.bin")));

/// One of the kinds of spectra that the network was trained on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style(usize);

impl Style {
    /// HCD at a middling, a high and a low energy, and CID. The others lack the short ions.
    const COMPLETE: [Self; 4] = [Self(0), Self(1), Self(2), Self(3)];

    /// None where the main ions are not b and y.
    pub fn of(activation: Activation) -> Option<Self> {
        match activation {
            Activation::Hcd => Some(Self(0)),
            Activation::Cid => Some(Self(3)),
            Activation::Etd | Activation::Ethcd => None,
        }
    }
}

/// A peptide with its charge.
#[derive(Clone)]
pub struct Precursor {
    spelling: Spelling,
    pub charge: u8,
    /// Of each ion.
    pub mz: Vec<f64>,
}

impl Precursor {
    pub fn new(peptide: &Peptide, charge: u8) -> Self {
        let (whole_da, mut prefix_da) = (peptide.mass_da(), peptide.nterm_da);
        let mut mz = Vec::with_capacity(IONS.len() * peptide.residues.len());
        for mass_da in peptide.residue_masses().take(peptide.residues.len().saturating_sub(1)) {
            prefix_da += mass_da;
            mz.extend(IONS.map(|(series, z)| mz_of(if series == 'b' { prefix_da } else { whole_da - prefix_da }, z)));
        }
        Self { spelling: Spelling::of(peptide), charge, mz }
    }

    /// Visits the inputs of each bond.
    pub(super) fn each_bond(&self, style: Style, mut visit: impl FnMut(&[Input])) {
        let (kinds, charge) = (&self.spelling.kinds, usize::from(self.charge));
        let (length, mut inputs) = (kinds.len(), Vec::with_capacity(64));
        let (mut before, mut after) = ([0_usize; KINDS], [0; KINDS]);
        kinds.iter().for_each(|&kind| after[kind] += 1);
        let [r, h, k] = b"RHK".map(|letter| LETTERS.partition_point(|&other| other < letter));
        let (strong, weak) = (after[r], after[h] + after[k]);
        for size in 1..length {
            before[kinds[size - 1]] += 1;
            after[kinds[size - 1]] -= 1;
            let near = |offset: usize| {
                (size + offset).checked_sub(REACH).and_then(|at| kinds.get(at)).map_or(KINDS, |&kind| kind)
            };
            #[rustfmt::skip]
            let groups = [
                (style.0, STYLES), (self.spelling.is_acetylated.into(), 2), (charge.saturating_sub(1), 5), (length / 3, 11),
                (charge.saturating_sub(strong), 4), ((charge + 1).saturating_sub(strong + weak), 4),
                (kinds[0], KINDS), (kinds[length - 2], KINDS), (kinds[length - 1], KINDS),
                (near(0), KINDS + 1), (near(1), KINDS + 1), (near(2), KINDS + 1),
                (near(3), KINDS + 1), (near(4), KINDS + 1), (near(5), KINDS + 1),
                (size - 1, MAX_SIZE), (length - size - 1, MAX_SIZE), (10 * size / length, 10),
                (before[r], 3), (after[r], 3), (before[h] + before[k], 3), (after[h] + after[k], 3),
            ];
            inputs.clear();
            let mut start = 0;
            for (choice, count) in groups {
                inputs.push((start + choice.min(count - 1), 1.0));
                start += count;
            }
            let counts = before.iter().chain(&after).enumerate().filter(|(_, count)| **count > 0);
            inputs.extend(counts.map(|(at, &count)| (start + at, count as f32 * COUNT_SCALE)));
            visit(&inputs);
        }
    }
}

/// A match that is taken to be right.
pub struct Example {
    pub precursor: Precursor,
    /// For each ion, its share of the square roots of the measured intensities. NaN where it could not be seen.
    pub shares: Vec<f32>,
}

impl Example {
    /// The slopes of the cross-entropy in the outputs are the predicted shares less the measured ones.
    fn to_slopes(&self, roots: &mut [f32]) {
        let sum: f32 = roots.iter().zip(&self.shares).filter(|ion| !ion.1.is_nan()).map(|ion| ion.0).sum();
        for (root, share) in roots.iter_mut().zip(&self.shares) {
            *root = if share.is_nan() { 0.0 } else { *root / sum - share };
        }
    }
}

pub struct Intensities {
    layers: Cow<'static, [Layer]>,
    style: Style,
}

impl Intensities {
    pub fn shipped(style: Style) -> Self {
        Self { layers: Cow::Borrowed(&SHIPPED), style }
    }

    /// Starts from the style that fits the examples best, or from `style` if there are none, and trains on them.
    pub fn adapted(style: Style, examples: &[&Example]) -> Self {
        if examples.is_empty() {
            return Self::shipped(style);
        }
        let few = || examples.iter().step_by(examples.len().div_ceil(STYLE_EXAMPLES));
        let misfits =
            Style::COMPLETE.map(|style| (few().map(|one| Self::shipped(style).misfit(one)).sum::<f32>(), style));
        let style = misfits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(style, |best| best.1);
        let (mut trainer, mut rng) = (Trainer::new(SHIPPED.clone()), Rng::with_seed(0));
        let (steps, mut queue) = ((PASSES * examples.len() / BATCH).clamp(STEPS.0, STEPS.1), Vec::new());
        let mut traces = Vec::new();
        for step in 0..steps {
            for _ in 0..BATCH {
                if queue.is_empty() {
                    queue.extend(examples);
                    rng.shuffle(&mut queue);
                }
                queue.pop().into_iter().for_each(|example| blame(&mut trainer, style, example, &mut traces));
            }
            trainer.step(RATE * (1.0 - step as f32 / steps as f32));
        }
        Self { layers: Cow::Owned(trainer.layers), style }
    }

    /// For each ion, the square root of its intensity, on no particular scale. Finite and above 0.
    pub fn roots(&self, precursor: &Precursor) -> Vec<f32> {
        let (mut roots, mut trace) = (Vec::with_capacity(precursor.mz.len()), Trace::default());
        precursor.each_bond(self.style, |inputs| roots.extend(trace.run(&self.layers, inputs).iter().map(root)));
        roots
    }

    /// Twice the share of the roots that lies on the wrong ions.
    fn misfit(&self, example: &Example) -> f32 {
        let mut roots = self.roots(&example.precursor);
        example.to_slopes(&mut roots);
        roots.iter().map(|slope| slope.abs()).sum()
    }
}

/// Bounded, since a peptide unlike any in the training can have any output.
fn root(output: &f32) -> f32 {
    output.clamp(-30.0, 30.0).exp()
}

pub(super) fn blame(trainer: &mut Trainer, style: Style, example: &Example, traces: &mut Vec<Trace>) {
    traces.resize_with(traces.len().max(example.shares.len() / IONS.len()), Trace::default);
    let mut roots = Vec::with_capacity(example.shares.len());
    example.precursor.each_bond(style, |inputs| {
        let trace = &mut traces[roots.len() / IONS.len()];
        roots.extend(trace.run(&trainer.layers, inputs).iter().map(root));
    });
    example.to_slopes(&mut roots);
    traces.iter().zip(roots.chunks(IONS.len())).for_each(|(trace, slopes)| trainer.blame(trace, slopes));
}
