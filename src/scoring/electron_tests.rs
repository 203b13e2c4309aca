//! ETD and EThcD: the series that are scored, and the peaks that are dropped.

use super::{
    SCORERS, View,
    evidence::Evidence,
    fragments::annotate,
    grid::Grid,
    ion::{Ion, series},
    peaks,
    tests::{masses_of, with_peaks},
};
use crate::{
    chemistry::{composition::Composition, enzyme::TRYPSIN, tolerance::Tolerance},
    settings::Scoring,
    spectrum::{
        Activation::{self, Etd, Ethcd, Hcd},
        Spectrum,
    },
};

const TOLERANCES: [Tolerance; 2] = [Tolerance::Da(0.5), Tolerance::Da(0.02)];
const PEPTIDE: &str = "HLVDEAQNLLK";

fn view(spectrum: &Spectrum, activation: Activation, tolerance: Tolerance) -> View<'_> {
    let view = View::new(&spectrum.peaks, spectrum.precursor_mz, spectrum.charges[0], &Scoring::default(), tolerance);
    View { activation, ..view }
}

/// A peak at every bond for each of these series, which lie so far from the sum of their residues.
fn ladders(letters: &str) -> Spectrum {
    let masses = masses_of(PEPTIDE);
    let ions = (2..masses.len() - 1).flat_map(|at| {
        let [prefix, suffix] = [&masses[..at], &masses[at..]].map(|residues| residues.iter().sum::<f64>());
        let all =
            [('b', prefix + 1.00728), ('c', prefix + 18.03383), ('y', suffix + 19.01784), ('z', suffix + 2.99912)];
        all.into_iter().filter(|ion| letters.contains(ion.0)).map(|ion| (ion.1, 10.0))
    });
    with_peaks(&masses, 2, ions)
}

#[test]
fn c_and_z_lie_where_the_literature_has_them() {
    assert!((Ion::C.mz(500.0) - Ion::B.mz(500.0) - 17.026_549).abs() < 1e-6);
    assert!((Ion::Y.mz(500.0) - Ion::Z.mz(500.0) - 16.018_724).abs() < 1e-6);
    let letters = Activation::ALL.map(|activation| series(activation).iter().map(|own| own.0).collect::<String>());
    assert_eq!(letters, ["by", "by", "cz", "bycz"]);
}

#[test]
fn every_scorer_follows_the_series_of_the_activation() {
    let masses = masses_of(PEPTIDE);
    for tolerance in TOLERANCES {
        let grid = Grid::for_tolerance(tolerance, &Composition::robinson(TRYPSIN, &[], &[]));
        let sums = |letters: &str, activation| {
            Evidence::new(&view(&ladders(letters), activation, tolerance), grid, &SCORERS).along_one(&masses)
        };
        for (lane, scorer) in SCORERS.iter().enumerate() {
            let score = |letters, activation| scorer.form.score(sums(letters, activation).tally(lane));
            let lead = |activation| score("cz", activation) - score("by", activation);
            assert!(lead(Etd) > 0.0 && lead(Hcd) < 0.0, "{} at {tolerance}", scorer.name);
            assert!(score("bycz", Ethcd) > score("by", Ethcd).max(score("cz", Ethcd)), "{}", scorer.name);
        }
        for (activation, right) in [(Hcd, 8), (Etd, 8), (Ethcd, 16)] {
            let tally = sums("bycz", activation).tally(2);
            assert_eq!((tally.b, tally.y), (right, right), "{activation} at {tolerance}");
        }
    }
}

#[test]
fn ions_that_handed_over_a_hydrogen_count_where_one_charge_is_left() {
    let (masses, radicals) = (masses_of(PEPTIDE), ladders("z"));
    let even = with_peaks(&masses, 2, radicals.peaks.iter().map(|peak| (peak.mz + 1.00783, peak.intensity)));
    let matched = |fragment_charge| annotate(&even.peaks, &masses, fragment_charge, TOLERANCES[1], Etd).matched_y;
    assert_eq!([matched(1), matched(2)], [8, 0]);
}

#[test]
fn annotation_follows_the_series_of_the_activation() {
    for (letters, activation, right) in
        [("cz", Etd, (8, 8)), ("cz", Hcd, (0, 0)), ("cy", Etd, (8, 0)), ("cy", Ethcd, (8, 8))]
    {
        let found = annotate(&ladders(letters).peaks, &masses_of(PEPTIDE), 1, TOLERANCES[1], activation);
        assert_eq!((found.matched_b, found.matched_y), right, "{letters} as {activation}");
    }
}

#[test]
fn the_precursor_its_reduced_forms_and_their_losses_are_dropped() {
    // Three charges at m/z 500 leave two at 750 and one at 1500.
    let all = [300.0, 500.3, 510.0, 715.0, 741.5, 750.5, 760.0, 1440.0, 1455.0, 1501.0];
    let spectrum = Spectrum { precursor_mz: 500.0, ..with_peaks(&[1.0], 3, all.map(|mz| (mz, 1.0))) };
    let kept = |activation, tolerance| {
        Vec::from_iter(peaks::without_reduced_precursors(&view(&spectrum, activation, tolerance)).iter().map(|p| p.mz))
    };
    assert_eq!(kept(Etd, TOLERANCES[0]), [300.0, 510.0, 715.0, 760.0, 1440.0]);
    assert_eq!(kept(Ethcd, TOLERANCES[1]), [300.0, 510.0, 715.0, 741.5, 760.0, 1440.0]);
    assert_eq!(kept(Hcd, TOLERANCES[0]), all);
}
