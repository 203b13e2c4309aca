//! Where a watch's rows go: a results folder that outlasts it, or a stream that does not.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result};
use tokio::sync::Mutex;

use super::{
    blocking,
    claim::claim,
    parts::Parts,
    record::{self, Phase, Progress, Record},
};
use crate::{
    database::Database,
    formats::spectra::run_name,
    measure::Measured,
    pipeline::{Pipeline, Searched, workers::Workers, writer::Writer},
    quant, report,
    results::folder::{Folder, RUN_RECORD},
    spectrum::Skipped,
    summarize::recent,
    summary::Summary,
    table::{self, Part, writer::Stamp},
};

pub enum Store {
    Folder(Arc<Results>),
    Stream(Box<Mutex<Option<Writer>>>),
}

pub struct Results {
    folder: Folder,
    stamp: Stamp,
    pipeline: Pipeline,
    /// Where merges and summaries run, one at a time. They take seconds, and must not have the only worker.
    housekeeper: Mutex<Workers>,
    _lock: File,
}

impl Store {
    /// Takes a folder, new or from an earlier watch with the same settings and the same proteins.
    pub fn folder(path: &Path, pipeline: &Pipeline, stamp: Stamp, database: &Database, force: bool) -> Result<Self> {
        let (folder, _lock) = claim(path, &stamp, database.fingerprint(), force)?;
        folder.create_part_folders()?;
        folder.remove_unfinished_parts()?;
        let catalogue = folder.catalogue(database.fingerprint());
        if !catalogue.exists() {
            database.write_proteins(&catalogue, &stamp)?;
        }
        quant::keep_inputs(&pipeline.settings, &folder)?;
        let workers = if pipeline.workers.threads() > 1 { pipeline.workers.clone() } else { Workers::start(1)? };
        let (pipeline, housekeeper) = (pipeline.clone(), Mutex::new(workers));
        Ok(Self::Folder(Arc::new(Results { folder, stamp, pipeline, housekeeper, _lock })))
    }

    pub fn stream(writer: Writer) -> Self {
        Self::Stream(Box::new(Mutex::new(Some(writer))))
    }

    pub(super) fn results_folder(&self) -> Option<&Folder> {
        self.results().map(|results| &results.folder)
    }

    /// How long rows are gathered before they are committed.
    pub(super) fn patience(&self) -> Duration {
        Duration::from_millis(if self.results().is_some() { 800 } else { 0 })
    }

    /// The runs of earlier watches, with whatever a crash left half done put right.
    pub(super) fn records(&self) -> Result<Vec<Record>> {
        let Some(results) = self.results() else { return Ok(Vec::new()) };
        let paths = results.folder.run_folders()?.into_iter().map(|home| home.join(RUN_RECORD));
        let read = |path: PathBuf| {
            let record = fs::read(&path).map_err(Into::into).and_then(|text| record::from_json(&text));
            let mut record: Record = record.with_context(|| format!("cannot read {}", path.display()))?;
            match record.phase {
                Phase::Open => results.recover(&mut record)?,
                Phase::Replaced => drop(results.parts(&record).set_aside()?),
                Phase::Ended { .. } => {}
            }
            Ok(record)
        };
        paths.filter(|path| path.exists()).map(read).collect()
    }

    pub(super) async fn save(&self, record: &Record) -> Result<()> {
        self.on_disk(record, |results, record| results.parts(&record).save(&record)).await.map(drop)
    }

    /// Clears away what a failed attempt on an open run left, and takes its progress from its parts.
    pub(super) async fn recover(&self, record: &mut Record) -> Result<()> {
        let recovered = self.on_disk(record, |results, mut record| results.recover(&mut record).map(|()| record));
        if let Some(recovered) = recovered.await? {
            *record = recovered;
        }
        Ok(())
    }

    /// Makes the rows visible that take the run from its record's progress to this one.
    pub(super) async fn commit(&self, record: &Record, batch: Searched, progress: Progress) -> Result<()> {
        match self {
            Self::Stream(writer) => writer.lock().await.as_mut().context("the stream has ended")?.write(batch).await,
            Self::Folder(results) => {
                let (parts, layout) = (results.parts(record), results.pipeline.layout.clone());
                let from = record.progress.next_index;
                let commit = move || parts.commit(from, &Part::ALL.map(|part| batch.table(part, &layout)), &progress);
                results.pipeline.workers.run(commit).await
            }
        }
    }

    /// Merges and summarizes a run whose record says that it has ended, and only then saves that record.
    pub(super) async fn close(
        &self,
        record: &Record,
        cut: Option<Skipped>,
        left_open: Measured,
    ) -> Result<Option<Summary>> {
        let record = record.clone();
        self.housekeep(move |results| {
            let (parts, run) = (results.parts(&record), run_name(&record.source));
            let last_rows = [
                (Part::Skipped, table::skipped::batch(&record.source, &run, cut.as_slice())),
                (Part::Reporters, table::reporters::batch(&record.source, &run, &left_open.reporters)),
                (Part::Features, table::features::batch(&record.source, &run, &left_open.features)),
            ];
            parts.close(&record.progress, &last_rows)?;
            let summary = recent::summarize_run(&record.name(), &parts.closed(&record.progress))?;
            parts.save(&record).map(|()| summary)
        })
        .await
    }

    /// Takes the rows of a run whose record says that it was replaced out of the results, and says where they are.
    pub(super) async fn set_aside(&self, record: &Record) -> Result<Option<PathBuf>> {
        self.save(record).await?;
        self.on_disk(record, |results, record| results.parts(&record).set_aside()).await
    }

    pub(super) async fn summarize_latest(
        &self,
        newest_first: Vec<Record>,
        with_report: bool,
    ) -> Result<Option<Summary>> {
        self.housekeep(move |results| {
            let runs = newest_first.iter().map(|record| results.parts(record).closed(&record.progress));
            let (parts, summary) = recent::summarize_latest(&results.folder, runs)?;
            if with_report {
                report::write(&parts, results.folder.path(), &summary)?;
            }
            Ok(summary)
        })
        .await
    }

    pub(super) async fn finish(&self) -> Result<()> {
        let Self::Stream(writer) = self else { return Ok(()) };
        writer.lock().await.take().context("the stream has ended")?.finish().await
    }

    fn results(&self) -> Option<&Arc<Results>> {
        if let Self::Folder(results) = self { Some(results) } else { None }
    }

    async fn on_disk<T: Send + 'static>(
        &self,
        record: &Record,
        work: fn(&Results, Record) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(results) = self.results() else { return Ok(None) };
        blocking((results.clone(), record.clone()), move |(results, record)| work(&results, record).map(Some)).await
    }

    async fn housekeep<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Results) -> Result<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let Some(results) = self.results() else { return Ok(None) };
        let (housekeeper, results) = (results.housekeeper.lock().await, results.clone());
        housekeeper.run(move || work(&results).map(Some)).await
    }
}

impl Results {
    fn parts(&self, record: &Record) -> Parts {
        Parts::new(&self.folder, record, &self.stamp)
    }

    fn recover(&self, record: &mut Record) -> Result<()> {
        record.progress = self.parts(record).recover()?.unwrap_or_default();
        Ok(())
    }
}
