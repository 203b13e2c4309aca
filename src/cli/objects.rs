//! `allpep objects`, with which the Spark package reaches S3, so that it needs no client and no settings of its own.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::Outcome;
use crate::s3::Address;

/// List, copy or remove objects in S3
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print the length and the address of each run that these addresses or patterns name
    Find {
        #[arg(value_parser = address)]
        patterns: Vec<Address>,
    },
    /// Print the names of the objects in a folder
    List {
        #[arg(value_parser = address)]
        folder: Address,
    },
    Get {
        #[arg(value_parser = address)]
        object: Address,
        file: PathBuf,
    },
    Put {
        file: PathBuf,
        #[arg(value_parser = address)]
        object: Address,
    },
    /// Remove these objects of a folder
    Remove {
        #[arg(value_parser = address)]
        folder: Address,
        names: Vec<String>,
    },
}

pub fn run(args: Args) -> Result<Outcome> {
    match args.action {
        Action::Find { patterns } => {
            for run in patterns.iter().map(Address::expand).collect::<Result<Vec<_>>>()?.concat() {
                writeln!(io::stdout(), "{} {run}", run.bytes()?)?;
            }
        }
        Action::List { folder } => folder.list()?.iter().try_for_each(|(name, _)| writeln!(io::stdout(), "{name}"))?,
        Action::Get { object, file } => object.download(&file)?,
        Action::Put { file, object } => {
            object.upload(File::open(&file).with_context(|| format!("cannot open {}", file.display()))?)?;
        }
        Action::Remove { folder, names } => folder.remove(&Vec::from_iter(names.iter().map(String::as_str)))?,
    }
    Ok(Outcome::Complete)
}

fn address(text: &str) -> Result<Address, &'static str> {
    Address::of(Path::new(text)).ok_or("it does not start with s3://")
}
