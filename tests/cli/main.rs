//! Tests that run the real binary, one module for each subject.

mod harness;
#[path = "../../examples/synthesize/sample.rs"]
mod sample;

mod calibrate;
mod flow;
mod index;
mod library;
mod rescore;
mod search;
mod settings;
mod statistics;
mod stored;
mod tolerances;
#[cfg(unix)]
mod watch;
