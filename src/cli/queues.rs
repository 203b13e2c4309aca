//! The one loop that takes a search's rows to its writers.
//!
//! A run has one reader and one writer, which keep only so many cores busy. So on a large machine the runs are dealt
//! into queues that are searched side by side, each into a part of its own.

use std::{cell::RefCell, pin::pin, sync::atomic::Ordering::Relaxed};

use anyhow::{Error, Result, anyhow};
use futures::{FutureExt, StreamExt, future};
use tokio::sync::Notify;

use super::tally::Tally;
use crate::pipeline::{Input, Pipeline, writer::Writer};

/// Reading a gzipped mzML with its survey scans can be a seventh of a plain search. More queues take more memory.
const THREADS_PER_QUEUE: usize = 6;

pub struct Queue {
    pub inputs: Vec<Input>,
    pub writer: Writer,
}

/// Neighbours stay together, so the parts in the order of their names have the rows in the order of the inputs.
pub fn deal(mut inputs: Vec<Input>, threads: usize) -> Vec<Vec<Input>> {
    let count = threads.div_ceil(THREADS_PER_QUEUE).min(inputs.len()).max(1);
    (1..=count).rev().map(|left| inputs.drain(..inputs.len() / left).collect()).collect()
}

/// Whatever stops the search, the rows before it are left as valid tables. With none to keep, an earlier file of the
/// same name is worth more than an empty one, unless `is_piped`.
pub async fn write(
    pipeline: &Pipeline,
    queues: Vec<Queue>,
    tally: &mut Tally,
    is_piped: bool,
    interrupted: impl Future<Output = ()>,
) -> Result<()> {
    let inputs = queues.iter().flat_map(|queue| &queue.inputs);
    let files = Vec::from_iter(inputs.filter_map(|input| input.spectra.bytes.clone()));
    let (tally, failed, failure) = (&RefCell::new(tally), &Notify::new(), &RefCell::new(None::<Error>));
    let stopped = future::select(Box::pin(interrupted), Box::pin(failed.notified())).map(drop).shared();
    let drain = async |Queue { inputs, mut writer }| {
        let (mut batches, mut stopped) = (pipeline.search(inputs), pin!(stopped.clone()));
        let error = loop {
            let next = tokio::select! {
                biased;
                () = &mut stopped => Some(Err(anyhow!("interrupted"))),
                next = batches.next() => next,
            };
            let mut batch = match next {
                None => return writer.finish().await,
                Some(Ok(batch)) => batch,
                Some(Err(error)) => break error,
            };
            let counted = tally.borrow_mut().add(&mut batch);
            tally.borrow().show_progress(|| files.iter().map(|file| file.1.load(Relaxed)).sum());
            writer.write(batch).await?;
            if let Err(error) = counted {
                break error;
            }
        };
        drop(batches);
        if tally.borrow().entries() > 0 || is_piped {
            writer.finish().await?;
            let tally = tally.borrow();
            if failure.borrow().is_none() {
                tally.console.say(format!("The output is incomplete. {tally}"));
            }
        }
        Err(error)
    };
    // The first failure is the cause. It stops the other queues.
    let note = |ended: Result<()>| {
        if let Err(error) = ended {
            failure.borrow_mut().get_or_insert(error);
            failed.notify_one();
        }
    };
    future::join_all(queues.into_iter().map(|queue| drain(queue).map(note))).await;
    failure.take().map_or(Ok(()), Err)
}
