//! `allpep completions`.

use std::io::{self, Write};

use anyhow::Result;
use clap::CommandFactory;

use super::{Cli, Outcome};

/// Print a script that completes commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  allpep completions bash > ~/.local/share/bash-completion/completions/allpep")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Result<Outcome> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "allpep", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Outcome::Complete)
}
