//! The parts that one summary is made from.

use std::path::PathBuf;

use anyhow::Result;

use super::folder::Folder;
use crate::table::Part;

/// Some or all of a folder's parts. A search leaves out the side parts for which it has no rows.
#[derive(Clone, Debug)]
pub struct Parts {
    pub folder: Folder,
    files: [Vec<PathBuf>; Part::ALL.len()],
}

impl Parts {
    pub fn none(folder: &Folder) -> Self {
        Self { folder: folder.clone(), files: Default::default() }
    }

    pub fn all(folder: &Folder) -> Result<Self> {
        let mut parts = Self::none(folder);
        for part in Part::ALL {
            parts.add(part, folder.parts(part)?);
        }
        Ok(parts)
    }

    pub fn of(&self, part: Part) -> &[PathBuf] {
        &self.files[part as usize]
    }

    pub fn add(&mut self, part: Part, files: impl IntoIterator<Item = PathBuf>) {
        self.files[part as usize].extend(files);
    }

    pub fn append(&mut self, other: Self) {
        self.files.iter_mut().zip(other.files).for_each(|(ours, theirs)| ours.extend(theirs));
    }
}
