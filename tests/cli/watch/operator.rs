//! What a running watch shows: `_status.json`, the live page and the tables.

use std::{process::Command, thread};

use super::*;
use crate::sample::ORBITRAP;

#[test]
fn the_operator_sees_each_run_and_the_tables_follow() {
    let (scratch, _) = bench(200);
    let mut running = scratch.start(WATCH);
    scratch.write("in/a.mzML", mzml(&scratch.sample.scans));
    wait_for_state(&scratch, "a.mzML", "done");
    wait_until("the tables are made", || scratch.path("out/psms.parquet").exists());
    let (run, planted) =
        (status(&scratch, "a.mzML"), scratch.sample.scans.iter().filter(|scan| !scan.is_foreign).count());
    assert_eq!(run["spectra"], scratch.parquet("out/psms.parquet").len());
    assert!((planted * 8 / 10..=planted + 2).contains(&(run["confident"].as_u64().unwrap() as usize)), "{run}");
    assert!((run["median_mass_error_ppm"].as_f64().unwrap() - ORBITRAP.precursor_offset_ppm).abs() < 0.6, "{run}");
    assert!(run["lag_s"].is_f64() && scratch.path("out").join(run["report"].as_str().unwrap()).exists(), "{run}");
    assert!(scratch.read("out/report.html").contains("a.mzML"));
    running.signal("INT");
    running.expect(0);
}

/// A named pipe in the place of the status tells the moment at which it is written.
#[cfg(unix)]
#[test]
fn the_page_is_written_before_the_status() {
    let (scratch, _) = bench(20);
    scratch.write("in/a.mgf", scratch.sample.mgf());
    scratch.expect(0, ONCE);
    let (page, pipe) = (scratch.path("out/report.html"), scratch.path("out/_status.json"));
    [&page, &pipe].iter().for_each(|path| fs::remove_file(path).unwrap());
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let reader = thread::spawn(move || File::open(pipe).and_then(|_held| fs::read_to_string(page)));
    let _running = scratch.start(WATCH);
    wait_until("the status is written", || reader.is_finished());
    assert!(reader.join().unwrap().expect("the page is there").contains("a.mgf"));
}

#[test]
fn a_page_that_cannot_be_written_is_named_in_the_status_and_tried_again() {
    let (scratch, _) = bench(20);
    scratch.expect(0, ONCE);
    let page = scratch.path("out/report.html");
    fs::remove_file(&page).and_then(|()| fs::create_dir(&page)).unwrap();
    let _running = scratch.start(WATCH);
    scratch.write("in/a.mzML", mzml(&scratch.sample.scans));
    wait_for_state(&scratch, "a.mzML", "done");
    wait_until("the status warns", || scratch.read("out/_status.json").contains("it is a folder"));
    fs::remove_dir(&page).unwrap();
    wait_until("the warning goes", || !scratch.read("out/_status.json").contains("it is a folder"));
    assert!(scratch.read("out/report.html").contains("a.mzML"));
}
