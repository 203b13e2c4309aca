//! A file that appears whole or not at all: written under a hidden name, synced, then renamed.

use std::{
    ffi::OsString,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

/// Dropping it without `commit` removes what was written.
pub struct StagedFile {
    file: File,
    /// None once renamed, and for a device or named pipe, which a rename would replace.
    hidden: Option<PathBuf>,
    path: PathBuf,
}

impl StagedFile {
    pub fn create(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), "cannot write {}: it is a folder", path.display());
        let mut name = OsString::from(".");
        name.push(path.file_name().with_context(|| format!("cannot write {}: it names no file", path.display()))?);
        name.push(".tmp");
        let is_special = fs::metadata(path).is_ok_and(|found| !found.is_file());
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
        self.publish().with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn publish(&mut self) -> io::Result<()> {
        let Some(hidden) = &self.hidden else { return Ok(()) };
        self.file.sync_all()?;
        fs::rename(hidden, &self.path)?;
        self.hidden = None;
        // This makes the rename outlast a power cut. Windows and some network shares cannot sync a folder.
        let parent = self.path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        File::open(parent).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(hidden) = &self.hidden {
            fs::remove_file(hidden).ok();
        }
    }
}
