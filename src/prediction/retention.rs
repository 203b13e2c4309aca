//! How late a peptide leaves a reversed-phase column.
//!
//! One layer sees each residue among its neighbours. Its rectified outputs are summed over the peptide, and two more
//! layers turn the sums into a time. `training/retention.py` makes the same inputs.

use std::sync::LazyLock;

use super::{
    KINDS, Spelling,
    network::{Input, Layer, Trace},
};
use crate::chemistry::peptide::Peptide;

/// The shape of the inputs, which the weights fix.
const REACH: usize = 4;
const SUM_SCALE: f32 = 0.25;
/// What lies beyond the N-terminus, an acetyl group there, and what lies beyond the C-terminus.
const BEFORE: usize = KINDS;
const ACETYL: usize = KINDS + 1;
const AFTER: usize = KINDS + 2;

static SHIPPED: LazyLock<Vec<Layer>> = LazyLock::new(|| Layer::all_in(include_bytes!("weights/retention.bin")));

/// The mean of its times on the three columns that the network knows, each in standard deviations of tryptic peptides.
pub fn hydrophobicity(peptide: &Peptide) -> f64 {
    let Spelling { kinds, is_acetylated } = Spelling::of(peptide);
    let padded = [&[if is_acetylated { ACETYL } else { BEFORE }; REACH], &kinds[..], &[AFTER; REACH]].concat();
    let (mut sums, mut outputs) = (Vec::from_iter((0..SHIPPED[0].outputs).map(|at| (at, 0.0))), Vec::new());
    for near in padded.windows(2 * REACH + 1) {
        let inputs: [Input; 2 * REACH + 1] = std::array::from_fn(|at| (at * (AFTER + 1) + near[at], 1.0));
        SHIPPED[0].apply(&inputs, &mut outputs);
        sums.iter_mut().zip(&outputs).for_each(|(sum, output): (&mut Input, _)| sum.1 += SUM_SCALE * output.max(0.0));
    }
    let mut trace = Trace::default();
    let times = trace.run(&SHIPPED[1..], &sums);
    f64::from(times.iter().sum::<f32>()) / times.len() as f64
}
