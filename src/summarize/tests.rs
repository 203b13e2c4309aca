//! Whole folders of simulated matches, summarized and read back.

mod classes;
mod pooling;
mod predictions;
mod simulation;

use std::{collections::BTreeMap, fs};

use arrow_array::{BooleanArray, Float64Array, ListArray, RecordBatch, StringArray, cast::AsArray};
use arrow_select::concat::concat_batches;
use tempfile::TempDir;

use self::simulation::{PRESENT, spectra, write_part};
use super::{
    recent::{MAX_RUNS, summarize_latest, summarize_run},
    *,
};
use crate::{
    results::folder::{PEPTIDES, PROTEINS, PSMS, SKIPPED},
    spectrum::{Reason, Skipped},
    table::Part,
    table::{
        reader::{TableReader, column},
        row::{Envelope, SpectrumRows},
        skipped,
        writer::{Format, Stamp, TableWriter},
    },
};

fn empty_folder() -> (TempDir, Folder) {
    let scratch = TempDir::new().unwrap();
    let folder = Folder::create(scratch.path(), false, "").unwrap();
    (scratch, folder)
}

fn summarized(spectra: &[SpectrumRows]) -> (TempDir, Folder, Summary) {
    let (scratch, folder) = empty_folder();
    write_part(&folder, "all", "a", spectra);
    let summary = summarize(&folder, 1).unwrap();
    (scratch, folder, summary)
}

fn table(folder: &Folder, name: &str) -> RecordBatch {
    let reader = TableReader::open(&folder.path().join(name)).unwrap();
    let schema = reader.schema().clone();
    concat_batches(&schema, &Vec::from_iter(reader.batches(None).unwrap().map(Result::unwrap))).unwrap()
}

fn numbers(table: &RecordBatch, name: &str) -> Vec<f64> {
    column::<Float64Array>(table, name).unwrap().values().to_vec()
}

fn decoys(table: &RecordBatch) -> Vec<bool> {
    column::<BooleanArray>(table, "is_decoy").unwrap().values().iter().collect()
}

/// Tries every threshold.
fn brute_force_q_values(scores: &[f64], is_decoy: &[bool]) -> Vec<f64> {
    let above = |cut, decoy| scores.iter().zip(is_decoy).filter(|entry| *entry.0 >= cut && *entry.1 == decoy).count();
    let fdrs =
        Vec::from_iter(scores.iter().map(|&cut| (cut, (above(cut, true) + 1) as f64 / above(cut, false) as f64)));
    scores.iter().map(|&score| fdrs.iter().filter(|fdr| fdr.0 <= score).fold(1.0, |q, fdr| fdr.1.min(q))).collect()
}

/// The true and the false targets that these q-values accept at 5%.
fn accepted(table: &RecordBatch, q_values: &[f64]) -> [f64; 2] {
    let (proteins, mut counts) = (column::<ListArray>(table, "proteins").unwrap(), [0.0; 2]);
    for (row, _) in decoys(table).iter().enumerate().filter(|&(row, is_decoy)| !is_decoy && q_values[row] <= 0.05) {
        counts[usize::from(!proteins.value(row).as_string::<i32>().value(0).starts_with(PRESENT))] += 1.0;
    }
    counts
}

#[test]
fn every_level_has_the_q_values_of_brute_force() {
    let (_scratch, folder, summary) = summarized(&spectra(1, 1500, 700));
    let counts = [summary.confident.psms, summary.confident.peptides, summary.confident.proteins];
    for (name, count) in [PSMS, PEPTIDES, PROTEINS].into_iter().zip(counts) {
        let table = table(&folder, name);
        let wanted = brute_force_q_values(&numbers(&table, "score"), &decoys(&table));
        assert_eq!(numbers(&table, "q_value"), wanted, "{name}");
        assert_eq!(wanted.iter().zip(decoys(&table)).filter(|&(&q, is_decoy)| q <= 0.01 && !is_decoy).count(), count);
        assert!(count > 200, "{name}: {count}");
    }
}

#[test]
fn a_peptide_has_the_score_of_its_best_match() {
    let (_scratch, folder) = empty_folder();
    let mut again = spectra(2, 400, 200);
    write_part(&folder, "a", "a", &again);
    again.iter_mut().for_each(|row| row.matches[0].combined_pvalue *= [0.1, 10.0][row.index as usize % 2]);
    write_part(&folder, "b", "b", &again);
    summarize(&folder, 1).unwrap();
    let best_scores = |table: RecordBatch| {
        let mut best = BTreeMap::new();
        for (peptide, score) in column::<StringArray>(&table, "peptide").unwrap().iter().zip(numbers(&table, "score")) {
            best.entry(peptide.unwrap().to_owned()).and_modify(|best| *best = score.max(*best)).or_insert(score);
        }
        best
    };
    assert_eq!(table(&folder, PEPTIDES).num_rows(), 400);
    assert_eq!(best_scores(table(&folder, PEPTIDES)), best_scores(table(&folder, PSMS)));
}

#[test]
fn the_tables_do_not_depend_on_the_parts_their_order_or_their_overlap() {
    let all = spectra(3, 900, 400);
    let ((_first, whole, summary), (_second, split)) = (summarized(&all), empty_folder());
    for (name, stretch) in [("a", 600..900), ("b", 0..1), ("c", 1..650), ("d", 0..0), ("e", 100..200)] {
        write_part(&split, name, "a", &all[stretch]);
    }
    assert!(summary.rescored);
    assert_eq!(summarize(&split, 1).unwrap(), summary);
    for name in [PSMS, PEPTIDES, PROTEINS] {
        assert_eq!(table(&split, name), table(&whole, name));
    }
}

#[test]
fn small_runs_gain_from_rescoring_at_a_true_fdr() {
    let (mut plain, mut rescored, mut wrong) = (0.0, 0.0, 0.0);
    for seed in 0..20 {
        let (_scratch, folder, _) = summarized(&spectra(seed, 1000, 170));
        let psms = table(&folder, PSMS);
        let by_evalue = Vec::from_iter(numbers(&psms, "combined_evalue").iter().map(|evalue| -evalue));
        plain += accepted(&psms, &brute_force_q_values(&by_evalue, &decoys(&psms)))[0];
        let [found, mistaken] = accepted(&psms, &numbers(&psms, "q_value"));
        (rescored, wrong) = (rescored + found, wrong + mistaken);
    }
    assert!(rescored > 1.08 * plain, "{rescored} against {plain}");
    assert!(wrong / (rescored + wrong) < 0.06, "{wrong} false beside {rescored} true");
}

/// The true matches that pass at 5% in a few runs, each changed in this way.
fn found_with(change: impl Fn(&mut SpectrumRows, bool)) -> f64 {
    let found = |seed| {
        let mut all = spectra(seed, 1500, 400);
        all.iter_mut().enumerate().for_each(|(at, spectrum)| change(spectrum, at < 400));
        let (_scratch, folder, _) = summarized(&all);
        let psms = table(&folder, PSMS);
        accepted(&psms, &numbers(&psms, "q_value"))[0]
    };
    (0..4).map(found).sum()
}

#[test]
fn a_lock_mass_that_comes_and_goes_costs_next_to_nothing() {
    let steady = found_with(|_, _| {});
    let jumping = found_with(|spectrum, _| {
        let jump_ppm = 11.0 * (spectrum.retention_time_s.unwrap() / 500.0).floor();
        spectrum.matches[0].mass_error_ppm += jump_ppm % 33.0;
    });
    assert!(jumping > 0.98 * steady, "{jumping} against {steady}");
}

#[test]
fn mobility_and_ms1_evidence_each_find_more() {
    let without = found_with(|_, _| {});
    let noise = |spectrum: &SpectrumRows| spectrum.precursor_mz.fract();
    let with_mobility = found_with(|spectrum, is_true| {
        let size = (spectrum.matches[0].peptide.mass_da() / 1000.0).powf(2.0 / 3.0);
        spectrum.ion_mobility = Some(0.8 * size + (noise(spectrum) - 0.5) * if is_true { 0.02 } else { 0.4 });
    });
    let with_ms1 = found_with(|spectrum, is_true| {
        let fit = 1.0 - noise(spectrum) * if is_true { 0.05 } else { 1.0 };
        spectrum.matches[0].precursor.envelope = Some(Envelope { intensity: 1e5, share: 0.5, fit });
    });
    assert!(with_mobility.min(with_ms1) > 1.01 * without, "{with_mobility} and {with_ms1} against {without}");
}

#[test]
fn repeats_of_a_spectrum_teach_the_model_nothing() {
    let once = spectra(4, 600, 250);
    let renumbered = |(row, index): (&SpectrumRows, u64)| SpectrumRows { index, ..row.clone() };
    let repeated = Vec::from_iter(once.iter().cycle().zip(0..6000).map(renumbered));
    let [single, tenfold] = [once, repeated].map(|spectra| {
        let (_scratch, folder, summary) = summarized(&spectra);
        assert!(summary.rescored);
        numbers(&table(&folder, PSMS), "score")
    });
    assert_eq!(tenfold, single.repeat(10));
}

#[test]
fn too_few_matches_fall_back_on_the_evalue_and_say_so() {
    let (_scratch, folder, summary) = summarized(&spectra(5, 120, 30));
    let psms = table(&folder, PSMS);
    assert_eq!(numbers(&psms, "score"), Vec::from_iter(numbers(&psms, "combined_evalue").iter().map(|e| -e.log10())));
    let text = summary.to_string();
    assert!(text.contains("-log10 of combined_evalue: rescoring needs") && text.contains("too few matches"), "{text}");
}

#[test]
fn only_the_run_without_true_matches_gets_a_warning() {
    let (_scratch, folder) = empty_folder();
    write_part(&folder, "a", "good", &spectra(6, 800, 400));
    write_part(&folder, "b", "blank", &spectra(7, 800, 0));
    let warnings = summarize(&folder, 1).unwrap().warnings;
    assert!(matches!(&warnings[..], [only] if only.starts_with("blank: almost nothing")), "{warnings:?}");
}

#[test]
fn without_decoys_no_match_is_called_confident() {
    let mut all = spectra(8, 300, 300);
    all.iter_mut().for_each(|spectrum| spectrum.matches.truncate(1));
    let (_scratch, folder, summary) = summarized(&all);
    assert_eq!(numbers(&table(&folder, PSMS), "q_value"), [1.0; 300]);
    assert!(summary.to_string().contains("no decoys"));
}

#[test]
fn a_folder_of_skipped_spectra_gives_empty_tables_and_lists_each_once() {
    let (_scratch, folder) = empty_folder();
    let entry = |index| Skipped { index, id: String::new(), reason: Reason::TooFewPeaks, detail: String::new() };
    for (name, indices) in [("a", [2, 1]), ("b", [1, 0])] {
        let path = folder.part(Part::Skipped, name);
        let mut writer = TableWriter::create(&path, Format::Parquet, skipped::schema(), &Stamp::default()).unwrap();
        writer.write(&skipped::batch("a", "a", &indices.map(entry))).unwrap();
        writer.finish().unwrap();
    }
    assert!(summarize(&folder, 1).unwrap().warnings[0].starts_with("a: no spectrum had a match"));
    assert_eq!([PSMS, PEPTIDES, PROTEINS].map(|name| table(&folder, name).num_rows()), [0; 3]);
    assert_eq!(table(&folder, SKIPPED).columns(), skipped::batch("a", "a", &[0, 1, 2].map(entry)).columns());
}

#[test]
fn a_damaged_part_is_named() {
    let (_scratch, folder) = empty_folder();
    fs::write(folder.part(Part::Matches, "torn"), "PAR1").unwrap();
    assert!(summarize(&folder, 1).unwrap_err().to_string().contains("torn.parquet"));
}

#[test]
fn a_watch_summarizes_the_latest_runs_and_never_looks_at_older_ones() {
    let (_scratch, folder) = empty_folder();
    let run = |n: u64| write_part(&folder, &n.to_string(), &n.to_string(), &spectra(n, 10, 10));
    let summary = summarize_latest(&folder, (0..).map(run)).unwrap().1;
    assert_eq!((summary.runs.len(), folder.parts(Part::Matches).unwrap().len()), (MAX_RUNS, MAX_RUNS + 1));
    assert!(summary.to_string().contains("the latest 20 runs"));
    assert_eq!(summarize(&folder, 1).unwrap().runs.len(), MAX_RUNS + 1);
}

#[test]
fn force_removes_the_tables_of_each_run_and_keeps_the_users_files() {
    let (_scratch, folder) = empty_folder();
    for name in ["a", "b"] {
        let summary = summarize_run(name, &write_part(&folder, name, name, &spectra(9, 10, 5))).unwrap();
        assert_eq!(summary.spectra, 10);
    }
    let [a, b] = ["a", "b"].map(|name| folder.path().join(Folder::run_tables(name)));
    fs::write(a.join("notes.txt"), "mine").unwrap();
    assert!(a.join(PSMS).exists() && b.join(PSMS).exists());
    Folder::create(folder.path(), true, "").unwrap();
    assert!(a.join("notes.txt").exists() && !a.join(PSMS).exists() && !b.exists());
}
