//! Profile spectra.

use super::*;

/// Bell curves at the sample's peaks, sampled at every `step_da`, with or without the zeros between them.
fn profile(sample: &Sample, step_da: f64, keeps_zeros: bool) -> Sample {
    let height = |mz: f64| -> f64 {
        let near = sample.peaks.iter().filter(|peak| (peak.0 - mz).abs() < 5.0 * step_da);
        near.map(|peak| peak.1 * (-0.5 * ((peak.0 - mz) / (1.5 * step_da)).powi(2)).exp()).sum()
    };
    let grid = (0..).map(|step| 100.0 + f64::from(step) * step_da);
    let points = grid.take_while(|&mz| mz < sample.peaks.last().unwrap().0 + 1.0).map(|mz| (mz, height(mz)));
    Sample { peaks: points.filter(|point| keeps_zeros || point.1 > 0.0).collect(), ..sample.clone() }
}

pub fn small() -> Sample {
    profile(&Sample { peaks: three()[0].peaks[..6].to_vec(), ..three()[0].clone() }, 0.01, false)
}

#[test]
fn a_profile_gives_one_peak_for_each_bell_to_a_tenth_of_a_step() {
    for (sample, step_da) in three().iter().zip([0.007, 0.021, 0.083]) {
        for keeps_zeros in [false, true] {
            let curve = [profile(sample, step_da, keeps_zeros)];
            let labelled = MZML.write(&curve).replace("MS:1000127", "MS:1000128");
            for text in [labelled, MZXML.write(&curve), MGF.write(&curve)] {
                let entries = read(text);
                let peaks = &spectrum(&entries[0]).peaks;
                assert_eq!(peaks.len(), sample.peaks.len());
                for (found, (mz, intensity)) in peaks.iter().zip(&sample.peaks) {
                    assert!((found.mz - mz).abs() < 0.1 * step_da, "{found:?} is not at {mz}");
                    assert!((f64::from(found.intensity) / intensity - 1.0).abs() < 0.06);
                }
            }
        }
    }
}

#[test]
fn centroids_that_are_labelled_as_profile_are_all_kept() {
    assert_holds(&read(MZML.write(&three()).replace("MS:1000127", "MS:1000128")), &three());
}

#[test]
fn points_that_are_labelled_as_centroids_are_never_picked() {
    assert_eq!(spectrum(&read(MZML.write(&[small()]))[0]).peaks.len(), small().peaks.len());
}
