//! Takes a results folder for one watch, with the settings and proteins that it was begun with.

use std::{
    fs::{self, File, TryLockError},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::record::{self, VERSION};
use crate::{
    results::folder::{Folder, WATCH},
    table::{Part, staged::StagedFile, writer::Stamp},
};

/// The system lets go of it when the process dies, so it is never stale, and never removed.
const LOCK: &str = "_watch.lock";

#[derive(Serialize, Deserialize)]
struct Terms {
    version: u32,
    settings: String,
    fasta: Vec<String>,
    fingerprint: u64,
}

/// The folder, and the lock that keeps other watches out for as long as it is open.
pub fn claim(path: &Path, stamp: &Stamp, fingerprint: u64, force: bool) -> Result<(Folder, File)> {
    let ours = Terms { version: VERSION, settings: stamp.settings.clone(), fasta: stamp.fasta.clone(), fingerprint };
    let (earlier, terms) = (Folder::open(path).ok(), path.join(WATCH));
    let held = earlier.as_ref().map(|_| lock(path)).transpose()?;
    let folder = match earlier {
        Some(folder) if terms.exists() && !force => {
            let theirs = fs::read(&terms).map_err(Into::into).and_then(|text| record::from_json(&text));
            let differences = ours.differences(&theirs.with_context(|| format!("cannot read {}", terms.display()))?)?;
            ensure!(
                differences.is_empty(),
                "{} was begun otherwise: {}. Choose another folder, or start again from nothing with --force",
                path.display(),
                differences.join("; ")
            );
            folder
        }
        earlier => {
            // A watch that died while making its folder left no results to protect.
            let is_blank =
                earlier.is_some_and(|folder| folder.parts(Part::Matches).is_ok_and(|parts| parts.is_empty()));
            Folder::create(path, force || is_blank, &stamp.settings)?
        }
    };
    let held = held.map_or_else(|| lock(path), Ok)?;
    if !terms.exists() {
        StagedFile::write(&terms, &serde_json::to_vec_pretty(&ours)?)?;
    }
    Ok((folder, held))
}

/// Refuses a folder that a watch is writing to.
pub fn check_unwatched(folder: &Path) -> Result<()> {
    if folder.join(LOCK).exists() { lock(folder).map(drop) } else { Ok(()) }
}

fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(LOCK);
    // Windows cannot lock a file that is open only to append.
    let file = File::options().create(true).write(true).truncate(false).open(&path);
    let file = file.with_context(|| format!("cannot write {}", path.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => bail!("another allpep watch is already writing to {}", folder.display()),
        Err(TryLockError::Error(error)) => Err(error).with_context(|| format!("cannot lock {}", path.display())),
    }
}

impl Terms {
    fn differences(&self, earlier: &Self) -> Result<Vec<String>> {
        let (now, then): (toml::Table, toml::Table) = (self.settings.parse()?, earlier.settings.parse()?);
        let mut differences = Vec::new();
        for (section, keys) in now.iter().filter_map(|(section, keys)| Some((section, keys.as_table()?))) {
            // A converter that failed has to be mended before the restart that tries it again.
            for (key, value) in keys.iter().filter(|(key, _)| *key != "convert") {
                if let Some(was) = then.get(section).and_then(|keys| keys.get(key)).filter(|&was| was != value) {
                    differences.push(format!("{key} was {was} and is now {value}"));
                }
            }
        }
        if differences.is_empty() && self.fingerprint != earlier.fingerprint {
            let (now, then) = (self.fasta.join(", "), earlier.fasta.join(", "));
            differences.push(format!("the proteins of the FASTA {now} are not those that {then} had"));
        }
        Ok(differences)
    }
}
