//! Which sample each run, or each channel of a run, holds.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::{
    channels,
    samples::{Row, SampleTable, run_path},
};
use crate::measure::labels::Kit;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// In the table's order, and then the runs'.
    pub samples: Vec<Sample>,
    pub runs: Vec<Run>,
    /// Empty without a label.
    pub channels: Vec<String>,
    /// The sources that the table has no row for.
    pub unlisted: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub name: String,
    pub condition: Option<String>,
    /// Whom it was taken from, where several samples share one.
    pub subject: Option<String>,
    pub is_reference: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub source: String,
    /// The `run` column.
    pub name: String,
    /// The name, or the source if another run has that name.
    pub title: String,
    pub fraction: String,
    /// The sample of each channel, or the only one. None for a channel that is empty.
    pub samples: Vec<Option<usize>>,
}

impl Design {
    /// `runs` has each one's source and name. The table's channels have been checked against the kit.
    pub(super) fn new(runs: &[(String, String)], kit: Option<&Kit>, table: Option<&SampleTable>) -> Result<Self> {
        let names = kit.iter().flat_map(|kit| &kit.channels).map(|channel| channel.name.clone());
        let mut design = Self { channels: names.collect(), ..Self::default() };
        let (mut slots, mut taken) = (Vec::new(), BTreeMap::new());
        for (at, (source, name)) in runs.iter().enumerate() {
            let title = if runs.iter().filter(|run| run.1 == *name).count() > 1 { source } else { name };
            let rows = table.map_or(Ok(Vec::new()), |table| rows_of(source, table))?;
            match (table, rows.first()) {
                (Some(table), Some(row)) => {
                    if let Some(other) = taken.insert(row.line, source) {
                        bail!(
                            "{}, line {}: it fits both {other} and {source}. Give its folder too",
                            table.name,
                            row.line
                        );
                    }
                }
                (Some(_), None) => design.unlisted.push(source.clone()),
                (None, _) => {}
            }
            let count = design.channels.len().max(1);
            for channel in 0..count {
                let position = |row: &Row| channels::position(kit?, row.channel.as_ref()?);
                let row = rows.iter().find(|row| position(row).unwrap_or(0) == channel);
                let own_name = design.channels.get(channel).map_or(title.clone(), |name| format!("{title}:{name}"));
                match row {
                    Some(row) if !row.is_empty => slots.push((row.line, at, channel, sample(row, own_name))),
                    None if rows.is_empty() => {
                        slots.push((u64::MAX, at, channel, Sample { name: own_name, ..Sample::default() }))
                    }
                    _ => {}
                }
            }
            let fraction = rows.first().map_or("1".into(), |row| row.fraction.clone());
            let (source, name, title) = (source.clone(), name.clone(), title.clone());
            design.runs.push(Run { source, name, title, fraction, samples: vec![None; count] });
        }
        slots.sort_by_key(|slot| slot.0);
        let (mut known, mut spellings) = (BTreeMap::new(), BTreeMap::new());
        for (_, run, channel, mut sample) in slots {
            // `Control` and `control` are one condition, under the spelling that comes first.
            sample.condition =
                sample.condition.map(|name| spellings.entry(name.to_lowercase()).or_insert(name).clone());
            let at = *known.entry(sample.name.clone()).or_insert(design.samples.len());
            if at == design.samples.len() {
                design.samples.push(sample);
            }
            design.runs[run].samples[channel] = Some(at);
        }
        Ok(design)
    }

    /// The runs in sets that have the same `key`, each set and its runs in the order of the runs.
    pub fn runs_by<'a, K: PartialEq>(&'a self, key: impl Fn(&'a Run) -> K) -> Vec<Vec<usize>> {
        let mut sets: Vec<Vec<usize>> = Vec::new();
        for (at, run) in self.runs.iter().enumerate() {
            match sets.iter_mut().find(|set| key(&self.runs[set[0]]) == key(run)) {
                Some(set) => set.push(at),
                None => sets.push(vec![at]),
            }
        }
        sets
    }

    /// A plex is the runs that have the same samples in the same channels: its fractions and repeated injections.
    pub fn plexes(&self) -> Vec<Vec<usize>> {
        self.runs_by(|run| &run.samples)
    }
}

fn sample(row: &Row, own_name: String) -> Sample {
    let (condition, subject) = (row.condition.clone(), row.subject.clone());
    Sample { name: row.sample.clone().unwrap_or(own_name), condition, subject, is_reference: row.is_reference }
}

/// The rows with the source's name in any letter case. Among namesakes the folders decide, and then the case.
fn rows_of<'a>(source: &str, table: &'a SampleTable) -> Result<Vec<&'a Row>> {
    let path = run_path(source);
    let likeness = |row: &Row| {
        let pairs = row.run.iter().rev().zip(path.iter().rev());
        let shared = pairs.take_while(|(ours, theirs)| ours.to_lowercase() == theirs.to_lowercase()).count();
        (shared, row.run.last() == path.last())
    };
    let best = table.rows.iter().map(likeness).max().filter(|best| best.0 > 0);
    let rows = Vec::from_iter(table.rows.iter().filter(|row| Some(likeness(row)) == best));
    for pair in rows.windows(2) {
        ensure!(
            pair[0].run == pair[1].run,
            "{}: lines {} and {} both fit {source}",
            table.name,
            pair[0].line,
            pair[1].line
        );
    }
    Ok(rows)
}
