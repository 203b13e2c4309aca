//! Lists the runs under the watched directory.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::formats::spectra::run_name;

/// What is added to the name of a file that is still being written, or put before its extension.
const TEMPORARY: [&str; 5] = ["partial", "part", "tmp", "temp", "filepart"];

#[derive(Default)]
pub struct Listing {
    /// By `key`.
    pub runs: BTreeMap<String, Found>,
    /// Files that will be runs once they are renamed.
    pub coming: BTreeMap<String, Version>,
    /// The first file or subfolder that could not be looked at.
    pub trouble: Option<anyhow::Error>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    pub path: PathBuf,
    /// Relative to the watched directory, with `/` between folders.
    pub source: String,
    pub version: Version,
}

/// What changes when a file is written to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Version {
    pub bytes: u64,
    /// From 1970. Zero where the time is unknown.
    pub modified_ns: u64,
}

/// What a run is known by, whether or not its file is gzipped.
pub fn key(source: &str) -> &str {
    source.rsplit_once('.').filter(|(_, last)| last.eq_ignore_ascii_case("gz")).map_or(source, |(plain, _)| plain)
}

pub fn list(directory: &Path) -> Result<Listing> {
    let mut listing = Listing::default();
    listing.add_folder(directory, "").with_context(|| format!("cannot list {}", directory.display()))?;
    Ok(listing)
}

impl Listing {
    fn add_folder(&mut self, folder: &Path, prefix: &str) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            // What has been renamed since the folder was read is no trouble.
            if let Some(error) = self.add(&entry, prefix).err().filter(|error| error.kind() != io::ErrorKind::NotFound)
            {
                self.trouble.get_or_insert(anyhow::anyhow!("cannot list {}: {error}", entry.path().display()));
            }
        }
        Ok(())
    }

    fn add(&mut self, entry: &fs::DirEntry, prefix: &str) -> io::Result<()> {
        let name = entry.file_name().to_string_lossy().into_owned();
        let source = format!("{prefix}{name}");
        // A link to a folder is not followed, since it could lead in a circle.
        if entry.file_type()?.is_dir() {
            return if is_temporary(&name) { Ok(()) } else { self.add_folder(&entry.path(), &format!("{source}/")) };
        }
        if !name.split('.').skip(1).any(is_format) {
            return Ok(());
        }
        let found = fs::metadata(entry.path())?;
        let since_1970 = found.modified().ok().and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        let version = Version { bytes: found.len(), modified_ns: since_1970.unwrap_or_default().as_nanos() as u64 };
        if !found.is_file() || !is_run(&name) {
            self.coming.insert(source, version);
        } else if key(&source) == source || !self.runs.contains_key(key(&source)) {
            // While both exist, the gzipped file may be only half made.
            self.runs.insert(key(&source).into(), Found { path: entry.path(), source, version });
        }
        Ok(())
    }
}

fn is_format(extension: &str) -> bool {
    let is_general = ["gz", "xml", "txt"].iter().any(|general| extension.eq_ignore_ascii_case(general));
    !is_general && run_name(&format!("run.{extension}")) == "run"
}

fn is_temporary(name: &str) -> bool {
    let is_marked = |(_, last): (&str, &str)| TEMPORARY.iter().any(|mark| last.eq_ignore_ascii_case(mark));
    name.starts_with(['.', '~']) || name.rsplit_once('.').is_some_and(is_marked)
}

fn is_run(name: &str) -> bool {
    let run = run_name(name);
    name[run.len()..].split('.').skip(1).any(is_format) && !is_temporary(&run)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn temporary_names_are_no_runs() {
        for name in ["a.mgf", "a.MGF.gz", "QC 1.2.mgf", "a.mgf.txt", "partial.mgf"] {
            assert!(is_run(name), "{name}");
        }
        for name in
            ["a.mgf.partial", ".a.mgf.Xy12Zq", ".a.mgf", "~a.mgf", "a.tmp.mgf", "a.mgf~", "a.xml", "a.raw", "a.gz"]
        {
            assert!(!is_run(name), "{name}");
        }
    }
}
