//! Instruments' own files, and converters.

use super::*;
use crate::inputs::{raw, raw_writer::ACQUIRING_AT, write_converter};

const CONVERTING: &str = "watch in -o out --fasta db.fasta --pipeline convert.toml --top 2 --end-run-after 200ms";

fn conversions(scratch: &Scratch) -> usize {
    let names = fs::read_dir(scratch.path("out")).unwrap().map(|entry| entry.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().contains("converting")).count()
}

#[test]
fn a_thermo_file_is_searched_once_its_acquisition_has_ended_and_only_once() {
    let (scratch, _) = bench(40);
    let whole = raw(&scratch);
    let mut open = whole[..whole.len() / 2].to_vec();
    open[ACQUIRING_AT] = 1;
    scratch.write("in/a.raw", open);
    scratch.write("in/b.wiff", "x");
    let mut running = scratch.start(&format!("{WATCH} --end-run-after 200ms"));
    wait_until("it waits", || running.stderr().contains("a.raw: waiting for its acquisition"));
    assert!(status(&scratch, "a.raw").is_null() && running.stderr().contains("b.wiff and files like it"));
    scratch.write("in/a.raw", &whole);
    wait_for_state(&scratch, "a.raw", "done");
    running.signal("INT");
    running.expect(0);
    let rows = only("a.raw", &plain(&scratch, "in/a.raw"));
    assert_eq!(written(&scratch, "out"), rows);

    scratch.write("in/a.raw", &whole);
    assert!(!scratch.expect(0, ONCE).stderr.contains("a.raw: searching"));
    assert_eq!(written(&scratch, "out"), rows);
    scratch.write("in/a.raw", raw(&Scratch::new(10)));
    scratch.expect(0, ONCE).says("a.raw was replaced");
    assert_eq!(written(&scratch, "out"), only("a.raw", &plain(&scratch, "in/a.raw")));
}

#[test]
fn a_converter_that_fails_or_hangs_costs_its_run_until_a_restart() {
    let (scratch, rows) = bench(20);
    write_converter(&scratch);
    [("in/a.wiff", "fail"), ("in/b.wiff", "hang"), ("in/c.wiff", "good")]
        .iter()
        .for_each(|(name, text)| scratch.write(name, text));
    let once = format!("{CONVERTING} --exit-when-idle 300ms");
    scratch.expect(3, &format!("{once} --end-converter-after 5s")).says("no licence").says("wrote nothing for 5s");
    assert_eq!(written(&scratch, "out"), only("c.wiff", &rows));
    assert_eq!((status(&scratch, "a.wiff")["state"].as_str(), conversions(&scratch)), (Some("damaged"), 0));

    scratch.write(
        "convert.toml",
        scratch.read("convert.toml").replace("sh convert.sh {input}", "sh -c \"cp run.mgf $1\" {input}"),
    );
    assert!(!scratch.expect(0, &once).stderr.contains("c.wiff: converting"));
    assert_eq!(
        written(&scratch, "out"),
        ["a.wiff", "b.wiff", "c.wiff"].map(|name| (name.to_owned(), rows.clone())).into()
    );
    assert!(!scratch.parquet("out/skipped.parquet").texts("reason").contains(&"damaged".to_owned()));
}

#[test]
fn a_watch_that_is_stopped_ends_its_converter() {
    let (scratch, _) = bench(20);
    write_converter(&scratch);
    scratch.write("in/a.wiff", "hang");
    let mut running = scratch.start(CONVERTING);
    wait_until("the converter runs", || scratch.path("pid").exists() && scratch.read("pid").ends_with('\n'));
    running.signal("TERM");
    running.expect(0);
    let probe = std::process::Command::new("sh").args(["-c", &format!("kill -0 {}", scratch.read("pid"))]).output();
    assert!(!probe.unwrap().status.success() && conversions(&scratch) == 0);
}
