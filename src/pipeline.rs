//! The dataflow: spectra in, rows out, in input order.
//!
//! Each stage is a task that gives the worker threads its step for each batch, and passes the batch on down a bounded
//! channel, so a slow consumer slows the reader. An error travels down in place of a batch and ends the stream; dropping
//! the stream ends every stage. Commands differ only in their `Input`s and in what they do with the stream.

mod budget;
mod follower;
mod head;
mod input;
mod reader;
mod recalibration;
mod relay;
mod remote;
mod setup;
mod shard;
mod stage;
#[cfg(test)]
mod tests;
pub mod workers;
pub mod writer;

use std::sync::Arc;

use anyhow::Result;
use arrow_array::RecordBatch;
use arrow_select::concat::concat_batches;

use self::{budget::Budget, workers::Workers};
pub use self::{
    input::{Input, Spectra},
    shard::Shard,
    stage::{Batch, Channel},
};
use crate::{
    search::{self, Engine},
    settings::{Choice, Settings},
    table::{
        self, Part,
        columns::Layout,
        row::{Match, SpectrumRows},
    },
};

/// Searches any number of runs with one set of settings and one pool of threads. Clones share both.
#[derive(Clone)]
pub struct Pipeline {
    pub settings: Arc<Settings>,
    pub layout: Arc<Layout>,
    pub workers: Workers,
    pub shard: Shard,
    /// Whether anyone keeps the parts beside the matches and the skipped spectra.
    pub has_side_parts: bool,
    budget: Budget,
}

/// What the batches of one input share.
pub struct Run {
    pub source: String,
    pub name: String,
    pub choice: Choice,
    engine: Engine,
}

/// What leaves the pipeline. Every run gives at least one, though it may be empty.
pub type Searched = Batch<SpectrumRows>;

impl Pipeline {
    pub fn new(settings: Settings, threads: usize) -> Result<Self> {
        Ok(Self {
            layout: Arc::new(search::layout(&settings)?),
            settings: Arc::new(settings),
            workers: Workers::start(threads)?,
            shard: Shard::WHOLE,
            has_side_parts: false,
            budget: Budget::default(),
        })
    }

    /// Starts searching the inputs, one after another. This must be called inside a tokio runtime.
    pub fn search(&self, inputs: Vec<Input>) -> Channel<Searched> {
        let budget = self.budget.clone();

        let spectra = self.read(inputs);
        let filtered = self.stage(spectra, |engine, spectrum| engine.filter(spectrum));
        let prepared = self.stage(filtered, |engine, filtered| Ok(engine.build_histograms(filtered)));
        let generated = self.stage(prepared, move |engine, prepared| budget.generate(engine, prepared));
        let scored = self.stage(generated, |engine, generated| Ok(generated.score(engine)));
        let combined = self.stage(scored, |engine, scored| scored.combine(engine));
        let completed = self.stage(combined, |engine, combined| Ok(engine.coisolate(combined)?.into_rows()));
        self.in_order(completed)
    }
}

impl Searched {
    /// The best match of each spectrum, where that is a target with a strong E-value.
    pub fn confident(&self) -> impl Iterator<Item = &Match> {
        let best = self.spectra.iter().filter_map(|spectrum| spectrum.matches.first());
        best.filter(|best| best.candidates.is_some() && best.is_strong() && !best.origin.is_decoy)
    }

    /// Its rows of one table.
    pub fn table(&self, part: Part, layout: &Layout) -> RecordBatch {
        let (source, run, both) = (&self.run.source, &self.run.name, [&self.measured, &self.left_open]);
        let joined = |[first, second]: [RecordBatch; 2]| match second.num_rows() {
            0 => first,
            _ => concat_batches(&first.schema(), [&first, &second]).expect("both have the same columns"),
        };
        match part {
            Part::Matches => layout.batch(source, run, &self.spectra),
            Part::Skipped => table::skipped::batch(source, run, &self.skipped),
            Part::Spectra => table::spectra::batch(source, &self.spectra),
            Part::Reporters => joined(both.map(|rows| table::reporters::batch(source, run, &rows.reporters))),
            Part::Features => joined(both.map(|rows| table::features::batch(source, run, &rows.features))),
        }
    }
}
