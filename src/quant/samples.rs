//! Reads the table of samples: SDRF, or a plain table of run, channel, sample, condition and fraction.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, Result, bail, ensure};

use super::{
    channels,
    sheet::{self, Line, Sheet, key},
};
use crate::{
    formats::text::{self, excerpt},
    measure::labels::Kit,
};

/// The names of each column, as `key` gives them, the most telling first.
const RUN: &[&str] = &[
    "commentdatafile",
    "commentfileuri",
    "rawfile",
    "datafile",
    "spectrafilepath",
    "spectrumfile",
    "filename",
    "file",
    "run",
    "runname",
    "msrun",
];
const CHANNEL: &[&str] = &["commentlabel", "channel", "tmtchannel", "label", "tag"];
const SAMPLE: &[&str] = &["sourcename", "sample", "samplename", "sampleid"];
const CONDITION: &[&str] = &["condition", "group", "treatment"];
const FRACTION: &[&str] = &["commentfractionidentifier", "fraction"];
const SUBJECT: &[&str] = &["characteristicsindividual", "subject", "bioreplicate"];
const REFERENCE: &[&str] = &["characteristicspooledsample", "reference"];
const REFERENCE_WORDS: &[&str] = &["reference", "ref", "norm", "pool", "pooled", "bridge"];
const NOTHING_WORDS: &[&str] = &["", "na", "notavailable", "notapplicable"];
const EXTENSIONS: &[&str] =
    &["gz", "zip", "raw", "d", "wiff", "mzml", "mzxml", "mzdata", "xml", "mgf", "ms2", "dta", "pkl", "txt", "dat"];

pub struct SampleTable {
    /// The file, for messages.
    pub name: String,
    pub rows: Vec<Row>,
}

#[derive(Debug, PartialEq)]
pub struct Row {
    pub line: u64,
    /// As `run_path` gives it.
    pub run: Vec<String>,
    pub channel: Option<String>,
    pub sample: Option<String>,
    pub condition: Option<String>,
    pub subject: Option<String>,
    pub fraction: String,
    pub is_reference: bool,
    /// A channel that holds no sample.
    pub is_empty: bool,
}

impl SampleTable {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let rows = parse(&text::read_to_string(path)?).with_context(|| format!("cannot read the samples in {name}"))?;
        Ok(Self { name, rows })
    }

    /// The smallest kit with the table's channels. None if it names none.
    pub fn kit(&self) -> Result<Option<Kit>> {
        let names = self.rows.iter().filter_map(|row| row.channel.as_deref());
        if names.clone().next().is_none() {
            return Ok(None);
        }
        let kit = channels::smallest_kit(names);
        kit.map(Some).with_context(|| format!("no kit has all the channels of {}: name one with --quant", self.name))
    }

    /// Each row must have a channel of the kit, or none if there is no kit. A kit that `is_given` must be listed whole.
    pub fn check_channels(&self, kit: Option<&Kit>, is_given: bool) -> Result<()> {
        let mut listed: BTreeMap<&[String], BTreeMap<usize, u64>> = BTreeMap::new();
        for row in &self.rows {
            let place = format!("{}, line {}", self.name, row.line);
            let at = match (kit, &row.channel) {
                (None, None) => 0,
                (None, Some(name)) => bail!("{place}: it has the channel {name}, and --quant lfq has no channels"),
                (Some(kit), None) => {
                    bail!("{place}: it has no channel. Those of {} are {}", kit.method, channels::listed(kit))
                }
                (Some(kit), Some(name)) => channels::position(kit, name).with_context(|| {
                    format!("{place}: {} has no channel {name}, but {}", kit.method, channels::listed(kit))
                })?,
            };
            if let Some(first) = listed.entry(&row.run).or_default().insert(at, row.line) {
                let channel = row.channel.as_ref().map_or(String::new(), |name| format!("channel {name} of "));
                bail!("{place}: {channel}the run {} is on line {first} too", row.run.join("/"));
            }
        }
        let Some(kit) = kit.filter(|_| is_given) else { return Ok(()) };
        for (run, found) in listed {
            let lacking = kit.channels.iter().enumerate().filter(|(at, _)| !found.contains_key(at));
            let lacking = Vec::from_iter(lacking.map(|(_, channel)| channel.name.clone()));
            ensure!(
                lacking.is_empty(),
                "{} has no row for channel {} of the run {}: list an unused channel as the sample `empty`, or take \
                 only the listed ones with --quant auto",
                self.name,
                sheet::some_of(&lacking),
                run.join("/")
            );
        }
        Ok(())
    }
}

/// A file's folders and its name without extensions, so that `C:\data\a.raw` and `data/a.mzML.gz` can be compared.
pub fn run_path(file: &str) -> Vec<String> {
    let mut path = Vec::from_iter(file.split(['/', '\\']).filter(|part| !["", "."].contains(part)).map(String::from));
    if let Some(name) = path.last_mut() {
        let is_known = |(stem, extension): &(&str, &str)| !stem.is_empty() && EXTENSIONS.contains(&&*key(extension));
        while let Some((stem, _)) = name.rsplit_once('.').filter(is_known) {
            name.truncate(stem.len());
        }
    }
    path
}

fn find(header: &[String], names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| header.iter().position(|cell| key(cell) == *name))
}

fn parse(text: &str) -> Result<Vec<Row>> {
    let is_header = |cells: &[String]| {
        let others = [CHANNEL, SAMPLE, CONDITION, FRACTION];
        find(cells, RUN).is_some() && others.iter().any(|names| find(cells, names).is_some())
    };
    let sheet = Sheet::parse(text, is_header).context(
        "no line is a header, with a column `run` and one of `channel`, `sample`, `condition` and `fraction`",
    )?;
    ensure!(!sheet.rows.is_empty(), "there is no row under the header");
    let read = |line: &Line| {
        sheet
            .check_width(line)
            .and_then(|()| row(&sheet.header.cells, line))
            .with_context(|| format!("line {}", line.number))
    };
    let rows: Vec<Row> = sheet.rows.iter().map(read).collect::<Result<_>>()?;
    let (mut by_sample, mut by_run) = (BTreeMap::new(), BTreeMap::new());
    for row in &rows {
        let first: &Row = by_run.entry(&row.run).or_insert(row);
        ensure!(first.fraction == row.fraction, "lines {} and {} put one run in two fractions", first.line, row.line);
        let Some(sample) = row.sample.as_ref().filter(|_| !row.is_empty) else { continue };
        let first: &Row = by_sample.entry(sample).or_insert(row);
        let is_same =
            first.condition.as_deref().map(str::to_lowercase) == row.condition.as_deref().map(str::to_lowercase);
        ensure!(is_same, "lines {} and {} give the sample {} two conditions", first.line, row.line, excerpt(sample));
    }
    Ok(rows)
}

fn row(header: &[String], line: &Line) -> Result<Row> {
    let lost = |names| find(header, names).map(|at| line.cell(at)).filter(|cell| text::starts_with_lost_cell(cell));
    if let Some(cell) = [RUN, CHANNEL, SAMPLE, CONDITION, FRACTION].into_iter().find_map(lost) {
        bail!("a spreadsheet has left {} in place of a value", excerpt(cell));
    }
    let value = |at: usize| Some(line.cell(at)).filter(|cell| !NOTHING_WORDS.contains(&&*key(cell)));
    let cell = |names| find(header, names).and_then(value);
    let run = run_path(cell(RUN).unwrap_or(""));
    ensure!(!run.is_empty(), "it names no run");
    let label =
        cell(CHANNEL).filter(|label| !["labelfree", "lfq", "none"].iter().any(|word| key(label).contains(word)));
    let channel =
        |label| channels::plain_name(label).with_context(|| format!("{} is no TMT or iTRAQ channel", excerpt(label)));
    let factors = (0..header.len()).filter(|&at| key(&header[at]).starts_with("factorvalue")).filter_map(value);
    let factors = Some(Vec::from_iter(factors).join(" / ")).filter(|joined| !joined.is_empty());
    let (sample, condition) = (cell(SAMPLE), cell(CONDITION).map(String::from).or(factors));
    let is_called =
        |words: &[&str]| [sample, condition.as_deref()].iter().flatten().any(|it| words.contains(&&*key(it)));
    let is_marked = |mark: String| mark.starts_with("sn") || ["1", "yes", "y", "true", "x", "pooled"].contains(&&*mark);
    let is_empty = label.is_some() && is_called(&["empty"]);
    ensure!(sample.is_some() || is_empty || find(header, SAMPLE).is_none(), "it names no sample");
    let fraction = cell(FRACTION).unwrap_or("1");
    Ok(Row {
        line: line.number,
        run,
        channel: label.map(channel).transpose()?,
        sample: sample.map(String::from),
        subject: cell(SUBJECT).map(String::from),
        fraction: text::integer(fraction).map_or(fraction.to_lowercase(), |number| number.to_string()),
        is_reference: is_called(REFERENCE_WORDS) || cell(REFERENCE).map(key).is_some_and(is_marked),
        is_empty,
        condition,
    })
}

#[cfg(test)]
mod tests;
