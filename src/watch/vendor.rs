//! Instruments' own files in a watch: waited for until their acquisition has ended, then read directly or converted.
//!
//! They are only ever opened to read, and never locked. They cannot be followed, so a run is known again by a
//! fingerprint of the whole.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::atomic::Ordering::Relaxed,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use tokio::sync::OwnedSemaphorePermit;
use xxhash_rust::xxh3::Xxh3Default;

use super::{
    Watch, blocking,
    content::{Cut, Gauge, Prefix},
    probe::{Seen, Verdict},
    record::{Phase, Record},
    scan,
};
use crate::{
    formats::spectra::{
        self, Entries,
        convert::{Converter, FOLDER_PREFIX},
        vendor::{Unfinished, Vendor},
    },
    pipeline::Spectra,
    spectrum::{Entry, Levels, Reason},
};

/// A converter takes a core and much memory. With two, one that hangs does not hold up the rest.
pub const MAX_CONVERTERS: usize = 2;
const CONVERTER_BUSY: Duration = Duration::from_secs(2);
/// How much of each end of a file goes into its fingerprint. Headers and indexes are there.
const EDGE_BYTES: u64 = 64 << 10;

/// A run that is as complete as it will get.
pub struct Plan {
    way: Way,
    fingerprint: Prefix,
}

enum Way {
    Read(Vendor),
    Convert(Converter, OwnedSemaphorePermit),
    Refuse(anyhow::Error),
}

pub fn probe(watch: &Watch, file: &Seen, earlier: Option<&Record>) -> Result<Verdict> {
    let (path, now) = (&file.found.path, Instant::now());
    if now < file.settled_at {
        return Ok(Verdict::Wait(file.settled_at));
    }
    let vendor = Vendor::of(path);
    let way = match (vendor, spectra::open(path).map(drop), &watch.options.converter) {
        (Some(vendor), Ok(()), _) if now >= file.idle_at || vendor.is_whole(path) => Way::Read(vendor),
        (_, Err(error), _) if error.root_cause().downcast_ref::<io::Error>().is_some_and(is_lost) => return Err(error),
        // What cannot be read may only be half written.
        _ if now < file.idle_at => return Ok(Verdict::Wait(file.idle_at)),
        // An instrument may wait for its sample for any time, but a watch that is to exit cannot.
        (_, Err(error), _) if error.is::<Unfinished>() => match watch.options.exit_when_idle {
            Some(_) => Way::Refuse(error),
            None => return Ok(Verdict::Acquiring),
        },
        (_, _, Some(converter)) => match watch.converters.clone().try_acquire_owned() {
            Ok(permit) => Way::Convert(converter.clone(), permit),
            Err(_) => return Ok(Verdict::Wait(now + CONVERTER_BUSY)),
        },
        (_, opened, None) => Way::Refuse(opened.err().unwrap_or_else(|| anyhow!("it is not what its name says"))),
    };
    let fingerprint = fingerprint(path, vendor)?;
    Ok(match earlier.filter(|earlier| earlier.progress.prefix.bytes > 0) {
        Some(earlier) if earlier.progress.prefix != fingerprint => Verdict::Replaced,
        Some(Record { phase: Phase::Ended { file: Some(_), .. }, .. }) => Verdict::Unchanged,
        _ => Verdict::Vendor(Plan { way, fingerprint }),
    })
}

fn is_lost(error: &io::Error) -> bool {
    !super::content::is_damage(error)
}

fn fingerprint(path: &Path, vendor: Option<Vendor>) -> io::Result<Prefix> {
    let named = Vec::from_iter(vendor.iter().flat_map(|vendor| vendor.files()).map(|name| path.join(name)));
    let (mut hasher, mut bytes) = (Xxh3Default::new(), 0);
    for part in scan::files_of(path)?.iter().filter(|part| named.is_empty() || named.contains(part)) {
        let (mut file, mut edges) = (File::open(part)?, Vec::new());
        let length = file.metadata()?.len();
        for start in [0, length.saturating_sub(EDGE_BYTES)] {
            file.seek(SeekFrom::Start(start))?;
            file.by_ref().take(EDGE_BYTES).read_to_end(&mut edges)?;
        }
        hasher.update(&edges);
        bytes += length;
    }
    Ok(Prefix { bytes, hash: hasher.digest() })
}

impl Plan {
    /// The run's spectra, converted first if need be. The error says why there are none.
    pub async fn spectra(self, watch: &Watch, file: &Seen, gauge: &Gauge) -> Result<Spectra> {
        let (found, stopping) = (file.found.clone(), watch.stopping.clone());
        let path = found.path.clone();
        let open: Box<dyn FnOnce(Levels) -> Result<Entries> + Send> = match self.way {
            Way::Refuse(error) => return Err(error),
            Way::Read(vendor) => Box::new(move |levels| vendor.read(&path, levels)),
            Way::Convert(converter, _permit) => {
                watch.board.say(format!("{}: converting", found.source));
                gauge.read().is_waiting = true;
                let (place, stopping) = (conversions(watch), stopping.clone());
                let converted = blocking((), move |()| converter.run(&path, &place, || stopping.load(Relaxed))).await?;
                gauge.read().is_waiting = false;
                Box::new(|levels| converted.read(levels))
            }
        };
        gauge.read().prefix = self.fingerprint;
        let gauge = gauge.clone();
        let goes_on = move |entry: &Entry| {
            let is_damaged = matches!(entry, Entry::Skipped(skipped) if skipped.reason == Reason::Damaged);
            // What looks like damage may be a share that has gone, or a file that is being replaced.
            let cut = match is_damaged.then(|| scan::version(&found.path)) {
                _ if stopping.load(Relaxed) => Cut::Stopped,
                Some(Err(error)) => Cut::Failed(error.to_string()),
                Some(Ok(version)) if version != found.version => Cut::Changed,
                _ => return true,
            };
            gauge.read().cut = Some(cut);
            false
        };
        Ok(Spectra::with_levels(|levels| Ok(Box::new(open(levels)?.take_while(goes_on)))))
    }
}

/// In the results, a conversion has room, and is found again if the watch is killed.
fn conversions(watch: &Watch) -> PathBuf {
    watch.store.results_folder().map_or_else(std::env::temp_dir, |folder| folder.path().into())
}

/// Removes what the converters of a killed watch left in its results.
pub fn remove_conversions(results: &Path) {
    let entries = fs::read_dir(results).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(FOLDER_PREFIX)) {
        fs::remove_dir_all(entry.path()).ok();
    }
}
