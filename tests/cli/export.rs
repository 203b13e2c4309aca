//! Exports and the viewer. The Python tests read them with the programs that they are meant for.

use crate::harness::{SEARCH, Scratch, wait_until};

#[test]
fn a_failed_export_leaves_the_earlier_file() {
    let scratch = Scratch::new(5);
    scratch.expect(0, &format!("{SEARCH} -o out/"));
    scratch.write("list.ssl", "earlier");
    scratch.expect(1, "export out --format ssl -o list.ssl").says("no match passes 1% FDR");
    scratch.expect(1, "export out --format library -o list.ssl").says("no peptide for a library");
    assert_eq!(scratch.read("list.ssl"), "earlier");
}

#[test]
fn a_watch_plots_its_runs_and_each_can_be_viewed_from_its_own_folder() {
    let scratch = Scratch::new(10);
    for name in ["monday", "tuesday"] {
        scratch.write(&format!("incoming/{name}.mgf"), scratch.read("run.mgf"));
    }
    let watch = "watch incoming --fasta db.fasta --pipeline high-res -o out/ --end-run-after 1s";
    let running = scratch.start(watch);
    let page = || std::fs::read_to_string(scratch.path("out/report.html")).unwrap_or_default();
    wait_until("the page has a trend", || page().contains("<h2>Identifications</h2>"));
    drop(running);
    scratch.expect(0, &format!("{watch} --exit-when-idle 1s"));

    let folder = std::fs::read_dir(scratch.path("out/runs")).unwrap().next().unwrap().unwrap().file_name();
    let folder = format!("out/runs/{}", folder.display());
    let psms = scratch.parquet(&format!("{folder}/psms.parquet"));
    let (index, peptide) = (&psms.texts("spectrum_index")[0], &psms.texts("peptide")[0]);
    for (folder, matches) in [(folder.as_str(), 1), ("out", 2)] {
        scratch.expect(0, &format!("view {folder} --spectrum {index} -o view.html"));
        assert_eq!(scratch.read("view.html").matches(&format!(r#""name":"{peptide}""#)).count(), matches);
    }
}
