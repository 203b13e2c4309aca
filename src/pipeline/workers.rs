//! The threads that do all CPU work, and the turns that cap how much of it runs at once.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::Arc,
    thread,
};

use anyhow::{Context, Result, anyhow};
use tokio::sync::{Semaphore, oneshot};

type Job = Box<dyn FnOnce() + Send>;

/// A handle on the pool. Its threads end when the last handle is dropped.
#[derive(Clone)]
pub struct Workers {
    jobs: crossbeam_channel::Sender<Job>,
    threads: usize,
    pub(super) turns: Turns,
}

impl Workers {
    pub fn start(threads: usize) -> Result<Self> {
        let threads = threads.max(1);
        // Each stage has only a few jobs out at a time, and that is what bounds this queue.
        let (jobs, queue) = crossbeam_channel::unbounded::<Job>();
        let turns = Turns(Arc::new(Semaphore::new(threads)));
        for _ in 0..threads {
            let (queue, turns) = (queue.clone(), turns.clone());
            let work = move || queue.iter().for_each(|job| turns.during(job));
            thread::Builder::new().name("worker".into()).spawn(work).context("cannot start a thread")?;
        }
        Ok(Self { jobs, threads, turns })
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Queues the work at once. A panic becomes an error, and work that nobody waits for any more is not begun.
    pub fn run<T, F>(&self, work: F) -> impl Future<Output = Result<T>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce() -> Result<T> + Send + 'static,
    {
        let (reply, result) = oneshot::channel();
        self.queue(move || {
            if !reply.is_closed() {
                reply.send(contained(work)).ok();
            }
        });
        async { result.await.context("the worker threads have stopped")? }
    }

    /// The job must not panic.
    pub(super) fn queue(&self, job: impl FnOnce() + Send + 'static) {
        self.jobs.send(Box::new(job)).ok();
    }
}

/// Turns a panic into an error, so that what was done before it can still be saved.
pub(super) fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(anyhow!("a fault in allpep itself: {}", text.unwrap_or("no cause was given")))
    })
}

/// There is one turn for each worker. A thread that parses a pipe takes one too, except while it waits.
#[derive(Clone)]
pub(super) struct Turns(Arc<Semaphore>);

impl Turns {
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        self.take();
        let done = work();
        self.0.add_permits(1);
        done
    }

    /// Lends this thread's turn to others while it blocks.
    pub fn lend<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.0.add_permits(1);
        let done = wait();
        self.take();
        done
    }

    fn take(&self) {
        futures::executor::block_on(self.0.acquire()).expect("the semaphore is never closed").forget();
    }
}
