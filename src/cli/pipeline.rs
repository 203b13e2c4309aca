//! `allpep pipeline`.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::Result;

use super::{Outcome, flags::SettingsFlags};

const EXAMPLES: &str = "\
Examples:
  allpep pipeline high-res
  allpep pipeline tmt --enzyme lys-c > my.toml";

/// Print the settings in force, as TOML
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A preset or a TOML file, as for --pipeline
    #[arg(value_name = "NAME|FILE", conflicts_with = "pipeline")]
    name: Option<PathBuf>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(Args { name, mut settings }: Args) -> Result<Outcome> {
    settings.pipeline = settings.pipeline.or(name);
    io::stdout().write_all(settings.resolve()?.to_toml().as_bytes())?;
    Ok(Outcome::Complete)
}
