//! Looks at a file before it is searched: is it ready, and is it the one that earlier rows came from?

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
    sync::{Arc, atomic::AtomicBool},
    time::Instant,
};

use super::{
    content::{self, EDGE_BYTES, Gauge, Gauged, Prefix},
    record::{Phase, Record},
    scan::Found,
    vendor::Plan,
};
use crate::formats::spectra;

/// A file as it was last listed.
#[derive(Clone)]
pub struct Seen {
    pub found: Found,
    pub settled_at: Instant,
    /// When it will have been unchanged for so long that its run ends.
    pub idle_at: Instant,
    pub has_grown: bool,
}

/// As much as the readers look at to tell a format.
const HEAD_BYTES: u64 = 1 << 20;

pub enum Verdict {
    /// Look again when the file changes, or at this time.
    Wait(Instant),
    /// All of it has been searched.
    Unchanged,
    /// It does not go on from what has been searched.
    Replaced,
    NotSpectra(String),
    Follow,
    ReadWhole,
    /// Its instrument has not closed it.
    Acquiring,
    Vendor(Plan),
}

pub fn probe(file: &Seen, earlier: Option<&Record>, stopping: &Arc<AtomicBool>) -> io::Result<Verdict> {
    let (path, now) = (&file.found.path, Instant::now());
    let (content, is_gzipped) = content::open(path)?;
    if is_gzipped && now < file.settled_at {
        return Ok(Verdict::Wait(file.settled_at));
    }
    let mut head = Vec::new();
    is_sound(content.take(HEAD_BYTES).read_to_end(&mut head))?;
    let kind = spectra::sniff(&head);
    let can_be_followed = kind.is_some_and(spectra::Kind::can_be_followed);
    let is_ready = now >= file.idle_at
        || match kind {
            None => false,
            Some(_) if is_gzipped => is_sound(io::copy(&mut content::open(path)?.0, &mut io::sink()))?,
            Some(_) => can_be_followed || content::is_closed(&head, &tail(path)?),
        };
    if !is_ready {
        return Ok(Verdict::Wait(file.idle_at));
    }
    if let Some(earlier) = earlier.filter(|earlier| earlier.progress.prefix.bytes > 0) {
        let (known, (found, has_more)) =
            (earlier.progress.prefix, prefix(path, earlier.progress.prefix.bytes, stopping)?);
        if found.bytes < known.bytes && now < file.settled_at {
            // The same run may be being copied over itself.
            return Ok(Verdict::Wait(file.settled_at));
        }
        // A format that does not show where a spectrum ends may have given a row for half of one.
        if found != known || (has_more && earlier.has_ended() && !can_be_followed) {
            return Ok(Verdict::Replaced);
        }
        // A run that ended because its file had gone may have been read further than it was committed.
        if matches!(earlier.phase, Phase::Ended { file: Some(_), .. }) && !has_more {
            return Ok(Verdict::Unchanged);
        }
    }
    Ok(match kind.is_none().then(|| spectra::open(path)) {
        Some(Err(error)) => Verdict::NotSpectra(error.root_cause().to_string()),
        _ if can_be_followed && !is_gzipped => Verdict::Follow,
        _ => Verdict::ReadWhole,
    })
}

/// False where the data are cut or broken; an error where they could not be got at.
fn is_sound<T>(read: io::Result<T>) -> io::Result<bool> {
    read.map(|_| true).or_else(|error| if content::is_damage(&error) { Ok(false) } else { Err(error) })
}

fn tail(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut tail) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(EDGE_BYTES as u64)))?;
    file.take(EDGE_BYTES as u64).read_to_end(&mut tail)?;
    Ok(tail)
}

/// The first so many bytes of the content, and whether any follow.
fn prefix(path: &Path, bytes: u64, stopping: &Arc<AtomicBool>) -> io::Result<(Prefix, bool)> {
    let gauge = Gauge::default();
    let mut content = Gauged::new(content::open(path)?.0, &gauge, stopping);
    is_sound(io::copy(&mut content.by_ref().take(bytes), &mut io::sink()))?;
    let prefix = gauge.read().prefix;
    Ok((prefix, is_sound(content.read_exact(&mut [0]))?))
}
