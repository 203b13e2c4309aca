use super::{Label, Place, SpectrumFile, assign, take_spectra};
use crate::{
    formats::hits::{Locator, Query},
    spectrum::{Entry, Spectrum},
};

/// Twenty spectra with scans from 3, whose precursors start here and lie 10 apart.
fn file(run: &str, first_mz: f64) -> SpectrumFile {
    let label = |index| Label {
        index,
        id: format!("title {index}"),
        scan: Some(index as i64 + 3),
        precursor_mz: Some(first_mz + 10.0 * index as f64),
    };
    SpectrumFile { path: format!("data/{run}.mgf"), run: run.into(), labels: (0..20).map(label).collect() }
}

fn places(locators: impl IntoIterator<Item = Locator>, files: &[SpectrumFile]) -> Vec<Option<Place>> {
    assign(&locators.into_iter().map(|locator| Query { locator, ..Query::default() }).collect::<Vec<_>>(), files)
}

fn by_scan(source: &str, scan: i64, precursor_mz: f64) -> Locator {
    Locator { source: source.into(), scan: Some(scan), precursor_mz: Some(precursor_mz), ..Locator::default() }
}

#[test]
fn precursors_tell_scans_from_positions() {
    for first in [0, 1, 3] {
        let locators = (4..9).map(|index| by_scan("renamed", index + first, 400.0 + 10.0 * index as f64));
        assert_eq!(places(locators, &[file("a", 400.0)]), (4..9).map(|index| Some((0, index))).collect::<Vec<_>>());
    }
}

#[test]
fn a_list_is_taken_at_its_word() {
    let locators = [
        Locator { scan: Some(3), ..Locator::default() },
        Locator { scan: Some(1), ..Locator::default() },
        Locator { index: Some(7), ..Locator::default() },
        Locator { ids: vec!["title 9".into()], ..Locator::default() },
    ];
    assert_eq!(places(locators, &[file("a", 400.0)]), [Some((0, 0)), None, Some((0, 7)), Some((0, 9))]);
}

#[test]
fn each_run_goes_to_its_own_file_or_to_none() {
    let locators = ["C:\\raw\\A.2.raw", "a", "absent"].map(|source| by_scan(source, 3, 400.0));
    assert_eq!(places(locators, &[file("a", 400.0), file("a.2", 400.0)]), [Some((1, 0)), Some((0, 0)), None]);
}

#[test]
fn unnamed_hits_go_to_the_file_whose_precursors_agree() {
    let locators = || (3..6).map(|scan| by_scan("", scan, 971.0 + 10.0 * scan as f64));
    assert_eq!(places(locators(), &[file("a", 1000.0), file("b", 1001.0)]), [0, 1, 2].map(|index| Some((1, index))));
    assert_eq!(places(locators(), &[file("other", 400.0)]), [None; 3]);
}

#[test]
fn a_shared_title_is_settled_by_the_precursor() {
    let mut file = file("a", 400.0);
    file.labels.iter_mut().for_each(|label| label.id = "same".into());
    let titled = |precursor_mz| Locator { ids: vec!["same".into()], precursor_mz, ..Locator::default() };
    assert_eq!(places([titled(Some(450.0)), titled(None)], &[file]), [Some((0, 5)), None]);
}

#[test]
fn a_spectrum_that_is_held_at_two_charges_is_one() {
    let spectrum =
        |index, charges: &[u8]| Entry::Spectrum(Spectrum { index, charges: charges.into(), ..Spectrum::default() });
    let holding = |held: Option<(u64, u8)>| Query {
        spectrum: held.map(|(index, charge)| spectrum(index, &[charge])),
        ..Query::default()
    };
    let (spectra, places) = take_spectra(&mut [Some((1, 3)), None, Some((0, 2)), Some((1, 2))].map(holding));
    assert_eq!(spectra, [spectrum(0, &[2]), spectrum(1, &[2, 3])]);
    assert_eq!(places, [Some((0, 1)), None, Some((0, 0)), Some((0, 1))]);
}
