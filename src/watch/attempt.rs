//! Takes one run as far as its file goes: probes it, searches what is new, commits the rows, and closes it.

use std::{
    collections::VecDeque,
    io::Read,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

use anyhow::{Context, Result, anyhow, bail};
use futures::StreamExt;

use super::{
    Watch, blocking,
    content::{self, Cut, Gauge, Gauged, Growing},
    probe::{Seen, Verdict, probe},
    record::{Phase, Record},
    vendor::{self, Plan},
};
use crate::{
    formats::spectra::convert,
    pipeline::{Input, Searched, Spectra},
    spectrum::{Reason, Skipped},
};

/// The median mass error is of this many of the latest confident matches, so that a drift shows.
const RECENT_MATCHES: usize = 1000;
/// Bounds the memory of rows that wait for their commit.
const MAX_GATHERED_SPECTRA: usize = 4096;
/// A run's damage past this many places is only counted.
const DAMAGE_SHOWN: u64 = 5;

/// When a file should be looked at again.
pub enum Next {
    OnChange,
    /// It has not been searched, but nothing would come of trying before it changes or the watch is restarted.
    Shelved,
    At(Instant),
}

/// A failure that no retry would mend, and that ends the watch.
#[derive(Debug)]
pub struct Fatal(pub anyhow::Error);

impl std::fmt::Display for Fatal {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}", self.0)
    }
}

impl std::error::Error for Fatal {}

struct Attempt<'a> {
    watch: &'a Watch,
    record: Record,
    gauge: Gauge,
    gathered: Option<Searched>,
    errors_ppm: VecDeque<f64>,
}

/// With no file, an open run is closed with the rows that it has.
pub async fn attempt(watch: Arc<Watch>, key: String, file: Option<Seen>, gauge: Gauge) -> Result<Next> {
    let (shared, watch, mut earlier) = (watch.clone(), &*watch, watch.board.record(&key));
    if let Some(open) = earlier.as_mut().filter(|record| record.phase == Phase::Open) {
        watch.store.recover(open).await?;
    }
    let begin = |record| Attempt { watch, record, gauge, gathered: None, errors_ppm: VecDeque::new() };
    let Some(file) = file else {
        watch.board.warn(format!("{key} has gone before its end. Its rows so far are kept."));
        return begin(earlier.context("the run has no record")?).close(None, None).await;
    };
    let verdict =
        blocking((shared, file.clone(), earlier.clone()), |(watch, file, earlier)| match file.found.is_vendors {
            true => vendor::probe(&watch, &file, earlier.as_ref()),
            false => Ok(probe(&file, earlier.as_ref(), &watch.stopping)?),
        });
    let verdict = match verdict.await {
        _ if watch.stopping.load(Relaxed) => return Ok(Next::OnChange),
        verdict => verdict.with_context(|| format!("cannot read {}", file.found.path.display()))?,
    };
    match (verdict, earlier) {
        (Verdict::Wait(until), _) => Ok(Next::At(until)),
        (Verdict::Acquiring, _) => {
            watch.board.say(format!("{key}: waiting for its acquisition to end"));
            Ok(Next::Shelved)
        }
        (Verdict::Unchanged, Some(mut record)) => {
            record.phase = Phase::Ended { file: Some(file.found.version), cut: record.cut().map(Into::into) };
            watch.store.save(&record).await?;
            watch.board.touch(&record);
            Ok(Next::OnChange)
        }
        (Verdict::Replaced, Some(record)) => retire(watch, record).await,
        (verdict, earlier) => {
            let mut attempt = begin(earlier.unwrap_or_else(|| watch.board.new_record(&file.found.source)));
            attempt.open().await?;
            match verdict {
                Verdict::NotSpectra(detail) => {
                    let cut = Skipped { index: 0, id: String::new(), reason: Reason::Damaged, detail };
                    attempt.close(Some(&file), Some(cut)).await
                }
                Verdict::Vendor(plan) => attempt.search_vendors(&file, plan).await,
                verdict => {
                    let spectra = attempt.content(&file, matches!(verdict, Verdict::Follow));
                    attempt.search(&file, spectra).await
                }
            }
        }
    }
}

async fn retire(watch: &Watch, mut record: Record) -> Result<Next> {
    record.phase = Phase::Replaced;
    let rows = match watch.store.set_aside(&record).await? {
        Some(aside) => format!("Its old rows have moved to {}", aside.display()),
        None => "Its new rows have `#` and a number after their source".into(),
    };
    watch.board.warn(format!("{} was replaced or has shrunk, and is searched anew. {rows}.", record.source));
    watch.board.update(&record, None);
    Ok(Next::At(Instant::now()))
}

impl Attempt<'_> {
    async fn open(&mut self) -> Result<()> {
        let (store, record) = (&self.watch.store, &mut self.record);
        let had_ended = std::mem::replace(&mut record.phase, Phase::Open) != Phase::Open;
        if record.progress.next_index == 0 {
            record.tolerances = None;
        }
        self.watch.board.update(record, None);
        store.save(record).await?;
        if had_ended {
            store.recover(record).await?;
        }
        let from = record.progress.next_index;
        let doing = if from == 0 { "searching".into() } else { format!("going on from spectrum {from}") };
        self.watch.board.say(format!("{}: {doing}", record.source));
        Ok(())
    }

    /// A run that was refused or not converted is closed without its file, so that a restart tries it again.
    async fn search_vendors(self, file: &Seen, plan: Plan) -> Result<Next> {
        match plan.spectra(self.watch, file, &self.gauge).await {
            Ok(spectra) => self.search(file, spectra).await,
            Err(_) if self.watch.stopping.load(Relaxed) || convert::is_stopped() => Ok(Next::Shelved),
            Err(error) => {
                let (index, detail) = (self.record.progress.next_index, error.root_cause().to_string());
                let cut = Skipped { index, id: String::new(), reason: Reason::Damaged, detail };
                self.close(None, Some(cut)).await.map(|_| Next::Shelved)
            }
        }
    }

    async fn search(mut self, file: &Seen, spectra: Spectra) -> Result<Next> {
        let (watch, started) = (self.watch, Instant::now());
        let mut batches = watch.pipeline.search(vec![self.input(spectra)]);
        // When the gathered rows are to be committed, and the earliest that their bytes can have arrived.
        let mut waiting: Option<(Instant, Instant)> = None;
        let failure = loop {
            let due = tokio::time::sleep_until(waiting.map_or(started, |times| times.0).into());
            let is_due = tokio::select! {
                biased;
                () = due, if waiting.is_some() => true,
                batch = batches.next() => match batch {
                    None => break None,
                    Some(Err(error)) => break Some(error),
                    // Tolerances from a first part that was cut off are not those of the run.
                    Some(Ok(_)) if self.record.tolerances.is_none() && self.gauge.read().cut.is_some() => break None,
                    Some(Ok(batch)) => {
                        let arrived = self.gauge.read().caught_up.unwrap_or(started);
                        waiting.get_or_insert((Instant::now() + watch.store.patience(), arrived));
                        self.gather(batch).await? >= MAX_GATHERED_SPECTRA
                    }
                },
            };
            if is_due {
                self.commit(waiting.take().map(|times| times.1)).await?;
            }
        };
        self.commit(waiting.map(|times| times.1)).await?;
        let cut = self.gauge.read().cut.clone();
        match (cut, failure) {
            (Some(Cut::Stopped), _) => Ok(Next::OnChange),
            (Some(Cut::Changed), _) => Ok(Next::At(file.settled_at.max(Instant::now() + super::SCAN_EVERY))),
            (Some(Cut::Failed(cause)), _) => bail!("cannot read {}: {cause}", file.found.path.display()),
            (None, Some(failure)) => Err(failure),
            (None, None) => {
                self.record.progress.prefix = self.gauge.read().prefix;
                let cut = self.gathered.as_mut().and_then(|held| held.skipped.pop());
                self.close(Some(file), cut).await
            }
        }
    }

    fn content(&self, file: &Seen, follow: bool) -> Spectra {
        let watch = self.watch;
        let (file, gauge, stopping) = (file.clone(), self.gauge.clone(), watch.stopping.clone());
        let idle = watch.options.run_idle;
        Spectra::arriving(move || {
            let content: Box<dyn Read + Send> = match follow {
                true => Box::new(Growing::new(&file.found.path, file.found.version.bytes, file.idle_at, idle)),
                false => content::open(&file.found.path)?.0,
            };
            Ok(Box::new(Gauged::new(content, &gauge, &stopping)))
        })
    }

    fn input(&self, spectra: Spectra) -> Input {
        let (watch, record) = (self.watch, &self.record);
        let (choice, first_index) = (record.tolerances.clone(), record.progress.next_index);
        let mut input = Input::new(&record.source, spectra, watch.peptides.clone());
        // A stream cannot take back the rows of a file that was replaced.
        if watch.store.results_folder().is_none() && watch.board.was_replaced(&record.source) {
            input.source = format!("{}#{}", record.source, record.number);
        }
        Input { choice, first_index, ..input }
    }

    /// Returns how many spectra are waiting.
    async fn gather(&mut self, batch: Searched) -> Result<usize> {
        if self.record.tolerances.is_none() {
            self.record.tolerances = Some(batch.run.choice.clone());
            self.watch.store.save(&self.record).await?;
            batch
                .run
                .choice
                .reasons
                .iter()
                .for_each(|choice| self.watch.board.say(format!("{}: {choice}", self.record.source)));
        }
        let gathered = self.gathered.get_or_insert_with(|| Searched::empty(&batch.run));
        gathered.append(batch);
        Ok(gathered.spectra.len())
    }

    /// Commits what has been gathered, but for damage in the last place: that may only be where the reading stopped.
    async fn commit(&mut self, arrived: Option<Instant>) -> Result<()> {
        let Some(mut batch) = self.gathered.take() else { return Ok(()) };
        let last_searched = batch.spectra.last().map(|spectrum| spectrum.index);
        let held = batch.skipped.pop_if(|last| last.reason == Reason::Damaged && Some(last.index) > last_searched);
        let left_open = std::mem::take(&mut batch.left_open);
        self.gathered = Some(Searched { skipped: Vec::from_iter(held), left_open, ..Searched::empty(&batch.run) });
        let Some(last) = last_searched.max(batch.skipped.last().map(|skipped| skipped.index)) else { return Ok(()) };

        let mut progress = self.record.progress.clone();
        (progress.next_index, progress.prefix) = (last + 1, self.gauge.read().prefix);
        progress.spectra += batch.spectra.len() as u64;
        for best in batch.confident() {
            progress.confident += 1;
            self.errors_ppm.push_front(best.mass_error_ppm);
            self.errors_ppm.truncate(RECENT_MATCHES);
        }
        progress.median_mass_error_ppm = median(&self.errors_ppm).or(progress.median_mass_error_ppm);
        for damaged in batch.skipped.iter().filter(|skipped| skipped.reason == Reason::Damaged) {
            progress.damaged += 1;
            self.report(damaged, progress.damaged <= DAMAGE_SHOWN)?;
        }
        let committed = self.watch.store.commit(&self.record, batch, progress.clone()).await;
        committed
            .map_err(|error| if self.watch.store.results_folder().is_some() { error } else { Fatal(error).into() })?;
        self.record.progress = progress;
        self.watch.board.update(&self.record, arrived.map(|arrived| arrived.elapsed()));
        Ok(())
    }

    async fn close(mut self, file: Option<&Seen>, cut: Option<Skipped>) -> Result<Next> {
        let (board, record) = (&self.watch.board, &mut self.record);
        record.phase =
            Phase::Ended { file: file.map(|file| file.found.version), cut: cut.as_ref().map(Skipped::damage) };
        cut.iter().try_for_each(|cut| self.report(cut, true))?;
        let left_open = self.gathered.take().map(|held| held.left_open).unwrap_or_default();
        let summary = self.watch.store.close(&self.record, cut, left_open).await?;
        board.update(&self.record, None);
        board.announce_end(&self.record, summary);
        Ok(Next::OnChange)
    }

    fn report(&self, damaged: &Skipped, is_shown: bool) -> Result<()> {
        let message = format!("{}: {}", self.record.source, damaged.damage());
        if self.watch.options.strict {
            bail!(Fatal(anyhow!(message)));
        }
        if is_shown {
            self.watch.board.warn(message);
        }
        Ok(())
    }
}

fn median(values: &VecDeque<f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values.iter().copied());
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
