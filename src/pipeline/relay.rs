//! Hands a batch from one stage to the next without taking it off its core.
//!
//! A spectrum's evidence fills a core's cache, and moving it between workers at every stage costs a quarter of the
//! search. So what goes down a channel is a `Relay`: a claim on a batch that may not be ready yet. If the next stage
//! has taken up the claim when a worker comes to the batch, that worker does both steps, one spectrum after another.
//! If not, the batch waits with its one step done.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use tokio::sync::oneshot;

use super::{
    Batch, Run,
    workers::{Workers, contained},
};
use crate::{measure::Measured, search::Engine, spectrum::Skipped};

pub struct Relay<T>(Arc<Mutex<State<T>>>);

enum State<T> {
    Underway,
    Ready(Result<Batch<T>>),
    Claimed(Box<dyn FnOnce(Result<Undone<T>>) + Send>),
}

/// A batch whose steps are done as its spectra are drawn.
struct Undone<T> {
    run: Arc<Run>,
    measured: [Measured; 2],
    spectra: Box<dyn Iterator<Item = Result<T, Skipped>> + Send>,
}

impl<T: Send + 'static> Undone<T> {
    fn of(Batch { run, spectra, skipped, measured, left_open }: Batch<T>) -> Self {
        Self {
            run,
            measured: [measured, left_open],
            spectra: Box::new(spectra.into_iter().map(Ok).chain(skipped.into_iter().map(Err))),
        }
    }

    fn then<U>(self, step: impl Fn(&Engine, T) -> Result<U, Skipped> + Send + 'static) -> Undone<U> {
        let run = self.run.clone();
        Undone {
            run: self.run,
            measured: self.measured,
            spectra: Box::new(self.spectra.map(move |spectrum| step(&run.engine, spectrum?))),
        }
    }

    fn done(self) -> Result<Batch<T>> {
        let [measured, left_open] = self.measured;
        let mut batch = Batch { measured, left_open, ..Batch::empty(&self.run) };
        let work = || {
            batch.spectra = self.spectra.filter_map(|one| one.map_err(|why| batch.skipped.push(why)).ok()).collect();
            batch.skipped.sort_by_key(|skipped| skipped.index);
            Ok(batch)
        };
        contained(work).with_context(|| format!("cannot search {}", self.run.source))
    }
}

impl<T: Send + 'static> Relay<T> {
    pub fn ready(batch: Batch<T>) -> Self {
        Self(Arc::new(Mutex::new(State::Ready(Ok(batch)))))
    }

    /// The claim on this batch after one more step.
    pub fn then<U: Send + 'static>(
        self,
        workers: &Workers,
        step: impl Fn(&Engine, T) -> Result<U, Skipped> + Send + 'static,
    ) -> Relay<U> {
        let next = Arc::new(Mutex::new(State::Underway));
        let ours = Relay(next.clone());
        self.claim(workers, move |batch| ours.deliver(batch.map(|batch| batch.then(step))));
        Relay(next)
    }

    /// The batch with all its steps done. Work that nobody waits for any more is not begun.
    pub fn finish(self, workers: &Workers) -> impl Future<Output = Result<Batch<T>>> + use<T> {
        let (reply, result) = oneshot::channel();
        self.claim(workers, move |batch| {
            if !reply.is_closed() {
                reply.send(batch.and_then(Undone::done)).ok();
            }
        });
        async { result.await.context("the worker threads have stopped")? }
    }

    /// Has a worker give the batch to `next`.
    fn claim(self, workers: &Workers, next: impl FnOnce(Result<Undone<T>>) + Send + 'static) {
        let mut state = self.state();
        match std::mem::replace(&mut *state, State::Underway) {
            State::Ready(batch) => workers.queue(move || next(batch.map(Undone::of))),
            _ => *state = State::Claimed(Box::new(next)),
        }
    }

    /// On a worker: passes the batch on if it is claimed, and else does its steps so far.
    fn deliver(self, batch: Result<Undone<T>>) {
        // Counted first, since whoever claims lets go afterwards.
        let is_wanted = Arc::strong_count(&self.0) > 1;
        let state = std::mem::replace(&mut *self.state(), State::Underway);
        if let State::Claimed(next) = state {
            next(batch);
        } else if is_wanted {
            let (done, mut state) = (batch.and_then(Undone::done), self.state());
            if let State::Claimed(next) = std::mem::replace(&mut *state, State::Underway) {
                drop(state);
                next(done.map(Undone::of));
            } else {
                *state = State::Ready(done);
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
