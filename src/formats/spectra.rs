//! Reads spectra from any supported format, which is told by content and never by name.
//!
//! Every reader yields an entry as soon as its last byte has been read, so the same code follows a pipe or a growing
//! file. Damage costs the spectrum that it is in. A cut or an I/O error gives a last, damaged entry. Only
//! a run's first few entries may wait for the next, until it is clear that the run is not data-independent.

mod arrays;
mod centroid;
mod columns;
pub mod convert;
mod draft;
mod fields;
mod foreign;
mod independent;
mod method;
mod mgf;
mod ms2;
mod mzdata;
mod mzml;
mod mzxml;
mod peak_line;
pub mod vendor;
mod xml;

use std::{
    fmt,
    io::{BufRead, Cursor, Read},
    path::Path,
};

use anyhow::{Context, Result, bail};

use self::vendor::Vendor;
use super::text;
use crate::spectrum::{Entry, Levels};

/// A file's entries in order, numbered from 0 without a gap.
pub type Entries = Box<dyn Iterator<Item = Entry> + Send>;
type Text = Box<dyn BufRead + Send>;

/// Formats are tried in this order.
const KINDS: [Kind; 7] = [mzml::KIND, mzxml::KIND, mzdata::KIND, mgf::KIND, ms2::KIND, columns::DTA, columns::PKL];
/// How much text may come before the sign of a format.
const MAX_HEAD_BYTES: usize = 1 << 20;
/// How much text a format that has no keyword is judged on.
const SAMPLE_BYTES: usize = 16 << 10;

/// A spectrum format.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// Also its usual extension.
    name: &'static str,
    /// Whether the file's first text is of this format.
    recognises: fn(&str) -> bool,
    read: fn(Text, Levels) -> Entries,
    can_be_followed: bool,
}

impl Kind {
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether a file can be read while it is being written, because each spectrum shows where it ends.
    pub fn can_be_followed(self) -> bool {
        self.can_be_followed
    }
}

/// The error for a file with nothing in it, as a blank injection or a failed conversion leaves.
#[derive(Debug)]
pub struct Empty;

impl fmt::Display for Empty {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("it is empty")
    }
}

impl std::error::Error for Empty {}

/// Opens a file of spectra. `-` is standard input. The error names the file.
pub fn open(path: &Path) -> Result<Entries> {
    open_with(path, Levels::default())
}

/// The same, with the scans of these levels too.
pub fn open_with(path: &Path, levels: Levels) -> Result<Entries> {
    let context = || format!("cannot read spectra from {}", path.display());
    if let Some(vendor) = Vendor::of(path) {
        return vendor.read(path, levels).with_context(context);
    }
    if let Some(advice) = foreign::by_path(path) {
        return Err(anyhow::Error::msg(advice).context(context()));
    }
    from_reader_with(text::open_bytes(path)?, levels).with_context(context)
}

/// Reads spectra from a stream, which may be gzipped. This waits for enough of it to tell the format, and the entries
/// go on until `reader` reports its end, even past a closing tag.
pub fn from_reader(reader: impl Read + Send + 'static) -> Result<Entries> {
    from_reader_with(reader, Levels::default())
}

/// The same, with the scans of these levels too.
pub fn from_reader_with(reader: impl Read + Send + 'static, levels: Levels) -> Result<Entries> {
    let mut text = text::decode(reader)?;
    let (kind, head, failure) = identify(&mut text);
    let (kind, rest): (_, Text) = match (kind, failure) {
        (Some(kind), None) => (kind, text),
        (Some(kind), Some(error)) => (kind, Box::new(text::failing(error))),
        (None, Some(error)) => return Err(error.into()),
        (None, None) if String::from_utf8_lossy(&head).trim().is_empty() => return Err(Empty.into()),
        (None, None) => bail!(foreign::by_content(&String::from_utf8_lossy(&head), &KINDS.map(Kind::name))),
    };
    Ok(independent::refused((kind.read)(Box::new(Cursor::new(head).chain(rest)), levels)))
}

/// The format of a file that starts with these bytes, gzipped or not. `None` may also mean that they are too few.
pub fn sniff(first_bytes: &[u8]) -> Option<Kind> {
    identify(&mut text::decode(Cursor::new(first_bytes.to_vec())).ok()?).0
}

/// Reads until the format shows. Also returns the text that was taken, and any error that came after it.
fn identify(text: &mut Text) -> (Option<Kind>, Vec<u8>, Option<std::io::Error>) {
    let mut head = Vec::new();
    let mut judged_bytes = 0;
    loop {
        let read = text.fill_buf().map(|chunk| {
            head.extend_from_slice(chunk);
            chunk.len()
        });
        let length = *read.as_ref().unwrap_or(&0);
        text.consume(length);
        let is_last = length == 0 || head.len() >= MAX_HEAD_BYTES;
        // Judging a long head again for every few bytes would take quadratic time.
        if !is_last && head.len() > SAMPLE_BYTES && head.len() < judged_bytes + judged_bytes / 64 {
            continue;
        }
        judged_bytes = head.len();
        let start = String::from_utf8_lossy(&head);
        let kind = KINDS.into_iter().find(|kind| (kind.recognises)(&start));
        if is_last || kind.is_some_and(|kind| kind.can_be_followed || head.len() >= SAMPLE_BYTES) {
            return (kind, head, read.err());
        }
    }
}

/// A file's name without its folders, and without its format and `.gz` extensions.
pub fn run_name(path: &str) -> String {
    let name = Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or(path);
    let name = without_extension(name, "gz").unwrap_or(name);
    // `run.mzData.xml` has two extensions for one format.
    let name = ["xml", "txt", "dat"].iter().find_map(|general| without_extension(name, general)).unwrap_or(name);
    let mut extensions = KINDS.iter().map(|kind| kind.name).chain(vendor::EXTENSIONS);
    extensions.find_map(|extension| without_extension(name, extension)).unwrap_or(name).to_owned()
}

/// Whether this is the extension of a format that is not a vendor's own.
pub fn is_open_format(extension: &str) -> bool {
    KINDS.iter().any(|kind| kind.name.eq_ignore_ascii_case(extension))
}

fn without_extension<'a>(name: &'a str, extension: &str) -> Option<&'a str> {
    let (stem, found) = name.rsplit_once('.')?;
    (!stem.is_empty() && found.eq_ignore_ascii_case(extension)).then_some(stem)
}

#[cfg(test)]
mod tests;
