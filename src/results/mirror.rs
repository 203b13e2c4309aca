//! A results folder in S3. Its work is done in a temporary folder, and the finished files are copied across.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use tempfile::TempDir;

use super::folder::{self, Role};
use crate::s3::Address;

pub struct Mirror {
    address: Address,
    path: PathBuf,
    /// Objects that are out of date once anything is published.
    stale: Vec<String>,
    /// Files that S3 has already.
    published: BTreeSet<String>,
    _scratch: TempDir,
}

/// Reads a results folder, wherever it is.
pub fn reading<T>(path: &Path, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let Some(address) = Address::of(path) else { return read(path) };
    let mirror = Mirror::fetch(address, true)?;
    read(mirror.path()).map_err(|error| mirror.explain(error))
}

impl Mirror {
    /// For new results. With `force`, earlier ones stay until the new ones are published; other objects always stay.
    pub fn create(address: Address, force: bool) -> Result<Self> {
        let names = names(&address)?;
        if !names.is_empty() {
            let has_results =
                names.iter().any(|name| name == folder::PIPELINE || Role::of(name) == Some(Role::Matches));
            folder::check_replaceable(&address, has_results, force)?;
        }
        address.join(folder::PIPELINE).check_writable()?;
        let stale = names.into_iter().filter(|name| Role::of(name).is_some()).collect();
        Ok(Self { stale, ..Self::empty(address)? })
    }

    /// With all that a summary is made from.
    pub fn to_summarize(address: Address) -> Result<Self> {
        address.join(folder::PIPELINE).check_writable()?;
        Self::fetch(address, false)
    }

    fn fetch(address: Address, with_summary: bool) -> Result<Self> {
        let names = names(&address)?;
        ensure!(!names.is_empty(), "{address} does not exist");
        let is_matches = |name: &String| Role::of(name) == Some(Role::Matches);
        folder::check_finished(&address, names.iter().any(|name| name == folder::UNFINISHED))?;
        ensure!(names.iter().any(is_matches), "{address} is not a results folder: it has no matches/");
        let mut mirror = Self::empty(address)?;
        for name in names {
            match Role::of(&name) {
                None | Some(Role::Watch) => {}
                Some(Role::Summary) if !with_summary => mirror.stale.push(name),
                Some(_) => {
                    mirror.address.join(&name).download(&mirror.path.join(&name))?;
                    mirror.published.insert(name);
                }
            }
        }
        Ok(mirror)
    }

    fn empty(address: Address) -> Result<Self> {
        let scratch = TempDir::with_prefix("allpep-").context("cannot make a temporary folder")?;
        let path = scratch.path().join("results");
        Ok(Self { address, path, stale: Vec::new(), published: BTreeSet::new(), _scratch: scratch })
    }

    /// The temporary folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn has_matches(&self) -> bool {
        self.files().is_ok_and(|files| files.iter().any(|file| file.0 == Role::Matches))
    }

    /// The error with the objects' names in place of their copies'.
    pub fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        let (text, copy) = (format!("{error:#}"), self.path.display().to_string());
        if text.contains(&copy) { anyhow!(text.replace(&copy, &self.address.to_string())) } else { error }
    }

    /// Brings S3 up to date. Old matches go first, and new ones follow their side parts, so that a break at any point
    /// leaves no matches beside the parts of another search.
    pub fn publish(&mut self) -> Result<()> {
        let mut files = self.files().with_context(|| format!("cannot list {}", self.path.display()))?;
        files.sort();
        let is_replaced = |name: &&str| files.iter().any(|(role, other)| *role == Role::Summary && other == name);
        let stale = self.stale.iter().map(String::as_str).filter(|name| !is_replaced(name));
        let (matches, others): (Vec<_>, Vec<_>) = stale.partition(|name| Role::of(name) == Some(Role::Matches));
        [matches, others].iter().try_for_each(|names| self.address.remove(names))?;
        self.stale.clear();
        for (_, name) in files {
            // A summary writes the chemistry that was found into the pipeline file.
            if !self.published.contains(&name) || name == folder::PIPELINE {
                self.address.join(&name).upload(File::open(self.path.join(&name))?)?;
                self.published.insert(name);
            }
        }
        Ok(())
    }

    fn files(&self) -> Result<Vec<(Role, String)>> {
        let (mut folders, mut files) = (vec![String::new()], Vec::new());
        while let Some(prefix) = folders.pop() {
            for entry in fs::read_dir(self.path.join(&prefix))? {
                let entry = entry?;
                let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
                if entry.file_type()?.is_dir() {
                    folders.push(format!("{name}/"));
                } else {
                    files.push((Role::of(&name).unwrap_or(Role::Summary), name));
                }
            }
        }
        Ok(files)
    }
}

fn names(address: &Address) -> Result<Vec<String>> {
    Ok(address.list()?.into_iter().map(|object| object.0).collect())
}
