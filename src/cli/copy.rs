//! Input that must be a file, but comes through a pipe or from S3.

use std::{io, path::Path};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::formats::text;

/// A pipe can be read only once, so a command that needs its input again keeps it in a temporary file.
pub fn copy_if_pipe(path: &Path) -> Result<Option<NamedTempFile>> {
    let copy = || {
        let mut file = NamedTempFile::new()?;
        io::copy(&mut text::open_bytes(path)?, &mut file)?;
        anyhow::Ok(file)
    };
    let is_pipe = path == Path::new("-") || !(path.is_file() || path.is_dir());
    is_pipe.then(copy).transpose().with_context(|| format!("cannot keep a temporary copy of {}", path.display()))
}
