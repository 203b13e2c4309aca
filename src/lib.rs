//! A streaming peptide search engine whose E-values come from all possible peptides.

mod candidates;

mod chemistry;

mod database;

#[doc(hidden)]
pub mod cli;

mod formats;

#[doc(hidden)]
pub mod kernels;

mod library;

mod listed;

mod pipeline;

mod plot;

mod results;

mod scoring;

mod search;

mod settings;

mod spectrum;

mod statistics;

mod table;

mod watch;

pub use self::{library::Search, settings::Settings};
