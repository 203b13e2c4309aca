//! A made-up study without labels: two conditions, two runs of each, and known changes between them.
//!
//! Each run has its own loading, drift in time and noise, and fragments only some of the peptides.

use fastrand::Rng;

use super::{
    mzml::Scan,
    sample::{self, ISOTOPE, ORBITRAP, PROTON, WATER, normal},
};

/// The name, the condition and the loading of each run.
pub const RUNS: [(&str, &str, f64); 4] = [
    ("control-1", "control", 1.0),
    ("control-2", "control", 0.7),
    ("treated-1", "treated", 1.4),
    ("treated-2", "treated", 0.9),
];
const PEPTIDES_OF_A_PROTEIN: usize = 2;
const FRAGMENTED_SHARE: f64 = 0.7;
const GRADIENT_S: f64 = 480.0;
const CYCLE_S: f64 = 3.0;
/// The standard deviation of an elution peak.
const PEAK_S: f64 = 3.0;
const NOISE_HEIGHT: f64 = 2000.0;

pub struct Study {
    ions: Vec<Ion>,
}

struct Ion {
    protein: usize,
    spectrum: sample::Scan,
    mz: f64,
    apex_s: f64,
    height: f64,
}

/// Treated over control, for the protein at this position: one in ten goes up, and one in ten down.
pub fn change(protein: usize) -> f64 {
    match protein % 10 {
        0 => 4.0,
        5 => 0.25,
        _ => 1.0,
    }
}

/// The table for `--samples`.
pub fn samples() -> String {
    let rows = RUNS.map(|(name, condition, _)| format!("{name}.mzML,{name},{condition}\n"));
    format!("run,sample,condition\n{}", rows.concat())
}

impl Study {
    pub fn new(proteins: &[String]) -> Self {
        let (rng, mut ions) = (&mut Rng::with_seed(2), Vec::<Ion>::new());
        for (protein, letters) in proteins.iter().enumerate() {
            let (abundance, first) = (10_f64.powf(5.5 + 1.5 * rng.f64()), ions.len());
            while ions.len() < first + PEPTIDES_OF_A_PROTEIN {
                let spectrum = sample::Scan::of(sample::peptide(letters, rng), ORBITRAP, rng);
                let mass = spectrum.sequence.chars().map(sample::residue_mass).sum::<f64>() + WATER;
                let mz = mass / f64::from(spectrum.charge) + PROTON;
                let is_plain = (spectrum.precursor_mz - mz).abs() < 0.1;
                if is_plain && ions[first..].iter().all(|ion| ion.spectrum.sequence != spectrum.sequence) {
                    let (apex_s, height) =
                        (20.0 + (GRADIENT_S - 60.0) * rng.f64(), abundance * (0.5 * normal(rng)).exp());
                    ions.push(Ion { protein, spectrum, mz, apex_s, height });
                }
            }
        }
        Self { ions }
    }

    /// The scans of the nth of `RUNS`.
    pub fn run(&self, number: usize) -> Vec<Scan> {
        let ((_, condition, loading), rng) = (RUNS[number], &mut Rng::with_seed(10 + number as u64));
        let survey = |cycle| Scan { level: 1, time_s: f64::from(cycle) * CYCLE_S, ..Scan::default() };
        let (mut surveys, mut scans) = (Vec::from_iter((0..(GRADIENT_S / CYCLE_S) as u32).map(survey)), Vec::new());
        let error = |rng: &mut Rng| 1.0 + 1e-6 * (ORBITRAP.precursor_offset_ppm + ORBITRAP.precursor_ppm * normal(rng));
        for ion in &self.ions {
            let apex_s = ion.apex_s + number as f64 * (4.0 + 2.0 * (ion.apex_s / 100.0).sin()) + 0.4 * normal(rng);
            let change = if condition == "treated" { change(ion.protein) } else { 1.0 };
            let (mut height, charge) =
                (ion.height * loading * change * (0.06 * normal(rng)).exp(), ion.spectrum.charge);
            for isotope in (0..3).map(f64::from) {
                for survey in surveys.iter_mut().filter(|survey| (survey.time_s - apex_s).abs() < 3.0 * PEAK_S) {
                    let seen = height * (0.05 * normal(rng) - ((survey.time_s - apex_s) / PEAK_S).powi(2) / 2.0).exp();
                    let mz = (ion.mz + isotope * ISOTOPE / f64::from(charge)) * error(rng);
                    survey.peaks.extend((seen > NOISE_HEIGHT).then_some((mz, seen)));
                }
                height *= ion.mz * f64::from(charge) / 1800.0 / (isotope + 1.0);
            }
            if rng.f64() < FRAGMENTED_SHARE {
                let peaks =
                    ion.spectrum.peaks.iter().map(|&(mz, height)| (mz, height * (0.2 * normal(rng)).exp())).collect();
                let precursor = Some((ion.mz * error(rng), charge));
                scans.push(Scan { level: 2, time_s: apex_s + normal(rng), peaks, precursor, parent: None });
            }
        }
        for survey in &mut surveys {
            survey.peaks.extend((0..5).map(|_| (400.0 + 1000.0 * rng.f64(), NOISE_HEIGHT * (1.0 + rng.f64()))));
        }
        scans.append(&mut surveys);
        scans.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        scans
    }
}
