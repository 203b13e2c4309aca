use std::fs;

use serde_json::json;

use super::*;

fn live_page(status: serde_json::Value) -> String {
    let folder = tempfile::tempdir().unwrap();
    write_live(&Folder::create(folder.path(), false, "").unwrap(), &status).unwrap();
    fs::read_to_string(folder.path().join(REPORT)).unwrap()
}

#[test]
fn the_live_page_shows_each_run_and_reloads() {
    let page = live_page(json!({"runs": [
        {"source": "a.mzML", "run": "a", "state": "searching", "spectra": 1_234_567, "confident": 1005,
         "median_mass_error_ppm": -1.26, "lag_s": 2, "report": "runs/a #1/report.html", "message": null},
        {"source": "b.mgf", "run": "b", "state": "waiting", "spectra": 3, "confident": 0, "lag_s": null},
    ]}));
    for expected in ["http-equiv=\"refresh\"", ">1,234,567<", ">1,234,570<", ">1,005<", ">-1.3<", ">2.0<", "a%20%231"] {
        assert!(page.contains(expected), "{expected}");
    }
    assert!(live_page(json!({"runs": []})).contains("No run has arrived yet"));
}

#[test]
fn a_number_that_rounds_to_zero_has_no_sign() {
    assert_eq!([decimal(-0.04, 1), decimal(-0.06, 1), decimal(-0.04, 3)], ["0.0", "-0.1", "-0.040"]);
}

#[test]
fn names_on_the_live_page_stay_text() {
    let text = "\"><script>";
    let run = json!({"source": text, "run": text, "state": text, "message": text, "spectra": 0, "confident": 0,
                     "report": "javascript:go()"});
    let page = live_page(json!({"runs": [run]}));
    assert!(!page.contains("<script") && !page.contains("javascript:"));
    assert_eq!(page.matches("&lt;script&gt;").count(), 4);
}

#[test]
fn a_column_of_numbers_is_set_flush_right() {
    let rows = [["a1", "1,200", "–"], ["2", "−0.5", "3%"]].map(|row| row.map(String::from).to_vec()).to_vec();
    let table = serde_json::to_value(section::Table { rows, ..Default::default() }).unwrap();
    assert_eq!(table[2], json!(["", "n", "n"]));
}

#[test]
fn trends_are_drawn_over_finished_runs_for_what_is_known_of_them() {
    let run = |state: &str, name: &str| json!({"source": name, "run": name, "state": state, "spectra": 9, "confident": 5, "median_mass_error_ppm": 1.5});
    assert!(!live_page(json!({"runs": [run("done", "a"), run("searching", "b")]})).contains("<svg"));
    let page = live_page(json!({"runs": [run("done", "<a>"), run("damaged", "b"), run("searching", "c")]}));
    assert_eq!([">&lt;a&gt;</text>", ">b</text>", ">c</text>"].map(|name| page.matches(name).count()), [2, 2, 0]);
    assert!(page.contains("<h2>Mass error</h2>") && !page.contains("<h2>Peak width</h2>"));
}

#[test]
fn embedded_text_cannot_end_its_script() {
    let text = "</script><!--";
    let json = embedded(text).unwrap().to_string();
    assert!(!json.contains('<') && serde_json::from_str::<String>(&json).unwrap() == text);
}

#[test]
fn the_charts_take_evenly_spaced_rows_of_a_long_table() {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray};

    use crate::table::writer::{Format, TableWriter};

    let (folder, rows) = (tempfile::tempdir().unwrap(), || 0..20_000);
    let columns: [(_, ArrayRef); 3] = [
        ("source", Arc::new(StringArray::from_iter_values(rows().map(|_| "a")))),
        ("is_decoy", Arc::new(BooleanArray::from(Vec::from_iter(rows().map(|row| row % 2 == 1))))),
        ("score", Arc::new(Float64Array::from_iter_values(rows().map(f64::from)))),
    ];
    let (path, batch) = (folder.path().join(PSMS), RecordBatch::try_from_iter(columns).unwrap());
    let mut writer = TableWriter::create(&path, Format::Parquet, batch.schema(), &Default::default()).unwrap();
    writer.write(&batch).and_then(|()| writer.finish()).unwrap();
    let psms = Psms::read(TableReader::open(&path).unwrap(), 3000).unwrap();
    assert_eq!((psms.stride, psms.column("score")), (7, &Vec::from_iter(rows().step_by(7).map(f64::from))[..]));
    assert_eq!(psms.is_decoy, Vec::from_iter(rows().step_by(7).map(|row| row % 2 == 1)));
}
