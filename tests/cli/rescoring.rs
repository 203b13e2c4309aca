//! Rescoring with predictions, from the spectra to the report.

use crate::harness::{SEARCH, Scratch};

const PREDICTING: &str = "version = 1\n[filter]\nfragment_tolerance = \"0.02Da\"\n[candidates]\n\
    precursor_tolerance = \"20ppm\"\nisotope_errors = [0, 1]\n[rescoring]\npredictions = \"on\"\n";

fn search_with_predictions(scratch: &Scratch) {
    scratch.write("predicting.toml", PREDICTING);
    scratch.expect(0, "search run.mgf --fasta db.fasta --pipeline predicting.toml -o out/");
}

#[test]
fn predictions_keep_the_right_peptides_and_need_only_the_folder() {
    let scratch = Scratch::new(400);
    search_with_predictions(&scratch);
    let psms = scratch.parquet("out/psms.parquet");
    let [indices, q_values, decoys] = ["spectrum_index", "q_value", "is_decoy"].map(|name| psms.numbers(name));
    let sequences = psms.texts("sequence");
    let confident = Vec::from_iter((0..psms.len()).filter(|&row| q_values[row] <= 0.01 && decoys[row] == 0.0));
    let truth = |row: usize| scratch.sample.scans[indices[row] as usize].sequence.replace('I', "L");
    let right = confident.iter().filter(|&&row| sequences[row].replace('I', "L") == truth(row)).count();
    let present = scratch.sample.scans.iter().filter(|scan| !scan.is_foreign).count();
    assert!(100 * right >= 97 * present && 100 * right >= 97 * confident.len(), "{right} of {present}");
    assert!(psms.numbers("spectral_similarity").iter().all(|cosine| (0.0..=1.0).contains(cosine)));
    let report = scratch.read("out/report.html");
    assert!(report.contains("Predicted against measured intensities") && report.contains("What each step added"));

    std::fs::remove_file(scratch.path("run.mgf")).unwrap();
    scratch.expect(0, "summarize out");
    assert_eq!(scratch.parquet("out/psms.parquet"), psms);
}

#[test]
fn a_folder_without_its_peaks_is_summarized_with_a_warning() {
    let scratch = Scratch::new(40);
    search_with_predictions(&scratch);
    std::fs::remove_dir_all(scratch.path("out/_spectra")).unwrap();
    scratch.expect(0, "summarize out").says("no peaks in _spectra/");
}

#[test]
fn a_plain_search_predicts_nothing_and_keeps_its_ranks() {
    let scratch = Scratch::new(100);
    scratch.expect(0, &format!("{SEARCH} -o out/"));
    let psms = scratch.parquet("out/psms.parquet");
    assert!(psms.len() > 80 && psms.numbers("rank").iter().all(|&rank| rank == 1.0));
    assert!(psms.numbers("spectral_similarity").iter().all(|cosine| cosine.is_nan()));
    assert_eq!(scratch.parquet("out/coisolated.parquet").len(), 0);
}
