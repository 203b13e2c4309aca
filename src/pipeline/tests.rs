use std::{
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use futures::{StreamExt, future::try_join_all};

use super::{relay::Relay, *};
use crate::{
    database::Database,
    formats::fasta::Protein,
    setup::digests::Peptides,
    spectrum::{Entry, Spectrum},
};

/// A run of empty spectra that never ends, and calls `on_read` with each index.
fn endless(on_read: impl Fn(u64) + Send + 'static) -> Channel<Searched> {
    let settings = Settings::preset("high-res").unwrap();
    let protein = Protein::new("P", "MAVDLTGEFSYNPKGYSEWLDAQTVR");
    let database = Arc::new(Database::build(vec![protein], &settings.candidates, 1).unwrap());
    let entry = |index| Entry::Spectrum(Spectrum { index, precursor_mz: 500.0, ..Spectrum::default() });
    let spectra = Spectra::ready(move || Ok(Box::new((0..).inspect(move |&index| on_read(index)).map(entry))));
    let database = Peptides::of(database, &settings, 1);
    Pipeline::new(settings, 2).unwrap().search(vec![Input::new("endless", spectra, database)])
}

async fn until(holds: impl Fn() -> bool) {
    while !holds() {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

#[tokio::test]
async fn the_reader_stays_close_to_the_consumer_and_stops_when_it_leaves() {
    let read = Arc::new(AtomicUsize::new(0));
    let counter = read.clone();
    let mut batches = endless(move |index| counter.store(index as usize, Relaxed));
    let mut taken = 0;
    while taken < 3000 {
        taken += batches.next().await.unwrap().unwrap().skipped.len();
        tokio::time::sleep(Duration::from_millis(1)).await;
        assert!(read.load(Relaxed) < taken + 600, "{read:?} read, {taken} taken");
    }
    drop(batches);
    let released = tokio::time::timeout(Duration::from_secs(60), until(|| Arc::strong_count(&read) == 1));
    released.await.expect("the source is dropped");
}

#[tokio::test]
async fn a_panic_ends_the_stream_with_an_error_after_the_batches_before_it() {
    let mut items: Vec<_> = endless(|index| assert!(index < 640, "the parser broke")).collect().await;
    let error = items.pop().unwrap().err().unwrap();
    assert!(format!("{error:#}").contains("the parser broke"));
    let indices = items.into_iter().flat_map(|batch| batch.unwrap().skipped).map(|skipped| skipped.index);
    assert!(indices.eq(0..640));
}

#[tokio::test]
async fn workers_and_readers_together_never_run_more_than_the_threads_given() {
    let workers = Workers::start(2).unwrap();
    let running = Arc::new(AtomicUsize::new(0));
    let work = move || {
        let at_once = running.fetch_add(1, Relaxed) + 1;
        std::thread::sleep(Duration::from_millis(2));
        running.fetch_sub(1, Relaxed);
        Ok(at_once)
    };
    let (turns, parse) = (workers.turns.clone(), work.clone());
    let reader = std::thread::spawn(move || Vec::from_iter((0..20).map(|_| turns.during(&parse).unwrap())));
    let by_workers = try_join_all((0..60).map(|_| workers.run(work.clone()))).await.unwrap();
    assert!(by_workers.into_iter().chain(reader.join().unwrap()).all(|at_once| at_once <= 2));
}

#[tokio::test]
async fn a_batch_gets_each_step_once_whether_or_not_the_next_stage_has_claimed_it() {
    let run = endless(|_| ()).next().await.unwrap().unwrap().run;
    let (workers, steps) = (Workers::start(1).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let step = |name: char| {
        let steps = steps.clone();
        move |_: &Engine, number: u32| {
            steps.lock().unwrap().push(format!("{name}{number}"));
            Ok(number)
        }
    };
    let first = || Relay::ready(Batch { spectra: vec![1, 2], ..Batch::empty(&run) }).then(&workers, step('a'));

    let (release, held) = std::sync::mpsc::channel::<()>();
    workers.queue(move || held.recv().unwrap_or_default());
    let claimed = first().then(&workers, step('b')).finish(&workers);
    drop((first(), release));
    assert_eq!(claimed.await.unwrap().spectra, [1, 2]);

    let unclaimed = first();
    workers.run(|| Ok(())).await.unwrap();
    assert_eq!(unclaimed.then(&workers, step('b')).finish(&workers).await.unwrap().spectra, [1, 2]);
    assert_eq!(steps.lock().unwrap().join(" "), "a1 b1 a2 b2 a1 a2 b1 b2");

    let broken = first().then(&workers, |_, _| -> Result<u32, _> { panic!("the step broke") }).finish(&workers);
    assert!(format!("{:#}", broken.await.err().unwrap()).contains("cannot search endless"));
}
