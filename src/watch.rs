//! Follows a directory: the pipeline with a source that never ends.
//!
//! The loop here lists the directory and starts an `Attempt` on each file that has something new. Attempts run side
//! by side on one pool of workers. Each begins from what is on disk, so a retry and a restart are the same thing.

mod attempt;
mod claim;
mod content;
mod parts;
mod probe;
mod record;
mod scan;
mod schedule;
mod status;
mod store;
mod vendor;

use std::{
    path::{Path, PathBuf},
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use tokio::{
    sync::Semaphore,
    task::JoinHandle,
    time::{MissedTickBehavior, interval},
};

pub use self::{claim::check_unwatched, status::Voice, store::Store};
use self::{scan::Listing, schedule::Schedule, status::Board};
use crate::{formats::spectra::convert::Converter, pipeline::Pipeline, setup::digests::Peptides};

/// How often the directory is listed. Events would not arrive from a network share, so nothing relies on them.
const SCAN_EVERY: Duration = Duration::from_millis(400);
const STATUS_EVERY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(50);

pub struct Options {
    pub directory: PathBuf,
    /// A file that has not changed for this long is taken to be complete.
    pub run_idle: Duration,
    pub exit_when_idle: Option<Duration>,
    pub strict: bool,
    pub converter: Option<Converter>,
}

/// What the loop and its attempts share.
pub struct Watch {
    options: Options,
    pipeline: Pipeline,
    peptides: Peptides,
    store: Store,
    board: Board,
    stopping: Arc<AtomicBool>,
    converters: Arc<Semaphore>,
}

/// One kind of background work, of which one piece is under way at a time.
struct Chore<T> {
    running: Option<(Instant, JoinHandle<Result<T>>)>,
    due: Instant,
    every: Duration,
}

impl Watch {
    pub fn new(options: Options, pipeline: Pipeline, peptides: Peptides, store: Store, voice: Voice) -> Result<Self> {
        let board = Board::new(store.records()?, voice);
        store.results_folder().iter().for_each(|folder| vendor::remove_conversions(folder.path()));
        let converters = Arc::new(Semaphore::new(vendor::MAX_CONVERTERS));
        Ok(Self { options, pipeline, peptides, store, board, stopping: Arc::default(), converters })
    }

    /// Goes on until it is interrupted or idle, and says whether any run that it read is damaged.
    pub async fn run(self, interrupted: impl Future<Output = ()>) -> Result<bool> {
        let watch = Arc::new(self);
        let (mut schedule, mut interrupted) = (Schedule::new(&watch), pin!(interrupted));
        let (mut scan, mut status) = (Chore::<Listing>::new(SCAN_EVERY), Chore::new(STATUS_EVERY));
        let mut summary = Chore::new(STATUS_EVERY);
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let ended = loop {
            tokio::select! {
                () = &mut interrupted => break Ok(()),
                done = schedule.attempt_ends() => if let Err(fatal) = done { break Err(fatal) },
                listing = scan.ends() => schedule.update(listing),
                done = status.ends() => watch.board.trouble("status", done.err()),
                done = summary.ends() => watch.board.trouble("summary", done.err()),
                _ = ticks.tick() => {}
            }
            schedule.start_attempts();
            scan.start(|| {
                blocking(watch.clone(), |watch| scan::list(&watch.options.directory, watch.options.converter.is_some()))
            });
            status.start(|| blocking(watch.clone(), |watch| watch.board.publish(&watch.store)));
            if watch.board.is_summary_stale() {
                summary.start(|| watch.clone().summarize(false));
            }
            if watch.options.exit_when_idle.is_some_and(|idle| schedule.has_been_idle_for(idle)) {
                break Ok(());
            }
        };

        watch.stopping.store(true, Relaxed);
        let ended = ended.and(schedule.drain().await);
        status.finish().await;
        summary.finish().await;
        watch.board.publish(&watch.store)?;
        ended?;
        watch.store.finish().await?;
        watch.clone().summarize(true).await?;
        match schedule.failure().filter(|_| watch.options.exit_when_idle.is_some()) {
            Some(failure) => Err(anyhow!("not everything was searched: {failure}")),
            None => Ok(watch.board.has_damage()),
        }
    }

    /// Brings the folder's tables up to date. The last time, their report takes the place of the live page.
    async fn summarize(self: Arc<Self>, with_report: bool) -> Result<()> {
        let (latest, mark) = self.board.latest_ended();
        if let Some(summary) = self.store.summarize_latest(latest, with_report).await?.filter(|_| with_report) {
            self.board.say(summary);
        }
        self.board.summarized(mark);
        Ok(())
    }
}

/// Refuses a directory that is not there to begin with, which is more likely a typing error than a lost share.
pub fn check_directory(directory: &Path) -> Result<()> {
    ensure!(directory.is_dir(), "cannot watch {}: it is not a folder", directory.display());
    Ok(())
}

/// Work that may wait on a share or a disk.
async fn blocking<S, T>(state: S, work: impl FnOnce(S) -> Result<T> + Send + 'static) -> Result<T>
where
    S: Send + 'static,
    T: Send + 'static,
{
    tokio::task::spawn_blocking(|| work(state)).await?
}

impl<T: Send + 'static> Chore<T> {
    fn new(every: Duration) -> Self {
        Self { running: None, due: Instant::now(), every }
    }

    fn start<F: Future<Output = Result<T>> + Send + 'static>(&mut self, work: impl FnOnce() -> F) {
        let now = Instant::now();
        if self.running.is_none() && now >= self.due {
            self.running = Some((now, tokio::spawn(work())));
        }
    }

    async fn ends(&mut self) -> Result<T> {
        let Some((started, task)) = &mut self.running else { return std::future::pending().await };
        let (started, done) = (*started, task.await);
        // Slow work, such as listing a large share, takes at most a third of the time.
        (self.running, self.due) = (None, started + self.every.max(3 * started.elapsed()));
        done?
    }

    /// Its outcome does not matter, since the work is about to be done once more.
    async fn finish(self) {
        if let Some((_, task)) = self.running {
            task.await.ok();
        }
    }
}
