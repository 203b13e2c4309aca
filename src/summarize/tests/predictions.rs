//! Runs whose true matches have the predicted peaks, and runs whose peaks tell nothing.

use arrow_array::Int32Array;
use fastrand::Rng;

use super::{simulation::hit, *};
use crate::{
    prediction,
    settings::{Settings, Switch},
    spectrum::{Activation, Peak},
};

const TOLERANCES: &str =
    r#"{"a": {"precursor_tolerance": "20ppm", "isotope_errors": [0], "fragment_tolerance": "0.02Da"}}"#;

/// Every tenth of the true matches is ranked second. `shows` says whether their ions are among the peaks.
fn run(seed: u64, count: u64, identifiable: u64, shows: bool) -> Vec<SpectrumRows> {
    let (mut all, rng) = (spectra(seed, count, identifiable), &mut Rng::with_seed(100 + seed));
    for spectrum in &mut all {
        spectrum.peaks = (0..80).map(|_| Peak { mz: 150.0 + 1500.0 * rng.f64(), intensity: 0.2 * rng.f32() }).collect();
        let first = &spectrum.matches[0];
        let ions = prediction::fragments(&first.peptide, first.charge, Activation::Hcd).unwrap();
        let seen = ions.iter().filter(|ion| shows && spectrum.index < identifiable && ion.intensity > 0.15);
        spectrum.peaks.extend(
            seen.map(|ion| Peak { mz: ion.mz + 0.004 * rng.f64(), intensity: ion.intensity * (0.5 + rng.f32()) }),
        );
        spectrum.peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        if spectrum.index < identifiable && spectrum.index % 10 == 0 {
            spectrum.matches.insert(0, hit(rng, false));
            spectrum.matches[1].combined_pvalue = 2.0 * spectrum.matches[0].combined_pvalue;
        }
    }
    all
}

fn summarized_with(predictions: Switch, spectra: &[SpectrumRows]) -> (RecordBatch, Summary) {
    let (_scratch, folder) = empty_folder();
    let mut settings = Settings::default();
    settings.rescoring.predictions = predictions;
    let stamp = Stamp {
        settings: settings.to_toml(),
        tolerances: serde_json::from_str(TOLERANCES).unwrap(),
        ..Stamp::default()
    };
    write_part(&folder, "a", "a", spectra);
    let (batch, path) = (crate::table::spectra::batch("a", spectra), folder.part(Part::Spectra, "a"));
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let mut writer = TableWriter::create(&path, Format::Parquet, batch.schema(), &stamp).unwrap();
    writer.write(&batch).unwrap();
    writer.finish().unwrap();
    let summary = summarize(&folder, 1).unwrap();
    (table(&folder, PSMS), summary)
}

fn promoted(psms: &RecordBatch, rows: usize) -> usize {
    column::<Int32Array>(psms, "rank").unwrap().values()[..rows].iter().step_by(10).filter(|&&rank| rank == 2).count()
}

#[test]
fn predictions_find_more_at_a_true_fdr_and_promote_the_right_runner_up() {
    let mut counts = [0.0; 2];
    for seed in 0..4 {
        let all = run(seed, 800, 300, true);
        let [(without, plain), (with, predicted)] =
            [Switch::Off, Switch::On].map(|switch| summarized_with(switch, &all));
        assert!(predicted.confident.psms > plain.confident.psms && predicted.scoring.contains("with predictions"));
        assert!(promoted(&without, 300) == 0 && promoted(&with, 300) >= 27, "{}", promoted(&with, 300));
        assert_eq!(
            [&without, &with].map(|psms| psms.column_by_name("spectral_similarity").unwrap().null_count()),
            [800, 0]
        );
        let found = accepted(&with, &numbers(&with, "q_value"));
        counts = [0, 1].map(|side| counts[side] + found[side]);
    }
    assert!(counts[0] > 1150.0 && counts[1] < 0.07 * counts[0], "{counts:?}");
}

#[test]
fn useless_predictions_never_do_worse_than_the_evalue_however_small_the_run() {
    let merit = |q_values: &[f64], is_decoy: &[bool]| {
        let targets = q_values.iter().zip(is_decoy).filter(|entry| !entry.1);
        targets.map(|(&q, _)| (1..=5).filter(|&percent| q <= f64::from(percent) / 100.0).count()).sum::<usize>()
    };
    for (seed, count) in [0, 1, 12, 40, 100, 400].into_iter().enumerate() {
        let all = run(seed as u64, count, count * 2 / 3, false);
        let (scores, is_decoy): (Vec<_>, Vec<_>) =
            all.iter().map(|one| (-one.matches[0].combined_pvalue, one.matches[0].origin.is_decoy)).unzip();
        let psms = summarized_with(Switch::On, &all).0;
        let by_evalue = merit(&brute_force_q_values(&scores, &is_decoy), &is_decoy);
        assert!(merit(&numbers(&psms, "q_value"), &decoys(&psms)) >= by_evalue, "{count} spectra");
    }
}

#[test]
fn etd_gets_no_predicted_intensities() {
    let mut all = run(1, 100, 60, true);
    all[..30].iter_mut().for_each(|spectrum| spectrum.activation = Some(Activation::Etd));
    assert_eq!(summarized_with(Switch::On, &all).0.column_by_name("spectral_similarity").unwrap().null_count(), 30);
}
