//! How much more common a value is among true matches than among false ones.
//!
//! The densities are estimated over the ranks of the values, so that one rule serves for ppm and daltons, for counts,
//! and for errors with several peaks.

const BINS: usize = 64;
/// Each sample is diluted with this many values of the other's kind, so that small samples claim little.
const DILUTION: f64 = 8.0;

pub struct DensityRatio {
    /// Rising. Each holds an equal share of the two samples, which count for half each.
    edges: Vec<f64>,
    /// By position: two for each bin, and one more.
    ln_ratios: Vec<f64>,
}

impl DensityRatio {
    /// Values that are not finite are left out. None if a sample is then empty.
    pub fn new(likely: impl Iterator<Item = f64>, unlikely: impl Iterator<Item = f64>) -> Option<Self> {
        let finite = |value: &f64| value.is_finite();
        let samples: [Vec<f64>; 2] = [likely.filter(finite).collect(), unlikely.filter(finite).collect()];
        let fewest = samples[0].len().min(samples[1].len());
        if fewest == 0 {
            return None;
        }
        let mut ratio = Self { edges: quantiles(&samples), ln_ratios: Vec::new() };
        let width = 2.0 * BINS as f64 * 0.2 * (fewest as f64).powf(-0.2);
        let [likely, unlikely] = samples.map(|sample| (ratio.smoothed(&sample, width), sample.len() as f64));
        let ln_ratio = |(a, b): (&f64, &f64)| {
            let both = (a / likely.1 + b / unlikely.1) / 2.0 + f64::MIN_POSITIVE;
            let diluted = |count: f64, size: f64| (count + DILUTION * both) / (size + DILUTION);
            (diluted(*a, likely.1) / diluted(*b, unlikely.1)).ln()
        };
        ratio.ln_ratios = likely.0.iter().zip(&unlikely.0).map(ln_ratio).collect();
        Some(ratio)
    }

    /// 0, which is no evidence, for a value that is not finite.
    pub fn ln_at(&self, value: f64) -> f64 {
        if value.is_finite() { self.ln_ratios[self.position(value)] } else { 0.0 }
    }

    /// A value that equals several edges lies in the middle of them.
    fn position(&self, value: f64) -> usize {
        self.edges.partition_point(|&edge| edge < value) + self.edges.partition_point(|&edge| edge <= value)
    }

    fn smoothed(&self, sample: &[f64], width: f64) -> Vec<f64> {
        let mut counts = vec![0.0; 2 * self.edges.len() + 1];
        sample.iter().for_each(|&value| counts[self.position(value)] += 1.0);
        let kernel: Vec<f64> = (0..counts.len()).map(|apart| (-0.5 * (apart as f64 / width).powi(2)).exp()).collect();
        let around = |at: usize| counts.iter().enumerate().map(|(from, count)| count * kernel[at.abs_diff(from)]).sum();
        (0..counts.len()).map(around).collect()
    }
}

fn quantiles(samples: &[Vec<f64>; 2]) -> Vec<f64> {
    let shares = samples.iter().flat_map(|sample| sample.iter().map(|&value| (value, 0.5 / sample.len() as f64)));
    let mut pooled: Vec<(f64, f64)> = shares.collect();
    pooled.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut edges, mut below) = (Vec::new(), 0.0);
    for (value, share) in pooled {
        below += share;
        edges.resize(((below * BINS as f64) as usize).min(BINS - 1), value);
    }
    edges
}
