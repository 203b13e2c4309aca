//! Writes the synthetic example: `cargo run --example synthesize examples/data`.

mod sample;

use std::{fs, path::PathBuf};

use anyhow::{Context, Result};

use self::sample::{ORBITRAP, Sample};

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).context("usage: synthesize FOLDER")?);
    let sample = Sample::new(1, 500, ORBITRAP);
    fs::write(folder.join("synthetic.fasta"), sample.fasta())?;
    fs::write(folder.join("synthetic.mgf"), sample.mgf())?;
    Ok(())
}
