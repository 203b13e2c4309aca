//! Decides which files to attempt, and when.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use anyhow::Result;
use futures::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};

use super::{
    Watch,
    attempt::{Fatal, Next, attempt},
    content::Gauge,
    probe::Seen,
    scan::{Found, Listing, Version},
};

/// A file is not trusted to be whole until it has been seen unchanged for this long.
const SETTLING: Duration = Duration::from_millis(1200);
/// Each open run has a thread, and may hold its first part in memory.
const MAX_OPEN: usize = 128;
/// A backlog is worked off a few runs at a time. A file that is seen to grow need not wait behind it.
const MAX_BUSY: usize = 2;
const MAX_BUSY_FOR_GROWING: usize = 16;
/// The wait after a failure doubles from the first of these to the second.
const RETRY: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(30));

pub struct Schedule {
    watch: Arc<Watch>,
    /// All of these maps are by the run's key.
    files: HashMap<String, Seen>,
    /// Runs that need an attempt, and the earliest time for it.
    pending: HashMap<String, Instant>,
    running: HashMap<String, Gauge>,
    /// The last failure of a run, and how long it was then made to wait.
    failures: BTreeMap<String, (String, Duration)>,
    attempts: FuturesUnordered<BoxFuture<'static, (String, Result<Next>)>>,
    coming: BTreeMap<String, Version>,
    listing_failure: Option<String>,
    has_told_of_converters: bool,
    changed_at: Instant,
    listed_at: Option<Instant>,
}

impl Schedule {
    pub fn new(watch: &Arc<Watch>) -> Self {
        let now = Instant::now();
        Self {
            watch: watch.clone(),
            files: HashMap::new(),
            // If its file has gone, an open run is closed once that has had time to come back.
            pending: watch.board.open_keys().into_iter().map(|key| (key, now + watch.options.run_idle)).collect(),
            running: HashMap::new(),
            failures: BTreeMap::new(),
            attempts: FuturesUnordered::new(),
            coming: BTreeMap::new(),
            listing_failure: None,
            has_told_of_converters: false,
            changed_at: now,
            listed_at: None,
        }
    }

    pub fn update(&mut self, listing: Result<Listing>) {
        let now = Instant::now();
        self.listed_at = Some(now);
        let trouble = match listing {
            Err(error) => Some(error),
            Ok(Listing { runs, coming, trouble, unconverted }) => {
                if let Some(source) = unconverted.filter(|_| !self.has_told_of_converters) {
                    self.has_told_of_converters = true;
                    self.watch.board.warn(format!("{source} and files like it are passed over without --convert."));
                }
                self.files.retain(|key, _| runs.contains_key(key));
                runs.into_iter().for_each(|(key, found)| self.see(key, found, now));
                if coming != self.coming {
                    (self.coming, self.changed_at) = (coming, now);
                }
                trouble
            }
        };
        self.listing_failure = trouble.as_ref().map(|error| format!("{error:#}"));
        self.watch.board.trouble("directory", trouble);
    }

    fn see(&mut self, key: String, found: Found, now: Instant) {
        let before = self.files.get(&key);
        if before.is_some_and(|before| before.found == found) {
            return;
        }
        // A share's clock may be wrong, so it is believed only of a file that has not been seen to change.
        let modified = SystemTime::UNIX_EPOCH + Duration::from_nanos(found.version.modified_ns);
        let age = modified.elapsed().ok().filter(|_| before.is_none()).unwrap_or_default();
        let idle = self.watch.options.run_idle;
        let settled_at = now + SETTLING.min(idle);
        let idle_at = settled_at.max(now + idle.saturating_sub(age));
        if !self.watch.board.has_searched(&key, found.version)
            && (before.is_none() || !self.failures.contains_key(&key))
        {
            self.pending.insert(key.clone(), now);
        }
        self.changed_at = now;
        self.files.insert(key, Seen { found, settled_at, idle_at, has_grown: before.is_some() });
    }

    pub fn start_attempts(&mut self) {
        let now = Instant::now();
        let mut busy = self.running.values().filter(|gauge| !gauge.read().is_waiting).count();
        let due = self.pending.iter().filter(|(key, at)| **at <= now && !self.running.contains_key(*key));
        let mut due = Vec::from_iter(due.map(|(key, _)| (key, self.files.get(key))));
        due.sort_by_key(|(_, file)| Reverse(file.map(|file| (file.has_grown, file.found.version.modified_ns))));
        let due =
            Vec::from_iter(due.into_iter().take(MAX_BUSY_FOR_GROWING).map(|(key, file)| (key.clone(), file.cloned())));
        for (key, file) in due {
            let limit = if file.as_ref().is_some_and(|file| file.has_grown) { MAX_BUSY_FOR_GROWING } else { MAX_BUSY };
            if busy >= limit || self.running.len() >= MAX_OPEN {
                break;
            }
            self.pending.remove(&key);
            if file.is_none() && self.watch.board.record(&key).is_none_or(|record| record.has_ended()) {
                self.failures.remove(&key);
                continue;
            }
            busy += 1;
            let gauge = self.running.entry(key.clone()).or_default().clone();
            let task = tokio::spawn(attempt(self.watch.clone(), key.clone(), file, gauge));
            self.attempts.push(task.map(|done| (key, done.unwrap_or_else(|error| Err(error.into())))).boxed());
        }
    }

    /// Waits for an attempt to end, and plans what follows it. The error is one that ends the watch.
    pub async fn attempt_ends(&mut self) -> Result<()> {
        let Some((key, done)) = self.attempts.next().await else { return std::future::pending().await };
        self.running.remove(&key);
        let failed_before = self.failures.remove(&key);
        match done.map_err(|error| error.downcast::<Fatal>()) {
            Ok(Next::OnChange) => self.look_again_if_changed(key),
            Ok(Next::Shelved) => {}
            Ok(Next::At(time)) => drop(self.pending.entry(key).or_insert(time)),
            Err(Ok(fatal)) => return Err(fatal.0),
            Err(Err(error)) => {
                let wait = failed_before.as_ref().map_or(RETRY.0, |before| RETRY.1.min(2 * before.1));
                let message = format!("{error:#}");
                if failed_before.is_none_or(|before| before.0 != message) {
                    self.watch.board.warn(format!("{key}: {message}. It will be tried again."));
                }
                self.watch.board.fail(&key, &message);
                self.pending.insert(key.clone(), Instant::now() + wait);
                self.failures.insert(key, (message, wait));
            }
        }
        Ok(())
    }

    fn look_again_if_changed(&mut self, key: String) {
        if self.files.get(&key).is_some_and(|file| !self.watch.board.has_searched(&key, file.found.version)) {
            self.pending.insert(key, Instant::now());
        }
    }

    /// Lets the attempts commit what they have in flight.
    pub async fn drain(&mut self) -> Result<()> {
        let mut ended = Ok(());
        while !self.attempts.is_empty() {
            ended = ended.and(self.attempt_ends().await);
        }
        ended
    }

    /// Whether nothing has changed for so long, and nothing is left to do but to retry what has failed.
    pub fn has_been_idle_for(&self, idle: Duration) -> bool {
        self.listed_at.is_some_and(|listed_at| listed_at >= self.changed_at + idle)
            && self.running.is_empty()
            && self.pending.keys().all(|key| self.failures.contains_key(key))
    }

    pub fn failure(&self) -> Option<&str> {
        self.listing_failure.as_deref().or(self.failures.values().next().map(|failure| failure.0.as_str()))
    }
}
