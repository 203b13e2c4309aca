//! Objects in S3, or in any store that speaks its protocol, behind calls that block.
//!
//! Objects move in chunks, a few at a time, so memory does not depend on their size.

mod address;
mod client;
mod download;
mod upload;

use std::{fs, io, path::Path};

use anyhow::{Context, Result, ensure};
use futures::{StreamExt, TryStreamExt, stream};
use object_store::{ObjectMeta, ObjectStore};

pub use self::{address::Address, client::Failure};

/// What one request carries. Amazon takes parts from 5 MiB, and serves ranges of 8 to 16 MiB best.
const CHUNK_BYTES: u64 = 8 << 20;
/// One connection gives some 80 MB/s, which is less than a search reads.
const CHUNKS_IN_FLIGHT: usize = 4;

impl Address {
    /// The objects under this folder at any depth, each with its name within the folder and its length, sorted.
    pub fn list(&self) -> Result<Vec<(String, u64)>> {
        let listed = self.ask(|store, key| async move { store.list(Some(&key)).try_collect::<Vec<_>>().await });
        let listed = listed.with_context(|| format!("cannot list {self}"))?;
        let named = |object: ObjectMeta| Some((self.name_within(&object.location)?, object.size));
        let mut objects = Vec::from_iter(listed.into_iter().filter_map(named));
        objects.sort();
        // Consoles make an empty object to stand for a folder.
        let is_folder = |name: &str| {
            let inside = format!("{name}/");
            let next = objects.get(objects.partition_point(|other| other.0 < inside));
            next.is_some_and(|next| next.0.starts_with(&inside))
        };
        Ok(objects.iter().filter(|(name, bytes)| *bytes > 0 || !is_folder(name)).cloned().collect())
    }

    /// What a shell would make of a `*` in the last name, sorted. An address without one stands for itself.
    pub fn expand(&self) -> Result<Vec<Self>> {
        if !self.name().contains('*') {
            return Ok(vec![self.clone()]);
        }
        let folder = self.parent();
        let listed = folder.ask(|store, key| async move { store.list_with_delimiter(Some(&key)).await });
        let listed = listed.with_context(|| format!("cannot list {folder}"))?;
        let keys = listed.objects.into_iter().map(|object| object.location).chain(listed.common_prefixes);
        let mut names = Vec::from_iter(keys.filter_map(|key| folder.name_within(&key)));
        names.retain(|name| !name.starts_with('.') && address::fits(self.name(), name));
        names.sort();
        names.dedup();
        ensure!(!names.is_empty(), "nothing matches {self}");
        Ok(names.iter().map(|name| folder.join(name)).collect())
    }

    /// The length of an object, or of all those in a folder.
    pub fn bytes(&self) -> Result<u64> {
        match self.open() {
            Ok(object) if object.bytes() > 0 => Ok(object.bytes()),
            Ok(_) => Ok(self.list()?.iter().map(|object| object.1).sum()),
            Err(error) if Failure::is_absence(&error) => {
                self.list()?.iter().map(|object| object.1).reduce(|a, b| a + b).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }

    /// Copies the object to a file, and makes the folders that this needs.
    pub fn download(&self, path: &Path) -> Result<()> {
        let mut object = self.open()?;
        let copied = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| {
            let mut file = io::BufWriter::with_capacity(1 << 20, fs::File::create(path)?);
            io::copy(&mut object, &mut file).and_then(|_| io::Write::flush(&mut file))
        });
        // A full disk says as little of the object as a lost connection does.
        copied.map_err(Failure::new).with_context(|| format!("cannot copy {self} to {}", path.display()))
    }

    /// Removes these objects of the folder.
    pub fn remove(&self, names: &[&str]) -> Result<()> {
        let keys = names.iter().map(|name| Ok(Ok(self.join(name).key()?))).collect::<Result<Vec<_>>>()?;
        let removed =
            self.ask(|store, _| async move { store.delete_stream(stream::iter(keys).boxed()).try_collect().await });
        removed.map(drop::<Vec<_>>).with_context(|| format!("cannot remove objects from {self}"))
    }
}
