//! The threads that do all CPU work, and the turns that cap how much of it runs at once.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::Arc,
    thread,
};

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Sender, select_biased, unbounded};
use tokio::sync::{Semaphore, oneshot};

type Job = Box<dyn FnOnce() + Send>;

/// A handle on the pool. Its threads end when the last handle is dropped.
#[derive(Clone)]
pub struct Workers {
    jobs: Sender<Job>,
    /// Jobs that others wait for, and that go before the rest.
    urgent: Sender<Job>,
    threads: usize,
    pub(super) turns: Turns,
}

impl Workers {
    pub fn start(threads: usize) -> Result<Self> {
        let threads = threads.max(1);
        // Each stage has only a few jobs out at a time, and that is what bounds this queue.
        let ((jobs, queue), (urgent, urgent_queue)) = (unbounded::<Job>(), unbounded::<Job>());
        let turns = Turns(Arc::new(Semaphore::new(threads)));
        for _ in 0..threads {
            let (queue, urgent_queue, turns) = (queue.clone(), urgent_queue.clone(), turns.clone());
            let next = move || {
                select_biased! { recv(urgent_queue) -> job => job.or_else(|_| queue.recv()), recv(queue) -> job => job }
                    .ok()
            };
            let work = move || std::iter::from_fn(next).for_each(|job| turns.during(job));
            thread::Builder::new().name("worker".into()).spawn(work).context("cannot start a thread")?;
        }
        Ok(Self { jobs, urgent, threads, turns })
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
        submit(&self.jobs, work)
    }

    /// The same, ahead of all other work.
    pub fn run_first<T, F>(&self, work: F) -> impl Future<Output = Result<T>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce() -> Result<T> + Send + 'static,
    {
        submit(&self.urgent, work)
    }

    /// The job must not panic.
    pub(super) fn queue(&self, job: impl FnOnce() + Send + 'static) {
        self.jobs.send(Box::new(job)).ok();
    }
}

fn submit<T, F>(queue: &Sender<Job>, work: F) -> impl Future<Output = Result<T>> + use<T, F>
where
    T: Send + 'static,
    F: FnOnce() -> Result<T> + Send + 'static,
{
    let (reply, result) = oneshot::channel();
    let job = move || {
        if !reply.is_closed() {
            reply.send(contained(work)).ok();
        }
    };
    queue.send(Box::new(job)).ok();
    async { result.await.context("the worker threads have stopped")? }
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
