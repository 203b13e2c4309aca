//! Writes the synthetic examples: `cargo run --example synthesize examples/data`.

mod mzml;
mod sample;
mod study;

use std::{
    fs::{self, File},
    io::Write,
    path::PathBuf,
};

use anyhow::{Context, Result};
use flate2::{Compression, write::GzEncoder};

use self::{
    sample::{ORBITRAP, Sample},
    study::Study,
};

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).context("usage: synthesize FOLDER")?);
    let sample = Sample::new(1, 500, ORBITRAP);
    fs::write(folder.join("synthetic.fasta"), sample.fasta())?;
    fs::write(folder.join("synthetic.mgf"), sample.mgf())?;
    fs::write(folder.join("samples.csv"), study::samples())?;
    let study = Study::new(&sample.proteins);
    for (number, (name, ..)) in study::RUNS.iter().enumerate() {
        let mut file = GzEncoder::new(File::create(folder.join(format!("{name}.mzML.gz")))?, Compression::best());
        file.write_all(mzml::mzml(&study.run(number)).as_bytes())?;
        file.finish()?;
    }
    Ok(())
}
