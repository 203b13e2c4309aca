//! From the likelihoods of placements to true probabilities, and from those to a false localisation rate.
//!
//! Ions of one bond are not independent, so raw likelihoods promise too much. A placement's probability is taken as
//! (1 − ε) · L^β / Σ L^β + ε / n, where ε stands for spectra that mislead altogether. β and ε come from decoy
//! residues: the modification is also tried where it cannot be, and the chosen pair is that under which the spectra
//! best pick out the residues where it can. That needs no knowledge of the true site.

/// The values of β that are tried. The first, 0, makes all placements equal.
pub const SHARPNESS: [f32; 10] = [0.0, 0.2, 0.27, 0.35, 0.42, 0.5, 0.6, 0.7, 0.85, 1.0];
/// The values of ε.
const MISLEADING: [f64; 8] = [0.0005, 0.001, 0.002, 0.004, 0.007, 0.012, 0.025, 0.05];
/// What few spectra are drawn towards, with the spread of each logarithm: the usual fit of larger runs.
const USUAL_SHARPNESS: (f64, f64) = (0.5, 0.15);
const USUAL_MISLEADING: (f64, f64) = (0.002, 0.7);
/// Logarithms are summed as whole numbers of this step, so that the order of the spectra cannot matter.
const STEP: f64 = 1e-9;

/// A share of the likelihood, for each value of β.
pub type Shares = [f32; SHARPNESS.len()];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calibration {
    /// A place in `SHARPNESS`.
    sharpness: usize,
    misleading: f64,
}

/// The log-likelihood of each calibration.
pub struct Fit(Vec<(Calibration, i128)>);

impl Calibration {
    pub fn probability(self, shares: &Shares) -> f64 {
        (1.0 - self.misleading) * f64::from(shares[self.sharpness]) + self.misleading * f64::from(shares[0])
    }
}

impl Fit {
    pub fn new() -> Self {
        let prior = |value: f64, (usual, spread): (f64, f64)| -0.5 * ((value / usual).ln() / spread).powi(2);
        let pairs = (1..SHARPNESS.len()).flat_map(|sharpness| MISLEADING.map(|misleading| (sharpness, misleading)));
        let start = |(sharpness, misleading): (usize, f64)| {
            let ln = prior(SHARPNESS[sharpness].into(), USUAL_SHARPNESS) + prior(misleading, USUAL_MISLEADING);
            (Calibration { sharpness, misleading }, (ln / STEP) as i128)
        };
        Self(pairs.map(start).collect())
    }

    /// Takes in one confident match, by the share of its placements that use no decoy residue.
    pub fn add(&mut self, on_target: &Shares) {
        for (calibration, sum) in &mut self.0 {
            *sum += (calibration.probability(on_target).ln() / STEP) as i128;
        }
    }

    pub fn best(&self) -> Calibration {
        self.0.iter().fold(self.0[0], |best, &other| if other.1 > best.1 { other } else { best }).0
    }
}

/// The false localisation rate among the placements of at least a given probability: their mean of 1 − p.
pub struct Rates {
    /// Falling, each with the rate down to it.
    steps: Vec<(f64, f64)>,
}

impl Rates {
    pub fn new(mut probabilities: Vec<f64>) -> Self {
        probabilities.sort_by(|a, b| b.total_cmp(a));
        let steps = probabilities.into_iter().zip(1..).scan(0.0, |wrong, (probability, count): (f64, u32)| {
            *wrong += 1.0 - probability;
            Some((probability, *wrong / f64::from(count)))
        });
        Self { steps: steps.collect() }
    }

    pub fn at(&self, probability: f64) -> f64 {
        let passing = self.steps.partition_point(|step| step.0 >= probability);
        passing.checked_sub(1).map_or(1.0 - probability, |last| self.steps[last].1)
    }
}
