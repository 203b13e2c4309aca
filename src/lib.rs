//! A streaming peptide search engine whose E-values come from all possible peptides.
//!
//! [`Search`] gives the matches table as a stream of Arrow record batches, under the [`Settings`] of a pipeline file.
//!
//! ```no_run
//! # async fn example() -> anyhow::Result<()> {
//! use futures::TryStreamExt;
//!
//! let search = allpep::Search::new(&["human.fasta"], allpep::Settings::preset("high-res")?, 4)?;
//! let mut batches = search.run("run.mzML".as_ref());
//! while let Some(batch) = batches.try_next().await? {
//!     println!("{} matches", batch.num_rows());
//! }
//! # Ok(())
//! # }
//! ```

mod calibration;
mod candidates;
mod chemistry;
#[doc(hidden)]
pub mod cli;
mod database;
mod drift;
mod export;
mod fdr;
mod formats;
#[doc(hidden)]
pub mod kernels;
mod library;
mod listed;
mod matched;
mod measure;
mod pipeline;
mod plot;
mod prediction;
mod quant;
mod report;
mod rescoring;
mod results;
mod s3;
mod scoring;
mod search;
mod settings;
mod setup;
mod shifts;
mod sites;
mod spectrum;
mod statistics;
mod summarize;
mod summary;
mod survey;
mod table;
mod watch;

/// The Arrow that the batches are of. A program that names it by this path keeps compiling when allpep moves on.
pub use arrow_array;

pub use self::library::{Search, Settings};
