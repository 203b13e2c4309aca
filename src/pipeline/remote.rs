//! Runs in S3. An open format is searched as it arrives; any other needs a file, and is copied when its turn comes.

use std::{
    path::Path,
    sync::{Arc, atomic::AtomicU64},
};

use anyhow::{Context, Result, anyhow, bail};
use tempfile::TempDir;

use super::input::{Counted, Origin, Spectra};
use crate::{
    formats::spectra::{self, Entries, vendor},
    s3::{Address, Failure},
    settings::Reader,
    spectrum::Levels,
};

impl Spectra {
    /// Like a file, an object that is missing or holds no spectra is refused here.
    pub(super) fn in_s3(address: Address, reader: &Reader) -> Result<Self> {
        let is_vendors = address.name().rsplit_once('.').is_some_and(|(_, last)| vendor::is_extension(last));
        if is_vendors {
            address.bytes()?;
            return Ok(Self::copied(address, reader.clone()));
        }
        let object = address.open()?;
        let (length, read) = (object.bytes(), Arc::new(AtomicU64::new(0)));
        match spectra::from_reader(object) {
            Ok(_) => Ok(Self {
                bytes: Some((length, read.clone())),
                ..Self::arriving(move || Ok(Box::new(Counted(address.open()?, read))))
            }),
            Err(_) if reader.convert.is_some() => Ok(Self::copied(address, reader.clone())),
            Err(error) => Err(error.context(format!("cannot read spectra from {address}"))),
        }
    }

    fn copied(address: Address, reader: Reader) -> Self {
        Self::with_levels(move |levels| read_copy(&address, &reader, levels))
    }
}

/// The copy lasts as long as its entries.
fn read_copy(address: &Address, reader: &Reader, levels: Levels) -> Result<Entries> {
    let scratch = TempDir::with_prefix("allpep-").context("cannot make a temporary folder")?;
    let path = scratch.path().join(address.name());
    copy(address, &path)?;
    let entries = Spectra::at(&path, reader).and_then(|spectra| match spectra.origin {
        Origin::Ready(open) => open(levels),
        Origin::Arriving(_) => bail!("{} is no plain file", path.display()),
    });
    let named = |error| anyhow!(format!("{error:#}").replace(&path.display().to_string(), &address.to_string()));
    // The entries go first: Windows removes no folder with an open file in it.
    let mut kept = (entries.map_err(named)?, scratch);
    Ok(Box::new(std::iter::from_fn(move || {
        let (entries, _scratch) = &mut kept;
        entries.next()
    })))
}

/// A run is one object, a folder of them, or a Sciex pair.
fn copy(address: &Address, path: &Path) -> Result<()> {
    let inside = match address.open() {
        Err(error) if Failure::is_absence(&error) => address.list()?,
        // Some servers show a folder as an empty object.
        Ok(object) if object.bytes() == 0 => address.list()?,
        opened => opened.map(|_| Vec::new())?,
    };
    if !inside.is_empty() {
        // On Windows these could lead out of the folder.
        let mut names = inside.iter().map(|object| &object.0).filter(|name| !name.contains(['\\', ':']));
        return names.try_for_each(|name| address.join(name).download(&path.join(name)));
    }
    address.download(path)?;
    let Some((stem, _)) = address.name().rsplit_once('.').filter(|name| name.1.to_lowercase().starts_with("wiff"))
    else {
        return Ok(());
    };
    let scans = format!("{stem}.wiff.scan");
    match address.parent().join(&scans).download(&path.with_file_name(scans)) {
        Err(error) if Failure::is_absence(&error) => Ok(()),
        copied => copied,
    }
}
