//! Pipes, backpressure and shutdown.

use std::{
    io::Write,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use arrow_ipc::reader::StreamReader;

use crate::{
    harness::{Running, SEARCH, Scratch, Table, wait_until},
    sample::Scan,
};

const PIPED: &str = "search - --fasta db.fasta --pipeline high-res --threads 1";

/// Feeds the scans to the process over and over, until it ends. The counter has how many it has taken.
fn feed_for_ever(scans: &[Scan], running: &mut Running) -> Arc<AtomicUsize> {
    let (mut stdin, fed) = (running.0.stdin.take().unwrap(), Arc::new(AtomicUsize::new(0)));
    let (blocks, counter) = (Vec::from_iter(scans.iter().map(Scan::mgf)), fed.clone());
    thread::spawn(move || {
        for _ in blocks.iter().cycle().take_while(|block| stdin.write_all(block.as_bytes()).is_ok()) {
            counter.fetch_add(1, Relaxed);
        }
    });
    fed
}

fn wait_for_stall(fed: &AtomicUsize) {
    wait_until("the reader stalls", || {
        let before = fed.load(Relaxed);
        thread::sleep(Duration::from_millis(500));
        assert!(before < 5000, "the reader ran {before} spectra ahead");
        before > 200 && fed.load(Relaxed) == before
    });
}

#[test]
fn a_spectrum_comes_out_before_the_next_goes_in() {
    let scratch = Scratch::new(12);
    let expected = scratch.table(SEARCH);
    let mut running = scratch.start(PIPED);
    let mut stdin = running.0.stdin.take().unwrap();
    let mut batches = StreamReader::try_new(running.0.stdout.take().unwrap(), None).unwrap();
    let mut rows = Vec::new();
    for (index, scan) in scratch.sample.scans.iter().enumerate() {
        stdin.write_all(scan.mgf().as_bytes()).unwrap();
        if expected.numbers("spectrum_index").contains(&(index as f64)) {
            rows.extend(Table(batches.next().unwrap().unwrap()).rows());
        }
    }
    drop(stdin);
    running.expect(0);
    assert_eq!(rows, expected.rows());
}

#[test]
fn a_consumer_that_stalls_stops_the_reader_and_one_that_leaves_ends_the_search_quietly() {
    let scratch = Scratch::new(50);
    for format in ["arrow", "tsv"] {
        let mut running = scratch.start(&format!("{PIPED} --quiet --format {format}"));
        wait_for_stall(&feed_for_ever(&scratch.sample.scans, &mut running));
        drop(running.0.stdout.take());
        running.expect(0);
        assert_eq!(running.stderr(), "");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_a_valid_file_of_the_first_rows() {
    let mut scratch = Scratch::new(5000);
    // Only the first few cost any time.
    scratch.sample.scans[20..].iter_mut().for_each(|scan| scan.peaks.truncate(2));
    scratch.write("run.mgf", scratch.sample.mgf());
    let expected = scratch.table(SEARCH).rows();
    for signal in ["INT", "TERM"] {
        let mut running = scratch.start(&format!("{PIPED} -o {signal}.parquet"));
        let fed = feed_for_ever(&scratch.sample.scans, &mut running);
        wait_until("rows are on their way", || fed.load(Relaxed) > 3000);
        running.signal(signal);
        running.expect(1);
        assert!(running.stderr().contains("interrupted"));
        assert_eq!(scratch.parquet(&format!("{signal}.parquet")).rows()[..expected.len()], expected);
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_ends_a_search_whose_pipe_is_full() {
    let scratch = Scratch::new(50);
    let mut running = scratch.start(PIPED);
    wait_for_stall(&feed_for_ever(&scratch.sample.scans, &mut running));
    running.signal("INT");
    running.expect(1);
}

#[test]
fn a_failure_before_any_row_spares_the_earlier_file() {
    let scratch = Scratch::new(1);
    scratch.write("x.tsv", "earlier");
    scratch.expect(1, &format!("{PIPED} -o x.tsv")).says("cannot read spectra from -");
    assert_eq!(scratch.read("x.tsv"), "earlier");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    Scratch::new(20).expect(1, &format!("{SEARCH} -o /dev/full --format tsv")).says("cannot write /dev/full");
}
