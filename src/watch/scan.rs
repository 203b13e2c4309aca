//! Lists the runs under the watched directory.

use std::{
    collections::{BTreeMap, HashSet},
    fs, io,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::formats::spectra::{is_open_format, run_name, vendor};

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
    /// The first file that was left out for want of a converter.
    pub unconverted: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    pub path: PathBuf,
    /// Relative to the watched directory, with `/` between folders.
    pub source: String,
    pub version: Version,
    /// An instrument's own file or folder.
    pub is_vendors: bool,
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

/// Without a converter, the vendors' files that need one are left out.
pub fn list(directory: &Path, can_convert: bool) -> Result<Listing> {
    let mut listing = Listing::default();
    listing.add_folder(directory, "").with_context(|| format!("cannot list {}", directory.display()))?;
    listing.choose_vendors(can_convert);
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
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        let source = format!("{prefix}{name}");
        // A link to a folder is not followed, since it could lead in a circle.
        let is_folder = entry.file_type()?.is_dir();
        let is_vendors = has_vendors_name(&name) && (!path.is_dir() || vendor::is_run_folder(&path));
        if is_folder && !is_vendors {
            return if is_temporary(&name) { Ok(()) } else { self.add_folder(&path, &format!("{source}/")) };
        }
        if !name.split('.').skip(1).any(|part| is_open_format(part) || vendor::is_extension(part)) {
            return Ok(());
        }
        let version = version(&path)?;
        if !(is_vendors || path.is_file()) || !is_run(&name) {
            self.coming.insert(source, version);
        } else if key(&source) == source || !self.runs.contains_key(key(&source)) {
            // While both exist, the gzipped file may be only half made.
            self.runs.insert(key(&source).into(), Found { path, source, version, is_vendors });
        }
        Ok(())
    }

    /// A vendor's file gives way to its conversion beside it, or the run would count twice.
    fn choose_vendors(&mut self, can_convert: bool) {
        let run = |found: &Found| found.path.with_file_name(run_name(&found.source));
        let is_preferred = |found: &&Found| !found.is_vendors || found.source.to_ascii_lowercase().ends_with(".wiff2");
        let preferred = HashSet::<PathBuf>::from_iter(self.runs.values().filter(is_preferred).map(run));
        self.runs.retain(|_, found| {
            if !is_preferred(&&*found) && preferred.contains(&run(found)) {
                return false;
            }
            let is_taken = !found.is_vendors || can_convert || vendor::may_be_read(&found.path);
            if !is_taken {
                self.unconverted.get_or_insert_with(|| found.source.clone());
            }
            is_taken
        });
    }
}

/// Of all of a run's files together.
pub fn version(path: &Path) -> io::Result<Version> {
    let mut version = Version { bytes: 0, modified_ns: 0 };
    for file in files_of(path)? {
        let found = fs::metadata(file)?;
        let since_1970 = found.modified().ok().and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        version.bytes += found.len();
        version.modified_ns = version.modified_ns.max(since_1970.unwrap_or_default().as_nanos() as u64);
    }
    Ok(version)
}

/// A run's own file, and the one that has a Sciex run's spectra; or else the files in its folder, sorted.
pub fn files_of(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        let is_sciex =
            path.extension().is_some_and(|end| end.to_string_lossy().to_ascii_lowercase().starts_with("wiff"));
        let scans = is_sciex.then(|| path.with_extension("wiff.scan")).filter(|scans| scans.is_file());
        return Ok([path.to_owned()].into_iter().chain(scans).collect());
    }
    let (mut folders, mut files) = (vec![path.to_owned()], Vec::new());
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                folders.push(entry.path());
            } else if entry.path().is_file() {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    Ok(files)
}

fn has_vendors_name(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, last)| vendor::is_extension(last))
}

fn is_temporary(name: &str) -> bool {
    let is_marked = |(_, last): (&str, &str)| TEMPORARY.iter().any(|mark| last.eq_ignore_ascii_case(mark));
    name.starts_with(['.', '~']) || name.rsplit_once('.').is_some_and(is_marked)
}

fn is_run(name: &str) -> bool {
    let run = run_name(name);
    (has_vendors_name(name) || name[run.len()..].split('.').skip(1).any(is_open_format)) && !is_temporary(&run)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn temporary_names_are_no_runs() {
        for name in ["a.mgf", "a.MGF.gz", "QC 1.2.mgf", "a.mgf.txt", "partial.mgf", "a.RAW", "a.d"] {
            assert!(is_run(name), "{name}");
        }
        for name in [
            "a.mgf.partial",
            ".a.mgf.Xy12Zq",
            ".a.mgf",
            "~a.mgf",
            "a.tmp.mgf",
            "a.mgf~",
            "a.xml",
            "a.raw.gz",
            "a.tmp.raw",
            "a.gz",
        ] {
            assert!(!is_run(name), "{name}");
        }
    }

    #[test]
    fn a_vendors_run_is_listed_once_and_only_if_it_can_be_read() {
        let folder = tempfile::tempdir().unwrap();
        let files = "a.raw a.mzML b.raw c.d/analysis.tdf c.d/inner/c.mgf conf.d/d.mgf e.wiff e.wiff2 e.wiff.scan \
                     f.raw/_FUNC001.DAT";
        for path in files.split(' ').map(|name| folder.path().join(name)) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "x").unwrap();
        }
        let plain = list(folder.path(), false).unwrap();
        assert_eq!(Vec::from_iter(plain.runs.keys()), ["a.mzML", "b.raw", "c.d", "conf.d/d.mgf"]);
        assert_eq!(plain.unconverted.unwrap(), "e.wiff2");
        let all = list(folder.path(), true).unwrap().runs;
        assert_eq!((all.len(), ["c.d", "e.wiff2", "f.raw"].map(|key| all[key].version.bytes)), (6, [2, 2, 1]));
    }
}
