//! The tolerances that follow from the mass errors of confident matches.

use super::evidence::{Evidence, Observed};
use crate::{
    chemistry::{mass::ISOTOPE, tolerance::Tolerance},
    drift::{Drift, Line, median},
    settings::{Choice, Settings, Tolerances},
    spectrum::Analyser,
};

/// What suits any instrument.
const WIDE_PRECURSOR_DA: f64 = 3.0;
pub const WIDE_FRAGMENT_DA: f64 = 0.5;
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
/// With no enzyme a window of daltons holds too many peptides for any match to stand out. These suit any accurate
/// instrument.
const WIDE_ACCURATE: (Tolerance, Tolerance) = (Tolerance::Ppm(80.0), Tolerance::Da(0.05));
/// The least that is chosen. Narrower ones found no more peptides in the runs of the benchmarks.
const NARROWEST_FRAGMENT_DA: f64 = 0.02;
/// Where a run is recalibrated, a match's error is taken from the median of this many on either side of it.
const NEIGHBOURS: usize = 10;

/// Whether the settings leave no tolerance to be estimated.
pub fn are_settled(settings: &Settings) -> bool {
    let precursor = settings.candidates.precursor_tolerance.given();
    settings.filter.fragment_tolerance.given().is_some()
        && precursor.is_some_and(|given| spans_isotopes(given) || settings.candidates.isotope_errors.given().is_some())
}

/// The tolerances that the evidence is gathered with.
pub fn widest(settings: &Settings, are_accurate: bool) -> Tolerances {
    let (precursor, fragment, isotopes) = match are_accurate && !settings.candidates.enzyme.is_specific() {
        true => (WIDE_ACCURATE.0, WIDE_ACCURATE.1, 0..=0),
        false => (Tolerance::Da(WIDE_PRECURSOR_DA), Tolerance::Da(WIDE_FRAGMENT_DA), -1..=3),
    };
    let precursor = settings.candidates.precursor_tolerance.given().unwrap_or(precursor);
    let isotopes = || settings.candidates.isotope_errors.given().unwrap_or_else(|| isotopes.collect());
    Tolerances {
        precursor_tolerance: precursor,
        isotope_errors: if spans_isotopes(precursor) { vec![0] } else { isotopes() },
        fragment_tolerance: settings.filter.fragment_tolerance.given().unwrap_or(fragment),
    }
}

pub fn spans_isotopes(tolerance: Tolerance) -> bool {
    tolerance.da_at(1000.0) >= 1.0
}

/// The settings' own tolerances, and estimates for the rest. Where the run is to be recalibrated, they are for the
/// errors that will be left.
pub fn choose(evidence: &Evidence, settings: &Settings) -> Choice {
    let matches = if evidence.is_telling() { &evidence.matches[..] } else { &[] };
    let recalibrates = settings.setup.recalibrate.is_on();
    let levels = |of: &dyn Fn(&Observed) -> Option<f64>| {
        let own = Vec::from_iter(matches.iter().map(|observed| of(observed).filter(|_| recalibrates)));
        let around =
            |at: usize| own[at.saturating_sub(NEIGHBOURS)..own.len().min(at + NEIGHBOURS + 1)].iter().flatten();
        Vec::from_iter((0..own.len()).map(|at| median(around(at).copied()).unwrap_or(0.0)))
    };
    let precursor_levels = levels(&|observed| Some(observed.error_ppm()));
    let fragment_levels = levels(&|observed| median(observed.errors().fragments.iter().map(|error| error.1)));

    let masses_da = matches.iter().map(|observed| (observed.error_da, observed.peptide.mass_da()));
    let left = Vec::from_iter(
        masses_da.clone().zip(&precursor_levels).map(|((error, mass), ppm)| (error - 1e-6 * ppm * mass, mass)),
    );
    let estimate = || {
        accurate_tolerance(&left, if recalibrates { 20.0 } else { 10.0 })
            .unwrap_or_else(|| inaccurate_tolerance(&Vec::from_iter(masses_da)))
    };
    let precursor = settings.candidates.precursor_tolerance.given().unwrap_or_else(estimate);
    let isotopes = || if spans_isotopes(precursor) { vec![0] } else { isotope_errors(&left, precursor) };

    let others =
        matches.iter().zip(&fragment_levels).filter(|(observed, _)| observed.analyser != Some(Analyser::IonTrap));
    let sizes_da = others
        .flat_map(|(observed, ppm)| observed.fragments_da.iter().map(move |(mz, da)| (da - 1e-6 * ppm * mz).abs()));
    let (estimated, second) = fragment_tolerances(median(sizes_da), !matches.is_empty());
    let given = settings.filter.fragment_tolerance.given();
    let fragment = given.unwrap_or(estimated);

    let start = |levels: &[f64], is_accurate: bool| Line {
        ppm: levels.first().copied().filter(|_| is_accurate).unwrap_or(0.0),
        ppm_per_mz: 0.0,
    };
    let drift = Drift {
        precursor: start(&precursor_levels, !spans_isotopes(precursor)),
        fragments: start(&fragment_levels, !fragment.is_unit_resolution()),
    };
    let tolerances = Tolerances {
        precursor_tolerance: precursor,
        isotope_errors: settings.candidates.isotope_errors.given().unwrap_or_else(isotopes),
        fragment_tolerance: fragment,
    };
    Choice {
        second_fragment_tolerance: second.filter(|_| given.is_none()),
        drift: recalibrates.then_some(drift),
        ..tolerances.into()
    }
}

/// Each precursor is its error and its calculated mass, in daltons. One weak precursor in fifty is 10 to 20 ppm off,
/// so where no offset widens the tolerance, `least_ppm` must.
fn accurate_tolerance(precursors: &[(f64, f64)], least_ppm: f64) -> Option<Tolerance> {
    let ppm = |&(error, mass): &(f64, f64)| (error - (error / ISOTOPE).round() * ISOTOPE) / mass * 1e6;
    let errors_ppm = || precursors.iter().map(ppm);
    let offset = median(errors_ppm())?;
    let sigma = SIGMA_PER_MEDIAN * median(errors_ppm().map(|error| (error - offset).abs()))?;
    // Weak precursors err more than these, and the calibration drifts as the run goes on.
    let width = round_up(
        offset.abs().floor() + (5.0 * sigma).max(if precursors.len() < FEW_MATCHES { 30.0 } else { least_ppm }),
        5.0,
    );
    let within = errors_ppm().filter(|error| error.abs() <= width).count();
    (width <= MAX_PPM && within as f64 >= ACCURATE_SHARE * precursors.len() as f64).then_some(Tolerance::Ppm(width))
}

fn inaccurate_tolerance(precursors: &[(f64, f64)]) -> Tolerance {
    if precursors.len() < FEW_MATCHES {
        return Tolerance::Da(WIDE_PRECURSOR_DA);
    }
    let mut sizes = Vec::from_iter(precursors.iter().map(|precursor| precursor.0.abs()));
    sizes.sort_by(f64::total_cmp);
    let most = sizes[(0.98 * (sizes.len() - 1) as f64).round() as usize];
    Tolerance::Da(round_up(1.1 * most, 0.5).clamp(1.0, WIDE_PRECURSOR_DA))
}

/// Always 0 and 1: the heavier peptides that come later in a run are the ones picked at their second peak.
fn isotope_errors(precursors: &[(f64, f64)], tolerance: Tolerance) -> Vec<i8> {
    let count = |isotope: i8| {
        let fits =
            |&&(error, mass): &&(f64, f64)| (error - f64::from(isotope) * ISOTOPE).abs() <= tolerance.da_at(mass);
        precursors.iter().filter(fits).count()
    };
    let needed = (ISOTOPE_SHARE * precursors.len() as f64).max(3.0);
    (-1..=3).filter(|&isotope| matches!(isotope, 0 | 1) || count(isotope) as f64 >= needed).collect()
}

/// The run's, and that of a second analyser, from the median size of the errors of all spectra but an ion trap's.
///
/// Sizes and not deviations, so that an offset counts; and their median, since some ions meet a peak by chance.
fn fragment_tolerances(size_da: Option<f64>, has_matches: bool) -> (Tolerance, Option<Tolerance>) {
    let unit = Tolerance::Da(WIDE_FRAGMENT_DA);
    match size_da.map(|size_da| 3.0 * SIGMA_PER_MEDIAN * size_da) {
        Some(width) if width <= 0.12 => {
            (Tolerance::Da(((100.0 * width).ceil() / 100.0).max(NARROWEST_FRAGMENT_DA)), Some(unit))
        }
        None if has_matches => (unit, Some(Tolerance::Da(NARROWEST_FRAGMENT_DA))),
        _ => (unit, None),
    }
}

fn round_up(value: f64, step: f64) -> f64 {
    (value / step).ceil() * step
}
