//! What the operator sees: each run's state on the terminal, in `_status.json` and in `report.html`.

use std::{
    collections::{BTreeMap, HashMap},
    fmt::Display,
    sync::{Mutex, MutexGuard},
    time::{Duration, SystemTime},
};

use anyhow::Result;
use serde::Serialize;

use super::{
    parts::Parts,
    record::{Phase, Record, VERSION},
    scan::{Version, key},
    store::Store,
};
use crate::{
    formats::spectra::run_name,
    report,
    results::folder::{Folder, REPORT, STATUS},
    summarize::recent::MAX_RUNS,
    summary::{Summary, poor_run_warning},
    table::{Part, features, staged::StagedFile, writer::Stamp},
};

/// How a watch speaks.
pub struct Voice {
    /// Lines that start with `warning:` are warnings.
    pub say: Box<dyn Fn(String) + Send + Sync>,
    /// A line for each run in progress, in place of those shown before.
    pub show: Box<dyn Fn(String) + Send + Sync>,
}

/// Every run's record, as last committed.
pub struct Board {
    state: Mutex<State>,
    voice: Voice,
}

#[derive(Default)]
struct State {
    runs: BTreeMap<u64, Entry>,
    /// The number of the run that has each key now.
    numbers: HashMap<String, u64>,
    last_number: u64,
    /// Failures that belong to no run, by what failed.
    troubles: BTreeMap<&'static str, String>,
    is_published: bool,
    /// How often a run has ended or been replaced, and how often it had when the tables were last made.
    endings: u64,
    summarized_endings: u64,
}

struct Entry {
    record: Record,
    lag: Option<Duration>,
    failure: Option<String>,
    /// None until it has been looked for, and then None within for a run without MS1 features.
    peak_width_s: Option<Option<f64>>,
    /// Whether this process has read it.
    is_fresh: bool,
}

#[derive(Serialize)]
struct Status {
    version: u32,
    updated: String,
    warnings: Vec<String>,
    runs: Vec<RunStatus>,
}

#[derive(Serialize)]
struct RunStatus {
    source: String,
    run: String,
    state: &'static str,
    spectra: u64,
    confident: u64,
    damaged: u64,
    median_mass_error_ppm: Option<f64>,
    peak_width_s: Option<f64>,
    lag_s: Option<f64>,
    message: Option<String>,
    report: Option<String>,
}

impl Board {
    pub fn new(records: Vec<Record>, voice: Voice) -> Self {
        let board = Self { state: Mutex::default(), voice };
        records.iter().for_each(|record| board.update(record, None));
        board.state().runs.values_mut().for_each(|entry| entry.is_fresh = false);
        board
    }

    pub fn say(&self, text: impl Display) {
        (self.voice.say)(text.to_string());
    }

    pub fn warn(&self, text: impl Display) {
        self.say(format!("warning: {text}"));
    }

    pub fn announce_end(&self, record: &Record, summary: Option<Summary>) {
        self.say(RunStatus::of(&self.state().runs[&record.number]));
        let (confident, spectra) = (record.progress.confident as usize, record.progress.spectra as usize);
        let confident = summary.map_or(confident, |summary| summary.confident.psms.max(confident));
        poor_run_warning(&record.source, confident, spectra).iter().for_each(|warning| self.warn(warning));
    }

    /// Reports a failure when it begins or changes, and not each time that it happens.
    pub fn trouble(&self, what: &'static str, error: Option<anyhow::Error>) {
        let (mut state, message) = (self.state(), error.map(|error| format!("{error:#}")));
        if state.troubles.get(what) != message.as_ref() {
            state.is_published = false;
            state.troubles.remove(what);
            message.iter().for_each(|message| self.warn(format!("{message}. It will be tried again.")));
            state.troubles.extend(message.map(|message| (what, message)));
        }
    }

    pub fn new_record(&self, source: &str) -> Record {
        let mut state = self.state();
        state.last_number += 1;
        Record::new(state.last_number, source)
    }

    /// The run that has this key, unless its file has been replaced.
    pub fn record(&self, key: &str) -> Option<Record> {
        let state = self.state();
        state.numbers.get(key).map(|number| state.runs[number].record.clone())
    }

    pub fn has_searched(&self, key: &str, version: Version) -> bool {
        self.record(key)
            .is_some_and(|record| matches!(record.phase, Phase::Ended { file, .. } if file == Some(version)))
    }

    pub fn was_replaced(&self, source: &str) -> bool {
        self.state().runs.values().any(|entry| entry.record.phase == Phase::Replaced && entry.record.source == source)
    }

    pub fn open_keys(&self) -> Vec<String> {
        let state = self.state();
        let open = state.numbers.iter().filter(|(_, number)| !state.runs[number].record.has_ended());
        open.map(|(key, _)| key.clone()).collect()
    }

    pub fn update(&self, record: &Record, lag: Option<Duration>) {
        let (mut state, key) = (self.state(), key(&record.source));
        if record.phase != Phase::Replaced {
            state.numbers.insert(key.into(), record.number);
        } else if state.numbers.get(key) == Some(&record.number) {
            state.numbers.remove(key);
        }
        state.last_number = state.last_number.max(record.number);
        state.endings += u64::from(record.phase != Phase::Open);
        state.is_published = false;
        let lag = lag.or(state.runs.get(&record.number).and_then(|entry| entry.lag));
        state.runs.insert(
            record.number,
            Entry { record: record.clone(), lag, failure: None, peak_width_s: None, is_fresh: true },
        );
    }

    /// Takes a record that differs only in the version of its file.
    pub fn touch(&self, record: &Record) {
        let mut state = self.state();
        state.runs.entry(record.number).and_modify(|entry| (entry.record, entry.failure) = (record.clone(), None));
        state.is_published = false;
    }

    pub fn fail(&self, key: &str, message: &str) {
        let state = &mut *self.state();
        if let Some(entry) = state.numbers.get(key).and_then(|number| state.runs.get_mut(number)) {
            (entry.failure, state.is_published) = (Some(message.into()), false);
        }
    }

    pub fn has_damage(&self) -> bool {
        self.state().runs.values().any(|entry| entry.is_fresh && entry.record.is_damaged())
    }

    pub fn is_summary_stale(&self) -> bool {
        let state = self.state();
        state.endings != state.summarized_endings
    }

    /// One more run than the folder's tables can take, newest first, and the mark to give to `summarized`.
    pub fn latest_ended(&self) -> (Vec<Record>, u64) {
        let state = self.state();
        let ended = state.runs.values().rev().map(|entry| &entry.record).filter(|record| record.has_ended());
        (ended.take(MAX_RUNS + 1).cloned().collect(), state.endings)
    }

    pub fn summarized(&self, mark: u64) {
        self.state().summarized_endings = mark;
    }

    /// Shows and writes the status, if it has changed.
    pub fn publish(&self, store: &Store) -> Result<()> {
        store.results_folder().into_iter().for_each(|folder| self.measure_peak_widths(folder));
        let mut state = self.state();
        if std::mem::replace(&mut state.is_published, true) {
            return Ok(());
        }
        let status = Status {
            version: VERSION,
            updated: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            warnings: state.troubles.values().cloned().collect(),
            runs: state.runs.values().map(RunStatus::of).collect(),
        };
        drop(state);
        let open = status.runs.iter().filter(|run| run.state == "searching").take(10).map(|run| format!("\n  {run}"));
        (self.voice.show)(format!("watching; runs so far: {}{}", status.runs.len(), String::from_iter(open)));
        let Some(folder) = store.results_folder() else { return Ok(()) };
        // Programs wait on the status, so it comes last. It is written even if the page fails, and then tells of that.
        let page = report::write_live(folder, &status);
        StagedFile::write(&folder.path().join(STATUS), &serde_json::to_vec_pretty(&status)?)
            .and(page)
            .inspect_err(|_| self.state().is_published = false)
    }

    /// Reads the features of each ended run once, as far back as the page's trends go.
    fn measure_peak_widths(&self, folder: &Folder) {
        loop {
            let state = self.state();
            let ended = state.runs.values().rev().filter(|entry| entry.record.has_ended());
            let next = ended.take(report::TREND_RUNS).find(|entry| entry.peak_width_s.is_none());
            let Some(record) = next.map(|entry| entry.record.clone()) else { return };
            drop(state);
            let parts = Parts::new(folder, &record, &Stamp::default()).closed(&record.progress);
            // The run's summary reads the same parts, and reports any fault in them.
            let width_s = features::median_width_s(parts.of(Part::Features)).ok().flatten();
            let mut state = self.state();
            state.is_published &= width_s.is_none();
            state.runs.entry(record.number).and_modify(|entry| entry.peak_width_s = Some(width_s));
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("nothing panics with the lock held")
    }
}

impl RunStatus {
    fn of(Entry { record, lag, failure, peak_width_s, .. }: &Entry) -> Self {
        let report = Folder::run_tables(&record.name()).join(REPORT).to_string_lossy().replace('\\', "/");
        Self {
            source: record.source.clone(),
            run: run_name(&record.source),
            state: match record.phase {
                _ if failure.is_some() => "retrying",
                Phase::Open => "searching",
                Phase::Ended { .. } if record.is_damaged() => "damaged",
                Phase::Ended { .. } => "done",
                Phase::Replaced => "replaced",
            },
            spectra: record.progress.spectra,
            confident: record.progress.confident,
            damaged: record.progress.damaged + u64::from(record.cut().is_some()),
            median_mass_error_ppm: record.progress.median_mass_error_ppm,
            peak_width_s: peak_width_s.flatten(),
            lag_s: lag.map(|lag| lag.as_millis() as f64 / 1000.0),
            message: failure.clone().or(record.cut().map(Into::into)),
            report: record.has_ended().then_some(report),
        }
    }
}

impl Display for RunStatus {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}: {}, {} spectra, {} confident", self.source, self.state, self.spectra, self.confident)?;
        self.median_mass_error_ppm.iter().try_for_each(|ppm| write!(f, ", median mass error {ppm:.1} ppm"))?;
        self.lag_s.iter().try_for_each(|lag| write!(f, ", lag {lag:.1} s"))
    }
}
