//! A file that appears whole or not at all: written under a hidden name, synced, then renamed. For an address in S3,
//! it is written to a temporary file and then uploaded.

use std::{
    ffi::OsString,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};

use crate::s3::Address;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;
/// A virus scanner or a browser has a file open for less than this.
const PATIENCE: Duration = Duration::from_secs(2);
const RETRY_EVERY: Duration = Duration::from_millis(50);

/// Dropping it without `commit` removes what was written.
pub struct StagedFile {
    file: File,
    /// None once renamed, for an object, and for a device or named pipe, which a rename would replace.
    hidden: Option<PathBuf>,
    path: PathBuf,
}

impl StagedFile {
    pub fn create(path: &Path) -> Result<Self> {
        if let Some(address) = Address::of(path) {
            address.check_writable()?;
            let file = tempfile::tempfile().with_context(|| format!("cannot keep a temporary copy of {address}"))?;
            return Ok(Self { file, hidden: None, path: path.into() });
        }
        ensure!(!path.is_dir(), "cannot write {}: it is a folder", path.display());
        let is_special = fs::metadata(path).is_ok_and(|found| !found.is_file());
        let path = &if is_special { path.to_owned() } else { behind_links(path)? };
        let mut name = OsString::from(".");
        name.push(path.file_name().with_context(|| format!("cannot write {}: it names no file", path.display()))?);
        name.push(".tmp");
        let hidden = (!is_special).then(|| path.with_file_name(name));
        let file = File::create(hidden.as_deref().unwrap_or(path))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { file, hidden, path: path.into() })
    }

    /// Replaces `path` with these bytes in one step.
    pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
        let staged = Self::create(path)?;
        staged.file().write_all(bytes).with_context(|| format!("cannot write {}", path.display()))?;
        staged.commit()
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn commit(mut self) -> Result<()> {
        if let Some(address) = Address::of(&self.path) {
            return address.upload(self.file.try_clone()?);
        }
        self.publish().with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn publish(&mut self) -> io::Result<()> {
        let Some(hidden) = &self.hidden else { return Ok(()) };
        self.file.sync_all()?;
        patiently(|| fs::rename(hidden, &self.path))?;
        self.hidden = None;
        // This makes the rename outlast a power cut. Windows and some network shares cannot sync a folder.
        let parent = self.path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        File::open(parent).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }
}

/// The file that a symbolic link leads to, which need not exist yet. A rename onto the link would replace the link.
fn behind_links(path: &Path) -> Result<PathBuf> {
    let mut place = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&place) else { return Ok(place) };
        place.pop();
        place.push(target);
    }
    bail!("cannot write {}: its symbolic links lead in a circle", path.display())
}

/// Windows refuses to replace, move or remove a file that another program has open, which is mostly for a moment.
pub fn patiently<T>(mut change: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    // ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION.
    let is_in_use = |error: &io::Error| cfg!(windows) && matches!(error.raw_os_error(), Some(5 | 32));
    let mut waited = Duration::ZERO;
    loop {
        match change() {
            Err(error) if is_in_use(&error) && waited < PATIENCE => thread::sleep(RETRY_EVERY),
            done => return done,
        }
        waited += RETRY_EVERY;
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(hidden) = &self.hidden {
            fs::remove_file(hidden).ok();
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_link_stays_and_its_target_is_written_even_if_it_is_new() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("inner")).unwrap();
        symlink("inner/second", at("first")).unwrap();
        symlink("../real", at("inner/second")).unwrap();
        for bytes in [b"new", b"old"] {
            StagedFile::write(&at("first"), bytes).unwrap();
            assert!(at("first").is_symlink() && at("inner/second").is_symlink());
            assert_eq!(fs::read(at("real")).unwrap(), bytes);
        }
        symlink("loop", at("loop")).unwrap();
        assert!(StagedFile::write(&at("loop"), b"").unwrap_err().to_string().contains("circle"));
    }
}
