//! What is kept of each run, so that a restart goes on where the watch stopped.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{content::Prefix, scan::Version};
use crate::{formats::spectra::run_name, settings::Choice};

/// The version of a watch's own files.
pub const VERSION: u32 = 1;
/// Leaves room in a file name for the rest of a part's name.
const NAME_LETTERS: usize = 60;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    /// Runs are numbered from 1 as they are found.
    pub number: u64,
    /// The file's path when it was first seen.
    pub source: String,
    pub tolerances: Option<Choice>,
    pub phase: Phase,
    /// Until the run ends, its last part has the truth.
    pub progress: Progress,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Open,
    Ended {
        /// The file when its search began. None if it had gone.
        file: Option<Version>,
        /// Damage at its very end, which more bytes may heal.
        cut: Option<String>,
    },
    /// Another file has taken its name, and its rows have left `matches/`.
    Replaced,
}

/// How far a run has been committed. Each part has this in its footer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// Every entry before this index is accounted for.
    pub next_index: u64,
    /// Bytes that hold at least those entries.
    pub prefix: Prefix,
    pub spectra: u64,
    pub confident: u64,
    pub damaged: u64,
    pub median_mass_error_ppm: Option<f64>,
}

impl Record {
    pub fn new(number: u64, source: &str) -> Self {
        let progress = Progress::default();
        Self { version: VERSION, number, source: source.into(), tolerances: None, phase: Phase::Open, progress }
    }

    /// Names the run's parts and its folder. It holds no `.`, and nothing that a glob or a file system minds.
    pub fn name(&self) -> String {
        let safe = |letter: char| if letter.is_ascii_alphanumeric() || letter == '-' { letter } else { '_' };
        format!("{:06}-{}", self.number, String::from_iter(run_name(&self.source).chars().take(NAME_LETTERS).map(safe)))
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.phase, Phase::Ended { .. })
    }

    pub fn is_damaged(&self) -> bool {
        self.phase != Phase::Replaced && (self.progress.damaged > 0 || self.cut().is_some())
    }

    pub fn cut(&self) -> Option<&str> {
        if let Phase::Ended { cut, .. } = &self.phase { cut.as_deref() } else { None }
    }
}

/// Reads one of a watch's own files, unless it is of another version.
pub fn from_json<T: DeserializeOwned>(text: &[u8]) -> Result<T> {
    let version = &serde_json::from_slice::<serde_json::Value>(text)?["version"];
    ensure!(*version == VERSION, "it has version {version}, and this allpep reads version {VERSION}");
    Ok(serde_json::from_slice(text)?)
}
