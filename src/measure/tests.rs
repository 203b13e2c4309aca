use super::*;
use crate::spectrum::{Acquisition, Peak, Peaks, Scan, Spectrum};

fn peaks(pairs: impl IntoIterator<Item = (f64, f64)>) -> Peaks {
    Peaks::new(pairs.into_iter().map(|(mz, height)| Peak { mz, intensity: height as f32 }).collect()).unwrap()
}

fn scan(level: u8, time_s: f64, peaks: Peaks, acquisition: Acquisition) -> Entry {
    Entry::Scan(Scan { index: 99, level, retention_time_s: Some(time_s), peaks, acquisition, ..Scan::default() })
}

fn measure(method: QuantMethod, entries: impl IntoIterator<Item = Entry>) -> Measured {
    let (mut measurer, mut measured) = (Measurer::new(&Quant { method, ..Quant::default() }), Measured::default());
    entries.into_iter().for_each(|entry| measurer.push(&entry, &mut measured));
    measurer.finish(&mut measured);
    measured
}

/// A Gaussian with a standard deviation of 3 s and an area of a million, cut off at the noise.
fn bell(time_s: f64, apex_s: f64) -> f64 {
    let height = 1e6 / (3.0 * std::f64::consts::TAU.sqrt()) * (-((time_s - apex_s) / 3.0).powi(2) / 2.0).exp();
    if height > 100.0 { height } else { 0.0 }
}

#[test]
fn two_peaks_of_one_mass_are_parted_and_have_the_area_and_width_of_their_gaussians() {
    let survey = |time_s| {
        scan(1, time_s, peaks([(500.0, bell(time_s, 30.2) + 0.5 * bell(time_s, 48.0))]), Acquisition::default())
    };
    let features = measure(QuantMethod::Lfq, (0..80).map(f64::from).map(survey)).features;
    assert_eq!(features.len(), 2);
    for (feature, (apex_s, area)) in features.iter().zip([(30.2, 1e6), (48.0, 5e5)]) {
        assert!((feature.time_s - apex_s).abs() < 0.1 && (feature.area / area - 1.0).abs() < 0.02, "{feature:?}");
        assert!((feature.width_s - 2.355 * 3.0).abs() < 0.2, "{feature:?}");
    }
}

#[test]
fn traces_hold_through_jumps_of_the_whole_scan() {
    let survey = |n: i32| {
        let (time_s, stretch) = (f64::from(n), if n % 5 < 2 { 1.0 + 20e-6 } else { 1.0 });
        let ions = (0..40).map(|ion| ((400.0 + 7.0 * f64::from(ion)) * stretch, bell(time_s, 30.0)));
        scan(1, time_s, peaks(ions), Acquisition::default())
    };
    let features = measure(QuantMethod::Lfq, (0..60).map(survey)).features;
    assert_eq!(features.len(), 40);
    assert!(features.iter().all(|feature| (feature.area / 1e6 - 1.0).abs() < 0.02));
}

#[test]
fn faims_voltages_are_traced_apart() {
    let survey = |n: i32| {
        let (faims_cv, share) = if n % 2 == 0 { (-45.0, 1.0) } else { (-65.0, 0.1) };
        let acquisition = Acquisition { faims_cv: Some(faims_cv), ..Acquisition::default() };
        scan(1, f64::from(n), peaks([(500.0, share * bell(f64::from(n), 30.0))]), acquisition)
    };
    let features = measure(QuantMethod::Lfq, (0..60).map(survey)).features;
    let mut found = Vec::from_iter(features.iter().map(|it| (it.faims_cv.unwrap() as i32, (it.area / 1e5).round())));
    found.sort_by_key(|feature| feature.0);
    assert_eq!(found, [(-65, 1.0), (-45, 10.0)]);
}

#[test]
fn endless_background_is_given_out_before_the_run_ends() {
    let (mut measurer, mut measured) =
        (Measurer::new(&Quant { method: QuantMethod::Lfq, ..Quant::default() }), Measured::default());
    (0..5000)
        .for_each(|n| measurer.push(&scan(1, n.into(), peaks([(445.12, 1e4)]), Default::default()), &mut measured));
    assert_eq!(measured.features.len(), 4);
}

#[test]
fn an_ms3_scan_goes_to_the_ms2_that_it_names_and_takes_its_purity() {
    let spectrum = |index: u64, precursor_mz: f64| {
        let acquisition =
            Acquisition { isolation: Some((precursor_mz - 0.7, precursor_mz + 0.7)), ..Default::default() };
        let id = format!("scan={index}");
        Entry::Spectrum(Spectrum { index, id, precursor_mz, charges: vec![2], acquisition, ..Spectrum::default() })
    };
    let ms3 = |parent: &str| {
        let acquisition = Acquisition { parents: vec![parent.into()], ..Acquisition::default() };
        scan(3, 2.0, peaks([(126.1277, 7.0), (300.0, 9.0)]), acquisition)
    };
    let survey = peaks([(600.0, 50.0), (600.3, 25.0), (600.5017, 25.0), (601.0034, 10.0), (700.0, 5.0)]);
    let entries = [
        scan(1, 1.0, survey, Default::default()),
        spectrum(1, 600.0),
        spectrum(2, 700.0),
        ms3("scan=1"),
        ms3("scan=0"),
    ];
    let rows = measure(QuantMethod::Tmt10, entries).reporters;
    let found = Vec::from_iter(rows.iter().map(|row| (row.spectrum_index, row.purity, row.peaks.len())));
    assert_eq!(found, [(Some(1), Some(0.75), 0), (Some(2), Some(1.0), 0), (Some(1), Some(0.75), 1), (None, None, 1)]);
}
