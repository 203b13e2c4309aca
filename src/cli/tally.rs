//! Counts what passes through a search, for the progress bar, the warnings and the closing summary.

use std::{collections::BTreeMap, fmt, time::Instant};

use anyhow::{Result, bail};

use super::{Outcome, console::Console};
use crate::{pipeline::Searched, spectrum::Reason, summary::poor_run_warning, table::row::STRONG_EVALUE};

/// Damage past this many places is only counted.
const DAMAGE_SHOWN: usize = 20;

pub struct Tally {
    pub console: Console,
    strict: bool,
    started: Instant,
    runs: Vec<RunTally>,
    /// How many for each reason, and the detail of the first.
    skipped: BTreeMap<Reason, (usize, String)>,
}

#[derive(Default)]
struct RunTally {
    source: String,
    searched: usize,
    strong: usize,
    without_evalue: usize,
}

impl Tally {
    pub fn new(console: &Console, strict: bool) -> Self {
        Self { console: console.clone(), strict, started: Instant::now(), runs: Vec::new(), skipped: BTreeMap::new() }
    }

    /// Counts a batch and reports its damage. Under `--strict` the first damage is an error, and ends the batch.
    pub fn add(&mut self, batch: &mut Searched) -> Result<()> {
        let source = &batch.run.source;
        let at = self.runs.iter().rposition(|run| run.source == *source).unwrap_or_else(|| {
            batch.run.choice.reasons.iter().for_each(|choice| self.console.say(format!("{source}: {choice}")));
            self.runs.push(RunTally { source: source.clone(), ..RunTally::default() });
            self.runs.len() - 1
        });
        let fatal = batch.skipped.iter().find(|one| self.strict && one.reason == Reason::Damaged).cloned();
        if let Some(fatal) = &fatal {
            batch.spectra.retain(|spectrum| spectrum.index < fatal.index);
            batch.skipped.retain(|skipped| skipped.index <= fatal.index);
        }
        let run = &mut self.runs[at];
        run.searched += batch.spectra.len();
        run.strong += batch.confident().count();
        let best = batch.spectra.iter().filter_map(|spectrum| spectrum.matches.first());
        run.without_evalue += best.filter(|best| best.candidates.is_none()).count();
        for skipped in &batch.skipped {
            let (count, _) = self.skipped.entry(skipped.reason).or_insert_with(|| (0, skipped.detail.clone()));
            *count += 1;
            if skipped.reason == Reason::Damaged && !self.strict && *count <= DAMAGE_SHOWN {
                let rest = if *count == DAMAGE_SHOWN { ". Further damage is only counted" } else { "" };
                self.console.warn(format!("{source}: {}{rest}", skipped.damage()));
            }
        }
        match fatal {
            Some(fatal) => bail!("{source}: {}", fatal.damage()),
            None => Ok(()),
        }
    }

    pub fn show_progress(&self, bytes_read: impl FnOnce() -> u64) {
        self.console.progress(bytes_read(), || format!("{} spectra, {} confident", self.entries(), self.strong()));
    }

    pub fn entries(&self) -> usize {
        self.searched() + self.skipped.values().map(|skipped| skipped.0).sum::<usize>()
    }

    /// A results folder's summary has these warnings already.
    pub fn warn_of_poor_runs(&self) {
        for run in &self.runs {
            if run.searched == 0 {
                self.console.warn(format!("{}: no spectrum had a match of any quality.", run.source));
            } else if let Some(warning) = poor_run_warning(&run.source, run.strong, run.searched - run.without_evalue) {
                self.console.warn(warning);
            }
        }
    }

    pub fn outcome(&self) -> Outcome {
        if self.skipped.contains_key(&Reason::Damaged) { Outcome::Damaged } else { Outcome::Complete }
    }

    fn searched(&self) -> usize {
        self.runs.iter().map(|run| run.searched).sum()
    }

    fn strong(&self) -> usize {
        self.runs.iter().map(|run| run.strong).sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (read, searched, seconds) = (self.entries(), self.searched(), self.started.elapsed().as_secs_f64());
        write!(f, "Read {read} spectra in {seconds:.1} s: searched {searched}, skipped {}.", read - searched)?;
        for (reason, (count, detail)) in &self.skipped {
            match reason {
                Reason::NotMs2 => write!(f, "\n  {count} not MS2"),
                Reason::TooFewPeaks => write!(f, "\n  {count} with too few peaks"),
                Reason::NoCandidates => write!(f, "\n  {count} with no candidate peptide"),
                Reason::Unsupported => write!(f, "\nwarning: {count} cannot be searched. The first: {detail}"),
                Reason::Damaged => write!(f, "\n  {count} damaged"),
            }?;
        }
        if self.runs.iter().any(|run| run.searched > run.without_evalue) {
            write!(f, "\n{} have a target match with a combined E-value of {STRONG_EVALUE} or better.", self.strong())?;
        }
        Ok(())
    }
}
