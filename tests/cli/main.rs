//! Tests that run the real binary, one module for each subject.

mod harness;
#[path = "../../examples/synthesize/sample.rs"]
mod sample;

mod calibrate;
mod database;
mod export;
mod flow;
mod index;
mod inputs;
mod library;
mod modifications;
mod quant;
mod rescore;
mod rescoring;
mod search;
mod settings;
mod setup;
mod statistics;
mod stored;
mod tolerances;
#[cfg(unix)]
mod watch;
