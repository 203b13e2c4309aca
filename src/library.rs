//! The search as other Rust programs see it.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, anyhow};
use arrow_array::RecordBatch;
use futures::{Stream, StreamExt, TryStreamExt, stream};

use crate::{
    database::Database,
    pipeline::{Input, Pipeline, Searched, Spectra},
    settings,
    setup::digests::Peptides,
    spectrum::Reason,
    table::Part,
};

/// The settings of every stage of a search. The default is what a search uses when it is given none.
#[derive(Clone, Debug)]
pub struct Settings(settings::Settings);

impl Default for Settings {
    fn default() -> Self {
        Self(settings::Settings::auto())
    }
}

impl Settings {
    /// A preset that is built in, such as `high-res` or `low-res`.
    pub fn preset(name: &str) -> Result<Self> {
        settings::Settings::preset(name).map(Self)
    }

    /// Reads the text of a pipeline file. Keys that it leaves out keep their defaults.
    pub fn from_toml(text: &str) -> Result<Self> {
        settings::Settings::from_toml(text).map(Self)
    }

    /// The settings as a pipeline file, with every key.
    pub fn to_toml(&self) -> String {
        self.0.to_toml()
    }
}

/// A digested protein database, with the settings and the threads to search it.
pub struct Search {
    pipeline: Pipeline,
    peptides: Peptides,
    notes: Vec<String>,
}

impl Search {
    /// Reads and digests the proteins, which blocks for a few seconds on a large proteome.
    pub fn new(fasta: &[impl AsRef<Path>], settings: Settings, threads: usize) -> Result<Self> {
        let pipeline = Pipeline::new(settings.0, threads)?;
        let fasta: Vec<PathBuf> = fasta.iter().map(|path| path.as_ref().into()).collect();
        let (candidates, mut notes) = (&pipeline.settings.candidates, Vec::new());
        let database = Database::open(&fasta, None, candidates, threads.max(1), &mut |note| notes.push(note))?;
        let peptides = Peptides::of(Arc::new(database), &pipeline.settings, threads.max(1));
        Ok(Self { pipeline, peptides, notes })
    }

    /// What there is to say of the proteins, such as whose decoys are used, and any warnings.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The matches table with no rows, for its columns.
    pub fn empty_table(&self) -> RecordBatch {
        self.pipeline.layout.batch("", "", &[])
    }

    /// The matches table of one file of spectra, in input order. It must be polled inside a tokio runtime.
    ///
    /// The search runs only a little ahead of the consumer, and stops when the stream is dropped. A damaged spectrum
    /// gives an error and the stream goes on; any other error is its last item.
    pub fn run(&self, spectra: &Path) -> impl Stream<Item = Result<RecordBatch>> + Send + Unpin + use<> {
        let (pipeline, peptides, path) = (self.pipeline.clone(), self.peptides.clone(), spectra.to_owned());
        let layout = pipeline.layout.clone();
        let start = async move {
            let (source, settings) = (path.display().to_string(), pipeline.settings.clone());
            let spectra = pipeline.workers.run(move || Spectra::at(&path, &settings.reader)).await?;
            anyhow::Ok(pipeline.search(vec![Input::new(source, spectra, peptides)]))
        };
        let items = move |batch: Searched| {
            let rows = (!batch.spectra.is_empty()).then(|| Ok(batch.table(Part::Matches, &layout)));
            let damaged = batch.skipped.into_iter().filter(|skipped| skipped.reason == Reason::Damaged);
            let errors = damaged.map(move |skipped| Err(anyhow!("{}: {}", batch.run.source, skipped.damage())));
            stream::iter(rows.into_iter().chain(errors))
        };
        stream::once(start).try_flatten().map_ok(items).try_flatten().boxed()
    }
}
