//! Peptides to rescore: a flat list, or the hits in another engine's result file. The format is told by content.
//!
//! A file is read whole, since its order is not that of the spectra. Damage costs the hit or spectrum that it touches.

mod hit;
mod list;
pub mod locate;
mod mascot;
mod mzidentml;
mod pepxml;
mod scores;
mod sequest;
mod sequest_out;
mod sqt;
mod tandem;
mod tree;

use std::{
    io::{BufRead, Cursor, Read},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};

use self::hit::Fault;
pub use self::hit::{Hit, Locator, Query};
use super::{fasta::looks_like_decoy, text};
use crate::spectrum::Reason;

/// Hits, spectra and flaws together. Ten million take a few gigabytes.
const MAX_RECORDS: usize = 10_000_000;
const SNIFFED_BYTES: u64 = 64 << 10;

type Text = Box<dyn BufRead + Send>;

/// All that one file says.
#[derive(Debug, Default, PartialEq)]
pub struct Hits {
    /// None for a flat list.
    pub engine: Option<String>,
    pub queries: Vec<Query>,
    /// Listed peptides that name no spectrum.
    pub unassigned: Vec<Hit>,
    pub flaws: Vec<Flaw>,
    /// Choices made in reading that the user should hear of.
    pub notes: Vec<String>,
    /// Where decoys were told by their proteins' names, one of those.
    pub decoy_example: Option<String>,
    /// The file says that its counts of qualified peptides include decoys.
    counts_decoys: bool,
    /// What starts the engine's own decoy accessions, where it says.
    decoy_prefix: Option<String>,
    records: usize,
}

/// A hit, or a stretch of the file, that cannot be used.
#[derive(Debug, PartialEq)]
pub struct Flaw {
    /// `Damaged`, or `Unsupported` for a sound hit that cannot be scored.
    pub reason: Reason,
    /// The place and the cause. The file is named by whoever reports it.
    pub detail: String,
}

pub fn open(path: &Path) -> Result<Hits> {
    read(text::open(path)?).with_context(|| format!("cannot read {}", path.display()))
}

/// Reads decoded text. It fails only if nothing in it can be used.
pub fn read(mut text: Text) -> Result<Hits> {
    let mut head = Vec::new();
    let failure = text.by_ref().take(SNIFFED_BYTES).read_to_end(&mut head).err();
    let parse = parser(&String::from_utf8_lossy(&head))?;
    let mut hits = Hits::default();
    match failure {
        None => parse(Box::new(Cursor::new(head).chain(text)), &mut hits)?,
        Some(error) => {
            head.truncate(memchr::memrchr(b'\n', &head).unwrap_or(0));
            hits.flaw("near its start", error.to_string().into())?;
            parse(Box::new(Cursor::new(head)), &mut hits)?;
        }
    }
    if let Some(flaw) = hits.flaws.first().filter(|flaw| flaw.reason == Reason::Damaged && hits.count() == 0) {
        bail!("it holds no peptide that can be read: {}", flaw.detail);
    }
    hits.mark_decoys();
    hits.note_doubtful_masses();
    Ok(hits)
}

fn parser(head: &str) -> Result<fn(Text, &mut Hits) -> Result<()>> {
    let head = head.trim_start().to_ascii_lowercase();
    ensure!(!head.is_empty(), "it is empty");
    ensure!(!head.contains('\0'), "it is not text; give a list as TSV or CSV, and results as pepXML or mzIdentML");
    let starts = |word: &str| head.lines().any(|line| line.split_whitespace().next() == Some(word));
    let has_tag = |name: &str| head.contains(&format!("<{name}")) || head.contains(&format!(":{name}"));
    Ok(if head.contains("application/x-mascot") {
        mascot::read
    } else if head.starts_with('<') && !head.starts_with("<[") {
        match () {
            () if has_tag("msms_pipeline_analysis") => pepxml::read,
            () if has_tag("mzidentml") => mzidentml::read,
            () if has_tag("bioml") => tandem::read,
            () => bail!("it is XML, but not pepXML, mzIdentML or X!Tandem's"),
        }
    } else if head.contains("(m+h)+ mass") {
        sequest_out::read
    } else if starts("h") && head.contains("sqtgenerator") || starts("s") && starts("m") && starts("l") {
        sqt::read
    } else if head.lines().any(|line| line.trim() == "begin ions") || starts("s") && starts("z") {
        bail!("it holds spectra, not peptides; give spectra before --candidates")
    } else if head.starts_with('>') {
        bail!("it holds proteins, not peptides; give a FASTA file with --fasta")
    } else {
        list::read
    })
}

impl Hits {
    pub fn all(&self) -> impl Iterator<Item = &Hit> {
        self.queries.iter().flat_map(|query| &query.hits).chain(&self.unassigned)
    }

    pub fn count(&self) -> usize {
        self.all().count()
    }

    /// Whether targets and decoys were searched together, so that each count of qualified peptides holds both.
    pub fn counts_decoys(&self) -> bool {
        self.counts_decoys || (self.all().any(Hit::is_decoy) && !self.all().all(Hit::is_decoy))
    }

    fn add(&mut self, query: Query) -> Result<()> {
        let records = 1 + query.hits.len();
        self.queries.push(query);
        self.grow(records)
    }

    fn flaw(&mut self, place: impl std::fmt::Display, fault: Fault) -> Result<()> {
        self.flaws.push(Flaw { reason: fault.reason, detail: format!("{place}: {}", fault.cause) });
        self.grow(1)
    }

    fn damage(&mut self, line: u64, cause: impl Into<String>) -> Result<()> {
        self.flaw(format_args!("line {line}"), cause.into().into())
    }

    /// The value, or None with its fault recorded.
    fn keep<T>(&mut self, line: u64, result: Result<T, Fault>) -> Result<Option<T>> {
        result.map(Some).or_else(|fault| self.flaw(format_args!("line {line}"), fault).map(|()| None))
    }

    /// Calls `each` with every line that is not blank, and its number. Lines that cannot be read are flaws.
    fn for_lines(&mut self, text: Text, mut each: impl FnMut(&mut Self, u64, &str) -> Result<()>) -> Result<()> {
        let mut lines = text::Lines::new(text);
        loop {
            let number = lines.number() + 1;
            match lines.next_line() {
                Ok(None) => return Ok(()),
                Ok(Some(line)) if line.trim().is_empty() => {}
                Ok(Some(line)) => each(self, number, line)?,
                Err(error) => {
                    self.flaws.push(Flaw { reason: Reason::Damaged, detail: error.to_string() });
                    self.grow(1)?;
                }
            }
        }
    }

    fn grow(&mut self, records: usize) -> Result<()> {
        self.records += records;
        ensure!(self.records <= MAX_RECORDS, "it holds more than the limit of {MAX_RECORDS} records; split it by run");
        Ok(())
    }

    /// A file that calls any hit a decoy is believed. In others, a hit is one if all its proteins are named as decoys.
    fn mark_decoys(&mut self) {
        let is_stated = self.all().any(Hit::is_decoy);
        let prefix = self.decoy_prefix.as_deref().filter(|prefix| !prefix.is_empty());
        let marked = |name: &str| prefix.is_some_and(|prefix| name.starts_with(prefix)) || looks_like_decoy(name);
        for hit in self.queries.iter_mut().flat_map(|query| &mut query.hits).chain(&mut self.unassigned) {
            hit.proteins.sort();
            hit.proteins.dedup_by(|later, first| later.0 == first.0);
            if !hit.proteins.is_empty() && (hit.decoy.is_none() || !is_stated) {
                hit.decoy = Some(hit.proteins.iter().all(|protein| marked(&protein.0)));
            }
        }
        let named = self.all().find(|hit| !is_stated && hit.is_decoy()).map(|hit| text::excerpt(&hit.proteins[0].0));
        self.decoy_example = named;
    }

    /// A modification that the file does not spell out, such as a metabolic label, shows in the engine's own mass.
    fn note_doubtful_masses(&mut self) {
        // The engine's mass may be an average one, and some converters are a proton off.
        let off =
            |hit: &&Hit| hit.engine_mass_da.is_some_and(|da| (da - hit.peptide.mass_da()).abs() > 1.5 + da * 1e-3);
        let first = self.all().find(off);
        let note = first.map(|hit| {
            format!(
                "the modifications stated for {} hits do not explain the engine's own mass: {} weighs {:.2} Da, not {:.2}",
                self.all().filter(off).count(),
                hit.peptide,
                hit.peptide.mass_da(),
                hit.engine_mass_da.unwrap_or_default()
            )
        });
        self.notes.extend(note);
    }
}

#[cfg(test)]
mod tests;
