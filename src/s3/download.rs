//! Reads an object from start to end, as ranges that are asked for ahead of the reader.
//!
//! One long response would be cut off whenever a slow search left it idle. Each range names the version of the first,
//! so an object that is replaced meanwhile is an error, and never a mixture.

use std::{
    collections::VecDeque,
    io::{self, Cursor, Read},
};

use anyhow::{Context, Result, ensure};
use object_store::{GetOptions, ObjectStoreExt};

use super::{Address, CHUNK_BYTES, CHUNKS_IN_FLIGHT, Failure, client::Pending};

/// Enough to tell a format, which is all that some readers want.
const FIRST_BYTES: u64 = 128 << 10;

pub struct Download {
    address: Address,
    bytes: u64,
    version: Option<String>,
    chunk: Cursor<Vec<u8>>,
    coming: VecDeque<Pending<Vec<u8>>>,
    /// The end of the last range that was asked for.
    asked: u64,
    /// Repeated at every later read, since going on would leave a gap.
    failure: Option<String>,
}

impl Address {
    pub fn open(&self) -> Result<Download> {
        ensure!(!self.name().is_empty(), "cannot open {self}: it names no object");
        let first = self.ask(|store, key| async move {
            match store.get_opts(&key, GetOptions { range: Some((0..FIRST_BYTES).into()), ..Default::default() }).await
            {
                Ok(answer) => Ok((answer.meta.clone(), Vec::from(answer.bytes().await?))),
                // An empty object has no range, and servers differ in how they say so.
                Err(error) if error.to_string().to_lowercase().contains("range") => {
                    store.head(&key).await.ok().filter(|meta| meta.size == 0).map(|meta| (meta, vec![])).ok_or(error)
                }
                Err(error) => Err(error),
            }
        });
        let (meta, chunk) = first.with_context(|| format!("cannot open {self}"))?;
        Ok(Download {
            address: self.clone(),
            bytes: meta.size,
            version: meta.e_tag,
            asked: chunk.len() as u64,
            chunk: Cursor::new(chunk),
            coming: VecDeque::new(),
            failure: None,
        })
    }
}

impl Download {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    fn advance(&mut self) -> Result<()> {
        self.chunk = Cursor::default();
        while self.coming.len() < CHUNKS_IN_FLIGHT && self.asked < self.bytes {
            let range = self.asked..self.bytes.min(self.asked + CHUNK_BYTES);
            self.asked = range.end;
            let options =
                GetOptions { range: Some(range.into()), if_match: self.version.clone(), ..Default::default() };
            self.coming.push_back(self.address.start(|store, key| async move {
                Ok(Vec::from(store.get_opts(&key, options).await?.bytes().await?))
            })?);
        }
        if let Some(next) = self.coming.pop_front() {
            self.chunk = Cursor::new(next.wait()?);
        }
        Ok(())
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.failure.is_none() && self.chunk.position() == self.chunk.get_ref().len() as u64 {
            self.failure = self.advance().err().map(|error| format!("{error:#}"));
        }
        match &self.failure {
            Some(why) => Err(io::Error::other(Failure::new(why))),
            None => self.chunk.read(buffer),
        }
    }
}
