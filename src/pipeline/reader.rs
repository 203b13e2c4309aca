//! The first stage: parses each input, settles its settings, recalibrates it, and cuts its share of the spectra into batches.

use std::{
    future::ready,
    io::{self, Read},
    sync::Arc,
    thread,
};

use anyhow::{Context, Result};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc;

use super::{
    Batch, Channel, Input, Pipeline, Run,
    follower::{Follower, Step, Steps},
    head::Head,
    input::Origin,
    recalibration::Recalibrator,
    relay::Relay,
    stage::WAITING_BATCHES,
    workers::{Turns, contained},
};
use crate::{
    formats::spectra,
    s3::Failure,
    search::Engine,
    settings::Settings,
    setup::digests::Peptides,
    spectrum::{Entry, Spectrum},
};

/// Enough to make the hand-over between threads cheap, and few enough to share out a short run.
pub(super) const BATCH_ENTRIES: usize = 8;
/// How many entries are parsed in one go, and how many may wait to be batched.
const READ_AHEAD: usize = 64;

impl Pipeline {
    pub(super) fn read(&self, inputs: Vec<Input>) -> Channel<Relay<Spectrum>> {
        let pipeline = self.clone();
        let runs = stream::iter(inputs).then(move |input| pipeline.clone().batches(input));
        Channel::fill(WAITING_BATCHES, runs.try_flatten().map_ok(Relay::ready))
    }

    async fn batches(self, input: Input) -> Result<impl Stream<Item = Result<Batch<Spectrum>>> + use<>> {
        let Input { source, spectra, peptides, choice, first_index } = input;
        let mut settings = Settings::clone(&self.settings);
        if matches!(peptides, Peptides::Listed(_)) {
            (settings.setup, settings.precursors) = Default::default();
        }
        // The first shard measures for all.
        let follower = Follower::new(&settings, self.has_side_parts && self.shard.is_first());
        let (mut steps, mut head) = (self.steps(&source, spectra.origin, follower)?.fuse(), Head::default());
        let choice = match choice {
            Some(choice) => choice,
            None => self.set_up(&settings, &peptides, &mut steps, &mut head).await?,
        };
        let settings = settings.with(choice.chemistry.as_ref());
        let recalibrator = Recalibrator::new(&self, &settings, &choice, &peptides).await?;
        let run = self.workers.run(move || {
            let engine = Engine::new(&settings, &choice, peptides.whole(&settings)?, peptides.plain(&settings)?)?;
            Ok(Arc::new(Run { name: spectra::run_name(&source), source, choice, engine }))
        });
        let run = run.await?;

        let mut is_ours = self.shard.dealer();
        let entries = Recalibrator::apply(recalibrator, stream::iter(head.steps).map(Ok).chain(steps));
        let ours = entries.try_filter_map(move |step| {
            ready(Ok(match &step.entry {
                Some(entry) => match (is_ours(entry), entry.index() >= first_index) {
                    (true, true) => Some((step, true)),
                    (false, true) if step.measured.len() > 0 => Some((step, false)),
                    _ => None,
                },
                None => Some((step, true)),
            }))
        });
        let opening = stream::once(ready(Ok(Batch::empty(&run))));
        // A batch is whatever has arrived, so no spectrum waits for the next.
        Ok(opening.chain(ours.ready_chunks(BATCH_ENTRIES).flat_map(move |chunk| stream::iter(batch(&run, chunk)))))
    }

    fn steps(&self, source: &str, origin: Origin, follower: Follower) -> Result<Channel<Step>> {
        match origin {
            Origin::Ready(open) => {
                let workers = self.workers.clone();
                let open = move || open(follower.levels).map(|entries| follower.follow(entries));
                let chunks = stream::once(workers.run(open)).map_ok(move |entries| {
                    let workers = workers.clone();
                    stream::try_unfold(Some(entries), move |entries| workers.run(|| Ok(entries.map(next_chunk))))
                });
                Ok(Channel::fill(READ_AHEAD, chunks.try_flatten().flat_map(unchunked)))
            }
            Origin::Arriving(open) => {
                let (sender, receiver) = mpsc::channel(READ_AHEAD);
                let (turns, failure) = (self.workers.turns.clone(), format!("cannot read spectra from {source}"));
                let read = move || {
                    let parsed =
                        open().and_then(|bytes| turns.during(|| contained(|| parse(bytes, follower, &sender, &turns))));
                    if let Err(error) = parsed {
                        sender.blocking_send(Err(error.context(failure))).ok();
                    }
                };
                thread::Builder::new().name("reader".into()).spawn(read).context("cannot start a thread")?;
                Ok(Channel(receiver))
            }
        }
    }
}

/// Some entries, and the iterator unless it has ended.
fn next_chunk(mut entries: Steps) -> (Vec<Step>, Option<Steps>) {
    let chunk: Vec<Step> = entries.by_ref().take(READ_AHEAD).collect();
    let rest = (chunk.len() == READ_AHEAD).then_some(entries);
    (chunk, rest)
}

fn unchunked(chunk: Result<Vec<Step>>) -> impl Stream<Item = Result<Step>> {
    let (entries, error) = chunk.map_or_else(|error| (Vec::new(), Some(Err(error))), |entries| (entries, None));
    stream::iter(entries.into_iter().map(Ok).chain(error))
}

fn parse(
    bytes: Box<dyn Read + Send>,
    follower: Follower,
    sender: &mpsc::Sender<Result<Step>>,
    turns: &Turns,
) -> Result<()> {
    let (report, failures) = std::sync::mpsc::channel();
    let entries = spectra::from_reader_with(Lending(bytes, turns.clone(), report), follower.levels)?;
    for entry in follower.follow(entries) {
        if let Ok(failure) = failures.try_recv() {
            return Err(failure.into());
        }
        let is_wanted = match sender.try_send(Ok(entry)) {
            Err(mpsc::error::TrySendError::Full(entry)) => turns.lend(|| sender.blocking_send(entry).is_ok()),
            sent => sent.is_ok(),
        };
        if !is_wanted {
            break;
        }
    }
    failures.try_recv().map_or(Ok(()), |failure| Err(failure.into()))
}

/// Gives up the thread's turn on the CPU while it waits for bytes. It also reports a failure of S3, which a parser would
/// take for damage, though another try may read the whole run.
struct Lending(Box<dyn Read + Send>, Turns, std::sync::mpsc::Sender<Failure>);

impl Read for Lending {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.lend(|| self.0.read(buffer)).inspect_err(|error| {
            Failure::behind(error).and_then(|failure| self.2.send(failure).ok());
        })
    }
}

/// The steps, each with whether its entry is this shard's, as a batch, and then any error that came after them.
fn batch(run: &Arc<Run>, entries: Vec<Result<(Step, bool)>>) -> impl Iterator<Item = Result<Batch<Spectrum>>> + use<> {
    let (mut batch, mut failure) = (Batch::empty(run), None);
    for entry in entries {
        match entry {
            Ok((Step { entry: None, measured }, _)) => batch.left_open = measured,
            Ok((Step { measured, .. }, false)) => batch.measured.append(measured),
            Ok((Step { entry: Some(entry), measured }, true)) => {
                batch.measured.append(measured);
                match entry {
                    Entry::Spectrum(spectrum) => batch.spectra.push(spectrum),
                    Entry::Scan(scan) => batch.skipped.push(scan.skipped()),
                    Entry::Skipped(skipped) => batch.skipped.push(skipped),
                }
            }
            Err(error) => failure = Some(Err(error)),
        }
    }
    [Ok(batch)].into_iter().chain(failure)
}
