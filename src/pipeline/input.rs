//! One run as the pipeline takes it: where its spectra come from, and where its candidates do.

use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use anyhow::{Context, Result};

use crate::{
    formats::{
        spectra::{
            self, Entries,
            convert::Converter,
            vendor::{Unfinished, Vendor},
        },
        text,
    },
    s3::{Address, Failure},
    settings::{Choice, Reader},
    setup::digests::Peptides,
    spectrum::{Entry, Levels, Reason, Skipped},
};

type Opener<T> = Box<dyn FnOnce() -> Result<T> + Send>;

pub struct Input {
    /// The `source` column. The `run` column follows from it.
    pub source: String,
    pub spectra: Spectra,
    pub peptides: Peptides,
    /// What was chosen earlier. With none, the settings give it or the spectra do.
    pub choice: Option<Choice>,
    /// Entries before this one are passed over.
    pub first_index: u64,
}

/// Spectra that are not opened until their turn comes.
pub struct Spectra {
    pub(super) origin: Origin,
    /// The file's length, and how much of it has been read, where both can be known.
    pub bytes: Option<(u64, Arc<AtomicU64>)>,
}

pub(super) enum Origin {
    /// Never waits for a writer, and so is parsed on the worker threads.
    Ready(Box<dyn FnOnce(Levels) -> Result<Entries> + Send>),
    /// May wait for ever, and so has a thread of its own.
    Arriving(Opener<Box<dyn Read + Send>>),
}

impl Input {
    pub fn new(source: impl Into<String>, spectra: Spectra, peptides: Peptides) -> Self {
        Self { source: source.into(), spectra, peptides, choice: None, first_index: 0 }
    }
}

impl Spectra {
    /// Entries from any source that does not wait for a writer.
    pub fn ready(open: impl FnOnce() -> Result<Entries> + Send + 'static) -> Self {
        Self::with_levels(|_| open())
    }

    /// The same, from a source that can give other scans than MS2.
    pub fn with_levels(open: impl FnOnce(Levels) -> Result<Entries> + Send + 'static) -> Self {
        Self { origin: Origin::Ready(Box::new(open)), bytes: None }
    }

    /// The bytes of a pipe or a growing file, in any format.
    pub fn arriving(open: impl FnOnce() -> Result<Box<dyn Read + Send>> + Send + 'static) -> Self {
        Self { origin: Origin::Arriving(Box::new(open)), bytes: None }
    }

    /// The inputs of one search. Among others, a file that is empty or cannot be converted costs only itself: it gives one
    /// damaged entry. One that is missing or of no known format is likely a slip of the hand, and is refused before any
    /// results are replaced. So is a batch with nothing to read.
    pub fn all(paths: &[PathBuf], reader: &Reader) -> Result<Vec<Self>> {
        let opened = Vec::from_iter(paths.iter().map(|path| Self::at(path, reader)));
        let has_any = opened.iter().any(Result::is_ok);
        let or_damaged = |opened: Result<Self>| match opened {
            Err(error) if has_any && error.is::<spectra::Empty>() => {
                Ok(Self { bytes: Some(Default::default()), ..Self::ready(move || Ok(unreadable(&error))) })
            }
            Ok(Self { origin: Origin::Ready(open), bytes }) if paths.len() > 1 => {
                let open = |levels| match open(levels) {
                    Err(error) if !error.is::<Failure>() => Ok(unreadable(&error)),
                    opened => opened,
                };
                Ok(Self { bytes, ..Self::with_levels(open) })
            }
            opened => opened,
        };
        opened.into_iter().map(or_damaged).collect()
    }

    /// A file or a pipe; `-` is standard input. A file that is missing or holds no spectra is refused here, before
    /// any time is spent on others, unless there is a converter for it. That runs when the file's turn comes.
    pub fn at(path: &Path, reader: &Reader) -> Result<Self> {
        let converter = reader.convert.as_deref().map(Converter::new).transpose()?;
        if let Some(address) = Address::of(path) {
            return Self::in_s3(address, reader);
        }
        let (path, found) = (path.to_owned(), fs::metadata(path).ok());
        if path == Path::new("-") || found.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir()) {
            return Ok(Self::arriving(move || text::open_bytes(&path)));
        }
        if let Err(error) = spectra::open(&path) {
            let Some(converter) = converter.filter(|_| found.is_some() && !error.is::<Unfinished>()) else {
                return Err(error);
            };
            return Ok(Self::with_levels(move |levels| {
                let converted = converter.run(&path, &std::env::temp_dir(), || false);
                converted.with_context(|| format!("cannot convert {}", path.display()))?.read(levels)
            }));
        }
        let Some(file) = found.filter(|found| found.is_file() && Vendor::of(&path).is_none()) else {
            return Ok(Self::with_levels(move |levels| spectra::open_with(&path, levels)));
        };
        let read = Arc::new(AtomicU64::new(0));
        let bytes = Some((file.len(), read.clone()));
        let open = move |levels| {
            spectra::from_reader_with(Counted(text::open_bytes(&path)?, read), levels)
                .with_context(|| format!("cannot read spectra from {}", path.display()))
        };
        Ok(Self { bytes, ..Self::with_levels(open) })
    }
}

/// The one entry of a file that cannot be read at all.
fn unreadable(error: &anyhow::Error) -> Entries {
    let detail = error.root_cause().to_string();
    Box::new([Entry::Skipped(Skipped { index: 0, id: String::new(), reason: Reason::Damaged, detail })].into_iter())
}

pub(super) struct Counted<R>(pub R, pub Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.fetch_add(length as u64, Relaxed);
        Ok(length)
    }
}
