//! Runs the user's converter on a file that cannot be read, and reads the mzML that it makes.
//!
//! The command is cut into words before any name is put in, and no shell sees it, so a file's name is only ever a name.

use std::{
    ffi::{OsStr, OsString},
    fs::{self, File},
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tempfile::TempDir;

use super::Entries;
use crate::spectrum::Levels;

/// A converter that has written nothing for this long is taken to hang. Some read a whole run before they write.
pub const PATIENCE: Duration = Duration::from_secs(30 * 60);
/// How the folders for conversions are named.
pub const FOLDER_PREFIX: &str = ".allpep-converting-";
const POLL_EVERY: Duration = Duration::from_millis(50);
const QUOTED_BYTES: u64 = 300;

/// Signals are the whole process's, and so is what they end.
static RUNNING: AtomicUsize = AtomicUsize::new(0);
static STOPPED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Debug)]
pub struct Converter {
    words: Vec<String>,
    pub patience: Duration,
}

/// An mzML that is removed when this is dropped.
pub struct Converted {
    file: PathBuf,
    _folder: TempDir,
}

impl Converter {
    pub fn new(command: &str) -> Result<Self> {
        let words = split(command).with_context(|| format!("--convert `{command}` has a quote that is not closed"))?;
        let has = |mark| words.iter().skip(1).any(|word| word.contains(mark));
        ensure!(
            has("{input}") && (has("{output}") || has("{folder}")),
            "--convert `{command}` needs a program, then {{input}}, and {{output}} or {{folder}}"
        );
        Ok(Self { words, patience: PATIENCE })
    }

    /// Converts into a new folder under `place`. The error is one sentence, with the converter's last words.
    pub fn run(&self, input: &Path, place: &Path, is_stopping: impl Fn() -> bool) -> Result<Converted> {
        RUNNING.fetch_add(1, SeqCst);
        let converted = self.convert(input, place, || is_stopping() || is_stopped());
        RUNNING.fetch_sub(1, SeqCst);
        converted.map_err(|error| anyhow!("the converter {} {error:#}", self.words[0]))
    }

    fn convert(&self, input: &Path, place: &Path, is_stopping: impl Fn() -> bool) -> Result<Converted> {
        let no_room = || format!("has no room in {}", place.display());
        let folder = tempfile::Builder::new().prefix(FOLDER_PREFIX).tempdir_in(place).with_context(no_room)?;
        let mut log = tempfile::tempfile_in(place).with_context(no_room)?;
        // An absolute path cannot be taken for a flag.
        let (input, home) = (std::path::absolute(input)?, std::path::absolute(folder.path())?);
        let output = home.join("run.mzML");
        let values = [("{input}", &input), ("{output}", &output), ("{folder}", &home)];
        let values = values.map(|(mark, path)| (mark, path.as_os_str()));
        let mut command = Command::new(&self.words[0]);
        command.args(self.words[1..].iter().map(|word| filled(word, &values)));
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
        let mut child = command.spawn().context("cannot be started")?;
        let made = self.wait(&mut child, &home, is_stopping).and_then(|()| product(&home, output));
        if made.is_err() {
            child.kill().and_then(|()| child.wait()).ok();
        }
        let file = made.map_err(|error| anyhow!("{error:#}{}", last_words(&mut log).unwrap_or_default()))?;
        Ok(Converted { file, _folder: folder })
    }

    fn wait(&self, child: &mut Child, folder: &Path, is_stopping: impl Fn() -> bool) -> Result<()> {
        let (mut written, mut grown_at) = (0, Instant::now());
        loop {
            match child.try_wait()? {
                Some(status) if status.success() => return Ok(()),
                Some(status) => bail!("failed ({status})"),
                None if is_stopping() => bail!("was stopped"),
                None => thread::sleep(POLL_EVERY),
            }
            // A folder's own list lags on Windows, so each file is asked.
            let bytes = files(folder).iter().filter_map(|file| Some(fs::metadata(file).ok()?.len())).sum();
            if bytes != written {
                (written, grown_at) = (bytes, Instant::now());
            }
            let patience = humantime::format_duration(self.patience);
            ensure!(grown_at.elapsed() < self.patience, "wrote nothing for {patience}, and was ended");
        }
    }
}

impl Converted {
    /// The file lasts as long as its entries.
    pub fn read(self, levels: Levels) -> Result<Entries> {
        // The entries go first: Windows removes no folder with an open file in it.
        let mut kept = (super::open_with(&self.file, levels)?, self);
        Ok(Box::new(std::iter::from_fn(move || {
            let (entries, _converted) = &mut kept;
            entries.next()
        })))
    }
}

/// Ends every converter, now and from now on, and waits a moment for their folders to go.
pub fn stop_all() {
    STOPPED.store(true, SeqCst);
    (0..40).take_while(|_| RUNNING.load(SeqCst) > 0).for_each(|_| thread::sleep(POLL_EVERY));
}

pub fn is_stopped() -> bool {
    STOPPED.load(SeqCst)
}

/// Words are parted by spaces, except between quotes. A backslash is itself, as in a Windows path.
fn split(command: &str) -> Option<Vec<String>> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for letter in command.chars() {
        match (quote, letter) {
            (None, '"' | '\'') => (quote, _) = (Some(letter), word.get_or_insert_default()),
            (Some(open), _) if open == letter => quote = None,
            (None, _) if letter.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.extend(word);
    quote.is_none().then_some(words)
}

/// What is put in is not looked at again, since a name may itself hold `{output}`.
fn filled(mut word: &str, values: &[(&str, &OsStr)]) -> OsString {
    let mut whole = OsString::new();
    let first = |word: &str| values.iter().filter_map(|&(mark, value)| Some((word.find(mark)?, mark, value))).min();
    while let Some((at, mark, value)) = first(word) {
        whole.extend([OsStr::new(&word[..at]), value]);
        word = &word[at + mark.len()..];
    }
    whole.push(word);
    whole
}

fn files(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

/// The file that was asked for, or else the only run that the converter has made.
fn product(folder: &Path, asked: PathBuf) -> Result<PathBuf> {
    let mut made = if asked.exists() { vec![asked] } else { files(folder) };
    let mut cause = anyhow!("there is no file");
    made.retain(|file| super::open(file).map_err(|error| cause = error).is_ok());
    match <[PathBuf; 1]>::try_from(made) {
        Ok([file]) => Ok(file),
        Err(none) if none.is_empty() => bail!("made no spectra: {}", cause.root_cause()),
        Err(many) => bail!("made {} runs of one file; convert it beforehand", many.len()),
    }
}

fn last_words(log: &mut File) -> Option<String> {
    let mut bytes = Vec::new();
    log.seek(SeekFrom::Start(log.metadata().ok()?.len().saturating_sub(QUOTED_BYTES))).ok()?;
    log.take(QUOTED_BYTES).read_to_end(&mut bytes).ok()?;
    let text = String::from_utf8_lossy(&bytes).replace(char::is_control, " ");
    let words = Vec::from_iter(text.split_whitespace());
    (!words.is_empty()).then(|| format!("; it said `{}`", words.join(" ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_keep_words_whole_and_backslashes_stay() {
        let words = split(r#" "C:\Program Files\tool.exe"  --filter='peak "picking"' '' a\b"#).unwrap();
        assert_eq!(words, [r"C:\Program Files\tool.exe", r#"--filter=peak "picking""#, "", r"a\b"]);
        for wrong in ["tool '{input} {output}", "tool {input}", "{input} {output}", ""] {
            assert!(Converter::new(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_name_is_put_in_once() {
        let values = [("{input}", OsStr::new("a {output}")), ("{output}", OsStr::new("{input}"))];
        assert_eq!(filled("-b={output},{input}{x}", &values), "-b={input},a {output}{x}");
    }
}
