//! One stage: a function applied to every spectrum, several batches at a time, with their order kept.

use std::{
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll},
};

use anyhow::{Context as _, Result};
use futures::{Stream, StreamExt, TryStreamExt};
use tokio::sync::mpsc;

use super::{Pipeline, Run, relay::Relay};
use crate::{measure::Measured, search::Engine, spectrum::Skipped};

/// How many batches may wait between two stages.
pub(super) const WAITING_BATCHES: usize = 1;

/// Consecutive entries of one run. Both lists are in input order.
pub struct Batch<T> {
    pub run: Arc<Run>,
    pub spectra: Vec<T>,
    pub skipped: Vec<Skipped>,
    /// The rows that these entries completed.
    pub measured: Measured,
    /// In a run's last batch: the rows that only its end completed. More entries would have changed them.
    pub left_open: Measured,
}

impl<T> Batch<T> {
    pub fn empty(run: &Arc<Run>) -> Self {
        Self {
            run: run.clone(),
            spectra: Vec::new(),
            skipped: Vec::new(),
            measured: Measured::default(),
            left_open: Measured::default(),
        }
    }

    /// Adds the batch that came next in the same run.
    pub fn append(&mut self, next: Self) {
        self.spectra.extend(next.spectra);
        self.skipped.extend(next.skipped);
        self.measured.append(next.measured);
        self.left_open.append(next.left_open);
    }
}

/// The receiving end of a bounded channel. An error is its last item.
pub struct Channel<T>(pub(super) mpsc::Receiver<Result<T>>);

impl<T: Send + 'static> Channel<T> {
    /// Starts a task that fills the channel from a stream, until an error or until the channel is dropped.
    pub(super) fn fill(capacity: usize, items: impl Stream<Item = Result<T>> + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel(capacity);
        let failure = sender.clone();
        let task = tokio::spawn(async move {
            let mut items = pin!(items.take_until(sender.closed()));
            while let Some(item) = items.next().await {
                let failed = item.is_err();
                if sender.send(item).await.is_err() || failed {
                    break;
                }
            }
        });
        // Without this, a task that panicked would look like one whose input had ended.
        tokio::spawn(async move {
            if let Err(error) = task.await {
                failure.send(Err(error).context("a fault in allpep itself")).await.ok();
            }
        });
        Self(receiver)
    }
}

impl<T> Stream for Channel<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        self.0.poll_recv(context)
    }
}

impl Pipeline {
    pub(super) fn stage<T: Send + 'static, U: Send + 'static>(
        &self,
        input: Channel<Relay<T>>,
        step: impl Fn(&Engine, T) -> Result<U, Skipped> + Clone + Send + 'static,
    ) -> Channel<Relay<U>> {
        let workers = self.workers.clone();
        Channel::fill(WAITING_BATCHES, input.map_ok(move |relay| relay.then(&workers, step.clone())))
    }

    /// Waits for each batch in its turn, while enough later ones are underway to keep every worker busy.
    pub(super) fn in_order<T: Send + 'static>(&self, input: Channel<Relay<T>>) -> Channel<Batch<T>> {
        let workers = self.workers.clone();
        let batches = input.map_ok(move |relay| relay.finish(&workers));
        // An error waits its turn behind the batches before it, which `try_buffered` would drop.
        let done = batches.map(|batch| async { batch?.await }).buffered(2 * self.workers.threads() + 2);
        Channel::fill(WAITING_BATCHES, done)
    }
}
