//! Each scorer against its definition, worked out the plain way.

use fearless_simd::{Level, dispatch};

use super::{
    SCORERS, Scorer, View,
    canvas::Canvas,
    evidence::{Evidence, HITS},
    fragments::annotate,
    grid::Grid,
    ion::Ion,
    peaks,
    sheet::{Shape, Sheet, Stroke},
};
use crate::{
    chemistry::{
        composition::Composition,
        enzyme::TRYPSIN,
        mass::{AMMONIA, CARBON_MONOXIDE, ISOTOPE, WATER, mz_of, residue_da},
        tolerance::Tolerance,
    },
    settings::Scoring,
    spectrum::{Peak, Peaks, Spectrum},
};

/// Each one that this machine has.
pub fn instruction_sets() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let lesser = [best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)];
    #[cfg(not(target_arch = "x86_64"))]
    let lesser = [None];
    [Level::baseline(), best].into_iter().chain(lesser.into_iter().flatten()).collect()
}

pub fn masses_of(peptide: &str) -> Vec<f64> {
    peptide.bytes().map(|letter| residue_da(letter).unwrap()).collect()
}

/// The m/z of the singly charged b and y ions at each bond.
fn ions(masses: &[f64]) -> Vec<[f64; 2]> {
    (1..masses.len()).map(|at| [Ion::B.mz(masses[..at].iter().sum()), Ion::Y.mz(masses[at..].iter().sum())]).collect()
}

pub fn with_peaks(masses: &[f64], charge: u8, peaks: impl IntoIterator<Item = (f64, f32)>) -> Spectrum {
    let peaks = Peaks::new(peaks.into_iter().map(|(mz, intensity)| Peak { mz, intensity }).collect()).unwrap();
    let precursor_mz = mz_of(masses.iter().sum::<f64>() + WATER, charge);
    Spectrum { precursor_mz, charges: vec![charge], peaks, ..Spectrum::default() }
}

/// Most b and y ions, among weaker noise with the mass defect of peptides.
pub fn spectrum_of(masses: &[f64], charge: u8, seed: u64) -> Spectrum {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut peaks: Vec<_> = ions(masses).concat().into_iter().map(|mz| (mz, 20.0 + 80.0 * random.f32())).collect();
    peaks.retain(|_| random.f32() < 0.7);
    let total: f64 = masses.iter().sum();
    for _ in 0..total as usize / 12 {
        let mz = f64::from(random.u32(100..total as u32)) * 1.0005 + 0.12 * (random.f64() - 0.5);
        peaks.push((mz, 2.0 + 40.0 * random.f32().powi(3)));
    }
    with_peaks(masses, charge, peaks)
}

pub fn evidence_of(spectrum: &Spectrum, grid: Grid, tolerance: Tolerance, flanks: bool) -> Evidence {
    let scoring = Scoring { flanks, ..Scoring::default() };
    let view = View::new(&spectrum.peaks, spectrum.precursor_mz, spectrum.charges[0], &scoring, tolerance);
    Evidence::new(&view, grid, &SCORERS)
}

/// On the unit grid, a lone scorer's evidence of 1 for a prefix of 57 cells, and of 2 for such a suffix.
pub fn evidence_of_the_worked_example() -> Evidence {
    let paint: fn(&View, &mut Canvas) = |view, canvas| {
        for (ion, peak) in [Ion::B, Ion::Y].into_iter().zip(view.peaks) {
            canvas.add(ion, &canvas.marks(&[*peak], |_| 0.5), &[peak.intensity], Shape::Flat);
        }
    };
    let spectrum = with_peaks(&masses_of("GAG"), 1, [(58.03, 1.0), (76.04, 2.0)]);
    let view = View::new(&spectrum.peaks, spectrum.precursor_mz, 1, &Scoring::default(), UNIT);
    Evidence::new(&view, Grid::UNIT, &[Scorer { paint, ..SCORERS[3] }])
}

fn score(name: &str, spectrum: &Spectrum, masses: &[f64], tolerance: Tolerance) -> f64 {
    let grid = Grid::for_tolerance(tolerance, &Composition::robinson(TRYPSIN, &[], &[]));
    let lane = SCORERS.iter().position(|scorer| scorer.name == name).unwrap();
    let sums = evidence_of(spectrum, grid, tolerance, true).along_one(masses);
    SCORERS[lane].form.score(sums.tally(lane))
}

const UNIT: Tolerance = Tolerance::Da(0.5);
const FINE: Tolerance = Tolerance::Da(0.02);

fn bin(mz: f64) -> usize {
    (mz / 1.0005 + 0.5) as usize
}

/// Bins of the square roots, with each of `regions` stretches from `low` on scaled to a top of 1.
fn scaled_bins(peaks: &[Peak], low: f64, regions: f64) -> Vec<f64> {
    let region =
        |peak: &Peak| ((peak.mz - low) / (peaks[peaks.len() - 1].mz - low) * regions).floor().min(regions - 1.0);
    let mut bins = vec![0.0f64; 3000];
    for peak in peaks {
        let top = peaks.iter().filter(|other| region(other) == region(peak)).fold(0.0, |a, b| b.intensity.max(a));
        bins[bin(peak.mz)] = bins[bin(peak.mz)].max(f64::from(peak.intensity / top).sqrt());
    }
    bins
}

fn centred(bins: &[f64], at: usize, radius: usize) -> f64 {
    bins[at] - bins[at.saturating_sub(radius)..=at + radius].iter().sum::<f64>() / (2 * radius + 1) as f64
}

#[test]
fn xcorr_and_kscore_are_their_weighted_sums_of_bins() {
    let masses = masses_of("LVNELTEFAK");
    for seed in 0..5 {
        let spectrum = spectrum_of(&masses, 2, seed);
        let flanked = |value: &dyn Fn(usize) -> f64, at: usize| value(at) + 0.5 * (value(at - 1) + value(at + 1));

        let mut kept = spectrum.peaks.to_vec();
        kept.retain(|peak| (peak.mz - spectrum.precursor_mz).abs() > 15.0);
        let bins = scaled_bins(&kept, 0.0, 10.0);
        let value = |at: usize| 50.0 * centred(&bins, at, 75);
        let bond = |&[b, y]: &[f64; 2]| {
            let losses = [b - WATER, b - AMMONIA, y - AMMONIA, b - CARBON_MONOXIDE].map(|mz| value(bin(mz)));
            50.0 * (flanked(&value, bin(b)) + flanked(&value, bin(y))) + 10.0 * losses.iter().sum::<f64>()
        };
        let xcorr = ions(&masses).iter().map(bond).sum::<f64>() / 10_000.0;
        assert!((score("xcorr", &spectrum, &masses, UNIT) / xcorr - 1.0).abs() < 1e-4);

        let range = spectrum.peaks[spectrum.peaks.len() - 1].mz - spectrum.peaks[0].mz;
        let bins = scaled_bins(&spectrum.peaks, spectrum.peaks[0].mz, if range > 1000.0 { 6.0 } else { 5.0 });
        let length = bins.iter().map(|value| value * value).sum::<f64>().sqrt();
        let value = |at: usize| centred(&bins, at, 50).max(0.0) / length;
        let sum: f64 = ions(&masses).concat().iter().map(|&mz| flanked(&value, bin(mz))).sum();
        let kscore = 1000.0 * 10f64.ln() / (3.0 * 10f64.sqrt()) * sum;
        assert!((score("kscore", &spectrum, &masses, UNIT) / kscore - 1.0).abs() < 1e-4);
    }
}

#[test]
fn the_vector_sum_along_a_peptide_is_the_plain_one() {
    let masses = masses_of("HLVDEPQNLLK");
    for tolerance in [UNIT, FINE] {
        let grid = Grid::for_tolerance(tolerance, &Composition::robinson(TRYPSIN, &[], &[]));
        let evidence = evidence_of(&spectrum_of(&masses, 3, 1), grid, tolerance, false);
        let cell = |residues: usize| masses[..residues].iter().map(|mass| (mass / grid.cell_da).round() as u32).sum();
        for (lane, found) in evidence.along_one(&masses).lanes.into_iter().enumerate() {
            let bond = |at| evidence.at(cell(at), cell(masses.len())).map(|side| side[lane]).iter().sum::<f32>();
            let plain: f32 = (1..masses.len()).map(|at| bond(at) + evidence.per_bond[lane]).sum();
            assert!((found - plain).abs() <= 1e-5 * plain.abs(), "lane {lane}");
        }
    }
}

#[test]
fn strokes_paint_what_their_shapes_say_cell_by_cell() {
    let (mut random, mut plain) = (fastrand::Rng::with_seed(1), vec![[0.0f32; 8]; 4100]);
    let shapes = [Shape::Flat, Shape::Flanked, Shape::Falling, Shape::Parabola(3.5)];
    let stroke = |number: usize| {
        let (first, cells, lane) = (random.u32(..3992), random.u8(1..=8), random.u8(..8));
        Stroke {
            first,
            cells,
            lane,
            shape: shapes[number % 4],
            height: 3.0 * random.f32(),
            error: -0.9,
            per_cell: 0.26,
        }
    };
    let strokes: Vec<Stroke> = (0..500).map(stroke).collect();
    for (stroke, within) in strokes.iter().flat_map(|stroke| (0..stroke.cells).map(move |within| (stroke, within))) {
        let (height, error) = (stroke.height, (stroke.error + f32::from(within) * stroke.per_cell).abs());
        plain[stroke.first as usize + usize::from(within)][usize::from(stroke.lane)] += match stroke.shape {
            Shape::Flat => height,
            Shape::Flanked => height * if error > 1.0 / 3.0 { 0.5 } else { 1.0 },
            Shape::Falling => height * (-error).exp(),
            Shape::Parabola(steepness) => (height - steepness * error * error).max(0.0),
        };
    }
    for (is_unit, level) in instruction_sets().into_iter().flat_map(|level| [(true, level), (false, level)]) {
        let mut sheet = Sheet::new(4000, is_unit);
        sheet.strokes.clone_from(&strokes);
        let side = dispatch!(level, simd => {
            sheet.apply_strokes(simd);
            sheet.into_side(simd)
        });
        for (cell, right) in (0..).zip(&plain) {
            assert!(side.at(cell).iter().zip(right).all(|(a, b)| (a - b).abs() < 1e-4), "cell {cell}, {level:?}");
        }
        assert_eq!(side.hits, Vec::from_iter((0..4000).filter(|&cell| plain[cell as usize][HITS] > 0.0)));
    }
}

#[test]
fn every_instruction_set_gives_the_same_scores_to_the_last_bit() {
    let (masses, scoring) = (masses_of("HLVDEPQNLLK"), Scoring::default());
    for tolerance in [UNIT, FINE] {
        let grid = Grid::for_tolerance(tolerance, &Composition::robinson(TRYPSIN, &[], &[]));
        let (spectrum, path) = (spectrum_of(&masses, 3, 1), Vec::from_iter(grid.path(&masses)));
        let view = View::new(&spectrum.peaks, spectrum.precursor_mz, 3, &scoring, tolerance);
        let sums =
            |level| dispatch!(level, simd => Evidence::new_with(level, &view, grid, &SCORERS).along(simd, &path));
        assert!(instruction_sets().into_iter().all(|level| sums(level) == sums(Level::baseline())));
    }
}

#[test]
fn hyperscore_takes_the_factorials_of_both_series() {
    let masses = masses_of("LVNELTEFAK");
    let ions = ions(&masses);
    let matched = [(ions[1][0], 10.0), (ions[2][0], 20.0), (ions[1][1], 200.0), (ions[2][1], 50.0), (ions[5][1], 40.0)];
    // Under a hundredth of the strongest, below m/z 150, and no ion at all.
    let ignored = [(ions[3][0], 1.0), (ions[8][1], 90.0), (777.7, 70.0)];
    let spectrum = with_peaks(&masses, 2, matched.into_iter().chain(ignored));
    for tolerance in [UNIT, FINE] {
        let right = 4.0 * (160.0f64 * 2.0 * 6.0).log10();
        assert!((score("hyperscore", &spectrum, &masses, tolerance) - right).abs() < 1e-5);
        assert_eq!(score("hyperscore", &spectrum, &masses_of("GGGGGGGGGGWWR"), tolerance), 0.0);
    }
}

#[test]
fn the_raid_score_is_the_mean_log_intensity_less_for_mass_error() {
    let masses = masses_of("LVNELTEFAK");
    // On the unit grid, y7 is calculated at 818 cells and its water and proton.
    let spectrum = with_peaks(&masses, 2, [(Ion::Y.mz(818.0 * 1.0005) + 0.25, 400.0), (333.3, 2.0)]);
    let right = (200f64.ln() + 0.5) * (-0.25f64).exp() / 18.0;
    assert!((score("raid", &spectrum, &masses, UNIT) / right - 1.0).abs() < 1e-4);
}

#[test]
fn no_score_depends_on_the_unit_of_intensity() {
    let masses = masses_of("HLVDEPQNLLK");
    let spectrum = spectrum_of(&masses, 3, 1);
    let louder = with_peaks(&masses, 3, spectrum.peaks.iter().map(|peak| (peak.mz, peak.intensity * 65536.0)));
    for (scorer, tolerance) in SCORERS.iter().flat_map(|scorer| [(scorer, UNIT), (scorer, FINE)]) {
        let [a, b] = [&spectrum, &louder].map(|spectrum| score(scorer.name, spectrum, &masses, tolerance));
        assert!((a / b - 1.0).abs() < 1e-4, "{}", scorer.name);
        assert!(a > score(scorer.name, &spectrum, &masses_of("HLLNQPEDVLK"), tolerance), "{}", scorer.name);
    }
}

#[test]
fn an_isotope_envelope_becomes_one_singly_charged_peak() {
    let envelope = [(700.0, 4.0), (700.0 + ISOTOPE / 2.0, 3.0), (700.0 + ISOTOPE, 1.0)];
    // The second of these is too high for an isotope of so light a fragment.
    let spectrum = with_peaks(&[2000.0], 3, envelope.into_iter().chain([(300.0, 1.0), (300.0 + ISOTOPE, 2.0)]));
    let found = peaks::prepare(&spectrum, FINE, true, 3);
    assert_eq!(found.iter().map(|peak| peak.intensity).collect::<Vec<_>>(), [0.25, 0.5, 2.0]);
    assert!((found[2].mz - 1398.99272).abs() < 1e-4);
}

#[test]
fn an_unknown_charge_is_one_where_nothing_lies_above_the_precursor() {
    let unknown = |mz: f64| Spectrum { charges: Vec::new(), ..with_peaks(&[800.0], 1, [(300.0, 1.0), (mz, 1.0)]) };
    assert_eq!(peaks::charges(&unknown(700.0)), [1]);
    assert_eq!(peaks::charges(&unknown(900.0)), [2, 3]);
}

#[test]
fn annotation_counts_series_and_measures_their_error() {
    let masses = masses_of("LVNELTEFAK");
    let ions = ions(&masses);
    let matched = [ions[1][0], ions[2][1], ions[3][1], ions[4][1], ions[7][1]].map(|mz| (mz + 0.004, 1.0));
    let spectrum = with_peaks(&masses, 2, matched.into_iter().chain([(777.7, 5.0)]));
    let found = annotate(&spectrum.peaks, &masses, 1, FINE, Default::default());
    assert_eq!((found.matched_b, found.matched_y, found.longest_series, found.matched_intensity), (1, 4, 3, 0.5));
    assert!((found.error_da - 0.004).abs() < 1e-9 && found.error_spread_da < 1e-6);
}
