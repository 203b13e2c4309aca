//! The best match of each spectrum, from `psms.parquet`, in the formats that other tools read.

mod modifications;
mod mzidentml;
mod pepxml;
mod pin;
mod search;
mod xml;

use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

use anyhow::{Context, Result};

use self::search::Search;
use crate::{results::folder::Folder, table::staged::StagedFile};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Percolator input, for Percolator and mokapot
    Pin,
    /// mzIdentML 1.2, with protein groups
    #[value(alias = "mzidentml")]
    Mzid,
    /// pepXML 1.22
    Pepxml,
}

/// Writes to a file, which appears whole or not at all, or else to standard output.
pub fn write(folder: &Folder, format: Format, file: Option<&Path>) -> Result<()> {
    let search = Search::read(folder)?;
    let encode = |output: &mut dyn Write| {
        let mut output = BufWriter::with_capacity(1 << 16, output);
        match format {
            Format::Pin => pin::write(&mut output, &search)?,
            Format::Mzid => mzidentml::write(&mut output, &search)?,
            Format::Pepxml => pepxml::write(&mut output, &search, file)?,
        }
        output.flush()
    };
    let Some(file) = file else { return encode(&mut io::stdout().lock()).context("cannot write to standard output") };
    let staged = StagedFile::create(file)?;
    encode(&mut staged.file()).with_context(|| format!("cannot write {}", file.display()))?;
    staged.commit()
}
