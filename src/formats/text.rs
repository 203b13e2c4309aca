//! The one way that every reader takes text.
//!
//! Whatever was saved (gzipped or not, in any Unicode form or a Western code page, with any line end) comes out as
//! UTF-8 with `\n`. Nothing here waits for more input than it needs to hand on the next byte, so the same code
//! follows a pipe or a growing file.

mod encoding;
mod lines;
mod number;

use std::{
    fs::File,
    io::{self, BufRead, Cursor, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;

use crate::s3::Address;
use encoding::Decoder;
pub use lines::Lines;
pub use number::{integer, number};

/// The most that `read_to_string` holds in memory.
const MAX_WHOLE_FILE_BYTES: u64 = 256 << 20;
/// Downloads are sometimes gzipped a second time by the server.
const MAX_GZIP_LAYERS: usize = 3;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const ARCHIVES: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as text"),
    (b"\xd0\xcf\x11\xe0", "an Office document or a vendor's container, not text"),
    (b"\xfd7zX", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive; unpack it"),
];

/// Opens a file as text. `-` is standard input.
pub fn open(path: &Path) -> Result<Box<dyn BufRead + Send>> {
    decode(open_bytes(path)?).with_context(|| format!("cannot read {}", path.display()))
}

/// Opens a file or an object in S3 without decoding it. `-` is standard input.
pub fn open_bytes(path: &Path) -> Result<Box<dyn Read + Send>> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    if let Some(address) = Address::of(path) {
        return Ok(Box::new(address.open()?));
    }
    ensure!(!path.is_dir(), "{} is a folder, not a file", path.display());
    Ok(Box::new(File::open(path).with_context(|| format!("cannot open {}", path.display()))?))
}

/// Gives the text of any byte stream. It waits for the first four bytes, which tell compression and encoding.
pub fn decode(reader: impl Read + Send + 'static) -> io::Result<Box<dyn BufRead + Send>> {
    let (mut head, mut whole) = peek(Box::new(reader), 4)?;
    for _ in 0..MAX_GZIP_LAYERS {
        if head.starts_with(GZIP_MAGIC) {
            (head, whole) = peek(Box::new(Gunzip(MultiGzDecoder::new(whole))), 4)?;
        }
    }
    if let Some((_, what)) = ARCHIVES.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(io::Error::new(io::ErrorKind::InvalidData, format!("it is {what}")));
    }
    Ok(Box::new(Decoder::new(whole, &head)))
}

/// Reads a small file whole, such as a pipeline or a list.
pub fn read_to_string(path: &Path) -> Result<String> {
    let mut text = String::new();
    let read = open(path)?.take(MAX_WHOLE_FILE_BYTES + 1).read_to_string(&mut text);
    let bytes = read.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes as u64 <= MAX_WHOLE_FILE_BYTES,
        "{} is larger than {} MiB",
        path.display(),
        MAX_WHOLE_FILE_BYTES >> 20
    );
    Ok(text)
}

/// The start of some input, made safe and short enough to quote in a message.
pub fn excerpt(text: impl AsRef<[u8]>) -> String {
    const SHOWN_CHARS: usize = 40;
    let text = text.as_ref();
    let text = String::from_utf8_lossy(&text[..text.len().min(4 * SHOWN_CHARS + 4)]);
    let mut chars = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = chars.by_ref().take(SHOWN_CHARS).collect();
    if chars.next().is_some() { format!("`{shown}...`") } else { format!("`{shown}`") }
}

/// Whether a line starts with what a spreadsheet writes for a cell that it has lost, which looks like a comment.
pub fn starts_with_lost_cell(line: &str) -> bool {
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"].iter().any(|cell| line.starts_with(cell))
}

/// The first `count` bytes (fewer if the stream is shorter), and the stream from its start.
pub fn peek(mut reader: Box<dyn Read + Send>, count: u64) -> io::Result<(Vec<u8>, Box<dyn Read + Send>)> {
    let mut head = Vec::new();
    reader.by_ref().take(count).read_to_end(&mut head)?;
    // A terminal or a followed file that has reported its end is not asked again.
    let rest = reader.take(if head.len() as u64 == count { u64::MAX } else { 0 });
    Ok((head.clone(), Box::new(Cursor::new(head).chain(rest))))
}

/// A stream that gives this error and ends. It keeps an error that was met while reading ahead for its proper place.
pub fn failing(error: io::Error) -> impl BufRead + Send {
    io::BufReader::new(Failed(Some(error)))
}

struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Words the decoder's errors so that a user can tell they are about gzip.
struct Gunzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::new(error.kind(), "the gzip data are cut short"),
            io::ErrorKind::InvalidInput => io::Error::new(error.kind(), format!("the gzip data are damaged ({error})")),
            _ => error,
        })
    }
}

#[cfg(test)]
mod tests;
