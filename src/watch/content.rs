//! A run's bytes, gunzipped if need be: followed while the file grows, and hashed so that it is known again.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use flate2::read::MultiGzDecoder;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

use crate::formats::text;

const POLL_EVERY: Duration = Duration::from_millis(150);
/// How much of a file's start tells its root element, and how much of what was read last is checked after a wait.
pub const EDGE_BYTES: usize = 4096;
/// An indexed mzML closes its `mzML` element long before its end, so the outermost is first.
const ROOTS: [&str; 4] = ["indexedmzML", "mzML", "mzXML", "mzData"];

/// Stands for the first so many bytes of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Prefix {
    pub bytes: u64,
    pub hash: u64,
}

/// What a reader's thread lets others see.
#[derive(Clone, Default)]
pub struct Gauge(Arc<Mutex<Reading>>);

#[derive(Default)]
pub struct Reading {
    pub prefix: Prefix,
    /// When there was last nothing more to read.
    pub caught_up: Option<Instant>,
    pub is_waiting: bool,
    /// Why the reading stopped before the run's end, if it did.
    pub cut: Option<Cut>,
}

#[derive(Clone, Debug)]
pub enum Cut {
    Stopped,
    /// What was read is no longer what the file holds.
    Changed,
    Failed(String),
}

impl Gauge {
    pub fn read(&self) -> MutexGuard<'_, Reading> {
        self.0.lock().expect("nothing panics with the lock held")
    }

    fn cut(&self, cut: Cut) -> io::Error {
        self.read().cut.get_or_insert(cut);
        io::Error::other("the reading was cut off")
    }
}

/// The content as it is now, and whether the file is gzipped.
pub fn open(path: &Path) -> io::Result<(Box<dyn Read + Send>, bool)> {
    let (magic, file) = text::peek(Box::new(File::open(path)?), 2)?;
    Ok(if magic == b"\x1f\x8b" { (Box::new(MultiGzDecoder::new(file)), true) } else { (file, false) })
}

/// Whether an error lies in the data, and not in getting at them.
pub fn is_damage(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof)
}

/// Whether an XML file that starts and ends with these bytes has been closed.
pub fn is_closed(head: &[u8], tail: &[u8]) -> bool {
    let head = &head[..head.len().min(EDGE_BYTES)];
    let root = ROOTS.iter().find(|root| memchr::memmem::find(head, format!("<{root}").as_bytes()).is_some());
    root.is_some_and(|root| tail.trim_ascii_end().ends_with(format!("</{root}>").as_bytes()))
}

/// Hashes what passes through it, and fails once the watch is stopping.
pub struct Gauged {
    content: Box<dyn Read + Send>,
    hasher: Xxh3Default,
    gauge: Gauge,
    stopping: Arc<AtomicBool>,
}

impl Gauged {
    pub fn new(content: Box<dyn Read + Send>, gauge: &Gauge, stopping: &Arc<AtomicBool>) -> Self {
        Self { content, hasher: Xxh3Default::new(), gauge: gauge.clone(), stopping: stopping.clone() }
    }
}

impl Read for Gauged {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.stopping.load(Relaxed) {
                return Err(self.gauge.cut(Cut::Stopped));
            }
            match self.content.read(buffer) {
                Ok(length) => {
                    self.hasher.update(&buffer[..length]);
                    let reading = &mut *self.gauge.read();
                    reading.prefix = Prefix { bytes: reading.prefix.bytes + length as u64, hash: self.hasher.digest() };
                    reading.is_waiting = false;
                    return Ok(length);
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    let mut reading = self.gauge.read();
                    (reading.caught_up, reading.is_waiting) = (Some(Instant::now()), true);
                    drop(reading);
                    thread::sleep(POLL_EVERY);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if is_damage(&error) => return Err(error),
                Err(error) if error.kind() == CHANGED => return Err(self.gauge.cut(Cut::Changed)),
                Err(error) => return Err(self.gauge.cut(Cut::Failed(error.to_string()))),
            }
        }
    }
}

/// A share that gives this error means the same by it.
const CHANGED: io::ErrorKind = io::ErrorKind::StaleNetworkFileHandle;

/// A file that may still be written to. Where its next bytes have yet to come, reading gives `WouldBlock`.
pub struct Growing {
    path: PathBuf,
    /// Closed while waiting: opening it anew defeats a share's cache, and finds the file that has the name by then.
    file: Option<File>,
    offset: u64,
    head: Vec<u8>,
    tail: Vec<u8>,
    /// The file ends if it is no longer than this at `ends_at`.
    known_bytes: u64,
    ends_at: Instant,
    idle: Duration,
    /// A Windows copy sets the size first, so zeros are bytes still to come. Not so in UTF-16, or in a damaged file.
    zeros_are_holes: bool,
}

impl Growing {
    pub fn new(path: &Path, known_bytes: u64, ends_at: Instant, idle: Duration) -> Self {
        let (head, tail) = (Vec::new(), Vec::new());
        Self { path: path.into(), file: None, offset: 0, head, tail, known_bytes, ends_at, idle, zeros_are_holes: true }
    }

    fn reopen(&self) -> io::Result<File> {
        let (mut file, mut tail) = (File::open(&self.path)?, Vec::new());
        file.seek(SeekFrom::Start(self.offset - self.tail.len() as u64))?;
        file.by_ref().take(self.tail.len() as u64).read_to_end(&mut tail)?;
        if tail == self.tail { Ok(file) } else { Err(CHANGED.into()) }
    }

    fn keep(&mut self, bytes: &[u8]) {
        self.head.extend(bytes.iter().take(EDGE_BYTES - self.head.len()));
        self.tail.extend_from_slice(&bytes[bytes.len().saturating_sub(EDGE_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(EDGE_BYTES));
        self.offset += bytes.len() as u64;
        if self.offset > self.known_bytes {
            self.ends_at = Instant::now() + self.idle;
        }
    }
}

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_idle = Instant::now() >= self.ends_at;
        let mut file = self.file.take().map_or_else(|| self.reopen(), Ok)?;
        let read = file.read(buffer)?;
        if self.offset == 0
            && matches!(
                buffer[..read],
                [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, 1..=255, ..] | [1..=255, 0, 1..=255, ..]
            )
        {
            self.zeros_are_holes = false;
        }
        let length = memchr::memchr(0, &buffer[..read]).filter(|_| self.zeros_are_holes).unwrap_or(read);
        if length > 0 {
            self.keep(&buffer[..length]);
            self.file = (length == read).then_some(file);
            return Ok(length);
        }
        self.known_bytes = self.offset;
        if is_closed(&self.head, &self.tail) {
            return Ok(0);
        }
        if !is_idle {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        if read > 0 && has_data(buffer[..read].chain(file))? {
            (self.zeros_are_holes, self.known_bytes) = (false, u64::MAX);
            return self.read(buffer);
        }
        Ok(0)
    }
}

fn has_data(rest: impl Read) -> io::Result<bool> {
    Ok(io::BufReader::new(rest).bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?.is_some())
}
