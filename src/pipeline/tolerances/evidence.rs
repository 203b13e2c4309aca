//! The mass errors of confident matches, and the tolerances that follow from them.

use crate::{
    chemistry::{
        mass::{ISOTOPE, PROTON, WATER, neutral_da},
        peptide::Peptide,
        tolerance::Tolerance,
    },
    settings::{Settings, Tolerances},
    spectrum::Peak,
    table::row::SpectrumRows,
};

const CONFIDENT_EVALUE: f64 = 0.001;
/// What suits any instrument.
const WIDE_PRECURSOR_DA: f64 = 3.0;
const WIDE_FRAGMENT_DA: f64 = 0.5;
/// With fewer matches, their spread says little and the margins are wider.
const FEW_MATCHES: usize = 30;
/// An isotope error is searched if this share of the matches has it.
const ISOTOPE_SHARE: f64 = 0.025;
/// Precursors count as accurate if this share lies within a tolerance of at most `MAX_PPM`. Even then a wide
/// search finds many outside it: co-isolated peptides, and near relatives of the true one.
const ACCURATE_SHARE: f64 = 0.7;
const MAX_PPM: f64 = 120.0;
/// The standard deviation of normal errors, for each unit of their median size.
const SIGMA_PER_MEDIAN: f64 = 1.483;

#[derive(Default)]
pub struct Evidence {
    pub candidates: usize,
    searched: usize,
    /// Measured less calculated neutral mass, and the calculated one.
    precursors_da: Vec<(f64, f64)>,
    /// How far each b and y ion is from the strongest peak near it.
    fragments_da: Vec<f64>,
}

/// Whether the settings leave nothing to be estimated.
pub fn is_settled(settings: &Settings) -> bool {
    let precursor = settings.candidates.precursor_tolerance.given();
    settings.filter.fragment_tolerance.given().is_some()
        && precursor.is_some_and(|given| spans_isotopes(given) || settings.candidates.isotope_errors.given().is_some())
}

/// The tolerances that the evidence is gathered with.
pub fn widest(settings: &Settings) -> Tolerances {
    let precursor = settings.candidates.precursor_tolerance.given().unwrap_or(Tolerance::Da(WIDE_PRECURSOR_DA));
    let isotopes = || settings.candidates.isotope_errors.given().unwrap_or_else(|| (-1..=3).collect());
    Tolerances {
        precursor_tolerance: precursor,
        isotope_errors: if spans_isotopes(precursor) { vec![0] } else { isotopes() },
        fragment_tolerance: settings.filter.fragment_tolerance.given().unwrap_or(Tolerance::Da(WIDE_FRAGMENT_DA)),
    }
}

fn spans_isotopes(tolerance: Tolerance) -> bool {
    tolerance.da_at(1000.0) >= 1.0
}

impl Evidence {
    pub fn add(&mut self, rows: &SpectrumRows, peaks: &[Peak]) {
        self.searched += 1;
        let Some(best) = rows.matches.first() else { return };
        // A list of peptides has no N, and is judged as if it had been picked from a small database.
        if best.combined_pvalue * best.candidates.unwrap_or(1000) as f64 <= CONFIDENT_EVALUE {
            let mass_da = best.peptide.mass_da();
            self.precursors_da.push((neutral_da(rows.precursor_mz, best.charge) - mass_da, mass_da));
            self.fragments_da.extend(ions(&best.peptide).filter_map(|mz| distance_to_peak(mz, peaks)));
        }
    }

    pub fn append(&mut self, other: Self) {
        self.candidates += other.candidates;
        self.searched += other.searched;
        self.precursors_da.extend(other.precursors_da);
        self.fragments_da.extend(other.fragments_da);
    }

    pub fn matches(&self) -> usize {
        self.precursors_da.len()
    }

    /// Whether there are several times more matches than chance would give.
    pub fn is_telling(&self) -> bool {
        self.matches() >= 3 && self.matches() as f64 >= 10.0 * CONFIDENT_EVALUE * self.searched as f64
    }

    /// The settings' own tolerances, and estimates for the rest.
    pub fn choose(&self, settings: &Settings) -> Tolerances {
        let precursor = settings.candidates.precursor_tolerance.given().unwrap_or_else(|| self.precursor_tolerance());
        let isotopes = || if spans_isotopes(precursor) { vec![0] } else { self.isotope_errors(precursor) };
        Tolerances {
            precursor_tolerance: precursor,
            isotope_errors: settings.candidates.isotope_errors.given().unwrap_or_else(isotopes),
            fragment_tolerance: settings.filter.fragment_tolerance.given().unwrap_or_else(|| self.fragment_tolerance()),
        }
    }

    fn precursor_tolerance(&self) -> Tolerance {
        if !self.is_telling() {
            return Tolerance::Da(WIDE_PRECURSOR_DA);
        }
        let is_few = self.matches() < FEW_MATCHES;
        let ppm = |&(error, mass): &(f64, f64)| (error - (error / ISOTOPE).round() * ISOTOPE) / mass * 1e6;
        let errors_ppm = || self.precursors_da.iter().map(ppm);
        let offset = quantile(errors_ppm(), 0.5);
        let sigma = SIGMA_PER_MEDIAN * quantile(errors_ppm().map(|error| (error - offset).abs()), 0.5);
        // Weak precursors err more than these, and the calibration drifts as the run goes on.
        let width = round_up(offset.abs() + (5.0 * sigma).max(if is_few { 30.0 } else { 10.0 }), 5.0);
        let within = errors_ppm().filter(|error| error.abs() <= width).count();
        if width <= MAX_PPM && within as f64 >= ACCURATE_SHARE * self.matches() as f64 {
            return Tolerance::Ppm(width);
        }
        let most = quantile(self.precursors_da.iter().map(|precursor| precursor.0.abs()), 0.98);
        let width = if is_few { WIDE_PRECURSOR_DA } else { round_up(1.1 * most, 0.5) };
        Tolerance::Da(width.clamp(1.0, WIDE_PRECURSOR_DA))
    }

    /// Always 0 and 1: the heavier peptides that come later in a run are the ones picked at their second peak.
    fn isotope_errors(&self, tolerance: Tolerance) -> Vec<i8> {
        let count = |isotope: i8| {
            let fits =
                |&&(error, mass): &&(f64, f64)| (error - f64::from(isotope) * ISOTOPE).abs() <= tolerance.da_at(mass);
            self.precursors_da.iter().filter(fits).count()
        };
        let needed = (ISOTOPE_SHARE * self.matches() as f64).max(3.0);
        (-1..=3).filter(|&isotope| matches!(isotope, 0 | 1) || count(isotope) as f64 >= needed).collect()
    }

    fn fragment_tolerance(&self) -> Tolerance {
        if !self.is_telling() || self.fragments_da.is_empty() {
            return Tolerance::Da(WIDE_FRAGMENT_DA);
        }
        // Sizes and not deviations, so that an offset counts; and their median, since some ions meet a peak by chance.
        let width = 3.0 * SIGMA_PER_MEDIAN * quantile(self.fragments_da.iter().copied(), 0.5);
        Tolerance::Da(if width > 0.12 { WIDE_FRAGMENT_DA } else { (100.0 * width).ceil().max(2.0) / 100.0 })
    }
}

/// The m/z of the singly charged b and y ions.
fn ions(peptide: &Peptide) -> impl Iterator<Item = f64> {
    let add = |sum: &mut f64, mass: f64| {
        *sum += mass;
        Some(*sum)
    };
    let bonds = peptide.residues.len() - 1;
    let b = peptide.residue_masses().take(bonds).scan(peptide.nterm_da + PROTON, add);
    b.chain(peptide.residue_masses().rev().take(bonds).scan(peptide.cterm_da + WATER + PROTON, add))
}

fn distance_to_peak(mz: f64, peaks: &[Peak]) -> Option<f64> {
    let from = peaks.partition_point(|peak| peak.mz < mz - WIDE_FRAGMENT_DA);
    let near = peaks[from..].iter().take_while(|peak| peak.mz <= mz + WIDE_FRAGMENT_DA);
    near.max_by(|a, b| a.intensity.total_cmp(&b.intensity)).map(|peak| (peak.mz - mz).abs())
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64).round() as usize]
}

fn round_up(value: f64, step: f64) -> f64 {
    (value / step).ceil() * step
}
