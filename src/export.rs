//! The matches and amounts of a results folder, in the formats that other tools read.

mod library;
mod modifications;
mod msstats;
mod mzidentml;
mod pepxml;
mod pin;
mod search;
mod ssl;
mod xml;

use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

use anyhow::Result;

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
    /// The accepted matches as a list for Skyline
    Ssl,
    /// A spectral library, as the TSV that DIA-NN and OpenSWATH read
    Library,
    /// Amounts for MSstats, or for MSstatsTMT where they are from reporters
    Msstats,
}

/// Writes to a file, which appears whole or not at all, or else to standard output. Returns what the user should know
/// of matches that the format left out.
pub fn write(folder: &Folder, format: Format, file: Option<&Path>) -> Result<Option<String>> {
    let staged = file.map(StagedFile::create).transpose()?;
    let sink: Box<dyn Write> = match &staged {
        Some(staged) => Box::new(staged.file()),
        None => Box::new(io::stdout().lock()),
    };
    let note = encode(&mut BufWriter::with_capacity(1 << 16, sink), folder, format, file).map_err(|error| {
        // A failed read has its file's name by now, so a bare error of the system is the output's.
        let is_bare = error.chain().next().is_some_and(<dyn std::error::Error>::is::<io::Error>);
        let name = file.map_or("to standard output".into(), |file| file.display().to_string());
        if is_bare { error.context(format!("cannot write {name}")) } else { error }
    })?;
    staged.map_or(Ok(()), StagedFile::commit).map(|()| note)
}

fn encode(output: &mut dyn Write, folder: &Folder, format: Format, file: Option<&Path>) -> Result<Option<String>> {
    let (search, mut note) = (|| Search::read(folder), None);
    match format {
        Format::Pin => pin::write(output, &search()?)?,
        Format::Mzid => mzidentml::write(output, &search()?)?,
        Format::Pepxml => pepxml::write(output, &search()?, file)?,
        Format::Ssl => note = ssl::write(output, &search()?)?,
        Format::Msstats => msstats::write(output, folder)?,
        Format::Library => note = library::write(output, &search()?, folder)?,
    }
    output.flush()?;
    Ok(note)
}
