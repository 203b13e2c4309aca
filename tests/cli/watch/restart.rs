//! Exactly once: whatever stops a watch, the same command finishes its work.

use std::{thread, time::Duration};

use super::*;
use crate::{
    harness::footer,
    sample::{Instrument, ORBITRAP, Sample},
};

fn copy_folder(from: &std::path::Path, to: &std::path::Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.file_type().unwrap().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// Every file that the steps of a commit and of a merge write is taken from a real watch. Each crash is then the
/// folder before those steps, with the first so many of them done.
#[test]
fn a_crash_at_each_step_of_a_commit_or_a_merge_loses_and_doubles_nothing() {
    let (scratch, rows) = bench(30);
    let piece = |scans| mgf(scans) + "BEGIN IONS\nPEPMASS=500\nEND IONS\n";
    let pieces = Vec::from_iter(scratch.sample.scans.chunks(15).map(piece));
    scratch.write("run.mgf", pieces.concat());
    scratch.expect(0, &format!("search run.mgf {SETTINGS} -o plain"));
    let (expected, skipped) = (plain(&scratch, "run.mgf"), scratch.parquet("plain/skipped.parquet").rows());
    assert_eq!(expected.len(), rows.len());

    for (piece, snapshot) in pieces.iter().zip(["first", "second"]) {
        append(&scratch, "in/a.mgf", piece);
        let (mut running, before) = (scratch.start(WATCH), parts(&scratch, "out/matches").len());
        wait_until("a part is committed", || parts(&scratch, "out/matches").len() > before);
        running.signal("TERM");
        running.expect(0);
        copy_folder(&scratch.path("out"), &scratch.path(snapshot));
    }
    scratch.expect(0, ONCE);
    fs::rename(scratch.path("out"), scratch.path("merged")).unwrap();

    // A step copies a part from a snapshot, or with none removes it.
    let names = |snapshot: &str, table: &str| {
        Vec::from_iter(
            parts(&scratch, &format!("{snapshot}/{table}")).iter().map(|path| path[snapshot.len()..].to_owned()),
        )
    };
    let mut steps = Vec::new();
    for table in ["_skipped", "matches"] {
        let new = names("second", table).into_iter().filter(|name| !names("first", table).contains(name));
        steps.extend(new.map(|name| (Some("second"), name)));
    }
    for table in ["_skipped", "matches"] {
        steps.extend(names("merged", table).into_iter().map(|name| (Some("merged"), name)));
        steps.extend(names("second", table).into_iter().map(|name| (None, name)));
    }
    assert!(steps.len() >= 8, "{steps:?}");
    for done in 0..=steps.len() {
        copy_folder(&scratch.path("first"), &scratch.path("out"));
        for (from, name) in &steps[..done] {
            let path = scratch.path(&format!("out{name}"));
            from.map_or_else(
                || fs::remove_file(&path),
                |from| fs::copy(scratch.path(&format!("{from}{name}")), &path).map(drop),
            )
            .unwrap();
        }
        scratch.write("out/matches/.half-written.parquet.tmp", "PAR1");
        scratch.expect(0, ONCE);
        assert_eq!(written(&scratch, "out"), only("a.mgf", &expected), "after {done} steps");
        assert_eq!(fs::read_dir(scratch.path("out/matches")).unwrap().count(), 1, "after {done} steps");
        let listed = parts(&scratch, "out/_skipped").into_iter().flat_map(|part| scratch.parquet(&part).rows());
        assert_eq!(Vec::from_iter(listed), skipped, "after {done} steps");
        fs::remove_dir_all(scratch.path("out")).unwrap();
    }
}

#[test]
fn kills_at_random_moments_lose_and_double_nothing() {
    let (scratch, rows) = bench(120);
    let (text, mut rng) = (scratch.sample.mgf(), fastrand::Rng::with_seed(7));
    for piece in text.as_bytes().chunks(text.len() / 12) {
        append(&scratch, "in/a.mgf", piece);
        let running = scratch.start(&format!("{WATCH} --end-run-after {}ms", rng.u32(0..1500)));
        thread::sleep(Duration::from_millis(rng.u64(0..1200)));
        drop(running);
    }
    scratch.expect(0, ONCE);
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));
}

#[test]
fn a_finished_run_is_not_searched_again_even_if_it_is_copied_anew() {
    let (scratch, rows) = bench(20);
    scratch.write("in/a.mgf", scratch.sample.mgf());
    scratch.expect(0, ONCE).says("a.mgf: searching");
    assert!(!scratch.expect(0, ONCE).stderr.contains("a.mgf: searching"));
    scratch.write("in/a.mgf", scratch.sample.mgf());
    let said = scratch.expect(0, ONCE).stderr;
    assert!(!said.contains("a.mgf: searching") && !said.contains("going on"), "{said}");
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));
}

#[test]
fn estimated_tolerances_are_those_of_a_plain_search_and_outlast_a_restart() {
    let (scratch, _) = bench(400);
    let (watch, once) = ("watch in -o out --fasta db.fasta", "watch in -o out --fasta db.fasta --exit-when-idle 300ms");
    scratch.write("in/a.mgf", mgf(&scratch.sample.scans[..2]));
    let mut running = scratch.start(watch);
    wait_for_state(&scratch, "a.mgf", "searching");
    running.signal("TERM");
    running.expect(0);
    append(&scratch, "in/a.mgf", mgf(&scratch.sample.scans[2..]));
    scratch.expect(0, once).says("chose");
    let drifted = Sample::new(1, 50, Instrument { precursor_offset_ppm: 60.0, ..ORBITRAP });
    append(&scratch, "in/a.mgf", mgf(&drifted.scans));
    assert!(!scratch.expect(0, once).stderr.contains("chose"));
    let rows = sorted(scratch.table("search in/a.mgf --fasta db.fasta").rows());
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));
    assert!(footer(&scratch.path(&parts(&scratch, "out/matches")[0]), "allpep.tolerances").contains("ppm"));
}

#[test]
fn other_settings_other_proteins_and_a_second_watcher_are_refused() {
    let (scratch, rows) = bench(20);
    scratch.write("in/a.mgf", scratch.sample.mgf());
    let mut running = scratch.start(WATCH);
    wait_for_spectra(&scratch, "a.mgf", 5);
    scratch.expect(1, ONCE).says("another allpep watch");
    scratch.expect(1, &format!("{ONCE} --force")).says("another allpep watch");
    scratch.expect(1, &format!("search run.mgf {SETTINGS} -o out --force")).says("another allpep watch");
    running.signal("TERM");
    running.expect(0);
    scratch.expect(1, &format!("{ONCE} --missed-cleavages 1")).says("missed_cleavages was 2 and is now 1");
    scratch.write("db.fasta", scratch.sample.fasta() + ">more\nMPEPTIDEKAAAAAAAR\n");
    scratch.expect(1, ONCE).says("the proteins of the FASTA db.fasta");
    scratch.write("db.fasta", scratch.sample.fasta());
    scratch.expect(0, ONCE);
    assert_eq!(written(&scratch, "out"), only("a.mgf", &rows));

    scratch.expect(0, &format!("{ONCE} --missed-cleavages 1 --force")).says("a.mgf: searching");
    assert_eq!(parts(&scratch, "out/matches").len(), 1);
    scratch.expect(0, &format!("search run.mgf {SETTINGS} -o searched"));
    scratch.expect(1, &format!("watch in -o searched {SETTINGS}")).says("already holds results");
}
