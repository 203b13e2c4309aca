//! Writes a file as an object, which appears whole or not at all.

use std::{
    fs::File,
    io::{Read, Seek},
};

use anyhow::{Context, Result, ensure};
use futures::{StreamExt, TryStreamExt, stream};
use object_store::{Attribute, Attributes, ObjectStoreExt, PutPayload};

use super::{Address, CHUNK_BYTES, CHUNKS_IN_FLIGHT};

/// S3's limit for one object.
const MAX_PARTS: u64 = 10_000;

impl Address {
    /// Finds out before the work is done whether its result could be put here, and changes no object.
    pub fn check_writable(&self) -> Result<()> {
        ensure!(!self.name().is_empty(), "cannot write {self}: it names no object");
        let begun = self.ask(|store, key| async move {
            // Keys that may write need not be allowed to give up an upload.
            store.put_multipart(&key).await?.abort().await.or(Ok(()))
        });
        begun.with_context(|| format!("cannot write {self}"))
    }

    /// Replaces the object with the whole of the file.
    pub fn upload(&self, file: File) -> Result<()> {
        self.send(file).with_context(|| format!("cannot write {self}"))
    }

    fn send(&self, mut file: File) -> Result<()> {
        file.rewind()?;
        let bytes = file.metadata()?.len();
        let part_bytes = CHUNK_BYTES.max(bytes.div_ceil(MAX_PARTS));
        let mut next = move || {
            let mut part = Vec::with_capacity(part_bytes.min(bytes) as usize);
            let read = (&mut file).take(part_bytes).read_to_end(&mut part);
            read.map(|_| PutPayload::from(part))
                .map_err(|error| object_store::Error::Generic { store: "S3", source: error.into() })
        };
        // With its type, a browser shows the report instead of saving it.
        let kind = self.name().ends_with(".html").then_some((Attribute::ContentType, "text/html; charset=utf-8"));
        let attributes = Attributes::from_iter(kind);
        self.ask(|store, key| async move {
            if bytes <= part_bytes {
                return store.put_opts(&key, next()?, attributes.into()).await.map(drop);
            }
            let mut upload = store.put_multipart_opts(&key, attributes.into()).await?;
            let parts = stream::iter(0..bytes.div_ceil(part_bytes)).map(|_| next().map(|part| upload.put_part(part)));
            let sent = match parts.try_buffer_unordered(CHUNKS_IN_FLIGHT).try_collect().await {
                Ok(()) => upload.complete().await.map(drop),
                failed => failed,
            };
            if sent.is_err() {
                upload.abort().await.ok();
            }
            sent
        })
    }
}
