//! The ways that files arrive while a watch is running.

use std::io::{Seek, SeekFrom};

use super::*;
use crate::sample::{ORBITRAP, Sample};

/// Places inside and between the spectra of a file, one of each kind.
fn cuts(text: &str, marks: &[&str]) -> Vec<usize> {
    let after =
        |mark: &&str| text.match_indices(mark).nth(2).or(text.match_indices(mark).next()).unwrap().0 + mark.len();
    marks.iter().map(after).flat_map(|at| [at - 2, at, at + 1]).collect()
}

/// An MGF and an mzML cut at every kind of place: the name, the content, and the length of its first piece.
fn cut_files(scratch: &Scratch) -> Vec<(String, String, usize)> {
    let (mgf, mzml) = (scratch.sample.mgf(), mzml(&scratch.sample.scans));
    let in_mgf = cuts(&mgf, &["# S", "BEGIN IONS", "TITLE=s", "PEPMASS=", "2+\n", "END", "END IONS"]);
    let marks =
        ["<?xml", "<run ", "<spectrum ", "value=\"", "<binary>", "</binary>", "</spectrum>", "</run>", "</mzML>"];
    let in_mzml = cuts(&mzml, &marks);
    let name = |extension: &str, text: &String, cut: usize| (format!("{cut}.{extension}"), text.clone(), cut);
    let mgfs = in_mgf.into_iter().map(|cut| name("mgf", &mgf, cut));
    mgfs.chain(in_mzml.into_iter().map(|cut| name("mzML", &mzml, cut))).collect()
}

fn assert_all_whole(scratch: &Scratch, files: &[(String, String, usize)]) {
    scratch.write("run.mzML", mzml(&scratch.sample.scans));
    let (of_mgf, of_mzml) = (plain(scratch, "run.mgf"), plain(scratch, "run.mzML"));
    let runs = written(scratch, "out");
    for (name, ..) in files {
        assert_eq!(runs.get(name), Some(if name.ends_with("mgf") { &of_mgf } else { &of_mzml }), "{name}");
    }
    assert_eq!(parts(scratch, "out/matches").len(), files.len());
    assert!(!scratch.parquet("out/skipped.parquet").texts("reason").contains(&"damaged".into()));
}

#[test]
fn a_write_may_stop_anywhere_and_a_stalled_file_holds_up_no_other() {
    let (scratch, _) = bench(6);
    let files = cut_files(&scratch);
    files.iter().for_each(|(name, text, cut)| scratch.write(&format!("in/{name}"), &text[..*cut]));
    let mut running = scratch.start(&format!("{WATCH} --end-run-after 1h"));
    for (name, ..) in files.iter().filter(|file| file.2 > 200) {
        wait_for_state(&scratch, name, "searching");
    }
    files.iter().for_each(|(name, text, cut)| append(&scratch, &format!("in/{name}"), &text[*cut..]));
    // Only a closing tag ends these runs.
    files.iter().filter(|file| file.0.ends_with("mzML")).for_each(|file| wait_for_state(&scratch, &file.0, "done"));
    running.signal("TERM");
    running.expect(0);
    assert!(!running.stderr().contains("damaged"), "{}", running.stderr());
    scratch.expect(0, ONCE);
    assert_all_whole(&scratch, &files);
}

#[test]
fn a_run_that_ended_at_any_cut_goes_on_when_it_grows() {
    let (scratch, _) = bench(6);
    let files = cut_files(&scratch);
    files.iter().for_each(|(name, text, cut)| scratch.write(&format!("in/{name}"), &text[..*cut]));
    scratch.expect(3, ONCE).says("is damaged");
    assert!(scratch.parquet("out/skipped.parquet").texts("reason").contains(&"damaged".into()));
    files.iter().for_each(|(name, text, cut)| append(&scratch, &format!("in/{name}"), &text[*cut..]));
    scratch.expect(0, ONCE).says("going on from spectrum 2");
    assert_all_whole(&scratch, &files);
}

#[test]
fn temporary_names_are_ignored_subfolders_stay_apart_and_a_gzipped_twin_is_not_searched_again() {
    let (scratch, rows) = bench(20);
    let text = scratch.sample.mgf();
    for name in ["a.mgf", "x/a.mgf", "b.mgf.partial", ".c.mgf.Xy12", "notes.txt"] {
        scratch.write(&format!("in/{name}"), &text);
    }
    scratch.write("in/a.mgf.gz", gzip(&text));
    scratch.write("in/z.mgf.gz", gzip(&text));
    scratch.expect(0, ONCE);
    assert_eq!(Vec::from_iter(written(&scratch, "out").into_keys()), ["a.mgf", "x/a.mgf", "z.mgf.gz"]);
    fs::remove_file(scratch.path("in/a.mgf")).unwrap();
    fs::rename(scratch.path("in/b.mgf.partial"), scratch.path("in/b.mgf")).unwrap();
    assert!(!scratch.expect(0, ONCE).says("b.mgf: done").stderr.contains("a.mgf"));
    let expected = ["a.mgf", "b.mgf", "x/a.mgf", "z.mgf.gz"].map(|source| (source.to_owned(), rows.clone()));
    assert_eq!(written(&scratch, "out"), expected.into());
}

#[test]
fn a_gzipped_twin_gives_the_spectra_that_its_deleted_original_never_did() {
    let (scratch, rows) = bench(20);
    scratch.write("in/a.mgf", mgf(&scratch.sample.scans[..9]));
    scratch.expect(0, ONCE);
    fs::remove_file(scratch.path("in/a.mgf")).unwrap();
    scratch.write("in/a.mgf.gz", gzip(mgf(&scratch.sample.scans)));
    scratch.expect(0, ONCE);
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));
}

#[test]
fn a_copy_that_sets_the_size_first_is_followed_as_it_is_filled() {
    let (scratch, _) = bench(20);
    let text = mzml(&scratch.sample.scans);
    scratch.write("run.mzML", &text);
    let mut file = File::create(scratch.path("in/a.mzML")).unwrap();
    file.set_len(text.len() as u64).unwrap();
    let mut running = scratch.start(WATCH);
    let (first, rest) = text.as_bytes().split_at(text.len() / 2);
    file.write_all(first).unwrap();
    wait_for_spectra(&scratch, "a.mzML", 5);
    file.seek(SeekFrom::Start(first.len() as u64)).unwrap();
    file.write_all(rest).unwrap();
    wait_for_state(&scratch, "a.mzML", "done");
    running.signal("INT");
    running.expect(0);
    assert_eq!(written(&scratch, "out"), only("a.mzML", &plain(&scratch, "run.mzML")));
}

#[test]
fn a_replaced_or_shrunken_file_is_never_mixed_with_its_old_rows() {
    let (scratch, old_rows) = bench(20);
    let longer = mgf(&Sample::new(1, 60, ORBITRAP).scans[25..]);
    let shorter = mgf(&scratch.sample.scans[..8]);
    for name in ["in/longer.mgf", "in/shorter.mgf"] {
        scratch.write(name, mgf(&scratch.sample.scans));
    }
    let mut running = scratch.start(WATCH);
    ["longer.mgf", "shorter.mgf"].iter().for_each(|name| wait_for_spectra(&scratch, name, 10));
    scratch.write("in/longer.mgf", longer);
    scratch.write("in/shorter.mgf", shorter);
    wait_until("both are reported", || running.stderr().matches("was replaced or has shrunk").count() == 2);
    running.signal("TERM");
    running.expect(0);
    scratch.expect(0, ONCE);
    let expected = ["longer.mgf", "shorter.mgf"].map(|name| (name.to_owned(), plain(&scratch, &format!("in/{name}"))));
    assert_eq!(written(&scratch, "out"), expected.into());
    let homes = fs::read_dir(scratch.path("out/runs")).unwrap().map(|home| home.unwrap().path().join("replaced"));
    let kept = Vec::from_iter(homes.flat_map(|home| written(&scratch, home.to_str().unwrap()).into_values()));
    assert_eq!(kept, [old_rows.clone(), old_rows]);
}

#[test]
fn a_vanished_share_and_a_damaged_file_are_reported_and_the_watch_goes_on() {
    let (scratch, rows) = bench(20);
    scratch.write("in/a.mgf", mgf(&scratch.sample.scans[..9]));
    let mut running = scratch.start(WATCH);
    wait_for_spectra(&scratch, "a.mgf", 5);
    fs::rename(scratch.path("in"), scratch.path("away")).unwrap();
    wait_until("the loss is reported", || running.stderr().contains("cannot list in"));
    append(&scratch, "away/a.mgf", mgf(&scratch.sample.scans[9..]));
    fs::rename(scratch.path("away"), scratch.path("in")).unwrap();
    wait_for_spectra(&scratch, "a.mgf", 12);
    running.signal("TERM");
    running.expect(0);

    scratch.write("in/page.mzML", "<html><body>Not found</body></html>");
    scratch.expect(3, ONCE).says("page.mzML");
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));
    assert_eq!(status(&scratch, "page.mzML")["state"], "damaged");
    scratch.expect(1, &format!("{ONCE} --force --strict")).says("error: page.mzML");
}

#[test]
fn a_part_that_cannot_be_written_is_tried_again() {
    let (scratch, rows) = bench(20);
    scratch.write("in/a.mgf", mgf(&scratch.sample.scans[..9]));
    let mut running = scratch.start(WATCH);
    wait_for_spectra(&scratch, "a.mgf", 5);
    fs::rename(scratch.path("out/matches"), scratch.path("out/away")).unwrap();
    scratch.write("out/matches", "");
    append(&scratch, "in/a.mgf", mgf(&scratch.sample.scans[9..]));
    wait_for_state(&scratch, "a.mgf", "retrying");
    fs::remove_file(scratch.path("out/matches")).unwrap();
    fs::rename(scratch.path("out/away"), scratch.path("out/matches")).unwrap();
    wait_for_spectra(&scratch, "a.mgf", 12);
    running.signal("TERM");
    running.expect(0);
    scratch.expect(0, ONCE);
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));
}

#[test]
fn a_stream_has_the_same_rows() {
    let (scratch, rows) = bench(20);
    scratch.write("in/a.mgf", scratch.sample.mgf());
    let streamed = scratch.table(&format!("watch in -o - {SETTINGS} --exit-when-idle 300ms"));
    assert_eq!(by_source([streamed]), only("a.mgf", &rows));
    scratch.expect(2, &format!("watch in -o x.parquet {SETTINGS}")).says("folder");
    let mut running = scratch.start(&format!("watch in -o - {SETTINGS} --quiet"));
    drop(running.0.stdout.take());
    append(&scratch, "in/a.mgf", scratch.sample.mgf());
    running.expect(0);
}
