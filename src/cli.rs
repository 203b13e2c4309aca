//! The command line: one file and one line for each command, and the exit status.

mod calibrate;
mod completions;
mod console;
mod copy;
mod count;
mod export;
mod flags;
mod histogram;
mod index;
mod interrupt;
mod objects;
mod output;
mod pipeline;
mod prepare;
mod queues;
mod rescore;
mod search;
mod summarize;
mod tally;
mod view;
mod watch;

use std::{fmt, num::NonZeroUsize, process::ExitCode, thread};

use anyhow::Result;
use clap::{Parser, Subcommand};

use self::console::Console;
use crate::table::writer::is_broken_pipe;

const EXAMPLES: &str = "\
Examples:
  allpep search run.mzML --fasta human.fasta -o results/
  allpep search *.mgf --fasta yeast.fasta --pipeline low-res -o matches.parquet
  allpep watch /mnt/instrument --fasta human.fasta -o results/
  allpep pipeline phospho > my.toml

Exit status: 0 when all input was read; 1 on failure; 2 on wrong usage; 3 when results were written but some input \
was damaged.";

/// A streaming peptide search engine whose E-values come from all possible peptides.
#[derive(Parser)]
#[command(name = "allpep", version, after_help = EXAMPLES, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The most cores that the whole process uses [default: all]
    #[arg(long, short = 't', global = true, value_name = "N", help_heading = "General")]
    threads: Option<NonZeroUsize>,
    /// Print only warnings and errors
    #[arg(long, short, global = true, help_heading = "General")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Search(search::Args),
    Watch(watch::Args),
    Histogram(histogram::Args),
    Count(count::Args),
    Rescore(rescore::Args),
    Summarize(summarize::Args),
    View(view::Args),
    Export(export::Args),
    Calibrate(calibrate::Args),
    Index(index::Args),
    Pipeline(pipeline::Args),
    Completions(completions::Args),
    #[command(hide = true)]
    Prepare(prepare::Args),
    #[command(hide = true)]
    Objects(objects::Args),
}

impl Command {
    fn run(self, process: &Process) -> Result<Outcome> {
        match self {
            Self::Search(args) => search::run(args, process),
            Self::Watch(args) => watch::run(args, process),
            Self::Histogram(args) => histogram::run(args, process),
            Self::Count(args) => count::run(args),
            Self::Rescore(args) => rescore::run(args, process),
            Self::Summarize(args) => summarize::run(args, process),
            Self::View(args) => view::run(args),
            Self::Export(args) => export::run(args, process),
            Self::Calibrate(args) => calibrate::run(args, process),
            Self::Index(args) => index::run(args, process),
            Self::Pipeline(args) => pipeline::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Prepare(args) => prepare::run(args, process),
            Self::Objects(args) => objects::run(args),
        }
    }
}

/// What the flags that every command takes ask for.
struct Process {
    threads: usize,
    console: Console,
}

impl Process {
    /// Runs the async stages, on this thread.
    fn block_on<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let done = runtime.block_on(work);
        // A write to a pipe that nobody reads may never return.
        runtime.shutdown_background();
        done
    }
}

/// How a command that did not fail ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Complete,
    Damaged,
}

/// An error in what was asked for, rather than in doing it.
#[derive(Debug)]
struct Usage(String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// An error that ends the program with status 2.
fn usage(error: impl fmt::Display) -> anyhow::Error {
    Usage(format!("{error:#}")).into()
}

/// Runs the program with the arguments of this process.
pub fn main() -> ExitCode {
    // Windows' shells leave `*.raw` for the program to expand.
    let cli = Cli::parse_from(wild::args_os());
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    // Far more threads than cores would only take memory.
    let threads = cli.threads.map_or(cores, |threads| threads.get().min(4 * cores));
    let process = Process { threads, console: Console::new(cli.quiet) };
    ExitCode::from(match cli.command.run(&process) {
        Ok(Outcome::Complete) => 0,
        Ok(Outcome::Damaged) => 3,
        Err(error) if is_broken_pipe(&error) => 0,
        Err(error) => {
            process.console.fail(&error);
            if error.is::<Usage>() { 2 } else { 1 }
        }
    })
}
